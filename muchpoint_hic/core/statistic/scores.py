"""The normal scores of a band's pixels, and the noise that they carry.

`normal_scores` replaces each balanced pixel by the normal quantile of its rank in its diagonal.
That removes the decay, and keeps a few bright pixels from deciding a test. `score_band` then
centres those scores and estimates the cumulants of their noise, from which every statistic gets its
null distribution.

Ranks are not found by sorting. Values are counted into the cells of a fine logarithmic grid, which
is ten times as fast. Values in one cell tie. They differ by at most 0.4%, unless the diagonal's
positive values span more than a factor of 65,000.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..bands.band import Band
from ..bands.coverage import absorbed_noise_shares
from ..jit import kernel

# A diagonal's pixels fall into at most this many classes by coverage.
MAX_CLASSES = 8
# Missing pixels stand in one more class, which has no noise, so that they drop out of every sum.
MISSING_CLASS = MAX_CLASSES
# A region gets one class for about this many unmasked bins.
BINS_PER_CLASS = 64
# However smooth a map is, this share of the scores' variance counts as noise. Otherwise ever
# fainter ripples would become boundaries as sequencing deepens.
MIN_NOISE_SHARE = 0.4
# On a diagonal with fewer pixels than this, all of the variance counts as noise.
_MIN_PIXELS_FOR_NOISE_SHARE = 10
# The noise share from n pixels is raised by this over n. That allows for the error of the estimate,
# which matters in short regions.
_NOISE_SHARE_MARGIN = 4
# The limits between classes are quantiles over a sample of pixels: those whose two bins lie this
# many unmasked bins apart.
_CLASS_LIMIT_LAG = 4
# Between numbers of about one, a difference of this size is a rounding error.
_ROUNDING_ERROR = 1e-9

# The table of normal quantiles has this many entries.
_N_QUANTILES = 1 << 16
# The grid has 2 ** _GRID_BITS cells for positive values.
_GRID_BITS = 12
# Those come after cell 0, which holds the missing pixels, and cell 1, which holds the zeros.
_FIRST_POSITIVE_CELL = 2
# At least this many low bits of a value are dropped, as they hold only rounding errors.
_MIN_DROPPED_BITS = 24
# No float's bits, read as an integer, are larger than this.
_MAX_INT64 = np.iinfo(np.int64).max


class Scores(NamedTuple):
    """A band's centred normal scores, and their noise.

    The pixels of one diagonal and class are taken to share one distribution of noise. The axis of
    the classes has the length ``n_classes = MAX_CLASSES + 1``, and is zero at `MISSING_CLASS`.

    Attributes
    ----------
    values : ndarray of shape (n_diagonals, n_bins)
        The score of pixel (i, i + d) at ``[d, i]``, less the mean of its class. It is zero for a
        missing pixel.
    classes : ndarray of shape (n_diagonals, n_bins)
        Each pixel's class. Class 0 has the best coverage, and missing pixels have `MISSING_CLASS`.
    cumulants : ndarray of shape (n_diagonals, n_classes, 3)
        The 2nd, 3rd and 4th cumulant of a score's noise.
    class_means : ndarray of shape (n_diagonals, n_classes)
        The mean that was taken off each class's scores.
    valid : ndarray of shape (n_bins,)
        Whether each bin is unmasked.
    first_diagonal : int
        The nearest diagonal that is tested.
    first_scored_diagonal : int
        The nearest diagonal that has scores. If it is not tested, it serves only to place calls.
    """

    values: np.ndarray
    classes: np.ndarray
    cumulants: np.ndarray
    class_means: np.ndarray
    valid: np.ndarray
    first_diagonal: int
    first_scored_diagonal: int


def score_band(band: Band, n_diagonals: int | None = None) -> Scores:
    """Score the first `n_diagonals` of a band, by default all, and estimate the scores' noise.

    A poorly covered pixel is noisier and more often zero, so each diagonal's pixels are classed by
    the coverage of their two bins, and each class is centred. For a class of n centred scores z,
    let ``m_k = sum(z ** k) / (n - 1)``. With s the share of the diagonal's variance that is noise,
    which `_estimate_noise_shares` gives, the 2nd, 3rd and 4th cumulant of the noise are::

        s * m_2,    s ** 1.5 * m_3,    s ** 2 * (m_4 - 3 * m_2 ** 2)
    """
    first_tested_diagonal = band.first_diagonal
    # With the usual two diagonals ignored, diagonal 1 still helps to place calls, unless the source
    # has set it to zero.
    if band.first_diagonal == 2 and band.counts[1].any():
        band = replace(band, first_diagonal=1)
    values = normal_scores(band.truncated(n_diagonals or len(band.counts)))

    classes, class_summaries, roughness = _classify_and_centre(values, band)
    # Each of these has the shape (n_diagonals, n_classes).
    class_sizes, class_means, sum_z2, sum_z3, sum_z4 = np.moveaxis(class_summaries, 2, 0)
    noise_shares = _estimate_noise_shares(
        roughness,
        n_pixels=class_sizes.sum(axis=1),
        sum_squares=sum_z2.sum(axis=1),
        absorbed_shares=absorbed_noise_shares(band)[: len(values)],
    )

    m2, m3, m4 = np.array([sum_z2, sum_z3, sum_z4]) / np.maximum(class_sizes - 1, 1)
    cumulants = np.stack([m2, m3, m4 - 3 * m2**2], axis=2)
    cumulants *= noise_shares[:, None, None] ** [1, 1.5, 2]
    return Scores(
        values=values,
        classes=classes,
        cumulants=cumulants,
        class_means=class_means.copy(),
        valid=band.valid,
        first_diagonal=first_tested_diagonal,
        first_scored_diagonal=band.first_diagonal,
    )


def normal_scores(band: Band) -> np.ndarray:
    """Return each balanced pixel's normal score, in the shape ``(n_diagonals, n_bins)``.

    Among the n pixels of a diagonal that are not missing, a pixel's score is the standard normal
    quantile of ``(midrank - 1/2) / n``. Missing pixels score zero.
    """
    scores = np.zeros(band.counts.shape, np.float32)
    # All diagonals share these buffers.
    relative_values = np.empty(band.n_bins)
    cells = np.empty(band.n_bins, np.uint16)
    cell_sizes = np.empty(_FIRST_POSITIVE_CELL + (1 << _GRID_BITS), np.int32)
    cell_scores = np.zeros(len(cell_sizes), np.float32)
    # Read as an integer, the bits of a positive float grow about as its logarithm does.
    value_bits = relative_values.view(np.int64)
    for d in band.diagonals:
        _fill_relative_values(relative_values, band.counts[d], band.weights_or_zero, d)
        cell_sizes[:] = 0
        _score_on_grid(scores[d], cells, cell_sizes, cell_scores, value_bits, _normal_quantiles())
    return scores


@kernel
def _fill_relative_values(
    values: np.ndarray, counts: np.ndarray, weights: np.ndarray, d: int
) -> None:
    """Write diagonal d's balanced values over their mean into `values`, and -1 where missing.

    If some values are negative, all are first shifted so that the lowest is zero. Then only missing
    pixels are negative. All three arrays have the shape ``(n_bins,)``.
    """
    column_weights = weights[d:]
    total = 0.0
    n_pixels = 0
    lowest = 0.0
    for i in range(len(column_weights)):
        values[i] = counts[i] * (weights[i] * column_weights[i])
        total += values[i]
        n_pixels += weights[i] * column_weights[i] > 0
        lowest = values[i] if values[i] < lowest else lowest
    total -= n_pixels * lowest
    inverse_mean = n_pixels / total if total > 0 else 0.0
    for i in range(len(column_weights)):
        is_present = weights[i] * column_weights[i] > 0
        # Without abs, the sign bit of a negative zero would mark its pixel as missing.
        values[i] = abs(values[i] - lowest) * inverse_mean if is_present else -1.0
    for i in range(len(column_weights), len(values)):
        values[i] = -1.0


@cache
def _normal_quantiles() -> np.ndarray:
    """Return the normal quantiles at the middles of `_N_QUANTILES` equal steps of probability."""
    return ndtri((np.arange(_N_QUANTILES) + 0.5) / _N_QUANTILES).astype(np.float32)


@kernel
def _score_on_grid(
    scores: np.ndarray,
    cells: np.ndarray,
    cell_sizes: np.ndarray,
    cell_scores: np.ndarray,
    value_bits: np.ndarray,
    quantiles: np.ndarray,
) -> None:
    """Write one diagonal's normal scores into `scores`, by counting its values into a grid.

    `value_bits` holds the values' bits as integers, which are negative for missing pixels. `cells`
    has an entry for each pixel, and `cell_sizes` and `cell_scores` have one for each cell. These
    three are buffers, of which `cell_sizes` and ``cell_scores[0]`` must be zero.
    """
    # Drop low bits until the range of the positive values fits into the grid.
    lowest = _MAX_INT64
    highest = 0
    for i in range(len(value_bits)):
        lowest = min(lowest, value_bits[i] if value_bits[i] > 0 else _MAX_INT64)
        highest = max(highest, value_bits[i])
    n_dropped_bits = _MIN_DROPPED_BITS
    while (highest - lowest) >> (n_dropped_bits + _GRID_BITS) > 0:
        n_dropped_bits += 1

    # Count the pixels of each cell.
    for i in range(len(value_bits)):
        if value_bits[i] > 0:
            cells[i] = _FIRST_POSITIVE_CELL + ((value_bits[i] - lowest) >> n_dropped_bits)
        else:
            cells[i] = 1 if value_bits[i] == 0 else 0
    for i in range(len(cells)):
        cell_sizes[cells[i]] += 1

    # The pixels of a cell tie, so all get the quantile of the middle of their ranks.
    n_missing = cell_sizes[0]
    quantiles_per_rank = len(quantiles) / (len(value_bits) - n_missing)
    n_lower = 0
    for cell in range(1, len(cell_sizes)):
        if cell_sizes[cell]:
            middle = n_lower + cell_sizes[cell] / 2
            cell_scores[cell] = quantiles[np.uint64(middle * quantiles_per_rank)]
            n_lower += cell_sizes[cell]
    for i in range(len(cells)):
        scores[i] = cell_scores[cells[i]]


def _classify_and_centre(
    values: np.ndarray, band: Band
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Class each diagonal's pixels by coverage, and centre each class's `values` in place.

    Returns
    -------
    classes : ndarray of shape (n_diagonals, n_bins)
        Each pixel's class.
    class_summaries : ndarray of shape (n_diagonals, n_classes, 5)
        Index 0 is the number of pixels, and index 1 is the mean that was taken off. Indices 2, 3
        and 4 are the sums of the centred scores to those powers.
    roughness : ndarray of shape (n_diagonals,)
        The sum of the squared second differences of the centred scores along each diagonal.
    """
    n_diagonals = len(values)
    limits = _class_limits(band.weights_for_noise[band.valid])
    weights = np.where(band.valid, band.weights_for_noise, 0)
    classes = np.full(values.shape, MISSING_CLASS, np.uint8)
    class_summaries = np.zeros((n_diagonals, MAX_CLASSES + 1, 5))
    roughness = np.zeros(n_diagonals)
    for d in range(band.first_diagonal, min(n_diagonals, band.n_bins)):
        roughness[d] = _classify_and_centre_diagonal(
            values[d], classes[d], class_summaries[d], weights, weights[d:], limits
        )
    class_summaries[:, MISSING_CLASS] = 0
    return classes, class_summaries, roughness


