"""`block_boundaries` applies the paper's method to the regions of a cooler."""

import numpy as np
import pytest
from maps import BIN

import muchpoint_hic as mp


def test_block_boundaries_are_the_breaks_of_the_balanced_matrix(clr, calls):
    table = mp.block_boundaries(clr, "chr3", n_boundaries=8)
    fit = mp.segment(clr.matrix().fetch("chr3"), 8)
    assert (table["end"] // BIN - 1).tolist() == fit.breaks.tolist()
    np.testing.assert_allclose(table["statistic"], fit.tests["statistic"], rtol=1e-3)
    assert table.dtypes.equals(calls.dtypes)
    assert table["is_boundary"].equals(table["qvalue"] <= 0.05) and table["is_boundary"].sum() >= 4
    assert (table["threshold"] > fit.tests["threshold"]).all()


def test_block_boundaries_refuse_at_once(clr):
    with pytest.raises(ValueError, match="Region chr1 has 800 bins"):
        mp.block_boundaries(clr, n_boundaries=3, max_memory_gb=0.01)
    with pytest.raises(ValueError, match="impossible"):
        mp.block_boundaries(clr, n_boundaries=800)
