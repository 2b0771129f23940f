"""The test at every edge, or at positions found elsewhere."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import (
    Coolers,
    Divisive,
    MapFunctor,
    TableLike,
    TestName,
    ViewLike,
    WeightNames,
    WindowOption,
)
from ..core.statistic.levels import StatisticTracks
from ..core.statistic.windows import Window
from ..core.statistic.z_scores import one_sided_pvalues, statistic_tracks, tested_share
from ..engine.plan import Plan, is_automatic, make_plan
from ..engine.provenance import with_provenance
from ..engine.region_maps import RegionMaps
from ..engine.result_tables import INTERVAL, make_table
from ..engine.run import run_regions
from ..engine.study import open_study, replicates
from ..engine.user_lists import UserList
from ..engine.workers import Workers

TRACK = INTERVAL | {"window_bp": np.int64}
TRACK |= dict.fromkeys(("statistic", "pvalue", "peak_statistic", "strength"), np.float64)


class _Tracks(NamedTuple):
    bins: np.ndarray  # the bins whose start is an edge
    values: np.ndarray  # [window, (statistic, its peak, strength), bin]


@documented
def boundary_track(
    clr: Coolers,
    view_df: ViewLike | None = None,
    *,
    window_bp: WindowOption = "auto",
    test: TestName = "oriented",
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Test the edge at the start of every bin.

    Returns
    -------
    DataFrame
        One row for each bin and window: ``chrom``, ``start``, ``end``, ``region``, ``window_bp``,
        ``statistic``, its unadjusted ``pvalue``, ``peak_statistic`` (the highest at any window that
        `boundaries` would look at) and ``strength``, as in `boundaries`. They are NaN where a bin
        is masked or its edge cannot be tested.

    Examples
    --------
    {map}
    >>> track = mp.boundary_track(clr, window_bp=80_000)
    >>> len(track)
    800
    """
    arguments = dict(locals())
    workers = Workers(nproc, map_functor, verbose)
    study = open_study([replicates(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags)
    plan = make_plan(study, window_bp, test, wide=is_automatic(window_bp))
    work = partial(_track_region, plan=plan)
    found = dict(run_regions(study, plan, workers, work))
    pieces = []
    for k, search in enumerate(plan.searches):
        for region in study.regions:
            statistics, peaks, strengths = values = np.full((3, region.n_bins), np.nan)
            if region in found:
                values[:, found[region].bins] = found[region].values[k]
            columns = {
                "start": study.genome.starts[region.first : region.stop],
                "end": study.genome.ends[region.first : region.stop],
                "window_bp": np.full(region.n_bins, search.window * study.genome.binsize),
                "statistic": statistics,
                "pvalue": one_sided_pvalues(statistics),
                "peak_statistic": peaks,
                "strength": strengths,
            }
            stored = study.genome.is_stored(region.first, region.stop)
            pieces.append((region, {name: column[stored] for name, column in columns.items()}))
    table = make_table(pieces, TRACK)
    return with_provenance(table, "boundary_track", arguments, study)


@documented
def score_boundaries(
    clr: Coolers,
    sites_df: TableLike,
    view_df: ViewLike | None = None,
    *,
    window_bp: WindowOption = "auto",
    test: TestName = "oriented",
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Test the edge nearest to each site.

    The p-values are too small if the sites were picked on the same map, as insulation minima are.

    Parameters
    ----------
    sites_df : DataFrame or path
        A site stands at its ``position`` if the table has that column, else at its middle. From
        the very middle of a bin, it takes the bin's start.
    window_bp : "auto" or int
        How far the test looks to each side. "auto" is 100 kb, held to between 10 and 50 bins; a
        shallow map may need more.

    Returns
    -------
    DataFrame
        The rows and columns of `sites_df`, with ``window_bp``, ``statistic``, ``pvalue``,
        ``qvalue`` (over all the sites) and ``strength``. These are NaN for a site that cannot be
        tested. A column of `sites_df` that has one of these names gains the suffix ``_input``.

    Examples
    --------
    {map}
    >>> scored = mp.score_boundaries(clr, truth)
    >>> bool((scored["qvalue"] <= 0.05).mean() > 0.9)
    True
    """
    arguments = dict(locals())
    workers = Workers(nproc, map_functor, verbose)
    study = open_study([replicates(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags)
    sites = UserList.sites(sites_df, study)
    plan = make_plan(study, window_bp, test, wide=False, single=True)
    work = {r: partial(_score_region, borders=b, plan=plan) for r, b in sites.borders.items()}
    found = run_regions(sites.study, plan, workers, work)
    statistics, strengths = sites.gather(found, np.full((2, 1), np.nan))
    table = sites.with_columns(
        {
            "window_bp": np.full(len(statistics), plan.search.window * study.genome.binsize),
            "statistic": statistics,
            "pvalue": one_sided_pvalues(statistics),
            "qvalue": sites.qvalues(one_sided_pvalues(statistics)),
            "strength": strengths,
        }
    )
    return with_provenance(table, "score_boundaries", arguments, study)


def _track_region(maps: RegionMaps, *, plan: Plan) -> _Tracks:
    levels = plan.levels(maps.fitted)
    (finest, *_), parts, test = levels, [], plan.search.test
    for search in plan.searches:
        window = search.window
        sought = {Window(0, window), *search.windows[: search.n_sought]}
        windows = sorted(sought, key=lambda other: other != (0, window))
        tracks = StatisticTracks.of(levels, windows, [test] * len(windows)).tested
        strengths = finest.strengths(finest.flanks(finest.edges, window))
        strengths[np.isnan(tracks[0])] = np.nan
        parts.append((tracks[0], np.fmax.reduce(tracks, axis=0), strengths))
    maps.tested_share = min(tested_share(statistics) for statistics, _, _ in parts)
    return _Tracks(finest.edges.right, np.array(parts))


def _score_region(maps: RegionMaps, *, borders: np.ndarray, plan: Plan) -> np.ndarray | None:
    """[(statistic, strength), site]"""
    (level,), window = plan.levels(maps.fitted), plan.search.window
    (track,) = statistic_tracks(level.scores, level.edges, [window], plan.search.test)
    maps.tested_share = tested_share(track)
    if not maps.tested_share:
        return None
    nearest, found = level.edges.find(borders)
    strengths = level.strengths(level.flanks(level.edges.take(nearest), window))
    tested = found & np.isfinite(track[nearest])
    return np.where(tested, [track[nearest], strengths], np.nan)
