"""The tables of the public functions are bedframes, and keep their types when empty."""

import bioframe
import pandas as pd
import pytest

import muchpoint_hic as mp


@pytest.mark.parametrize(
    "function",
    [
        mp.boundaries,
        mp.domains,
        lambda clr, view: mp.domains(clr, view, nested=True),
        mp.boundary_track,
        mp.consensus_boundaries,
        lambda clr, view: mp.block_boundaries(clr, view, n_boundaries=1, n_simulations=5),
        lambda clr, view: mp.differential_boundaries(clr, clr, view),
        lambda clr, view: mp.differential_tads(clr, clr, view),
    ],
)
def test_tables_are_bedframes_of_the_same_types_when_empty(clr, function):
    full = function(clr, "chr3")
    with pytest.warns(UserWarning, match="too short"):
        empty = function(clr, "chr3:0-4000" if function is mp.boundary_track else "chr3:0-50000")
    assert len(full) and empty.empty
    assert bioframe.is_bedframe(full) and bioframe.is_bedframe(empty)
    assert empty.dtypes.equals(full.dtypes)
    assert full.index.equals(pd.RangeIndex(len(full)))
