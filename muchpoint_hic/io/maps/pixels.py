"""Read the pixels of a map that lie next to the diagonal."""

from collections.abc import Sequence
from typing import NamedTuple

import h5py
import numpy as np

from . import hic
from .binning import LevelSums, rows_of_all
from .chunks import Column
from .genome import Span
from .source import Source

_ROUNDING = 1e-6  # of the largest value
_BATCH = 1 << 17  # pixels held at once, so that they stay in the processor's cache


class Strip(NamedTuple):
    """What to read: a run of bins, and the number of diagonals on each level, finest first."""

    span: Span
    depths: tuple[int, ...]


def read_diagonals(
    source: Source, strips: Sequence[Strip]
) -> list[tuple[list[np.ndarray], np.ndarray]]:
    """For each strip, its raw values as [diagonal, row] on each level, and its bins' weights.

    The strips lie on one chromosome, and are all filled in a single pass over its pixels.
    """
    with source.reading() as opened:
        is_hic = source.location.is_hic
        # Single precision holds any count up to 16 million exactly, in half the memory.
        is_double = not is_hic and opened["pixels"][source.value_name].dtype.itemsize > 4
        dtype = np.float64 if is_double else np.float32
        all_sums = [
            LevelSums(span, source.weights(opened, span.first, span.stop), depths, dtype)
            for span, depths in strips
        ]
        if is_hic:
            hic.read_pixels(opened, all_sums)
        else:
            _read_pixels(source, opened, all_sums)
    for sums in all_sums:
        for counts in sums.counts:
            # Filters that work through a Fourier transform leave such dust where there was zero.
            if 0 < (dust := -counts.min(initial=0)) < _ROUNDING * sums.counts[0].max():
                counts[np.abs(counts) <= 2 * dust] = 0
            if source.square:
                counts[1:] /= 2
    return [(sums.counts, sums.weights) for sums in all_sums]


def _read_pixels(source: Source, group: h5py.Group, all_sums: Sequence[LevelSums]) -> None:
    """Every pixel's bins are looked at, as a row may be out of order or stored in two runs."""
    first, stop = rows_of_all(all_sums)
    offsets = group["indexes/bin1_offset"][first : stop + 1].astype(np.int64)
    bin2, values = (
        Column(group["pixels"][name], source.chunks[name], int(np.diff(offsets).sum()))
        for name in ("bin2_id", source.value_name)
    )
    n_pixels = min(len(bin2.dataset), len(values.dataset))
    in_order = len(offsets) == stop - first + 1 and (np.diff(offsets) >= 0).all()
    if not in_order or offsets[0] < 0 or offsets[-1] > n_pixels:
        raise OSError("its index does not match its pixels")
    step = max(bin2.step, values.step)
    step *= max(1, _BATCH // step)
    for batch in range(offsets[0] // step * step, offsets[-1], step):
        low, high = max(batch, offsets[0]), min(batch + step, offsets[-1])
        if low >= high:
            continue
        ids = bin2.bin_ids(low, high)
        located = [sums.locate(ids, low, offsets, first) for sums in all_sums]
        wanted = located[0][0]
        if len(located) > 1:
            wanted = np.sort(np.concatenate([positions for positions, _ in located]), kind="stable")
        if len(wanted):
            run, start = values.around(wanted)
            for sums, (positions, cells) in zip(all_sums, located, strict=True):
                sums.add(cells, positions, run, start)
