"""A misspelt option is refused, also in a call that would not need it."""

import pytest

import muchpoint_hic as mp


def test_the_size_of_tads_is_checked_for_flat_domains(clr):
    with pytest.raises(ValueError, match="size_bp"):
        mp.domains(clr, size_bp="nonsense")


@pytest.mark.parametrize("function", [mp.tads, mp.domains])
def test_the_scope_of_the_error_rate_is_checked_with_given_boundaries(clr, calls, function):
    with pytest.raises(ValueError, match="fdr_scope"):
        function(clr, boundary_df=calls, fdr_scope="nonsense")
