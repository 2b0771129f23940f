"""Sum a region's pixels into diagonals as they are read, the far ones into ever wider bins."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.jit import kernel
from .genome import Span


class LevelSums:
    """Level k has bins 2**k times as wide. A pixel goes to the finest level that reaches it.

    Only the finest level takes the pixels of masked bins, as only there can they be told apart.
    """

    def __init__(self, span: Span, weights: np.ndarray, depths: tuple[int, ...], dtype: Any):
        self.first, self.stop = span.first, span.stop
        places = np.arange(span.n_bins) if span.places is None else span.places
        self._places, self._valid = span.origin + places, np.isfinite(weights)
        self.weights = np.full(span.n_bins, np.nan)
        self.weights[places] = weights
        numbers = np.arange(len(depths))
        origins = span.origin >> numbers
        widths = ((span.origin + span.n_bins - 1) >> numbers) + 1 - origins
        ends = np.cumsum(widths * depths)
        starts = ends - widths * depths
        # For each level: its diagonals, its bins, and the cell that bin 0 of the chromosome has.
        self._layout = np.column_stack((depths, widths, starts - origins))
        self._cells = np.zeros(ends[-1] + 1, dtype)  # The last cell takes pixels out of reach.
        self.counts = [
            self._cells[start:end].reshape(depth, -1)
            for start, end, depth in zip(starts, ends, depths, strict=True)
        ]
        self._found = np.empty((2, 0), np.int64)  # kept, as fresh memory is slow to touch
        self.reach = max(depth << k for k, depth in enumerate(depths))

    def locate(
        self, ids: np.ndarray, start: int, offsets: np.ndarray, first_row: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of a run of pixels from `start` on, those in reach: their places in the file and here.

        `ids` are their second bins, and `offsets` the place of each row's first pixel, from the
        file's row `first_row` on.
        """
        if self._found.shape[1] < len(ids):
            self._found = np.empty((2, len(ids)), np.int64)
        positions, cells = self._found
        offsets = offsets[self.first - first_row : self.stop - first_row + 1]
        row = max(0, int(np.searchsorted(offsets, start, side="right")) - 1)
        bins = self.first, self.reach, self._places, self._valid
        nowhere = len(self._cells) - 1
        n = _locate(positions, cells, ids, start, offsets, row, *bins, self._layout, nowhere)
        return positions[:n], cells[:n]

    def add(self, cells: np.ndarray, positions: np.ndarray, values: np.ndarray, start: int) -> None:
        """`values` are those of the pixels from `start` on."""
        if values.dtype != np.int32:
            values = values.astype(self._cells.dtype, copy=False)
        _add(self._cells, cells, positions, values, start)


def rows_of_all(all_sums: Sequence[LevelSums]) -> tuple[int, int]:
    """The first and the stop row of the file that any of them needs."""
    return min(sums.first for sums in all_sums), max(sums.stop for sums in all_sums)


@kernel
def _locate(
    positions: np.ndarray,
    cells: np.ndarray,
    ids: np.ndarray,
    start: int,
    offsets: np.ndarray,
    first_row: int,
    first: int,
    reach: int,
    places: np.ndarray,
    valid: np.ndarray,
    layout: np.ndarray,
    nowhere: int,
) -> int:
    n, found, top = len(places), 0, len(layout) - 1
    for i in range(first_row, n):
        low = max(offsets[i] - start, 0)
        if low >= len(ids):
            break
        row, place = ids[low : offsets[i + 1] - start], places[i]
        least = np.uint32(first + max(0, i - reach + 1))
        span = np.uint32(first + min(n, i + reach) - least)
        wanted: Any = 0  # counting is vectorised, and lets the slower loop end early
        for k in range(len(row)):
            wanted += np.uint32(row[k] - least) < span
        # Bins in lowest:highest of this row all go to one level, so most pixels need no search.
        level = lowest = highest = width = base = 0
        for k in range(len(row)):
            if not wanted:
                break
            if np.uint32(row[k] - least) < span:
                j = np.uint64(row[k] - first)
                other = places[j]
                if not lowest <= other < highest:
                    a, b, level = min(place, other), max(place, other), 0
                    while level <= top and (b >> level) - (a >> level) >= layout[level, 0]:
                        level += 1
                    lowest = highest = other
                    width, base = 0, nowhere
                    if level <= top and (valid[i] or not level):
                        width = layout[level, 1]
                        base = layout[level, 2] + (a >> level) * (1 - width)
                        highest = ((a >> level) + layout[level, 0]) << level
                        if other < place:  # below the diagonal
                            width, base, highest = 0, base + (b >> level) * width, other
                cell = base + (other >> level) * width if valid[j] or not level else nowhere
                positions[np.uint64(found)], cells[np.uint64(found)] = start + low + k, cell
                found += 1
                wanted -= 1
    return found


@kernel
def _add(
    counts: np.ndarray, cells: np.ndarray, positions: np.ndarray, values: np.ndarray, start: int
) -> None:
    for k in range(len(cells)):
        value = values[np.uint64(positions[k] - start)]
        if value - value == 0:  # finite
            counts[np.uint64(cells[k])] += value
