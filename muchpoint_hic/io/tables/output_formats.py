"""Choose the format of an output file, and arrange a table's columns as that format needs them.

TSV and CSV hold every column. BED, BEDPE and the two *graph* formats, bedGraph and bigWig, have
fixed columns, so each row is reduced to one value, and in BED and BEDPE to a name as well.
docs/outputs.md describes each format.
"""

import csv
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from ..._messages import list_first_few, warn
from ..._types import FileFormat
from ...warning_kinds import TableWarning
from ..chromosome_names import rename_to_reference
from ..output_files import write_text
from ..remote import without_secrets
from .bigwig import write_bigwig
from .cell_values import escape_formula
from .table import (
    WINDOW_MARK,
    Table,
    TableKind,
    WindowChoice,
    find_own_columns,
    has_our_kind_column,
    has_several_windows,
    load_table,
)

# These formats hold one value for each interval, taken from one column of the table.
GRAPH_FORMATS = ("bedgraph", "bigwig")
_FORMAT_ABBREVIATIONS = {"bg": "bedgraph", "bdg": "bedgraph", "bw": "bigwig"}
# These suffixes promise a format that we do not write. The file gets TSV, with a warning.
_UNSUPPORTED_SUFFIX = re.compile(
    "bb|bigbed|wig|gff3?|gtf|json|xlsx?|parquet|h5|m?cool|hic|bz2|xz|zip|zst"
)

# These columns hold what we measure, as opposed to coordinates, counts and the user's own numbers.
_MEASURED_COLUMN = re.compile(
    r"(peak_|tested_)?(statistic|strength|difference|shift)(_.+)?|threshold|[pq]value|(\w+_)?share"
    r"|support|near_reads|roughness|precision|recall|jaccard|(chance_)?f1|chance"
)
# What we measure is written with this many significant digits.
_SIGNIFICANT_DIGITS = 6

_MAX_BED_SCORE = 1000
# With this factor, BED's top score stands for a strength of 4, which is a 16-fold drop in contacts.
_BED_SCORE_PER_STRENGTH = 250
# With this factor, BED's top score stands for a z-score of 10.
_BED_SCORE_PER_STATISTIC = 100

# Juicebox expects this header in a BEDPE file.
_JUICEBOX_HEADER = ("#chr1", "x1", "x2", "chr2", "y1", "y2", "name", "score", "strand1", "strand2")
_NESTING_COLUMNS = ["domain_id", "parent_id", "level"]
# Nested domains get these RGB colours, from the outermost inwards. Deeper ones share the last.
_LEVEL_COLOURS = ("20,86,160", "10,125,59", "142,68,173", "34,34,34")
_GAP_COLOUR = "190,190,190"


def choose_format(path: str | None, requested_format: str | None) -> str:
    """Return the format that is requested by name, or else by the path's suffix, or else TSV."""
    lower_path = (path or "").lower()
    name = without_secrets(path or "")
    suffix = os.path.splitext(lower_path.removesuffix(".gz"))[1].removeprefix(".")
    file_format = (requested_format or suffix).lower()
    file_format = _FORMAT_ABBREVIATIONS.get(file_format, file_format)
    if file_format == "bigwig" and lower_path.endswith(".gz"):
        raise ValueError(f"Cannot write {name}: a bigWig is compressed already. Drop the .gz.")
    if file_format in get_args(FileFormat):
        return file_format
    if requested_format:
        raise ValueError(
            f"format must be one of {list_first_few(get_args(FileFormat), 9)}, not "
            f"{requested_format!r}."
        )
    if _UNSUPPORTED_SUFFIX.fullmatch(suffix):
        warn(
            TableWarning,
            f"{name} will hold plain TSV, as .{suffix} is not written. Name it .tsv instead.",
        )
    return "tsv"


def check_format_takes_column(value_column: str | None, file_format: str) -> None:
    """Refuse a choice of column for any format but a graph."""
    if value_column is not None and file_format not in GRAPH_FORMATS:
        raise ValueError(
            f"column (--column) chooses what a bedGraph or bigWig holds, not a {file_format}. "
            "Name the file .bedgraph or .bw, or drop it."
        )


