"""Gather the checks of a call, and warn of what they found.

The checks are measured region by region, as `SampleChecks` of each sample and `ConditionChecks` of
each condition's pooled reads. They come back from the workers as `RegionChecks`. Once all regions
are done, `warn_of_checks` adds them up and gives each warning once. The plotting functions run no
test, so they give only the warnings of `warn_of_weights`.

A *complaint* is the clause that a failed check gives for a warning, as in "In a.cool, <complaint>."
A `MapSource` stands for the sample that is read from it.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._messages import list_first_few, warn
from ..core.bands.band import Band
from ..core.boundaries.calling import SearchSummary
from ..io.maps.genome import Genome
from ..io.maps.source import MapSource
from ..io.tables.view import Region
from ..warning_kinds import MapWarning
from .depth import (
    DepthCheck,
    RegionProblem,
    WindowCheck,
    find_problem,
    warn_of_problems,
)
from .protocol import EnrichedStretch, ProtocolChecks, describe_sharp_breaks, find_enriched_stretch
from .samples import (
    ContributionCheck,
    NoiseCheck,
    RoundingCheck,
    WeightsCheck,
    add_up,
    warn_of_weak_replicates,
)

# No more than this many enriched stretches get a warning.
_MAX_ENRICHMENT_WARNINGS = 5
# A warning names this many samples at most, and counts the rest.
_MAX_NAMED_SAMPLES = 3


class SampleChecks(NamedTuple):
    """The checks of one sample, in one region or added up over several."""

    noise: NoiseCheck
    weights: WeightsCheck
    contribution: ContributionCheck
    rounding: RoundingCheck

    @classmethod
    def of(cls, band: Band) -> "SampleChecks":
        """Check a sample's band. It must have the file's weights, and its empty bins masked."""
        return cls(
            NoiseCheck.of(band),
            WeightsCheck.of(band),
            ContributionCheck.of(band),
            RoundingCheck.of(band),
        )

    @classmethod
    def total(cls, by_region: Sequence["SampleChecks"]) -> "SampleChecks":
        return cls(
            add_up(NoiseCheck, [checks.noise for checks in by_region]),
            add_up(WeightsCheck, [checks.weights for checks in by_region]),
            add_up(ContributionCheck, [checks.contribution for checks in by_region]),
            add_up(RoundingCheck, [checks.rounding for checks in by_region]),
        )

    def complaints(self, source: MapSource, *, is_compared: bool = False) -> list[str]:
        """Return at most one complaint about the sample's values, and one about its weights.

        Rounded counts matter only if the sample `is_compared` with another condition.
        """
        values_complaint = self.noise.complaint()
        if is_compared and not values_complaint:
            values_complaint = self.rounding.complaint()
        complaints = [values_complaint, self.weights_complaint(source)]
        return [complaint for complaint in complaints if complaint]

    def weights_complaint(self, source: MapSource) -> str | None:
        """Return the complaint about the weights. With negative values, they cannot be judged."""
        if self.noise.has_negative_values:
            return None
        return self.weights.complaint(source)


# This has an entry for each region that was read, with the checks of each sample there.
SampleChecksByRegion = Sequence[tuple[Region, Sequence[SampleChecks]]]


class ConditionChecks(NamedTuple):
    """The checks of one condition in one region.

    Attributes
    ----------
    samples : list of SampleChecks
        The checks of each of its samples.
    depth : DepthCheck
        The check of its pooled reads and their mask.
    protocol : ProtocolChecks
        The checks of its pooled reads for a bias that balancing misses, and for multi-way reads.
    enriched_stretch : EnrichedStretch or None
        The longest stretch with far more reads than the rest of the region, if there is one.
    sharp_breaks : ndarray
        The borders at which it has a sharp break.
    searches : sequence of SearchSummary
        How each search for boundaries went. It is empty if none were sought.
    window_checks : sequence of WindowCheck
        How each window that the user gave compares with the automatic windows.
    """

    samples: list[SampleChecks]
    depth: DepthCheck
    protocol: ProtocolChecks
    enriched_stretch: EnrichedStretch | None
    sharp_breaks: np.ndarray
    searches: Sequence[SearchSummary] = ()
    window_checks: Sequence[WindowCheck] = ()

    @classmethod
    def of(
        cls, samples: list[SampleChecks], stored: Band, fitted: Band, binsize: int
    ) -> "ConditionChecks":
        """Check the pooled reads, with the files' weights in `stored` and ours in `fitted`."""
        return cls(
            samples,
            DepthCheck.of(stored, binsize),
            ProtocolChecks.of(fitted),
            find_enriched_stretch(fitted),
            fitted.sharp_breaks,
        )

    @property
    def n_calls(self) -> int | None:
        """The most calls of any search, or None if no boundaries were sought."""
        return max((search.n_calls for search in self.searches), default=None)


