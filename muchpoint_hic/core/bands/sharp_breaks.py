"""Sharp breaks: places at which the sample's DNA does not continue as the reference does.

At the end of an inversion, at a translocation or at a misjoin of the assembly, even the nearest
contacts all but vanish. A bin beside such a place has neighbours on one side only, which the fit of
the coverage would take for poor coverage. That gives false boundaries nearby. So sharp breaks are
found first, and the coverage is then fitted on each side of them alone.

A break seldom falls on a border between bins, and the bin that holds it has contacts to both sides.
So each bin is tested by the pixels that jump over it.
"""

import numpy as np
from scipy.ndimage import find_objects, label

from .band import Band, ObservedOverExpected

# At a sharp break, contacts fall to under one in this many, by at least the z-score below. With
# these two, no bin of a public map passes, not even in coarser bins or in single cells. Most ends
# of inversions that were made in those maps do.
MIN_BREAK_FOLD = 6
_MIN_BREAK_Z = 2
# The drop is measured on this many diagonals, the nearest that can jump over a bin.
_N_DIAGONALS = 5


def find_sharp_breaks(band: Band) -> np.ndarray:
    """Return the sorted borders at which a band with fitted weights has a sharp break.

    Each bin has three sets of near pixels: those that jump over it, and as many just to its left
    and to its right. With the observed over expected contacts of each set::

        limit = min(left, right) / MIN_BREAK_FOLD
        z     = (limit - jumping) / sqrt(limit * variance)

    The variance is that which the jumping pixels' ratio has if it is one. A bin is tested only if
    most pixels to each side hold contacts, as the noise of sparser ones cannot be measured.
    Neighbouring bins that pass are one break, on whichever of their borders is crossed least.
    """
    first_diagonal = max(2, band.first_diagonal)
    diagonals = range(first_diagonal, min(band.diagonals.stop, first_diagonal + _N_DIAGONALS))
    # The noise of a diagonal is measured with the help of the two after it.
    band = band.truncated(diagonals.stop + 2)

    # The first axis has the sets left (index 0), jumping (1) and right (2).
    observed, expected, n_nonzero = np.zeros((3, 3, band.n_bins))
    for d in diagonals:
        pixel_weights = band.weights_or_zero[:-d] * band.weights_or_zero[d:]
        balanced = band.counts[d, :-d] * pixel_weights
        observed += _sums_around_bins(balanced, d)
        expected += _sums_around_bins(pixel_weights > 0, d) * band.expected[d]
        n_nonzero += _sums_around_bins(balanced > 0, d)
    expected[expected <= 0] = np.nan
    left, jumping, right = observed / expected
    limits = np.minimum(left, right) / MIN_BREAK_FOLD
    n_pixels_in_set = sum(d - 1 for d in diagonals)
    has_contacts = np.minimum(n_nonzero[0], n_nonzero[2]) > n_pixels_in_set / 2
    is_low = has_contacts & (limits > np.abs(jumping))
    # Most maps end here, which spares them the time that it takes to measure the noise.
    if not is_low.any():
        return np.empty(0, np.int64)

    obs_exp = ObservedOverExpected.of(band)
    noise = np.zeros(band.n_bins)
    for d in diagonals:
        pixel_noise = obs_exp.noise_weights[:-d] * obs_exp.noise_weights[d:]
        diagonal_noise = obs_exp.diagonal_noise[d] * band.expected[d] ** 2
        noise += _sums_around_bins(pixel_noise, d)[1] * diagonal_noise
    standard_errors = np.sqrt(np.abs(limits) * noise) / expected[1]
    is_break = is_low & (limits - jumping > _MIN_BREAK_Z * standard_errors)

    runs, _ = label(is_break)
    borders = [_least_crossed_border(band, bins, diagonals) for (bins,) in find_objects(runs)]
    return np.array(borders, np.int64)


def _sums_around_bins(pixels: np.ndarray, d: int) -> np.ndarray:
    """Sum three runs of diagonal d around each bin b, into the shape ``(3, n_bins)``.

    By their rows i, the pixels (i, i + d) of the runs are::

        left:  b - 2d < i < b - d      jumping:  b - d < i < b      right:  b < i < b + d
    """
    n_bins = len(pixels) + d
    # `totals[2 * d + i]` is the sum of the rows before i. Rows outside the region add nothing.
    totals = np.cumsum(np.pad(pixels, (2 * d + 1, 2 * d)), dtype=float)
    run_sums = totals[d - 1 :] - totals[: 1 - d]
    return np.array([run_sums[first : first + n_bins] for first in (1, d + 1, 2 * d + 1)])


def _least_crossed_border(band: Band, bins: slice, diagonals: range) -> int:
    """Of the borders before, between and after the `bins`, the one with the fewest contacts."""

    def crossing_contacts(border: int) -> float:
        total = 0.0
        for d in diagonals:
            rows = np.arange(max(0, border - d), min(border, band.n_bins - d))
            weights = band.weights_or_zero[rows] * band.weights_or_zero[rows + d]
            total += band.counts[d, rows] @ weights
        return total

    return min(range(bins.start, bins.stop + 1), key=crossing_contacts)
