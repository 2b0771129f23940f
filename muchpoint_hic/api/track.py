"""The test at every edge, or at positions found elsewhere."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._messages import listing, warn
from .._types import MapFunctor, WindowOption
from ..core.band import Band
from ..core.fdr import qvalues
from ..core.tads.edges import Edges
from ..core.tads.statistic import statistic_tracks, tested_share
from ..core.tads.strength import edge_strengths
from ..core.tads.tails import upper_tail
from ..io.tables.intervals import load_intervals
from ..io.tables.sites import check_naming, positions
from ..regions.plan import Plan, make_plan
from ..regions.scan import Findings, scan
from ..regions.study import open_study
from ..regions.tables import INTERVAL, make_table
from ..regions.workers import Mapper

TRACK = INTERVAL | {"window_bp": np.int64, "statistic": np.float64, "pvalue": np.float64}


def boundary_track(
    clr: Any,
    view_df: Any = None,
    *,
    window_bp: WindowOption = "auto",
    test: str = "oriented",
    clr_weight_name: str | None = "weight",
    divisive_weights: bool | None = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Test the edge at the start of every bin. The options are those of `boundaries`.

    Returns
    -------
    DataFrame
        One row for each bin and window: chrom, start, end, region, window_bp, statistic and the
        unadjusted pvalue, which are NaN where a bin is masked or its edge cannot be tested.
    """
    mapper = Mapper(nproc, map_functor, verbose)
    study = open_study([clr], view_df, clr_weight_name, divisive_weights, ignore_diags)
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
            pieces.append((region, columns))
    return make_table(pieces, TRACK)


def score_boundaries(
    clr: Any,
    sites_df: Any,
    view_df: Any = None,
    *,
    window_bp: WindowOption = "auto",
    test: str = "oriented",
    clr_weight_name: str | None = "weight",
    divisive_weights: bool | None = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Test the edge nearest to each site. The options are those of `boundaries`.

    `sites_df` is a bedframe or the path of one. A site stands at its ``position`` if the table
    has that column, else at its middle. The p-values are too small if the sites were picked on
    the same map, as insulation minima are.

    Returns
    -------
    DataFrame
        The rows and columns of `sites_df`, with window_bp, statistic, pvalue, qvalue (over all
        the sites) and strength. These are NaN for a site that cannot be tested. A column of
        `sites_df` that has one of these names gains the suffix ``_input``.
    """
    mapper = Mapper(nproc, map_functor, verbose)
    study = open_study([clr], view_df, clr_weight_name, divisive_weights, ignore_diags)
    sites = load_intervals(sites_df, "sites_df")
    if not isinstance(sites_df, pd.DataFrame):
        sites = sites.reset_index(drop=True)
    check_naming(sites["chrom"].unique(), study.genome.lengths, "sites_df", "the cooler")
    plan = make_plan(study, window_bp, test, calling=False, single=True)
    window = plan.scales[0].window

    places, on_chrom = positions(sites), sites.groupby("chrom").indices
    if unknown := [chrom for chrom in on_chrom if chrom not in study.genome.lengths]:
        warn(f"The cooler has no chromosome {listing(unknown)}: sites there are not scored.")
    members, work = {}, {}
    for region in study.regions:
        rows = on_chrom.get(region.chrom, np.empty(0, np.intp))
        rows = rows[(region.start <= places[rows]) & (places[rows] < region.end)]
        if len(rows):
            borders = study.genome.nearest_borders(region.first, region.stop, places[rows])
            members[region] = rows
            work[region] = partial(_score_region, borders=borders, plan=plan)

    statistics, strengths = np.full((2, len(sites)), np.nan)
    study = replace(study, regions=list(work))
    for region, (part,) in scan(study, mapper, work, depth=plan.read_depth):
        statistics[members[region]], strengths[members[region]] = (
            part["statistic"],
            part["strength"],
        )
    added = {
        "window_bp": np.full(len(sites), window * study.genome.binsize),
        "statistic": statistics,
        "pvalue": upper_tail(statistics),
        "qvalue": qvalues(upper_tail(statistics)),
        "strength": strengths,
    }
    for name in sites.columns.intersection(list(added)):
        kept = f"{name}_input"
        while kept in sites:
            kept += "_input"
        sites = sites.rename(columns={name: kept})
    return sites.assign(**added)


def _track_region(bands: list[Band], *, plan: Plan) -> Findings:
    _, scores = plan.score(bands[0])
    edges = Edges.between(scores.valid)
    tracks = statistic_tracks(scores, edges, [scale.window for scale in plan.scales], plan.test)
    parts = [{"right": edges.right, "statistic": track} for track in tracks]
    return Findings(parts, min(tested_share(track) for track in tracks))


def _score_region(bands: list[Band], *, borders: np.ndarray, plan: Plan) -> Findings:
    band, scores = plan.score(bands[0])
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
