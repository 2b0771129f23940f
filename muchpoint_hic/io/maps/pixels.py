"""Read the pixels of a map that lie next to the diagonal."""

import h5py
import numpy as np

from . import hic
from .binning import LevelSums
from .chunks import Column
from .genome import Span
from .source import Source

_ROUNDING = 1e-6  # of the largest value
_BATCH = 1 << 17  # pixels held at once, so that they stay in the processor's cache


def read_diagonals(
    source: Source, span: Span, depths: tuple[int, ...]
) -> tuple[list[np.ndarray], np.ndarray]:
    """Raw values as [diagonal, row] for each level, and the weights of the finest bins."""
    with source.reading() as opened:
        weights, is_hic = source.weights(opened, span.first, span.stop), source.location.is_hic
        # Single precision holds any count up to 16 million exactly, in half the memory.
        is_double = not is_hic and opened["pixels"][source.value_name].dtype.itemsize > 4
        levels = LevelSums(span, weights, depths, np.float64 if is_double else np.float32)
        if is_hic:
            hic.read_pixels(opened, span, levels)
        else:
            _read_pixels(source, opened, span, levels)
    for counts in levels.counts:
        # Filters that work through a Fourier transform leave such dust where there was zero.
        if 0 < (dust := -counts.min(initial=0)) < _ROUNDING * levels.counts[0].max():
            counts[np.abs(counts) <= 2 * dust] = 0
        if source.square:
            counts[1:] /= 2
    return levels.counts, levels.weights


def _read_pixels(source: Source, group: h5py.Group, span: Span, levels: LevelSums) -> None:
    """Every pixel's bins are looked at, as a row may be out of order or stored in two runs."""
    offsets = group["indexes/bin1_offset"][span.first : span.stop + 1].astype(np.int64)
    bin2, values = (
        Column(group["pixels"][name], source.chunks[name], int(np.diff(offsets).sum()))
        for name in ("bin2_id", source.value_name)
    )
    n_pixels = min(len(bin2.dataset), len(values.dataset))
    in_order = len(offsets) == span.stop - span.first + 1 and (np.diff(offsets) >= 0).all()
    if not in_order or offsets[0] < 0 or offsets[-1] > n_pixels:
        raise OSError("its index does not match its pixels")
    step = max(bin2.step, values.step)
    step *= max(1, _BATCH // step)
    for batch in range(offsets[0] // step * step, offsets[-1], step):
        low, high = max(batch, offsets[0]), min(batch + step, offsets[-1])
        if low < high:
            positions, cells = levels.locate(bin2.bin_ids(low, high), low, offsets)
            if len(positions):
                levels.add(cells, positions, *values.around(positions))
