"""Corrections for multiple testing.

`qvalues` and `z_score_threshold` are two views of Benjamini and Hochberg's procedure, which
controls the false discovery rate. `simes` combines several tests of one item into a single p-value.
Called boundaries are peaks of a statistic, and have a procedure of their own in
`boundaries.calling`.
"""

import numpy as np
from scipy.special import ndtri


def qvalues(pvalues: np.ndarray, n_tests: int | None = None) -> np.ndarray:
    """Return Benjamini and Hochberg's adjusted p-values, in the order of `pvalues`.

    With p_(1) <= p_(2) <= ... the sorted p-values, and m = `n_tests`::

        q_(i) = min(1, min over k >= i of m * p_(k) / k)

    A NaN is no test, and stays NaN. By default, m is the number of p-values that are not NaN. Give
    a larger m if they were picked from a larger family; the tests left out then count as p = 1.
    """
    # NaN sorts last, so this leaves it out.
    order = np.argsort(pvalues, kind="stable")[: np.isfinite(pvalues).sum()]
    if n_tests is None:
        n_tests = len(order)
    ranks = np.arange(1, len(order) + 1)
    scaled = pvalues[order] * n_tests / ranks
    least_from_here_on = np.minimum.accumulate(scaled[::-1])[::-1]

    adjusted = np.full(len(pvalues), np.nan)
    adjusted[order] = np.minimum(1, least_from_here_on)
    return adjusted


def z_score_threshold(n_accepted: int, n_tests: int, alpha: float) -> float:
    """Return the z-score that separates the accepted tests from the others.

    If Benjamini and Hochberg's procedure accepts k of m tests, it accepts those with
    p <= alpha * k / m. This is the z-score with that one-sided p-value. If none is accepted, it is
    the z-score that a single test would need to be accepted.
    """
    pvalue = alpha * max(n_accepted, 1) / max(n_tests, 1)
    return float(-ndtri(pvalue))


def simes(pvalues: np.ndarray) -> np.ndarray:
    """Combine the tests in each row into one p-value, by Simes's method.

    `pvalues` has the shape ``(n_items, n_tests)``, and a NaN in it is no test. With
    p_(1) <= ... <= p_(m) the sorted p-values of a row, its combined p-value is::

        min over k of m * p_(k) / k

    The result has the shape ``(n_items,)``, and is NaN for a row without any test.
    """
    ranks = np.arange(1, pvalues.shape[1] + 1)
    n_tests = np.isfinite(pvalues).sum(axis=1, keepdims=True)
    scaled = np.sort(pvalues, axis=1) / ranks * n_tests
    return np.fmin.reduce(scaled, axis=1)
