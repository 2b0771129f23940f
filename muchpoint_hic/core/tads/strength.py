"""Effect sizes from observed over expected contacts. At one window, depth does not move them."""

import numpy as np

from ..band import Band
from ..jit import kernel
from ..ratios import NOISE_DEPTH, Ratios
from .edges import TAPER, Flanks

_FLOOR = 0.01  # of the expected value: keeps a ratio finite where one side has no contact
_MOST_BACKGROUND = 0.5  # of a diagonal's contacts


def edge_strengths(band: Band, flanks: Flanks, taper: float = TAPER) -> np.ndarray:
    """log2 of contacts within the two sides of each edge over contacts across it."""
    return measure_edges(band, flanks, taper=taper)[0]


def measure_edges(
    band: Band, flanks: Flanks, background: float = 0.0, taper: float = TAPER
) -> np.ndarray:
    """[(strength, its variance), edge], with a flat balanced `background` taken off each pixel."""
    ratios = Ratios.of(band.nearest(max(2 * flanks.window.max(initial=0), NOISE_DEPTH)))
    sums = _edge_sums(
        ratios.counts,
        ratios.terms,
        np.minimum(background * ratios.scales, _MOST_BACKGROUND),
        flanks,
        taper,
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        variances = (sums[:, :, 2] / sums[:, :, 1] ** 2 / _means(sums)).sum(axis=1)
    return np.array([_log_ratio(sums), variances / np.log(2) ** 2])


def domain_strengths(band: Band, firsts: np.ndarray, stops: np.ndarray, depth: int) -> np.ndarray:
    """log2 of contacts inside each domain over those that leave it, at the same distances."""
    band = band.nearest(depth)
    return _log_ratio(_domain_sums(band.counts, band.factors, band.expected, firsts, stops))


def _means(sums: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.maximum(sums[:, :, 0] / sums[:, :, 1], 0) + _FLOOR


def _log_ratio(sums: np.ndarray) -> np.ndarray:
    means = _means(sums)
    return np.log2(means[:, 0] / means[:, 1])


@kernel
def _edge_sums(
    counts: np.ndarray,
    terms: tuple[np.ndarray, ...],
    background: np.ndarray,
    flanks: Flanks,
    taper: float,
) -> np.ndarray:
    """[edge, (within, across), (observed, expected, variance)]"""
    factors, scales, noisiness, noise = terms
    sums = np.zeros((len(flanks.first), 2, 3))
    for e in range(len(sums)):
        first, left, right = flanks.first[e], flanks.left[e], flanks.right[e]
        bins = np.arange(first, flanks.stop[e])
        falloff = np.exp(-taper / flanks.window[e] * np.maximum(left - 1 - bins, bins - right))
        for d in range(min(len(bins), len(counts))):
            for i in range(first, flanks.stop[e] - d):
                factor = factors[i] * factors[i + d] * scales[d]
                if factor > 0:
                    weight = falloff[i - first] * falloff[i + d - first]
                    side = 1 if i < left <= i + d else 0
                    sums[e, side, 1] += weight
                    weight /= 1 - background[d]
                    sums[e, side, 0] += weight * (counts[d, i] * factor - background[d])
                    sums[e, side, 2] += weight**2 * noise[d] * noisiness[i] * noisiness[i + d]
    return sums


@kernel
def _domain_sums(
    counts: np.ndarray,
    factors: np.ndarray,
    expected: np.ndarray,
    firsts: np.ndarray,
    stops: np.ndarray,
) -> np.ndarray:
    """[domain, (inside, leaving), (observed, expected)]"""
    sums = np.zeros((len(firsts), 2, 2))
    for e in range(len(sums)):
        for d in range(min(len(counts), stops[e] - firsts[e])):
            for i in range(max(0, firsts[e] - d), min(stops[e], len(factors) - d)):
                factor = factors[i] * factors[i + d]
                if expected[d] > 0 and factor > 0:
                    side = 0 if firsts[e] <= i and i + d < stops[e] else 1
                    sums[e, side, 0] += counts[d, i] * factor / expected[d]
                    sums[e, side, 1] += 1
    return sums