class RegionChecks(NamedTuple):
    """The checks of one region.

    Attributes
    ----------
    conditions : list of ConditionChecks
        The checks of each condition. The list is empty if the region was too short to be read.
    min_bins : int
        The number of unmasked bins that a region needs to be tested.
    tested_share : float
        The share of the edges that could be tested. It is the lowest of any condition and search.
    n_calls : int or None
        The most calls of any condition. It is None if no boundaries were sought, or if the region
        was not tested.
    window_checks : sequence of WindowCheck
        The checks of the given windows, in the condition with the most calls.
    """

    conditions: list[ConditionChecks]
    min_bins: int
    tested_share: float = 0.0
    n_calls: int | None = None
    window_checks: Sequence[WindowCheck] = ()

    @classmethod
    def of(cls, conditions: list[ConditionChecks], min_bins: int) -> "RegionChecks":
        """Gather the conditions' checks of a region that was read."""
        untested = cls(conditions, min_bins)
        if not untested.has_enough_bins:
            return untested
        searches = [search for condition in conditions for search in condition.searches]
        with_most_calls = max(conditions, key=lambda condition: condition.n_calls or 0)
        return cls(
            conditions,
            min_bins,
            tested_share=min((search.tested_share for search in searches), default=1.0),
            n_calls=with_most_calls.n_calls,
            window_checks=with_most_calls.window_checks,
        )

    @property
    def was_read(self) -> bool:
        return bool(self.conditions)

    @property
    def has_enough_bins(self) -> bool:
        """Whether any condition has enough unmasked bins for the region to be tested."""
        return any(condition.depth.n_unmasked >= self.min_bins for condition in self.conditions)

    @property
    def samples(self) -> list[SampleChecks]:
        """The checks of every sample, condition by condition."""
        return [sample for condition in self.conditions for sample in condition.samples]

    @property
    def enriched_stretch(self) -> EnrichedStretch | None:
        """The enriched stretch of the first condition that has one."""
        for condition in self.conditions:
            if condition.enriched_stretch:
                return condition.enriched_stretch
        return None

    @property
    def sharp_breaks(self) -> np.ndarray:
        """The sorted borders at which any condition has a sharp break."""
        borders = [border for condition in self.conditions for border in condition.sharp_breaks]
        return np.unique(np.array(borders, np.int64))

    @property
    def problem(self) -> RegionProblem | None:
        """What kept the region from being fully tested, if anything did."""
        if not self.was_read:
            return RegionProblem.TOO_SHORT
        depths = [condition.depth for condition in self.conditions]
        return find_problem(depths, self.min_bins, self.n_calls, self.tested_share)


def warn_of_checks(
    checks_by_region: Mapping[Region, RegionChecks],
    sources_by_condition: Sequence[Sequence[MapSource]],
    genome: Genome,
) -> None:
    """Give every warning about the maps that the regions' checks call for."""
    read_regions = {
        region: checks for region, checks in checks_by_region.items() if checks.was_read
    }

    all_sources = [source for sources in sources_by_condition for source in sources]
    sample_checks = [(region, checks.samples) for region, checks in read_regions.items()]
    _warn_of_samples(all_sources, sample_checks, is_compared=len(sources_by_condition) > 1)
    _warn_of_missing_weights(all_sources, sample_checks)

    for k, sources in enumerate(sources_by_condition):
        _warn_of_condition(
            sources, {region: checks.conditions[k] for region, checks in read_regions.items()}
        )

    _warn_of_enriched_stretches(read_regions, genome)
    sharp_breaks = {region: checks.sharp_breaks for region, checks in read_regions.items()}
    if message := describe_sharp_breaks(sharp_breaks, genome):
        warn(MapWarning, message)
    warn_of_problems([(region, checks.problem) for region, checks in checks_by_region.items()])


