"""The chromosomes and bins of a cooler."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import h5py
import numpy as np

from ..._messages import listing
from .locate import attribute


@dataclass(frozen=True)
class Genome:
    lengths: dict[str, int]
    extents: dict[str, tuple[int, int]]  # first bin and stop bin of each chromosome
    starts: np.ndarray
    ends: np.ndarray
    assembly: str | None

    @cached_property
    def _widths(self) -> np.ndarray:
        """Of all bins but the last of each chromosome, which is usually cut short."""
        widths = self.ends - self.starts
        inner = np.delete(
            widths, [stop - 1 for first, stop in self.extents.values() if stop > first]
        )
        return inner if len(inner) else widths[[widths.argmax()]]

    @cached_property
    def variable(self) -> bool:
        return bool(np.ptp(self._widths))

    @cached_property
    def binsize(self) -> int:
        """The median, where bins vary."""
        return int(np.median(self._widths) if self.variable else self._widths[0])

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


def read_genome(group: h5py.Group) -> Genome:
    names = [n.decode() if isinstance(n, bytes) else str(n) for n in group["chroms/name"][:]]
    offsets = group["indexes/chrom_offset"][:].tolist()
    assembly = str(attribute(group, "genome-assembly", "unknown"))
    return Genome(
        lengths=dict(zip(names, group["chroms/length"][:].tolist(), strict=True)),
        extents={name: (offsets[k], offsets[k + 1]) for k, name in enumerate(names)},
        starts=group["bins/start"][:].astype(np.int64),
        ends=group["bins/end"][:].astype(np.int64),
        assembly=None if assembly.lower() in ("unknown", "none", "null", "") else assembly,
    )


def similar_chrom(name: str, known: Iterable[str]) -> str | None:
    """The known name that differs from this one only in case or in a `chr` prefix."""

    def bare(chrom: str) -> str:
        chrom = chrom.lower().removeprefix("chr")
        return "m" if chrom == "mt" else chrom

    return next((other for other in known if bare(other) == bare(name)), None)


def unknown_chrom(name: str, known: Iterable[str]) -> str:
    """What to say of a chromosome that the cooler does not have."""
    match = similar_chrom(name, known)
    remedy = f"Did you mean {match!r}?" if match else f"Use one of {listing(known, 8)}."
    return f"the cooler has no chromosome {name!r}. {remedy}"


def first_difference(a: Genome, b: Genome) -> str | None:
    if a.assembly and b.assembly and a.assembly.lower() != b.assembly.lower():
        return f"assembly {a.assembly} against {b.assembly}"
    for (name_a, length_a), (name_b, length_b) in zip(
        a.lengths.items(), b.lengths.items(), strict=False
    ):
        if name_a != name_b:
            return f"chromosome {name_a} against {name_b}"
        if length_a != length_b:
            return f"chromosome {name_a} is {length_a} bp long against {length_b} bp"
    if extra := [
        name for name in a.lengths | b.lengths if (name in a.lengths) != (name in b.lengths)
    ]:
        return f"only one has chromosome {extra[0]}"
    if not (a.variable or b.variable) and a.binsize != b.binsize:
        return f"bin size {a.binsize} bp against {b.binsize} bp"
    size = min(len(a.starts), len(b.starts))
    unequal = (a.starts[:size] != b.starts[:size]) | (a.ends[:size] != b.ends[:size])
    if unequal.any():
        k = unequal.argmax()
        chrom = next(name for name, (_, stop) in a.extents.items() if k < stop)
        return f"bin {k} is {chrom}:{a.starts[k]}-{a.ends[k]} against {b.starts[k]}-{b.ends[k]}"
    return (
        None if len(a.starts) == len(b.starts) else f"{len(a.starts)} bins against {len(b.starts)}"
    )
