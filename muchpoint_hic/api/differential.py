"""Boundaries that differ between two conditions."""

from functools import partial

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._messages import warn
from .._types import (
    Coolers,
    Divisive,
    Length,
    MapFunctor,
    TableLike,
    ViewLike,
    WeightNames,
    WindowOption,
)
from ..checks.options import whole_number
from ..core.fdr import qvalues
from ..core.tads.changes.comparison import Side, measure_sides
from ..core.tads.changes.difference import (
    Measures,
    Shift,
    change_statistics,
    common_shift,
)
from ..core.tads.tails import upper_tail
from ..io.coolers.background import NEAR, read_background
from ..regions.plan import Plan, make_plan
from ..regions.samples import Samples
from ..regions.scan import Findings, scan
from ..regions.sites import GivenSites
from ..regions.study import MIN_REGION_BINS, open_study, replicates
from ..regions.tables import EDGE, edge_table
from ..regions.workers import Mapper

LARGE_SHIFT = 1.2  # times as strong, either way

_PAIRED = ("strength", "tested", "variance", "margin")
_MEASURED = dict.fromkeys([*(f"{n}_{side}" for n in _PAIRED for side in "ab"), "squares"], np.nan)
_MEASURED |= {"freedom": 0, "scale": 0}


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
) -> pd.DataFrame:
    """Test each boundary of either condition for a change in strength from a to b.

    With replicates on either side, the spread between them enters the test. Without, only
    sampling noise is allowed for, and a warning says so.

    Parameters
    ----------
    window_bp : "auto" or int
        How far the test looks to each side of an edge, as in `boundaries`, but one window only.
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
        - ``is_boundary_a``, ``is_boundary_b``: called on that side, within two bins.
        - ``strength_a``, ``strength_b``, ``difference``: each side's strength, with the window
          cut at the neighbouring boundaries and random ligations taken off; and b less a.
        - ``statistic``: a z-score, positive if b is stronger. It already allows for the spread
          between replicates, and is conditional on the site's having been selected by a call.
        - ``pvalue``, ``qvalue``: its two-sided p-value, and that adjusted over all rows.
        - ``is_differential``: ``qvalue <= alpha``.
        - ``change``: gained, lost, stronger, weaker (all in b) or unchanged.
        - ``scale_bp``: the window of the test, wider than ``window_bp`` if the call's was.

        Its ``attrs`` hold ``shift``, the factor by which the typical boundary is stronger in b,
        and ``shift_low`` and ``shift_high``, its 95% interval. A large one is also warned of.

    Examples
    --------
    {map}
    {knockout}
    >>> changes = mp.differential_boundaries(clr, knockout)
    >>> changes.loc[changes["is_differential"], "change"].tolist()
    ['lost', 'lost', 'lost']
    """
    mapper, _ = Mapper(nproc, map_functor, verbose), whole_number(seed, "seed", 0)
    sides = replicates(clrs_a, "clrs_a"), replicates(clrs_b, "clrs_b")
    study = open_study(sides, view_df, clr_weight_name, divisive_weights, ignore_diags)
    plan = make_plan(study, window_bp, "oriented", alpha, min_size_bp, single=True)
    sites = None if sites_df is None else GivenSites.place(sites_df, study)
    backgrounds = [read_background([m.source for m in members]) for members in study.conditions]
    work = partial(_compare_region, plan=plan, backgrounds=backgrounds)

    if sites is None:
        found = scan(study, mapper, work, depth=plan.read_depth)
        schema = {name: type(missing) for name, missing in _MEASURED.items()}
        table = edge_table(found, study.genome, EDGE | schema)
        measured = {name: table.pop(name).to_numpy() for name in _MEASURED}
    else:
        jobs = {region: partial(work, borders=borders) for region, borders in sites.borders.items()}
        found = scan(sites.study, mapper, jobs, depth=plan.read_depth)
        measured = {
            n: sites.gather({r: part[n] for r, (part,) in found}, missing)
            for n, missing in _MEASURED.items()
        }

    strengths, tested, variances, margins = (
        np.array([measured[f"{name}_a"], measured[f"{name}_b"]]) for name in _PAIRED
    )
    is_called, freedom = np.isfinite(margins), measured["freedom"]
    # Each side's count of sites, and each of its samples' summed strengths there.
    totals = [np.atleast_1d(sum(part[f"totals_{side}"] for _, (part,) in found)) for side in "ab"]
    means = [sums[1:] / sums[0] for sums in totals] if all(sums[0] for sums in totals) else []
    shift = common_shift(tested[:, is_called.any(axis=0)], means)
    _warn_of_limits(shift, has_replicates=bool(freedom.any()) or not len(freedom))

    spread = measured["squares"] / np.maximum(freedom, 1)
    selected = margins if sites is None else np.full(margins.shape, np.nan)
    measures = Measures(tested, variances, spread, freedom, selected)
    statistics = change_statistics(measures, shift.ratio if relative else None)
    pvalues = 2 * upper_tail(np.abs(statistics))
    adjusted, window, binsize = qvalues(pvalues), plan.scales[0].window, study.genome.binsize
    added = {
        "window_bp": np.full(len(pvalues), window * binsize),
        "is_boundary_a": is_called[0],
        "is_boundary_b": is_called[1],
        "strength_a": strengths[0],
        "strength_b": strengths[1],
        "difference": strengths[1] - strengths[0],
        "statistic": statistics,
        "pvalue": pvalues,
        "qvalue": adjusted,
        "is_differential": adjusted <= plan.alpha,
        "change": _changes(np.where(adjusted <= plan.alpha, statistics, 0), is_called),
        "scale_bp": np.maximum(window, measured["scale"]) * binsize,
    }
    result = (table.assign(**added) if sites is None else sites.with_columns(added)).astype(
        {"change": str}
    )
    result.attrs = dict(zip(("shift", "shift_low", "shift_high"), shift, strict=True))
    return result


