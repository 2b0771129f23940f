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

from typing import NamedTuple

import numpy as np
from scipy.ndimage import find_objects, label

from .band import Band, ObservedOverExpected
from .coverage import n_fit_diagonals

# At a sharp break, contacts drop by more than the first factor. The second is the z-score by which
# the drop must exceed it. With these two values we find no break in the public maps, even in
# coarser bins or in single cells, and we find most ends of the inversions that we plant in them.
MIN_BREAK_FOLD = 6
_MIN_BREAK_Z = 2
# Junctions are measured on this many diagonals, the nearest that can jump over a bin.
_N_DIAGONALS = 5
# A deletion has at least this many masked bins. Cutting out fewer would raise the contacts on those
# diagonals no more than a domain does.
_MIN_MASKED_BINS = _N_DIAGONALS


class _NearDiagonal(NamedTuple):
    """One of the first diagonals of the map with its masked bins cut out.

    Attributes
    ----------
    step : int
        Pixel k joins the unmasked bins number k and k + `step`.
    rows, columns : ndarray of shape (n_unmasked - step,)
        Those two bins, counted among all bins.
    distances : ndarray of shape (n_unmasked - step,)
        The diagonal of the band that each pixel lies on. Beyond the diagonals of the fit it is
        `step`, so that it stays a valid index.
    observed, expected : ndarray of shape (n_unmasked - step,)
        Each pixel's balanced value, and the mean of its diagonal in the band. Both are zero if it
        lies beyond the diagonals of the fit.
    """

    step: int
    rows: np.ndarray
    columns: np.ndarray
    distances: np.ndarray
    observed: np.ndarray
    expected: np.ndarray


def find_sharp_breaks(band: Band) -> np.ndarray:
    """Return the sorted borders at which a band with fitted weights has a sharp break.

    A break seldom falls on a border, and the bin that holds it has contacts to both sides. So each
    unmasked bin is tested by three sets of near pixels: those that jump over it, and as many just
    to its left and to its right. Masked bins are passed over, because balancing often masks the
    very bins at a break. With the observed over expected contacts of each set::

        limit = min(left, right) / MIN_BREAK_FOLD
        z     = (limit - jumping) / sqrt(limit * variance)

    `variance` is that of `jumping` where contacts are as expected. A bin is tested only if most
    pixels to each side hold contacts, as the noise of sparser ones cannot be measured.
    Neighbouring bins that pass are one break, on whichever of their edges is crossed least.
    """
    diagonals = _near_diagonals(band)
    unmasked = np.flatnonzero(band.valid)

    # The first axis has the sets left (index 0), jumping (1) and right (2).
    observed, expected, n_nonzero = np.zeros((3, 3, len(unmasked)))
    for diagonal in diagonals:
        observed += _sums_around_bins(diagonal.observed, diagonal.step)
        expected += _sums_around_bins(diagonal.expected, diagonal.step)
        n_nonzero += _sums_around_bins(diagonal.observed > 0, diagonal.step)
    expected[expected <= 0] = np.nan
    left, jumping, right = observed / expected
    limits = np.minimum(left, right) / MIN_BREAK_FOLD
    n_pixels_in_set = sum(diagonal.step - 1 for diagonal in diagonals)
    has_contacts = np.minimum(n_nonzero[0], n_nonzero[2]) > n_pixels_in_set / 2
    # Values that are negative, as in a map of log ratios, must not pass for few contacts.
    is_low = has_contacts & (limits > np.abs(jumping))
    # Most maps end here, which spares them the time that it takes to measure the noise.
    if not is_low.any():
        return np.empty(0, np.int64)

    obs_exp = ObservedOverExpected.of(band.truncated(n_fit_diagonals(band.first_diagonal)))
    jumping_variance = np.zeros(len(unmasked))
    for step, rows, columns, distances, _, pixel_expected in diagonals:
        bin_noise = obs_exp.noise_weights[rows] * obs_exp.noise_weights[columns]
        variances = obs_exp.diagonal_noise[distances] * bin_noise * pixel_expected**2
        jumping_variance += _sums_around_bins(variances, step)[1]
    standard_errors = np.sqrt(np.abs(limits * jumping_variance)) / expected[1]
    is_break = is_low & (limits - jumping > _MIN_BREAK_Z * standard_errors)
    return _middle_borders(unmasked)[_least_crossed_edges(diagonals, is_break)]


