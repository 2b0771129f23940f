"""What all comparisons of conditions share, from the design to the rows of the result.

`design_experiment` says which replicates are compared. In each region, every condition's pooled
reads are called first. `measure_replicates` then measures each replicate alone, wherever any
condition has a call, and `core.changes` tests those measurements. `join_regions` gathers the
regions' results. For boundaries, `measure_sites_of_view` and `compare_sites` run these steps.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._messages import warn
from ..core.bands.pyramid import fit_levels
from ..core.changes.boundary_changes import CommonShift, MeasuredSites, SiteChanges, site_changes
from ..core.changes.measures import (
    ReplicateMap,
    Sites,
    find_condition_deletions,
    measure_domains,
    measure_sites,
    prepare_replicate,
)
from ..core.changes.model import MAX_VARIANCE, Design, Measurements
from ..core.fdr import qvalues
from ..core.statistic.levels import Level
from ..core.statistic.windows import Edges
from ..io.tables.view import Region
from ..warning_kinds import DepthWarning, NoReplicatesWarning, ShiftWarning
from .analysis import Analysis
from .ligations import read_background_share
from .plan import Plan
from .region_maps import RegionMap
from .run import run_regions
from .study import Study
from .tables import EDGE_COLUMNS, edge_coordinates, make_table
from .user_lists import UserList

# The common shift is the factor by which the typical boundary is stronger in b than in a. A shift
# by more than this factor, up or down, is warned of.
LARGE_SHIFT = 1.2


class Experiment(NamedTuple):
    """What is known of a comparison before any region is read.

    Attributes
    ----------
    design : Design
        The condition and the pair of each replicate, and what counts as a change.
    background_shares : list of list of float
        For each condition, the background of random ligations in each of its replicates, as a
        share of the mean pixel near the diagonal.
    """

    design: Design
    background_shares: list[list[float]]


class SiteComparison(NamedTuple):
    """The tests at all sites of the view. The sites are the last axis of every array.

    Attributes
    ----------
    table : DataFrame
        The sites' coordinates, or the user's own columns.
    is_called : ndarray of shape (n_conditions, n_sites)
        Whether each condition has a boundary there.
    scale_bp : ndarray
        The window at which the change is clearest.
    reach_bp : ndarray
        The farthest reach of any condition's boundary, or zero without one.
    changes : SiteChanges
        The strengths and p-values.
    qvalues : ndarray
        The p-values, adjusted over all sites.
    """

    table: pd.DataFrame
    is_called: np.ndarray
    scale_bp: np.ndarray
    reach_bp: np.ndarray
    changes: SiteChanges
    qvalues: np.ndarray


def design_experiment(
    study: Study, *, paired: bool, min_difference: float, ordered: bool = False
) -> Experiment:
    """Check the options, number the replicates, and read their backgrounds."""
    if not (isinstance(min_difference, Real) and 0 <= float(min_difference) < np.inf):
        raise ValueError(
            f"min_difference must be a number of at least 0, not {min_difference!r}. It is in "
            "log2: 0.26 is a change by a fifth."
        )
    n_replicates = [1 + max(sample.replicate for sample in samples) for samples in study.conditions]
    if paired and len(set(n_replicates)) > 1:
        raise ValueError(
            "paired=True (--paired) matches the k-th replicates of the conditions, but they have "
            f"{' and '.join(map(str, n_replicates))} replicates. Give each the same number, in one "
            "order."
        )
    conditions = np.repeat(np.arange(len(n_replicates)), n_replicates)
    pairs = np.zeros_like(conditions)
    if paired:
        pairs = np.concatenate([np.arange(n) for n in n_replicates])
    design = Design(
        conditions, pairs, is_series=bool(ordered), min_difference=float(min_difference)
    )

    background_shares = []
    for samples, n in zip(study.conditions, n_replicates, strict=True):
        sources_by_replicate = [
            [sample.source for sample in samples if sample.replicate == k] for k in range(n)
        ]
        background_shares.append(
            [read_background_share(sources) for sources in sources_by_replicate]
        )
    return Experiment(design, background_shares)


def measure_sites_of_view(
    analysis: Analysis, experiment: Experiment, given: UserList | None
) -> dict[Region, MeasuredSites]:
    """Measure every replicate at the boundaries of all conditions, and then at the given sites.

    Regions without a given site are measured too, so that no result depends on the list.
    """
    given_borders = given.borders if given else {}
    no_borders = np.empty(0, np.int64)
    work = {
        region: partial(
            _measure_sites_of_region,
            experiment=experiment,
            given_borders=given_borders.get(region, no_borders),
        )
        for region in analysis.study.regions
    }
    return run_regions(analysis, work)


def compare_sites(
    analysis: Analysis,
    design: Design,
    measured: Mapping[Region, MeasuredSites],
    given: UserList | None,
    shift: float = 1.0,
) -> SiteComparison:
    """Test the given sites, or else the boundaries of all conditions.

    `shift` is a ratio of strengths, in condition b over a, that counts as no change.
    """
    search = analysis.plan.search
    genome = analysis.study.genome

    def test_region(region_sites: MeasuredSites) -> list[np.ndarray]:
        changes = site_changes(region_sites, search.sought_spans, design, shift)
        sites = region_sites.sites
        has_call = np.isfinite(sites.margins)
        return [has_call, sites.farthest_reach_windows, *changes]

    is_called, reach_windows, *change_arrays = join_regions(
        {region: test_region(sites) for region, sites in measured.items()},
        untested=test_region(_unmeasured_site(design, analysis.plan)),
        given=given,
    )
    changes = SiteChanges(*change_arrays)
    warn_of_weak_tests(changes.pvalues, has_replicates=bool(changes.has_replicates.any()))

    if given:
        table = given.table
        adjusted = given.qvalues(changes.pvalues)
    else:
        pieces = [
            (region, edge_coordinates(genome, region, region_sites.sites.edges))
            for region, region_sites in measured.items()
        ]
        table = make_table(pieces, EDGE_COLUMNS)
        adjusted = qvalues(changes.pvalues)
    # A site that no condition called has the window index -1, which picks this appended zero.
    windows_bp = np.r_[search.spans, 0] * genome.binsize
    return SiteComparison(
        table=table,
        is_called=is_called,
        scale_bp=windows_bp[changes.clearest_windows],
        reach_bp=windows_bp[reach_windows],
        changes=changes,
        qvalues=adjusted,
    )


def measure_replicates(
    plan: Plan,
    maps: Sequence[RegionMap],
    experiment: Experiment,
    measure: Callable[[ReplicateMap], Sequence[Measurements]],
) -> list[Measurements]:
    """Measure every replicate in one region, on the bins that all conditions keep.

    `maps` has the region's map in each condition. `measure` returns several kinds of measurements
    of one replicate, as `measure_sites` does. The same kinds are returned here, each with a new
    first axis for the replicates, in the order of the design.
    """
    valid_by_level, deletions = _shared_bins(maps)
    is_paired = experiment.design.pairs.any()

    def measure_levels(levels: list[Level], background_share: float) -> Sequence[Measurements]:
        return measure(prepare_replicate(levels, valid_by_level, deletions, background_share))

    all_replicates = []
    for region_map, shares in zip(maps, experiment.background_shares, strict=True):
        # Unlike a loop variable, map lets go of one replicate's levels before the next are read.
        replicates = list(map(measure_levels, _replicate_levels(plan, region_map), shares))

        # Where every replicate is too noisy to be used alone, their pool is measured instead. It
        # takes the place of the first replicate, and the others stay unused.
        too_noisy = [_is_too_noisy(of_kind) for of_kind in zip(*replicates, strict=True)]
        if len(replicates) > 1 and not is_paired and any(mask.any() for mask in too_noisy):
            pool = measure_levels(_pooled_levels(plan, region_map), float(np.mean(shares)))
            replicates[0] = [
                of_first._replace(
                    strengths=np.where(mask, of_pool.strengths, of_first.strengths),
                    variances=np.where(mask, of_pool.variances, of_first.variances),
                )
                for of_first, of_pool, mask in zip(replicates[0], pool, too_noisy, strict=True)
            ]
        all_replicates += replicates
    return [Measurements.stack(of_kind) for of_kind in zip(*all_replicates, strict=True)]


def measure_domains_and_sites(
    plan: Plan,
    maps: Sequence[RegionMap],
    experiment: Experiment,
    first: np.ndarray,
    stop: np.ndarray,
    sites: Sites,
) -> tuple[Measurements, Measurements, MeasuredSites]:
    """Measure every replicate at the domains ``first:stop`` and at the called `sites`, in one pass.

    The first two results are those of `measure_domains`: the strengths near the diagonal, and those
    against the sides.
    """

    def measure(replicate: ReplicateMap) -> tuple[Measurements, ...]:
        of_domains = measure_domains(replicate, first, stop, plan.search)
        of_sites = measure_sites(replicate, sites, called_sites=sites, search=plan.search)
        return (*of_domains, *of_sites)

    near_diagonal, against_sides, *at_sites = measure_replicates(plan, maps, experiment, measure)
    return near_diagonal, against_sides, MeasuredSites(sites, sites.n_sites, *at_sites)


def join_regions(
    results: Mapping[Region, Sequence[np.ndarray]],
    untested: Sequence[np.ndarray],
    given: UserList | None,
) -> list[np.ndarray]:
    """Join each of the regions' arrays along its last axis, which is the rows.

    A region's rows are those that were called on its maps, and then the user's. If a list is
    `given`, only the user's rows are returned, in the list's order. `untested` has the same arrays
    for a single row, and fills in for the user's rows that lie in no tested region.
    """
    joined = []
    for k, untested_row in enumerate(untested):
        if given:
            of_given_rows = {
                region: arrays[k][..., -len(given.rows[region]) :]
                for region, arrays in results.items()
                if region in given.rows
            }
            joined.append(given.gather(of_given_rows, untested_row))
        else:
            # The empty array gives the shape and the dtype, in case no region was tested.
            of_regions = [untested_row[..., :0], *(arrays[k] for arrays in results.values())]
            joined.append(np.concatenate(of_regions, axis=-1))
    return joined


def name_proven_changes(
    verdicts: np.ndarray, pvalues: np.ndarray, is_differential: np.ndarray
) -> np.ndarray:
    """Return the column ``change``, in which only the significant rows keep their verdicts."""
    names = np.where(is_differential, verdicts, "unchanged").astype(object)
    names[np.isnan(pvalues)] = "untested"
    return names


def warn_of_weak_tests(pvalues: np.ndarray, *, has_replicates: bool) -> None:
    """Warn if a comparison has no replicates, and of its rows that could not be tested."""
    n_untested = int(np.isnan(pvalues).sum())
    if not has_replicates and n_untested < len(pvalues):
        warn(
            NoReplicatesWarning,
            "Without replicates, only sampling noise is allowed for, not biological variation. "
            "Give a list of replicates to tell conditions apart rather than libraries.",
        )
    if n_untested:
        warn(
            DepthWarning,
            f"{n_untested:,} of {len(pvalues):,} rows are untested, and have no p-value: they lie "
            "outside the view, or a condition has masked bins or too few reads there. Look at "
            "them in the maps, as a deletion has this effect too.",
        )


def warn_of_shift(shift: CommonShift) -> None:
    """Warn of a large common shift, if its interval excludes 1."""
    is_large = abs(np.log(shift.ratio)) > np.log(LARGE_SHIFT)
    if is_large and not shift.low <= 1 <= shift.high:
        warn(
            ShiftWarning,
            f"All boundaries shift together: in b the typical one is {shift.ratio:.2f} times as "
            f"strong as in a (95% interval {shift.low:.2f} to {shift.high:.2f}). A difference in "
            "library quality can cause that too. differential_boundaries with relative=True (diff "
            "--relative) asks which boundaries changed more than the rest.",
        )


def _measure_sites_of_region(
    plan: Plan, *maps: RegionMap, experiment: Experiment, given_borders: np.ndarray
) -> MeasuredSites:
    """Measure one region's replicates at the boundaries of all conditions and at given borders."""
    boundaries = [region_map.boundaries[0] for region_map in maps]
    called_sites = Sites.called_in(boundaries, plan.search)
    given_sites = Sites.at(Edges(given_borders, given_borders), boundaries, plan.search)
    sites = called_sites.followed_by(given_sites)
    measure = partial(measure_sites, sites=sites, called_sites=called_sites, search=plan.search)
    at_reported_window, at_sought_windows = measure_replicates(plan, maps, experiment, measure)
    return MeasuredSites(sites, called_sites.n_sites, at_reported_window, at_sought_windows)


