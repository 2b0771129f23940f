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
from ..core.changes.boundary_changes import classify_trend
from ..engine.analysis import set_up
from ..engine.comparisons import compare_sites, design_experiment, measure_sites_of_view
from ..engine.study import labelled_conditions, locate_maps
from ..engine.user_lists import UserList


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
        The one window to test at. "auto" tests each boundary at every window up to its reach.
    alpha : float
        False discovery rate of the differential rows over the whole view, and of the calls.

    Returns
    -------
    DataFrame
        A bedframe. With `sites_df`, its own columns stand in place of the first five.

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
    maps_by_label = labelled_conditions(conditions)
    if len(maps_by_label) < 2:
        raise ValueError(
            f"conditions has {len(maps_by_label)}, and a comparison needs two or more. For the "
            "boundaries of one condition's replicates, use consensus_boundaries (consensus)."
        )
    located = [locate_maps(maps, f"The condition {label}") for label, maps in maps_by_label.items()]
    # The provenance lists the maps apart from the settings, and so needs only the labels here.
    arguments["conditions"] = list(maps_by_label)
    analysis = set_up("varying_boundaries", arguments, conditions=located, one_window=True)
    given = None if sites_df is None else UserList.of_sites(sites_df, analysis.study)
    experiment = design_experiment(
        analysis.study, paired=paired, min_difference=min_difference, ordered=ordered
    )
    measured = measure_sites_of_view(analysis, experiment, given)
    comparison = compare_sites(analysis, experiment.design, measured, given)

    changes = comparison.changes
    is_differential = comparison.qvalues <= analysis.plan.search.alpha
    columns = {"scale_bp": comparison.scale_bp, "reach_bp": comparison.reach_bp}
    for label, strengths in zip(maps_by_label, changes.tested_strengths, strict=True):
        columns[f"strength_{label}"] = strengths
    columns["pvalue"] = changes.pvalues
    columns["qvalue"] = comparison.qvalues
    columns["is_differential"] = is_differential
    if ordered:
        columns["trend"] = np.full(len(is_differential), "none", object)
        for k in np.flatnonzero(is_differential):
            columns["trend"][k] = classify_trend(
                changes.tested_strengths[:, k], changes.tested_variances[:, k]
            )

    table = given.with_columns(columns) if given else comparison.table.assign(**columns)
    if ordered:
        table = table.astype({"trend": str})
    return analysis.record_provenance(table)
