"""The test of a difference between two groups of samples."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, log_ndtr, ndtri, polygamma, stdtr

from ..band import Band
from .edges import Flanks
from .oriented import BOTH, contrast, flank_sums
from .quantiles import normal_scores
from .scores import MAX_CLASSES, with_noise
from .tails import linear_score

# Added to the noise variance of each pixel's difference, on a scale where scores have variance
# one. Ranks are relative, so a change elsewhere shifts them a little, and two very deep libraries
# are never quite alike: neither should count as a changed boundary.
TOLERANCE = 0.1
_MIN_SITES = 10  # for sites to share what they know of the spread between replicates


class Contrast(NamedTuple):
    statistic: np.ndarray  # against sampling noise and the tolerance
    # As shares of that variance, and NaN without replicates:
    spread: np.ndarray  # the variance between replicates
    tolerance: np.ndarray


def match_depths(bands: Sequence[Band], seed: int) -> list[Band]:
    """Thin each diagonal of each sample to the reads that the shallowest sample has there.

    The bands must share their mask. A sample's draws depend on the seed and on its own counts,
    not on its place in the list.
    """
    thinned = [band.counts.copy() for band in bands]
    for d in bands[0].diagonals:
        rows = bands[0].present(d)
        reads = [band.counts[d, rows].astype(np.int64) for band in bands]
        least = min(counts.sum() for counts in reads)
        for counts, out in zip(reads, thinned, strict=True):
            if counts.sum() > least:
                rng = np.random.default_rng([seed, d, zlib.crc32(counts.tobytes())])
                out[d, rows] = rng.binomial(counts, least / counts.sum())
    return [replace(band, counts=counts) for band, counts in zip(bands, thinned, strict=True)]


def compare_groups(group_a: Sequence[Band], group_b: Sequence[Band], flanks: Flanks) -> Contrast:
    """The oriented statistic of b's mean scores less a's, at each edge."""
    groups, depth = (group_a, group_b), flanks.window.max(initial=0) + 1
    ranked = [[normal_scores([band.nearest(depth)])[0] for band in group] for group in groups]
    means = [sum(scores[1:], scores[0]) / len(scores) for scores in ranked]
    log_a, log_b = (np.mean([np.log(band.weights) for band in group], axis=0) for group in groups)
    shared = replace(group_a[0], weights=np.exp((log_a + log_b) / 2))

    def moments_of(values: np.ndarray, tolerance: float = 0.0) -> np.ndarray:
        scores = with_noise(values, shared)
        scores.cumulants[:, :MAX_CLASSES, 0] += tolerance
        scores.cumulants[:, :, 1] = 0  # a difference of like samples has no skew
        return contrast(flank_sums(scores, flanks), BOTH)

    moments = moments_of(means[1] - means[0], TOLERANCE)
    signs = np.sign(moments[0])
    statistics = signs * np.maximum(linear_score(np.vstack([np.abs(moments[0]), moments[1:]])), 0)

    freedom = len(group_a) + len(group_b) - 2
    if not freedom:
        return Contrast(statistics, *np.full((2, len(statistics)), np.nan))
    squares_a, squares_b = (
        sum(moments_of(one - mean)[0] ** 2 for one in scores if len(scores) > 1)
        for scores, mean in zip(ranked, means, strict=True)
    )
    variance = (squares_a + squares_b) / freedom * (1 / len(group_a) + 1 / len(group_b))
    unit = np.where(np.isfinite(statistics), moments[1], np.nan)
    return Contrast(statistics, variance / unit, 1 - moments_of(means[1] - means[0])[1] / unit)


def allow_for_replicates(contrast: Contrast, freedom: int) -> np.ndarray:
    """Shrink z-scores where replicates vary more than noise, by Smyth's moderated t."""
    statistics, spreads, tolerances = contrast
    known = np.isfinite(spreads)
    spreads = np.maximum(spreads, 1e-6)
    prior_freedom, prior = _fit_prior(spreads[known], freedom)
    moderated = (prior_freedom * prior + freedom * spreads) / (prior_freedom + freedom)
    moderated = np.maximum(moderated, spreads)  # an unruly site is not talked down by calm ones
    tail = stdtr(prior_freedom + freedom, -np.abs(statistics) / np.sqrt(moderated + tolerances))
    return np.sign(statistics) * np.minimum(np.abs(statistics), -ndtri(tail))


def selective_pvalues(statistics: np.ndarray, margins: np.ndarray) -> np.ndarray:
    """Two-sided p-values, given that one side cleared its threshold by `margins`.

    A site that only just got called on one side is listed because its sides differ: with the
    difference smaller by √2 times the margin, it would not have been.
    """
    size = np.abs(statistics)
    least = np.maximum(0, size - np.sqrt(2) * margins)
    return np.exp(log_ndtr(-size) - log_ndtr(-least))


def _fit_prior(spreads: np.ndarray, freedom: int) -> tuple[float, float]:
    """Degrees of freedom and scale of the sites' true variances, from moments of their logs."""
    if len(spreads) < _MIN_SITES:
        return 0.0, 0.0
    logs = np.log(spreads) - digamma(freedom / 2) + np.log(freedom / 2)
    excess = logs.var(ddof=1) - polygamma(1, freedom / 2)
    half = freedom * len(spreads) / 2  # the sites together cannot lend more than they have
    if excess > polygamma(1, half):
        half = brentq(lambda x: polygamma(1, x) - excess, 1e-3, half)
    return 2 * half, float(np.exp(logs.mean() + digamma(half) - np.log(half)))
