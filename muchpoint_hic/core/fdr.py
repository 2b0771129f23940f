"""Benjamini and Hochberg's correction, for tests picked from a larger family."""

import numpy as np
from scipy.special import ndtri


def qvalues(pvalues: np.ndarray, n_tests: int | None = None) -> np.ndarray:
    """Adjusted p-values, as if the rest of `n_tests` had a p-value of one. NaN stays NaN."""
    order = np.argsort(pvalues, kind="stable")[: np.isfinite(pvalues).sum()]
    n_tests = len(order) if n_tests is None else n_tests
    scaled = pvalues[order] * n_tests / np.arange(1, len(order) + 1)
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[order] = np.minimum(1, np.minimum.accumulate(scaled[::-1])[::-1])
    return adjusted


def normal_threshold(n_accepted: int, n_tests: int, alpha: float) -> float:
    """The z-score that separates the accepted tests from the others."""
    return float(-ndtri(alpha * max(n_accepted, 1) / max(n_tests, 1)))


def simes(pvalues: np.ndarray) -> np.ndarray:
    """One p-value for each row, of its tests together. NaN stands for no test."""
    ranks = np.arange(1, pvalues.shape[1] + 1)
    scaled = np.sort(pvalues, axis=1) / ranks * np.isfinite(pvalues).sum(axis=1, keepdims=True)
    return np.fmin.reduce(scaled, axis=1)
