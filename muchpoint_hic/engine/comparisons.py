"""Call every condition of a region, and measure every sample at what any of them has."""

from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._messages import warn
from ..core.bands.band import Band
from ..core.boundaries.calling import Boundaries
from ..core.changes.boundary_changes import MeasuredSites, SiteChanges, site_changes
from ..core.changes.measures import Sample, Sites, find_deletions, measure_sites
from ..core.changes.model import MAX_VARIANCE, Design
from ..core.fdr import qvalues
from ..core.statistic.levels import Level
from ..core.statistic.windows import Edges
from ..io.tables.view import Region
from ..warning_kinds import DepthWarning, NoReplicatesWarning
from .ligations import read_background
from .plan import Plan
from .region_maps import RegionMaps
from .result_tables import EDGE, edge_table
from .run import run_regions
from .study import Study
from .user_lists import UserList
from .workers import Workers


class Called(NamedTuple):
    calls: list[Boundaries]  # of each condition
    masks: list[np.ndarray]  # on each level, the bins that all sound conditions keep
    deletions: np.ndarray


class Experiment(NamedTuple):
    plan: Plan
    design: Design
    backgrounds: list[list[float]]  # of random ligations, for each condition and replicate

    @classmethod
    def of(
        cls, study: Study, plan: Plan, *, paired: bool, min_difference: float, ordered: bool = False
    ) -> "Experiment":
        if not (isinstance(min_difference, Real) and 0 <= float(min_difference) < np.inf):
            raise ValueError(
                f"min_difference must be a number of at least 0, not {min_difference!r}. It is in "
                "log2: 0.26 is a change by a fifth."
            )
        sizes = [len(replicates) for replicates in study.replicates]
        if paired and len(set(sizes)) > 1:
            raise ValueError(
                "paired=True (--paired) matches the k-th samples of the conditions, but they have "
                f"{' and '.join(map(str, sizes))} samples. Give each the same number, in one order."
            )
        pairs = np.concatenate([np.arange(size) * bool(paired) for size in sizes])
        design = Design(
            np.repeat(np.arange(len(sizes)), sizes), pairs, bool(ordered), float(min_difference)
        )
        backgrounds = [list(map(read_background, replicates)) for replicates in study.replicates]
        return cls(plan, design, backgrounds)

    def call(
        self,
        conditions: Sequence[RegionMaps],
        visit: Callable[[list[Level], Boundaries], None] = lambda levels, calls: None,
    ) -> Called:
        """One condition at a time, each of which `visit` gets to see."""
        calls, weights = [], []
        for maps in conditions:
            levels = self.plan.levels(maps.fitted)
            calls += self.plan.call(maps, levels)
            visit(levels, calls[-1])
            weights.append([level.band.weights for level in levels])
            if len(conditions) > 2:
                maps.let_go()
        # A condition that failed here must not mask the others.
        sizes = [np.isfinite(levels[0]).sum() for levels in weights]
        sound = [w for w, size in zip(weights, sizes, strict=True) if 2 * size >= max(sizes)]
        by_level = list(zip(*sound, strict=False))
        masks = [np.isfinite(level).all(axis=0) for level in by_level]
        return Called(calls, masks, find_deletions(by_level[0]))

    def measure(
        self,
        conditions: Sequence[RegionMaps],
        called: Called,
        measure: Callable[[Sample], np.ndarray],
    ) -> np.ndarray:
        """[sample, (value, its variance), ...], from one sample at a time."""

        def measured(fitted: list[Band], background: float) -> np.ndarray:
            levels = self.plan.levels(fitted)
            return measure(Sample.of(levels, called.masks, called.deletions, background))

        found = []
        for maps, backgrounds in zip(conditions, self.backgrounds, strict=True):
            each = np.array(list(map(measured, maps.replicates(), backgrounds)))
            too_noisy = np.isfinite(each[:, 1]).any(axis=0) & ~(each[:, 1] <= MAX_VARIANCE).any(0)
            if len(each) > 1 and too_noisy.any() and not self.design.pairs.any():
                # Where no replicate has reads enough alone, their sum stands in for the first.
                pooled = measured(maps.fitted, float(np.mean(backgrounds)))
                each[0][:, too_noisy] = pooled[:, too_noisy]
            maps.let_go()
            found.append(each)
        return np.concatenate(found)


