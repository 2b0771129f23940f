"""The layout's rules, and that every public function explains itself."""

import ast
import doctest
import inspect
import re
import typing
from pathlib import Path

import pytest

import muchpoint_hic as mp

PACKAGE = Path(mp.__file__).parent
# What each folder may import from the package, besides itself and the private modules at the top.
MAY_IMPORT = {
    "core/tads": ["core"],
    "core/paper": ["core"],
    "core": [],
    "io/coolers": ["core"],
    "io/tables": ["io/coolers"],
    "checks": ["core/paper"],
    "regions": ["checks", "core", "core/tads", "io/coolers", "io/tables"],
    "api": ["checks", "core", "core/tads", "core/paper", "io/coolers", "io/tables", "regions"],
    "plotting": ["api", "checks", "core", "io/tables", "regions"],
    "simulate": ["checks", "io/tables"],
    "cli": ["io/coolers", "io/tables"],
}
FUNCTIONS = [
    function
    for module in (mp, mp.plotting, mp.simulate)
    for name in module.__all__
    if inspect.isfunction(function := getattr(module, name))
]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_one_way(folder):
    for path in (PACKAGE / folder).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                target = path.parents[node.level - 1].joinpath(*(node.module or "x").split("."))
                home = target.parent.relative_to(PACKAGE).as_posix()
                assert home in (".", folder, *MAY_IMPORT[folder]), f"{path.name} imports {target}"
        if folder.startswith("core"):
            assert not re.search(r"import (pandas|cooler|h5py)", path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_types_docstring_and_example(function):
    hints = typing.get_type_hints(function)
    for name in inspect.signature(function).parameters:
        assert hints[name] is not typing.Any
        assert re.search(rf"^{name} : .+\n    \S", function.__doc__, re.MULTILINE), name
    assert "\nReturns\n" in function.__doc__
    example = doctest.DocTestParser().get_doctest(function.__doc__, {}, function.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted >= 2 and not failed


def test_the_docstrings_name_every_column(clr):
    for function, table in [
        (mp.boundaries, mp.boundaries(clr)),
        (mp.domains, mp.domains(clr, nested=True)),
        (mp.boundary_track, mp.boundary_track(clr)),
        (mp.differential_boundaries, mp.differential_boundaries(clr, clr)),
        (mp.diagnose, mp.diagnose(clr, "chr3")),
    ]:
        assert [name for name in table if f"``{name}``" not in function.__doc__] == []
