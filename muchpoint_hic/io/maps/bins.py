"""Read a cooler's bins, mending coordinates that overflowed and filling holes between bins."""

from itertools import pairwise

import h5py
import numpy as np

from .genome import Genome
from .hdf5 import attribute

_WRAP = 1 << 32
_LIMITS = (np.iinfo(np.int32).max, np.iinfo(np.uint32).max)


def read_genome(group: h5py.Group, uri: str) -> Genome:
    names = [n.decode() if isinstance(n, bytes) else str(n) for n in group["chroms/name"][:]]
    offsets = group["indexes/chrom_offset"][:].astype(np.int64)
    lengths = group["chroms/length"][:].astype(np.int64)
    starts, ends = (group["bins"][name][:].astype(np.int64) for name in ("start", "end"))
    follows = np.ones(len(starts), bool)  # a bin of the same chromosome comes before it
    follows[offsets[offsets < len(starts)]] = False

    faulty = (starts < 0) | (ends < starts) | np.isin(ends, _LIMITS)
    faulty |= follows & (starts < np.roll(starts, 1))
    for k in np.unique(np.searchsorted(offsets, np.flatnonzero(faulty), side="right") - 1):
        chrom_bins = slice(offsets[k], offsets[k + 1])
        starts[chrom_bins], ends[chrom_bins] = _mended(
            starts[chrom_bins], ends[chrom_bins], group, f"{names[k]} in {uri}"
        )
        lengths[k] = ends[chrom_bins][-1]

    widths = ends - starts
    inner = widths[np.roll(follows, -1)]  # a chromosome's last bin is usually cut short
    inner = inner if len(inner) else widths[[widths.argmax()]]
    variable = bool(np.ptp(inner))
    binsize = max(1, int(np.median(inner) if variable else inner[0]))
    holes = np.where(follows, np.maximum(starts - np.roll(ends, 1), 0), 0)
    fillers = (holes + binsize // 2) // binsize
    stored = None
    if fillers.any():
        starts, ends, stored = _filled(starts, ends, holes, fillers)
        offsets = offsets + np.r_[0, np.cumsum(fillers)][offsets]
    return Genome(
        lengths=dict(zip(names, lengths.tolist(), strict=True)),
        extents=dict(zip(names, pairwise(offsets.tolist()), strict=True)),
        starts=starts,
        ends=ends,
        binsize=binsize,
        variable=variable,
        stored=stored,
    )


def _mended(
    starts: np.ndarray, ends: np.ndarray, group: h5py.Group, where: str
) -> tuple[np.ndarray, np.ndarray]:
    """Past 32 bits, some writers let a coordinate wrap around, and HDF5 holds it at the top."""
    if np.isin(ends, _LIMITS).any():
        size = str(attribute(group, "bin-size"))
        if size.isdigit():
            starts = starts[0] + int(size) * np.arange(len(starts))
            return starts, starts + int(size)
    else:
        steps, widths = np.diff(starts) % _WRAP, (ends - starts) % _WRAP
        if max(steps.max(initial=0), widths.max()) < _WRAP // 16:
            starts = starts[0] % _WRAP + np.r_[0, np.cumsum(steps)]
            return starts, starts + widths
    raise ValueError(
        f"The bins of {where} are out of order, or their coordinates overflowed 32 bits. Build the "
        "cooler again from sorted bins, and split any chromosome of over 2.1 Gb."
    )


def _filled(
    starts: np.ndarray, ends: np.ndarray, holes: np.ndarray, fillers: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Put masked bins into each hole, so that a diagonal is one distance again."""
    after = np.repeat(np.arange(len(starts)), fillers + 1)  # the stored bin at or after each
    back = (np.cumsum(fillers + 1) - 1)[after] - np.arange(len(after))
    hole, count = holes[after], np.maximum(fillers[after], 1)
    new_ends = np.where(back, starts[after] - hole * (back - 1) // count, ends[after])
    return starts[after] - hole * back // count, new_ends, np.where(back, -1, after)
