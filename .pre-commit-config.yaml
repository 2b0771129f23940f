# The tools are those of the `dev` extra. `.ci/run` runs these same hooks.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff check .
        entry: ruff check .
        language: system
        pass_filenames: false
      - id: format
        name: ruff format --check .
        entry: ruff format --check .
        language: system
        pass_filenames: false
      - id: types
        name: mypy
        entry: mypy
        language: system
        pass_filenames: false
      - id: imports
        name: lint-imports --no-cache
        entry: lint-imports --no-cache
        language: system
        pass_filenames: false
