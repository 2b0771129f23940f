"""Lay a table out in the format that its file's suffix asks for."""

import csv
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from ..._messages import listing, warn
from ..._types import FileFormat
from ...warning_kinds import TableWarning
from ..chromosome_names import spelled_like
from .bigwig import write_bigwig
from .cells import guarded, rounded
from .output import write_text
from .table import WINDOW_MARK, Kind, Table, WindowChoice, holds_several, load_table, own_columns

SCORE_PER_STRENGTH = 250  # BED's top score of 1000 is then a 16-fold drop in contacts
SCORE_PER_STATISTIC = 100

_GRAPHS = ("bedgraph", "bigwig")
_SHORT_SUFFIXES = {"bg": "bedgraph", "bdg": "bedgraph", "bw": "bigwig"}
_FOREIGN_SUFFIXES = (
    "bb bigbed wig gff gff3 gtf json xls xlsx parquet h5 cool mcool hic bz2 xz zip zst"
)
_JUICEBOX_HEADER = ("#chr1", "x1", "x2", "chr2", "y1", "y2", "name", "score", "strand1", "strand2")
_LEVEL_COLOURS = ("20,86,160", "10,125,59", "142,68,173", "34,34,34")
_GAP_COLOUR = "190,190,190"
_MEASURE = re.compile(
    r"(peak_|tested_)?(statistic|strength|difference|shift)(_.+)?|threshold|[pq]value|(\w+_)?share"
    r"|support|near_reads|roughness|precision|recall|jaccard|(chance_)?f1|chance"
)


def format_of(path: str | None, chosen: str | None) -> str:
    """The format that is asked for by name, else by the suffix, else TSV."""
    name = (path or "").lower()
    suffix = os.path.splitext(name.removesuffix(".gz"))[1][1:]
    asked = (chosen or suffix).lower()
    asked = _SHORT_SUFFIXES.get(asked, asked)
    if asked == "bigwig" and name.endswith(".gz"):
        raise ValueError(f"Cannot write {path}: a bigWig is compressed already. Drop the .gz.")
    if asked in get_args(FileFormat):
        return asked
    if chosen:
        raise ValueError(
            f"format must be one of {listing(get_args(FileFormat), 9)}, not {chosen!r}."
        )
    if suffix in _FOREIGN_SUFFIXES.split():
        warn(
            TableWarning,
            f"{path} will hold plain TSV, as .{suffix} is not written. Name it .tsv instead.",
        )
    return "tsv"


def write_table(
    rows: pd.DataFrame,
    path: str | None,
    file_format: str,
    choice: WindowChoice,
    lengths: Mapping[str, int] | None = None,
    column: str | None = None,
) -> None:
    """A path of None is stdout. A bigWig needs the chromosomes' `lengths`."""
    check_column_suits(column, file_format)
    rows = _with_row_labels(rows)
    if file_format in ("tsv", "csv"):
        rows = _with_few_digits(rows if choice.window_bp is None else choice.rows(rows, "table"))
        if file_format == "tsv":
            return write_text(rows, path)
        return write_text(_as_csv(rows), path, sep=",")
    table = load_table(rows, "table")
    if column is not None:
        table = replace(table, value=_checked_column(table, column))
    if file_format in _GRAPHS or table.kind is Kind.TRACK or choice.window_bp is not None:
        table = table.picked(choice)
    if file_format == "bigwig":
        assert path is not None and lengths is not None
        chroms = spelled_like(table.rows["chrom"], lengths, "The table", "the map")
        table = replace(table, rows=table.rows.assign(chrom=chroms))
        return write_bigwig(_as_graph(table), lengths, path)
    layout = {"bed": _as_bed, "bedpe": _as_bedpe, "bedgraph": _as_graph}[file_format]
    write_text(layout(table), path, header=file_format == "bedpe", quoting=csv.QUOTE_NONE)


def check_column_suits(column: str | None, file_format: str) -> None:
    if column is not None and file_format not in _GRAPHS:
        raise ValueError(
            f"column (--column) chooses what a bedGraph or bigWig holds, not a {file_format}. "
            "Name the file .bedgraph or .bw, or drop it."
        )


def _checked_column(table: Table, column: str) -> str:
    def holds_numbers(cells: pd.Series) -> bool:
        return cells.dtype.kind in "biuf" or pd.to_numeric(cells, errors="coerce").notna().any()

    if column not in table.rows or not holds_numbers(table.rows[column]):
        others = table.rows.select_dtypes(["number", "bool"]).columns.difference(
            ["start", "end"], False
        )
        raise ValueError(
            f"The table has no numbers in a column {column!r}. Use {listing(others, 30)}."
        )
    return column


def _with_row_labels(rows: pd.DataFrame) -> pd.DataFrame:
    """An index that is more than the rows' numbers becomes the first column."""
    index = rows.index
    are_numbers = index.names in ([None], ["line"]) and (index.dtype.kind in "iu" or index.empty)
    if are_numbers or set(index.names) <= set(rows.columns):
        return rows
    return rows.reset_index(names=[name or "row" for name in index.names], allow_duplicates=True)


