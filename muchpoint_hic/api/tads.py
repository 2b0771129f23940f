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
from ..engine.tables import INTERVAL_COLUMNS, make_table
from ..quality.depth import warn_of_coarse_bins_for_tads

TAD_COLUMNS = INTERVAL_COLUMNS | {
    "strength": np.float64,
    "support": np.float64,
    "is_closed": bool,
    "size_bp": np.int64,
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
) -> pd.DataFrame:
    """Call TADs: the best way to cut each region at its boundaries into domains of about one size.

    A stretch of over 2.5 Mb, or five times `size_bp` if that is more, is no TAD.

    Parameters
    ----------
    boundary_df : DataFrame or path, optional
        Boundaries to choose among, in place of calling them: ours, an insulation table, or any
        sites. If it holds several windows, `window_bp` picks one.
    window_bp : "auto" or int
        The window at which boundaries are sought, as in `boundaries`.

    Returns
    -------
    DataFrame
        A bedframe of rows that never overlap: ``chrom``, ``start``, ``end``, ``region``, and:

        - ``strength``: the log2 ratio of the contacts inside the TAD to those that leave it, both
          as observed over expected, as in `domains`.
        - ``support``: from 0 to 1. The higher it is, the more often a replicate has this TAD too.
        - ``is_closed``: false if one end is a masked stretch or the end of the region.
        - ``size_bp``: the typical size that was sought, and not this TAD's own length.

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
    pieces = []
    for region, found, columns in domains_of_view(analysis, "tads", boundary_df):
        assert found.support is not None
        columns["support"] = found.support
        columns["size_bp"] = np.full(len(found.support), typical_size_bp)
        pieces.append((region, columns))
    return analysis.record_provenance(make_table(pieces, TAD_COLUMNS))
