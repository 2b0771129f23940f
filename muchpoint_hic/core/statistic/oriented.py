"""The oriented statistic: the pixels within the two sides of an edge against those across it.

Let the edge's border be b and its window h. The window's `Taper` gives a run length r and a
falloff. Each tested diagonal d < h gives three runs of pixels (i, i + d), as far as they lie inside
the flanks::

    left:  b - d - r <= i < b - d      across:  b - d <= i < b      right:  b <= i < b + r

The left and right runs together are the pixels *within*. Let W_d and A_d be the sums of the scores
within and across, w_d and a_d the numbers of those pixels, and
``t_d = falloff ** (d - first_diagonal)`` the diagonal's weight. With sums over d, two contrasts are
formed::

    matched = sum(t_d * (a_d * W_d - w_d * A_d) / (w_d + a_d))
    pooled  = sum(t_d * W_d) - sum(t_d * A_d) * sum(t_d * w_d) / sum(t_d * a_d)

The matched contrast's coefficients sum to zero on each diagonal, so a decay that is steeper here
than elsewhere cancels out. The pooled one's sum to zero only over all diagonals, so the middle of a
rich domain, whose far pixels are the richest, cannot pass for a boundary.

Each contrast is ``sum(c * score)`` over the pixels, for some coefficients c. The pixels' noise is
taken to be independent, so the contrast's k-th cumulant is ``sum(c ** k * cumulant_k)``. Two words
name the short axes of the arrays below:

- The four *moments* of a pixel or a contrast are its value and its 2nd, 3rd and 4th cumulant.
- The five *totals* of a set of pixels are their number (index 0) and the sums of their moments
  (indices 1 to 4). So the total at index k >= 1 enters a contrast multiplied by ``c ** k``.

`flank_sums` sums pixel by pixel, for any flanks. `track_sums` gives the same at all borders much
faster, from running totals. The module `z_scores` turns the moments into the statistic.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..jit import kernel
from .scores import MISSING_CLASS, Scores
from .windows import Flanks, Taper

# These say whether the left and the right run count as within.
BOTH_SIDES = (True, True)
LEFT_SIDE = (True, False)
RIGHT_SIDE = (False, True)

# The moments are a value and three cumulants.
_N_MOMENTS = 4
# The totals are a number of pixels and their moments.
_N_TOTALS = 1 + _N_MOMENTS
# This many borders are swept at once, so that their sums stay in the processor's cache.
_CHUNK_BORDERS = 2048


class ContrastSums(NamedTuple):
    """The sums over diagonals from which both contrasts of each edge follow.

    Attributes
    ----------
    matched : ndarray of shape (4, n_edges)
        The moments of the matched contrast.
    pooled : ndarray of shape (2, 5, n_edges)
        The totals within (index 0) and across (index 1). The number of pixels and the value are
        weighted by t_d, and the k-th cumulant by ``t_d ** k``.
    side_pixels : ndarray of shape (2, n_edges)
        The number of pixels in the left runs (index 0) and in the right runs (index 1).
    """

    matched: np.ndarray
    pooled: np.ndarray
    side_pixels: np.ndarray

    @classmethod
    def zeros(cls, n_edges: int, dtype: type) -> "ContrastSums":
        """Return sums to which no diagonal has been added yet."""
        return cls(
            matched=np.zeros((_N_MOMENTS, n_edges), dtype),
            pooled=np.zeros((2, _N_TOTALS, n_edges), dtype),
            side_pixels=np.zeros((2, n_edges), dtype),
        )

    def contrasts(self, sides: tuple[bool, bool] = BOTH_SIDES) -> tuple[np.ndarray, np.ndarray]:
        """Return the moments of the matched and the pooled contrast, each ``(4, n_edges)``.

        They are NaN unless each of the `sides` has pixels and the matched contrast has a variance,
        for which it needs pixels across.
        """
        within, across = self.pooled
        is_side_used = np.array(sides)
        has_sides = (self.side_pixels[is_side_used] > 0).all(axis=0)
        is_testable = has_sides & (self.matched[1] > 0)

        # This factor makes the pixels across weigh as much as those within, with the opposite sign.
        factor = -within[0] / np.where(is_testable, across[0], np.nan)
        square = factor * factor
        powers = np.array([factor, square, square * factor, square * square])
        pooled = within[1:] + powers * across[1:]
        matched = np.where(is_testable, self.matched, np.nan)
        return matched, pooled


def flank_sums(
    scores: Scores, flanks: Flanks, sides: tuple[bool, bool] = BOTH_SIDES
) -> ContrastSums:
    """Sum the contrasts of each edge pixel by pixel. Only the runs on `sides` count as within."""
    sums = ContrastSums.zeros(len(flanks.first), np.float64)
    run_totals = np.zeros((3, _N_TOTALS))
    _sum_flanks(sums, run_totals, scores, flanks, Taper.for_windows(flanks.window), sides)
    return sums


def track_sums(scores: Scores, windows: Sequence[int]) -> Iterator[ContrastSums]:
    """Yield the sums at every border and window, with flanks that only the region's ends cut short.

    The time per border is linear in the window, where that of `flank_sums` is quadratic. Each item
    covers the next chunk of borders, in single precision. Its last axis has the length
    ``n_windows * n_borders``, with all borders of one window before those of the next.
    """
    n_bins = len(scores.valid)
    window_sizes = np.array(windows)
    widest = window_sizes.max()
    taper = Taper.for_windows(window_sizes)
    # The running totals cover a chunk, and a margin of the widest window to either side.
    running_totals = np.zeros((_N_TOTALS, _CHUNK_BORDERS + 2 * widest + 1), np.float32)
    coefficients = np.zeros((4, _CHUNK_BORDERS), np.float32)

    for first_border in range(0, n_bins, _CHUNK_BORDERS):
        n_borders = min(_CHUNK_BORDERS, n_bins - first_border)
        first_row = first_border - widest
        sums = ContrastSums.zeros(len(windows) * n_borders, np.float32)
        for d in range(scores.first_diagonal, widest):
            _fill_running_totals(
                running_totals, scores.values[d], scores.classes[d], scores.cumulants[d], first_row
            )
            _add_diagonal(
                sums, running_totals, coefficients, d, scores.first_diagonal, window_sizes, taper
            )
        yield sums


@kernel
def _sum_flanks(
    sums: ContrastSums,
    run_totals: np.ndarray,
    scores: Scores,
    flanks: Flanks,
    taper: Taper,
    sides: tuple[bool, bool],
) -> None:
    """Add every diagonal of every edge to `sums`.

    `run_totals` is a buffer of shape ``(3, 5)`` for the totals of one diagonal's left run (index
    0), its run across (1) and its right run (2).
    """
    for edge in range(len(flanks.first)):
        first = flanks.first[edge]
        stop = flanks.stop[edge]
        border = (flanks.left[edge] + flanks.right[edge]) // 2
        left_length = taper.run_length[edge] if sides[0] else 0
        right_length = taper.run_length[edge] if sides[1] else 0
        weight = 1.0
        for d in range(scores.first_diagonal, min(flanks.window[edge], stop - first)):
            values = scores.values[d]
            classes = scores.classes[d]
            cumulants = scores.cumulants[d]

            # Total the three runs, which lie between these four rows.
            limits = (border - d - left_length, border - d, border, border + right_length)
            for run in range(3):
                n_pixels = total = cumulant2 = cumulant3 = cumulant4 = 0.0
                for i in range(max(first, limits[run]), min(stop - d, limits[run + 1])):
                    pixel_class = classes[i]
                    n_pixels += pixel_class != MISSING_CLASS
                    total += values[i]
                    cumulant2 += cumulants[pixel_class, 0]
                    cumulant3 += cumulants[pixel_class, 1]
                    cumulant4 += cumulants[pixel_class, 2]
                run_totals[run, 0] = n_pixels
                run_totals[run, 1] = total
                run_totals[run, 2] = cumulant2
                run_totals[run, 3] = cumulant3
                run_totals[run, 4] = cumulant4

            # Add the numbers of pixels.
            n_within = run_totals[0, 0] + run_totals[2, 0]
            n_across = run_totals[1, 0]
            sums.side_pixels[0, edge] += run_totals[0, 0]
            sums.side_pixels[1, edge] += run_totals[2, 0]
            sums.pooled[0, 0, edge] += weight * n_within
            sums.pooled[1, 0, edge] += weight * n_across

            # Add the moments. Total k is multiplied by the k-th power of its coefficient. For the
            # pooled contrast that is t_d. For the matched one it is t_d * a_d / (w_d + a_d) within,
            # and -t_d * w_d / (w_d + a_d) across.
            weight_per_pixel = weight / max(n_within + n_across, 1.0)
            weight_power = within_power = across_power = 1.0
            for k in range(1, _N_TOTALS):
                weight_power = weight_power * weight
                within_power = within_power * weight_per_pixel * n_across
                across_power = -across_power * weight_per_pixel * n_within
                within = run_totals[0, k] + run_totals[2, k]
                across = run_totals[1, k]
                sums.matched[k - 1, edge] += within_power * within + across_power * across
                sums.pooled[0, k, edge] += weight_power * within
                sums.pooled[1, k, edge] += weight_power * across
            weight *= taper.falloff[edge]


@kernel
def _fill_running_totals(
    running_totals: np.ndarray,
    values: np.ndarray,
    classes: np.ndarray,
    cumulants: np.ndarray,
    first_row: int,
) -> None:
    """Set ``running_totals[:, j]`` to the totals of one diagonal's j rows from `first_row` on.

    Rows outside the region add nothing, so `first_row` may be negative.
    """
    n_pixels = total = cumulant2 = cumulant3 = cumulant4 = 0.0
    for j in range(running_totals.shape[1] - 1):
        # As an unsigned number, a negative row is huge, so one comparison checks both ends.
        i = np.uint64(first_row + j)
        if i < np.uint64(len(values)):
            pixel_class = classes[i]
            n_pixels += pixel_class != MISSING_CLASS
            total += values[i]
            cumulant2 += cumulants[pixel_class, 0]
            cumulant3 += cumulants[pixel_class, 1]
            cumulant4 += cumulants[pixel_class, 2]
        running_totals[0, j + 1] = n_pixels
        running_totals[1, j + 1] = total
        running_totals[2, j + 1] = cumulant2
        running_totals[3, j + 1] = cumulant3
        running_totals[4, j + 1] = cumulant4


@kernel
def _add_diagonal(
    sums: ContrastSums,
    running_totals: np.ndarray,
    coefficients: np.ndarray,
    d: int,
    first_diagonal: int,
    windows: np.ndarray,
    taper: Taper,
) -> None:
    """Add diagonal d to the sums of a chunk of borders, at every window.

    Let r0, r1, r2 and r3 be the running totals at the four rows that limit a border's runs. Then
    the left run's total is ``r1 - r0``, that across is ``r2 - r1``, and the right run's is
    ``r3 - r2``. The four rows of the buffer `coefficients` hold, for each border, the matched
    contrast's coefficients within and across, and the current powers of those two.
    """
    n_borders = sums.side_pixels.shape[1] // len(windows)
    # The chunk's first border stands at this index of the running totals.
    margin = (running_totals.shape[1] - _CHUNK_BORDERS) // 2
    within_coefficient = coefficients[0]
    across_coefficient = coefficients[1]
    within_power = coefficients[2]
    across_power = coefficients[3]

    for w in range(len(windows)):
        # The runs end where the flanks do, and a diagonal beyond the window has none.
        run_length = min(taper.run_length[w], windows[w] - d)
        if run_length <= 0:
            continue
        offset = w * n_borders
        weight = np.float32(math.pow(taper.falloff[w], d - first_diagonal))
        weight_power = weight

        for k in range(_N_TOTALS):
            r0 = running_totals[k, margin - d - run_length :]
            r1 = running_totals[k, margin - d :]
            r2 = running_totals[k, margin:]
            r3 = running_totals[k, margin + run_length :]
            pooled_within = sums.pooled[0, k, offset:]
            pooled_across = sums.pooled[1, k, offset:]
            for i in range(n_borders):
                pooled_within[i] += weight_power * (r1[i] - r0[i] + (r3[i] - r2[i]))
                pooled_across[i] += weight_power * (r2[i] - r1[i])

            if k == 0:
                # These totals are numbers of pixels, which set the matched contrast's coefficients.
                n_left = sums.side_pixels[0, offset:]
                n_right = sums.side_pixels[1, offset:]
                for i in range(n_borders):
                    n_left[i] += r1[i] - r0[i]
                    n_right[i] += r3[i] - r2[i]
                for i in range(n_borders):
                    share_across = (r2[i] - r1[i]) / max(r3[i] - r0[i], np.float32(1))
                    within_coefficient[i] = weight * share_across
                for i in range(n_borders):
                    coefficient = within_coefficient[i]
                    within_power[i] = coefficient
                    across_power[i] = coefficient - weight
                    across_coefficient[i] = coefficient - weight
            else:
                # These totals are moments. Add them, and raise the powers for the next.
                matched = sums.matched[k - 1, offset:]
                for i in range(n_borders):
                    within = within_power[i] * (r1[i] - r0[i] + (r3[i] - r2[i]))
                    matched[i] += within + across_power[i] * (r2[i] - r1[i])
                for i in range(n_borders):
                    within_power[i] *= within_coefficient[i]
                    across_power[i] *= across_coefficient[i]
                weight_power *= weight
