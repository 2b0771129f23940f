"""Rank scores of a band, and the noise that they carry."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..band import Band
from ..jit import kernel
from ..refit import absorbed_shares
from .quantiles import normal_scores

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
    first_diagonal: int  # that is tested
    nearest_diagonal: int  # that is scored


def rank_band(band: Band, depth: int | None = None) -> Scores:
    """Score each pixel of the first `depth` diagonals among those of its diagonal."""
    # With the usual two diagonals ignored, the second still helps to place calls.
    places = band.first_diagonal == 2 and band.counts[1].any()  # some sources blank it
    scored = replace(band, first_diagonal=1) if places else band
    scores = _with_noise(normal_scores(scored.nearest(depth or len(band.counts))), scored)
    return scores._replace(first_diagonal=band.first_diagonal)


def _with_noise(values: np.ndarray, band: Band) -> Scores:
    """Centre `values` in place, and estimate their noise.

    Pixels are classed by the coverage of their two bins, since a poorly covered one is noisier
    and more often zero.
    """
    scores = Scores(
        values=values,
        classes=np.full(values.shape, MAX_CLASSES, np.uint8),
        cumulants=np.zeros((len(values), MAX_CLASSES + 1, 3)),
        variances=np.zeros((len(values), MAX_CLASSES + 1)),
        valid=band.valid,
        first_diagonal=band.first_diagonal,
        nearest_diagonal=band.first_diagonal,
    )
    weights = band.weights if band.noise_weights is None else band.noise_weights
    kept = weights[band.valid]
    limits = _class_limits(kept[:-4] * kept[4:])
    _describe_diagonals(scores, np.where(band.valid, weights, 0), limits, absorbed_shares(band))
    return scores


def _class_limits(levels: np.ndarray) -> np.ndarray:
    """Limits that cut the levels into classes of equal size."""
    n_classes: int = min(MAX_CLASSES, len(levels) // BINS_PER_CLASS)
    limits = np.full(MAX_CLASSES - 1, np.inf)
    if n_classes > 1:
        # Just above a level, so that rounding cannot move the pixel that has it.
        ranks = np.arange(1, n_classes) * len(levels) // n_classes
        limits[: n_classes - 1] = np.sort(levels)[ranks] * (1 + 1e-9)
    return limits


@kernel
def _describe_diagonals(
    scores: Scores, factors: np.ndarray, limits: np.ndarray, absorbed: np.ndarray
) -> None:
    n = len(factors)
    for d in range(scores.first_diagonal, min(len(scores.values), n)):
        classes, others = scores.classes[d], factors[d:]
        for i in range(n - d):
            level, c = factors[i] * others[i], 0
            for k in range(MAX_CLASSES - 1):
                c += level > limits[k]
            classes[i] = c if level > 0 else MAX_CLASSES
        _describe_diagonal(
            scores.values[d], classes, scores.cumulants[d], scores.variances[d], absorbed[d]
        )


@kernel
def _describe_diagonal(
    values: np.ndarray,
    classes: np.ndarray,
    cumulants: np.ndarray,
    variances: np.ndarray,
    absorbed: float,
) -> None:
    """Centre a diagonal's values in each class, and estimate their noise.

    Structure varies slowly along a diagonal and noise does not, so second differences give the
    share of the variance that is noise.
    """
    sums = np.zeros((MAX_CLASSES + 1, 5))  # size, then sums of the 1st to 4th power
    for i in range(len(values)):
        sums[classes[i], 0] += 1
        sums[classes[i], 1] += values[i]
    means = sums[:, 1] / np.maximum(sums[:, 0], 1)

    roughness = before = last = 0.0
    seen = 0
    for i in range(len(values)):
        c = classes[i]
        if c == MAX_CLASSES:
            values[i] = 0
            continue
        z = values[i] - means[c]
        z = z if abs(z) > 1e-9 else 0.0  # a class of ties must not keep its rounding error
        values[i] = z
        sums[c, 2] += z * z
        sums[c, 3] += z * z * z
        sums[c, 4] += (z * z) * (z * z)
        if seen >= 2:
            roughness += (before - 2 * last + z) ** 2
        before, last, seen = last, z, seen + 1

    share, squares = 1.0, sums[:, 2].sum()
    if seen >= 10 and squares > 0:
        share = roughness / (6 * (seen - 2)) / (squares / seen)
    # The last factor allows for the error of this estimate, which tells in short regions.
    share = max(share / (1 - absorbed), MIN_NOISE_SHARE) * (1 + 4 / max(seen, 1))
    for c in range(MAX_CLASSES):
        size = max(sums[c, 0] - 1, 1.0)
        variances[c] = sums[c, 2] / size
        cumulants[c, 0] = share * variances[c]
        cumulants[c, 1] = share**1.5 * sums[c, 3] / size
        cumulants[c, 2] = share**2 * (sums[c, 4] / size - 3 * variances[c] ** 2)
