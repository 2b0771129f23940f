"""Lay a table out in the format that its file's suffix asks for."""

import csv
import os
from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
import pandas as pd

from ..._messages import listing, warn
from ..._types import FileFormat
from .bigwig import write_bigwig
from .intervals import load_intervals
from .output import write_text
from .sites import holds_domains, holds_sites, is_accepted
from .windows import WindowChoice

SCORE_PER_STRENGTH = 250  # BED's top score of 1000 is then a 16-fold drop in contacts
SCORE_PER_STATISTIC = 100

_SHORT_SUFFIXES = {"bg": "bedgraph", "bdg": "bedgraph", "bw": "bigwig"}
_FOREIGN_SUFFIXES = "bb bigbed wig gff gff3 gtf json xls xlsx parquet h5 cool bz2 xz zip zst"
_JUICEBOX_HEADER = ("#chr1", "x1", "x2", "chr2", "y1", "y2", "name", "score", "strand1", "strand2")
_LEVEL_COLOURS = ("20,86,160", "10,125,59", "142,68,173", "34,34,34")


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
        warn(f"{path} will hold plain TSV, as .{suffix} is not written. Name it .tsv instead.")
    return "tsv"


def write_table(
    table: pd.DataFrame,
    path: str | None,
    file_format: str,
    choice: WindowChoice,
    lengths: Mapping[str, int] | None = None,
) -> None:
    """A path of None is stdout. A bigWig needs the chromosomes' `lengths`."""
    if file_format in ("tsv", "csv"):
        rows = table if choice.window_bp is None else choice.rows(table, "table")
        return write_text(rows, path, sep="," if file_format == "csv" else "\t")
    table = load_intervals(table, "table")
    is_graph = file_format in ("bedgraph", "bigwig")
    if is_graph or _is_track(table) or choice.window_bp is not None:
        table = choice.rows(table, "table")
    if file_format == "bigwig":
        assert path is not None and lengths is not None
        return write_bigwig(_as_graph(table), lengths, path)
    layout = {"bed": _as_bed, "bedpe": _as_bedpe, "bedgraph": _as_graph}[file_format]
    write_text(layout(table), path, header=file_format == "bedpe", quoting=csv.QUOTE_NONE)


def _is_track(table: pd.DataFrame) -> bool:
    return "statistic" in table and not {"strength", "difference", "position"} & set(table.columns)


def _values(table: pd.DataFrame) -> pd.Series | None:
    """The one number that stands for a row."""
    names = ("difference", "strength", "statistic", "value", "score")
    name = next((name for name in names if name in table), None)
    return None if name is None else pd.to_numeric(table[name], errors="coerce")


def _names(table: pd.DataFrame) -> Any:
    if "change" in table:
        return table["change"]
    if "name" in table:  # a tab or a line break would start another field
        names = table["name"].astype(object).fillna("").astype(str)
        return names.str.replace(r"[\t\r\n]+", " ", regex=True).replace("", ".")
    if "is_boundary" in table:
        return np.where(is_accepted(table, "table"), "boundary", "candidate")
    if "level" in table and holds_domains(table):
        return "domain_" + table["level"].astype(str)
    return "domain" if holds_domains(table) else "."


def _as_bed(table: pd.DataFrame) -> pd.DataFrame:
    """BED6, with the scores held to BED's range of 0 to 1000."""
    values = _values(table)
    if values is None or values.name in ("value", "score"):
        scores = np.zeros(len(table)) if values is None else values
    elif values.name == "statistic":
        scores = SCORE_PER_STATISTIC * values
    else:
        scores = SCORE_PER_STRENGTH * (values.abs() if values.name == "difference" else values)
    strands = table["strand"].astype(object) if "strand" in table else pd.Series(".", table.index)
    return table[["chrom", "start", "end"]].assign(
        name=_names(table),
        score=np.rint(np.clip(np.nan_to_num(np.asarray(scores, float)), 0, 1000)).astype(int),
        strand=strands.where(strands.isin(("+", "-")), "."),
    )


def _as_bedpe(table: pd.DataFrame) -> pd.DataFrame:
    """Each domain against itself: a square on the diagonal of a map."""
    if holds_sites(table):
        raise ValueError("BEDPE is for domains, and this is a table of sites. Write it as BED.")
    sides = ["chrom", "start", "end"] * 2
    bedpe = _as_bed(table)[[*sides, "name", "score", "strand", "strand"]]
    bedpe = bedpe.set_axis(_JUICEBOX_HEADER, axis=1)
    if {"domain_id", "parent_id", "level"} <= set(table.columns):
        colours = np.array(_LEVEL_COLOURS)[table["level"].clip(upper=len(_LEVEL_COLOURS) - 1)]
        bedpe = bedpe.assign(color=colours, **table[["domain_id", "parent_id", "level"]])
    return bedpe


def _as_graph(table: pd.DataFrame) -> pd.DataFrame:
    """Rows with a value, sorted. A rejected candidate is left out, as nothing could mark it."""
    values = _values(table)
    if values is None:
        raise ValueError(
            "The table has no column of values: difference, strength, statistic, value or score. "
            "Add one, or write it as BED."
        )
    kept = np.isfinite(values.to_numpy(float)) & is_accepted(table, "table")
    graph = table[["chrom", "start", "end"]].assign(value=values)[kept]
    graph = graph.sort_values(["chrom", "start"], kind="stable")
    if (graph["start"] < graph.groupby("chrom")["end"].shift()).any():
        warn("Some intervals overlap, which genome browsers refuse in a graph. Write BED instead.")
    return graph
