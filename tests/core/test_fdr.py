"""The corrections for multiple testing agree with their formulas."""

import numpy as np
from scipy import stats

from muchpoint_hic.core import fdr


def test_qvalues_equal_benjamini_hochberg_with_the_rest_at_one():
    pvalues = np.random.default_rng(0).random(40) ** 6
    expected = stats.false_discovery_control(np.r_[pvalues, np.ones(160)])[:40]
    adjusted = fdr.qvalues(np.r_[pvalues, np.nan], n_tests=200)
    np.testing.assert_allclose(adjusted, np.r_[expected, np.nan])


def test_simes_combines_each_row_and_skips_nan():
    pvalues = np.array([[0.04, 0.03, np.nan], [0.01, 0.5, 0.9], [np.nan, np.nan, np.nan]])
    np.testing.assert_allclose(fdr.simes(pvalues), [0.04, 0.03, np.nan])
