"""Tables of intervals from a DataFrame or a file, checked and typed."""

import os
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import listing
from ..._types import TableLike
from .layout import standard_names
from .lines import text_file
from .pairs import PAIR_COLUMNS, are_pairs, as_squares, pair_names
from .text import read_table


def load_intervals(
    table: TableLike, what: str, *, within_chromosomes: bool = False
) -> pd.DataFrame:
    """A copy with text in `chrom` and integers in `start` and `end`. `what` names it in errors.

    With `within_chromosomes`, pairs between two chromosomes are dropped rather than refused.
    """
    if isinstance(table, str | os.PathLike):
        what = text_file(table)
        table = read_table(what)
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"{what} must be a DataFrame or the path of a file, not {type(table).__name__}."
        )
    table = table.copy()
    if list(table.columns[:3]) == [0, 1, 2]:
        headings: tuple[str, ...] = ("chrom", "start", "end", "name")
        if table.shape[1] > 5 and table[0].astype(str).equals(table[3].astype(str)):
            ends = np.column_stack([_whole_numbers(table, k, what) for k in (1, 2, 4, 5)])
            headings = PAIR_COLUMNS if are_pairs(ends, what) else headings[:3]
        table = table.rename(columns=dict(enumerate(headings)))
    table = table.rename(columns=pair_names(table.columns))
    if "chrom" not in table or not ("start" in table or "position" in table):
        found = {new: old for old, new in standard_names(table.columns).items() if new not in table}
        table = table.rename(columns={old: new for new, old in found.items()})
    if set(PAIR_COLUMNS) <= set(table.columns):
        for column in ("start", "end", "start2", "end2"):
            table[column] = _whole_numbers(table, column, what)
        if within_chromosomes:
            table = table[table["chrom"].astype(str) == table["chrom2"].astype(str)]
        table = as_squares(table, what)
    if "position" in table and "start" not in table and "end" not in table:
        table["start"] = _whole_numbers(table, "position", what)
        table["end"] = table["start"] + 1
    if missing := [column for column in ("chrom", "start", "end") if column not in table]:
        raise ValueError(
            f"{what} has no column {listing(missing)}, only {listing(table.columns, 10)}. "
            "Name its columns chrom, start and end."
        )
    if table["chrom"].isna().any():
        row = row_label(table, int(table["chrom"].isna().argmax()))
        raise ValueError(f"{what}, {row}: the chromosome is missing. Correct or remove it.")
    codes, names = pd.factorize(table["chrom"])
    names = np.array([label(name) for name in names], object)
    table["chrom"] = pd.Series(names[codes], index=table.index, dtype=str)
    for column in ("start", "end"):
        table[column] = _whole_numbers(table, column, what)
    faulty = ((table["start"] < 0) | (table["end"] < table["start"])).to_numpy()
    if faulty.any():
        raise ValueError(
            f"{what}, {describe_row(table, int(faulty.argmax()))}: start must lie between 0 and "
            "end. Correct or remove it."
        )
    return table


def label(value: Any) -> str:
    """A name as text, also where a reader took it for a number."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return value.decode() if isinstance(value, bytes) else str(value).strip()


def row_label(table: pd.DataFrame, k: int) -> str:
    return f"{'line' if table.index.name == 'line' else 'row'} {table.index[k]}"


def describe_row(table: pd.DataFrame, k: int) -> str:
    row = table.iloc[k]
    name = f"{row['name']}, " if "name" in table and pd.notna(row["name"]) else ""
    return f"{row_label(table, k)} ({name}{row['chrom']}:{row['start']}-{row['end']})"


def _whole_numbers(table: pd.DataFrame, column: str | int, what: str) -> np.ndarray:
    if table[column].dtype == np.int64:
        return table[column].to_numpy()
    numbers = pd.to_numeric(table[column], errors="coerce").to_numpy(np.float64, na_value=np.nan)
    faulty = ~np.isfinite(numbers) | (numbers != np.rint(numbers))
    if faulty.any():
        k = int(faulty.argmax())
        raise ValueError(
            f"{what}, {row_label(table, k)}: {column} {table[column].iloc[k]} is not a whole "
            "number of base pairs. Correct or remove it."
        )
    return numbers.astype(np.int64)
