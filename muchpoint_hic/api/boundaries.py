"""TAD boundaries of one map, or of several replicates together."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..core.band import Band
from ..core.calling import call_boundaries
from ..core.pooling import pool
from ..core.scores import rank_band
from ..core.statistic import edge_statistics, upper_tail
from ..core.strength import edge_strengths
from .mapping import MapFunctor, Mapper
from .options import Length, WindowOption, checked_alpha, checked_test, min_size_bins
from .scan import Findings, scan
from .study import Study, as_samples, open_study
from .tables import BOUNDARY, edge_table
from .windows import resolve_windows


def boundaries(
    clr: Any,
    view_df: Any = None,
    *,
    window_bp: WindowOption = "auto",
    alpha: float = 0.05,
    test: str = "oriented",
    min_size_bp: Length | None = None,
    keep_candidates: bool = False,
    clr_weight_name: str | None = "weight",
    divisive_weights: bool | None = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Call TAD boundaries, with the false discovery rate of each region held at `alpha`.

    Parameters
    ----------
    clr : Cooler, path or URI
    view_df : DataFrame, path, region string or list of region strings, optional
        Regions that do not overlap. By default, whole chromosomes.
    window_bp : "auto", length or list of lengths
        How far the test looks to each side of an edge, rounded to whole bins. A list gives one
        set of rows for each window.
    alpha : float
        False discovery rate within each region.
    test : {"oriented", "omnibus"}
        "oriented" finds insulation; "omnibus" finds any change in the contact profile.
    min_size_bp : int, optional
        Least distance between boundaries. Never under three bins.
    keep_candidates : bool
        Also return the rejected candidates, with ``is_boundary`` false.
    clr_weight_name : str or None
        Column of balancing weights. None uses the values as they are, and masks empty bins.
    divisive_weights : bool, optional
        By default as the column's attribute says, else true for KR, VC and VC_SQRT.
    ignore_diags : int, optional
        Diagonals to leave out. By default as many as in balancing, else two.
    nproc : int
        Processes to share the regions among.
    map_functor : callable, optional
        Used like `map` in place of `nproc`: ``pool.map``, or dask's ``client.map``.
    verbose : bool
        Show a progress bar over the regions.

    Returns
    -------
    DataFrame
        A bedframe in the view's order, with columns chrom, start, end, region, position,
        window_bp, statistic, threshold, pvalue, qvalue, strength and is_boundary.
    """
    mapper = Mapper(nproc, map_functor, verbose)
    study = open_study([clr], view_df, clr_weight_name, divisive_weights, ignore_diags)
    table = _candidates(study, mapper, window_bp, alpha, test, min_size_bp)[list(BOUNDARY)]
    return table if keep_candidates else _called(table)


def consensus_boundaries(
    clrs: Any,
    view_df: Any = None,
    *,
    window_bp: WindowOption = "auto",
    alpha: float = 0.05,
    test: str = "oriented",
    min_size_bp: Length | None = None,
    keep_candidates: bool = False,
    clr_weight_name: str | None = "weight",
    divisive_weights: bool | None = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Call boundaries on the combined reads of replicates, without merging their files.

    `clrs` is a list of coolers on the same bins; the options are those of `boundaries`.

    Returns
    -------
    DataFrame
        The columns of `boundaries`, and ``n_support``: the number of replicates in which the
        edge, tested in that replicate alone, has a p-value of at most `alpha`.
    """
    mapper = Mapper(nproc, map_functor, verbose)
    samples = as_samples(clrs, "clrs")
    study = open_study(samples, view_df, clr_weight_name, divisive_weights, ignore_diags)
    table = _candidates(study, mapper, window_bp, alpha, test, min_size_bp)
    return table if keep_candidates else _called(table)


def _called(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["is_boundary"]].reset_index(drop=True)


def _candidates(
    study: Study,
    mapper: Mapper,
    window_bp: WindowOption,
    alpha: float,
    test: str,
    min_size_bp: Length | None,
) -> pd.DataFrame:
    alpha, test = checked_alpha(alpha), checked_test(test)
    min_size = min_size_bins(min_size_bp, study.genome.binsize, study.ignore_diags)
    windows = resolve_windows(study, window_bp, test)
    work = partial(_call_region, windows=windows, test=test, alpha=alpha, min_size=min_size)
    found = scan(study, mapper, work, depth=2 * max(windows), min_bins=2 * min_size)
    return edge_table(found, study.genome, BOUNDARY | {"n_support": np.int64})


def _call_region(
    bands: list[Band], *, windows: list[int], test: str, alpha: float, min_size: int
) -> Findings:
    band = pool(bands)
    scores = rank_band(band)
    replicates = [rank_band(one) for one in bands] if len(bands) > 1 else []
    parts, tested = [], []
    for window in windows:
        calls = call_boundaries(scores, window, test, alpha, min_size)
        alone = [edge_statistics(one, calls.windows, window, test) for one in replicates]
        strengths = edge_strengths(band, calls.windows, window)
        parts.append(
            {
                "left": calls.windows.left,
                "right": calls.windows.right,
                "window": np.full(len(strengths), window),
                "statistic": calls.statistics,
                "threshold": np.full(len(strengths), calls.threshold),
                "pvalue": upper_tail(calls.statistics),
                "qvalue": calls.qvalues,
                "strength": strengths,
                "is_boundary": calls.accepted,
                "n_support": (upper_tail(np.array(alone or [calls.statistics])) <= alpha).sum(
                    axis=0
                ),
            }
        )
        tested.append(calls.tested_share)
    return Findings(parts, min(tested))
