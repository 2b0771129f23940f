"""Turn any file or DataFrame of intervals into one with checked columns chrom, start and end.

A DataFrame may have other tools' headings or none, pairs of intervals as in BEDPE, or only a
position in each row. `load_intervals` brings all of them to one form, and its errors name the row
at fault.
"""

import os
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import list_first_few, warn
from ..._types import TableLike
from ...warning_kinds import TableWarning
from ..chromosome_names import bare_name
from .cell_values import looks_like_coordinate, parse_coordinate_columns
from .columns import (
    GFF_COLUMNS,
    INTERVAL_COLUMNS,
    N_SAMPLED_COLUMNS,
    N_SAMPLED_ROWS,
    PAIR_COLUMNS,
    PAIR_COORDINATES,
    POINT_PAIR_COLUMNS,
    guess_columns,
    has_coordinates,
    pair_renames,
    standard_renames,
)
from .input_files import as_text_file
from .parsing import read_table

# This key is in `DataFrame.attrs` if each row of the table was made from a pair of intervals.
WAS_PAIRED = "was_paired"
# Intervals of one width are taken for bins, and so for sites, up to this width.
MAX_BIN_WIDTH_BP = 100_000
# Pixels that mark borders have domains between them, so they lie at least this many bins apart.
_MIN_BINS_BETWEEN_BORDERS = 3


def load_intervals(table: TableLike, table_name: str, *, wants_pairs: bool = False) -> pd.DataFrame:
    """Return a copy of a table, with text in ``chrom`` and integers in ``start`` and ``end``.

    Messages call a DataFrame by `table_name`, and a file by its path. With `wants_pairs`, the rows
    are read as loops, and those between two chromosomes are dropped rather than refused.
    """
    if isinstance(table, str | os.PathLike):
        table_name = as_text_file(table)
        table = read_table(table_name, wants_pairs=wants_pairs)
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"{table_name} must be a DataFrame or the path of a file, not {type(table).__name__}."
        )
    table = _standardise_headings(table.copy(), table_name, wants_pairs)

    if wants_pairs and {"position", "position2"} <= set(table.columns) and "start2" not in table:
        left, right = table["position"], table["position2"]
        table = table.assign(start=left, end=left, start2=right, end2=right)
    if set(PAIR_COLUMNS) <= set(table.columns):
        table = _pairs_to_intervals(table, table_name, wants_pairs)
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
    # GFF counts from 1. Our results add a position or a p-value, and are not shifted again.
    is_gff = tuple(table.columns[: len(GFF_COLUMNS)]) == GFF_COLUMNS
    if is_gff and not {"position", "pvalue"} & set(table.columns):
        table["start"] = (table["start"] - 1).clip(lower=0)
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


def _standardise_headings(table: pd.DataFrame, table_name: str, wants_pairs: bool) -> pd.DataFrame:
    """Give our names to the columns that hold the coordinates, by their headings or their cells."""
    table = table.rename(columns=pair_renames(table.columns))
    if not ("chrom" in table and ("start" in table or "position" in table)):
        # If several headings stand for one of our columns, only the first is renamed, as in a file.
        renames = standard_renames(table.columns[::-1])
        headings = {column: heading for heading, column in renames.items() if column not in table}
        table = table.rename(columns={heading: column for column, heading in headings.items()})
    has_two_points = set(POINT_PAIR_COLUMNS) <= set(table.columns)
    if has_coordinates(table.columns, wants_pairs=wants_pairs) or has_two_points:
        return table

    # pandas numbers the columns of a file that it reads without a header.
    is_numbered = table.columns.dtype.kind == "i" or list(table.columns[:3]) == [0, 1, 2]
    words = [] if is_numbered else list(map(str, table.columns))
    if any(map(looks_like_coordinate, words[1:3])):
        raise ValueError(
            f"{table_name} has numbers for headings, so its first row seems to have become its "
            "header. Read the file with header=None, or give its path."
        )
    sample = table.iloc[:N_SAMPLED_ROWS, :N_SAMPLED_COLUMNS].astype(object)
    rows = [list(map(name_as_text, row)) for row in sample.itertuples(index=False)]
    columns = guess_columns(rows, words, table_name, wants_pairs=wants_pairs) if rows else None
    if is_numbered:
        columns = columns or list(INTERVAL_COLUMNS)
        columns += ["name"] if columns[-1] == "end" else []
    renames = {old: new for old, new in zip(table.columns, columns or [], strict=False) if new}
    renamed = table.rename(columns=renames)
    # A guess that contradicts a heading would repeat its name, and is not trusted.
    return renamed if renamed.columns.is_unique else table


