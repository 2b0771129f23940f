"""The chromosomes and bins of a cooler."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import h5py
import numpy as np

from .store import attribute


class Span(NamedTuple):
    """The bins of a file that make up a run of `n_bins` bins of its genome."""

    first: int
    stop: int
    n_bins: int
    origin: int  # of the run: its first bin, counted from the start of the chromosome
    places: np.ndarray | None = None  # of each in the run, where it has holes


@dataclass(frozen=True, eq=False)
class Genome:
    lengths: dict[str, int]
    extents: dict[str, tuple[int, int]]  # first bin and stop bin of each chromosome
    starts: np.ndarray
    ends: np.ndarray
    binsize: int  # the median, where bins vary
    variable: bool
    stored: np.ndarray | None  # each bin's number in the file, or -1 if it fills a hole

    def bins_in(self, chrom: str, start: int, end: int) -> tuple[int, int]:
        """The bins whose middles lie in an interval, so that abutting intervals share none."""
        first, stop = self.extents[chrom]
        low, high = first + self.nearest_borders(first, stop, np.array([start, end]))
        return int(low), int(high)

    def middles(self, first: int, stop: int) -> np.ndarray:
        return (self.starts[first:stop] + self.ends[first:stop]) / 2

    def nearest_borders(self, first: int, stop: int, places: np.ndarray) -> np.ndarray:
        """The bin, counted from `first`, whose start is nearest; from a bin's middle, its own."""
        return np.searchsorted(self.middles(first, stop), places)

    def is_stored(self, first: int, stop: int) -> np.ndarray:
        return np.ones(stop - first, bool) if self.stored is None else self.stored[first:stop] >= 0

    def span(self, chrom: str, origin: int, n_bins: int) -> Span:
        first = self.extents[chrom][0] + origin
        if self.stored is None:
            return Span(first, first + n_bins, n_bins, origin)
        places = np.flatnonzero(self.is_stored(first, first + n_bins))
        low = int(self.stored[first + places[0]]) if len(places) else 0
        return Span(low, low + len(places), n_bins, origin, places)

    def renamed(self, names: Mapping[str, str]) -> "Genome":
        return replace(
            self,
            lengths={names.get(chrom, chrom): size for chrom, size in self.lengths.items()},
            extents={names.get(chrom, chrom): bins for chrom, bins in self.extents.items()},
        )

    def has_same_bins(self, other: "Genome") -> bool:
        arrays = zip(*((g.starts, g.ends, g.stored) for g in (self, other)), strict=True)
        same_names = (self.lengths, self.extents) == (other.lengths, other.extents)
        return same_names and all(a is b or np.array_equal(a, b) for a, b in arrays)

    def difference(self, other: "Genome", chrom: str) -> str | None:
        """How the bins of a chromosome that both have differ, if they do."""
        if self.lengths[chrom] != other.lengths[chrom]:
            return f"{chrom} is {self.lengths[chrom]} bp long against {other.lengths[chrom]} bp"
        a, b = (
            np.c_[g.starts[slice(*g.extents[chrom])], g.ends[slice(*g.extents[chrom])]]
            for g in (self, other)
        )
        if np.array_equal(a, b):
            return None
        if not (self.variable or other.variable) and self.binsize != other.binsize:
            return f"bin size {self.binsize} bp against {other.binsize} bp"
        if len(a) != len(b):
            return f"{chrom} has {len(a)} bins against {len(b)}"
        k = (a != b).any(axis=1).argmax()
        return f"a bin is {chrom}:{a[k, 0]}-{a[k, 1]} against {b[k, 0]}-{b[k, 1]}"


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
