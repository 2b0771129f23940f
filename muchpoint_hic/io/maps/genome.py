"""The chromosomes and bins of a cooler."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np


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
