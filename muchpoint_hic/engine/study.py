"""What a call works on: one or more coolers with the same bins, in conditions, and a view."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._messages import listing, warn
from .._types import Conditions, Coolers, Divisive, ViewLike, WeightNames
from ..core.bands.pyramid import MIN_BINS
from ..io.chromosome_names import match_names
from ..io.maps.genome import Genome
from ..io.maps.locate import Location, locate_cells, locate_levels
from ..io.maps.source import Source, open_source
from ..io.tables.view import Region, resolve_view
from ..warning_kinds import ChromosomeWarning, MapWarning
from .options import whole_number
from .region_maps import MOST_HELD, Piece, RegionMaps

Condition = list[list[Location]]  # for each cooler given, itself or its cells


class Member(NamedTuple):
    source: Source
    genome: Genome
    replicate: int  # within its condition; the cells of one file share theirs


@dataclass(frozen=True)
class Study:
    conditions: list[list[Member]]
    regions: list[Region]  # their bins are numbered as in the first sample
    ignore_diags: int

    @property
    def genome(self) -> Genome:
        return self.conditions[0][0].genome

    @property
    def sources(self) -> list[Source]:
        return [member.source for members in self.conditions for member in members]

    @property
    def replicates(self) -> list[list[list[Source]]]:
        """For each condition and each of its replicates, the files or cells that make it up."""
        return [
            [[m.source for m in members if m.replicate == k] for k in range(n)]
            for members in self.conditions
            for n in [1 + max(member.replicate for member in members)]
        ]

    def maps(self, region: Region, *depths: int) -> list[RegionMaps]:
        """For each condition, with so many diagonals on each level. Nothing is read yet."""
        genome = self.genome
        midpoints = genome.middles(region.first, region.stop) if genome.variable else None
        origin = region.first - genome.extents[region.chrom][0]
        depths = tuple(d for k, d in enumerate(depths) if not k or region.n_bins >> k >= MIN_BINS)
        found, holds_bands = [], len(self.sources) <= MOST_HELD
        for members in self.conditions:
            pieces = []
            for source, genome, replicate in members:
                span = genome.span(region.chrom, origin, region.n_bins)
                pieces.append(Piece(source, span, replicate))
            found.append(RegionMaps(pieces, depths, self.ignore_diags, midpoints, holds_bands))
        return found


def replicates(clrs: Coolers, name: str = "clr") -> Condition:
    """One map, or any collection of them."""
    return [locate_cells(clr) for clr in _listed(clrs, name)]


def resolutions(clrs: Coolers) -> list[Condition]:
    """The replicates at each resolution that all of them have, finest first."""
    clrs = _listed(clrs, "clr")
    files = [locate_levels(clr) for clr in clrs]
    sizes = set.intersection(*({size for size in levels if size is not None} for levels in files))
    return [[levels[size] for levels in files] for size in sorted(sizes)] or [replicates(clrs)]


def _listed(clrs: Coolers, name: str) -> list[Any]:
    given: Iterable[Any] = [clrs]
    if isinstance(clrs, Iterable) and not isinstance(clrs, str | Location):
        given = clrs.values() if isinstance(clrs, Mapping) else clrs
    if found := list(given):
        return found
    raise ValueError(f"{name} is empty. Give at least one cooler.")


def labelled(conditions: Conditions) -> dict[str, Coolers]:
    """From a mapping or from pairs, with the labels as text."""
    is_listed = isinstance(conditions, Iterable) and not isinstance(conditions, str)
    given = conditions.items() if isinstance(conditions, Mapping) else conditions
    pairs: list[Any] = list(given) if is_listed else [given]
    if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in pairs):
        raise TypeError(
            "conditions must map each label to its samples, as in "
            "{'day 0': [rep1, rep2], 'day 4': [rep3, rep4]}."
        )
    counts = Counter(str(label).strip() for label, _ in pairs)
    if faulty := [repr(label) for label, count in counts.items() if count > 1 or not label]:
        raise ValueError(
            f"The label {listing(faulty)} is empty or repeated. Give each condition its own, and "
            "list its replicates under that."
        )
    return {str(label).strip(): samples for label, samples in pairs}


def open_study(
    conditions: Sequence[Condition],
    view_df: ViewLike | None,
    clr_weight_name: WeightNames,
    divisive_weights: Divisive,
    ignore_diags: int | None,
) -> Study:
    names = iter(for_each_cooler(clr_weight_name, conditions, "clr_weight_name"))
    divisive = iter(for_each_cooler(divisive_weights, conditions, "divisive_weights"))
    opened: list[list[Member]] = []
    distinct: list[Member] = []  # samples with equal bins share one copy of them
    respellings: dict[tuple[str, ...], dict[str, str]] = {}
    for condition in conditions:
        opened.append([])
        numbers: dict[int | str, int] = {}
        for k, (cells, name, divides) in enumerate(zip(condition, names, divisive, strict=False)):
            for cell in cells:
                replicate = numbers.setdefault(
                    cell.store.address if cell.is_cell else k, len(numbers)
                )
                source, genome = open_source(cell, name, divides)
                if distinct:
                    genome = _spelled_like(genome, source, distinct[0], respellings)
                same = next((m.genome for m in distinct if m.genome.has_same_bins(genome)), None)
                opened[-1].append(Member(source, same or genome, replicate))
                distinct += [] if same else opened[-1][-1:]
    if ignore_diags is None:
        ignore_diags = max(member.source.ignore_diags for members in opened for member in members)
    _warn_if_assembly(distinct[0])
    regions = _shared_regions(distinct, view_df)
    return Study(opened, regions, whole_number(ignore_diags, "ignore_diags", 0))


def _spelled_like(
    genome: Genome, source: Source, first: Member, known: dict[tuple[str, ...], dict[str, str]]
) -> Genome:
    """With the first sample's names. Each other spelling is matched, and told of, only once."""
    names = tuple(genome.lengths)
    if names not in known:
        missing = [chrom for chrom in first.genome.lengths if chrom not in genome.lengths]
        extra = [chrom for chrom in names if chrom not in first.genome.lengths]
        known[names] = match_names(extra, missing, source.uri, first.source.uri)
    return genome.renamed(known[names]) if known[names] else genome


