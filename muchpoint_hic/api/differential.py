"""Boundaries that differ between two conditions."""

import logging
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._messages import warn
from .._types import Length, MapFunctor, WindowOption
from ..checks.options import checked_alpha, min_size_bins, whole_number
from ..core.band import Band
from ..core.fdr import qvalues
from ..core.refit import refit
from ..core.tads.calling import Calls, Rules, call_boundaries
from ..core.tads.difference import (
    Contrast,
    allow_for_replicates,
    compare_groups,
    match_depths,
    selective_pvalues,
)
from ..core.tads.edges import Edges, spaced
from ..core.tads.placement import MAX_MOVE
from ..core.tads.pooling import pool
from ..core.tads.statistic import edge_statistics
from ..core.tads.strength import edge_strengths
from ..regions.plan import Plan, make_plan
from ..regions.scan import MIN_REGION_BINS, Findings, scan
from ..regions.study import as_samples, open_study
from ..regions.tables import EDGE, edge_table
from ..regions.workers import Mapper

logger = logging.getLogger("muchpoint_hic")

_MEASURED = (
    EDGE
    | dict.fromkeys(("is_boundary_a", "is_boundary_b"), bool)
    | dict.fromkeys(("strength_a", "strength_b", "difference", "statistic"), np.float64)
)
_WORKING = dict.fromkeys(("spread", "tolerance", "margin"), np.float64)


def differential_boundaries(
    clrs_a: Any,
    clrs_b: Any,
    view_df: Any = None,
    *,
    window_bp: WindowOption = "auto",
    alpha: float = 0.05,
    min_size_bp: Length | None = None,
    seed: int = 0,
    clr_weight_name: str | None = "weight",
    divisive_weights: bool | None = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Test each boundary of either condition for a change from a to b.

    The other options are those of `boundaries`.

    Parameters
    ----------
    clrs_a, clrs_b : cooler, or list of replicates
        With replicates on either side, the spread between them enters the test. Without, only
        sampling noise is allowed for.
    alpha : float
        False discovery rate of the differential rows over the whole view, and of each side's calls.
    seed : int
        For thinning all samples to the depth of the shallowest.

    Returns
    -------
    DataFrame
        A bedframe with columns chrom, start, end, region, position, window_bp, is_boundary_a,
        is_boundary_b, strength_a, strength_b, difference (b less a), statistic, pvalue, qvalue,
        is_differential and change: gained, lost, stronger, weaker (all in b) or unchanged.
    """
    mapper, alpha = Mapper(nproc, map_functor, verbose), checked_alpha(alpha)
    side_a, side_b = as_samples(clrs_a, "clrs_a"), as_samples(clrs_b, "clrs_b")
    study = open_study(side_a + side_b, view_df, clr_weight_name, divisive_weights, ignore_diags)
    n_a, freedom = len(side_a), len(side_a) + len(side_b) - 2
    min_size = min_size_bins(min_size_bp, study.genome.binsize, study.ignore_diags)
    seed = whole_number(seed, "seed", 0)
    plan = make_plan(study, window_bp, "oriented", single=True)
    if not freedom:
        logger.warning(
            "Without replicates, only sampling noise is allowed for, not biological variation."
        )

    work = partial(_compare_region, n_a=n_a, plan=plan, alpha=alpha, min_size=min_size, seed=seed)
    found = scan(study, mapper, work, depth=plan.read_depth)
    if not all(part["matched"] for _, (part,) in found):
        warn(
            "Depth was not matched, as some values are not whole counts and cannot be thinned. "
            "A difference in depth may pass for a change: give raw counts if you have them."
        )
    table = edge_table(found, study.genome, _MEASURED | _WORKING)
    statistics = table["statistic"].to_numpy()
    if freedom:
        statistics = allow_for_replicates(
            Contrast(*table[list(Contrast._fields)].to_numpy().T), freedom
        )
    pvalues = selective_pvalues(statistics, table["margin"].to_numpy())
    table = table[list(_MEASURED)].assign(
        statistic=statistics, pvalue=pvalues, qvalue=qvalues(pvalues)
    )
    table["is_differential"] = table["qvalue"] <= alpha
    table["change"] = pd.Series(_changes(table), dtype=str)
    return table


def _changes(table: pd.DataFrame) -> np.ndarray:
    up = table["is_differential"] & (table["statistic"] > 0)
    down = table["is_differential"] & (table["statistic"] < 0)
    cases = {
        "gained": up & ~table["is_boundary_a"],
        "lost": down & ~table["is_boundary_b"],
        "stronger": up,
        "weaker": down,
    }
    return np.select(list(cases.values()), list(cases), "unchanged").astype(object)


def _compare_region(
    bands: list[Band], *, n_a: int, plan: Plan, alpha: float, min_size: int, seed: int
) -> Findings:
    shared = np.all([refit(band).valid for band in bands], axis=0)
    if shared.sum() < MIN_REGION_BINS:
        return Findings([], 0.0)
    ((window, ladder),), n = plan.scales, len(shared)
    sides, scores = zip(
        *(plan.score(pool(group)) for group in (bands[:n_a], bands[n_a:])), strict=True
    )
    calls = [call_boundaries(side, Rules(ladder, "oriented", alpha, min_size)) for side in scores]
    sites, margins = _union(calls)
    in_a, in_b = (_is_called(sites, side) for side in calls)

    # Bins masked in any sample are left out, which may bring two sites onto one edge.
    edges = Edges.between(shared)
    nearest, exists = edges.find(sites.borders)
    for side in scores:  # what one side is too sparse to test cannot be compared
        exists &= np.isfinite(
            edge_statistics(side, edges.take(nearest).flanks(window, n), "oriented")
        )
    distinct, of_site = np.unique(nearest, return_inverse=True)
    flanks = edges.take(distinct).flanks(window, n, edges.borders[distinct])
    samples = [band.masked(shared) for band in bands]
    matched = all(band.holds_counts for band in bands)
    if matched:
        samples = match_depths(samples, seed)
    samples = [refit(band) for band in samples]
    measures = (
        *compare_groups(samples[:n_a], samples[n_a:], flanks),
        *(edge_strengths(side.masked(shared), flanks) for side in sides),
    )
    statistics, spreads, tolerances, strength_a, strength_b = (
        np.where(exists, m[of_site], np.nan) for m in measures
    )
    part = {
        "left": sites.left,
        "right": sites.right,
        "window": np.full(len(margins), window),
        "is_boundary_a": in_a,
        "is_boundary_b": in_b,
        "strength_a": strength_a,
        "strength_b": strength_b,
        "difference": strength_b - strength_a,
        "statistic": statistics,
        "spread": spreads,
        "tolerance": tolerances,
        "margin": np.where(in_a & in_b, np.inf, margins),
        "matched": np.array(matched),
    }
    return Findings([part], min(side.tested_share for side in calls))


def _union(calls: list[Calls]) -> tuple[Edges, np.ndarray]:
    """Both sides' calls, near ones as one, and by how much each cleared its threshold."""
    sites = Edges(*np.hstack([side.edges.take(side.accepted) for side in calls]))
    margins = np.concatenate([side.statistics[side.accepted] - side.threshold for side in calls])
    kept = spaced(sites, np.lexsort((sites.right, sites.left, -margins)), MAX_MOVE + 1)
    return sites.take(kept), np.maximum(margins[kept], 0)


def _is_called(sites: Edges, side: Calls) -> np.ndarray:
    called = side.edges.take(side.accepted)
    following = np.searchsorted(called.right, sites.left - MAX_MOVE)
    return np.r_[called.left, np.inf][following] <= sites.right + MAX_MOVE
