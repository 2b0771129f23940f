"""Gather the checks of a call, and warn of what they found.

The checks are measured region by region, as `SampleChecks` of each file and `ConditionChecks` of
each condition's pooled reads. They come back from the workers as `RegionChecks`. Once all regions
are done, `warn_of_checks` adds them up and gives each warning once.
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
from .depth import Depth, Problem, WindowYield, problem_of, warn_of_narrow_windows, warn_of_regions
from .files import Contribution, Noise, Rounding, Weights, warn_of_replicates
from .protocol import Enrichment, Protocol, enrichment

# No more than this many enriched stretches get a warning.
_MOST_ENRICHMENT_WARNINGS = 5


class SampleChecks(NamedTuple):
    """The checks of one file. Each consists of sums, which add up over regions."""

    noise: Noise
    weights: Weights
    contribution: Contribution
    rounding: Rounding

    @classmethod
    def of(cls, band: Band) -> "SampleChecks":
        return cls(Noise.of(band), Weights.of(band), Contribution.of(band), Rounding.of(band))

    @classmethod
    def total(cls, by_region: Iterable["SampleChecks"]) -> "SampleChecks":
        checks = zip(*by_region, strict=True)
        return cls(*(type(sums[0])(*np.sum(sums, axis=0)) for sums in checks))

    def complaints(self, source: MapSource, *, is_compared: bool = False) -> list[str]:
        weights = None if self.noise.negative else self.weights.complaint(source)
        rounding = self.rounding.complaint() if is_compared else None
        return [text for text in (self.noise.complaint() or rounding, weights) if text]


class ConditionChecks(NamedTuple):
    """The checks of one condition in one region.

    Attributes
    ----------
    samples : list of SampleChecks
        The checks of each of its files.
    depth, protocol, enrichment
        The checks of its pooled reads.
    searches : sequence of SearchSummary
        How each search for boundaries went. It is empty if none were sought.
    window_yields : sequence of WindowYield
        What each given window found, beside the automatic windows.
    """

    samples: list[SampleChecks]
    depth: Depth
    protocol: Protocol
    enrichment: Enrichment | None
    searches: Sequence[SearchSummary] = ()
    window_yields: Sequence[WindowYield] = ()

    @classmethod
    def of(
        cls, samples: list[SampleChecks], stored: Band, fitted: Band, binsize: int
    ) -> "ConditionChecks":
        """Check the pooled reads, given with their `stored` and with their `fitted` weights."""
        return cls(samples, Depth.of(stored, binsize), Protocol.of(fitted), enrichment(fitted))

    @property
    def n_calls(self) -> int | None:
        """The most calls of any search, or None if no boundaries were sought."""
        return max((search.n_calls for search in self.searches), default=None)


class RegionChecks(NamedTuple):
    """The checks of one region.

    Attributes
    ----------
    conditions : list of ConditionChecks
        It is empty if the region was too short to be read.
    min_bins : int
        The unmasked bins that the call needs.
    tested_share : float
        The share of the edges that could be tested, in the condition and search with the least.
    n_calls, window_yields
        Those of the condition with the most calls, if the region was tested.
    """

    conditions: list[ConditionChecks]
    min_bins: int
    tested_share: float = 0.0
    n_calls: int | None = None
    window_yields: Sequence[WindowYield] = ()

    @classmethod
    def of(cls, conditions: list[ConditionChecks], min_bins: int) -> "RegionChecks":
        untested = cls(conditions, min_bins)
        if not untested.has_enough_bins:
            return untested
        shares = [search.tested_share for checks in conditions for search in checks.searches]
        richest = max(conditions, key=lambda checks: checks.n_calls or 0)
        return cls(
            conditions, min_bins, min(shares, default=1.0), richest.n_calls, richest.window_yields
        )

    @property
    def has_enough_bins(self) -> bool:
        return any(checks.depth.n_valid >= self.min_bins for checks in self.conditions)

    @property
    def samples(self) -> list[SampleChecks]:
        """The checks of every file, condition by condition."""
        return [sample for checks in self.conditions for sample in checks.samples]

    @property
    def enrichment(self) -> Enrichment | None:
        """The enriched stretch of the first condition that has one."""
        return next((checks.enrichment for checks in self.conditions if checks.enrichment), None)

    @property
    def problem(self) -> Problem | None:
        """What kept the region from being fully tested, if anything did."""
        if not self.conditions:
            return Problem.SHORT
        depths = [checks.depth for checks in self.conditions]
        return problem_of(depths, self.min_bins, self.n_calls, self.tested_share)


# The checks of each file, for each region that was read.
ByRegion = Sequence[tuple[Region, Sequence[SampleChecks]]]


def warn_of_checks(
    checks: Mapping[Region, RegionChecks], conditions: Sequence[Sequence[MapSource]], genome: Genome
) -> None:
    """Give every warning that the regions' checks call for. `conditions` has the files of each."""
    read = {region: of_region for region, of_region in checks.items() if of_region.conditions}
    _warn_of_samples(
        [source for sources in conditions for source in sources],
        [(region, of_region.samples) for region, of_region in read.items()],
        is_compared=len(conditions) > 1,
    )
    for k, sources in enumerate(conditions):
        contributions = [
            (region, [sample.contribution for sample in of_region.conditions[k].samples])
            for region, of_region in read.items()
        ]
        warn_of_replicates(sources, contributions)
        _warn_of_protocol(sources, [each.conditions[k].protocol for each in read.values()])

    enrichment_complaints = [
        of_region.enrichment.complaint(region, genome)
        for region, of_region in read.items()
        if of_region.enrichment
    ]
    for complaint in enrichment_complaints[:_MOST_ENRICHMENT_WARNINGS]:
        warn(MapWarning, complaint)
    yields = [found for of_region in read.values() for found in of_region.window_yields]
    warn_of_narrow_windows(yields, genome.binsize)
    problems = [(region, each.problem) for region, each in checks.items() if each.problem]
    warn_of_regions(problems, len(checks))


