"""The advice of `diagnose`: what to do about each region, and which resolution to use.

`diagnose` tries each region at each resolution, and gets a `TrialResult`. `advise_on_region` puts
that into words. The regions' rows make a `ResolutionResult`, and `recommend_resolution` picks the
best of those and gives the verdict.

A call is *firm* if it is strong enough to pass with half of the reads, and *weak* otherwise. A
bin's *near reads* are those on its first ten tested diagonals.

No advice rests on a random draw, so it is the same for every seed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .depth import COARSEST_BINSIZE, RegionProblem
from .protocol import SHARP_BREAKS_OPENING

# A region is saturated if half of its reads still give at least this share of its calls.
_SATURATED_SHARE = 0.8
# With this many near reads for each bin, a twofold drop is nearly always found.
_ENOUGH_NEAR_READS = 60
# A region with fewer near reads needs more reads if over this share of its calls are weak.
_MAX_WEAK_CALL_SHARE = 0.4
# Such a region also needs more if it has at most one firm call for each stretch of this length.
# TADs are several times shorter in every species.
_MAX_BP_PER_FIRM_CALL = 5_000_000
# Coarser bins are advised if they give this many times the calls, plus `_COARSER_EXTRA_CALLS`.
_COARSER_CALL_RATIO = 1.25
_COARSER_EXTRA_CALLS = 2
# This is added to each region's unmasked share, so that even regions that are all masked have a say
# in which advice the verdict gives.
_TINY_SHARE = 1e-6


class TrialResult(NamedTuple):
    """What `diagnose` measured on one region. The defaults stand for one that was not tested.

    Attributes
    ----------
    near_reads, masked_share, half_depth_share, false_calls : float
        The values of the columns of these names, which `diagnose` describes.
    n_firm_calls : int
        The number of firm calls.
    unmasked_bp : int
        The length of the unmasked bins.
    n_calls_with_coarser_bins : tuple of int
        The number of calls with bins 2, 4, ... times as wide.
    """

    near_reads: float = np.nan
    masked_share: float = np.nan
    half_depth_share: float = np.nan
    false_calls: float = np.nan
    n_firm_calls: int = 0
    unmasked_bp: int = 0
    n_calls_with_coarser_bins: tuple[int, ...] = ()

    @property
    def is_saturated(self) -> bool:
        """Whether more reads would add few calls."""
        return self.half_depth_share >= _SATURATED_SHARE


class ResolutionResult(NamedTuple):
    """What `diagnose` found at one resolution.

    Attributes
    ----------
    uri : str
        The URIs of the maps at this resolution, joined by commas.
    table : DataFrame
        Its rows of the diagnosis, one for each region.
    is_too_shallow : bool
        Whether its regions together have too few reads, as `is_too_shallow` judges it.
    meets_assumptions : bool
        Whether the checks of the protocol and of every sample's noise passed.
    sharp_breaks_text : str
        The warning of the sharp breaks in all its regions, or an empty string if there are none.
    """

    uri: str
    table: pd.DataFrame
    is_too_shallow: bool
    meets_assumptions: bool
    sharp_breaks_text: str

    @property
    def binsize(self) -> int:
        return int(self.table["binsize"].iloc[0])

    @property
    def n_calls(self) -> int:
        return int(self.table["n_calls"].sum())


def advise_on_region(
    trial: TrialResult, n_calls: int, binsize: int, problem: RegionProblem | None
) -> str | None:
    """Return the advice on a region's bin size, mask and depth, or None if all is well."""
    if binsize > COARSEST_BINSIZE:
        return f"The bins are too coarse for TADs. Use bins of {COARSEST_BINSIZE // 2} bp or finer."
    if problem and not problem.needs_reads:
        return f"The region is {problem.value}."

    has_few_reads = trial.near_reads < _ENOUGH_NEAR_READS
    has_many_weak_calls = n_calls - trial.n_firm_calls > _MAX_WEAK_CALL_SHARE * n_calls
    if problem or (has_few_reads and has_many_weak_calls) or is_too_shallow([trial]):
        remedy = _remedy_for_few_reads(trial, n_calls, binsize)
        return f"Too few reads, so many boundaries are missed. {remedy}"
    return None


