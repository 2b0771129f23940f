"""The compressed bytes of an HDF5 dataset's chunks."""

from itertools import pairwise
from typing import BinaryIO

import h5py
import numpy as np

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
