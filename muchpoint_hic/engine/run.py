"""Run an analysis on every region of its view.

Every region takes the same steps. Each condition's map is read, its coverage is fitted, its
boundaries are called if the plan asks for that, and its quality is checked. Then the public
function's own work is done on those maps. Results and checks come back as return values, and the
warnings are given once, after all regions are done.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

from ..core.bands.pyramid import MIN_BINS
from ..core.boundaries.calling import Peaks, Selection, call_boundaries, select_peaks
from ..io.tables.view import Region
from ..quality.checks import ConditionChecks, RegionChecks, warn_of_checks
from ..quality.depth import check_windows, warn_of_coarse_bins, warn_of_narrow_windows
from .analysis import Analysis
from .plan import Plan
from .region_maps import RegionMap, RegionReader, region_readers

Result = TypeVar("Result")

# A function's own work on one region. It takes the plan, and then each condition's `RegionMap`.
Work = Callable[..., Result]


@dataclass(frozen=True)
class Report(Generic[Result]):
    """What comes back from one region. The result is None if it had too few unmasked bins."""

    result: Result | None
    checks: RegionChecks


def run_regions(
    analysis: Analysis,
    work: Work[Result] | Mapping[Region, Work[Result]],
    *,
    min_bins: int = 0,
    tested_share_of: Callable[[Result], float] | None = None,
) -> dict[Region, Result]:
    """Do the work, warn of whatever stood in its way, and return each tested region's result.

    Parameters
    ----------
    analysis : Analysis
        From `set_up`.
    work : callable, or a mapping from regions to callables
        A mapping gives each region its own work, and the regions that it lacks are not read.
    min_bins : int
        A region with fewer unmasked bins gets no result. At least `MIN_BINS` are always needed.
    tested_share_of : callable, optional
        Takes a region's result, and returns the share of its edges that could be tested. Work that
        calls no boundaries gives this, so that a shallow region is still warned of.
    """
    reports = report_regions(analysis, work, min_bins=min_bins)
    results = {region: r.result for region, r in reports.items() if r.result is not None}
    checks = {region: report.checks for region, report in reports.items()}
    if tested_share_of:
        for region, result in results.items():
            checks[region] = checks[region]._replace(tested_share=tested_share_of(result))
    # The whole-matrix method looks for blocks of any size, so coarse bins suit it.
    reads_whole_matrices = analysis.plan.n_diagonals is None
    if not reads_whole_matrices:
        warn_of_coarse_bins(analysis.plan.binsize)
    warn_of_checks(checks, analysis.study.sources_by_condition, analysis.study.genome)
    warn_of_narrow_windows(
        [check for region_checks in checks.values() for check in region_checks.window_checks],
        analysis.plan.binsize,
        are_diamonds=bool(analysis.plan.diamonds),
    )
    return results


def report_regions(
    analysis: Analysis, work: Work[Result] | Mapping[Region, Work[Result]], *, min_bins: int = 0
) -> dict[Region, Report[Result]]:
    """Like `run_regions`, but return the checks of every region rather than warn of them."""
    study, plan, workers = analysis.study, analysis.plan, analysis.workers
    min_bins = max(min_bins, MIN_BINS)
    work_by_region = dict.fromkeys(study.regions, work) if callable(work) else work
    readers = {
        region: region_readers(
            study,
            region,
            plan.n_diagonals or [region.n_bins],
            rereads_lone_sample=plan.rereads_lone_sample,
            reads_touched_bins=plan.reads_touched_bins,
        )
        for region in work_by_region
        if region.n_bins >= min_bins
    }

    selections: dict[Region, list[list[Selection]]] = {}
    if plan.calls_boundaries and plan.fdr_scope == "view":
        selections = _select_over_view(analysis, readers, min_bins)

    jobs = {
        region: partial(
            _run_region,
            readers[region],
            plan,
            work_by_region[region],
            min_bins,
            selections.get(region),
        )
        for region in readers
    }
    reports = workers.run(jobs)
    too_short = Report[Result](None, RegionChecks([], min_bins))
    return {region: reports.get(region, too_short) for region in work_by_region}


def _run_region(
    readers: list[RegionReader],
    plan: Plan,
    work: Work[Result],
    min_bins: int,
    selections: list[list[Selection]] | None,
) -> Report[Result]:
    """All that happens to one region, in this process or in a worker.

    `selections` is the region's part of `_select_over_view`, or None if it selects its own calls.
    """
    maps = []
    checks = []
    for k, reader in enumerate(readers):
        # The reader outlives the region. A copy has a cache of its own, which is freed with it.
        region_map, condition_checks = _read_and_call(
            replace(reader), plan, selections[k] if selections else None
        )
        if len(readers) > 1:
            region_map = _trimmed_for_comparison(region_map, plan, len(readers))
        maps.append(region_map)
        checks.append(condition_checks)
    region_checks = RegionChecks.of(checks, min_bins)
    return Report(work(plan, *maps) if region_checks.has_enough_bins else None, region_checks)


def _read_and_call(
    reader: RegionReader, plan: Plan, selections: list[Selection] | None
) -> tuple[RegionMap, ConditionChecks]:
    """Read, fit, call and check one condition."""
    reading = reader.read(with_checks=True)
    levels = plan.levels(reader.fit(reading.pooled))
    checks = ConditionChecks.of(reading.checks, reading.pooled, levels[0].band, plan.binsize)
    # The fit may have overwritten the counts of the wider levels, so nothing may use those again.
    reading = reading._replace(pooled=replace(reading.pooled, wider=None))

    boundaries = []
    if plan.calls_boundaries:
        summaries = []
        for k, search in enumerate(plan.searches):
            called, summary = call_boundaries(
                levels,
                search,
                keep_candidates=plan.keep_candidates,
                selection=selections[k] if selections else None,
            )
            boundaries.append(called)
            summaries.append(summary)
        window_checks = check_windows(levels, plan.searches, summaries, plan.automatic_search)
        checks = checks._replace(searches=summaries, window_checks=window_checks)
    fitted_weights = [level.band.weights for level in levels]
    return RegionMap(reader, reading, levels, fitted_weights, boundaries), checks


def _trimmed_for_comparison(region_map: RegionMap, plan: Plan, n_conditions: int) -> RegionMap:
    """Free what a comparison does not need of one condition, before the next is read.

    Its levels are made anew, which drops the scores that they cached. With over two conditions and
    too many samples to keep in memory, the levels are dropped too, and are read again when needed.
    """
    levels = []
    if n_conditions == 2 or region_map.reader.fits_in_memory:
        levels = plan.levels([level.band for level in region_map.levels])
    return region_map._replace(reading=None, levels=levels)


def _select_over_view(
    analysis: Analysis, readers: Mapping[Region, list[RegionReader]], min_bins: int
) -> dict[Region, list[list[Selection]]]:
    """Hold one false discovery rate over all regions, for each condition and search.

    What is called in one region then depends on all the others. So a first pass over the maps finds
    their candidates, and nothing else. The result is indexed by region, condition and search.
    """
    plan = analysis.plan
    jobs = {region: partial(_find_peaks, readers[region], plan, min_bins) for region in readers}
    peaks = {region: found for region, found in analysis.workers.run(jobs).items() if found}

    n_conditions = len(analysis.study.conditions)
    selections: dict[Region, list[list[Selection]]] = {
        region: [[] for _ in range(n_conditions)] for region in peaks
    }
    for condition in range(n_conditions):
        for k, search in enumerate(plan.searches):
            of_regions = select_peaks([peaks[r][condition][k] for r in peaks], search.alpha)
            for region, selection in zip(peaks, of_regions, strict=True):
                selections[region][condition].append(selection)
    return selections


def _find_peaks(readers: list[RegionReader], plan: Plan, min_bins: int) -> list[list[Peaks]]:
    """A region's candidates by condition and search, or nothing if it has too few unmasked bins."""
    peaks = []
    most_unmasked = 0
    # Each reader is copied, so that the bands which it caches are freed with the copy.
    for reader in map(replace, readers):
        pooled = reader.read().pooled
        most_unmasked = max(most_unmasked, int(pooled.valid.sum()))
        levels = plan.levels(reader.fit(pooled))
        summaries = [call_boundaries(levels, search)[1] for search in plan.searches]
        peaks.append([summary.peaks for summary in summaries])
        # Otherwise this condition's pixels would stay in memory while the next is read.
        del pooled, levels
    return peaks if most_unmasked >= min_bins else []
