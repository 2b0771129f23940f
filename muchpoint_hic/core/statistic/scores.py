"""Rank scores of a band, and the noise that they carry.

Values are counted into a fine logarithmic grid, which is ten times as fast as sorting them. Those
in one cell tie; they differ by a few thousandths at most.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..bands.band import Band
from ..bands.coverage import absorbed_shares
from ..jit import kernel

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
    offsets: np.ndarray  # [diagonal, class]: what centring took off the scores
    valid: np.ndarray  # [bin]
    first_diagonal: int  # the nearest diagonal that is tested
    nearest_diagonal: int  # the nearest that has scores, for placing calls


def score_band(band: Band, depth: int | None = None) -> Scores:
    """Score each pixel of the first `depth` diagonals among those of its diagonal."""
    # With the usual two diagonals ignored, the second still helps to place calls.
    # Some sources set this diagonal to zero.
    places = band.first_diagonal == 2 and band.counts[1].any()
    scored = replace(band, first_diagonal=1) if places else band
    scores = _with_noise(normal_scores(scored.truncated(depth or len(band.counts))), scored)
    return scores._replace(first_diagonal=band.first_diagonal)


def _with_noise(values: np.ndarray, band: Band) -> Scores:
    """Centre `values` in place, and estimate their noise.

    Pixels are classed by the coverage of their two bins, since a poorly covered one is noisier
    and more often zero.
    """
    weights = band.weights if band.noise_weights is None else band.noise_weights
    kept, classes = weights[band.valid], np.full(values.shape, MAX_CLASSES, np.uint8)
    limits, factors = _class_limits(kept[:-4] * kept[4:]), np.where(band.valid, weights, 0)
    sums, roughness = np.zeros((len(values), MAX_CLASSES + 1, 5)), np.zeros(len(values))
    for d in band.diagonals[: max(0, len(values) - band.first_diagonal)]:
        roughness[d] = _centre(values[d], classes[d], sums[d], factors, factors[d:], limits)
    sums[:, MAX_CLASSES] = 0

    # Structure varies slowly along a diagonal and noise does not, so second differences give the
    # share of the variance that is noise.
    sizes, squares = sums[:, :, 0].sum(axis=1), sums[:, :, 2].sum(axis=1)
    shares, known = np.ones(len(values)), (sizes >= 10) & (squares > 0)
    np.divide(roughness * sizes, 6 * (sizes - 2) * squares, shares, where=known)
    shares = np.maximum(shares / (1 - absorbed_shares(band)[: len(values)]), MIN_NOISE_SHARE)
    # This allows for the error of that estimate, which tells in short regions.
    shares *= 1 + 4 / np.maximum(sizes, 1)
    cumulants = sums[:, :, 2:] / np.maximum(sums[:, :, :1] - 1, 1)
    variances, first = cumulants[:, :, 0].copy(), band.first_diagonal
    cumulants[:, :, 2] -= 3 * variances**2
    cumulants *= shares[:, None, None] ** [1, 1.5, 2]
    return Scores(
        values, classes, cumulants, variances, sums[:, :, 1].copy(), band.valid, first, first
    )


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
def _centre(
    values: np.ndarray,
    classes: np.ndarray,
    sums: np.ndarray,  # [class, (size, then sums of the 1st to 4th power)]
    factors: np.ndarray,
    others: np.ndarray,
    limits: np.ndarray,
) -> float:
    """Class a diagonal's pixels and centre each class. Returns the squared second differences."""
    for i in range(len(others)):
        level, c = factors[i] * others[i], 0
        for k in range(MAX_CLASSES - 1):
            c += level > limits[k]
        classes[i] = c if level > 0 else MAX_CLASSES
    for i in range(len(others)):
        sums[classes[i], 0] += 1
        sums[classes[i], 1] += values[i]
    for c in range(MAX_CLASSES):
        sums[c, 1] /= max(sums[c, 0], 1.0)

    roughness = before = last = 0.0
    seen = 0
    for i in range(len(others)):
        group = classes[i]
        if group != MAX_CLASSES:
            z = values[i] - sums[group, 1]
            z = z if abs(z) > 1e-9 else 0.0  # a class of ties must not keep its rounding error
            values[i] = z
            sums[group, 2] += z * z
            sums[group, 3] += z * z * z
            sums[group, 4] += (z * z) * (z * z)
            bend = before - 2 * last + z if seen >= 2 else 0.0
            roughness += bend * bend
            before, last, seen = last, z, seen + 1
    return roughness


_STEPS = 1 << 16  # of the table of normal quantiles
_CELL_BITS = 12
_LARGEST = np.iinfo(np.int64).max


def normal_scores(band: Band) -> np.ndarray:
    """The normal quantile of each balanced pixel's midrank in its diagonal; zero if missing."""
    scores, ratios = np.zeros(band.counts.shape, np.float32), np.empty(band.n_bins)
    cells, sizes = np.empty(band.n_bins, np.uint16), np.empty(2 + (1 << _CELL_BITS), np.int32)
    keys = ratios.view(np.int64)  # a positive float's bits grow about as its logarithm does
    of_cell = np.zeros(len(sizes), np.float32)
    for d in band.diagonals:
        _fill_ratios(ratios, band.counts[d], band.weights_or_zero, d)
        sizes[:] = 0
        _grid_scores(scores[d], cells, sizes, of_cell, keys, _quantiles())
    return scores


@cache
def _quantiles() -> np.ndarray:
    return ndtri((np.arange(_STEPS) + 0.5) / _STEPS).astype(np.float32)


@kernel
def _fill_ratios(out: np.ndarray, counts: np.ndarray, factors: np.ndarray, d: int) -> None:
    """Balanced values over their mean, shifted so that only missing ones are negative."""
    others, total, size, least = factors[d:], 0.0, 0, 0.0
    for i in range(len(others)):
        out[i] = counts[i] * (factors[i] * others[i])
        total += out[i]
        size += factors[i] * others[i] > 0
        least = out[i] if out[i] < least else least
    total -= size * least
    scale = size / total if total > 0 else 0.0
    for i in range(len(others)):
        out[i] = abs(out[i] - least) * scale if factors[i] * others[i] > 0 else -1.0
    for i in range(len(others), len(out)):
        out[i] = -1.0


@kernel
def _grid_scores(
    scores: np.ndarray,
    cells: np.ndarray,
    sizes: np.ndarray,
    of_cell: np.ndarray,
    keys: np.ndarray,
    quantiles: np.ndarray,
) -> None:
    low, high = _LARGEST, 0
    for i in range(len(keys)):
        low, high = min(low, keys[i] if keys[i] > 0 else _LARGEST), max(high, keys[i])
    shift = 24  # Smaller values are rounding errors.
    while (high - low) >> shift >> _CELL_BITS > 0:
        shift += 1
    for i in range(len(keys)):  # 0 for missing, 1 for zero
        cells[i] = 2 + ((keys[i] - low) >> shift) if keys[i] > 0 else keys[i] == 0
    for i in range(len(cells)):
        sizes[cells[i]] += 1

    below, scale = 0, len(quantiles) / (len(keys) - sizes[0])
    for cell in range(1, len(sizes)):
        if sizes[cell]:
            of_cell[cell] = quantiles[np.uint64((below + sizes[cell] / 2) * scale)]
            below += sizes[cell]
    for i in range(len(cells)):
        scores[i] = of_cell[cells[i]]
