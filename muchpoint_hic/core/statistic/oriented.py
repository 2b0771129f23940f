"""The oriented statistic: the pixels within the two sides of an edge against those across it.

Diagonal d has d pixels across an edge, and a run of pixels to either side of those. Two contrasts
are formed of them. The *matched* one compares them on each diagonal, so a decay that is steeper
here than elsewhere cancels out. The *pooled* one compares them over all diagonals, so the middle
of a rich domain, whose far pixels are the richest, cannot pass for a boundary.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..jit import kernel
from .scores import MAX_CLASSES, Scores
from .windows import Flanks, Taper, window_taper

BOTH, LEFT, RIGHT = (True, True), (True, False), (False, True)
_BLOCK = 2048  # edges swept at once, so that their sums stay in the processor's cache


class Sums(NamedTuple):
    """A contrast's moments are its value, and its 2nd, 3rd and 4th cumulant."""

    matched: np.ndarray  # [moment, edge]
    pooled: np.ndarray  # [(within, across), (weight, then each moment), edge]
    sides: np.ndarray  # [(left, right), edge]: the pixels within

    def contrasts(self, sides: tuple[bool, bool] = BOTH) -> tuple[np.ndarray, np.ndarray]:
        """The moments of both. They are NaN unless there are pixels across and on the `sides`."""
        within, across = self.pooled
        complete = (self.sides[list(sides)] > 0).all(axis=0) & (self.matched[1] > 0)
        share = -within[0] / np.where(complete, across[0], np.nan)
        square = share * share
        pooled = (
            within[1:] + np.array([share, square, square * share, square * square]) * across[1:]
        )
        return self.matched + 0 * share, pooled


def flank_sums(scores: Scores, flanks: Flanks, sides: tuple[bool, bool] = BOTH) -> Sums:
    """Pixel by pixel, for any flanks."""
    n = len(flanks.first)
    sums = Sums(np.zeros((4, n)), np.zeros((2, 5, n)), np.zeros((2, n)))
    _sum_flanks(sums, np.zeros((3, 5)), scores, flanks, window_taper(flanks.window), sides)
    return sums


def track_sums(scores: Scores, windows: Sequence[int]) -> Iterator[Sums]:
    """For whole flanks at every border, in time linear in the window.

    They come a block of borders at a time, and in a block one window after the other.
    """
    n, sizes = len(scores.valid), np.array(windows)
    running = np.zeros((5, _BLOCK + 2 * sizes.max() + 1), np.float32)
    weights, shape = np.zeros((4, _BLOCK), np.float32), window_taper(sizes)
    for low in range(0, n, _BLOCK):
        size = min(_BLOCK, n - low)
        sums = Sums(*(np.zeros((*r, size * len(sizes)), np.float32) for r in ((4,), (2, 5), (2,))))
        for d in range(scores.first_diagonal, sizes.max()):
            _running_totals(
                running, scores.values[d], scores.classes[d], scores.cumulants[d], low - sizes.max()
            )
            _sweep(sums, running, weights, d, scores.first_diagonal, sizes, shape)
        yield sums


@kernel
def _sum_flanks(
    sums: Sums,
    runs: np.ndarray,
    scores: Scores,
    flanks: Flanks,
    shape: Taper,
    sides: tuple[bool, bool],
) -> None:
    for e in range(len(flanks.first)):
        first, stop, run = flanks.first[e], flanks.stop[e], shape.run[e]
        border, taper = (flanks.left[e] + flanks.right[e]) // 2, 1.0
        for d in range(scores.first_diagonal, min(flanks.window[e], stop - first)):
            values, classes, noise = scores.values[d], scores.classes[d], scores.cumulants[d]
            cuts = border - d - run * sides[0], border - d, border, border + run * sides[1]
            for part in range(3):
                size = total = second = third = fourth = 0.0
                for i in range(max(first, cuts[part]), min(stop - d, cuts[part + 1])):
                    c = classes[i]
                    size += c != MAX_CLASSES
                    total += values[i]
                    second += noise[c, 0]
                    third += noise[c, 1]
                    fourth += noise[c, 2]
                runs[part, 0], runs[part, 1], runs[part, 2] = size, total, second
                runs[part, 3], runs[part, 4] = third, fourth
            n_within, n_across = runs[0, 0] + runs[2, 0], runs[1, 0]
            sums.sides[0, e] += runs[0, 0]
            sums.sides[1, e] += runs[2, 0]
            sums.pooled[0, 0, e] += taper * n_within
            sums.pooled[1, 0, e] += taper * n_across
            unit = taper / max(n_within + n_across, 1.0)
            t = x = y = 1.0
            for k in range(1, 5):
                t, x, y = t * taper, x * unit * n_across, -y * unit * n_within
                within, across = runs[0, k] + runs[2, k], runs[1, k]
                sums.matched[k - 1, e] += x * within + y * across
                sums.pooled[0, k, e] += t * within
                sums.pooled[1, k, e] += t * across
            taper *= shape.fading[e]


@kernel
def _running_totals(
    running: np.ndarray, values: np.ndarray, classes: np.ndarray, noise: np.ndarray, start: int
) -> None:
    """Of one diagonal's pixels from row `start` on: their number, and each moment."""
    count = total = second = third = fourth = 0.0
    for k in range(running.shape[1] - 1):
        i = np.uint64(start + k)
        if i < np.uint64(len(values)):
            c = classes[i]
            count += c != MAX_CLASSES
            total += values[i]
            second += noise[c, 0]
            third += noise[c, 1]
            fourth += noise[c, 2]
        running[0, k + 1], running[1, k + 1], running[2, k + 1] = count, total, second
        running[3, k + 1], running[4, k + 1] = third, fourth


@kernel
def _sweep(
    sums: Sums,
    running: np.ndarray,
    weights: np.ndarray,
    d: int,
    first_diagonal: int,
    windows: np.ndarray,
    shape: Taper,
) -> None:
    """Add one diagonal. Every run's sum is a difference of two running totals."""
    size, at = sums.sides.shape[1] // len(windows), (running.shape[1] - _BLOCK) // 2
    x, y, x_power, y_power = weights[0], weights[1], weights[2], weights[3]
    for w in range(len(windows)):
        low, run = w * size, min(shape.run[w], windows[w] - d)
        taper = t = np.float32(math.pow(shape.fading[w], d - first_diagonal))
        for k in range(5 if run > 0 else 0):
            p0, p1 = running[k, at - d - run :], running[k, at - d :]
            p2, p3 = running[k, at:], running[k, at + run :]
            within, across = sums.pooled[0, k, low:], sums.pooled[1, k, low:]
            for e in range(size):
                within[e] += t * (p1[e] - p0[e] + (p3[e] - p2[e]))
                across[e] += t * (p2[e] - p1[e])
            if k == 0:
                left, right = sums.sides[0, low:], sums.sides[1, low:]
                for e in range(size):
                    left[e] += p1[e] - p0[e]
                    right[e] += p3[e] - p2[e]
                for e in range(size):
                    x[e] = taper * ((p2[e] - p1[e]) / max(p3[e] - p0[e], np.float32(1)))
                for e in range(size):
                    x_power[e], y_power[e], y[e] = x[e], x[e] - taper, x[e] - taper
                continue
            matched = sums.matched[k - 1, low:]
            for e in range(size):
                both = x_power[e] * (p1[e] - p0[e] + (p3[e] - p2[e]))
                matched[e] += both + y_power[e] * (p2[e] - p1[e])
            for e in range(size):
                x_power[e] *= x[e]
                y_power[e] *= y[e]
            t *= taper
