"""Midranks, shared by the banded and the whole-matrix method."""

import numpy as np

from .jit import kernel

_SORT_BLOCK = 1 << 17  # values sorted at once: their order then stays in the cache


def centred_ranks(rows: np.ndarray) -> np.ndarray:
    """Midranks within each row of a 2-D array without NaN, less their mean."""
    ranks = np.empty(rows.shape)
    step = max(1, _SORT_BLOCK // max(1, rows.shape[1]))
    for first in range(0, len(rows), step):
        block = np.ascontiguousarray(rows[first : first + step], dtype=np.float64)
        _fill_midranks(block, np.argsort(block, axis=1), ranks[first : first + step])
    return ranks


def doubled_ranks(rows: np.ndarray) -> np.ndarray:
    """Twice the centred ranks, which are whole numbers and fit a quarter of the memory."""
    doubled = np.empty(rows.shape, np.min_scalar_type(-rows.shape[1]))
    step = max(1, _SORT_BLOCK // rows.shape[1])
    for first in range(0, len(rows), step):
        doubled[first : first + step] = 2 * centred_ranks(rows[first : first + step])
    return doubled


@kernel
def _fill_midranks(rows: np.ndarray, order: np.ndarray, ranks: np.ndarray) -> None:
    size = rows.shape[1]
    for i in range(rows.shape[0]):
        values, places, row = rows[i], order[i].view(np.uint64), ranks[i]
        first = 0  # of the run of equal values
        for k in range(size):
            row[places[k]] = k - (size - 1) / 2
            if k + 1 == size or values[places[k + 1]] != values[places[k]]:
                if k > first:
                    for tied in range(first, k + 1):
                        row[places[tied]] = (first + k + 1 - size) / 2
                first = k + 1
