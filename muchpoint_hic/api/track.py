"""The test at every edge, or at positions found elsewhere."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._messages import listing, warn
from ..core.band import Band
from ..core.edges import edge_windows
from ..core.fdr import qvalues
from ..core.scores import rank_band
from ..core.statistic import edge_statistics, upper_tail
from ..core.strength import edge_strengths
from ..io.intervals import load_intervals
from .mapping import MapFunctor, Mapper
from .options import WindowOption, checked_test
from .scan import Findings, scan
from .sites import check_naming, positions
from .study import open_study
from .tables import INTERVAL, make_table
from .windows import resolve_window, resolve_windows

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
    windows = resolve_windows(study, window_bp, checked_test(test))
    work = partial(_track_region, windows=windows, test=test)
    found = dict(scan(study, mapper, work, depth=2 * max(windows)))
    pieces = []
    for k, window in enumerate(windows):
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
    window = resolve_window(study, window_bp, checked_test(test))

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
            work[region] = partial(_score_region, borders=borders, window=window, test=test)

    statistics, strengths = np.full((2, len(sites)), np.nan)
    for region, (part,) in scan(replace(study, regions=list(work)), mapper, work, depth=2 * window):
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


def _track_region(bands: list[Band], *, windows: list[int], test: str) -> Findings:
    scores = rank_band(bands[0])
    parts = []
    for window in windows:
        edges = edge_windows(scores.valid, window)
        parts.append(
            {"right": edges.right, "statistic": edge_statistics(scores, edges, window, test)}
        )
    return Findings(parts, min(np.isfinite(part["statistic"]).mean() for part in parts))


def _score_region(bands: list[Band], *, borders: np.ndarray, window: int, test: str) -> Findings:
    (band,) = bands
    edges = edge_windows(band.valid, window)
    track = edge_statistics(rank_band(band), edges, window, test)
    nearest, found = edges.find(borders)
    at, tested = edges.take(nearest), found & np.isfinite(track[nearest])
    part = {
        "statistic": np.where(tested, track[nearest], np.nan),
        "strength": np.where(tested, edge_strengths(band, at, window), np.nan),
    }
    return Findings([part], np.isfinite(track).mean())
