"""Do a call's work on every region, and warn of what stood in its way."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, TypeVar

from .._messages import warn
from ..core.bands.pyramid import MIN_BINS
from ..core.boundaries.calling import Family, call_boundaries, select
from ..io.tables.view import Region
from ..quality.checks import SampleChecks, warn_of_protocol, warn_of_samples
from ..quality.depth import (
    Depth,
    Problem,
    WindowYield,
    problem_of,
    warn_of_narrow_windows,
    warn_of_regions,
)
from ..quality.files import warn_of_replicates
from ..quality.protocol import Enrichment, Protocol, enrichment
from ..warning_kinds import MapWarning, SettingWarning
from .plan import Plan
from .region_maps import RegionMaps
from .study import Study
from .workers import Workers

Result = TypeVar("Result")
# It takes the `RegionMaps` of each condition, and returns None if it can test nothing.
Work = Callable[..., Result | None]

_MOST_WARNINGS = 5  # of one kind


@dataclass
class Report(Generic[Result]):
    """All that comes back from one region."""

    result: Result | None = None
    problem: Problem | None = Problem.SHORT
    tested_share: float = 0.0  # of the region's edges, in the condition with the least
    n_calls: int | None = None  # in the condition with the most; None if none were sought
    window_yields: Mapping[int, WindowYield] = field(default_factory=dict)  # by window, in bins
    checks: list[SampleChecks] = field(default_factory=list)  # of each file
    protocols: list[Protocol] = field(default_factory=list)  # of each condition
    enrichment: Enrichment | None = None


def run_regions(
    study: Study,
    plan: Plan | None,
    workers: Workers,
    work: Work[Result] | Mapping[Region, Work[Result]],
    *,
    min_bins: int = 0,
) -> list[tuple[Region, Result]]:
    """The result of each region that could be tested. Without a plan, whole matrices are read."""
    reports = report_regions(study, plan, workers, work, min_bins=min_bins)
    _warn_of_problems(study, reports)
    return [(region, report.result) for region, report in reports if report.result is not None]


def report_regions(
    study: Study,
    plan: Plan | None,
    workers: Workers,
    work: Work[Result] | Mapping[Region, Work[Result]],
    *,
    min_bins: int = 0,
) -> list[tuple[Region, Report[Result]]]:
    """Like `run_regions`, but with every region's problems returned rather than warned of."""
    if not workers.is_serial and not all(s.location.store.can_be_sent for s in study.sources):
        warn(
            SettingWarning,
            "A cooler on a file object cannot be sent to workers, so this runs in one process. To "
            "use nproc or map_functor, give the path of a file.",
        )
        workers = Workers(verbose=workers.verbose)
    min_bins = max(min_bins, MIN_BINS)
    maps = {
        region: study.maps(region, *(plan.depths if plan else [region.n_bins]))
        for region in study.regions
        if region.n_bins >= min_bins
    }

    def run(task: Work[Any] | Mapping[Region, Work[Any]]) -> dict[Region, Report[Any]]:
        jobs = []
        for region, conditions in maps.items():
            here = task if callable(task) else task[region]
            job = partial(_run_region, conditions, here, min_bins, study.genome.binsize)
            jobs.append((region, job))
        return dict(zip(maps, workers.run(jobs), strict=True))

    if plan and plan.fdr_scope == "view":
        # What is called in one region now depends on all others, so each is visited twice.
        jobs = [(r, partial(_families, maps[r], plan, min_bins)) for r in maps]
        first_pass = zip(maps.values(), workers.run(jobs), strict=True)
        _share_error_rate([(conditions, found) for conditions, found in first_pass if found], plan)
    done = run(work)
    return [(region, done.get(region, Report())) for region in study.regions]


def _families(
    conditions: list[RegionMaps], plan: Plan, min_bins: int
) -> dict[tuple[int, int], Family]:
    """The candidates of a region, by condition and search."""
    found, n_valid = {}, 0
    for number, maps in enumerate(replace(maps, is_checked=False) for maps in conditions):
        n_valid = max(n_valid, int(maps.pooled.valid.sum()))
        levels = plan.levels(maps.fitted)
        for k, search in enumerate(plan.searches):
            found[number, k] = call_boundaries(levels, search).family
    return found if n_valid >= min_bins else {}


def _share_error_rate(
    regions: list[tuple[list[RegionMaps], dict[tuple[int, int], Family]]], plan: Plan
) -> None:
    """Select among the candidates of all regions, and tell each region's maps the outcome."""
    for number, k in regions[0][1] if regions else ():
        selections = select([families[number, k] for _, families in regions], plan.search.alpha)
        for (conditions, _), selection in zip(regions, selections, strict=True):
            conditions[number].selections[k] = selection


def _run_region(
    conditions: list[RegionMaps], work: Work[Result], min_bins: int, binsize: int
) -> Report[Result]:
    # Work on copies, so that the bands are let go of when the region is done.
    conditions, depths, report = [replace(maps) for maps in conditions], [], Report[Result]()
    for maps in conditions:
        depths.append(Depth.of(maps.pooled, binsize))
        report.protocols.append(Protocol.of(maps.fitted[0]))
        report.enrichment = report.enrichment or enrichment(maps.fitted[0])
        report.checks += maps.checks.values()
        if len(conditions) > 2:
            maps.let_go()
    if max(depth.n_valid for depth in depths) >= min_bins:
        report.result = work(*conditions)
        report.tested_share = min(maps.tested_share for maps in conditions)
        richest = max(conditions, key=lambda maps: maps.n_calls or 0)
        report.n_calls, report.window_yields = richest.n_calls, richest.window_yields
    report.problem = problem_of(depths, min_bins, report.n_calls, report.tested_share)
    return report


def _warn_of_problems(study: Study, reports: list[tuple[Region, Report[Result]]]) -> None:
    read = [(region, report) for region, report in reports if report.checks]
    checks = [(region, report.checks) for region, report in read]
    warn_of_samples(study.sources, checks, is_compared=len(study.conditions) > 1)
    first = 0
    for k, members in enumerate(study.conditions):
        files, first = slice(first, first + len(members)), first + len(members)
        shares = [(region, [c.contribution for c in r.checks[files]]) for region, r in read]
        warn_of_replicates(study.sources[files], shares)
        warn_of_protocol(study.sources[files], [report.protocols[k] for _, report in read])
    enriched = [r.enrichment.complaint(region, study.genome) for region, r in read if r.enrichment]
    for complaint in enriched[:_MOST_WARNINGS]:
        warn(MapWarning, complaint)
    warn_of_narrow_windows([report.window_yields for _, report in read], study.genome.binsize)
    warn_of_regions([(region, r.problem) for region, r in reports if r.problem], len(reports))
