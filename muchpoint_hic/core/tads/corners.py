"""The test of a domain: is its corner richer than what lies beyond each of its sides?"""

from typing import NamedTuple

import numpy as np

from ..jit import kernel
from ..ratios import Ratios

_FLOOR = 0.01  # of the expected value: keeps a logarithm finite where a block has no contact


@kernel
def block_levels(ratios: Ratios, boxes: np.ndarray, fading: np.ndarray) -> np.ndarray:
    """[(log of the mean ratio, its variance), block]; NaN for a block without pixels.

    Each of `boxes` is the first row, the row past the last, and the same for the columns; either
    may run backward. A pixel weighs `fading` times less for each step from the first.
    """
    counts, factors, scales, noisiness, noise = ratios
    levels = np.full((2, len(boxes)), np.nan)
    for k in range(len(boxes)):
        row, rows_end, column, columns_end = boxes[k]
        size = total = variance = 0.0
        row_weight = 1.0
        for i in range(row, rows_end, 1 if rows_end > row else -1):
            weight = row_weight
            for j in range(column, columns_end, 1 if columns_end > column else -1):
                d = j - i
                if 0 <= d < len(counts) and factors[i] * factors[j] * scales[d] > 0:
                    size += weight
                    total += weight * counts[d, i] * factors[i] * factors[j] * scales[d]
                    variance += weight * weight * noise[d] * noisiness[i] * noisiness[j]
                weight *= fading[k]
            row_weight *= fading[k]
        if size:
            mean = max(total / size, 0.0) + _FLOOR
            levels[0, k], levels[1, k] = np.log(mean), variance / (size * size * mean)
    return levels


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
        return block_levels(ratios, boxes, self.fading)


def excess(inside: np.ndarray, beyond: np.ndarray, least_error: float) -> np.ndarray:
    """A z-score from two levels. However deep the map, its error is at least `least_error`."""
    return (inside[0] - beyond[0]) / np.sqrt(np.maximum(inside[1] + beyond[1], least_error**2))


@kernel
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
