"""Open the maps of a call, and match their chromosomes and the view to each other.

A study has one or more conditions. A condition has replicates, and a replicate has samples: one
map, or the cells of one single-cell file. No pixel is read here.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .._messages import list_first_few, warn
from .._types import Conditions, Coolers, Divisive, ViewLike, WeightNames
from ..core.bands.pyramid import MIN_BINS
from ..io.chromosome_names import checked_renames
from ..io.maps.genome import Genome
from ..io.maps.locate import MapLocation, locate_map_or_cells, locate_resolutions
from ..io.maps.source import MapSource, open_source
from ..io.tables.view import Region, resolve_view
from ..warning_kinds import ChromosomeWarning, MapWarning
from .options import whole_number

# A condition's maps before they are opened. Each map that the user gave has a list, which holds
# that map alone or else its cells.
LocatedMaps = list[list[MapLocation]]


class Sample(NamedTuple):
    """One opened map or cell. `replicate` counts from zero within its condition."""

    source: MapSource
    genome: Genome
    replicate: int


class Study(NamedTuple):
    """The samples of each condition, and the regions to work on.

    All samples have the same bins in those regions, which are numbered as in the first sample.
    """

    conditions: list[list[Sample]]
    regions: list[Region]
    ignore_diags: int

    @property
    def genome(self) -> Genome:
        return self.conditions[0][0].genome

    @property
    def sources_by_condition(self) -> list[list[MapSource]]:
        return [[sample.source for sample in samples] for samples in self.conditions]

    @property
    def sources(self) -> list[MapSource]:
        return [sample.source for samples in self.conditions for sample in samples]


def locate_maps(clrs: Coolers, name: str = "clr") -> LocatedMaps:
    """Find one map, or any collection of them. `name` is what an error calls the argument."""
    return [locate_map_or_cells(clr) for clr in _as_list(clrs, name)]


def locate_shared_resolutions(clrs: Coolers) -> list[LocatedMaps]:
    """The maps at each resolution that all files have, finest first, or else just as given."""
    clrs = _as_list(clrs, "clr")
    resolutions_of_files = [locate_resolutions(clr) for clr in clrs]
    sizes_of_files = [
        {size for size in by_size if size is not None} for by_size in resolutions_of_files
    ]
    shared_sizes = sorted(set.intersection(*sizes_of_files))
    if not shared_sizes:
        return [locate_maps(clrs)]
    return [[by_size[size] for by_size in resolutions_of_files] for size in shared_sizes]


def labelled_conditions(conditions: Conditions) -> dict[str, Coolers]:
    """Each condition's maps by its label as text, from a mapping or from pairs."""
    pairs: list[Any] = [conditions]
    if isinstance(conditions, Mapping):
        pairs = list(conditions.items())
    elif isinstance(conditions, Iterable) and not isinstance(conditions, str):
        pairs = list(conditions)
    if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in pairs):
        raise TypeError(
            "conditions must map each label to its samples, as in "
            "{'day 0': [rep1, rep2], 'day 4': [rep3, rep4]}."
        )
    label_counts = Counter(str(label).strip() for label, _ in pairs)
    faulty = [repr(label) for label, count in label_counts.items() if count > 1 or not label]
    if faulty:
        raise ValueError(
            f"The label {list_first_few(faulty)} is empty or repeated. Give each condition its "
            "own, and list its replicates under that."
        )
    return {str(label).strip(): maps for label, maps in pairs}


def open_study(
    conditions: Sequence[LocatedMaps],
    view_df: ViewLike | None,
    clr_weight_name: WeightNames,
    divisive_weights: Divisive,
    ignore_diags: int | None,
) -> Study:
    weight_names = iter(for_each_map(clr_weight_name, conditions, "clr_weight_name"))
    divisive_flags = iter(for_each_map(divisive_weights, conditions, "divisive_weights"))
    opened_conditions = []
    # This has the first sample with each set of bins. Later ones with those bins share its Genome.
    distinct_samples: list[Sample] = []
    known_renames: dict[tuple[str, ...], dict[str, str]] = {}
    for maps in conditions:
        samples = []
        replicate_numbers: dict[int | str, int] = {}
        for map_number, locations in enumerate(maps):
            weight_name = next(weight_names)
            is_divisive = next(divisive_flags)
            for location in locations:
                # All cells of one file are one replicate, even if they were named one by one.
                key = location.map_file.address if location.is_cell else map_number
                replicate = replicate_numbers.setdefault(key, len(replicate_numbers))
                sample = Sample(*open_source(location, weight_name, is_divisive), replicate)
                if distinct_samples:
                    sample = _named_like(sample, distinct_samples[0], known_renames)
                for other in distinct_samples:
                    if other.genome.has_same_bins(sample.genome):
                        sample = sample._replace(genome=other.genome)
                        break
                else:
                    distinct_samples.append(sample)
                samples.append(sample)
        opened_conditions.append(samples)

    if ignore_diags is None:
        ignore_diags = max(s.source.ignore_diags for samples in opened_conditions for s in samples)
    _warn_if_assembly(distinct_samples[0])
    regions = _shared_regions(distinct_samples, view_df)
    return Study(opened_conditions, regions, whole_number(ignore_diags, "ignore_diags", 0))


