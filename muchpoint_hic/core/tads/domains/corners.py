"""The test of a domain: is its corner richer than what lies beyond each of its sides?"""

from typing import NamedTuple

import numpy as np

from ...jit import kernel, vector_kernel
from ...ratios import Ratios

_FLOOR = 0.01  # of the expected value: keeps a logarithm finite where a block has no contact


@vector_kernel
def block_levels(
    counts: np.ndarray, terms: tuple[np.ndarray, ...], boxes: np.ndarray, fading: np.ndarray
) -> np.ndarray:
    """[(log of the mean ratio, its variance), block]; NaN for a block without pixels.

    Each of `boxes` is the first row, the row past the last, and the same for the columns; either
    may run backward. A pixel weighs `fading` times less for each step from the first.
    """
    factors, scales, noisiness, noise = terms
    levels = np.full((2, len(boxes)), np.nan)
    for k in range(len(boxes)):
        top, rows = _faded(boxes[k, 0], boxes[k, 1], fading[k], factors, noisiness)
        left, columns = _faded(boxes[k, 2], boxes[k, 3], fading[k], factors, noisiness)
        height, width = rows.shape[1], columns.shape[1]
        size = total = variance = 0.0
        for d in range(max(0, left - top - height + 1), min(len(counts), left + width - top)):
            if scales[d] == 0:
                continue
            shift = top + d - left  # of a pixel's place in the columns against that in the rows
            low = max(0, -shift)
            on_size = on_total = on_variance = 0.0
            for a in range(np.uint64(low), np.uint64(max(low, min(height, width - shift)))):
                b = np.uint64(np.int64(a) + shift)
                on_size += rows[0, a] * columns[0, b]
                on_total += rows[1, a] * columns[1, b] * counts[d, np.uint64(top) + a]
                on_variance += rows[2, a] * columns[2, b]
            size += on_size
            total += on_total * scales[d]
            variance += on_variance * noise[d]
        if size:
            mean = max(total / size, 0.0) + _FLOOR
            levels[0, k], levels[1, k] = np.log(mean), variance / (size * size * mean)
    return levels


@kernel
def _faded(
    start: int, end: int, fading: float, factors: np.ndarray, noisiness: np.ndarray
) -> tuple[int, np.ndarray]:
    """The lowest bin of a run, and each bin's part in a pixel's weight, value and variance."""
    lowest, parts, weight = min(start, end + 1), np.zeros((3, abs(end - start))), 1.0
    for i in range(start, end, 1 if end > start else -1):
        k = i - lowest
        parts[0, k], parts[1, k] = weight * (factors[i] > 0), weight * factors[i]
        parts[2, k] = weight * weight * noisiness[i]
        weight *= fading
    return lowest, parts


class Corners(NamedTuple):
    """Blocks of rows ``first:rows_end`` and columns ``columns_start:stop``.

    What lies beyond a block's sides reaches back to bin `before` and on to bin `after`.
    """

    before: np.ndarray
    first: np.ndarray
    rows_end: np.ndarray
    columns_start: np.ndarray
    stop: np.ndarray
    after: np.ndarray
    fading: np.ndarray  # of a pixel's weight, for each step away from the corner

    def take(self, which: np.ndarray) -> "Corners":
        return Corners(*(part[which] for part in self))

    def levels(self, ratios: Ratios, side: str = "inside") -> np.ndarray:
        rows = (self.first - 1, self.before - 1) if side == "left" else (self.first, self.rows_end)
        columns = (self.stop - 1, self.columns_start - 1)
        boxes = np.column_stack((*rows, *((self.stop, self.after) if side == "right" else columns)))
        return block_levels(ratios.counts, ratios.terms, boxes, self.fading)


def excess(inside: np.ndarray, beyond: np.ndarray, least_error: float) -> np.ndarray:
    """A z-score from two levels. However deep the map, its error is at least `least_error`."""
    return (inside[0] - beyond[0]) / np.sqrt(np.maximum(inside[1] + beyond[1], least_error**2))


@vector_kernel
def decay_between(counts: np.ndarray, factors: np.ndarray, leaves: np.ndarray) -> np.ndarray:
    """Each diagonal's mean over the pixels that join two leaves; `leaves` names each bin's."""
    means = np.zeros(len(counts))
    for d in range(min(len(counts), len(factors))):
        total, size, values, others, other_leaves = 0.0, 0, counts[d], factors[d:], leaves[d:]
        for i in range(len(others)):
            weight = factors[i] * others[i] * (leaves[i] != other_leaves[i])
            total += values[i] * weight
            size += weight > 0
        means[d] = total / max(size, 1)
    return means
