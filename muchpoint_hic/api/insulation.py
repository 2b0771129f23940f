"""Compare our calls with those of `cooltools.insulation` on the same map.

Our stand-in for that function, `insulation`, is in `insulation_table.py`.
"""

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
from ..core.statistic.windows import bounded_100_kb_window
from ..engine.analysis import set_up
from ..engine.options import is_auto, whole_number
from ..io.chromosome_names import rename_to_map
from ..io.tables.lists import load_sites
from ..io.tables.table import WindowChoice
from .compare import Comparison, compare_boundaries, distances_to_nearest
from .insulation_table import boundaries_and_insulation

# With "auto", insulation's window has at least this many bins. That is fewer than in ours, because
# insulation gives far contacts as much weight as near ones.
_NARROWEST_WINDOW = 5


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
    """Compare the calls of `boundaries` with those that `cooltools.insulation` would make.

    Both get the same weights, mask and ignored diagonals. Insulation uses Li's threshold.

    Parameters
    ----------
    window_bp : "auto" or int
        Both callers get it unchanged, whereas `insulation` doubles it for our test. With "auto",
        `boundaries` uses its automatic windows. cooltools then gets 100 kb, but no fewer than 5
        bins and no more than 50.
    tolerance_bp : int, optional
        A call matches another call, or lies on a peak, if it is at most this far from it. By
        default two bins, or a fifth of insulation's window if that is more.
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
    analysis = set_up("compare_with_insulation", locals(), one_window=True)
    binsize = analysis.plan.binsize
    window = analysis.plan.search.window
    if is_auto(window_bp):
        window = max(
            bounded_100_kb_window(binsize, _NARROWEST_WINDOW), analysis.study.ignore_diags + 1
        )
    if tolerance_bp is None:
        tolerance_bp = max(2, window // 5) * binsize
    tolerance_bp = whole_number(tolerance_bp, "tolerance_bp", 0)
    peaks = None
    if peaks_df is not None:
        peaks = load_sites(peaks_df, "peaks_df", WindowChoice())
        peaks["chrom"] = rename_to_map(peaks["chrom"], analysis.study.genome.lengths, "peaks_df")

    ours, scores = boundaries_and_insulation(analysis, [window * binsize])
    theirs = _with_cooltools_calls(scores, window * binsize)
    comparison = compare_boundaries(ours, theirs, tolerance_bp=tolerance_bp)
    for table in (comparison.shared, comparison.only_a, comparison.only_b):
        analysis.record_provenance(
            table, insulation_window_bp=window * binsize, tolerance_bp=tolerance_bp
        )
    if peaks is None:
        return comparison

    calls_by_group = {
        "ours": ours,
        "insulation": load_sites(theirs, "insulation", WindowChoice()),
        "shared": comparison.shared,
        "only_ours": comparison.only_a,
        "only_insulation": comparison.only_b,
    }
    unmasked_bins = theirs[~theirs["is_bad_bin"]]
    unmasked_bins = unmasked_bins.assign(position=unmasked_bins["start"])
    on_peaks = pd.DataFrame(
        {
            "n_calls": [len(calls) for calls in calls_by_group.values()],
            "share": [
                _share_on_peaks(calls, peaks, tolerance_bp) for calls in calls_by_group.values()
            ],
            "chance": _share_on_peaks(unmasked_bins, peaks, tolerance_bp),
        },
        index=list(calls_by_group),
    )
    return replace(comparison, on_peaks=on_peaks)


def _share_on_peaks(sites: pd.DataFrame, peaks: pd.DataFrame, tolerance_bp: int) -> float:
    return (distances_to_nearest(sites, peaks) <= tolerance_bp).mean()


def _with_cooltools_calls(scores: pd.DataFrame, window_bp: int) -> pd.DataFrame:
    """Mark the minima of the insulation scores that pass Li's threshold, as cooltools does."""
    scores = scores.drop(columns=scores.filter(regex="^sum_|^bin$").columns)
    if scores[f"log2_insulation_score_{window_bp}"].isna().all():
        return scores.assign(**{f"is_boundary_{window_bp}": False})
    # cooltools tells regions apart by their names, which ours may repeat. So it gets numbers.
    labels = scores[["chrom", "region"]]
    region_numbers = labels.ne(labels.shift()).any(axis=1).cumsum()
    with _quiet_cooltools():
        from cooltools.api.insulation import find_boundaries
        from skimage.filters import threshold_li

        table = find_boundaries(scores.assign(region=region_numbers))
        strengths = table[f"boundary_strength_{window_bp}"].to_numpy()
        is_called = strengths >= threshold_li(strengths)
    return table.assign(region=scores["region"], **{f"is_boundary_{window_bp}": is_called})


@contextmanager
def _quiet_cooltools() -> Iterator[None]:
    """Undo the logging that cooltools sets up on import, and hide its warnings of empty regions."""
    handlers = logging.root.handlers[:]
    level = logging.root.level
    disabled_level = logging.root.manager.disable
    logging.disable(max(disabled_level, logging.INFO))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.root.handlers[:] = handlers
        logging.root.setLevel(level)
        logging.disable(disabled_level)
