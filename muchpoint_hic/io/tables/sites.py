"""Lists of sites: our tables, cooltools' insulation tables, or any bedframe."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import listing
from ..._types import Length
from ..coolers.genome import similar_chrom
from .intervals import load_intervals


def called_sites(table: Any, what: str, window_bp: Length | None = None) -> pd.DataFrame:
    """The rows that are boundaries, each with a `position`.

    `window_bp` picks among the windows of a table that holds several.
    """
    table = load_intervals(table, what)
    flags = {
        int(match[1]): column
        for column in table
        if (match := re.fullmatch(r"is_boundary_(\d+)", str(column)))
    }
    if flags:
        table = table[_is_true(table[flags[pick_window(flags, what, window_bp)]], what)]
    elif any(str(column).startswith("log2_insulation_score") for column in table):
        raise ValueError(
            f"{what} has insulation scores but no is_boundary column. Pass the result of "
            "cooltools.insulation, or only the rows that are boundaries."
        )
    else:
        table = one_window(table, what, window_bp)
        if "is_boundary" in table:
            table = table[_is_true(table["is_boundary"], what)]
    return table.assign(position=positions(table)).reset_index(drop=True)


def one_window(table: pd.DataFrame, what: str, window_bp: Length | None) -> pd.DataFrame:
    """Regions that were called one by one may each have a window of their own."""
    regions = [column for column in ("chrom", "region") if column in table]
    if (
        "window_bp" not in table
        or (table.groupby(regions, observed=True)["window_bp"].nunique() < 2).all()
    ):
        return table
    return table[table["window_bp"] == pick_window(table["window_bp"].unique(), what, window_bp)]


def pick_window(held: Iterable[int], what: str, window_bp: Length | None) -> int:
    windows = sorted(int(window) for window in held)
    if len(windows) == 1:
        return windows[0]
    if window_bp is None or window_bp not in windows:
        raise ValueError(
            f"{what} holds several windows: {listing(windows, 20)}. Choose one of them with "
            "window_bp (--window-bp)."
        )
    return int(window_bp)


def positions(table: pd.DataFrame) -> np.ndarray:
    """The `position` column where there is one, else the middle of each interval."""
    middles = (table["start"] + table["end"]) // 2
    if "position" in table and pd.api.types.is_numeric_dtype(table["position"]):
        middles = table["position"].fillna(middles)
    return middles.to_numpy(np.int64)


def check_naming(names: Iterable[str], known: Iterable[str], what: str, other: str) -> None:
    """Refuse two sets of chromosomes that would meet if only they were spelled alike."""
    names, known = set(names), set(known)
    for name in sorted(names) if names.isdisjoint(known) else ():
        if match := similar_chrom(name, sorted(known)):
            raise ValueError(
                f"{what} names its chromosomes like {name!r}, and {other} like {match!r}. "
                "Rename them in one of the two."
            )


def _is_true(flags: pd.Series, what: str) -> np.ndarray:
    text = flags.astype(object).where(flags.notna(), "").astype(str).str.lower()
    true = text.isin(("true", "t", "yes", "1", "1.0"))
    unknown = ~(true | text.isin(("false", "f", "no", "0", "0.0", "", "nan", "na")))
    if unknown.any():
        raise ValueError(
            f"{what}: {flags.name} holds {flags[unknown].iloc[0]!r}. Write it as True or False."
        )
    return true.to_numpy()
