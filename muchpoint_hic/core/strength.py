"""Effect sizes from observed over expected contacts, which do not grow with depth."""

import numpy as np

from .band import Band
from .edges import Windows, taper
from .jit import kernel

_FLOOR = 0.01  # of the expected value: keeps a ratio finite where one side has no contact


def edge_strengths(band: Band, windows: Windows, window: int) -> np.ndarray:
    """log2 of contacts within the two sides of each edge over contacts across it."""
    return _log_ratio(_edge_sums(band.balanced, band.expected, windows, taper(window)))


def block_strengths(band: Band, sides: Windows) -> np.ndarray:
    """The same over two whole blocks, with every bin weighing alike."""
    return _log_ratio(_edge_sums(band.balanced, band.expected, sides, np.ones(band.n_bins)))


def domain_strengths(band: Band, firsts: np.ndarray, stops: np.ndarray, depth: int) -> np.ndarray:
    """log2 of contacts inside each domain over those that leave it, at the same distances."""
    return _log_ratio(_domain_sums(band.balanced[:depth], band.expected, firsts, stops))


def _log_ratio(sums: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        means = np.maximum(sums[:, :, 0] / sums[:, :, 1], 0) + _FLOOR
    return np.log2(means[:, 0] / means[:, 1])


@kernel
def _edge_sums(
    values: np.ndarray, expected: np.ndarray, windows: Windows, falloff: np.ndarray
) -> np.ndarray:
    """[edge, (within, across), (observed, expected)]"""
    sums = np.zeros((len(windows.first), 2, 2))
    for e in range(len(sums)):
        first, left, right = windows.first[e], windows.left[e], windows.right[e]
        for d in range(windows.stop[e] - first):
            if expected[d] <= 0:
                continue
            for i in range(first, windows.stop[e] - d):
                j = i + d
                if not np.isnan(values[d, i]):
                    weight = falloff[max(left - 1 - i, i - right)]
                    weight *= falloff[max(left - 1 - j, j - right)]
                    side = 1 if i < left <= j else 0
                    sums[e, side, 0] += weight * values[d, i] / expected[d]
                    sums[e, side, 1] += weight
    return sums


@kernel
def _domain_sums(
    values: np.ndarray, expected: np.ndarray, firsts: np.ndarray, stops: np.ndarray
) -> np.ndarray:
    """[domain, (inside, leaving), (observed, expected)]"""
    sums = np.zeros((len(firsts), 2, 2))
    for e in range(len(sums)):
        for d in range(min(len(values), stops[e] - firsts[e])):
            for i in range(max(0, firsts[e] - d), stops[e]):
                if expected[d] > 0 and not np.isnan(values[d, i]):
                    side = 0 if firsts[e] <= i and i + d < stops[e] else 1
                    sums[e, side, 0] += values[d, i] / expected[d]
                    sums[e, side, 1] += 1
    return sums
