"""Turn any file or DataFrame of intervals into one with checked columns chrom, start and end.

A DataFrame may have other tools' headings or none, pairs of intervals as in BEDPE, or only a
position in each row. `load_intervals` brings all of them to one form, and its errors name the row
at fault.
"""

import os
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import list_first_few
from ..._types import TableLike
from .columns import (
    INTERVAL_COLUMNS,
    PAIR_COLUMNS,
    PAIR_COORDINATE_INDICES,
    PAIR_COORDINATES,
    are_bedpe_pairs,
    pair_renames,
    standard_renames,
)
from .input_files import as_text_file
from .parsing import read_table

# This key is in `DataFrame.attrs` if each row of the table was made from a pair of intervals.
WAS_PAIRED = "was_paired"


def load_intervals(
    table: TableLike, table_name: str, *, drop_trans_pairs: bool = False
) -> pd.DataFrame:
    """Return a copy of a table, with text in ``chrom`` and integers in ``start`` and ``end``.

    Messages call a DataFrame by `table_name`, and a file by its path. A pair of intervals on two
    chromosomes is an error, unless `drop_trans_pairs` is set.
    """
    if isinstance(table, str | os.PathLike):
        file = as_text_file(table)
        table = read_table(file)
        table_name = file
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"{table_name} must be a DataFrame or the path of a file, not {type(table).__name__}."
        )
    table = _standardise_headings(table.copy(), table_name)

    if set(PAIR_COLUMNS) <= set(table.columns):
        table = _pairs_to_intervals(table, table_name, drop_trans_pairs)
    if "position" in table and "start" not in table and "end" not in table:
        table["start"] = _as_base_pairs(table, "position", table_name)
        table["end"] = table["start"] + 1
    if missing := [column for column in INTERVAL_COLUMNS if column not in table]:
        raise ValueError(
            f"{table_name} has no column {list_first_few(missing)}, only "
            f"{list_first_few(table.columns, 10)}. Name its columns chrom, start and end."
        )

    table["chrom"] = _chroms_as_text(table, table_name)
    table["start"] = _as_base_pairs(table, "start", table_name)
    table["end"] = _as_base_pairs(table, "end", table_name)
    is_faulty = ((table["start"] < 0) | (table["end"] < table["start"])).to_numpy()
    if is_faulty.any():
        raise ValueError(
            f"{table_name}, {describe_row(table, int(is_faulty.argmax()))}: start must lie between "
            "0 and end. Correct or remove it."
        )
    return table


def name_as_text(value: Any) -> str:
    """Return a name as text, also if it was read as a number or as bytes: 1.0 gives ``"1"``."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return value.decode() if isinstance(value, bytes) else str(value).strip()


def describe_row(table: pd.DataFrame, row_index: int) -> str:
    """Describe a row for a message, as in ``line 7 (p arm, chr1:0-250000)``."""
    row = table.iloc[row_index]
    name = f"{row['name']}, " if "name" in table and pd.notna(row["name"]) else ""
    return f"{_locate_row(table, row_index)} ({name}{row['chrom']}:{row['start']}-{row['end']})"


def _locate_row(table: pd.DataFrame, row_index: int) -> str:
    """Say where the user finds a row: ``line 7`` of a file, or ``row 7`` of a DataFrame."""
    noun = "line" if table.index.name == "line" else "row"
    return f"{noun} {table.index[row_index]}"


def _standardise_headings(table: pd.DataFrame, table_name: str) -> pd.DataFrame:
    """Give our names to the columns that hold the coordinates."""
    # pandas numbers the columns of a file that it reads without a header.
    if list(table.columns[:3]) == [0, 1, 2]:
        table = table.rename(columns=dict(enumerate(_guess_numbered_columns(table, table_name))))
    table = table.rename(columns=pair_renames(table.columns))
    if "chrom" in table and ("start" in table or "position" in table):
        return table
    # If several headings stand for one of our columns, only the last of them is renamed.
    heading_of_column = {
        column: heading
        for heading, column in standard_renames(table.columns).items()
        if column not in table
    }
    return table.rename(columns={heading: column for column, heading in heading_of_column.items()})


def _guess_numbered_columns(table: pd.DataFrame, table_name: str) -> tuple[str, ...]:
    """Name the first columns of a table without headings, as those of BED or of BEDPE."""
    is_wide_enough = table.shape[1] >= len(PAIR_COLUMNS)
    has_second_interval = is_wide_enough and table[0].astype(str).equals(table[3].astype(str))
    if not has_second_interval:
        return (*INTERVAL_COLUMNS, "name")
    coordinates = np.column_stack(
        [_as_base_pairs(table, column, table_name) for column in PAIR_COORDINATE_INDICES]
    )
    return PAIR_COLUMNS if are_bedpe_pairs(coordinates, table_name) else INTERVAL_COLUMNS


def _pairs_to_intervals(
    pairs: pd.DataFrame, table_name: str, drop_trans_pairs: bool
) -> pd.DataFrame:
    """Make one interval of each pair.

    Two intervals that overlap are the sides of a square on the diagonal, and give their union. Two
    that do not are anchors, and give the interval from the middle of one to that of the other.
    """
    pairs = pairs.assign(
        **{column: _as_base_pairs(pairs, column, table_name) for column in PAIR_COORDINATES}
    )
    is_trans = pairs["chrom"].astype(str) != pairs["chrom2"].astype(str)
    if drop_trans_pairs:
        pairs = pairs[~is_trans]
    elif is_trans.any():
        row = pairs[is_trans].iloc[0]
        raise ValueError(
            f"{table_name} pairs {row['chrom']} with {row['chrom2']}, so it is no list of domains. "
            "Keep only the pairs within one chromosome."
        )

    start, end, start2, end2 = pairs[list(PAIR_COORDINATES)].to_numpy().T
    are_anchors = (end <= start2) | (end2 <= start)
    left_middle, right_middle = np.sort([(start + end) // 2, (start2 + end2) // 2], axis=0)
    intervals = pairs.drop(columns=["chrom2", "start2", "end2"]).assign(
        start=np.where(are_anchors, left_middle, np.minimum(start, start2)),
        end=np.where(are_anchors, right_middle, np.maximum(end, end2)),
    )
    intervals.attrs[WAS_PAIRED] = True
    return intervals


def _chroms_as_text(table: pd.DataFrame, table_name: str) -> pd.Series:
    """Return the column of chromosomes as text, or raise at the first row that has none."""
    is_missing = table["chrom"].isna()
    if is_missing.any():
        row = _locate_row(table, int(is_missing.argmax()))
        raise ValueError(f"{table_name}, {row}: the chromosome is missing. Correct or remove it.")
    # Each distinct name is converted only once, which matters in a long list.
    codes, distinct_chroms = pd.factorize(table["chrom"])
    names = np.array([name_as_text(chrom) for chrom in distinct_chroms], object)
    return pd.Series(names[codes], index=table.index, dtype=str)


def _as_base_pairs(table: pd.DataFrame, column: str | int, table_name: str) -> np.ndarray:
    """Return a column as int64, or raise at the first cell that is not a whole number."""
    cells = table[column]
    if cells.dtype == np.int64:
        return cells.to_numpy()
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    is_faulty = ~np.isfinite(numbers) | (numbers != np.rint(numbers))
    if is_faulty.any():
        row_index = int(is_faulty.argmax())
        raise ValueError(
            f"{table_name}, {_locate_row(table, row_index)}: {column} {cells.iloc[row_index]} is "
            "not a whole number of base pairs. Correct or remove it."
        )
    return numbers.astype(np.int64)
