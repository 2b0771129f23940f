"""Junctions: places at which the sample's DNA does not continue as the reference does.

There are two kinds, and both give false boundaries nearby unless they are found first:

- At a *sharp break*, even the nearest contacts all but vanish, as at the end of an inversion or at
  a misjoin of the assembly. The bins beside it have neighbours on one side only, which the fit of
  the coverage would take for poor coverage.
- At a *deletion*, the bins on the two sides of a masked stretch touch each other like neighbours.
  The sample lacks that stretch, or the reference has a gap there that is longer than the real one.

Both are found on a band with fitted weights. It is then fitted again, without the contacts across
them.
"""

import numpy as np
from scipy.ndimage import find_objects, label

from .band import Band, ObservedOverExpected

# At a sharp break, contacts fall to under one in this many, by at least the z-score below. With
# these two, no bin of a public map passes, not even in coarser bins or in single cells. Most ends
# of inversions that were made in those maps do.
MIN_BREAK_FOLD = 6
_MIN_BREAK_Z = 2
# Junctions are measured on this many diagonals, the nearest that can jump over a bin. A shorter
# masked stretch than this is not tested as a deletion, as domains raise contacts by as much.
_N_DIAGONALS = 5


def find_sharp_breaks(band: Band) -> np.ndarray:
    """Return the sorted borders at which a band with fitted weights has a sharp break.

    A break seldom falls on a border, and the bin that holds it has contacts to both sides. So each
    bin is tested by three sets of near pixels: those that jump over it, and as many just to its
    left and to its right. With the observed over expected contacts of each set::

        limit = min(left, right) / MIN_BREAK_FOLD
        z     = (limit - jumping) / sqrt(limit * variance)

    The variance is that which the jumping pixels' ratio has if it is one. A bin is tested only if
    most pixels to each side hold contacts, as the noise of sparser ones cannot be measured.
    Neighbouring bins that pass are one break, on whichever of their borders is crossed least.
    """
    diagonals = _near_diagonals(band)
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


def find_deletions(band: Band) -> np.ndarray:
    """Return the middle borders of the masked stretches whose two sides touch like neighbours.

    Take the pixels across a stretch of g masked bins that would lie on the near diagonals d if the
    stretch were cut out. It is a deletion if most of them hold contacts, and if their sum is closer
    to what is expected at the distances d than at d + g, on a log scale::

        observed > sqrt(sum of expected[d] * sum of expected[d + g])
    """
    diagonals = _near_diagonals(band)
    unmasked = np.flatnonzero(band.valid)
    gaps = np.diff(unmasked) - 1
    is_tested = (gaps >= _N_DIAGONALS) & (gaps + diagonals.stop <= len(band.counts))
    gaps = gaps[is_tested]
    first_masked = unmasked[:-1][is_tested] + 1

    observed, if_joined, if_apart, n_nonzero = np.zeros((4, len(gaps)))
    # Pixels outside the region get a weight of zero, as the padding is read for negative rows too.
    weights = np.pad(band.weights_or_zero, (0, diagonals.stop))
    for d in diagonals:
        # These arrays have the shape (d, n_gaps).
        rows = first_masked - 1 - np.arange(d)[:, None]
        pixel_weights = weights[rows] * weights[rows + d + gaps]
        balanced = band.counts[d + gaps, rows] * pixel_weights
        n_pixels = np.count_nonzero(pixel_weights, axis=0)
        observed += balanced.sum(axis=0)
        if_joined += n_pixels * band.expected[d]
        if_apart += n_pixels * band.expected[d + gaps]
        n_nonzero += (balanced > 0).sum(axis=0)
    is_deleted = (n_nonzero > sum(diagonals) / 2) & (observed**2 > if_joined * if_apart)
    return (first_masked + gaps // 2)[is_deleted]


def _near_diagonals(band: Band) -> range:
    first = max(2, band.first_diagonal)
    return range(first, min(band.diagonals.stop, first + _N_DIAGONALS))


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
