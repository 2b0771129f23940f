"""The test of a difference in strength between two conditions."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, log_ndtr, ndtri, ndtri_exp, polygamma, stdtr, stdtrit
from scipy.stats import binom

# Added to a difference's standard error, in log2. Two very deep libraries are never quite alike,
# and a boundary's strength moves a little when its neighbours change.
TOLERANCE = 0.04
TEST_TAPER = 3.0  # steeper than a strength's, as the nearest pixels are the best measured
MAX_VARIANCE = 1.0  # of a strength, in log2: past this, too few reads carry it for a normal law
_MIN_SITES = 10  # for sites to share what they know


class Measures(NamedTuple):
    """For each site. Strengths and their variances come as [(a, b), site]."""

    strengths: np.ndarray
    variances: np.ndarray
    spread: np.ndarray  # variance between replicates, as a multiple of their noise
    freedom: np.ndarray  # of that; zero without replicates
    margins: np.ndarray  # [(a, b), site]: by how much a side's call cleared its threshold, or NaN


class Shift(NamedTuple):
    """The factor by which the typical boundary is stronger in b, and its 95% interval."""

    ratio: float
    low: float
    high: float


def replicate_spread(measured: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A sum of standardised squares and its freedom, from [sample, (strength, variance), site]."""
    usable = np.isfinite(measured[:, 0]) & (measured[:, 1] <= MAX_VARIANCE)
    weights = np.where(usable, 1 / np.maximum(measured[:, 1], 1e-12), 0)
    strengths = np.where(usable, measured[:, 0], 0)
    mean = (weights * strengths).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300)
    return (weights * (strengths - mean) ** 2).sum(axis=0), np.maximum(usable.sum(axis=0) - 1, 0)


def common_shift(strengths: np.ndarray, sample_means: list[np.ndarray]) -> Shift:
    """From the median site. `sample_means` holds each side's replicates' mean strengths."""
    a, b = strengths[:, strengths.sum(axis=0) > 0]
    # A tilt is the ratio on a scale that noise near zero cannot blow up: (b - a) / (b + a).
    tilts = np.sort(np.clip((b - a) / (b + a), -1, 1))
    rank = int(binom.ppf(0.025, len(tilts), 0.5))
    if rank < 1:
        return Shift(np.nan, np.nan, np.nan)
    middle = np.median(tilts)
    reach = np.array([middle - tilts[rank - 1], tilts[-rank] - middle])
    if freedom := sum(len(means) - 1 for means in sample_means):
        # What moves a whole library moves all its sites together, so more sites do not help.
        squares = sum(((means - means.mean()) ** 2).sum() for means in sample_means)
        variance = squares / freedom * sum(1 / len(means) for means in sample_means)
        reach = np.hypot(reach, stdtrit(freedom, 0.975) * np.sqrt(variance) / (a + b).mean())
    limits = np.clip(middle + np.array([0, -reach[0], reach[1]]), -0.999, 0.999)
    return Shift(*((1 + limits) / (1 - limits)).tolist())


def change_statistics(measures: Measures, ratio: float | None = None) -> np.ndarray:
    """z-scores of b less a; given the `ratio` that all share, of what is left beyond it."""
    root = np.sqrt(1.0 if ratio is None or np.isnan(ratio) else ratio)
    scales = np.array([[root], [1 / root]]) / np.hypot(root, 1 / root) * np.sqrt(2)
    (a, b), parts = measures.strengths * scales, measures.variances * scales**2
    noise = np.where((measures.variances <= MAX_VARIANCE).all(axis=0), parts.sum(axis=0), np.nan)
    total = noise + TOLERANCE**2
    statistics = _allow_for_replicates((b - a) / np.sqrt(total), noise / total, measures)
    return allow_for_selection(statistics, measures.margins, parts / total)


def allow_for_selection(
    statistics: np.ndarray, margins: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """z-scores whose two-sided p-values are conditional on the site's having been called.

    A site that only just got called on one side is listed because that side is high. `shares` are
    the sides' parts in the difference's variance, which tell how much smaller it could have been.
    """
    is_called = np.isfinite(margins)
    stronger, columns = (statistics > 0).astype(int), np.arange(len(statistics))
    alone = is_called[stronger, columns] & ~is_called[1 - stronger, columns]
    slack = margins[stronger, columns] / np.sqrt(np.maximum(shares[stronger, columns], 1e-12))
    size = np.abs(statistics)
    least = np.where(alone, np.maximum(0, size - slack), 0)
    conditional = -ndtri_exp(log_ndtr(-size) - log_ndtr(-least) - np.log(2))
    return np.sign(statistics) * np.where(least > 0, conditional, size)


def _allow_for_replicates(
    statistics: np.ndarray, noise_shares: np.ndarray, measures: Measures
) -> np.ndarray:
    """Shrink z-scores where replicates vary more than noise, by Smyth's moderated t."""
    freedom, spreads = measures.freedom, np.maximum(np.nan_to_num(measures.spread), 1e-6)
    if not freedom.any():
        return statistics
    usual = int(np.bincount(freedom[freedom > 0]).argmax())
    prior_freedom, prior = fit_prior(spreads[freedom == usual], usual)
    total_freedom = np.where(prior_freedom + freedom > 0, prior_freedom + freedom, np.nan)
    moderated = (prior_freedom * prior + freedom * spreads) / total_freedom
    tail = stdtr(total_freedom, -np.abs(statistics) / np.sqrt(1 + (moderated - 1) * noise_shares))
    return np.sign(statistics) * np.minimum(np.abs(statistics), -ndtri(tail))


def fit_prior(spreads: np.ndarray, freedom: int) -> tuple[float, float]:
    """Degrees of freedom and scale of the sites' true variances, from moments of their logs."""
    if len(spreads) < _MIN_SITES:
        return 0.0, 0.0
    logs = np.log(spreads) - digamma(freedom / 2) + np.log(freedom / 2)
    excess = logs.var(ddof=1) - polygamma(1, freedom / 2)
    half = freedom * len(spreads) / 2  # the sites together cannot lend more than they have
    if excess > polygamma(1, half):
        half = brentq(lambda x: polygamma(1, x) - excess, 1e-3, half)
    return 2 * half, float(np.exp(logs.mean() + digamma(half) - np.log(half)))
