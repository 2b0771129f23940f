"""What a call works on: one or more coolers with the same bins, in conditions, and a view."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._messages import listing, warn
from .._types import CoolerLike, Coolers, Divisive, ViewLike, WeightNames
from ..checks.options import whole_number
from ..io.coolers.genome import Genome
from ..io.coolers.locate import Location, locate, locate_cells
from ..io.coolers.source import DEFAULT_IGNORE_DIAGS, Source, open_source
from ..io.tables.view import Region, resolve_view
from .samples import Samples

MIN_REGION_BINS = 16  # with fewer, a diagonal is too short to rank

Condition = list[list[Location]]  # for each cooler given, itself or its cells


class Member(NamedTuple):
    source: Source
    genome: Genome


@dataclass(frozen=True)
class Study:
    conditions: list[list[Member]]
    regions: list[Region]  # their bins are numbered as in the first sample
    ignore_diags: int
    n_spare: int  # ignored diagonals that may help to place calls

    @property
    def genome(self) -> Genome:
        return self.conditions[0][0].genome

    @property
    def sources(self) -> list[Source]:
        return [member.source for members in self.conditions for member in members]

    def samples(self, region: Region, depth: int) -> list[Samples]:
        """For each condition. Nothing is read yet."""
        genome = self.genome
        midpoints = genome.middles(region.first, region.stop) if genome.variable else None
        low, high = (k - genome.extents[region.chrom][0] for k in (region.first, region.stop))
        found = []
        for members in self.conditions:
            pieces = []
            for source, own in members:
                first = own.extents[region.chrom][0]
                pieces.append((source, own.span(first + low, first + high)))
            found.append(Samples(pieces, depth, self.ignore_diags, self.n_spare, midpoints))
        return found


def one_map(clr: CoolerLike | Location) -> Condition:
    return [[locate(clr)]]


def replicates(clrs: Coolers, name: str) -> Condition:
    """One cooler, or any collection of them."""
    given: Iterable[Any] = [clrs]
    if isinstance(clrs, Iterable) and not isinstance(clrs, str | Location):
        given = clrs.values() if isinstance(clrs, Mapping) else clrs
    if found := [locate_cells(clr) for clr in given]:
        return found
    raise ValueError(f"{name} is empty. Give at least one cooler.")


def open_study(
    conditions: Sequence[Condition],
    view_df: ViewLike | None,
    clr_weight_name: WeightNames,
    divisive_weights: Divisive,
    ignore_diags: int | None,
) -> Study:
    names = iter(_for_each_cooler(clr_weight_name, conditions, "clr_weight_name"))
    divisive = iter(_for_each_cooler(divisive_weights, conditions, "divisive_weights"))
    opened: list[list[Member]] = []
    distinct: list[Member] = []  # samples with equal bins share one copy of them
    for condition in conditions:
        opened.append([])
        for cells, name, divides in zip(condition, names, divisive, strict=False):
            for cell in cells:
                source, genome = open_source(cell, name, divides)
                same = next((m.genome for m in distinct if m.genome.has_same_bins(genome)), None)
                opened[-1].append(Member(source, same or genome))
                distinct += [] if same else opened[-1][-1:]
    n_spare = 0
    if ignore_diags is None:
        ignore_diags = max(member.source.ignore_diags for members in opened for member in members)
        n_spare = int(ignore_diags == DEFAULT_IGNORE_DIAGS)
    regions = _shared_regions(distinct, view_df)
    return Study(opened, regions, whole_number(ignore_diags, "ignore_diags", 0), n_spare)


def _for_each_cooler(option: Any, conditions: Sequence[Condition], name: str) -> list[Any]:
    """One value for all, or a list with one for each cooler or for each condition."""
    sizes = [len(condition) for condition in conditions]
    if isinstance(option, str) or not isinstance(option, Iterable):
        return [option] * sum(sizes)
    values = list(option)
    if not isinstance(option, Mapping) and len(values) == sum(sizes):
        return values
    if isinstance(option, Mapping) or len(values) not in (1, len(sizes)):
        raise ValueError(
            f"{name} has {len(values)} entries for {sum(sizes)} coolers. Give one value, or a list "
            "with one for each cooler in order."
        )
    return [values[k % len(values)] for k, size in enumerate(sizes) for _ in range(size)]


def _shared_regions(members: list[Member], view_df: ViewLike | None) -> list[Region]:
    """Chromosomes are matched by name, and must have the same bins in every sample."""
    (first, genome), *others = members
    regions = resolve_view(view_df, genome)
    left_out: dict[str, int] = {}  # with their numbers of bins
    for source, other in others:
        for chrom in dict.fromkeys(region.chrom for region in regions):
            difference = f"only the first has chromosome {chrom}"
            if chrom in other.lengths and not (difference := genome.difference(other, chrom) or ""):
                continue
            size = _n_bins(genome, chrom)
            if view_df is not None or (chrom in other.lengths and size >= MIN_REGION_BINS):
                raise ValueError(
                    f"{first.uri} and {source.uri} do not have the same bins: {difference}. Bin "
                    "all samples on one assembly at one resolution, or leave it out of the view."
                )
            left_out[chrom] = size
        if view_df is None:
            left_out |= {c: _n_bins(other, c) for c in other.lengths if c not in genome.lengths}
        if regions and all(region.chrom in left_out for region in regions):
            raise ValueError(
                f"{first.uri} and {source.uri} share no chromosome: they have chromosome "
                f"{listing(genome.lengths)} against {listing(other.lengths)}. Name them alike, as "
                "with cooler.rename_chroms."
            )
    if long := [chrom for chrom, size in left_out.items() if size >= MIN_REGION_BINS]:
        warn(f"Left out {listing(long)}, which not every sample has. A view silences this.")
    return [region for region in regions if region.chrom not in left_out]


def _n_bins(genome: Genome, chrom: str) -> int:
    first, stop = genome.extents[chrom]
    return stop - first
