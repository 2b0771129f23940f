"""Boundaries that differ between two conditions."""

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._messages import warn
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
from ..core.changes.boundary_changes import Shift, shift_of
from ..engine.comparisons import Experiment, compare_sites, measure_regions
from ..engine.options import whole_number
from ..engine.plan import make_plan
from ..engine.provenance import with_provenance
from ..engine.study import open_study, replicates
from ..engine.user_lists import UserList
from ..engine.workers import Workers
from ..warning_kinds import ShiftWarning

LARGE_SHIFT = 1.2  # A shift of this factor, up or down, is warned of.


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

    With replicates on either side, the spread between them enters the test. Without, only
    sampling noise is allowed for, and a warning says so.

    Parameters
    ----------
    window_bp : "auto" or int
        "auto" tests each boundary at every window up to its reach. Or else, the one window to use.
    alpha : float
        False discovery rate of the differential rows over the whole view, and of each side's calls.
    seed : int
        Has no effect, as nothing is drawn at random.
    relative : bool
        Ask which boundaries changed more than the rest, by taking out the shift that all share.
    sites_df : DataFrame or path, optional
        Test these sites, in place of the boundaries. Their rows and columns are kept.

    Returns
    -------
    DataFrame
        A bedframe. With `sites_df`, the caller's columns stand in place of the first five.

        - ``chrom``, ``start``, ``end``, ``region``, ``position``, ``window_bp``: as in
          `boundaries`.
        - ``is_boundary_a``, ``is_boundary_b``: called on that side.
        - ``strength_a``, ``strength_b``, ``difference``: each side's strength at ``window_bp``,
          cut at the neighbouring boundaries and random ligations taken off; and b less a.
        - ``statistic``: a z-score, positive if b is stronger. It already allows for the spread
          between replicates, the search over windows, and the site's having been picked by a call.
        - ``pvalue``, ``qvalue``: its two-sided p-value, and that adjusted over all rows.
        - ``is_differential``: ``qvalue <= alpha``.
        - ``change``: gained, lost, stronger, weaker (all in b), unchanged or untested.
        - ``scale_bp``: the window at which the change is clearest.
        - ``reach_bp``: the farther reach of the two sides' calls, or 0 without one.
        - ``peak_strength_a``, ``peak_strength_b``: each side's greatest strength at any window.
        - ``tested_difference``: b less a at ``scale_bp``, and with `relative`, beyond the common
          shift. Its sign is that of ``change``.
        - ``shift``, ``shift_low``, ``shift_high``: the factor by which the typical boundary is
          stronger in b, and its 95% interval. They are the same in every row, and in ``attrs``.
        - ``tested_strength_a``, ``tested_strength_b``: each side's strength at ``scale_bp``.

    Examples
    --------
    {map}
    {knockout}
    >>> changes = mp.differential_boundaries(clr, knockout)
    >>> changes.loc[changes["is_differential"], "change"].tolist()
    ['lost', 'lost', 'lost']
    """
    arguments = dict(locals())
    workers, _ = Workers(nproc, map_functor, verbose), whole_number(seed, "seed", 0)
    sides = replicates(clrs_a, "clrs_a"), replicates(clrs_b, "clrs_b")
    study = open_study(sides, view_df, clr_weight_name, divisive_weights, ignore_diags)
    plan = make_plan(
        study, window_bp, "oriented", alpha, min_size_bp, fdr_scope=fdr_scope, single=True
    )
    given = None if sites_df is None else UserList.sites(sites_df, study)
    experiment = Experiment.of(study, plan, paired=paired, min_difference=min_difference)
    regions = measure_regions(study, workers, experiment, given)
    common = shift_of([sites for _, sites in regions], experiment.design)
    taken_out = common.ratio if relative and np.isfinite(common.ratio) else 1.0
    found = compare_sites(study, experiment, regions, given, taken_out)
    changes, (in_a, in_b), adjusted = found.changes, found.is_called, found.qvalues
    _warn_of_shift(common)

    signs = np.where(adjusted <= plan.search.alpha, changes.differences, 0)
    labels = {
        "untested": np.isnan(changes.pvalues),
        "gained": (signs > 0) & in_b & ~in_a,
        "lost": (signs < 0) & in_a & ~in_b,
        "stronger": signs > 0,
        "weaker": signs < 0,
    }
    shift = dict(zip(("shift", "shift_low", "shift_high"), common, strict=True))
    added = {
        "window_bp": np.full(len(adjusted), plan.search.window * study.genome.binsize),
        "is_boundary_a": in_a,
        "is_boundary_b": in_b,
        "strength_a": changes.usual[0],
        "strength_b": changes.usual[1],
        "difference": changes.usual[1] - changes.usual[0],
        "statistic": changes.statistics,
        "pvalue": changes.pvalues,
        "qvalue": adjusted,
        "is_differential": adjusted <= plan.search.alpha,
        "change": np.select(list(labels.values()), list(labels), "unchanged").astype(object),
        "scale_bp": found.scale_bp,
        "reach_bp": found.reach_bp,
        "peak_strength_a": changes.peaks[0],
        "peak_strength_b": changes.peaks[1],
        "tested_difference": changes.differences,
        **shift,
        "tested_strength_a": changes.tested[0] / np.sqrt(taken_out),
        "tested_strength_b": changes.tested[1] * np.sqrt(taken_out),
    }
    result = given.with_columns(added) if given else found.table.assign(**added)
    result = result.astype({"change": str})
    result.attrs = dict(shift)
    return with_provenance(result, "differential_boundaries", arguments, study)


def _warn_of_shift(shift: Shift) -> None:
    if abs(np.log(shift.ratio)) > np.log(LARGE_SHIFT) and not shift.low <= 1 <= shift.high:
        warn(
            ShiftWarning,
            f"All boundaries shift together: in b the typical one is {shift.ratio:.2f} times as "
            f"strong as in a (95% interval {shift.low:.2f} to {shift.high:.2f}). A difference in "
            "library quality can cause that too. relative=True (--relative) asks which changed "
            "more than the rest.",
        )
