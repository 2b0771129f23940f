"""Put a diagnosis into words, and pick the best of a file's resolutions.

Nothing here rests on a random draw, so the advice is the same for every seed.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.bands.band import Band
from .depth import COARSEST_BINSIZE, Problem

SATURATED = 0.8  # share of the calls that half of the reads give
_ENOUGH_READS = 60  # near the diagonal, for each bin: a twofold drop is then nearly always found
_STARVED = 0.4  # share of the calls that would fail with half of the reads
_LONGEST_BP = 5_000_000  # for each call; TADs are several times shorter in every species
_WORTH_IT = 1.25  # times the calls, for coarser bins to be advised


class Trial(NamedTuple):
    """What was measured on one region."""

    near_reads: float = np.nan
    masked_share: float = np.nan
    half_depth_share: float = np.nan
    false_calls: float = np.nan
    firm_calls: int = 0  # those that half the reads should keep
    unmasked_bp: int = 0
    coarser_calls: tuple[int, ...] = ()  # with bins 2, 4, ... times as wide


def is_hopeless(trials: Sequence[Trial]) -> bool:
    """Too few firm calls for the length, and too few reads for that to mean much."""
    length = sum(trial.unmasked_bp for trial in trials)
    deep = sum(trial.unmasked_bp for trial in trials if trial.near_reads >= _ENOUGH_READS)
    return sum(trial.firm_calls for trial in trials) * _LONGEST_BP <= length and 2 * deep <= length


def advise(trial: Trial, n_calls: int, binsize: int, problem: Problem | None) -> list[str]:
    if binsize > COARSEST_BINSIZE:
        return [
            f"The bins are too coarse for TADs. Use bins of {COARSEST_BINSIZE // 2} bp or finer."
        ]
    if problem and not problem.needs_reads:
        return [f"The region is {problem.value}."]
    is_starved = (
        trial.near_reads < _ENOUGH_READS and n_calls - trial.firm_calls > _STARVED * n_calls
    )
    if problem or is_starved or is_hopeless([trial]):
        return [f"Too few reads, so many boundaries are missed. {_remedy(trial, n_calls, binsize)}"]
    return []


def _remedy(trial: Trial, n_calls: int, binsize: int) -> str:
    options = {binsize << k: n for k, n in enumerate(trial.coarser_calls, 1)}
    size = max(options, key=options.__getitem__, default=0)
    if options and options[size] >= _WORTH_IT * n_calls + 2:
        return f"Use coarser bins, of {size} bp, which gave {options[size]} calls for {n_calls}."
    return "Pool replicates, or sequence deeper: coarser bins would not find more."


class Resolution(NamedTuple):
    uri: str
    table: pd.DataFrame
    is_hopeless: bool
    is_sound: bool  # no check of the samples or the protocol failed

    @property
    def binsize(self) -> int:
        return int(self.table["binsize"].iloc[0])

    @property
    def n_calls(self) -> int:
        return int(self.table["n_calls"].sum())


def recommend(levels: Sequence[Resolution]) -> tuple[pd.DataFrame, str]:
    """The levels' tables, which come finest first, with the one to use marked; and a verdict."""
    empty, levels = levels[0].table, [level for level in levels if len(level.table)]
    if not levels:
        return empty, "The view has no regions."
    fine = [level for level in levels if level.binsize <= COARSEST_BINSIZE]
    usable = [level for level in fine if level.is_sound and not level.is_hopeless]
    best = max(usable, key=lambda level: level.n_calls, default=None)
    for level in levels:
        level.table["is_recommended"] = level is best
        if best and level is not best:
            hint = f"Use the level of {best.binsize} bp: {best.uri}"
            reason = "The bins are too coarse for TADs. " * (level.binsize > COARSEST_BINSIZE)
            level.table["advice"] = pd.Series(reason + hint, level.table.index, dtype=str)
    table = pd.concat([level.table for level in levels], ignore_index=True)
    if best is None:
        closest = max(fine, key=lambda level: level.n_calls, default=levels[0])
        return table, f"This map is not fit for calling TADs. {_chief_advice(closest.table)}"
    choice = f", the most of its {len(levels)} levels" * (len(levels) > 1)
    verdict = (
        f"This map is fit for calling at {best.binsize} bp, and gives {best.n_calls:,} boundaries"
    )
    return table, f"{verdict}{choice}. {_chief_advice(best.table)}".strip()


def _chief_advice(table: pd.DataFrame) -> str:
    """That which holds for the greatest length of the genome, of all advice or none."""
    gist = table["advice"].str.replace(r"\d+", "", regex=True)
    lengths = (table["end"] - table["start"]) * table["masked_share"].rsub(1).fillna(0).add(1e-6)
    return str(table.loc[gist == lengths.groupby(gist).sum().idxmax(), "advice"].iloc[0])


def halved(reads: Band, rng: np.random.Generator) -> Band:
    """Half of the reads."""
    counts = np.zeros_like(reads.counts)
    occupied = reads.counts > 0
    counts[occupied] = rng.binomial(np.rint(reads.counts[occupied]).astype(np.int64), 0.5)
    return replace(reads, counts=counts)


def emptied(fitted_reads: Band, rng: np.random.Generator) -> Band:
    """New reads with the band's decay, coverage and mask, and nothing else."""
    band = replace(fitted_reads, midpoints=None, noise_weights=None)
    counts = np.zeros(band.counts.shape, np.float32)
    coverage = np.nan_to_num(1 / band.weights)
    for d in band.diagonals:
        means = max(band.expected[d], 0) * coverage[: band.n_bins - d] * coverage[d:]
        counts[d, : len(means)] = rng.poisson(means)
    return replace(band, counts=counts)
