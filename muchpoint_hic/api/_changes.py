"""What the tests of change share: the run over regions, and what users are told."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._messages import warn
from ..core.tads.changes.measures import measure_sites
from ..core.tads.changes.shared_sites import Sites
from ..core.tads.changes.site_tests import SiteChanges, site_changes
from ..core.tads.edges import Edges
from ..engine.experiment import Experiment
from ..engine.region_maps import RegionMaps
from ..engine.result_tables import EDGE, edge_table
from ..engine.run import run_regions
from ..engine.study import Study
from ..engine.user_lists import UserList
from ..engine.workers import Workers
from ..io.tables.view import Region


class MeasuredSites(NamedTuple):
    sites: Sites
    measured: np.ndarray  # [sample, (strength, variance), site, window]


class SiteComparison(NamedTuple):
    table: pd.DataFrame  # the sites' coordinates, or the caller's columns
    is_called: np.ndarray  # [condition, site]
    scale_bp: np.ndarray
    reach_bp: np.ndarray
    changes: SiteChanges


def compare_sites(
    study: Study,
    workers: Workers,
    experiment: Experiment,
    given: UserList | None,
    *,
    relative: bool = False,
) -> SiteComparison:
    """At the given sites, or else at the calls of every condition."""
    plan, work = experiment.plan, partial(_measure_region, experiment=experiment)
    margins, widest, measured = no_site(experiment)
    if given is None:
        found = run_regions(study, plan, workers, work)
        window = plan.settings.window
        parts = [
            (r, [own.sites.edges._asdict() | {"window": np.full(len(own.sites.widest), window)}])
            for r, own in found
        ]
        table = edge_table(parts, study.genome, EDGE)
        places = np.hstack([widest[:0], *(places_of(r, own.sites) for r, own in found)])
        margins = np.hstack([margins[:, :0], *(own.sites.margins for _, own in found)])
        widest = np.hstack([widest[:0], *(own.sites.widest for _, own in found)])
        measured = np.concatenate([measured[:, :, :0], *(own.measured for _, own in found)], 2)
    else:
        jobs = {region: partial(work, borders=borders) for region, borders in given.borders.items()}
        found, table = run_regions(given.study, plan, workers, jobs), given.table
        places = given.gather(((r, places_of(r, own.sites)) for r, own in found), widest)
        margins = given.gather(((r, own.sites.margins) for r, own in found), margins)
        widest = given.gather(((r, own.sites.widest) for r, own in found), widest)
        measured = given.gather(((r, own.measured) for r, own in found), measured, axis=2)
    changes = site_changes(
        measured,
        margins,
        places,
        plan.sought_spans,
        experiment.design,
        is_selected=given is None,
        relative=relative,
    )
    warn_of_limits(changes.pvalues, has_replicates=changes.has_replicates)
    spans = np.r_[plan.settings.spans, 0] * study.genome.binsize  # without a call, no reach
    return SiteComparison(
        table, np.isfinite(margins), spans[changes.windows], spans[widest], changes
    )


def places_of(region: Region, sites: Sites) -> np.ndarray:
    """In bins, with the regions so far apart that no window reaches from one into another."""
    return (region.first << 20) + sites.edges.borders


def no_site(experiment: Experiment) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The margins, widest window and measures of one site that could not be looked at."""
    design, n_windows = experiment.design, 1 + experiment.plan.settings.n_sought
    measured = np.full((len(design.conditions), 2, 1, n_windows), np.nan)
    return np.full((design.n_conditions, 1), np.nan), np.full(1, -1), measured


def warn_of_limits(pvalues: np.ndarray, *, has_replicates: bool) -> None:
    n_untested = int(np.isnan(pvalues).sum())
    if not has_replicates and n_untested < len(pvalues):
        warn(
            "Without replicates, only sampling noise is allowed for, not biological variation. "
            "Give a list of replicates to tell conditions apart rather than libraries."
        )
    if n_untested:
        warn(
            f"{n_untested:,} of {len(pvalues):,} rows are untested, and have no p-value: they lie "
            "outside the view, or a condition has masked bins or too few reads there. Look at "
            "them in the maps, as a deletion has this effect too."
        )


def _measure_region(
    *conditions: RegionMaps, experiment: Experiment, borders: np.ndarray | None = None
) -> MeasuredSites:
    settings, called = experiment.plan.settings, experiment.call(conditions)
    usual = settings.window
    sites = boundaries = Sites.called_in(called.calls, settings)
    if borders is not None:
        sites = Sites.at(Edges(borders, borders), called.calls, settings)
    measure = partial(measure_sites, sites=sites, called=boundaries, usual=usual, settings=settings)
    measured = experiment.measure(conditions, called.masks, measure)
    return MeasuredSites(sites, measured)