def _class_limits(unmasked_weights: np.ndarray) -> np.ndarray:
    """Return limits on the product of a pixel's two weights that give classes of about equal size.

    All diagonals share the limits. There are ``MAX_CLASSES - 1``, and those not needed are
    infinite.
    """
    pixel_weights = unmasked_weights[:-_CLASS_LIMIT_LAG] * unmasked_weights[_CLASS_LIMIT_LAG:]
    n_classes: int = min(MAX_CLASSES, len(pixel_weights) // BINS_PER_CLASS)
    limits = np.full(MAX_CLASSES - 1, np.inf)
    if n_classes > 1:
        ranks = np.arange(1, n_classes) * len(pixel_weights) // n_classes
        # A limit lies just above a pixel's weight, so that rounding cannot change its class.
        limits[: n_classes - 1] = np.sort(pixel_weights)[ranks] * (1 + _ROUNDING_ERROR)
    return limits


@kernel
def _classify_and_centre_diagonal(
    values: np.ndarray,
    classes: np.ndarray,
    class_summaries: np.ndarray,
    row_weights: np.ndarray,
    column_weights: np.ndarray,
    limits: np.ndarray,
) -> float:
    """Do the work of `_classify_and_centre` on one diagonal, and return its roughness."""
    for i in range(len(column_weights)):
        pixel_weight = row_weights[i] * column_weights[i]
        n_limits_below = 0
        for k in range(MAX_CLASSES - 1):
            n_limits_below += pixel_weight > limits[k]
        classes[i] = n_limits_below if pixel_weight > 0 else MISSING_CLASS

    for i in range(len(column_weights)):
        class_summaries[classes[i], 0] += 1
        class_summaries[classes[i], 1] += values[i]
    for k in range(MAX_CLASSES):
        class_summaries[k, 1] /= max(class_summaries[k, 0], 1.0)

    # Second differences skip the missing pixels, so the two scores before are carried along.
    roughness = 0.0
    second_last = 0.0
    last = 0.0
    n_seen = 0
    for i in range(len(column_weights)):
        pixel_class = classes[i]
        if pixel_class != MISSING_CLASS:
            score = values[i] - class_summaries[pixel_class, 1]
            # A class in which all pixels tie must not keep the rounding error of its mean.
            score = score if abs(score) > _ROUNDING_ERROR else 0.0
            values[i] = score
            square = score * score
            class_summaries[pixel_class, 2] += square
            class_summaries[pixel_class, 3] += square * score
            class_summaries[pixel_class, 4] += square * square
            second_difference = second_last - 2 * last + score if n_seen >= 2 else 0.0
            roughness += second_difference * second_difference
            second_last = last
            last = score
            n_seen += 1
    return roughness


def _estimate_noise_shares(
    roughness: np.ndarray,
    n_pixels: np.ndarray,
    sum_squares: np.ndarray,
    absorbed_shares: np.ndarray,
) -> np.ndarray:
    """Return the share of each diagonal's variance that is noise.

    Structure varies slowly along a diagonal and noise does not, so second differences hold little
    but noise. Each of the n - 2 second differences of n pixels has 1 + 4 + 1 = 6 times the noise's
    variance, and `roughness` is the sum of their squares. The noise that the coverage fit absorbed
    is then put back::

        measured = (roughness / (6 * (n - 2))) / (sum_squares / n)
        share    = max(measured / (1 - absorbed), MIN_NOISE_SHARE) * (1 + _NOISE_SHARE_MARGIN / n)

    The share can exceed one. All arrays have the shape ``(n_diagonals,)``.
    """
    is_measurable = (n_pixels >= _MIN_PIXELS_FOR_NOISE_SHARE) & (sum_squares > 0)
    measured = np.divide(
        roughness * n_pixels,
        6 * (n_pixels - 2) * sum_squares,
        out=np.ones(len(roughness)),
        where=is_measurable,
    )
    shares = np.maximum(measured / (1 - absorbed_shares), MIN_NOISE_SHARE)
    return shares * (1 + _NOISE_SHARE_MARGIN / np.maximum(n_pixels, 1))
