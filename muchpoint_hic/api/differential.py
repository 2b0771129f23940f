"""Boundaries that differ between two conditions."""

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import (
    Coolers,
    Divisive,
    FdrScope,
    Length,
    MapFunctor,
    TableLike,
    ViewLike,
    WeightNames,
    WindowOption,
)
from ..core.changes.boundary_changes import estimate_common_shift, signed_z_scores
from ..engine.analysis import set_up
from ..engine.comparisons import (
    SiteComparison,
    compare_sites,
    design_experiment,
    measure_sites_of_view,
    warn_of_shift,
)
from ..engine.options import whole_number
from ..engine.user_lists import UserList


@documented
def differential_boundaries(
    clrs_a: Coolers,
    clrs_b: Coolers,
    view_df: ViewLike | None = None,
    *,
    window_bp: WindowOption = "auto",
    alpha: float = 0.05,
    min_size_bp: Length | None = None,
    seed: int = 0,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
    relative: bool = False,
    sites_df: TableLike | None = None,
    paired: bool = False,
    min_difference: float = 0,
    fdr_scope: FdrScope = "region",
) -> pd.DataFrame:
    """Test each boundary of either condition for a change in strength from a to b.

    With replicates in either condition, the spread between them enters the test. Without, only
    sampling noise is allowed for, and a warning says so.

    Parameters
    ----------
    window_bp : "auto" or int
        The one window to test at. "auto" tests each boundary at every window up to its reach.
    alpha : float
        False discovery rate of the differential rows over the whole view, and of the boundaries
        of each condition.
    seed : int
        Has no effect, as nothing is drawn at random.
    relative : bool
        Ask which boundaries changed more than the rest, by taking out the shift that all share.
    sites_df : DataFrame or path, optional
        Test these sites, in place of the boundaries. Their rows and columns are kept.

    Returns
    -------
    DataFrame
        A bedframe. With `sites_df`, its own columns stand in place of the first five. Read
        ``is_differential``, ``change``, ``tested_difference`` and ``qvalue`` first.

        - ``chrom``, ``start``, ``end``, ``region``, ``position``, ``window_bp``: as in
          `boundaries`.
        - ``is_boundary_a``, ``is_boundary_b``: called in that condition.
        - ``strength_a``, ``strength_b``: each condition's strength at ``window_bp``. The window
          ends at the neighbouring boundaries, and random ligations are taken off.
        - ``difference``: ``strength_b - strength_a``. If the change is at another window, this can
          have the opposite sign to ``tested_difference``.
        - ``statistic``: a z-score, positive if b is stronger. It already allows for the spread
          between replicates, the search over windows, and the site's having been picked by a call.
        - ``pvalue``, ``qvalue``: its two-sided p-value, and that adjusted over all rows.
        - ``is_differential``: ``qvalue <= alpha``.
        - ``change``: gained, lost, stronger, weaker (all in b), unchanged or untested.
        - ``scale_bp``: the window at which the change is clearest.
        - ``reach_bp``: the farther reach of the two conditions' calls, or 0 without one.
        - ``peak_strength_a``, ``peak_strength_b``: each condition's greatest strength at the
          windows that were measured.
        - ``tested_difference``: the strength in b less that in a, at ``scale_bp``. With `relative`,
          ``shift`` is taken out first. Its sign is that of ``change``.
        - ``shift``, ``shift_low``, ``shift_high``: the factor by which the typical boundary is
          stronger in b, and its 95% interval. They are the same in every row, and in ``attrs``.
        - ``tested_strength_a``, ``tested_strength_b``: each condition's strength at ``scale_bp``.

    Examples
    --------
    {map}
    {knockout}
    >>> changes = mp.differential_boundaries(clr, knockout)
    >>> changes.loc[changes["is_differential"], "change"].tolist()
    ['lost', 'lost', 'lost']
    """
    analysis = set_up("differential_boundaries", locals(), one_window=True)
    whole_number(seed, "seed", 0)
    given = None if sites_df is None else UserList.of_sites(sites_df, analysis.study)
    experiment = design_experiment(analysis.study, paired=paired, min_difference=min_difference)
    measured = measure_sites_of_view(analysis, experiment, given)

    shift = estimate_common_shift(list(measured.values()), experiment.design)
    shift_taken_out = shift.ratio if relative and np.isfinite(shift.ratio) else 1.0
    comparison = compare_sites(analysis, experiment.design, measured, given, shift_taken_out)
    warn_of_shift(shift)

    changes = comparison.changes
    strength_a, strength_b = changes.reported_strengths
    is_differential = comparison.qvalues <= analysis.plan.search.alpha
    shift_columns = {"shift": shift.ratio, "shift_low": shift.low, "shift_high": shift.high}
    columns = {
        "window_bp": np.full(len(is_differential), analysis.plan.window_bp),
        "is_boundary_a": comparison.is_called[0],
        "is_boundary_b": comparison.is_called[1],
        "strength_a": strength_a,
        "strength_b": strength_b,
        "difference": strength_b - strength_a,
        "statistic": signed_z_scores(changes.pvalues, changes.tested_differences),
        "pvalue": changes.pvalues,
        "qvalue": comparison.qvalues,
        "is_differential": is_differential,
        "change": _name_changes(comparison, is_differential),
        "scale_bp": comparison.scale_bp,
        "reach_bp": comparison.reach_bp,
        "peak_strength_a": changes.peak_strengths[0],
        "peak_strength_b": changes.peak_strengths[1],
        "tested_difference": changes.tested_differences,
        **shift_columns,
        # For the test, a was multiplied by sqrt(shift) and b divided by it. That is undone here.
        "tested_strength_a": changes.tested_strengths[0] / np.sqrt(shift_taken_out),
        "tested_strength_b": changes.tested_strengths[1] * np.sqrt(shift_taken_out),
    }
    table = given.with_columns(columns) if given else comparison.table.assign(**columns)
    table = table.astype({"change": str})
    table.attrs = dict(shift_columns)
    return analysis.record_provenance(table)


def _name_changes(comparison: SiteComparison, is_differential: np.ndarray) -> np.ndarray:
    """The column ``change``. Each row gets the first of the names that applies to it."""
    is_called_in_a, is_called_in_b = comparison.is_called
    is_up = is_differential & (comparison.changes.tested_differences > 0)
    is_down = is_differential & (comparison.changes.tested_differences < 0)
    applies = {
        "untested": np.isnan(comparison.changes.pvalues),
        "gained": is_up & is_called_in_b & ~is_called_in_a,
        "lost": is_down & is_called_in_a & ~is_called_in_b,
        "stronger": is_up,
        "weaker": is_down,
    }
    return np.select(list(applies.values()), list(applies), "unchanged").astype(object)