def write_table(
    rows: pd.DataFrame,
    path: str | None,
    file_format: str,
    choice: WindowChoice,
    chrom_lengths: Mapping[str, int] | None = None,
    value_column: str | None = None,
) -> None:
    """Write a table in the given format, to stdout if `path` is None.

    A bigWig needs a path and `chrom_lengths`. A graph holds `value_column`, if that is given.
    """
    check_format_takes_column(value_column, file_format)
    rows = _with_index_as_column(rows)
    if file_format in ("tsv", "csv"):
        if choice.window_bp is not None:
            rows = choice.select_rows(rows, "table")
        rows = _round_measured_columns(rows)
        if file_format == "csv":
            write_text(_escape_formulas(rows), path, delimiter=",")
        else:
            write_text(rows, path)
        return

    table = load_table(rows, "table")
    if value_column is not None:
        _check_holds_numbers(table.rows, value_column)
        table = replace(table, value_column=value_column)
    # A curve can show only one window. A list can keep several, and marks them in its names.
    is_curve = file_format in GRAPH_FORMATS or table.kind is TableKind.BOUNDARY_TRACK
    if is_curve or choice.window_bp is not None:
        table = table.select_window(choice)

    if file_format == "bigwig":
        assert path is not None and chrom_lengths is not None
        chroms = rename_to_reference(table.rows["chrom"], chrom_lengths, "The table", "the map")
        table = replace(table, rows=table.rows.assign(chrom=chroms))
        write_bigwig(_as_graph(table), chrom_lengths, path)
    else:
        arrange = {"bed": _as_bed, "bedpe": _as_bedpe, "bedgraph": _as_graph}[file_format]
        write_text(arrange(table), path, header=file_format == "bedpe", quoting=csv.QUOTE_NONE)


def _with_index_as_column(rows: pd.DataFrame) -> pd.DataFrame:
    """Make the index the first column, unless it only numbers the rows or repeats a column."""
    index = rows.index
    is_row_numbers = index.names in ([None], ["line"]) and (index.dtype.kind in "iu" or index.empty)
    if is_row_numbers or set(index.names) <= set(rows.columns):
        return rows
    return rows.reset_index(names=[name or "row" for name in index.names], allow_duplicates=True)


def _round_measured_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """Round what we measured, and leave the user's own numbers as they are."""
    own_columns = find_own_columns(rows)
    rows = rows.copy(deep=False)
    # Columns are taken by their index, because two may have the same name.
    for k, name in enumerate(rows.columns):
        if name in own_columns and _MEASURED_COLUMN.fullmatch(str(name)):
            cells = rows.iloc[:, k].infer_objects()
            if cells.dtype.kind == "f":
                rows.isetitem(k, _round_to_significant_digits(cells))
    return rows


def _round_to_significant_digits(values: pd.Series) -> pd.Series:
    def round_value(value: float) -> float:
        return float(f"{value:.{_SIGNIFICANT_DIGITS}g}")

    return values.map(round_value, na_action="ignore").astype(float)


def _escape_formulas(rows: pd.DataFrame) -> pd.DataFrame:
    """Escape every heading and cell that a spreadsheet would run as a formula."""
    rows = rows.rename(columns=escape_formula)
    for k, dtype in enumerate(rows.dtypes):
        if dtype.kind not in "biuf":
            rows.isetitem(k, rows.iloc[:, k].astype(object).map(escape_formula))
    return rows


def _check_holds_numbers(rows: pd.DataFrame, column: str) -> None:
    """Refuse a column that is missing or has no numbers, and list those that would do."""
    if column in rows:
        cells = rows[column]
        if cells.dtype.kind in "biuf" or pd.to_numeric(cells, errors="coerce").notna().any():
            return
    numeric_columns = rows.select_dtypes(["number", "bool"]).columns
    alternatives = numeric_columns.difference(["start", "end"], sort=False)
    raise ValueError(
        f"The table has no numbers in a column {column!r}. Use {list_first_few(alternatives, 30)}."
    )


def _as_bed(table: Table) -> pd.DataFrame:
    """Return the six columns of BED."""
    scores = _bed_scores(table)
    return table.rows[["chrom", "start", "end"]].assign(
        name=_bed_names(table).to_numpy(), score=scores, strand=table.strands
    )


def _bed_scores(table: Table) -> np.ndarray:
    """Scale each row's value to a whole number from 0 to 1000. A row without a value gets 0."""
    values = _row_values(table)
    column = str(table.value_column).lower()
    if values is None:
        scores = np.zeros(len(table.rows))
    elif column == "statistic":
        scores = _BED_SCORE_PER_STATISTIC * values
    elif column in ("value", "score") or table.kind is TableKind.SIGNAL:
        scores = values
    elif column.endswith("difference"):
        scores = _BED_SCORE_PER_STRENGTH * values.abs()
    else:
        scores = _BED_SCORE_PER_STRENGTH * values
    finite_scores = np.nan_to_num(np.asarray(scores, float))
    return np.rint(np.clip(finite_scores, 0, _MAX_BED_SCORE)).astype(int)


