"""TAD boundaries of one map, or of several replicates together."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._types import Length, MapFunctor, WindowOption
from ..checks.options import checked_alpha, min_size_bins
from ..core.band import Band
from ..core.tads.calling import Rules, call_boundaries
from ..core.tads.pooling import pool
from ..core.tads.statistic import edge_statistics
from ..core.tads.strength import edge_strengths
from ..core.tads.tails import upper_tail
from ..regions.plan import Plan, make_plan
from ..regions.scan import Findings, scan
from ..regions.study import Study, as_samples, open_study
from ..regions.tables import BOUNDARY, DETAILS, edge_table
from ..regions.workers import Mapper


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
    table = _call(study, mapper, window_bp, alpha, test, min_size_bp, keep_candidates)
    return table.drop(columns="n_support")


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
    return _call(study, mapper, window_bp, alpha, test, min_size_bp, keep_candidates)


def _call(
    study: Study,
    mapper: Mapper,
    window_bp: WindowOption,
    alpha: float,
    test: str,
    min_size_bp: Length | None,
    keep_candidates: bool,
) -> pd.DataFrame:
    alpha = checked_alpha(alpha)
    min_size = min_size_bins(min_size_bp, study.genome.binsize, study.ignore_diags)
    plan = make_plan(study, window_bp, test)
    work = partial(_call_region, plan=plan, alpha=alpha, min_size=min_size, keep=keep_candidates)
    found = scan(study, mapper, work, depth=plan.read_depth, min_bins=2 * min_size)
    return edge_table(found, study.genome, BOUNDARY | {"n_support": np.int64} | DETAILS)


def _call_region(
    bands: list[Band], *, plan: Plan, alpha: float, min_size: int, keep: bool
) -> Findings:
    band, scores = plan.score(pool(bands))
    replicates = [plan.score(one)[1] for one in bands] if len(bands) > 1 else []
    parts, tested = [], []
    for window, ladder in plan.scales:
        calls = call_boundaries(scores, Rules(ladder, plan.test, alpha, min_size))
        calls = calls if keep else calls.only_accepted()
        flanks = calls.edges.flanks(calls.scales, band.n_bins)
        alone = [edge_statistics(one, flanks, plan.test) for one in replicates]
        size = len(calls.scales)
        parts.append(
            {
                **calls.edges._asdict(),
                "window": np.full(size, window),
                "scale": calls.scales,
                "statistic": calls.statistics,
                "threshold": np.full(size, calls.threshold),
                "pvalue": upper_tail(calls.statistics),
                "qvalue": calls.qvalues,
                "strength": edge_strengths(band, calls.edges.flanks(window, band.n_bins)),
                "is_boundary": calls.accepted,
                "n_support": (upper_tail(np.array(alone or [calls.statistics])) <= alpha).sum(0),
            }
        )
        tested.append(calls.tested_share)
    return Findings(parts, min(tested))
