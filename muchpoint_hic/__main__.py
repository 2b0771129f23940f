"""Run the command line as ``python -m muchpoint_hic``."""

from .cli import main

if __name__ == "__main__":
    main(prog_name="muchpoint-hic")
