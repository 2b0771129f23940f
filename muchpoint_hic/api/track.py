"""The test at every edge, or at sites that were found elsewhere."""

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
from ..engine.analysis import set_up
from ..engine.options import is_auto
from ..engine.plan import Plan
from ..engine.region_maps import RegionMap
from ..engine.run import run_regions
from ..engine.tables import INTERVAL_COLUMNS, make_table
from ..engine.user_lists import UserList

TRACK_COLUMNS = INTERVAL_COLUMNS | {
    "window_bp": np.int64,
    "statistic": np.float64,
    "pvalue": np.float64,
    "peak_statistic": np.float64,
    "strength": np.float64,
}


class _Measured(NamedTuple):
    """One region's measures, and the share of all its edges that could be tested."""

    values: np.ndarray
    tested_share: float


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
        and four measures. ``statistic``, its unadjusted ``pvalue`` and ``strength`` are taken at
        ``window_bp``. ``peak_statistic`` is the highest statistic at that window or at any where
        `boundaries` would seek. They are NaN where a bin is masked or its edge cannot be tested.

    Examples
    --------
    {map}
    >>> track = mp.boundary_track(clr, window_bp=80_000)
    >>> len(track)
    800
    """
    analysis = set_up("boundary_track", locals()).with_plan(calls_boundaries=False)
    if not is_auto(window_bp):
        analysis = analysis.with_finest_level_only()
    tracks = run_regions(analysis, _region_tracks, tested_share_of=lambda m: m.tested_share)

    genome = analysis.study.genome
    pieces = []
    for k, search in enumerate(analysis.plan.searches):
        for region in analysis.study.regions:
            untested = np.full((3, region.n_bins), np.nan)
            statistics, peak_statistics, strengths = (
                tracks[region].values[k] if region in tracks else untested
            )
            columns = {
                "start": genome.starts[region.first : region.stop],
                "end": genome.ends[region.first : region.stop],
                "window_bp": np.full(region.n_bins, search.window * genome.binsize),
                "statistic": statistics,
                "pvalue": one_sided_pvalues(statistics),
                "peak_statistic": peak_statistics,
                "strength": strengths,
            }
            # A bin that only fills a hole between the file's bins gets no row.
            is_stored = genome.is_in_file(region.first, region.stop)
            pieces.append((region, {name: column[is_stored] for name, column in columns.items()}))
    return analysis.record_provenance(make_table(pieces, TRACK_COLUMNS))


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
        A site stands at its ``position`` if the table has that column, else at its middle. A site
        in the very middle of a bin is tested at the bin's start.
    window_bp : "auto" or int
        How far the test looks to each side. "auto" is 100 kb, but no fewer than 10 bins and no
        more than 50. A shallow map may need a wider window.

    Returns
    -------
    DataFrame
        The rows and columns of `sites_df`, with ``window_bp``, ``statistic``, ``pvalue``,
        ``qvalue`` (over all the sites) and ``strength``. All but ``window_bp`` are NaN for a site
        that cannot be tested. A column of `sites_df` that has one of these names gains the suffix
        ``_input``.

    Examples
    --------
    {map}
    >>> scored = mp.score_boundaries(clr, truth)
    >>> bool((scored["qvalue"] <= 0.05).mean() > 0.9)
    True
    """
    analysis = set_up("score_boundaries", locals(), one_window=True)
    analysis = analysis.with_plan(calls_boundaries=False).with_finest_level_only()
    sites = UserList.of_sites(sites_df, analysis.study)
    work = {
        region: partial(_score_sites, borders=borders) for region, borders in sites.borders.items()
    }
    scored = run_regions(analysis, work, tested_share_of=lambda m: m.tested_share)
    statistics, strengths = sites.gather(
        {region: measured.values for region, measured in scored.items()},
        untested=np.full((2, 1), np.nan),
    )
    pvalues = one_sided_pvalues(statistics)
    columns = {
        "window_bp": np.full(len(pvalues), analysis.plan.window_bp),
        "statistic": statistics,
        "pvalue": pvalues,
        "qvalue": sites.qvalues(pvalues),
        "strength": strengths,
    }
    return analysis.record_provenance(sites.with_columns(columns))


def _region_tracks(plan: Plan, region_map: RegionMap) -> _Measured:
    """Measure the edge at the start of every bin.

    The values have the shape ``(n_searches, 3, n_bins)``. The three are the statistic at the
    search's own window, the highest at that or any sought window, and the strength.
    """
    finest = region_map.levels[0]
    values = np.full((len(plan.searches), 3, finest.band.n_bins), np.nan)
    tested_shares = []
    for k, search in enumerate(plan.searches):
        own_window = Window(0, search.window)
        sought_windows = search.windows[: search.n_sought]
        windows = [own_window, *(window for window in sought_windows if window != own_window)]
        z = StatisticTracks.of(region_map.levels, windows, [search.test] * len(windows)).statistics
        strengths = finest.strengths(finest.flanks(finest.edges, search.window))
        z_at_own_window = z[0]
        strengths[np.isnan(z_at_own_window)] = np.nan
        # An edge's measures go to the first unmasked bin after it.
        values[k][:, finest.edges.right] = z_at_own_window, np.fmax.reduce(z, axis=0), strengths
        tested_shares.append(tested_share(z_at_own_window))
    return _Measured(values, min(tested_shares))


def _score_sites(plan: Plan, region_map: RegionMap, *, borders: np.ndarray) -> _Measured:
    """Measure the edge at each border.

    The values have the shape ``(2, n_borders)``: the statistics, and then the strengths.
    """
    finest = region_map.levels[0]
    window = plan.search.window
    (track,) = statistic_tracks(finest.scores, finest.edges, [window], plan.search.test)
    edge_indices, is_on_edge = finest.edges.find(borders)
    statistics = track[edge_indices]
    strengths = finest.strengths(finest.flanks(finest.edges.take(edge_indices), window))
    is_tested = is_on_edge & np.isfinite(statistics)
    return _Measured(np.where(is_tested, [statistics, strengths], np.nan), tested_share(track))