def _unmeasured_site(design: Design, plan: Plan) -> MeasuredSites:
    """One site with no call and no measurement, which stands for a site outside the view."""
    border = np.zeros(1, np.int64)
    site = Sites(
        Edges(border, border),
        margins=np.full((design.n_conditions, 1), np.nan),
        reach_windows=np.full((design.n_conditions, 1), -1),
    )
    n_replicates = len(design.conditions)
    return MeasuredSites(
        site,
        n_called=0,
        at_reported_window=Measurements.missing(n_replicates, 1),
        at_sought_windows=Measurements.missing(n_replicates, 1, plan.search.n_sought),
    )


def _shared_bins(maps: Sequence[RegionMap]) -> tuple[list[np.ndarray], np.ndarray]:
    """The bins that all conditions keep on each level, and the borders of any deletions.

    A condition with under half as many unmasked bins as the best one has failed in this region. It
    is left out here, or its mask would hide the bins of the others too.
    """
    n_unmasked = [np.isfinite(region_map.fitted_weights[0]).sum() for region_map in maps]
    usable_weights = [
        region_map.fitted_weights
        for region_map, n in zip(maps, n_unmasked, strict=True)
        if 2 * n >= max(n_unmasked)
    ]
    # A sparse condition may lack the widest levels, which are then left out.
    weights_by_level = list(zip(*usable_weights, strict=False))
    valid_by_level = [np.isfinite(weights).all(axis=0) for weights in weights_by_level]
    return valid_by_level, find_condition_deletions(weights_by_level[0])


def _replicate_levels(plan: Plan, region_map: RegionMap) -> Iterator[list[Level]]:
    """The fitted levels of each of a condition's replicates, one at a time."""
    reader = region_map.reader
    replicate_of_sample = np.array([sample.replicate for sample in reader.samples])
    has_one_replicate = not replicate_of_sample.any()
    if has_one_replicate:
        yield _pooled_levels(plan, region_map)
        return
    for replicate in range(replicate_of_sample.max() + 1):
        samples = np.flatnonzero(replicate_of_sample == replicate).tolist()
        yield plan.levels(fit_levels(reader.read(samples).pooled))


def _pooled_levels(plan: Plan, region_map: RegionMap) -> list[Level]:
    """The levels of a condition's pooled reads, which are read again if they were not kept."""
    reader = region_map.reader
    return region_map.levels or plan.levels(reader.fit(reader.read().pooled))


def _is_too_noisy(replicates: Sequence[Measurements]) -> np.ndarray:
    """Whether each strength was measured in some replicate, but in none precisely enough."""
    variances = Measurements.stack(replicates).variances
    return np.isfinite(variances).any(axis=0) & ~(variances <= MAX_VARIANCE).any(axis=0)
