"""Boundaries that vary over several conditions."""

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import (
    Conditions,
    Divisive,
    FdrScope,
    Length,
    MapFunctor,
    TableLike,
    ViewLike,
    WeightNames,
    WindowOption,
)
from ..core.changes.boundary_changes import trend
from ..engine.comparisons import Experiment, compare_sites, measure_regions
from ..engine.plan import make_plan
from ..engine.provenance import with_provenance
from ..engine.study import labelled, open_study, replicates
from ..engine.user_lists import UserList
from ..engine.workers import Workers


@documented
def varying_boundaries(
    conditions: Conditions,
    view_df: ViewLike | None = None,
    *,
    ordered: bool = False,
    paired: bool = False,
    sites_df: TableLike | None = None,
    window_bp: WindowOption = "auto",
    alpha: float = 0.05,
    min_size_bp: Length | None = None,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
    min_difference: float = 0,
    fdr_scope: FdrScope = "region",
) -> pd.DataFrame:
    """Test each boundary of any condition for a change over two conditions or more.

    The test is that of `differential_boundaries`, with or without replicates.

    Parameters
    ----------
    min_difference : float
        Test that the strongest and the weakest condition differ by more than this, in log2.
    ordered : bool
        The conditions are a series, such as a time course. The test then looks harder for a steady
        change, and each boundary gets its trend.
    sites_df : DataFrame or path, optional
        Test these sites, in place of the boundaries. Their rows and columns are kept.
    window_bp : "auto" or int
        "auto" tests each boundary at every window up to its reach. Or else, the one window to use.
    alpha : float
        False discovery rate of the differential rows over the whole view, and of the calls.

    Returns
    -------
    DataFrame
        A bedframe. With `sites_df`, the caller's columns stand in place of the first five.

        - ``chrom``, ``start``, ``end``, ``region``, ``position``: as in `boundaries`.
        - ``scale_bp``: the window at which the conditions differ most clearly.
        - ``reach_bp``: the farthest reach of any condition's call, or 0 without one.
        - ``strength_<label>``: each condition's strength at ``scale_bp``.
        - ``pvalue``, ``qvalue``: for any change, before and after adjusting over all rows. NaN if
          fewer than two conditions could be measured.
        - ``is_differential``: ``qvalue <= alpha``.
        - ``trend``, if `ordered`: rising, falling, other (it turns), or none (not differential).

    Examples
    --------
    {map}
    {knockout}
    >>> course = mp.varying_boundaries({"0 h": clr, "1 h": clr, "2 h": knockout}, ordered=True)
    >>> course.loc[course["is_differential"], "trend"].tolist()
    ['falling', 'falling', 'falling']
    """
    arguments = dict(locals())
    workers, named = Workers(nproc, map_functor, verbose), labelled(conditions)
    if len(named) < 2:
        raise ValueError(
            f"conditions has {len(named)}, and a comparison needs two or more. For the "
            "boundaries of one condition's replicates, use consensus_boundaries (consensus)."
        )
    maps = [replicates(samples, f"The condition {label}") for label, samples in named.items()]
    study = open_study(maps, view_df, clr_weight_name, divisive_weights, ignore_diags)
    plan = make_plan(
        study, window_bp, "oriented", alpha, min_size_bp, fdr_scope=fdr_scope, single=True
    )
    given = None if sites_df is None else UserList.sites(sites_df, study)
    experiment = Experiment.of(
        study, plan, paired=paired, min_difference=min_difference, ordered=ordered
    )
    found = compare_sites(
        study, experiment, measure_regions(study, workers, experiment, given), given
    )
    changes, adjusted = found.changes, found.qvalues
    is_differential = adjusted <= plan.search.alpha
    added = {
        "scale_bp": found.scale_bp,
        "reach_bp": found.reach_bp,
        **{f"strength_{label}": row for label, row in zip(named, changes.tested, strict=True)},
        "pvalue": changes.pvalues,
        "qvalue": adjusted,
        "is_differential": is_differential,
    }
    if ordered:
        added["trend"] = np.full(len(adjusted), "none", object)
        for k in np.flatnonzero(is_differential):
            added["trend"][k] = trend(changes.tested[:, k], changes.variances[:, k])
    if given is None:
        table = found.table.drop(columns="window_bp").assign(**added)
    else:
        table = given.with_columns(added)
    table = table.astype({"trend": str} if ordered else {})
    return with_provenance(
        table, "varying_boundaries", arguments | {"conditions": list(named)}, study
    )