def _with_few_digits(rows: pd.DataFrame) -> pd.DataFrame:
    """In what we measured. The caller's own numbers stay as they are."""
    result_columns, rows = own_columns(rows), rows.copy(deep=False)
    for k, name in enumerate(rows.columns):
        cells = rows.iloc[:, k].infer_objects()
        if name in result_columns and _MEASURE.fullmatch(str(name)) and cells.dtype.kind == "f":
            rows.isetitem(k, rounded(cells))
    return rows


def _as_csv(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.rename(columns=guarded)
    for k, dtype in enumerate(rows.dtypes):
        if dtype.kind not in "biuf":
            rows.isetitem(k, rows.iloc[:, k].astype(object).map(guarded))
    return rows


def _names(table: Table) -> pd.Series:
    rows = table.rows
    if "is_differential" in table.own:
        verdicts = [rows[name] for name in ("change", "trend") if name in table.own]
        is_differential = table.is_true("is_differential")
        names = verdicts[0] if verdicts else np.where(is_differential, "varying", "unchanged")
    elif "name" in rows:
        names = rows["name"].astype(object).fillna("")
    elif "is_boundary" in table.own:
        names = np.where(table.is_accepted, "boundary", "candidate")
    elif table.kind is Kind.DOMAINS:
        names = "domain_" + rows["level"].astype(str) if "level" in rows else "domain"
        names = np.where(table.is_gap, "gap", names)
    else:
        names = "."
    # A tab or a line break would start another field.
    names = pd.Series(np.broadcast_to(names, len(rows)), rows.index, object).astype(str)
    names = names.str.replace(r"[\t\r\n]+", " ", regex=True).replace("", ".")
    if holds_several(rows):
        warn(
            TableWarning,
            f"The table holds several windows, so each name ends in {WINDOW_MARK} and its window.",
        )
        names += WINDOW_MARK + rows["window_bp"].astype(str).to_numpy(object)
    return names


def _values(table: Table) -> pd.Series | None:
    """The one number that stands for each row."""
    conditions = [name for name in table.own if str(name).startswith("strength_")]
    if table.value is None and conditions:
        strengths = table.rows[conditions].astype(float)
        return strengths.max(axis=1) - strengths.min(axis=1)
    return table.values if table.value else None


def _as_bed(table: Table) -> pd.DataFrame:
    """BED6, with the scores held to BED's range of 0 to 1000."""
    values, name = _values(table), str(table.value).lower()
    if values is None:
        scores = np.zeros(len(table.rows))
    elif name == "statistic":
        scores = SCORE_PER_STATISTIC * values
    elif name in ("value", "score") or table.kind is Kind.SIGNAL:
        scores = values
    else:
        scores = SCORE_PER_STRENGTH * (values.abs() if name.endswith("difference") else values)
    return table.rows[["chrom", "start", "end"]].assign(
        name=_names(table).to_numpy(),
        score=np.rint(np.clip(np.nan_to_num(np.asarray(scores, float)), 0, 1000)).astype(int),
        strand=table.strands,
    )


def _as_bedpe(table: Table) -> pd.DataFrame:
    """Each domain against itself: a square on the diagonal of a map."""
    if table.kind in (Kind.SITES, Kind.INSULATION):
        raise ValueError("BEDPE is for domains, and this is a table of sites. Write it as BED.")
    rows, sides = table.rows, ["chrom", "start", "end"] * 2
    bedpe = _as_bed(table)[[*sides, "name", "score", "strand", "strand"]]
    bedpe = bedpe.set_axis(_JUICEBOX_HEADER, axis=1)
    if {"domain_id", "parent_id", "level"} <= set(rows.columns):
        levels = rows["level"].astype(int).clip(upper=len(_LEVEL_COLOURS) - 1)
        colours = np.where(table.is_gap, _GAP_COLOUR, np.array(_LEVEL_COLOURS)[levels])
        bedpe = bedpe.assign(color=colours, **rows[["domain_id", "parent_id", "level"]])
    return bedpe


def _as_graph(table: Table) -> pd.DataFrame:
    """Rows with a value, sorted. A rejected candidate is left out, as nothing could mark it."""
    values = _values(table)
    if values is None:
        raise ValueError(
            "The table has no column of values: difference, strength, statistic, value or score. "
            "Add one, or write it as BED."
        )
    kept = np.isfinite(values.to_numpy())
    if "is_boundary" in table.own or "pvalue" not in table.own:  # An input's verdict is ignored.
        kept &= table.is_accepted
    is_measured = table.value is None or _MEASURE.fullmatch(str(table.value))
    graph = table.rows[["chrom", "start", "end"]]
    graph = graph.assign(value=(rounded(values) if is_measured else values).to_numpy())[kept]
    graph = graph.sort_values(["chrom", "start"], kind="stable")
    if (graph["start"] < graph.groupby("chrom")["end"].shift()).any():
        warn(
            TableWarning,
            "Some intervals overlap, which genome browsers refuse in a graph. Write BED instead.",
        )
    return graph
