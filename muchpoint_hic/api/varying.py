"""Boundaries that vary over several conditions."""

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import (
    Conditions,
    Divisive,
    Length,
    MapFunctor,
    TableLike,
    ViewLike,
    WeightNames,
    WindowOption,
)
from ..core.fdr import qvalues
from ..core.tads.changes.model import trends
from ..engine.experiment import Experiment
from ..engine.plan import make_plan
from ..engine.study import labelled, open_study, replicates
from ..engine.user_lists import UserList
from ..engine.workers import Workers
from ._changes import compare_sites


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
) -> pd.DataFrame:
    """Test each boundary of any condition for a change over two conditions or more.

    The test is that of `differential_boundaries`, with or without replicates.

    Parameters
    ----------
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
    workers, named = Workers(nproc, map_functor, verbose), labelled(conditions)
    if len(named) < 2:
        raise ValueError(
            f"conditions has {len(named)}, and a comparison needs two or more. For the "
            "boundaries of one condition's replicates, use consensus_boundaries (consensus)."
        )
    maps = [replicates(samples, f"The condition {label}") for label, samples in named.items()]
    study = open_study(maps, view_df, clr_weight_name, divisive_weights, ignore_diags)
    plan = make_plan(study, window_bp, "oriented", alpha, min_size_bp, single=True)
    given = None if sites_df is None else UserList.sites(sites_df, study)
    experiment = Experiment.of(study, plan, paired=paired, ordered=ordered)
    found = compare_sites(study, workers, experiment, given)
    changes = found.changes
    adjusted = given.qvalues(changes.pvalues) if given else qvalues(changes.pvalues)
    is_differential = adjusted <= plan.settings.alpha
    added = {
        "scale_bp": found.scale_bp,
        "reach_bp": found.reach_bp,
        **{f"strength_{label}": own for label, own in zip(named, changes.tested, strict=True)},
        "pvalue": changes.pvalues,
        "qvalue": adjusted,
        "is_differential": is_differential,
    }
    if ordered:
        names = np.array(["other", "rising", "falling"])[trends(changes.tested, changes.variances)]
        added["trend"] = np.where(is_differential, names, "none").astype(object)
    if given is None:
        table = found.table.drop(columns="window_bp").assign(**added)
    else:
        table = given.with_columns(added)
    return table.astype({"trend": str} if ordered else {})