def find_deletions(band: Band) -> np.ndarray:
    """Return the middle borders of the masked stretches whose two sides touch like neighbours.

    Take the pixels across a stretch of g masked bins that would lie on the near diagonals d if the
    stretch were cut out. It is a deletion if most of them hold contacts, and if their sum is closer
    to what is expected at the distances d than at d + g, on a log scale::

        observed > sqrt(sum of expected[d] * sum of expected[d + g])
    """
    unmasked = np.flatnonzero(band.valid)
    is_long_enough = np.diff(unmasked) - 1 >= _MIN_MASKED_BINS
    if not is_long_enough.any():
        return np.empty(0, np.int64)

    diagonals = _near_diagonals(band)
    observed, if_joined, if_apart, n_nonzero = np.zeros((4, len(is_long_enough)))
    for diagonal in diagonals:
        step = diagonal.step
        observed += _sums_across_edges(diagonal.observed, step)
        if_joined += _sums_across_edges(diagonal.expected > 0, step) * band.expected[step]
        if_apart += _sums_across_edges(diagonal.expected, step)
        n_nonzero += _sums_across_edges(diagonal.observed > 0, step)
    has_contacts = n_nonzero > sum(diagonal.step for diagonal in diagonals) / 2
    is_deleted = is_long_enough & has_contacts & (observed**2 > if_joined * if_apart)
    return _middle_borders(unmasked)[is_deleted]


def _near_diagonals(band: Band) -> list[_NearDiagonal]:
    """The diagonals on which junctions are measured, nearest first."""
    unmasked = np.flatnonzero(band.valid)
    # More diagonals may have been read for a wide window, and they must not change the result.
    n_diagonals = min(len(band.counts), n_fit_diagonals(band.first_diagonal))
    first_step = max(2, band.first_diagonal)
    diagonals = []
    for step in range(first_step, min(first_step + _N_DIAGONALS, n_diagonals, len(unmasked))):
        rows = unmasked[:-step]
        columns = unmasked[step:]
        is_in_fit = columns - rows < n_diagonals
        distances = np.where(is_in_fit, columns - rows, step)
        observed = band.counts[distances, rows] * band.weights[rows] * band.weights[columns]
        expected = band.expected[distances]
        diagonals.append(
            _NearDiagonal(
                step, rows, columns, distances, observed * is_in_fit, expected * is_in_fit
            )
        )
    return diagonals


def _least_crossed_edges(diagonals: list[_NearDiagonal], is_break: np.ndarray) -> list[int]:
    """Of the edges at each run of bins with `is_break`, the one that contacts cross least.

    Edge k lies between the unmasked bins k and k + 1. Every run has an edge at both ends, as the
    first and the last bin have no pixels on one side, and so are never breaks.
    """
    observed, expected = np.zeros((2, len(is_break) - 1))
    for diagonal in diagonals:
        observed += _sums_across_edges(diagonal.observed, diagonal.step)
        expected += _sums_across_edges(diagonal.expected, diagonal.step)
    ratios = observed / np.where(expected > 0, expected, np.nan)
    runs, _ = label(is_break)
    return [
        bins.start - 1 + np.nanargmin(ratios[bins.start - 1 : bins.stop])
        for (bins,) in find_objects(runs)
    ]


def _sums_around_bins(pixels: np.ndarray, step: int) -> np.ndarray:
    """Sum three runs of a near diagonal around each unmasked bin b, into ``(3, n_unmasked)``.

    The runs have the pixels k with::

        left: b - 2 * step < k < b - step     jumping: b - step < k < b     right: b < k < b + step
    """
    n_bins = len(pixels) + step
    # `totals[2 * step + k]` is the sum of the pixels before k. There are none outside the region.
    totals = np.cumsum(np.pad(pixels, (2 * step + 1, 2 * step)), dtype=float)
    run_sums = totals[step - 1 :] - totals[: 1 - step]
    return np.array([run_sums[first : first + n_bins] for first in (1, step + 1, 2 * step + 1)])


def _sums_across_edges(pixels: np.ndarray, step: int) -> np.ndarray:
    """Sum the `step` pixels of a near diagonal that cross each edge, into ``(n_unmasked - 1,)``."""
    return np.convolve(pixels, np.ones(step))


def _middle_borders(unmasked: np.ndarray) -> np.ndarray:
    """The border halfway between each two neighbouring `unmasked` bins."""
    return (unmasked[:-1] + 1 + unmasked[1:]) // 2
