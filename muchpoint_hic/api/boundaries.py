"""TAD boundaries of one map, or of several replicates together."""

from collections.abc import Mapping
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
from ..core.boundaries.candidates import peak_strengths
from ..core.boundaries.search import Boundaries, Search
from ..core.statistic.levels import Level, measure_at_windows
from ..core.statistic.windows import Window
from ..core.statistic.z_scores import one_sided_pvalues, side_statistics
from ..engine.analysis import Analysis, set_up
from ..engine.plan import Plan
from ..engine.region_maps import RegionMap
from ..engine.run import run_regions
from ..engine.tables import BOUNDARY_COLUMNS, EdgeRows, Schema, by_window, edge_table
from ..io.tables.view import Region
from ..quality.protocol import at_break, at_coverage_step, warn_of_coverage_steps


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

        - ``chrom``, ``start``, ``end``: a boundary lies on the edge between two unmasked bins. The
          interval covers both, and any masked bins between them.
        - ``region``: the name of its region in the view.
        - ``position``: the edge itself, or the middle of the masked bins on it.
        - ``window_bp``: the window of ``strength``, and of `boundary_track`.
        - ``statistic``, ``threshold``: the highest z-score at the windows that were tested, which
          go up to ``reach_bp``, and the cut-off for it.
        - ``pvalue``, ``qvalue``: before and after allowing for the search. Keeping the rows with
          ``qvalue <= x`` gives the calls of ``alpha=x``.
        - ``strength``: the log2 ratio of the contacts within the two sides to those across the
          edge, both as observed over expected.
        - ``is_boundary``: ``statistic >= threshold``, which is to say ``qvalue <= alpha``.
        - ``scale_bp``: the window that gave ``statistic``.
        - ``position_low``, ``position_high``: a 95% interval for the edge, both ends included.
        - ``statistic_left``, ``statistic_right``: z-scores for a domain ending here, and for
          one starting here. They are taken at the narrowest window that shows the boundary
          clearly, or at ``window_bp`` if that is wider.
        - ``reach_bp``: the widest window at which it still stands out from its neighbours.
        - ``peak_strength``: its greatest strength at any window up to that. Rank by this.
        - ``at_coverage_step``: coverage jumps here, as at a change of copy number, which alone can
          give a call.
        - ``at_break``: even the nearest contacts drop to under a sixth here, as at an inversion or
          a misjoin of the assembly.

    Examples
    --------
    {map}
    >>> table = mp.boundaries(clr)
    >>> mp.compare_boundaries(table, truth, tolerance_bp=clr.binsize).f1 > 0.9
    True
    """
    analysis = set_up("boundaries", locals())
    rows = run_regions(analysis, boundary_rows, min_bins=analysis.plan.min_region_bins)
    return analysis.record_provenance(boundary_table(analysis, rows))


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
        samples that, each tested alone at the row's ``scale_bp``, give this edge a p-value of at
        most `alpha`. Each cell counts as a sample.

    Examples
    --------
    {map}
    >>> again, _ = mp.simulate.hic_cooler(f"{folder.name}/b.cool", chromsizes=genome, replicate=1)
    >>> int(mp.consensus_boundaries([clr, again])["n_support"].median())
    2
    """
    analysis = set_up("consensus_boundaries", locals())
    rows = run_regions(analysis, _rows_with_support, min_bins=analysis.plan.min_region_bins)
    table = boundary_table(analysis, rows, BOUNDARY_COLUMNS | {"n_support": np.int64})
    table.insert(table.columns.get_loc("is_boundary") + 1, "n_support", table.pop("n_support"))
    return analysis.record_provenance(table)


def boundary_rows(plan: Plan, region_map: RegionMap) -> list[EdgeRows]:
    """Make one region's rows of the table of boundaries, for each of the plan's searches."""
    return [
        _rows_of_search(region_map.levels, called, search, plan.binsize)
        for search, called in zip(plan.searches, region_map.boundaries, strict=True)
    ]


def boundary_table(
    analysis: Analysis, rows: Mapping[Region, list[EdgeRows]], schema: Schema = BOUNDARY_COLUMNS
) -> pd.DataFrame:
    """Join the regions' `boundary_rows`, and warn if many of the calls lie on steps in coverage."""
    table = edge_table(by_window(rows), analysis.study.genome, schema)
    warn_of_coverage_steps(table.loc[table["is_boundary"], "at_coverage_step"].to_numpy())
    return table


def _rows_of_search(
    levels: list[Level], called: Boundaries, search: Search, binsize: int
) -> EdgeRows:
    finest = levels[0]
    edges = called.edges
    # Each side is tested at the narrowest window that shows the boundary clearly, which is called
    # its sharpest. If that is narrower than the search's own window, the latter is used.
    side_windows = [
        Window(0, search.window) if window.span < search.window else window
        for window in search.windows
    ]
    statistic_left, statistic_right = measure_at_windows(
        levels,
        edges,
        side_windows,
        called.sharpest_windows,
        lambda level, flanks: side_statistics(level.scores, flanks),
        shape=(2,),
    )
    windows_bp = search.spans * binsize
    columns = {
        "window_bp": np.full(len(called.statistics), search.window * binsize),
        "statistic": called.statistics,
        "threshold": called.thresholds,
        "pvalue": one_sided_pvalues(called.statistics),
        "qvalue": called.qvalues,
        "strength": finest.strengths(finest.flanks(edges, search.window)),
        "is_boundary": called.qvalues <= search.alpha,
        "scale_bp": windows_bp[called.best_windows],
        "statistic_left": statistic_left,
        "statistic_right": statistic_right,
        "reach_bp": windows_bp[called.reach_windows],
        "peak_strength": peak_strengths(levels, called, search),
        "at_coverage_step": at_coverage_step(finest.band, edges.borders),
        "at_break": at_break(finest.band, edges.borders),
    }
    return EdgeRows(edges, called.low_borders, called.high_borders, columns)


def _rows_with_support(plan: Plan, region_map: RegionMap) -> list[EdgeRows]:
    """The `boundary_rows`, with the column ``n_support``."""
    all_rows = boundary_rows(plan, region_map)
    return [
        rows._replace(columns=rows.columns | {"n_support": n_support})
        for rows, n_support in zip(all_rows, _count_support(plan, region_map), strict=True)
    ]


def _count_support(plan: Plan, region_map: RegionMap) -> list[np.ndarray]:
    """For each search, how many samples pass the test at each call when they are tested alone."""
    reader = region_map.reader
    alpha = plan.search.alpha
    if len(reader.samples) == 1:
        passes = [one_sided_pvalues(called.statistics) <= alpha for called in region_map.boundaries]
        return [is_passed.astype(np.int64) for is_passed in passes]

    counts = [np.zeros(len(called.statistics), np.int64) for called in region_map.boundaries]
    for sample in range(len(reader.samples)):
        levels = plan.levels(fit_levels(reader.read([sample]).pooled))
        for k, search in enumerate(plan.searches):
            called = region_map.boundaries[k]
            statistic = partial(Level.statistics, test=search.test)
            z = measure_at_windows(
                levels, called.edges, search.windows, called.best_windows, statistic
            )
            counts[k] += one_sided_pvalues(z) <= alpha
    return counts
