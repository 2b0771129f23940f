"""Read the pixels near a map's diagonal into dense arrays, at several bin sizes.

Each bin size is a *level*. Level k has bins 2**k times as wide as the map's, so with as many
diagonals it goes 2**k times as far out.

A map lists its pixels row by row, and most of them lie too far from the diagonal to be needed.
`read_diagonals` goes through a region's rows once, in batches, and does two things with each:

1. From the pixels' bins alone, `LevelSums.select` finds those near the diagonal, and the element
   of the arrays to which each belongs.
2. The values of those pixels are read, and `LevelSums.add` adds them to the arrays.

A pixel is added only to the finest level that has a diagonal for it. So a wider level lacks the
nearer pixels here, and `core.bands.pyramid` later adds them from the level below.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import h5py
import numpy as np

from ...core.jit import kernel
from . import hic
from .chunks import ColumnReader
from .genome import FileRows
from .source import MapSource

# A cooler is read in batches of about this many pixels, which stay in the processor's cache.
_COOLER_BATCH_PIXELS = 1 << 17
# A .hic file is asked for about this many pixels of the band at once.
_HIC_BATCH_PIXELS = 1 << 21
# Negative values are taken for rounding errors if they are within this share of the largest value.
_MAX_ROUNDING_ERROR = 1e-6


class Strip(NamedTuple):
    """A request to `read_diagonals`: which rows to read, and how far out from the diagonal.

    Attributes
    ----------
    rows : FileRows
        The rows of the file that hold the region.
    n_diagonals : tuple of int
        The number of diagonals on each level, finest first.
    """

    rows: FileRows
    n_diagonals: tuple[int, ...]


def read_diagonals(
    source: MapSource, strips: Sequence[Strip]
) -> list[tuple[list[np.ndarray], np.ndarray]]:
    """Read some strips of one chromosome, all in a single pass over its pixels.

    Returns
    -------
    list of (counts, weights)
        For each strip, the raw values on each level, and the weights of its bins. `LevelSums`
        describes both.
    """
    with source.reading() as open_map:
        dtype = _dtype_of_sums(source, open_map)
        all_sums = []
        for rows, n_diagonals in strips:
            row_weights = source.read_weights(open_map, rows.first, rows.stop)
            all_sums.append(LevelSums(rows, n_diagonals, row_weights, dtype))
        if source.location.is_hic:
            _add_hic_pixels(all_sums, open_map)
        else:
            _add_cooler_pixels(all_sums, open_map, source)

    for sums in all_sums:
        for counts in sums.counts:
            _zero_rounding_errors(counts, finest_counts=sums.counts[0])
            if source.has_both_triangles:
                # Each pixel off the main diagonal was added twice, so this averages the triangles.
                counts[1:] /= 2
    return [(sums.counts, sums.weights) for sums in all_sums]


class LevelSums:
    """The arrays in which the pixels of one `Strip` are added up while they are read.

    All levels are views of one flat array, so that a single number, its flat index, says where a
    pixel goes. The last element of that array belongs to no level, and takes discarded pixels.

    Attributes
    ----------
    counts : list of ndarray of shape (n_diagonals, n_bins)
        The sums on each level, where ``counts[k][d, i]`` joins that level's bins ``i`` and
        ``i + d``. Wider bins are counted from the start of the chromosome, so they are the same
        in any view. Only level 0 takes the pixels of masked bins, because in a wider bin they
        could not be told from the others.
    weights : ndarray of shape (n_bins,)
        The weight of each bin of level 0. It is NaN for masked bins and for those that fill holes.
    rows : FileRows
        The rows of the file that hold the region.
    distance_limit : int
        No level takes a pixel that lies this many bins from the diagonal, or more.
    """

    def __init__(
        self, rows: FileRows, n_diagonals: tuple[int, ...], row_weights: np.ndarray, dtype: Any
    ) -> None:
        self.rows = rows
        self.distance_limit = max(n << level for level, n in enumerate(n_diagonals))

        bins_in_region = rows.bins_in_region
        if bins_in_region is None:
            bins_in_region = np.arange(rows.n_bins)
        self.weights = np.full(rows.n_bins, np.nan)
        self.weights[bins_in_region] = row_weights
        self._chrom_bins = rows.origin + bins_in_region
        self._valid = np.isfinite(row_weights)

        # Each of these arrays has one entry for each level.
        levels = np.arange(len(n_diagonals))
        first_bins = rows.origin >> levels
        last_bins = (rows.origin + rows.n_bins - 1) >> levels
        n_bins = last_bins - first_bins + 1
        flat_stops = np.cumsum(n_bins * n_diagonals)
        flat_firsts = flat_stops - n_bins * n_diagonals
        flat_offsets = flat_firsts - first_bins
        # `_select_pixels` explains these three columns.
        self._level_layout = np.column_stack((n_diagonals, n_bins, flat_offsets))

        self._flat_counts = np.zeros(flat_stops[-1] + 1, dtype)
        self.counts = [
            self._flat_counts[flat_firsts[k] : flat_stops[k]].reshape(n_diagonals[k], -1)
            for k in levels
        ]
        # `select` writes its results here each time, because fresh memory is slow to touch.
        self._selection_buffer = np.empty((2, 0), np.int64)

    def select(
        self, bin2_ids: np.ndarray, first_pixel: int, row_offsets: np.ndarray, first_row: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Find the pixels of a batch that lie in the strip, and where each is to be added.

        Parameters
        ----------
        bin2_ids : ndarray of shape (n_pixels,)
            The second bin of each pixel in the batch.
        first_pixel : int
            The index of the batch's first pixel in the pixel table.
        row_offsets : ndarray of shape (n_rows + 1,)
            The index of each row's first pixel, as in a cooler's ``bin1_offset``. It must cover
            all of `rows`.
        first_row : int
            The row of the file with which `row_offsets` starts.

        Returns
        -------
        pixel_indices, flat_indices : ndarray of shape (n_selected,)
            The index of each selected pixel in the pixel table, and in the flat array of sums.
            The next call overwrites both.
        """
        if self._selection_buffer.shape[1] < len(bin2_ids):
            self._selection_buffer = np.empty((2, len(bin2_ids)), np.int64)
        pixel_indices, flat_indices = self._selection_buffer
        strip_offsets = row_offsets[self.rows.first - first_row : self.rows.stop - first_row + 1]
        first_batch_row = max(0, int(np.searchsorted(strip_offsets, first_pixel, side="right")) - 1)
        discard_index = len(self._flat_counts) - 1
        n_selected = _select_pixels(
            pixel_indices,
            flat_indices,
            bin2_ids,
            first_pixel,
            strip_offsets,
            first_batch_row,
            self.rows.first,
            self.distance_limit,
            self._chrom_bins,
            self._valid,
            self._level_layout,
            discard_index,
        )
        return pixel_indices[:n_selected], flat_indices[:n_selected]

    def add(
        self,
        pixel_indices: np.ndarray,
        flat_indices: np.ndarray,
        values: np.ndarray,
        first_pixel: int,
    ) -> None:
        """Add the pixels that `select` found. ``values[0]`` is the value of pixel `first_pixel`."""
        # The kernel takes a cooler's usual counts as they are. Any other type is converted, so
        # that the kernel need not be compiled for each.
        if values.dtype != np.int32:
            values = values.astype(self._flat_counts.dtype, copy=False)
        _add_finite_values(self._flat_counts, flat_indices, pixel_indices, values, first_pixel)


