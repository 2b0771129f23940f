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

# At a sharp break, contacts fall to under one in this many. They fall at most about fourfold at the
# boundaries of public maps, and eightfold or more at most inversions of 50 bins made in those maps.
MIN_BREAK_FOLD = 5
# The drop must exceed that by this z-score. No bin of a public map does, not even in single cells.
_MIN_BREAK_Z = 3
# The drop is measured on this many diagonals, the nearest that can jump over a bin.
_N_DIAGONALS = 5


def find_sharp_breaks(band: Band) -> np.ndarray:
    """Return the sorted borders at which a band with fitted weights has a sharp break.

    Each bin has three sets of near pixels: those that jump over it, and as many just to its left
    and to its right. With the observed over expected contacts of each set::

        limit = min(left, right) / MIN_BREAK_FOLD
        z     = (limit - jumping) / sqrt(limit * variance)

    The variance is that of the jumping pixels' ratio if it were one. Neighbouring bins that pass
    are one break, which lies on whichever of their borders is crossed least.
    """
    first_diagonal = max(2, band.first_diagonal)
    diagonals = range(first_diagonal, min(band.diagonals.stop, first_diagonal + _N_DIAGONALS))
    # The noise of a diagonal is measured with the help of the two after it.
    band = band.truncated(diagonals.stop + 2)

    # The sets are left (index 0), jumping (1) and right (2).
    observed = np.zeros((3, band.n_bins))
    expected = np.zeros((3, band.n_bins))
    for d in diagonals:
        pixel_weights = band.weights_or_zero[:-d] * band.weights_or_zero[d:]
        observed += _sums_around_bins(band.counts[d, :-d] * pixel_weights, d)
        expected += _sums_around_bins(pixel_weights > 0, d) * band.expected[d]
    left, jumping, right = observed / np.where(expected > 0, expected, np.nan)
    limits = np.minimum(left, right) / MIN_BREAK_FOLD
    is_low = (jumping < limits) & (limits > 0)
    # Most maps end here, which spares them the time that it takes to measure the noise.
    if not is_low.any():
        return np.empty(0, np.int64)

    obs_exp = ObservedOverExpected.of(band)
    variances = np.zeros(band.n_bins)
    for d in diagonals:
        pixel_noise = obs_exp.noise_weights[:-d] * obs_exp.noise_weights[d:]
        diagonal_noise = obs_exp.diagonal_noise[d] * band.expected[d] ** 2
        variances += _sums_around_bins(pixel_noise, d)[1] * diagonal_noise
    with np.errstate(divide="ignore", invalid="ignore"):
        z = (limits - jumping) / np.sqrt(limits * variances / expected[1] ** 2)

    runs, _ = label(is_low & (z > _MIN_BREAK_Z))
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
