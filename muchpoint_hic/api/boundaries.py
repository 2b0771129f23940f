"""TAD boundaries of one map, or of several replicates together."""

from functools import partial

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import (
    Coolers,
    Divisive,
    FdrScope,
    Length,
    MapFunctor,
    TestName,
    ViewLike,
    WeightNames,
    WindowOption,
)
from ..core.bands.pyramid import fit_levels
from ..core.boundaries.calling import Boundaries, Search
from ..core.boundaries.candidates import peak_strengths
from ..core.statistic.levels import Level, measure_at_windows
from ..core.statistic.windows import Window
from ..core.statistic.z_scores import one_sided_pvalues, side_statistics
from ..engine.plan import Plan, make_plan
from ..engine.provenance import with_provenance
from ..engine.region_maps import RegionMaps
from ..engine.result_tables import BOUNDARY, DETAILS, REACH, Columns, edge_table
from ..engine.run import run_regions
from ..engine.study import Study, open_study, replicates
from ..engine.workers import Workers
from ..quality.protocol import at_coverage_step, warn_of_coverage_steps


@documented
def boundaries(
    clr: Coolers,
    view_df: ViewLike | None = None,
    *,
    window_bp: WindowOption = "auto",
    alpha: float = 0.05,
    test: TestName = "oriented",
    min_size_bp: Length | None = None,
    keep_candidates: bool = False,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
    min_reach_bp: Length | None = None,
    fdr_scope: FdrScope = "region",
) -> pd.DataFrame:
    """Call TAD boundaries, with the false discovery rate held at `alpha`.

    Returns
    -------
    DataFrame
        A bedframe in the view's order, with a row for each boundary.

        - ``chrom``, ``start``, ``end``: the valid bin on each side of the edge, and any masked
          bins between them.
        - ``region``: its name in the view.
        - ``position``: the edge itself, or the middle of the masked bins on it.
        - ``window_bp``: the window of ``strength``, and of `boundary_track`.
        - ``statistic``, ``threshold``: the highest z-score of any window, and the cut-off for it.
        - ``pvalue``, ``qvalue``: before and after allowing for the search. Keeping the rows with
          ``qvalue <= x`` gives the calls of ``alpha=x``.
        - ``strength``: log2 of observed over expected within the two sides, over that across.
        - ``is_boundary``: ``statistic >= threshold``, which is to say ``qvalue <= alpha``.
        - ``scale_bp``: the window that gave ``statistic``.
        - ``position_low``, ``position_high``: a 95% interval for the edge, both ends included.
        - ``statistic_left``, ``statistic_right``: z-scores for a domain ending here, and for
          one starting here, at ``window_bp`` or else the narrowest window that shows the row.
        - ``reach_bp``: the widest window at which it still stands out from its neighbours.
        - ``peak_strength``: its greatest strength at any window up to that. Rank by this.
        - ``at_coverage_step``: coverage jumps here, as at a change of copy number, which alone can
          give a call.

    Examples
    --------
    {map}
    >>> table = mp.boundaries(clr)
    >>> mp.compare_boundaries(table, truth, tolerance_bp=clr.binsize).f1 > 0.9
    True
    """
    arguments = dict(locals())
    workers = Workers(nproc, map_functor, verbose)
    study = open_study([replicates(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags)
    plan = make_plan(study, window_bp, test, alpha, min_size_bp, min_reach_bp, fdr_scope=fdr_scope)
    table = call_study(study, workers, plan, keep_candidates)
    return with_provenance(table, "boundaries", arguments, study)


@documented
def consensus_boundaries(
    clrs: Coolers,
    view_df: ViewLike | None = None,
    *,
    window_bp: WindowOption = "auto",
    alpha: float = 0.05,
    test: TestName = "oriented",
    min_size_bp: Length | None = None,
    keep_candidates: bool = False,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
    min_reach_bp: Length | None = None,
    fdr_scope: FdrScope = "region",
) -> pd.DataFrame:
    """Call boundaries on the combined reads of replicates or cells, without merging their files.

    Parameters
    ----------
    clrs : list of coolers, or a .scool file
        Samples with the same bins. Chromosomes are matched by name.

    Returns
    -------
    DataFrame
        The columns of `boundaries`, and after ``is_boundary``, ``n_support``: the number of
        samples in which the edge alone has a p-value of at most `alpha`, at the row's ``scale_bp``.

    Examples
    --------
    {map}
    >>> again, _ = mp.simulate.hic_cooler(f"{folder.name}/b.cool", chromsizes=genome, replicate=1)
    >>> int(mp.consensus_boundaries([clr, again])["n_support"].median())
    2
    """
    arguments = dict(locals())
    workers, samples = Workers(nproc, map_functor, verbose), replicates(clrs, "clrs")
    study = open_study([samples], view_df, clr_weight_name, divisive_weights, ignore_diags)
    plan = make_plan(study, window_bp, test, alpha, min_size_bp, min_reach_bp, fdr_scope=fdr_scope)
    table = call_study(study, workers, plan, keep_candidates, with_support=True)
    return with_provenance(table, "consensus_boundaries", arguments, study)


def call_study(
    study: Study,
    workers: Workers,
    plan: Plan,
    keep_rejected: bool = False,
    with_support: bool = False,
) -> pd.DataFrame:
    """The table of `boundaries`, or with the support that of `consensus_boundaries`."""
    work = partial(_call_region, plan=plan, keep_rejected=keep_rejected, with_support=with_support)
    found = run_regions(study, plan, workers, work, min_bins=2 * plan.search.min_size)
    support = {"n_support": np.int64} if with_support else {}
    table = edge_table(found, study.genome, BOUNDARY | support | DETAILS | REACH)
    warn_of_coverage_steps(table.loc[table["is_boundary"], "at_coverage_step"].to_numpy())
    return table


def _call_region(
    maps: RegionMaps, *, plan: Plan, keep_rejected: bool, with_support: bool
) -> list[Columns]:
    levels = plan.levels(maps.fitted)
    found = plan.call(maps, levels, keep_rejected=keep_rejected)
    searches = list(zip(plan.searches, found, strict=True))
    parts = [_describe(levels, search, calls) for search, calls in searches]
    if not with_support:
        return parts
    for part in parts:
        part["n_support"] = (part["pvalue"] <= plan.search.alpha) * int(len(maps) == 1)
    for sample in maps if len(maps) > 1 else ():
        alone = plan.levels(fit_levels(sample))
        for part, (search, calls) in zip(parts, searches, strict=True):
            test = partial(Level.statistics, test=search.test)
            statistics = measure_at_windows(alone, calls.edges, search.windows, calls.scales, test)
            part["n_support"] += one_sided_pvalues(statistics) <= search.alpha
    return parts


def _describe(levels: list[Level], search: Search, calls: Boundaries) -> Columns:
    window, edges, size = search.window, calls.edges, len(calls.scales)
    left, right = measure_at_windows(
        levels,
        edges,
        [Window(0, window) if other.span < window else other for other in search.windows],
        calls.sharpest,
        lambda level, flanks: side_statistics(level.scores, flanks),
        shape=(2,),
    )
    return {
        **edges._asdict(),
        "low": calls.intervals.left,
        "high": calls.intervals.right,
        "window": np.full(size, window),
        "scale": search.spans[calls.scales],
        "reach": search.spans[calls.reaches],
        "statistic": calls.statistics,
        "statistic_left": left,
        "statistic_right": right,
        "threshold": np.full(size, calls.threshold),
        "pvalue": one_sided_pvalues(calls.statistics),
        "qvalue": calls.qvalues,
        "strength": levels[0].strengths(levels[0].flanks(edges, window)),
        "peak_strength": peak_strengths(levels, edges, search.windows, calls.reaches),
        "at_coverage_step": at_coverage_step(levels[0].band, edges.borders),
        "is_boundary": calls.accepted,
    }