def _dtype_of_sums(source: MapSource, open_map: Any) -> type[np.floating]:
    """Return single precision, unless the file stores its values in more than 32 bits.

    Single precision holds any count up to 16 million exactly, in half the memory.
    """
    if source.location.is_hic:
        return np.float32
    has_wide_values = open_map["pixels"][source.value_column].dtype.itemsize > 4
    return np.float64 if has_wide_values else np.float32


def _add_hic_pixels(all_sums: Sequence[LevelSums], file: Any) -> None:
    """Read the rows of a .hic file that the strips need, and add their pixels to each strip."""
    first_row, stop_row = _rows_needed(all_sums)
    distance_limit = max(sums.distance_limit for sums in all_sums)
    rows_per_batch = max(1, _HIC_BATCH_PIXELS // distance_limit)
    for first in range(first_row, stop_row, rows_per_batch):
        stop = min(first + rows_per_batch, stop_row)
        columns = (first, min(stop + distance_limit, stop_row))
        batch = hic.fetch(file, (first, stop), columns, distance_limit)
        # The batch is presented as a pixel table of its own, in which all other rows are empty.
        n_empty_rows = (first - first_row, stop_row - stop)
        row_offsets = np.pad(batch.indptr.astype(np.int64), n_empty_rows, "edge")
        bin2_ids = (batch.indices + first).astype(np.uint32)
        for sums in all_sums:
            pixel_indices, flat_indices = sums.select(bin2_ids, 0, row_offsets, first_row)
            sums.add(pixel_indices, flat_indices, batch.data, first_pixel=0)


def _add_cooler_pixels(all_sums: Sequence[LevelSums], group: h5py.Group, source: MapSource) -> None:
    """Read the rows of a cooler that the strips need, and add their pixels to each strip.

    The second bin of every pixel in those rows is read, because a row's pixels may be unsorted, or
    stored in two runs. Values are read only from the chunks that hold a selected pixel.
    """
    first_row, stop_row = _rows_needed(all_sums)
    row_offsets = group["indexes/bin1_offset"][first_row : stop_row + 1].astype(np.int64)
    row_lengths = np.diff(row_offsets)
    bin2_reader, value_reader = (
        ColumnReader(group["pixels"][name], source.chunk_indexes[name], int(row_lengths.sum()))
        for name in ("bin2_id", source.value_column)
    )
    # The kernels do not check their indices, so a damaged index has to be caught here.
    is_index_consistent = (
        len(row_offsets) == stop_row - first_row + 1
        and (row_lengths >= 0).all()
        and row_offsets[0] >= 0
        and row_offsets[-1] <= min(len(bin2_reader), len(value_reader))
    )
    if not is_index_consistent:
        # `MapFile.reading_hdf5` makes this the middle of a longer message.
        raise OSError("its index does not match its pixels")

    # The batches are cut at the borders of chunks, so that few chunks are decoded twice.
    chunk_length = max(bin2_reader.chunk_length, value_reader.chunk_length)
    batch_length = chunk_length * max(1, _COOLER_BATCH_PIXELS // chunk_length)
    first_pixel = row_offsets[0]
    stop_pixel = row_offsets[-1]
    for cut in range(first_pixel // batch_length * batch_length, stop_pixel, batch_length):
        first = max(cut, first_pixel)
        stop = min(cut + batch_length, stop_pixel)
        if first >= stop:
            continue
        bin2_ids = bin2_reader.read_bin_ids(first, stop)
        selections = [sums.select(bin2_ids, first, row_offsets, first_row) for sums in all_sums]
        needed_pixels = _merge_sorted([pixel_indices for pixel_indices, _ in selections])
        if not len(needed_pixels):
            continue
        values, first_value_pixel = value_reader.read_covering(needed_pixels)
        for sums, (pixel_indices, flat_indices) in zip(all_sums, selections, strict=True):
            sums.add(pixel_indices, flat_indices, values, first_value_pixel)


def _rows_needed(all_sums: Sequence[LevelSums]) -> tuple[int, int]:
    """Return the first and stop of the run of rows that covers all the strips."""
    return min(sums.rows.first for sums in all_sums), max(sums.rows.stop for sums in all_sums)


def _merge_sorted(arrays: list[np.ndarray]) -> np.ndarray:
    if len(arrays) == 1:
        return arrays[0]
    # A stable sort takes advantage of runs that are sorted already.
    return np.sort(np.concatenate(arrays), kind="stable")


def _zero_rounding_errors(counts: np.ndarray, finest_counts: np.ndarray) -> None:
    """Set to zero, in place, the values that differ from it only by rounding.

    A map that was filtered through a Fourier transform has tiny values of either sign where it had
    zeros. The most negative one shows how large these errors are, and twice that is cleared.
    """
    error_size = -counts.min(initial=0)
    if 0 < error_size < _MAX_ROUNDING_ERROR * finest_counts.max():
        counts[np.abs(counts) <= 2 * error_size] = 0


@kernel
def _select_pixels(
    pixel_indices: np.ndarray,
    flat_indices: np.ndarray,
    bin2_ids: np.ndarray,
    first_pixel: int,
    row_offsets: np.ndarray,
    first_batch_row: int,
    strip_first_row: int,
    distance_limit: int,
    chrom_bins: np.ndarray,
    valid: np.ndarray,
    level_layout: np.ndarray,
    discard_index: int,
) -> int:
    """Do the work of `LevelSums.select`, and return the number of selected pixels.

    Let a pixel join the chromosome's bins ``a <= b``. On level ``k`` it lies on the diagonal
    ``d = (b >> k) - (a >> k)``, and it goes to the first level with ``d < n_diagonals[k]``, at::

        flat_index = flat_offset[k] + d * n_bins[k] + (a >> k)

    Indices are cast to unsigned integers, which spares numba's handling of negative ones.

    Parameters
    ----------
    pixel_indices, flat_indices : ndarray of shape (at least n_pixels,)
        The outputs, which are filled from the front.
    bin2_ids : ndarray of shape (n_pixels,)
        The second bin of each pixel in the batch, in the file's numbers.
    first_pixel : int
        The index of the batch's first pixel in the pixel table.
    row_offsets : ndarray of shape (n_rows + 1,)
        The index in the pixel table of the first pixel of each row of the strip.
    first_batch_row : int
        The first row that can have pixels in this batch, counted from the strip's first.
    strip_first_row : int
        The file's number for the strip's first row.
    distance_limit : int
        A pixel is selected only if its two bins are fewer than this many of the file's rows apart.
    chrom_bins : ndarray of shape (n_rows,)
        The bin of each row, counted from the start of the chromosome.
    valid : ndarray of shape (n_rows,)
        Whether the bin of each row is unmasked.
    level_layout : ndarray of shape (n_levels, 3)
        For each level, ``n_diagonals``, ``n_bins`` and ``flat_offset``. The last is the flat index
        that bin 0 of the chromosome would have on that level's main diagonal.
    discard_index : int
        The flat index for a selected pixel that no level takes after all.
    """
    n_rows = len(chrom_bins)
    widest_level = len(level_layout) - 1
    n_selected = 0
    for i in range(first_batch_row, n_rows):
        row_first = max(row_offsets[i] - first_pixel, 0)
        if row_first >= len(bin2_ids):
            break
        row_ids = bin2_ids[row_first : row_offsets[i + 1] - first_pixel]
        bin1 = chrom_bins[i]

        # The pixels to select have one of `n_near_ids` ids from `first_near_id` on. A lower id
        # wraps around in the unsigned subtraction, so that one comparison checks both ends.
        first_near_id = np.uint32(strip_first_row + max(0, i - distance_limit + 1))
        n_near_ids = np.uint32(strip_first_row + min(n_rows, i + distance_limit) - first_near_id)
        # Counting them first is vectorised, and lets the slower loop below end early.
        n_near_remaining: Any = 0
        for k in range(len(row_ids)):
            n_near_remaining += np.uint32(row_ids[k] - first_near_id) < n_near_ids

        # Neighbours in a row mostly go to one level, so the level that is found is kept for a run
        # of second bins. While `run_first <= bin2 < run_stop`, the docstring's formula reduces to
        # `flat_index = base + (bin2 >> level) * stride`, where `stride` is the level's `n_bins`.
        level = 0
        run_first = 0
        run_stop = 0
        base = 0
        stride = 0
        for k in range(len(row_ids)):
            if not n_near_remaining:
                break
            if np.uint32(row_ids[k] - first_near_id) < n_near_ids:
                j = np.uint64(row_ids[k] - strip_first_row)
                bin2 = chrom_bins[j]
                if not run_first <= bin2 < run_stop:
                    a = min(bin1, bin2)
                    b = max(bin1, bin2)
                    level = 0
                    while (
                        level <= widest_level
                        and (b >> level) - (a >> level) >= level_layout[level, 0]
                    ):
                        level += 1
                    # Unless a level takes the pixel, it is discarded, and the run is empty.
                    run_first = bin2
                    run_stop = bin2
                    base = discard_index
                    stride = 0
                    if level <= widest_level and (valid[i] or level == 0):
                        stride = level_layout[level, 1]
                        # These are the terms of the formula that do not depend on `b`.
                        base = level_layout[level, 2] + (a >> level) * (1 - stride)
                        run_stop = ((a >> level) + level_layout[level, 0]) << level
                        if bin2 < bin1:
                            # A pixel below the diagonal goes where its mirror image would. Here
                            # `b` is not `bin2`, so this index holds for no other pixel.
                            base += (b >> level) * stride
                            stride = 0
                            run_stop = bin2
                if valid[j] or level == 0:
                    flat_index = base + (bin2 >> level) * stride
                else:
                    flat_index = discard_index
                pixel_indices[np.uint64(n_selected)] = first_pixel + row_first + k
                flat_indices[np.uint64(n_selected)] = flat_index
                n_selected += 1
                n_near_remaining -= 1
    return n_selected


@kernel
def _add_finite_values(
    flat_counts: np.ndarray,
    flat_indices: np.ndarray,
    pixel_indices: np.ndarray,
    values: np.ndarray,
    first_pixel: int,
) -> None:
    """Do the work of `LevelSums.add`. A value that is not finite counts as zero."""
    for k in range(len(flat_indices)):
        value = values[np.uint64(pixel_indices[k] - first_pixel)]
        # This is false only for NaN and the infinities, and works for integers too.
        if value - value == 0:
            flat_counts[np.uint64(flat_indices[k])] += value
