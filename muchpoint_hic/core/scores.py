"""Rank scores of a band, and the noise that they carry."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .band import Band
from .jit import kernel
from .ranks import centred_ranks

MAX_CLASSES = 8
BINS_PER_CLASS = 64
# However smooth a map is, this share of the scores' variance counts as noise. Otherwise ever
# fainter ripples become boundaries as sequencing deepens.
MIN_NOISE_SHARE = 0.4


class Scores(NamedTuple):
    """Laid out like `Band`. Missing pixels score zero and stand in class `MAX_CLASSES`."""

    values: np.ndarray  # [diagonal, row]
    classes: np.ndarray  # [diagonal, row]: pixels of a diagonal and class share their noise
    cumulants: np.ndarray  # [diagonal, class]: 2nd, 3rd and 4th cumulant of the noise
    variances: np.ndarray  # [diagonal, class]: of the scores, signal included
    valid: np.ndarray  # [bin]
    first_diagonal: int


def normal_scores(values: np.ndarray) -> np.ndarray:
    """The standard normal quantiles of the values' midranks."""
    return ndtri(0.5 + centred_ranks(values[None])[0] / len(values))


def empty_scores(band: Band) -> Scores:
    depth = len(band.counts)
    return Scores(
        values=np.zeros(band.counts.shape, np.float32),
        classes=np.full(band.counts.shape, MAX_CLASSES, np.uint8),
        cumulants=np.zeros((depth, MAX_CLASSES + 1, 3)),
        variances=np.zeros((depth, MAX_CLASSES + 1)),
        valid=band.valid,
        first_diagonal=band.first_diagonal,
    )


def rank_band(
    band: Band, scores: Scores | None = None, start: int = 0, stop: int | None = None
) -> Scores:
    """Score each pixel among those of its diagonal; given `scores`, add diagonals `start:stop`."""
    return score_band(
        band, lambda d, rows: normal_scores(band.balanced[d, rows]), scores, start, stop
    )


def score_band(
    band: Band,
    values_of: Callable[[int, np.ndarray], np.ndarray],
    scores: Scores | None = None,
    start: int = 0,
    stop: int | None = None,
) -> Scores:
    """Take ``values_of(diagonal, rows)`` as scores, and estimate their noise.

    Pixels are classed by the coverage of their two bins, since a poorly covered one is noisier
    and more often zero.
    """
    scores = empty_scores(band) if scores is None else scores
    kept = band.weights[band.valid]
    limits = _class_limits(kept[:-4] * kept[4:])
    for d in range(len(band.counts))[max(start, band.first_diagonal) : stop]:
        rows = band.present(d)
        if len(rows):
            levels = band.weights[rows] * band.weights[rows + d]
            _fill_diagonal(scores, d, rows, values_of(d, rows), levels, limits)
    return scores


def _class_limits(levels: np.ndarray) -> np.ndarray:
    """Limits that cut the levels into classes of equal size."""
    n_classes = min(MAX_CLASSES, len(levels) // BINS_PER_CLASS)
    if n_classes < 2:
        return np.empty(0)
    return np.sort(levels)[np.arange(1, n_classes) * len(levels) // n_classes]


@kernel
def _fill_diagonal(
    scores: Scores,
    d: int,
    rows: np.ndarray,
    values: np.ndarray,
    levels: np.ndarray,
    limits: np.ndarray,
) -> None:
    """Centre a diagonal's values in each class of `levels`, and estimate their noise.

    Structure varies slowly along a diagonal and noise does not, so second differences give the
    share of the variance that is noise.
    """
    classes = scores.classes[d]
    sums = np.zeros((MAX_CLASSES, 5))  # size, then sums of the 1st to 4th power
    for k in range(len(rows)):
        c = 0
        for limit in limits:
            c += levels[k] > limit
        classes[rows[k]] = c
        sums[c, 0] += 1
        sums[c, 1] += values[k]

    squares = roughness = before = last = 0.0
    for k in range(len(rows)):
        c = classes[rows[k]]
        z = values[k] - sums[c, 1] / sums[c, 0]
        z = z if abs(z) > 1e-9 else 0.0  # a class of ties must not keep its rounding error
        scores.values[d, rows[k]] = z
        sums[c, 2] += z * z
        sums[c, 3] += z * z * z
        sums[c, 4] += z * z * z * z
        squares += z * z
        if k >= 2:
            roughness += (before - 2 * last + z) ** 2
        before, last = last, z

    share = 1.0
    if len(rows) >= 10 and squares > 0:
        share = roughness / (6 * (len(rows) - 2)) / (squares / len(rows))
    # The last factor allows for the error of this estimate, which tells in short regions.
    share = max(share, MIN_NOISE_SHARE) * (1 + 4 / len(rows))
    for c in range(MAX_CLASSES):
        size = max(sums[c, 0] - 1, 1.0)
        variance = sums[c, 2] / size
        scores.variances[d, c] = variance
        scores.cumulants[d, c, 0] = share * variance
        scores.cumulants[d, c, 1] = share**1.5 * sums[c, 3] / size
        scores.cumulants[d, c, 2] = share**2 * (sums[c, 4] / size - 3 * variance**2)
