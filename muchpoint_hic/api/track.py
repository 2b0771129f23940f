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
from ..core.tads.levels import Tracks
from ..core.tads.scales import Window
from ..core.tads.statistic import statistic_tracks, tested_share
from ..core.tads.tails import upper_tail
from ..regions.plan import Plan, is_automatic, make_plan
from ..regions.samples import Samples
from ..regions.scan import Findings, scan
from ..regions.sites import Given
from ..regions.study import open_study, replicates
from ..regions.tables import INTERVAL, make_table
from ..regions.workers import Mapper

TRACK = INTERVAL | {"window_bp": np.int64}
TRACK |= dict.fromkeys(("statistic", "pvalue", "peak_statistic"), np.float64)


class _Tracks(NamedTuple):
    bins: np.ndarray  # that start at an edge
    values: np.ndarray  # [window, (statistic, its peak), bin]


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
        ``statistic``, its unadjusted ``pvalue``, and ``peak_statistic``: the highest at any window
        that `boundaries` would look at. They are NaN where a bin is masked or its edge cannot be
        tested.

    Examples
    --------
    {map}
    >>> track = mp.boundary_track(clr, window_bp=80_000)
    >>> len(track)
    800
    """
    mapper = Mapper(nproc, map_functor, verbose)
    study = open_study([replicates(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags)
    plan = make_plan(study, window_bp, test, wide=is_automatic(window_bp))
    work = partial(_track_region, plan=plan)
    found = dict(scan(study, mapper, work, depths=plan.depths))
    pieces = []
    for k, (window, _) in enumerate(plan.scales):
        for region in study.regions:
            statistics, peaks = values = np.full((2, region.n_bins), np.nan)
            if region in found:
                values[:, found[region].bins] = found[region].values[k]
            columns = {
                "start": study.genome.starts[region.first : region.stop],
                "end": study.genome.ends[region.first : region.stop],
                "window_bp": np.full(region.n_bins, window * study.genome.binsize),
                "statistic": statistics,
                "pvalue": upper_tail(statistics),
                "peak_statistic": peaks,
            }
            stored = study.genome.is_stored(region.first, region.stop)
            pieces.append((region, {name: column[stored] for name, column in columns.items()}))
    return make_table(pieces, TRACK)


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
    mapper = Mapper(nproc, map_functor, verbose)
    study = open_study([replicates(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags)
    sites = Given.sites(sites_df, study)
    plan = make_plan(study, window_bp, test, wide=False, single=True)
    work = {r: partial(_score_region, borders=b, plan=plan) for r, b in sites.borders.items()}
    found = scan(sites.study, mapper, work, depths=plan.depths)
    statistics, strengths = sites.gather(found, np.full((2, 1), np.nan))
    return sites.with_columns(
        {
            "window_bp": np.full(len(statistics), plan.scales[0].window * study.genome.binsize),
            "statistic": statistics,
            "pvalue": upper_tail(statistics),
            "qvalue": sites.qvalues(upper_tail(statistics)),
            "strength": strengths,
        }
    )


def _track_region(samples: Samples, *, plan: Plan) -> Findings[_Tracks]:
    levels = plan.levels(samples.fitted)
    (finest, *_), parts, test = levels, [], plan.rules.test
    for window, rules in plan.scales:
        sought = {Window(0, window), *rules.windows[: rules.n_sought]}
        windows = sorted(sought, key=lambda own: own != (0, window))
        tracks = Tracks.of(levels, windows, [test] * len(windows)).tested
        parts.append((tracks[0], np.fmax.reduce(tracks, axis=0)))
    share = min(tested_share(statistics) for statistics, _ in parts)
    return Findings(_Tracks(finest.edges.right, np.array(parts)), share)


def _score_region(samples: Samples, *, borders: np.ndarray, plan: Plan) -> Findings[np.ndarray]:
    """[(statistic, strength), site]"""
    (level,), window = plan.levels(samples.fitted), plan.scales[0].window
    (track,) = statistic_tracks(level.scores, level.edges, [window], plan.rules.test)
    if not tested_share(track):
        return Findings(None, 0.0)
    nearest, found = level.edges.find(borders)
    strengths = level.strengths(level.flanks(level.edges.take(nearest), window))
    tested = found & np.isfinite(track[nearest])
    return Findings(np.where(tested, [track[nearest], strengths], np.nan), tested_share(track))