def for_each_map(option: Any, conditions: Sequence[LocatedMaps], name: str) -> list[Any]:
    """Return an option's value for each map, in the order of the conditions.

    The user may give one value for all maps, one for each condition, or one for each map.
    """
    maps_per_condition = [len(maps) for maps in conditions]
    n_maps = sum(maps_per_condition)
    if isinstance(option, str) or not isinstance(option, Iterable):
        return [option] * n_maps
    values = list(option)
    if isinstance(option, Mapping) or len(values) not in (1, len(conditions), n_maps):
        raise ValueError(
            f"{name} has {len(values)} entries for {n_maps} coolers. Give one value, or a list "
            "with one for each cooler in order."
        )
    if len(values) == n_maps:
        return values
    if len(values) == 1:
        return values * n_maps
    return [value for value, n in zip(values, maps_per_condition, strict=True) for _ in range(n)]


def _as_list(clrs: Coolers, name: str) -> list[Any]:
    maps: list[Any] = [clrs]
    if isinstance(clrs, Mapping):
        maps = list(clrs.values())
    elif isinstance(clrs, Iterable) and not isinstance(clrs, str | MapLocation):
        maps = list(clrs)
    if not maps:
        raise ValueError(f"{name} is empty. Give at least one cooler.")
    return maps


def _named_like(
    sample: Sample, first: Sample, known_renames: dict[tuple[str, ...], dict[str, str]]
) -> Sample:
    """The sample with its chromosomes spelled as in the first sample.

    `known_renames` remembers each set of names, so that a spelling is warned of only once.
    """
    names = tuple(sample.genome.lengths)
    if names not in known_renames:
        only_here = [chrom for chrom in names if chrom not in first.genome.lengths]
        only_in_first = [c for c in first.genome.lengths if c not in sample.genome.lengths]
        known_renames[names] = checked_renames(
            only_here, only_in_first, sample.source.uri, first.source.uri
        )
    renames = known_renames[names]
    return sample._replace(genome=sample.genome.renamed(renames)) if renames else sample


def _warn_if_assembly(sample: Sample) -> None:
    if [chrom.lower() for chrom in sample.genome.lengths] == ["assembly"]:
        warn(
            MapWarning,
            f"{sample.source.uri} is in assembly mode: its scaffolds lie end to end on one "
            "chromosome named assembly, and its coordinates may be scaled down. They are no "
            "positions in a genome, and the joins will be called. Map the reads to the finished "
            "assembly, or convert the coordinates with its .assembly or AGP file.",
        )


def _shared_regions(samples: list[Sample], view_df: ViewLike | None) -> list[Region]:
    """The regions of the view, whose chromosomes must have the same bins in every sample.

    If the user gave no view, a chromosome that some sample lacks is no error, and is left out. So
    is one whose bins differ between samples, if it is too short to be tested anyway.
    """
    first, *others = samples
    regions = resolve_view(view_df, first.genome)
    n_bins_left_out: dict[str, int] = {}
    for other in others:
        for chrom in dict.fromkeys(region.chrom for region in regions):
            is_in_both = chrom in other.genome.lengths
            difference: str | None = f"only the first has chromosome {chrom}"
            if is_in_both:
                difference = first.genome.describe_difference(other.genome, chrom)
            if not difference:
                continue
            n_bins = _n_bins(first.genome, chrom)
            if view_df is not None or (is_in_both and n_bins >= MIN_BINS):
                raise ValueError(
                    f"{first.source.uri} and {other.source.uri} do not have the same bins: "
                    f"{difference}. Bin all samples on one assembly at one resolution, or leave it "
                    "out of the view."
                )
            n_bins_left_out[chrom] = n_bins
        if view_df is None:
            for chrom in other.genome.lengths:
                if chrom not in first.genome.lengths:
                    n_bins_left_out[chrom] = _n_bins(other.genome, chrom)
        if regions and all(region.chrom in n_bins_left_out for region in regions):
            raise ValueError(
                f"{first.source.uri} and {other.source.uri} share no chromosome: they have "
                f"chromosome {list_first_few(first.genome.lengths)} against "
                f"{list_first_few(other.genome.lengths)}. Name them alike, as with "
                "cooler.rename_chroms."
            )
    worth_naming = [chrom for chrom, n_bins in n_bins_left_out.items() if n_bins >= MIN_BINS]
    if worth_naming:
        warn(
            ChromosomeWarning,
            f"Left out {list_first_few(worth_naming)}, which not every sample has. A view silences "
            "this.",
        )
    return [region for region in regions if region.chrom not in n_bins_left_out]


def _n_bins(genome: Genome, chrom: str) -> int:
    first, stop = genome.extents[chrom]
    return stop - first
