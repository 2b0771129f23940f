"""The test at every edge, or at positions found elsewhere."""

from functools import partial

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import CoolerLike, MapFunctor, TableLike, TestName, ViewLike, WeightName, WindowOption
from ..core.fdr import qvalues
from ..core.tads.edges import Edges
from ..core.tads.statistic import statistic_tracks, tested_share
from ..core.tads.strength import edge_strengths
from ..core.tads.tails import upper_tail
from ..regions.plan import Plan, make_plan
from ..regions.samples import Samples
from ..regions.scan import Findings, scan
from ..regions.sites import GivenSites
from ..regions.study import one_map, open_study
from ..regions.tables import INTERVAL, make_table
from ..regions.workers import Mapper

TRACK = INTERVAL | {"window_bp": np.int64, "statistic": np.float64, "pvalue": np.float64}


@documented
def boundary_track(
    clr: CoolerLike,
    view_df: ViewLike | None = None,
    *,
    window_bp: WindowOption = "auto",
    test: TestName = "oriented",
    clr_weight_name: WeightName = "weight",
    divisive_weights: bool | None = None,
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
        ``statistic`` and the unadjusted ``pvalue``. The last two are NaN where a bin is masked or
        its edge cannot be tested.

    Examples
    --------
    {map}
    >>> track = mp.boundary_track(clr, window_bp=80_000)
    >>> len(track)
    800
    """
    mapper = Mapper(nproc, map_functor, verbose)
    study = open_study([one_map(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags)
    plan = make_plan(study, window_bp, test, calling=False)
    work = partial(_track_region, plan=plan)
    found = dict(scan(study, mapper, work, depth=plan.read_depth))
    pieces = []
    for k, (window, _) in enumerate(plan.scales):
        for region in study.regions:
            statistics = np.full(region.n_bins, np.nan)
            if region in found:
                statistics[found[region][k]["right"]] = found[region][k]["statistic"]
            columns = {
                "start": study.genome.starts[region.first : region.stop],
                "end": study.genome.ends[region.first : region.stop],
                "window_bp": np.full(region.n_bins, window * study.genome.binsize),
                "statistic": statistics,
                "pvalue": upper_tail(statistics),
            }
            stored = study.genome.is_stored(region.first, region.stop)
            pieces.append((region, {name: values[stored] for name, values in columns.items()}))
    return make_table(pieces, TRACK)


@documented
def score_boundaries(
    clr: CoolerLike,
    sites_df: TableLike,
    view_df: ViewLike | None = None,
    *,
    window_bp: WindowOption = "auto",
    test: TestName = "oriented",
    clr_weight_name: WeightName = "weight",
    divisive_weights: bool | None = None,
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
    study = open_study([one_map(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags)
    sites = GivenSites.place(sites_df, study)
    plan = make_plan(study, window_bp, test, calling=False, single=True)
    work = {r: partial(_score_region, borders=b, plan=plan) for r, b in sites.borders.items()}
    found = scan(sites.study, mapper, work, depth=plan.read_depth)
    statistics, strengths = (
        sites.gather({region: part[name] for region, (part,) in found})
        for name in ("statistic", "strength")
    )
    return sites.with_columns(
        {
            "window_bp": np.full(len(statistics), plan.scales[0].window * study.genome.binsize),
            "statistic": statistics,
            "pvalue": upper_tail(statistics),
            "qvalue": qvalues(upper_tail(statistics)),
            "strength": strengths,
        }
    )


def _track_region(samples: Samples, *, plan: Plan) -> Findings:
    _, scores = plan.score(samples.pooled)
    edges = Edges.between(scores.valid)
    tracks = statistic_tracks(scores, edges, [scale.window for scale in plan.scales], plan.test)
    parts = [{"right": edges.right, "statistic": track} for track in tracks]
    return Findings(parts, min(tested_share(track) for track in tracks))


def _score_region(samples: Samples, *, borders: np.ndarray, plan: Plan) -> Findings:
    band, scores = plan.score(samples.pooled)
    edges, window = Edges.between(band.valid), plan.scales[0].window
    (track,) = statistic_tracks(scores, edges, [window], plan.test)
    if not tested_share(track):
        return Findings([], 0.0)
    nearest, found = edges.find(borders)
    flanks = edges.take(nearest).flanks(window, band.n_bins)
    tested = found & np.isfinite(track[nearest])
    part = {
        "statistic": np.where(tested, track[nearest], np.nan),
        "strength": np.where(tested, edge_strengths(band, flanks), np.nan),
    }
    return Findings([part], tested_share(track))