def warn_of_weights(sources: Sequence[MapSource], by_region: SampleChecksByRegion) -> None:
    """Warn only of faulty or missing weights. This is for pictures, which may show any values."""
    for source, total in totals_by_sample(sources, (samples for _, samples in by_region)):
        complaint = total.weights_complaint(source)
        if complaint:
            _warn_naming_samples([source], complaint)
    _warn_of_missing_weights(sources, by_region)


def totals_by_sample(
    sources: Sequence[MapSource], by_region: Iterable[Sequence[SampleChecks]]
) -> list[tuple[MapSource, SampleChecks]]:
    """Pair each sample with its checks over all regions. The list is empty if none was read."""
    totals = [SampleChecks.total(checks) for checks in zip(*by_region, strict=True)]
    # Without regions there are no totals, so the lengths may differ.
    return list(zip(sources, totals, strict=False))


def _warn_of_samples(
    sources: Sequence[MapSource], by_region: SampleChecksByRegion, *, is_compared: bool
) -> None:
    """Warn of the samples' values and weights. Samples with the same fault share one warning."""
    sources_by_complaint = defaultdict(list)
    for source, total in totals_by_sample(sources, (samples for _, samples in by_region)):
        for complaint in total.complaints(source, is_compared=is_compared):
            sources_by_complaint[complaint].append(source)
    for complaint, faulty_sources in sources_by_complaint.items():
        _warn_naming_samples(faulty_sources, complaint)


def _warn_of_missing_weights(sources: Sequence[MapSource], by_region: SampleChecksByRegion) -> None:
    """Warn of regions that have reads but no weights.

    Juicer's normalisations often fail on a whole chromosome, and leave no values there.
    """
    for k, source in enumerate(sources):
        # cooler's own weights mask a region on purpose, and `warn_of_problems` reports that.
        if source.weight_name in (None, "weight"):
            continue
        region_names = [
            region.name
            for region, samples in by_region
            if samples[k].contribution.has_reads_but_no_weights
        ]
        if region_names:
            warn(
                MapWarning,
                f"In {source.uri}, the normalisation {source.weight_name!r} is missing on "
                f"{list_first_few(region_names)}, although there are reads. Name another with "
                "clr_weight_name (--clr-weight-name), such as VC_SQRT, or NONE for the raw counts.",
            )


def _warn_of_condition(
    sources: Sequence[MapSource], by_region: Mapping[Region, ConditionChecks]
) -> None:
    """Warn of one condition's weak replicates, and of what its pooled reads say of the protocol."""
    contributions = [
        (region, [sample.contribution for sample in checks.samples])
        for region, checks in by_region.items()
    ]
    warn_of_weak_replicates(sources, contributions)

    complaint = ProtocolChecks.total([checks.protocol for checks in by_region.values()]).complaint()
    if complaint:
        _warn_naming_samples(sources, complaint)


def _warn_of_enriched_stretches(by_region: Mapping[Region, RegionChecks], genome: Genome) -> None:
    messages = [
        checks.enriched_stretch.message(region, genome)
        for region, checks in by_region.items()
        if checks.enriched_stretch
    ]
    for message in messages[:_MAX_ENRICHMENT_WARNINGS]:
        warn(MapWarning, message)


def _warn_naming_samples(sources: Sequence[MapSource], complaint: str) -> None:
    uris = list_first_few((source.uri for source in sources), _MAX_NAMED_SAMPLES)
    warn(MapWarning, f"In {uris}, {complaint}.")
