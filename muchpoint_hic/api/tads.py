"""The TADs of a map, as rows that never overlap."""

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import (
    Coolers,
    Divisive,
    FdrScope,
    Length,
    MapFunctor,
    SizeOption,
    TableLike,
    TestName,
    ViewLike,
    WeightNames,
    WindowOption,
)
from ..engine.analysis import set_up
from ..engine.domains import domains_of_view
from ..engine.gaps import skipped_region, tile_region
from ..engine.tables import INTERVAL_COLUMNS, make_table
from ..quality.depth import warn_of_coarse_bins_for_tads

_ROW_COLUMNS = INTERVAL_COLUMNS | {
    "strength": np.float64,
    "support": np.float64,
    "is_closed": bool,
    "kind": str,
}


@documented
def tads(
    clr: Coolers,
    view_df: ViewLike | None = None,
    *,
    size_bp: SizeOption = "auto",
    boundary_df: TableLike | None = None,
    max_gap_bp: Length | None = None,
    window_bp: WindowOption = "auto",
    alpha: float = 0.05,
    fdr_scope: FdrScope = "region",
    test: TestName = "oriented",
    min_size_bp: Length | None = None,
    min_reach_bp: Length | None = None,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
    keep_gaps: bool = False,
) -> pd.DataFrame:
    """Call TADs: stretches between boundaries that are richer in contacts than their surroundings.

    Each region is cut at some of its boundaries, into stretches of about `size_bp`. One of those is
    a TAD if it is clearly richer than what lies to its left, and than what lies to its right. A
    side without pixels, as at the end of a region, is passed over. A TAD may be up to 4.8 Mb long,
    or five times `size_bp` if that is more.

    Parameters
    ----------
    boundary_df : DataFrame or path, optional
        Boundaries to choose among, in place of calling them: ours, an insulation table, or any
        sites. Their strengths and scores are not used. If it holds several windows, `window_bp`
        picks one.
    window_bp : "auto" or int
        The window at which boundaries are sought, as in `boundaries`.
    keep_gaps : bool
        Also list what lies between the TADs, so that every base of the view is in one row.

    Returns
    -------
    DataFrame
        A bedframe of rows that never overlap: ``chrom``, ``start``, ``end``, ``region``, and:

        - ``strength``: the log2 ratio of the contacts inside the TAD to those that leave it, both
          as observed over expected, as in `domains`.
        - ``support``: from 0 to 1. The higher it is, the more often a replicate has this TAD too.
        - ``is_closed``: false if one end is a masked stretch or the end of the region.
        - ``size_bp``: the typical size that was sought, and not this TAD's own length.
        - ``kind``, with `keep_gaps`: "tad", or why the row is not a TAD. It is "weak" if it is
          not clearly richer than its sides, "long" if it is past the limit, "masked" if all or
          nearly all of its bins are, "no_boundary" if no boundary lies in it or at its ends, and
          "untested" if it is too short or has no pixels to compare.

    Examples
    --------
    {map}
    >>> table = mp.tads(clr, size_bp=300_000)
    >>> mp.compare_boundaries(table, truth, tolerance_bp=clr.binsize).precision > 0.9
    True
    """
    analysis = set_up("tads", locals(), one_window=True)
    typical_size_bp = analysis.plan.tad_size_bp
    warn_of_coarse_bins_for_tads(analysis.plan.binsize, typical_size_bp)

    # A region that is analysed replaces its entry, and so keeps its place in the view's order.
    rows_by_region = {region: skipped_region(region) for region in analysis.study.regions}
    for region, found, columns in domains_of_view(analysis, "tads", boundary_df):
        assert found.stretches is not None
        columns["support"] = found.stretches.support
        columns["kind"] = found.stretches.kinds
        rows_by_region[region] = tile_region(analysis.study.genome, region, columns, found.pieces)

    table = make_table(list(rows_by_region.items()), _ROW_COLUMNS)
    table.insert(table.columns.get_loc("kind"), "size_bp", np.int64(typical_size_bp))
    if not keep_gaps:
        table = table[table.pop("kind") == "tad"].reset_index(drop=True)
    return analysis.record_provenance(table)
