"""Effect sizes from observed over expected contacts. At one window, depth does not move them."""

import numpy as np

from ..bands.band import ObservedOverExpected
from ..jit import vector_kernel
from .windows import Flanks, Taper, window_taper

_FLOOR = 0.01  # of the expected value: keeps a ratio finite where one side has no contact


def edge_strengths(
    ratios: ObservedOverExpected,
    flanks: Flanks,
    background: float = 0.0,
    shape: Taper | None = None,
) -> np.ndarray:
    """[(strength, its variance), edge], with a flat balanced `background` taken off each pixel."""
    sums = np.zeros((len(flanks.first), 2, 3))
    shares, shape = ratios.shares_of(background), shape or window_taper(flanks.window)
    _edge_sums(sums, ratios.counts, ratios.terms, shares, flanks, shape)
    return log_ratios(sums)


def block_strengths(ratios: ObservedOverExpected, flanks: Flanks) -> np.ndarray:
    """log2 of the geometric mean of the two triangles beside each edge, over the square across it.

    Every bin weighs as much above the line as below it, so an error in a bin's coverage cancels.
    Beside a sharp break the fitted coverage is too low, which other measures take for a boundary.
    """
    sums = np.zeros((len(flanks.first), 3, 2))
    _block_sums(sums, ratios.counts, ratios.factors, ratios.scales, flanks)
    with np.errstate(invalid="ignore"):
        left, across, right = (np.maximum(sums[..., 0] / sums[..., 1], 0) + _FLOOR).T
    return np.log2(np.sqrt(left * right) / across)


def log_ratios(sums: np.ndarray) -> np.ndarray:
    """[(log2 ratio, its variance), item] from [item, (above, below), (sum, weight, variance)]."""
    with np.errstate(divide="ignore", invalid="ignore"):
        means = np.maximum(sums[:, :, 0] / sums[:, :, 1], 0) + _FLOOR
        variances = (sums[:, :, 2] / sums[:, :, 1] ** 2 / means).sum(axis=1)
    return np.array([np.log2(means[:, 0] / means[:, 1]), variances / np.log(2) ** 2])


@vector_kernel
def _edge_sums(
    sums: np.ndarray,
    counts: np.ndarray,
    terms: tuple[np.ndarray, ...],
    background: np.ndarray,
    flanks: Flanks,
    shape: Taper,
) -> None:
    """Into [edge, (within, across), (observed, expected, variance)].

    Each diagonal weighs as much within as across, so the local decay cancels out.
    """
    factors, scales, noisiness, noise = terms
    for e in range(len(sums)):
        first, stop, run = flanks.first[e], flanks.stop[e], shape.run[e]
        border, taper = (flanks.left[e] + flanks.right[e]) // 2, 1.0
        for d in range(min(flanks.window[e], stop - first, len(counts))):
            taper *= shape.fading[e]
            if scales[d] == 0:
                continue
            values, others, noisy = counts[d], factors[d:], noisiness[d:]
            size = total = spread = size_across = total_across = spread_across = 0.0
            for i in range(
                np.uint64(max(first, border - d - run)), np.uint64(min(stop - d, border + run))
            ):
                factor = factors[i] * others[i]
                size += factor > 0
                total += values[i] * factor
                spread += noisiness[i] * noisy[i]
            for i in range(np.uint64(max(first, border - d)), np.uint64(min(stop - d, border))):
                factor = factors[i] * others[i]
                size_across += factor > 0
                total_across += values[i] * factor
                spread_across += noisiness[i] * noisy[i]
            size, total, spread = size - size_across, total - total_across, spread - spread_across
            if size == 0 or size_across == 0:
                continue
            weight = taper * size * size_across / (size + size_across)
            for side in range(2):
                each = weight / size / (1 - background[d])
                sums[e, side, 0] += each * (total * scales[d] - size * background[d])
                sums[e, side, 1] += weight
                sums[e, side, 2] += each * each * noise[d] * spread
                size, total, spread = size_across, total_across, spread_across


@vector_kernel
def _block_sums(
    sums: np.ndarray, counts: np.ndarray, factors: np.ndarray, scales: np.ndarray, flanks: Flanks
) -> None:
    """Into [edge, (left, across, right), (observed over expected, pixels)]."""
    for e in range(len(sums)):
        first, border, stop = flanks.first[e], flanks.left[e], flanks.stop[e]
        for d in range(min(stop - first, len(counts))):
            if scales[d] == 0:
                continue
            values, others, rows = counts[d], factors[d:], (first, border - d, border, stop - d)
            for part in range(3):
                total = size = 0.0
                low, high = max(first, rows[part]), max(first, min(stop - d, rows[part + 1]))
                for i in range(np.uint64(low), np.uint64(high)):
                    total += values[i] * (factors[i] * others[i])
                    size += factors[i] * others[i] > 0
                sums[e, part, 0] += total * scales[d]
                sums[e, part, 1] += size
