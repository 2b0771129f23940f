"""Put a diagnosis into words, and pick the best of a file's resolutions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..io.coolers.locate import Location
from .depth import Problem
from .windows import COARSEST_BINSIZE

SATURATED = 0.8  # share of the calls that half of the reads give
_STARVED = 0.6
_ENOUGH_READS = 60  # near the diagonal, for each bin: a twofold drop is then nearly always found
_COARSENING = (2, 5)  # times; with more, the domains that these bins suit would shrink to a few
_LEAST_CALLS = 5
_USUAL_SIZES = (200, 500, 1000, 2000, 5000, 10_000, 20_000, 25_000, 50_000, 100_000)
_TOO_SPARSE = (Problem.SHALLOW, Problem.SPARSE, Problem.PATCHY)


def advise(
    row: Mapping[str, float],
    problem: Problem | None,
    complaints: list[str],
    missing_weights: str | None,
) -> str:
    advice = [f"{text[0].upper()}{text[1:]}." for text in complaints]
    is_starved = row["n_calls"] >= _LEAST_CALLS and row["half_depth_share"] < _STARVED
    if missing_weights:
        advice.append(
            f"There is no column {missing_weights!r}: run `cooler balance`, or pass "
            "clr_weight_name=None."
        )
    if row["binsize"] > COARSEST_BINSIZE:
        advice.append("The bins are too coarse for TADs. Use bins of 50000 bp or finer.")
    elif problem in _TOO_SPARSE or (is_starved and row["near_reads"] < _ENOUGH_READS):
        advice.append(
            f"Too few reads for this bin size, so many boundaries are missed. {_coarser(row)}"
        )
    elif problem:
        advice.append(f"The region is {problem.value}.")
    elif not row["n_calls"] and not advice:
        advice.append(
            "No boundary was found, though there are reads enough to show a clear one. If you "
            "expect some, try coarser bins or a longer region."
        )
    if row["false_calls"] > max(1, 0.1 * row["n_calls"]):
        advice.append(
            "Empty maps drawn from this one get calls too. Use coarser bins, or a lower alpha."
        )
    return " ".join(advice)


def _coarser(row: Mapping[str, float]) -> str:
    """Contacts fall about as one over distance, so a bin's near reads grow as its size does."""
    factor = np.clip(_ENOUGH_READS / 2 / max(row["near_reads"], 1e-9), *_COARSENING)
    if size := next((size for size in _USUAL_SIZES if size >= factor * row["binsize"]), None):
        return (
            f"Use coarser bins, of {size} bp, or more reads: pool replicates, or sequence deeper."
        )
    return "Coarser bins would blur TADs: pool replicates, or sequence deeper."


def recommend(tables: Mapping[Location, pd.DataFrame]) -> pd.DataFrame:
    """Join the levels, which come finest first, and mark the one to use.

    That is the finest that is sound and saturated, or else the one with most calls.
    """

    def merit(table: pd.DataFrame) -> tuple[bool, float]:
        is_fine, calls = bool((table["binsize"] <= COARSEST_BINSIZE).all()), table["n_calls"]
        share = (calls * table["half_depth_share"]).sum() / max(1, calls.sum())
        is_ample = is_fine and share >= SATURATED and calls.sum() >= _LEAST_CALLS
        is_sound = table["is_independent"].all()
        return is_fine, np.inf if is_ample and is_sound else calls.sum() * is_fine

    best = max(tables, key=lambda level: merit(tables[level]))
    for level, table in tables.items():
        if level is not best and len(table):
            hint = f" Use the level of {tables[best]['binsize'].iloc[0]} bp: {best.uri}"
            table["is_recommended"], table["advice"] = False, (table["advice"] + hint).str.strip()
    return pd.concat(tables.values(), ignore_index=True)