NO_ROWS = np.empty(0, np.int64)


class SiteComparison(NamedTuple):
    table: pd.DataFrame  # the sites' coordinates, or the caller's columns
    is_called: np.ndarray  # [condition, site]
    scale_bp: np.ndarray
    reach_bp: np.ndarray
    changes: SiteChanges
    qvalues: np.ndarray


def measure_regions(
    study: Study, workers: Workers, experiment: Experiment, given: UserList | None
) -> list[tuple[Region, MeasuredSites]]:
    """Regions without a given site are measured too, so that no result depends on the list."""
    borders = given.borders if given else {}
    work = {
        region: partial(_measure_region, experiment=experiment, given=borders.get(region, NO_ROWS))
        for region in study.regions
    }
    return run_regions(study, experiment.plan, workers, work)


def compare_sites(
    study: Study,
    experiment: Experiment,
    regions: list[tuple[Region, MeasuredSites]],
    given: UserList | None,
    shift: float = 1.0,
) -> SiteComparison:
    """At the given sites, or else at the calls of every condition."""
    plan, design = experiment.plan, experiment.design

    def tested(region: MeasuredSites) -> list[np.ndarray]:
        changes = site_changes(region, plan.sought_spans, design, shift)
        return [region.sites.margins, region.sites.widest, *changes]

    found = [(region, sites.n_called, tested(sites)) for region, sites in regions]
    margins, widest, *columns = rows_of(found, tested(_untested_site(experiment)), given)
    changes = SiteChanges(*columns)
    warn_of_limits(changes.pvalues, has_replicates=changes.has_replicates.any())
    if given:
        table, adjusted = given.table, given.qvalues(changes.pvalues)
    else:
        window = plan.search.window
        parts = [
            (region, [sites.edges._asdict() | {"window": np.full(n_called, window)}])
            for region, (sites, _, n_called) in regions
        ]
        table, adjusted = edge_table(parts, study.genome, EDGE), qvalues(changes.pvalues)
    # A site that no condition called has a reach of zero.
    spans = np.r_[plan.search.spans, 0] * study.genome.binsize
    return SiteComparison(
        table, np.isfinite(margins), spans[changes.windows], spans[widest], changes, adjusted
    )


def rows_of(
    found: Sequence[tuple[Region, int, Sequence[np.ndarray]]],
    untested: Sequence[np.ndarray],
    given: UserList | None,
) -> list[np.ndarray]:
    """Join the regions' results, whose last axis is the rows.

    Each region has a number of rows for what its maps show, and then the caller's. `untested` is
    the result for one row that could not be looked at.
    """
    joined = []
    for k, blank in enumerate(untested):
        if given:
            parts = ((r, result[k][..., n:]) for r, n, result in found if r in given.rows)
            joined.append(given.gather(parts, blank))
        else:
            joined.append(np.concatenate([blank[..., :0], *(x[k] for _, _, x in found)], axis=-1))
    return joined


def _untested_site(experiment: Experiment) -> MeasuredSites:
    design, n_windows = experiment.design, 1 + experiment.plan.search.n_sought
    shape, edge = (design.n_conditions, 1), np.zeros(1, np.int64)
    sites = Sites(Edges(edge, edge), np.full(shape, np.nan), np.full(shape, -1))
    return MeasuredSites(sites, np.full((len(design.conditions), 2, 1, n_windows), np.nan), 0)


def warn_of_limits(pvalues: np.ndarray, *, has_replicates: bool | np.bool_) -> None:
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


def _measure_region(
    *conditions: RegionMaps, experiment: Experiment, given: np.ndarray
) -> MeasuredSites:
    search, called = experiment.plan.search, experiment.call(conditions)
    boundaries = Sites.called_in(called.calls, search)
    sites = boundaries.followed_by(Sites.at(Edges(given, given), called.calls, search))
    measure = partial(measure_sites, sites=sites, called=boundaries, search=search)
    return MeasuredSites(
        sites, experiment.measure(conditions, called, measure), len(boundaries.widest)
    )
