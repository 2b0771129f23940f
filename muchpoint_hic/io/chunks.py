"""Read scattered elements of an HDF5 column, touching only the chunks that hold them."""

import h5py
import numpy as np
from zlib_ng import zlib_ng

from ..core.jit import kernel

_SHUFFLE, _GZIP = h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE
_PLAIN_STEP = 1 << 16  # elements per read, where HDF5 does the decoding


class Column:
    """Inflates gzip chunks itself, several times as fast as HDF5; leaves all else to HDF5.

    Shuffled integers are mostly long runs of zeros, on which zlib-ng beats libdeflate and ISA-L.
    """

    def __init__(self, dataset: h5py.Dataset) -> None:
        self.dataset = dataset
        self._read_chunk = dataset.id.read_direct_chunk
        layout = dataset.id.get_create_plist()
        filters = [layout.get_filter(k)[0] for k in range(layout.get_nfilters())]
        self.shuffled = filters == [_SHUFFLE, _GZIP]
        self.direct = (
            (self.shuffled or filters == [_GZIP])
            and dataset.dtype.kind in "fiu"
            and dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype)
        )
        self.step = dataset.chunks[0] if self.direct else _PLAIN_STEP

    def take(self, positions: np.ndarray) -> np.ndarray:
        """The elements at increasing `positions`."""
        out = np.empty(len(positions), self.dataset.dtype)
        if not len(positions):
            return out
        step, width = self.step, out.itemsize
        out_bytes = out.view(np.uint8)
        strides = (1, step) if self.shuffled else (width, 1)
        starts = np.arange(positions[0] // step, positions[-1] // step + 2) * step
        bounds = np.searchsorted(positions, starts)
        needed = np.flatnonzero(np.diff(bounds))
        for start, low, high in np.c_[starts[needed], bounds[needed], bounds[needed + 1]].tolist():
            chunk = self._inflate(start, step * width) if self.direct else None
            if chunk is None:
                wanted = positions[low:high]
                out[low:high] = self.dataset[wanted[0] : wanted[-1] + 1][wanted - wanted[0]]
            else:
                _gather(chunk, positions, start, low, high, width, *strides, out_bytes)
        return out

    def _inflate(self, start: int, size: int) -> np.ndarray | None:
        """None for a chunk that is unwritten, stored another way or damaged: HDF5 then decides."""
        try:
            skipped_filters, raw = self._read_chunk((start,))
            data = b"" if skipped_filters else zlib_ng.decompress(raw, bufsize=size)
        except (zlib_ng.error, OSError, RuntimeError, ValueError):  # type: ignore[misc]
            return None
        return np.frombuffer(data, np.uint8) if len(data) == size else None


@kernel
def _gather(
    chunk: np.ndarray,
    positions: np.ndarray,
    start: int,
    low: int,
    high: int,
    width: int,
    element_stride: int,
    byte_stride: int,
    out: np.ndarray,
) -> None:
    """Copy elements out of a chunk, undoing the shuffle for those alone."""
    for k in range(low, high):
        offset = (positions[k] - start) * element_stride
        for byte in range(width):
            out[np.uint64(k * width + byte)] = chunk[np.uint64(offset + byte * byte_stride)]
