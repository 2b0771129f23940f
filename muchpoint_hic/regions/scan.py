"""Apply a function to the samples of every region, and warn of what stood in its way."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Generic, TypeVar

from .._messages import warn
from ..core.pyramid import MIN_BINS
from ..io.tables.view import Region
from ..quality.coverage import Enrichment, enrichment
from ..quality.depth import Depth, Problem, problem_of, warn_of_regions
from ..quality.protocol import Protocol
from ..quality.replicates import warn_of_replicates
from ..quality.samples import SampleChecks, warn_of_protocol, warn_of_samples
from ..quality.windows import WindowYield, warn_of_narrow_windows
from .samples import Samples
from .study import Study
from .workers import Mapper

Result = TypeVar("Result")
Other = TypeVar("Other")

_MOST_WARNINGS = 5  # of one kind


@dataclass(frozen=True)
class Findings(Generic[Result]):
    result: Result | None  # None if the region could not be tested
    tested: float = 1.0  # share of the region's edges
    n_calls: int | None = None  # None if the work calls no boundaries
    window_yields: Mapping[int, WindowYield] = field(default_factory=dict)  # by window, in bins

    def holding(self, result: Other) -> "Findings[Other]":
        return Findings(result, self.tested, self.n_calls, self.window_yields)


Work = Callable[..., Findings[Result]]  # takes the `Samples` of each condition


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    findings: Findings[Result]
    problem: Problem | None
    checks: list[SampleChecks]  # of each file
    protocols: list[Protocol]  # of each condition
    enrichment: Enrichment | None = None


def scan(
    study: Study,
    mapper: Mapper,
    work: Work[Result] | Mapping[Region, Work[Result]],
    *,
    depths: tuple[int, ...] | None,
    min_bins: int = 0,
) -> list[tuple[Region, Result]]:
    """What `work` finds in each region, on so many diagonals of each level (None: all)."""
    outcomes = examine(study, mapper, work, depths, min_bins)
    checks = [o.checks for _, o in outcomes if o.checks]
    warn_of_samples(study.sources, checks, is_compared=len(study.conditions) > 1)
    first = 0
    for k, members in enumerate(study.conditions):
        own, first = slice(first, first + len(members)), first + len(members)
        shares = [(r, [c.contribution for c in o.checks[own]]) for r, o in outcomes if o.checks]
        warn_of_replicates(study.sources[own], shares)
        warn_of_protocol(study.sources[own], [o.protocols[k] for _, o in outcomes if o.checks])
    enriched = [o.enrichment.complaint(r, study.genome) for r, o in outcomes if o.enrichment]
    for complaint in enriched[:_MOST_WARNINGS]:
        warn(complaint)
    warn_of_narrow_windows([o.findings.window_yields for _, o in outcomes], study.genome.binsize)
    warn_of_regions([(region, o.problem) for region, o in outcomes if o.problem], len(outcomes))
    return [(region, o.findings.result) for region, o in outcomes if o.findings.result is not None]


def examine(
    study: Study,
    mapper: Mapper,
    work: Work[Result] | Mapping[Region, Work[Result]],
    depths: tuple[int, ...] | None,
    min_bins: int = 0,
) -> list[tuple[Region, Outcome[Result]]]:
    """Like `scan`, but for every region, and with its problems returned rather than warned of."""
    min_bins, jobs = max(min_bins, MIN_BINS), {}
    for region in study.regions:
        if region.n_bins >= min_bins:
            samples = study.samples(region, *depths or [region.n_bins])
            own = work if callable(work) else work[region]
            jobs[region] = partial(_examine, samples, own, min_bins, study.genome.binsize)
    done = dict(zip(jobs, _usable_mapper(study, mapper).run(list(jobs.items())), strict=True))
    too_short = Outcome[Result](Findings(None, 0.0), Problem.SHORT, [], [])
    return [(region, done.get(region, too_short)) for region in study.regions]


def _usable_mapper(study: Study, mapper: Mapper) -> Mapper:
    if mapper.is_serial or all(source.location.store.can_be_sent for source in study.sources):
        return mapper
    warn(
        "A cooler on a file object cannot be sent to workers, so this runs in one process. To use "
        "nproc or map_functor, give the path of a file."
    )
    return Mapper(verbose=mapper.verbose)


def _examine(
    conditions: list[Samples], work: Work[Result], min_bins: int, binsize: int
) -> Outcome[Result]:
    # Copies, so that the bands are let go of when the region is done.
    conditions, depths, protocols = [replace(samples) for samples in conditions], [], []
    enriched = None
    for samples in conditions:
        depths.append(Depth.of(samples.pooled, binsize))
        protocols.append(Protocol.of(samples.fitted[0]))
        enriched = enriched or enrichment(samples.fitted[0])
        if len(conditions) > 2:
            samples.let_go()
    checks = [found for samples in conditions for found in samples.checks.values()]
    is_testable = max(depth.n_valid for depth in depths) >= min_bins
    findings = work(*conditions) if is_testable else Findings[Result](None, 0.0)
    problem = problem_of(depths, min_bins, findings.n_calls, findings.tested)
    return Outcome(findings, problem, checks, protocols, enriched)
