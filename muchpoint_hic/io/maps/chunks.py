"""Read the columns of a cooler's pixel table faster than HDF5 does.

HDF5 stores a column in chunks with a fixed number of elements, and passes each chunk through
filters. Coolers mostly use two. The shuffle stores the first bytes of all the chunk's elements,
then their second bytes, and so on; gzip then compresses the result.

A `ColumnReader` undoes these two filters itself, on compressed chunks that a `ChunkIndex` fetches.
This module exists only for speed: plain h5py in its place was 1.3 to 1.7 times slower. Whatever is
stored in another way, or looks damaged, is left to h5py, so the values are always those that h5py
would give.
"""

from itertools import pairwise
from typing import BinaryIO

import h5py
import numpy as np
from zlib_ng import zlib_ng

from ...core.jit import kernel

_GZIP_ONLY = [h5py.h5z.FILTER_DEFLATE]
_SHUFFLE_AND_GZIP = [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE]

# A column that is left to h5py is treated as if its chunks had this many elements.
_H5PY_CHUNK_LENGTH = 1 << 16
# Listing all of a column's chunks costs as much as looking up a fifth of them. They are listed a
# little sooner than that, once this share of the column is to be read.
_MIN_SHARE_FOR_LISTING = 1 / 8
# Two chunks with at most this many bytes between them are fetched in a single read.
_MAX_GAP_BYTES = 1 << 15
# The shuffle is undone in words of this many bytes.
_WORD_BYTES = 4


