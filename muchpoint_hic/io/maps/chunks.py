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