def warn_of_weights(sources: Sequence[MapSource], by_region: ByRegion) -> None:
    """For pictures, which any values suit."""
    for source, total in _totals(sources, by_region):
        if not total.noise.negative and (complaint := total.weights.complaint(source)):
            warn(MapWarning, f"In {source.uri}, {complaint}.")
    _warn_of_missing_weights(sources, by_region)


def _warn_of_samples(
    sources: Sequence[MapSource], by_region: ByRegion, *, is_compared: bool
) -> None:
    named = defaultdict(list)
    for source, total in _totals(sources, by_region):
        for complaint in total.complaints(source, is_compared=is_compared):
            named[complaint].append(source.uri)
    for complaint, uris in named.items():
        warn(MapWarning, f"In {list_first_few(uris, 3)}, {complaint}.")
    _warn_of_missing_weights(sources, by_region)


def _warn_of_protocol(sources: Sequence[MapSource], by_region: Sequence[Protocol]) -> None:
    """For the files of one condition, from their pooled reads."""
    if complaint := Protocol.total(by_region).complaint():
        warn(
            MapWarning, f"In {list_first_few((source.uri for source in sources), 3)}, {complaint}."
        )


def _totals(
    sources: Sequence[MapSource], by_region: ByRegion
) -> list[tuple[MapSource, SampleChecks]]:
    by_file = zip(*(checks for _, checks in by_region), strict=True)
    return list(zip(sources, map(SampleChecks.total, by_file), strict=False))


def _warn_of_missing_weights(sources: Sequence[MapSource], by_region: ByRegion) -> None:
    """Juicer's normalisations often fail on a whole chromosome, and leave no values there."""
    for k, source in enumerate(sources):
        names = [
            region.name
            for region, checks in by_region
            if checks[k].contribution.contacts and not checks[k].contribution.bins
        ]
        # cooler's own weights mask a region on purpose, which is told of with the other masks.
        if names and source.weight_name not in (None, "weight"):
            warn(
                MapWarning,
                f"In {source.uri}, the normalisation {source.weight_name!r} is missing on "
                f"{list_first_few(names)}, although there are reads. Name another with "
                "clr_weight_name (--clr-weight-name), such as VC_SQRT, or NONE for the raw counts.",
            )