def _row_values(table: Table) -> pd.Series | None:
    """Return the one number that stands for each row, or None if the table has none.

    For a comparison of several conditions, this is the range of their strengths.
    """
    if table.value_column is None and table.condition_strength_columns:
        strengths = table.rows[table.condition_strength_columns].astype(float)
        return strengths.max(axis=1) - strengths.min(axis=1)
    return table.values if table.value_column else None


def _bed_names(table: Table) -> pd.Series:
    """Return a name for each row that fits in one cell, with its window if there are several."""
    rows = table.rows
    names = np.broadcast_to(_choose_names(table), len(rows))
    names = pd.Series(names, rows.index, dtype=object).astype(str)
    # A tab or a line break would start another cell.
    names = names.str.replace(r"[\t\r\n]+", " ", regex=True).replace("", ".")
    if has_several_windows(rows):
        warn(
            TableWarning,
            f"The table holds several windows, so each name ends in {WINDOW_MARK} and its window.",
        )
        # pandas turns the windows into floats when tables are joined.
        windows = rows["window_bp"].astype(str).str.removesuffix(".0")
        names += WINDOW_MARK + windows.to_numpy(object)
    return names


def _choose_names(table: Table) -> pd.Series | np.ndarray | str:
    """Name the rows by how they change, or else keep their names, or else say what they are."""
    rows = table.rows
    if "is_differential" in table.own_columns:
        is_differential = table.is_true("is_differential")
        for column in ("change", "trend"):
            if column in table.own_columns:
                return rows[column]
        return np.where(is_differential, "varying", "unchanged")
    if "name" in rows:
        return rows["name"].astype(object).fillna("")
    if "is_boundary" in table.own_columns:
        return np.where(table.is_accepted, "boundary", "candidate")
    if table.kind is TableKind.DOMAINS:
        domain_names = "domain_" + rows["level"].astype(str) if "level" in rows else "domain"
        gap_names = "gap_" + rows["kind"].astype(str) if has_our_kind_column(rows) else "gap"
        return np.where(table.is_gap, gap_names, domain_names)
    return "."


def _as_bedpe(table: Table) -> pd.DataFrame:
    """Pair each domain with itself, which makes it a square on the diagonal of a map."""
    if table.kind in (TableKind.SITES, TableKind.INSULATION):
        raise ValueError("BEDPE is for domains, and this is a table of sites. Write it as BED.")
    interval = ["chrom", "start", "end"]
    bedpe = _as_bed(table)[[*interval, *interval, "name", "score", "strand", "strand"]]
    bedpe = bedpe.set_axis(_JUICEBOX_HEADER, axis=1)

    rows = table.rows
    if set(_NESTING_COLUMNS) <= set(rows.columns):
        colour_indices = rows["level"].astype(int).clip(upper=len(_LEVEL_COLOURS) - 1)
        colours = np.where(table.is_gap, _GAP_COLOUR, np.array(_LEVEL_COLOURS)[colour_indices])
        bedpe = bedpe.assign(color=colours, **rows[_NESTING_COLUMNS])
    return bedpe


def _as_graph(table: Table) -> pd.DataFrame:
    """Return the four columns of bedGraph, sorted, for the rows that have a value.

    Rejected candidates are left out, because a graph has no way to mark them.
    """
    values = _row_values(table)
    if values is None:
        raise ValueError(
            "The table has no column of values: difference, strength, statistic, value or score. "
            "Add one, or write it as BED."
        )
    is_kept = np.isfinite(values.to_numpy())
    # If we only scored a user's list, any column `is_boundary` came with that list. It is not our
    # verdict, so no row is dropped for it.
    is_scored_list = "pvalue" in table.own_columns and "is_boundary" not in table.own_columns
    if not is_scored_list:
        is_kept &= table.is_accepted
    # Without a value column, the values are ranges of our strengths, and are rounded as those are.
    if table.value_column is None or _MEASURED_COLUMN.fullmatch(str(table.value_column)):
        values = _round_to_significant_digits(values)

    graph = table.rows[["chrom", "start", "end"]].assign(value=values.to_numpy())[is_kept]
    graph = graph.sort_values(["chrom", "start"], kind="stable")
    previous_ends = graph.groupby("chrom")["end"].shift()
    if (graph["start"] < previous_ends).any():
        warn(
            TableWarning,
            "Some intervals overlap, which genome browsers refuse in a graph. Write BED instead.",
        )
    return graph