def _warn_if_assembly(member: Member) -> None:
    if [chrom.lower() for chrom in member.genome.lengths] == ["assembly"]:
        warn(
            MapWarning,
            f"{member.source.uri} is in assembly mode: its scaffolds lie end to end on one "
            "chromosome named assembly, and its coordinates may be scaled down. They are no "
            "positions in a genome, and the joins will be called. Map the reads to the finished "
            "assembly, or convert the coordinates with its .assembly or AGP file.",
        )


def for_each_cooler(option: Any, conditions: Sequence[Condition], name: str) -> list[Any]:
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
    (first, genome, _), *others = members
    regions = resolve_view(view_df, genome)
    left_out: dict[str, int] = {}  # with their numbers of bins
    for source, other, _ in others:
        for chrom in dict.fromkeys(region.chrom for region in regions):
            difference = f"only the first has chromosome {chrom}"
            if chrom in other.lengths and not (difference := genome.difference(other, chrom) or ""):
                continue
            size = _n_bins(genome, chrom)
            if view_df is not None or (chrom in other.lengths and size >= MIN_BINS):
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
    if long := [chrom for chrom, size in left_out.items() if size >= MIN_BINS]:
        warn(
            ChromosomeWarning,
            f"Left out {listing(long)}, which not every sample has. A view silences this.",
        )
    return [region for region in regions if region.chrom not in left_out]


def _n_bins(genome: Genome, chrom: str) -> int:
    first, stop = genome.extents[chrom]
    return stop - first
