"""Every public function has types, and a docstring with its parameters and a working example."""

import doctest
import inspect
import re
import typing

import pytest

import muchpoint_hic as mp

FUNCTIONS = [
    function
    for module in (mp, mp.plotting, mp.simulate)
    for name in module.__all__
    if inspect.isfunction(function := getattr(module, name))
]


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
        (mp.tads, mp.tads(clr)),
        (mp.domains, mp.domains(clr, nested=True)),
        (mp.boundary_track, mp.boundary_track(clr)),
        (mp.differential_boundaries, mp.differential_boundaries(clr, clr)),
        (mp.diagnose, mp.diagnose(clr, "chr3")),
    ]:
        assert [name for name in table if f"``{name}``" not in function.__doc__] == []
