"""Read an HDF5 column of pixels, touching only the chunks that are needed."""

import h5py
import numpy as np
from zlib_ng import zlib_ng

from ...core.jit import kernel
from .stored import StoredChunks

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
            and dataset.file.mode == "r"  # or some chunks may not be on disk yet
            and dataset.id.get_type() == h5py.h5t.py_create(self.dtype)
        )
        self.step = dataset.chunks[0] if self.direct else _PLAIN_STEP
        if self.direct:
            stored.expect(dataset, n_wanted)

    def bin_ids(self, start: int, stop: int) -> np.ndarray:
        """A run of elements as 32-bit numbers, which any bin's id fits."""
        first = start // self.step
        chunks = self._inflate(np.arange(first, -(-stop // self.step))) if self.direct else None
        if chunks is None:
            return self.dataset[start:stop].astype(np.uint32)
        if not self.shuffled:
            ids = chunks.view(self.dtype).astype(np.uint32)
        elif self.dtype.str in ("<i4", "<u4", "<i8", "<u8"):
            ids = _join_low_bytes(chunks)
        else:
            ids = np.ascontiguousarray(chunks.transpose(0, 2, 1)).view(self.dtype).astype(np.uint32)
        return ids.ravel()[start - first * self.step :][: stop - start]

    def take(self, positions: np.ndarray) -> np.ndarray:
        """The elements at increasing `positions`, of which there is at least one."""
        numbers = np.arange(positions[0] // self.step, positions[-1] // self.step + 2)
        bounds = np.searchsorted(positions, numbers * self.step)
        needed = (bounds[1:] > bounds[:-1]).nonzero()[0]
        chunks = self._inflate(numbers[needed]) if self.direct else None
        if chunks is None:
            return self.dataset[positions[0] : positions[-1] + 1][positions - positions[0]]
        planes = chunks if self.shuffled else chunks.transpose(0, 2, 1)
        starts, stops = numbers[needed] * self.step, bounds[needed + 1]
        return _gather(planes, starts, stops, positions).view(self.dtype)

    def _inflate(self, numbers: np.ndarray) -> np.ndarray | None:
        """Bytes as [chunk, byte, element] if shuffled, else as [chunk, element, byte].

        None if a chunk is unwritten, stored another way or damaged: HDF5 then decides.
        """
        step, width = self.step, self.dtype.itemsize
        inflate, bits, size = zlib_ng.decompress, zlib_ng.MAX_WBITS, step * width
        try:
            pieces = [inflate(raw, bits, size) for raw in self._stored.read(self.dataset, numbers)]
        except (zlib_ng.error, OSError, RuntimeError, ValueError):  # type: ignore[misc]
            return None
        if list(map(len, pieces)) != [size] * len(numbers):
            return None
        shape = (-1, width, step) if self.shuffled else (-1, step, width)
        return np.frombuffer(b"".join(pieces), np.uint8).reshape(shape)


@kernel
def _join_low_bytes(chunks: np.ndarray) -> np.ndarray:
    ids = np.empty((chunks.shape[0], chunks.shape[2]), np.uint32)
    for c in range(len(chunks)):
        out, b0, b1, b2, b3 = ids[c], chunks[c, 0], chunks[c, 1], chunks[c, 2], chunks[c, 3]
        for k in range(len(out)):
            out[k] = b0[k] | b1[k] << 8 | b2[k] << 16 | b3[k] << 24
    return ids


@kernel
def _gather(
    planes: np.ndarray, starts: np.ndarray, stops: np.ndarray, positions: np.ndarray
) -> np.ndarray:
    """Copy elements out of chunks, undoing the shuffle for those alone."""
    width = np.uint64(planes.shape[1])
    out = np.empty(len(positions) * planes.shape[1], np.uint8)
    for c in range(len(planes)):
        for byte in range(width):
            plane = planes[c, byte]
            for k in range(np.uint64(stops[c - 1] if c else 0), np.uint64(stops[c])):
                out[k * width + byte] = plane[np.uint64(positions[k] - starts[c])]
    return out
