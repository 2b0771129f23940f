"""Checks of the input to the paper's method: the matrix, the breaks and the memory that it needs.

A user's matrix may have masked bins, whose whole row and column are NaN. The core works without
those, while the user's breaks count them. `CheckedMatrix` holds what is needed to convert between
the two numberings.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..core.paper.rank_statistic import bytes_needed

# This default of `max_memory_gb` lets `segment` take about 12,000 bins.
DEFAULT_MAX_MEMORY_GB = 4.0
# Symmetry is checked in square tiles this many bins wide. Comparing the whole matrix with its
# transpose would cost a copy, and miss the processor's cache.
_TILE_BINS = 256
# An entry may differ from its mirror image by this share, as single precision may have rounded it.
_RELATIVE_TOLERANCE = 1e-5
# It may differ by this share of its tile's median magnitude on top of that, because a small entry
# may be the difference of two rounded large ones.
_TOLERANCE_OF_MEDIAN = 1e-6


class CheckedMatrix(NamedTuple):
    """A user's matrix that is known to be square, symmetric and finite outside its masked bins.

    Attributes
    ----------
    values : ndarray of shape (n_unmasked, n_unmasked)
        The matrix as floats, without its masked rows and columns.
    unmasked_bins : ndarray of shape (n_unmasked,)
        The number that each row of `values` has in the user's matrix.
    n_bins : int
        The size of the user's matrix, masked bins included.
    """

    values: np.ndarray
    unmasked_bins: np.ndarray
    n_bins: int

    def to_unmasked_breaks(self, breaks: Any) -> np.ndarray:
        """Check a user's breaks, and return them as breaks between the columns of `values`."""
        unmasked_breaks = np.searchsorted(self.unmasked_bins, checked_breaks(breaks, self.n_bins))
        segment_lengths = np.diff(np.r_[0, unmasked_breaks, len(self.unmasked_bins)])
        if (segment_lengths == 0).any():
            raise ValueError(
                "These breaks leave a segment of masked bins only. Drop one of its breaks."
            )
        return unmasked_breaks


def checked_matrix(matrix: Any) -> CheckedMatrix:
    """Convert a user's matrix to floats, drop its masked bins, and raise if it cannot be used."""
    n_bins = checked_size(matrix)
    values = _as_floats(matrix)
    unmasked_bins = np.arange(n_bins)
    if np.isnan(values).any():
        is_nan = np.isnan(values)
        is_masked = is_nan.all(axis=0) & is_nan.all(axis=1)
        unmasked_bins = np.flatnonzero(~is_masked)
        values = values[np.ix_(unmasked_bins, unmasked_bins)]

    _check_finite(values, unmasked_bins)
    if len(unmasked_bins) < 2:
        raise ValueError(f"The matrix has {len(unmasked_bins)} unmasked rows. It needs at least 2.")
    _check_symmetry(values, unmasked_bins)
    return CheckedMatrix(values, unmasked_bins, n_bins)


def checked_size(matrix: Any) -> int:
    """Return the number of rows of a square matrix. A sparse one is not made dense for this."""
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


def checked_breaks(breaks: Any, n_bins: int) -> np.ndarray:
    """Return one break or several as an array, if they are increasing and lie inside the matrix."""
    borders = np.atleast_1d(breaks)
    if borders.ndim > 1 or borders.dtype.kind not in "iuf" or (borders != np.rint(borders)).any():
        raise ValueError(f"breaks must be a whole number or a list of them, not {breaks!r}.")
    if ((borders < 1) | (borders >= n_bins)).any():
        raise ValueError(
            f"A break k separates columns [:k] from [k:], so breaks must lie between 1 and "
            f"{n_bins - 1}, unlike {borders.tolist()}."
        )
    borders = borders.astype(np.int64)
    if (np.diff(borders) <= 0).any():
        raise ValueError(
            f"breaks must be strictly increasing, unlike {borders.tolist()}. Sort them and "
            "drop repeats."
        )
    return borders


def check_memory(
    subject: str, n_bins: int, max_breaks: int, max_memory_gb: float, n_copies: int = 1
) -> None:
    """Raise if `n_copies` times the memory for segmenting `n_bins` bins is more than is allowed.

    The error's message starts with `subject`, such as "The matrix".
    """
    if isinstance(max_memory_gb, str):
        raise ValueError(f"max_memory_gb must be a number of GB, not {max_memory_gb!r}.")
    needed_gb = n_copies * bytes_needed(n_bins, min(n_bins, max_breaks)) / 1e9
    # The comparison is negated so that a limit of NaN is refused too.
    if not needed_gb <= max_memory_gb:
        raise ValueError(
            f"{subject} has {n_bins:,} bins, for which the exact method needs about "
            f"{needed_gb:.3g} GB of memory: more than max_memory_gb={max_memory_gb}. Raise that "
            "limit, or use a coarser resolution, chromosome arms, or `boundaries`, which reads "
            "only a band."
        )


def _as_floats(matrix: Any) -> np.ndarray:
    """Return a matrix of any accepted type as a dense array of floats, with NaN where missing."""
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


def _check_finite(values: np.ndarray, unmasked_bins: np.ndarray) -> None:
    """Raise at the first entry that is not finite, and name its place in the user's matrix."""
    if np.isfinite(values).all():
        return
    i, j = np.argwhere(~np.isfinite(values))[0]
    problem = "NaN outside wholly masked rows" if np.isnan(values[i, j]) else "an infinite value"
    raise ValueError(
        f"The matrix holds {problem}, at [{unmasked_bins[i]}, {unmasked_bins[j]}]. Fill it in, or "
        "set that bin's whole row and column to NaN."
    )


def _check_symmetry(values: np.ndarray, unmasked_bins: np.ndarray) -> None:
    """Raise if an entry differs from its mirror image by more than rounding can explain."""
    for first_row in range(0, len(values), _TILE_BINS):
        rows = slice(first_row, first_row + _TILE_BINS)
        for first_column in range(first_row, len(values), _TILE_BINS):
            columns = slice(first_column, first_column + _TILE_BINS)
            tile = values[rows, columns]
            mirror_image = values[columns, rows].T
            if np.array_equal(tile, mirror_image):
                continue

            absolute_tolerance = _TOLERANCE_OF_MEDIAN * np.median(np.abs(tile))
            is_close = np.isclose(
                tile, mirror_image, rtol=_RELATIVE_TOLERANCE, atol=absolute_tolerance
            )
            if not is_close.all():
                i, j = np.argwhere(~is_close)[0] + (first_row, first_column)
                bin_i, bin_j = unmasked_bins[[i, j]]
                raise ValueError(
                    f"The matrix is not symmetric: [{bin_i}, {bin_j}] is {values[i, j]:.7g} "
                    f"but [{bin_j}, {bin_i}] is {values[j, i]:.7g}. If it holds one triangle, "
                    "mirror that; otherwise average it with its transpose."
                )
