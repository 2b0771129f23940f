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

from .band import Band

# At a sharp break, contacts fall to under one in this many, by at least the z-score below. With
# these two, no bin of a public map passes, not even in coarser bins or in single cells. Most ends
# of inversions that were made in those maps do.
MIN_BREAK_FOLD = 5
_MIN_BREAK_Z = 2
# The drop is measured on this many diagonals, the nearest that can jump over a bin.
_N_DIAGONALS = 5


def find_sharp_breaks(band: Band) -> np.ndarray:
    """Return the sorted borders at which a band with fitted weights has a sharp break.

    Each bin has three sets of near pixels: those that jump over it, and as many just to its left
    and to its right. With the observed over expected contacts of each set::

        limit = min(left, right) / MIN_BREAK_FOLD
        variance = limit * (v_jumping + max(v_left, v_right) / MIN_BREAK_FOLD)
        z = (limit - jumping) / sqrt(variance)

    Each v is the variance that a set's ratio has if it is one, and a variance grows with the ratio.
    Neighbouring bins that pass are one break, on whichever of their borders is crossed least.
    """
    first_diagonal = max(2, band.first_diagonal)
    diagonals = range(first_diagonal, min(band.diagonals.stop, first_diagonal + _N_DIAGONALS))
    noise_weights = np.where(band.valid, np.nan_to_num(band.weights_for_noise, nan=1.0), 0.0)

    # The first axis has the sets left (index 0), jumping (1) and right (2).
    observed, expected, noise = np.zeros((3, 3, band.n_bins))
    for d in diagonals:
        pixel_weights = band.weights_or_zero[:-d] * band.weights_or_zero[d:]
        balanced = band.counts[d, :-d] * pixel_weights
        pixel_variances = _pixel_variances(balanced, noise_weights[:-d] * noise_weights[d:])
        observed += _sums_around_bins(balanced, d)
        expected += _sums_around_bins(pixel_weights > 0, d) * band.expected[d]
        noise += _sums_around_bins(pixel_variances, d)

    expected[expected <= 0] = np.nan
    left, jumping, right = observed / expected
    v_left, v_jumping, v_right = noise / expected**2
    limits = np.minimum(left, right) / MIN_BREAK_FOLD
    variances = limits * (v_jumping + np.maximum(v_left, v_right) / MIN_BREAK_FOLD)
    z = (limits - jumping) / np.sqrt(np.where(variances > 0, variances, np.nan))

    runs, _ = label((limits > 0) & (z > _MIN_BREAK_Z))
    borders = [_least_crossed_border(band, bins, diagonals) for (bins,) in find_objects(runs)]
    return np.array(borders, np.int64)


def _pixel_variances(balanced: np.ndarray, pixel_noise_weights: np.ndarray) -> np.ndarray:
    """Return the variance of each pixel of one diagonal, which is in proportion to its weight.

    The factor comes from the differences between each unmasked pixel and the next. Unlike the finer
    measure of `ObservedOverExpected`, that works where most bins are masked, as in a single cell.
    """
    is_unmasked = pixel_noise_weights > 0
    differences = np.diff(balanced[is_unmasked])
    factor = (differences**2).sum() / (2 * pixel_noise_weights.sum() or 1)
    return factor * pixel_noise_weights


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