class ColumnReader:
    """Reads runs of elements from one column of an open cooler's pixel table.

    Parameters
    ----------
    dataset : h5py.Dataset
        The column.
    chunk_index : ChunkIndex
        What is known of where the column's chunks lie, from earlier readers of the same column.
    n_planned : int
        About how many elements this reader will be asked for.

    Attributes
    ----------
    decodes_chunks : bool
        Whether the column is stored in a way that this class decodes. If not, h5py reads it.
    chunk_length : int
        The number of elements in a chunk. Reads are fastest if they start at multiples of it.
    """

    def __init__(self, dataset: h5py.Dataset, chunk_index: "ChunkIndex", n_planned: int) -> None:
        self._dataset = dataset
        self._dtype = dataset.dtype
        self._chunk_index = chunk_index
        filters = filter_ids(dataset)
        self._is_shuffled = filters == _SHUFFLE_AND_GZIP
        self.decodes_chunks = (
            filters in (_GZIP_ONLY, _SHUFFLE_AND_GZIP)
            and self._dtype.kind in "fiu"
            # A file that is open for writing may have chunks that are not on disk yet.
            and dataset.file.mode == "r"
            # The stored bytes must be laid out exactly as numpy lays out the dtype.
            and dataset.id.get_type() == h5py.h5t.py_create(self._dtype)
        )
        self.chunk_length = dataset.chunks[0] if self.decodes_chunks else _H5PY_CHUNK_LENGTH
        if self.decodes_chunks:
            chunk_index.plan_to_read(dataset, n_planned)

    def __len__(self) -> int:
        return len(self._dataset)

    def read_bin_ids(self, first: int, stop: int) -> np.ndarray:
        """Return a run of elements as unsigned 32-bit integers, which any bin's id fits."""
        first_chunk = first // self.chunk_length
        stop_chunk = (stop + self.chunk_length - 1) // self.chunk_length
        # Only the low four bytes of a 64-bit id are needed. Little-endian and shuffled, they fill
        # the first half of a chunk, so the second half need not be unshuffled.
        has_low_halves_first = self._is_shuffled and self._dtype.str in ("<i8", "<u8")
        dtype = np.dtype("<u4") if has_low_halves_first else self._dtype
        bin_ids = self._decode(np.arange(first_chunk, stop_chunk), dtype)
        if bin_ids is None:
            return self._dataset[first:stop].astype(np.uint32)
        first_decoded = first_chunk * self.chunk_length
        return bin_ids[first - first_decoded : stop - first_decoded].astype(np.uint32, copy=False)

    def read_covering(self, indices: np.ndarray) -> tuple[np.ndarray, int]:
        """Return a run of elements that covers the sorted `indices`, and the index of its first.

        Only the elements at `indices` are sure to be right. A chunk that holds none of them is not
        decoded, and its place in the run is left uninitialised.
        """
        first_chunk = indices[0] // self.chunk_length
        stop_chunk = indices[-1] // self.chunk_length + 1
        chunk_firsts = np.arange(first_chunk, stop_chunk + 1) * self.chunk_length
        n_indices_by_chunk = np.diff(np.searchsorted(indices, chunk_firsts))
        needed_chunks = first_chunk + np.flatnonzero(n_indices_by_chunk)
        values = self._decode(needed_chunks, self._dtype)
        if values is None:
            return self._dataset[indices[0] : indices[-1] + 1], int(indices[0])
        return values, int(chunk_firsts[0])

    def _decode(self, chunk_numbers: np.ndarray, dtype: np.dtype) -> np.ndarray | None:
        """Return the elements from the first chunk to the last, or None if h5py must read them.

        The places of the chunks that `chunk_numbers` skips are left uninitialised. In a shuffled
        column, a `dtype` that is narrower than the column's takes the first bytes of each element.
        """
        inflated_chunks = self._inflate(chunk_numbers) if self.decodes_chunks else None
        if inflated_chunks is None:
            return None
        length = self.chunk_length
        itemsize = dtype.itemsize
        needed_bytes = [memoryview(chunk)[: length * itemsize] for chunk in inflated_chunks]
        chunk_bytes = np.frombuffer(b"".join(needed_bytes), np.uint8)

        # The result has a slot for each chunk from the first to the last, needed or not.
        slots = chunk_numbers - chunk_numbers[0]
        n_slots = slots[-1] + 1
        if self._is_shuffled and itemsize % _WORD_BYTES == 0:
            words = np.empty((itemsize // _WORD_BYTES, n_slots, length), "<u4")
            _unshuffle_into_words(words, chunk_bytes.reshape(-1, itemsize, length), slots)
            return np.ascontiguousarray(words.transpose(1, 2, 0)).view(dtype).ravel()

        element_bytes = np.empty((n_slots, length, itemsize), np.uint8)
        if self._is_shuffled:
            element_bytes[slots] = chunk_bytes.reshape(-1, itemsize, length).transpose(0, 2, 1)
        else:
            element_bytes[slots] = chunk_bytes.reshape(-1, length, itemsize)
        return element_bytes.view(dtype).ravel()

    def _inflate(self, chunk_numbers: np.ndarray) -> list[bytes] | None:
        """Decompress chunks, or return None if any is unwritten, stored another way or damaged."""
        n_bytes = self.chunk_length * self._dtype.itemsize
        try:
            # Shuffled integers are mostly long runs of zeros, on which zlib-ng is faster than
            # libdeflate and ISA-L, and several times as fast as HDF5.
            inflated_chunks = [
                zlib_ng.decompress(compressed, zlib_ng.MAX_WBITS, n_bytes)
                for compressed in self._chunk_index.read_compressed(self._dataset, chunk_numbers)
            ]
        except (zlib_ng.error, OSError, RuntimeError, ValueError):  # type: ignore[misc]
            return None
        is_complete = list(map(len, inflated_chunks)) == [n_bytes] * len(chunk_numbers)
        return inflated_chunks if is_complete else None


class ChunkIndex:
    """Finds the chunks of one column in the file, and fetches their compressed bytes.

    At first it has HDF5 look up each chunk. Once so much of the column is wanted that it pays, it
    lists where all the chunks lie, and from then on reads them straight from the file. It belongs
    to a `MapSource`, which lasts for one call of a public function, so the list cannot go stale.
    """

    def __init__(self) -> None:
        self._n_planned = 0
        self._path = ""
        # This is the result of `_list_chunks`, once that has been called.
        self._offsets_and_sizes: np.ndarray | None = None

    def plan_to_read(self, dataset: h5py.Dataset, n_elements: int) -> None:
        """Note that so many more elements will be read, and list the chunks if that now pays."""
        self._n_planned += n_elements
        is_listed = self._offsets_and_sizes is not None
        if is_listed or self._n_planned < _MIN_SHARE_FOR_LISTING * len(dataset):
            return
        file = dataset.file
        # HDF5's offsets are sure to be those in the file only with its default driver, and with
        # no user block in front. Older builds of HDF5 cannot list chunks.
        is_plain_file = file.driver == "sec2" and not file.userblock_size
        if is_plain_file and hasattr(dataset.id, "chunk_iter"):
            self._offsets_and_sizes = _list_chunks(dataset)
            self._path = file.filename

    def read_compressed(
        self, dataset: h5py.Dataset, chunk_numbers: np.ndarray
    ) -> list[bytes] | list[memoryview]:
        """Return the chunks as they are stored, leaving out any that skipped one of the filters.

        HDF5 may store a single chunk without a filter, for instance if that filter failed on it.
        """
        if self._offsets_and_sizes is not None:
            offsets, sizes = self._offsets_and_sizes[chunk_numbers].T
            if sizes.all():
                with open(self._path, "rb", buffering=0) as file:
                    return _read_byte_ranges(file, offsets, offsets + sizes)
        chunk_firsts = (chunk_numbers * dataset.chunks[0]).tolist()
        read_chunk = dataset.id.read_direct_chunk
        stored_chunks = [read_chunk((first,)) for first in chunk_firsts]
        return [content for skipped_filters, content in stored_chunks if not skipped_filters]


def filter_ids(dataset: h5py.Dataset) -> list[int]:
    """Return the ids of a dataset's HDF5 filters, in the order in which they were applied."""
    properties = dataset.id.get_create_plist()
    return [properties.get_filter(k)[0] for k in range(properties.get_nfilters())]


@kernel
def _unshuffle_into_words(words: np.ndarray, chunks: np.ndarray, slots: np.ndarray) -> None:
    """Undo the shuffle, by joining each four bytes of an element into a little-endian word.

    Parameters
    ----------
    words : ndarray of shape (itemsize // 4, n_slots, chunk_length)
        The output. ``words[w, slot, k]`` gets word ``w`` of element ``k`` of that slot's chunk.
    chunks : ndarray of shape (n_chunks, itemsize, chunk_length)
        The shuffled bytes. ``chunks[c, b, k]`` is byte ``b`` of element ``k`` of chunk ``c``.
    slots : ndarray of shape (n_chunks,)
        The slot of `words` to which each chunk goes.
    """
    for w in range(len(words)):
        for c in range(len(chunks)):
            target = words[w, slots[c]]
            byte0 = chunks[c, 4 * w]
            byte1 = chunks[c, 4 * w + 1]
            byte2 = chunks[c, 4 * w + 2]
            byte3 = chunks[c, 4 * w + 3]
            for k in range(len(target)):
                target[k] = byte0[k] | byte1[k] << 8 | byte2[k] << 16 | byte3[k] << 24


def _list_chunks(dataset: h5py.Dataset) -> np.ndarray:
    """Return each chunk's offset and size in bytes, as the two columns of an array.

    A chunk that is unwritten or skipped a filter gets a size of 0, which leaves it to HDF5.
    """
    # The list is flat, because a tuple for each chunk would keep the garbage collector busy.
    fields: list[int] = []
    # Each record is ((first element,), skipped filters, offset, size), and adds four numbers.
    dataset.id.chunk_iter(lambda record: fields.extend(record[0] + record[1:]))
    chunk_firsts, skipped_filters, offsets, sizes = np.array(fields, np.int64).reshape(-1, 4).T
    is_usable = (skipped_filters == 0) & (chunk_firsts < len(dataset))
    chunk_length = dataset.chunks[0]
    chunk_numbers = chunk_firsts[is_usable] // chunk_length
    offsets_and_sizes = np.zeros((len(dataset) // chunk_length + 1, 2), np.int64)
    offsets_and_sizes[chunk_numbers] = np.column_stack((offsets, sizes))[is_usable]
    return offsets_and_sizes


def _read_byte_ranges(file: BinaryIO, begins: np.ndarray, ends: np.ndarray) -> list[memoryview]:
    """Return the bytes of each range, with one read for each run of ranges that lie close."""
    gaps = begins[1:] - ends[:-1]
    needs_new_read = (gaps < 0) | (gaps > _MAX_GAP_BYTES)
    run_bounds = [0, *(np.flatnonzero(needs_new_read) + 1).tolist(), len(begins)]
    # Python's integers are quicker to slice with than numpy's.
    ranges = list(zip(begins.tolist(), ends.tolist(), strict=True))
    contents = []
    for first, stop in pairwise(run_bounds):
        run_begin, _ = ranges[first]
        _, run_end = ranges[stop - 1]
        file.seek(run_begin)
        run = memoryview(file.read(run_end - run_begin))
        contents += [run[begin - run_begin : end - run_begin] for begin, end in ranges[first:stop]]
    return contents
