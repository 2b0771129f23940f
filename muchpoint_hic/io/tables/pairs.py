"""Domains written as pairs of intervals: BEDPE, and Juicer's lists such as Arrowhead's."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import warn
from ...warning_kinds import TableWarning

PAIR_COLUMNS = ("chrom", "start", "end", "chrom2", "start2", "end2")
WAS_PAIRED = "was_paired"  # a key of `DataFrame.attrs`
_SPELLINGS = (
    ("chrom1", "start1", "end1", "chrom2", "start2", "end2"),
    ("chr1", "start1", "end1", "chr2", "start2", "end2"),
    ("chr1", "x1", "x2", "chr2", "y1", "y2"),
    ("chromosome1", "x1", "x2", "chromosome2", "y1", "y2"),
)


def pair_names(columns: Iterable[Any]) -> dict[Any, str]:
    """How to rename a header's columns to `PAIR_COLUMNS`, if it has them in some spelling."""
    plain = {str(column).lower().lstrip("#"): column for column in columns}
    for spelling in _SPELLINGS:
        if set(spelling) <= set(plain):
            return {plain[old]: new for old, new in zip(spelling, PAIR_COLUMNS, strict=True)}
    return {}


def as_squares(table: pd.DataFrame, what: str) -> pd.DataFrame:
    """One interval for each pair: its square on the diagonal, or from one anchor to the other."""
    apart = table["chrom"].astype(str) != table["chrom2"].astype(str)
    if apart.any():
        row = table[apart].iloc[0]
        raise ValueError(
            f"{what} pairs {row['chrom']} with {row['chrom2']}, so it is no list of domains. Keep "
            "only the pairs within one chromosome."
        )
    start, end, start2, end2 = table[["start", "end", "start2", "end2"]].to_numpy().T
    are_anchors = (end <= start2) | (end2 <= start)
    middles = np.sort([(start + end) // 2, (start2 + end2) // 2], axis=0)
    squares = table.drop(columns=list(PAIR_COLUMNS[3:])).assign(
        start=np.where(are_anchors, middles[0], np.minimum(start, start2)),
        end=np.where(are_anchors, middles[1], np.maximum(end, end2)),
    )
    squares.attrs[WAS_PAIRED] = True
    return squares


def are_pairs(ends: np.ndarray, what: str) -> bool:
    """For unnamed columns, as [row, (start, end, start2, end2)] on one chromosome.

    bedtools also writes two intervals on a line, but they overlap without being equal.
    """
    start, end, start2, end2 = ends.T
    if ((start == start2) & (end == end2)).all():
        return True
    if ((start < end2) & (start2 < end)).any():
        return False
    is_bed = what.lower().removesuffix(".gz").endswith(".bed")
    warn(
        TableWarning,
        f"{what} has two intervals on each line, and "
        + (
            "only the first is used. If they are the anchors of a domain, name the file .bedpe."
            if is_bed
            else "they are taken as BEDPE pairs: the anchors of a domain. If not, keep only the "
            "first three columns, or name the file .bed."
        ),
    )
    return not is_bed