def _warn_of_limits(shift: Shift, *, has_replicates: bool) -> None:
    if not has_replicates:
        warn(
            "Without replicates, only sampling noise is allowed for, not biological variation. "
            "Give a list of replicates to tell conditions apart rather than libraries."
        )
    if abs(np.log(shift.ratio)) > np.log(LARGE_SHIFT) and not shift.low <= 1 <= shift.high:
        warn(
            f"All boundaries shift together: in b the typical one is {shift.ratio:.2f} times as "
            f"strong as in a (95% interval {shift.low:.2f} to {shift.high:.2f}). A difference in "
            "library quality can cause that too. relative=True (--relative) asks which changed "
            "more than the rest."
        )


def _changes(signs: np.ndarray, is_called: np.ndarray) -> np.ndarray:
    in_a, in_b = is_called
    cases = {
        "gained": (signs > 0) & in_b & ~in_a,
        "lost": (signs < 0) & in_a & ~in_b,
        "stronger": signs > 0,
        "weaker": signs < 0,
    }
    return np.select(list(cases.values()), list(cases), "unchanged").astype(object)


def _compare_region(
    *conditions: Samples, plan: Plan, backgrounds: list[float], borders: np.ndarray | None = None
) -> Findings:
    sides, findings = [], []
    for samples, background in zip(conditions, backgrounds, strict=True):
        band, scores = plan.score(samples.pooled)
        (calls,), found = plan.call(scores)
        sides.append(Side(band, calls, samples if len(samples) > 1 else (), background, NEAR))
        findings.append(found)
    (a, b), window = sides, plan.scales[0].window
    if (a.band.valid & b.band.valid).sum() < MIN_REGION_BINS:
        return Findings([], 0.0)
    part = measure_sides(a, b, window, borders)
    part["window"] = np.full(len(part["left"]), window)
    richer = max(findings, key=lambda found: found.n_calls or 0)
    return richer._replace(parts=[part], tested=min(found.tested for found in findings))