def is_too_shallow(trials: Sequence[TrialResult]) -> bool:
    """Return whether these regions have hardly any firm calls, and a lack of reads may be why.

    That is so if both of these hold::

        unmasked length / firm calls >= _MAX_BP_PER_FIRM_CALL
        unmasked length of the regions with _ENOUGH_NEAR_READS <= unmasked length / 2

    A deep map without calls is not too shallow: it has no boundaries.
    """
    unmasked_bp = sum(trial.unmasked_bp for trial in trials)
    deep_bp = sum(trial.unmasked_bp for trial in trials if trial.near_reads >= _ENOUGH_NEAR_READS)
    n_firm_calls = sum(trial.n_firm_calls for trial in trials)
    return n_firm_calls * _MAX_BP_PER_FIRM_CALL <= unmasked_bp and 2 * deep_bp <= unmasked_bp


def _remedy_for_few_reads(trial: TrialResult, n_calls: int, binsize: int) -> str:
    """Advise the bin size with the most calls if it gave clearly more. Else advise more reads."""
    most_calls = max(trial.n_calls_with_coarser_bins, default=0)
    if most_calls < _COARSER_CALL_RATIO * n_calls + _COARSER_EXTRA_CALLS:
        return "Pool replicates, or sequence deeper: coarser bins would not find many more."
    n_doublings = 1 + trial.n_calls_with_coarser_bins.index(most_calls)
    best_binsize = binsize * 2**n_doublings
    return (
        f"Use coarser bins, of {best_binsize} bp, which gave {most_calls} calls instead of "
        f"{n_calls}."
    )


def recommend_resolution(resolutions: Sequence[ResolutionResult]) -> tuple[pd.DataFrame, str]:
    """Return the rows of all resolutions, with the one to use marked, and the verdict.

    `resolutions` has the finest first. The one to use has the most calls among those that are fine
    enough for TADs, meet the test's assumptions and are not too shallow. The advice in the rows of
    the others then points to it.
    """
    with_rows = [resolution for resolution in resolutions if len(resolution.table)]
    if not with_rows:
        return resolutions[0].table, "The view has no regions."
    fine_enough = [resolution for resolution in with_rows if resolution.binsize <= COARSEST_BINSIZE]
    usable = [
        resolution
        for resolution in fine_enough
        if resolution.meets_assumptions and not resolution.is_too_shallow
    ]
    best = _with_most_calls(usable)
    tables = [_marked_table(resolution, best) for resolution in with_rows]
    table = pd.concat(tables, ignore_index=True)

    if best is None:
        next_best = _with_most_calls(fine_enough) or with_rows[0]
        return table, f"This map is not fit for calling TADs. {_chief_advice(next_best.table)}"
    verdict = f"fit for calling at {best.binsize} bp, and gives {best.n_calls:,} boundaries"
    if len(usable) > 1:
        verdict += f", the most of the {len(usable)} levels that are fit"
    advice = _chief_advice(best.table)
    if best.sharp_breaks_text:
        # The rows' own advice ends with their sharp breaks, which the verdict names only once.
        advice = advice.partition(SHARP_BREAKS_OPENING)[0]
        verdict = f"{best.sharp_breaks_text} Away from those places, this map is {verdict}"
    else:
        verdict = f"This map is {verdict}"
    return table, f"{verdict}. {advice}".strip()


def _with_most_calls(resolutions: Sequence[ResolutionResult]) -> ResolutionResult | None:
    return max(resolutions, key=lambda resolution: resolution.n_calls, default=None)


def _marked_table(resolution: ResolutionResult, best: ResolutionResult | None) -> pd.DataFrame:
    """Add ``is_recommended`` to a resolution's rows. If another is `best`, advise using that."""
    table = resolution.table.assign(is_recommended=resolution is best)
    if best is not None and resolution is not best:
        advice = f"Use the level of {best.binsize} bp: {best.uri}"
        if resolution.binsize > COARSEST_BINSIZE:
            advice = f"The bins are too coarse for TADs. {advice}"
        table["advice"] = pd.Series(advice, table.index, dtype=str)
    return table


def _chief_advice(table: pd.DataFrame) -> str:
    """Return the advice that holds for the greatest unmasked length. It may be an empty string.

    Texts that differ only in their numbers count as one, and the first of them is returned.
    """
    wordings = table["advice"].str.replace(r"\d+", "", regex=True)
    unmasked_shares = (1 - table["masked_share"]).fillna(0) + _TINY_SHARE
    unmasked_bp = (table["end"] - table["start"]) * unmasked_shares
    chief_wording = unmasked_bp.groupby(wordings).sum().idxmax()
    return str(table.loc[wordings == chief_wording, "advice"].iloc[0])
