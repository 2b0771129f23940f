"""What the tests of change share: the run over regions, and what users are told."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._messages import warn
from ..core.fdr import qvalues
from ..core.tads.changes.measures import measure_sites
from ..core.tads.changes.shared_sites import Sites
from ..core.tads.changes.site_tests import MeasuredSites, SiteChanges, site_changes
from ..core.tads.edges import Edges
from ..engine.experiment import Experiment
from ..engine.region_maps import RegionMaps
from ..engine.result_tables import EDGE, edge_table
from ..engine.run import run_regions
from ..engine.study import Study
from ..engine.user_lists import UserList
from ..engine.workers import Workers
from ..io.tables.view import Region
from ..warning_kinds import DepthWarning, NoReplicatesWarning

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
        window = plan.settings.window
        parts = [
            (region, [sites.edges._asdict() | {"window": np.full(n_called, window)}])
            for region, (sites, _, n_called) in regions
        ]
        table, adjusted = edge_table(parts, study.genome, EDGE), qvalues(changes.pvalues)
    # A site that no condition called has a reach of zero.
    spans = np.r_[plan.settings.spans, 0] * study.genome.binsize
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
    design, n_windows = experiment.design, 1 + experiment.plan.settings.n_sought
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
    settings, called = experiment.plan.settings, experiment.call(conditions)
    boundaries = Sites.called_in(called.calls, settings)
    sites = boundaries.followed_by(Sites.at(Edges(given, given), called.calls, settings))
    measure = partial(measure_sites, sites=sites, called=boundaries, settings=settings)
    return MeasuredSites(
        sites, experiment.measure(conditions, called, measure), len(boundaries.widest)
    )
