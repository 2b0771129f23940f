"""The compressed bytes of an HDF5 dataset's chunks."""

from itertools import pairwise
from typing import BinaryIO

import h5py
import numpy as np
from zlib_ng import zlib_ng

from ...core.jit import kernel

_LIST_AFTER = 1 / 8  # of the chunks: listing all of them costs a fifth of looking each one up
_LONGEST_SKIP = 1 << 15  # bytes between two chunks that are read over, to save a read


class StoredChunks:
    """Looks chunks up one by one, until so many are wanted that listing them all is cheaper.

    It serves one dataset for one call, and so never outlives a change to the file.
    """

    def __init__(self) -> None:
        self._wanted, self._path = 0, ""
        self._places: np.ndarray | None = None  # [chunk, (offset, size)]; size 0 is left to HDF5

    def expect(self, dataset: h5py.Dataset, n_elements: int) -> None:
        self._wanted += n_elements
        if self._places is not None or self._wanted < _LIST_AFTER * len(dataset):
            return
        file = dataset.file
        if file.driver == "sec2" and not file.userblock_size and hasattr(dataset.id, "chunk_iter"):
            self._path, self._places = file.filename, _list_chunks(dataset)

    def read(self, dataset: h5py.Dataset, numbers: np.ndarray) -> list[bytes] | list[memoryview]:
        """A chunk that skipped one of the dataset's filters is left out."""
        if self._places is not None and (places := self._places[numbers])[:, 1].all():
            with open(self._path, "rb", buffering=0) as file:
                return _read_runs(file, places[:, 0], places.sum(axis=1))
        read = dataset.id.read_direct_chunk
        stored = [read((start,)) for start in (numbers * dataset.chunks[0]).tolist()]
        return [raw for skipped, raw in stored if not skipped]


def _read_runs(file: BinaryIO, starts: np.ndarray, stops: np.ndarray) -> list[memoryview]:
    skips = starts[1:] - stops[:-1]
    cuts = [0, *(np.flatnonzero((skips < 0) | (skips > _LONGEST_SKIP)) + 1).tolist(), len(starts)]
    lows, highs, pieces = starts.tolist(), stops.tolist(), []
    for first, stop in pairwise(cuts):
        base = file.seek(lows[first])
        data = memoryview(file.read(highs[stop - 1] - base))
        pieces += [data[lows[k] - base : highs[k] - base] for k in range(first, stop)]
    return pieces


def _list_chunks(dataset: h5py.Dataset) -> np.ndarray:
    found: list[int] = []  # flat, as a tuple for each chunk would keep the garbage collector busy
    dataset.id.chunk_iter(lambda info: found.extend(info[0] + info[1:]))
    starts, skipped, offsets, sizes = np.array(found, np.int64).reshape(-1, 4).T
    usable = (skipped == 0) & (starts < len(dataset))
    places = np.zeros((len(dataset) // dataset.chunks[0] + 1, 2), np.int64)
    places[starts[usable] // dataset.chunks[0]] = np.c_[offsets, sizes][usable]
    return places


_SHUFFLE, _GZIP = h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE
_PLAIN_STEP = 1 << 16  # elements per read, where HDF5 does the decoding


class Column:
    """Inflates gzip chunks itself, several times as fast as HDF5; leaves all else to HDF5.

    Shuffled integers are mostly long runs of zeros, on which zlib-ng beats libdeflate and ISA-L.
    """

    def __init__(self, dataset: h5py.Dataset, stored: StoredChunks, n_wanted: int) -> None:
        self.dataset, self.dtype = dataset, dataset.dtype
        self._stored = stored
        layout = dataset.id.get_create_plist()
        filters = [layout.get_filter(k)[0] for k in range(layout.get_nfilters())]
        self.shuffled = filters == [_SHUFFLE, _GZIP]
        self.direct = (
            (self.shuffled or filters == [_GZIP])
            and self.dtype.kind in "fiu"
            and dataset.file.mode == "r"  # A writer may hold chunks back.
            and dataset.id.get_type() == h5py.h5t.py_create(self.dtype)
        )
        self.step = dataset.chunks[0] if self.direct else _PLAIN_STEP
        if self.direct:
            stored.expect(dataset, n_wanted)

    def bin_ids(self, start: int, stop: int) -> np.ndarray:
        """A run of elements as 32-bit numbers, which any bin's id fits."""
        first, is_little = start // self.step, self.dtype.str in ("<i8", "<u8")
        numbers = np.arange(first, -(-stop // self.step))
        ids = self._decode(numbers, np.dtype("<u4") if is_little and self.shuffled else self.dtype)
        if ids is None:
            return self.dataset[start:stop].astype(np.uint32)
        return ids[start - first * self.step :][: stop - start].astype(np.uint32, copy=False)

    def around(self, positions: np.ndarray) -> tuple[np.ndarray, int]:
        """A run of elements and where it starts. Only the increasing `positions` need be right."""
        numbers = np.arange(positions[0] // self.step, positions[-1] // self.step + 2)
        bounds = np.searchsorted(positions, numbers * self.step)
        values = self._decode(numbers[:-1][bounds[1:] > bounds[:-1]], self.dtype)
        if values is None:
            return self.dataset[positions[0] : positions[-1] + 1], int(positions[0])
        return values, int(numbers[0] * self.step)

    def _decode(self, numbers: np.ndarray, dtype: np.dtype) -> np.ndarray | None:
        """From the first of the chunks to the last. A narrower `dtype` takes the first bytes."""
        pieces = self._inflate(numbers) if self.direct else None
        if pieces is None:
            return None
        step, width, rows = self.step, dtype.itemsize, numbers - numbers[0]
        out = np.empty((rows[-1] + 1, step, width), np.uint8)
        chunks = np.frombuffer(b"".join([memoryview(p)[: step * width] for p in pieces]), np.uint8)
        if not self.shuffled:
            out[rows] = chunks.reshape(-1, step, width)
        elif width % 4:
            out[rows] = chunks.reshape(-1, width, step).transpose(0, 2, 1)
        else:
            words = np.empty((width // 4, len(out), step), "<u4")
            _join_bytes(words, chunks.reshape(-1, width, step), rows)
            out = np.ascontiguousarray(words.transpose(1, 2, 0))
        return out.view(dtype).ravel()

    def _inflate(self, numbers: np.ndarray) -> list[bytes] | None:
        """None if a chunk is unwritten, stored another way or damaged: HDF5 then decides."""
        inflate, bits, size = zlib_ng.decompress, zlib_ng.MAX_WBITS, self.step * self.dtype.itemsize
        try:
            pieces = [inflate(raw, bits, size) for raw in self._stored.read(self.dataset, numbers)]
        except (zlib_ng.error, OSError, RuntimeError, ValueError):  # type: ignore[misc]
            return None
        return pieces if list(map(len, pieces)) == [size] * len(numbers) else None


@kernel
def _join_bytes(words: np.ndarray, chunks: np.ndarray, rows: np.ndarray) -> None:
    """Undo the shuffle, which stores a chunk's first bytes, then its second, and so on."""
    for w in range(len(words)):
        for c in range(len(chunks)):
            out, b0, b1 = words[w, rows[c]], chunks[c, 4 * w], chunks[c, 4 * w + 1]
            b2, b3 = chunks[c, 4 * w + 2], chunks[c, 4 * w + 3]
            for k in range(len(out)):
                out[k] = b0[k] | b1[k] << 8 | b2[k] << 16 | b3[k] << 24
