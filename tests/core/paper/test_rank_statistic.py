"""The paper's ranks agree with SciPy's, and fit the integer type in which they are kept."""

import numpy as np
import pytest
from scipy import stats

from muchpoint_hic.core.paper import rank_statistic


def test_ranks_are_centred_midranks():
    matrix = np.random.default_rng(0).poisson(2, (300, 600))
    mean_rank = (600 + 1) / 2
    expected = stats.rankdata(matrix, axis=1) - mean_rank
    assert np.array_equal(rank_statistic.centred_ranks(matrix), expected)


@pytest.mark.parametrize("n_columns", [2, 127, 128, 129, 32_768, 32_769])
def test_doubled_ranks_fit_their_type(n_columns):
    """The sizes lie on both sides of the limits of 8-bit and 16-bit integers."""
    row = np.arange(n_columns)
    assert np.array_equal(rank_statistic.doubled_ranks(row[None])[0], 2 * row - n_columns + 1)
