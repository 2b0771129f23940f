"""A misspelt option is refused, also in a call that would not need it."""

import inspect

import pytest
from matplotlib import pyplot

import muchpoint_hic as mp

# Any text is a valid label, and matplotlib checks its own objects.
NOT_OURS_TO_CHECK = {"label", "ax", "axes", "norm"}
FUNCTIONS = {
    name: getattr(module, name)
    for module in (mp, mp.plotting)
    for name in module.__all__
    if inspect.isfunction(getattr(module, name)) and name not in ("side_by_side", "panels_of")
}
OPTIONS = [
    (name, option.name)
    for name, function in FUNCTIONS.items()
    for option in inspect.signature(function).parameters.values()
    if option.default is not option.empty and option.name not in NOT_OURS_TO_CHECK
]


@pytest.fixture(scope="module")
def required(clr, shallow, calls, tmp_path_factory):
    """A valid value for each parameter that has no default, by its name."""
    matrix = mp.simulate.block_diagonal(40, n_blocks=2).matrix
    conditions = {"deep": clr, "shallow": shallow}
    return {
        "a": calls,
        "b": calls,
        "breaks": [20],
        "clr": clr,
        "clrs": [clr, shallow],
        "clrs_a": clr,
        "clrs_b": shallow,
        "conditions": conditions,
        "data": clr,
        "differential_df": mp.differential_boundaries(clr, shallow),
        "domain_df": mp.domains(clr),
        "matrix": matrix,
        "n": 40,
        "n_boundaries": 3,
        "path": tmp_path_factory.mktemp("options") / "calls.tsv",
        "peaks_df": calls,
        "region": "chr1:1M-3M",
        "sites_df": calls,
        "table": calls,
        "tolerance_bp": 20_000,
        "varying_df": mp.varying_boundaries(conditions),
        "window_bp": 100_000,
    }


@pytest.mark.parametrize(("name", "option"), OPTIONS)
def test_nonsense_is_refused_in_every_option_of_every_function(required, name, option):
    function = FUNCTIONS[name]
    parameters = inspect.signature(function).parameters
    arguments = {
        key: required[key]
        for key, parameter in parameters.items()
        if parameter.default is parameter.empty or key == "region"
    }
    if name == "plot_block_means":
        arguments["breaks"] = required["table"]
    try:
        # The message must show the user which option is meant.
        with pytest.raises((ValueError, TypeError, OSError), match=f"{option}|nonsense"):
            function(**{**arguments, option: "nonsense"})
    finally:
        pyplot.close("all")


@pytest.mark.parametrize("function", [mp.tads, mp.domains])
def test_the_scope_of_the_error_rate_is_checked_with_given_boundaries(clr, calls, function):
    with pytest.raises(ValueError, match="fdr_scope"):
        function(clr, boundary_df=calls, fdr_scope="nonsense")
