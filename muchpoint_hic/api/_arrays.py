"""Checks of the matrices and breaks that the array functions take."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..core.paper.rank_statistic import bytes_needed

DEFAULT_MEMORY_GB = 4.0
_TILE = 256


class Matrix(NamedTuple):
    values: np.ndarray  # without the masked rows and columns
    kept: np.ndarray  # the index of each of its rows in the user's matrix
    size: int

    def inner_breaks(self, breaks: Any) -> np.ndarray:
        inner = np.searchsorted(self.kept, checked_breaks(breaks, self.size))
        if (np.diff(np.r_[0, inner, len(self.kept)]) == 0).any():
            raise ValueError(
                "These breaks leave a segment of masked bins only. Drop one of its breaks."
            )
        return inner


def matrix_size(matrix: Any) -> int:
    try:
        shape = np.shape(matrix)
    except ValueError as error:
        raise ValueError("The matrix must be square, but its rows differ in length.") from error
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(
            f"The matrix must be square, but its shape is {shape}. For a cooler, use "
            "block_boundaries."
        )
    return int(shape[0])


def checked_matrix(matrix: Any) -> Matrix:
    size = matrix_size(matrix)
    values = _as_floats(matrix)
    kept = np.arange(size)
    if np.isnan(values).any():
        missing = np.isnan(values)
        kept = np.flatnonzero(~(missing.all(axis=0) & missing.all(axis=1)))
        values = values[np.ix_(kept, kept)]
    if not np.isfinite(values).all():
        i, j = np.argwhere(~np.isfinite(values))[0]
        what = "NaN outside wholly masked rows" if np.isnan(values[i, j]) else "an infinite value"
        raise ValueError(
            f"The matrix holds {what}, at [{kept[i]}, {kept[j]}]. Fill it in, or set that bin's "
            "whole row and column to NaN."
        )
    if len(kept) < 2:
        raise ValueError(f"The matrix has {len(kept)} unmasked rows. It needs at least 2.")
    _check_symmetry(values, kept)
    return Matrix(values, kept, size)


def checked_breaks(breaks: Any, size: int) -> np.ndarray:
    array = np.atleast_1d(breaks)
    if array.ndim > 1 or array.dtype.kind not in "iuf" or (array != np.rint(array)).any():
        raise ValueError(f"breaks must be a whole number or a list of them, not {breaks!r}.")
    if ((array < 1) | (array >= size)).any():
        raise ValueError(
            f"A break k separates columns [:k] from [k:], so breaks must lie between 1 and "
            f"{size - 1}, unlike {array.tolist()}."
        )
    array = array.astype(np.int64)
    if (np.diff(array) <= 0).any():
        raise ValueError(
            f"breaks must be strictly increasing, unlike {array.tolist()}. Sort them and "
            "drop repeats."
        )
    return array


def check_memory(what: str, n: int, max_breaks: int, max_memory_gb: float, copies: int = 1) -> None:
    needed = copies * bytes_needed(n, min(n, max_breaks)) / 1e9
    if not needed <= max_memory_gb:
        raise ValueError(
            f"{what} has {n:,} bins, for which the exact method needs about {needed:.3g} GB of "
            f"memory: more than max_memory_gb={max_memory_gb}. Raise that limit, or use a coarser "
            "resolution, chromosome arms, or `boundaries`, which reads only a band."
        )


def _as_floats(matrix: Any) -> np.ndarray:
    if sparse.issparse(matrix):
        matrix = matrix.toarray()
    if np.iscomplexobj(matrix):
        raise ValueError("The matrix holds complex numbers, which have no ranks. Give real ones.")
    try:
        if isinstance(matrix, pd.DataFrame):
            matrix = matrix.to_numpy(np.float64, na_value=np.nan)
        if np.ma.isMaskedArray(matrix):
            matrix = np.ma.filled(matrix.astype(np.float64), np.nan)
        return np.asarray(matrix, np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"The matrix must hold numbers only: {error}. Drop any labels.") from error


def _check_symmetry(values: np.ndarray, kept: np.ndarray) -> None:
    """In tiles: a whole transpose would cost a copy and miss the cache."""
    for low in range(0, len(values), _TILE):
        for high in range(low, len(values), _TILE):
            upper = values[low : low + _TILE, high : high + _TILE]
            lower = values[high : high + _TILE, low : low + _TILE].T
            if np.array_equal(upper, lower):
                continue
            # Single precision may have rounded them, and a small entry may be a difference.
            unequal = ~np.isclose(upper, lower, rtol=1e-5, atol=1e-6 * np.median(np.abs(upper)))
            if unequal.any():
                i, j = np.argwhere(unequal)[0] + (low, high)
                raise ValueError(
                    f"The matrix is not symmetric: [{kept[i]}, {kept[j]}] is {values[i, j]:.7g} "
                    f"but [{kept[j]}, {kept[i]}] is {values[j, i]:.7g}. If it holds one triangle, "
                    "mirror that; otherwise average it with its transpose."
                )
