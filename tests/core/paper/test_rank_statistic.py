"""The paper's ranks, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

from muchpoint_hic.core.paper import rank_statistic


def test_ranks_are_centred_midranks():
    rows = np.random.default_rng(0).poisson(2, (300, 600))
    assert np.array_equal(rank_statistic.centred_ranks(rows), stats.rankdata(rows, axis=1) - 300.5)


@pytest.mark.parametrize("size", [2, 127, 128, 129, 32_768, 32_769])
def test_doubled_ranks_fit_their_type(size):
    assert np.array_equal(
        rank_statistic.doubled_ranks(np.arange(size)[None])[0], 2 * np.arange(size) - size + 1
    )
