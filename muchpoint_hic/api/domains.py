"""Domains, which are the intervals between boundaries, and the ends of a list of them."""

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
from ..core.domains.nesting import DomainTree
from ..core.statistic.z_scores import one_sided_pvalues
from ..engine.analysis import record_provenance, set_up
from ..engine.domains import domains_of_view
from ..engine.tables import INTERVAL_COLUMNS, Columns, make_table
from ..io.tables.lists import distinct_domain_ends
from ..io.tables.table import WindowChoice, load_table

DOMAIN_COLUMNS = INTERVAL_COLUMNS | {
    "window_bp": np.int64,
    "strength": np.float64,
    "is_closed": bool,
}
NESTED_COLUMNS = DOMAIN_COLUMNS | {
    "domain_id": np.int64,
    "parent_id": np.int64,
    "level": np.int64,
    "statistic": np.float64,
    "pvalue": np.float64,
    "qvalue": np.float64,
    "is_gap": bool,
    "is_tad": bool,
}


@documented
def domains(
    clr: Coolers,
    view_df: ViewLike | None = None,
    *,
    boundary_df: TableLike | None = None,
    max_gap_bp: Length | None = None,
    window_bp: WindowOption = "auto",
    alpha: float = 0.05,
    test: TestName = "oriented",
    min_size_bp: Length | None = None,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
    nested: bool = False,
    min_reach_bp: Length | None = None,
    size_bp: SizeOption = "auto",
    fdr_scope: FdrScope = "region",
) -> pd.DataFrame:
    """List the intervals between boundaries, or the tree of domains that nest.

    A domain has a boundary at one end at least.

    Parameters
    ----------
    boundary_df : DataFrame or path, optional
        Boundaries to use in place of calling them: ours, an insulation table, or any sites. If it
        holds several windows, `window_bp` picks one. Their scores are not used. Domains then end
        only at these, at long masked stretches and at the ends of a region.
    nested : bool
        Also list the TADs of `tads`, the parents that join several intervals, and the children
        that lie inside one. Intervals that are poor in contacts are marked as gaps. No row crosses
        a TAD. A parent may be as long as a TAD. With `boundary_df` or `min_reach_bp`, there are no
        children.

    Returns
    -------
    DataFrame
        A bedframe with ``chrom``, ``start``, ``end``, ``region``, ``window_bp``, and:

        - ``strength``: the log2 ratio of the contacts inside the domain to those that leave it,
          both as observed over expected. It takes in distances of up to twice ``window_bp``.
        - ``is_closed``: false if one end is a masked stretch or the end of the region.

        With `nested`, no two rows cross, a parent comes before its children, and there are also:

        - ``domain_id``, ``parent_id``: a number for each row, and that of the smallest domain that
          holds it, or -1.
        - ``level``: 0 for the outermost.
        - ``statistic``, ``pvalue``, ``qvalue``: for the domain being richer than what lies beyond
          each of its sides. A parent or child that is no TAD is listed only if ``qvalue <= alpha``.
        - ``is_gap``: the stretch is clearly poorer than what lies beyond one of its sides, and so
          is no domain.
        - ``is_tad``: it is one of the rows of `tads`.

    Examples
    --------
    {map}
    >>> tree = mp.domains(clr, nested=True)
    >>> outermost = tree.query("level == 0")
    >>> set(outermost["parent_id"].tolist())
    {-1}
    """
    analysis = set_up("domains", locals())
    pieces = []
    n_rows = 0
    for region, found, columns in domains_of_view(
        analysis, "nested" if nested else "flat", boundary_df
    ):
        if found.tree is not None:
            columns |= _tree_columns(found.tree, first_id=n_rows)
        n_rows += len(columns["start"])
        pieces.append((region, columns))
    return analysis.record_provenance(
        make_table(pieces, NESTED_COLUMNS if nested else DOMAIN_COLUMNS)
    )


@documented
def domain_ends(domain_df: TableLike, *, window_bp: Length | None = None) -> pd.DataFrame:
    """Turn a list of domains into sites: each distinct start or end, once.

    `compare_boundaries` and the option `boundary_df` do this by themselves for our own tables of
    domains, for BEDPE, and for Arrowhead's and TopDom's lists. A plain BED file of domains cannot
    be told from one of sites, so pass it through this function first.

    Parameters
    ----------
    domain_df : DataFrame or path
        Any intervals. Where ``is_closed`` is false, an end that no other domain shares is left out.
    window_bp : int, optional
        The window to take from a table that holds several.

    Returns
    -------
    DataFrame
        A bedframe of one bp for each site: ``chrom``, ``start``, ``end`` and ``position``.

    Examples
    --------
    >>> import pandas as pd
    >>> published = pd.DataFrame({"chrom": "chr1", "start": [100, 500], "end": [500, 900]})
    >>> mp.domain_ends(published)["position"].tolist()
    [100, 500, 900]
    """
    arguments = dict(locals())
    with WindowChoice(window_bp) as choice:
        ends = distinct_domain_ends(load_table(domain_df, "domain_df").select_window(choice))
    return record_provenance(ends, "domain_ends", arguments)


def _tree_columns(tree: DomainTree, first_id: int) -> Columns:
    """The columns of one region's nested domains, whose ids go on from those of earlier rows."""
    return {
        "domain_id": first_id + np.arange(len(tree.parent_indices)),
        "parent_id": np.where(tree.parent_indices < 0, -1, first_id + tree.parent_indices),
        "level": tree.nesting_levels,
        "statistic": tree.statistics,
        "pvalue": one_sided_pvalues(tree.statistics),
        "qvalue": tree.qvalues,
        "is_gap": tree.is_gap,
        "is_tad": tree.is_tad,
    }
