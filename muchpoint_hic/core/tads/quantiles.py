"""Ranks along diagonals, as normal scores.

Values are counted into a fine logarithmic grid, which is ten times as fast as sorting them. Those
in one cell tie; they differ by a few thousandths at most.
"""

from functools import cache

import numpy as np
from scipy.special import ndtri

from ..band import Band
from ..jit import kernel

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
        _fill_ratios(ratios, band.counts[d], band.factors, d)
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
