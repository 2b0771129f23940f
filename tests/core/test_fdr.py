"""Corrections for many tests, against their formulas."""

import numpy as np
from scipy import stats

from muchpoint_hic.core import fdr


def test_qvalues_equal_benjamini_hochberg_with_the_rest_at_one():
    pvalues = np.random.default_rng(0).random(40) ** 6
    expected = stats.false_discovery_control(np.r_[pvalues, np.ones(160)])[:40]
    np.testing.assert_allclose(fdr.qvalues(np.r_[pvalues, np.nan], 200), np.r_[expected, np.nan])


def test_simes():
    pvalues = np.array([[0.04, 0.03, np.nan], [0.01, 0.5, 0.9], [np.nan] * 3])
    np.testing.assert_allclose(fdr.simes(pvalues), [0.04, 0.03, np.nan])