def _pairs_to_intervals(pairs: pd.DataFrame, table_name: str, wants_pairs: bool) -> pd.DataFrame:
    """Make one interval of each pair.

    Two intervals that overlap are the sides of a square on the diagonal, and give their union. Two
    that do not are anchors, and give the interval from the middle of one to that of the other.
    """
    pairs = pairs.assign(
        **{column: _as_base_pairs(pairs, column, table_name) for column in PAIR_COORDINATES}
    )
    chroms = pairs[["chrom", "chrom2"]].astype(object)
    bare_names = {name: bare_name(name_as_text(name)) for name in set(chroms.to_numpy().ravel())}
    is_trans = chroms["chrom"].map(bare_names) != chroms["chrom2"].map(bare_names)
    if is_trans.any() and not wants_pairs:
        row = pairs[is_trans].iloc[0]
        raise ValueError(
            f"{table_name} pairs {row['chrom']} with {row['chrom2']}, so it is no list of domains. "
            "Keep only the pairs within one chromosome."
        )
    if len(pairs) and is_trans.all():
        warn(TableWarning, f"{table_name} has no pair within one chromosome, so none is drawn.")
    pairs = pairs[~is_trans]

    start, end, start2, end2 = pairs[list(PAIR_COORDINATES)].to_numpy().T
    are_anchors = (end <= start2) | (end2 <= start)
    left_middle, right_middle = np.sort([(start + end) // 2, (start2 + end2) // 2], axis=0)
    intervals = pairs.drop(columns=["chrom2", "start2", "end2"]).assign(
        start=np.where(are_anchors, left_middle, np.minimum(start, start2)),
        end=np.where(are_anchors, right_middle, np.maximum(end, end2)),
    )
    if not wants_pairs and not are_anchors.any() and _are_single_pixels(intervals):
        return intervals.assign(position=(start + end) // 2)
    intervals.attrs[WAS_PAIRED] = True
    return intervals


def _are_single_pixels(squares: pd.DataFrame) -> bool:
    """Say whether squares on the diagonal are borders, each one pixel wide, and not domains.

    Pixels all have the width of a bin, except at a chromosome's end, and have domains between them.
    """
    # Under three rows, equal widths prove nothing. Rows named domain or gap are our own domains.
    if len(squares) < 3 or str(squares.iloc[0].get("name")).startswith(("domain", "gap")):
        return False
    starts = squares["start"].to_numpy()
    widths = squares["end"].to_numpy() - starts
    binsize = widths.max()
    are_bins = 0 < np.median(widths) == binsize <= MAX_BIN_WIDTH_BP and not (starts % binsize).any()
    return bool(are_bins and np.median(abs(np.diff(starts))) >= _MIN_BINS_BETWEEN_BORDERS * binsize)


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


def _as_base_pairs(table: pd.DataFrame, column: str, table_name: str) -> np.ndarray:
    """Return a column as int64, or raise at the first cell that is not a whole number."""
    cells = table[column]
    if cells.dtype == np.int64:
        return cells.to_numpy()
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    if np.isnan(numbers).any() and all(looks_like_coordinate(str(cell)) for cell in cells):
        # pandas leaves cells such as 1,500,000 as text. They are read as they are in a file.
        return parse_coordinate_columns(cells.astype(str).to_frame(), table_name)[column]
    is_faulty = ~np.isfinite(numbers) | (numbers != np.rint(numbers))
    if is_faulty.any():
        row_index = int(is_faulty.argmax())
        raise ValueError(
            f"{table_name}, {_locate_row(table, row_index)}: {column} {cells.iloc[row_index]} is "
            "not a whole number of base pairs. Correct or remove it."
        )
    return numbers.astype(np.int64)
