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


@kernel
def _fill_midranks(rows: np.ndarray, order: np.ndarray, ranks: np.ndarray) -> None:
    size = rows.shape[1]
    for i in range(rows.shape[0]):
        first = 0
        while first < size:
            stop = first + 1
            while stop < size and rows[i, order[i, stop]] == rows[i, order[i, first]]:
                stop += 1
            for k in range(first, stop):
                ranks[i, order[i, k]] = (first + stop - size) / 2
            first = stop
