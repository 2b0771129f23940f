"""Read the diagonals of a region that lie next to the main one."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import h5py
import numpy as np

from ..core.jit import kernel
from .chunks import Column
from .locate import reading
from .source import Source

EMPTY_REACH = 100  # without weights, a bin with no contact on this many diagonals is masked
_BATCH = 1 << 18  # pixels held at once


class Rows(NamedTuple):
    """Raw values as [diagonal, row] from bin `first` on, wherever their other bin lies."""

    first: int
    counts: np.ndarray


def read_diagonals(
    source: Source, first: int, stop: int, depth: int, known: Sequence[Rows] = ()
) -> tuple[np.ndarray, np.ndarray]:
    """Raw values as [diagonal, row] for `depth` diagonals, and the bins' weights.

    Rows that are `known` from an earlier call are not read again.
    """
    with reading(source.path) as file:
        group = file[source.group]
        weights = source.weights(group, first, stop)
        needed = depth if source.weight_name else max(depth, EMPTY_REACH)
        counts = np.zeros((needed, stop - first))
        wanted = np.ones(stop - first, bool)
        for start, rows in () if source.square else known:
            low, high = start - first, start - first + rows.shape[1]
            if low >= 0 and high <= len(wanted) and len(rows) >= needed:
                counts[:, low:high], wanted[low:high] = rows[:needed], False
        if source.square or not _fill(counts, group, first, wanted, square=False):
            counts[:] = 0
            _fill(counts, group, first, None, square=source.square)
    if not source.weight_name:
        weights[~_has_contacts(counts[:EMPTY_REACH])] = np.nan
    return counts[:depth], weights


def _fill(
    counts: np.ndarray, group: h5py.Group, first: int, heads: np.ndarray | None, *, square: bool
) -> bool:
    """Read the start of the rows marked in `heads`, or with None, all of every row.

    A sorted row of the upper triangle has its first k diagonals among its first k pixels. Gives
    up and returns False on meeting a head that is not like that.
    """
    depth, n = counts.shape
    bin2, values = Column(group["pixels/bin2_id"]), Column(group["pixels/count"])
    offsets = group["indexes/bin1_offset"][first : first + n + 1].astype(np.int64)
    sizes = np.diff(offsets)
    n_pixels = min(len(bin2.dataset), len(values.dataset))
    if len(sizes) != n or (sizes < 0).any() or offsets[0] < 0 or offsets[-1] > n_pixels:
        raise OSError("its index does not match its pixels")
    if heads is not None:
        sizes = np.minimum(sizes, depth) * heads
    totals = np.r_[0, np.cumsum(sizes)]
    skipped = offsets - totals
    batches = np.unique(np.r_[np.searchsorted(totals, np.arange(0, totals[-1], _BATCH)), n])
    for low, high in pairwise(batches):
        rows = np.repeat(np.arange(low, high), sizes[low:high])
        positions = np.arange(totals[low], totals[high]) + skipped[rows]
        columns = bin2.take(positions).astype(np.int64, copy=False) - first
        pixels = values.take(positions).astype(np.float64, copy=False)
        if not _scatter(counts, rows, columns, pixels, square) and heads is not None:
            return False
    return True


@kernel
def _scatter(
    counts: np.ndarray, rows: np.ndarray, columns: np.ndarray, values: np.ndarray, square: bool
) -> bool:
    depth = len(counts)
    in_order = True
    for k in range(len(rows)):
        i, j = rows[k], columns[k]
        if j < i or (k and rows[k - 1] == i and columns[k - 1] >= j):
            in_order = False
        if j >= 0 and abs(j - i) < depth and np.isfinite(values[k]):
            if square and i != j:
                counts[abs(j - i), min(i, j)] += values[k] / 2
            elif j >= i:
                counts[j - i, i] += values[k]
    return in_order


def _has_contacts(counts: np.ndarray) -> np.ndarray:
    n = counts.shape[1]
    seen = np.zeros(n, bool)
    for d, diagonal in enumerate(counts[:n]):
        nonzero = diagonal[: n - d] != 0
        seen[: n - d] |= nonzero
        seen[d:] |= nonzero
    return seen
