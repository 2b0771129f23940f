"""Our calls beside those of `cooltools.insulation`."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal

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
)
from ..core.statistic.windows import bins_in_100_kb
from ..engine.options import whole_number
from ..engine.plan import is_automatic, make_plan
from ..engine.provenance import with_provenance
from ..engine.study import open_study, replicates
from ..engine.workers import Workers
from ..io.chromosome_names import on_map
from ..io.tables.lists import called_sites, distances_to
from ..io.tables.table import WindowChoice
from .boundaries import call_study
from .compare import Comparison, compare_boundaries
from .insulation_table import insulation_scores

_FEWEST_BINS = 5  # of insulation's window, which is untapered and so may be narrower than ours


@documented
def compare_with_insulation(
    clr: Coolers,
    view_df: ViewLike | None = None,
    *,
    window_bp: Literal["auto"] | Length = "auto",
    tolerance_bp: Length | None = None,
    peaks_df: TableLike | None = None,
    alpha: float = 0.05,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
    fdr_scope: FdrScope = "region",
) -> Comparison:
    """Run `boundaries` and `cooltools.insulation` on one view, and compare their calls.

    Both get the same weights, mask and ignored diagonals. Insulation uses its own threshold.

    Parameters
    ----------
    window_bp : "auto" or int
        The window of both. With "auto", we use our ladder, and insulation 100 kb, held to between
        5 and 50 bins.
    tolerance_bp : int, optional
        Calls match, and lie on a peak, if they are at most this far from it. By default two bins,
        or a fifth of insulation's window if that is more.
    peaks_df : DataFrame or path, optional
        Sites found without the map, such as CTCF peaks.

    Returns
    -------
    Comparison
        With our calls as a, and insulation's as b. Given peaks, its ``on_peaks`` has the rows
        ours, insulation, shared, only_ours and only_insulation, and the columns ``n_calls``,
        ``share`` (of them on a peak) and ``chance`` (that share among all unmasked bins).

    Examples
    --------
    {map}
    >>> result = mp.compare_with_insulation(clr, peaks_df=truth)
    >>> shared = result.on_peaks.loc["shared"]
    >>> bool(shared["share"] > 0.9 > shared["chance"])
    True
    """
    arguments = dict(locals())
    workers = Workers(nproc, map_functor, verbose)
    study = open_study([replicates(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags)
    plan, binsize = (
        make_plan(study, window_bp, "oriented", alpha, fdr_scope=fdr_scope, single=True),
        study.genome.binsize,
    )
    window = plan.search.window
    if is_automatic(window_bp):
        window = max(bins_in_100_kb(binsize, _FEWEST_BINS), study.ignore_diags + 1)
    tolerance = max(2, window // 5) * binsize
    if tolerance_bp is not None:
        tolerance = whole_number(tolerance_bp, "tolerance_bp", 0)
    peaks = None if peaks_df is None else called_sites(peaks_df, "peaks_df", WindowChoice())
    if peaks is not None:
        peaks["chrom"] = on_map(peaks["chrom"], study.genome.lengths, "peaks_df")

    ours = call_study(study, workers, plan)
    theirs = _their_calls(insulation_scores(study, workers, [window * binsize]), window * binsize)
    result = compare_boundaries(ours, theirs, tolerance_bp=tolerance)
    for table in (result.shared, result.only_a, result.only_b):
        with_provenance(table, "compare_with_insulation", arguments, study)
    if peaks is None:
        return result
    bins = theirs[~theirs["is_bad_bin"]]
    groups = {
        "ours": ours,
        "insulation": called_sites(theirs, "insulation", WindowChoice()),
        "shared": result.shared,
        "only_ours": result.only_a,
        "only_insulation": result.only_b,
    }
    on_peaks = pd.DataFrame(
        {
            "n_calls": [len(sites) for sites in groups.values()],
            "share": [
                (distances_to(sites, peaks) <= tolerance).mean() for sites in groups.values()
            ],
            "chance": (
                distances_to(bins.assign(position=bins["start"]), peaks) <= tolerance
            ).mean(),
        },
        index=list(groups),
    )
    return replace(result, on_peaks=on_peaks)


def _their_calls(scores: pd.DataFrame, window_bp: int) -> pd.DataFrame:
    """The minima of the insulation scores that pass Li's threshold, as cooltools finds them."""
    scores = scores.drop(columns=scores.filter(regex="^sum_|^bin$").columns)
    if scores[f"log2_insulation_score_{window_bp}"].isna().all():
        return scores.assign(**{f"is_boundary_{window_bp}": False})
    with _quiet_cooltools():
        from cooltools.api.insulation import find_boundaries
        from skimage.filters import threshold_li

        # It tells regions apart by their names, which ours may repeat.
        starts_region = (
            scores[["chrom", "region"]].ne(scores[["chrom", "region"]].shift()).any(axis=1)
        )
        table = find_boundaries(scores.assign(region=starts_region.cumsum()))
        strengths = table[f"boundary_strength_{window_bp}"].to_numpy()
        is_called = strengths >= threshold_li(strengths)
    return table.assign(region=scores["region"], **{f"is_boundary_{window_bp}": is_called})


@contextmanager
def _quiet_cooltools() -> Iterator[None]:
    """cooltools sets up logging on import, and warns of empty regions in numpy's words."""
    handlers, level, disabled = (
        logging.root.handlers[:],
        logging.root.level,
        logging.root.manager.disable,
    )
    logging.disable(max(disabled, logging.INFO))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.root.handlers[:] = handlers
        logging.root.setLevel(level)
        logging.disable(disabled)
