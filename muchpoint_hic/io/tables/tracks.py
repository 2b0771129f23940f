"""What a file or table that is given as a track holds in one region."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._messages import warn
from ..._types import TableLike
from ...warning_kinds import ChromosomeWarning, TableWarning
from ..chromosome_names import match_names, respelled
from ..remote import Remote
from .bigwig import BIGWIG, bigwig_chroms, read_bigwig
from .cells import MISSING
from .genes import Gene, is_annotation, read_annotation, table_genes
from .lines import TextFile, text_file
from .table import Kind, Table, load_table
from .view import Region

_LEAST_BINS = 20  # with fewer rows, equal intervals side by side may well be features


def read_track(track: TableLike, label: str, region: Region) -> Table | list[Gene]:
    """The genes in the region, or the rows on its chromosome, spelled as in the map."""
    source = text_file(track) if isinstance(track, str | os.PathLike) else track
    if not isinstance(source, pd.DataFrame | TextFile):
        return load_table(source, label)  # which refuses it
    if isinstance(source, TextFile) and source.signature in BIGWIG:
        remote = Remote(source.address) if source.is_remote else None
        with remote.open() if remote else open(source.address, "rb") as file:
            chrom = _its_name(bigwig_chroms(file, source), label, region)
            file.seek(0)
            records = read_bigwig(file, source, chrom, region.start, region.end)
        return load_table(records.assign(chrom=region.chrom), label)
    if is_annotation(source):
        genes, chroms = read_annotation(source, region)
        _its_name(chroms, label, region)
        return genes
    table = load_table(source, label, is_track=True)
    chrom = _its_name(list(table.rows["chrom"].unique()), label, region)
    table = replace(table, rows=table.rows[table.rows["chrom"] == chrom].assign(chrom=region.chrom))
    if (found := table_genes(table, region)) is not None:
        return found
    table = _as_signal_if_binned(table)
    if table.kind is Kind.SIGNAL:
        _warn_of_unread_values(table)
    return table


def _warn_of_unread_values(table: Table) -> None:
    cells = table.rows[table.value][table.values.isna()].dropna().astype(str)
    if len(unread := cells[~cells.str.lower().isin(MISSING)]):
        warn(
            TableWarning,
            f"The track {table.what} has {len(unread)} values that are no plain numbers, such as "
            f"{unread.iloc[0]!r}, and they are left blank. Write them like -1234.5.",
        )


def _its_name(chroms: list[str], label: str, region: Region) -> str:
    """How a track with these chromosomes spells that of the region."""
    if region.chrom in chroms:
        return region.chrom
    if not (alike := list(respelled(chroms, [region.chrom]))):
        warn(
            ChromosomeWarning,
            f"The track {label} has nothing on {region.chrom}, so its panel is empty.",
        )
        return region.chrom
    return match_names([region.chrom], alike, "The map", f"the track {label}")[region.chrom]


def _as_signal_if_binned(table: Table) -> Table:
    """A score for every bin is a curve, although the file does not say so."""
    rows = table.rows
    if table.kind is not Kind.INTERVALS or len(rows) < _LEAST_BINS:
        return table
    starts, ends = rows["start"].to_numpy(), rows["end"].to_numpy()
    is_even = ends - starts == np.median(ends - starts)
    if min(is_even.mean(), (starts[1:] == ends[:-1]).mean()) < 0.5:
        return table
    scores = [
        name for name in rows.columns.drop(["chrom", "start", "end"]) if _is_score(rows[name])
    ]
    if not scores:
        return table
    chosen = table.value if table.value in scores and scores[0] != "name" else scores[0]
    if len(scores) > 1:
        warn(
            TableWarning,
            f"The track {table.what} has {len(scores)} scores for each bin, and column "
            f"{rows.columns.get_loc(chosen) + 1} is drawn. For another, name that column value.",
        )
    return replace(table, kind=Kind.SIGNAL, value=chosen)


def _is_score(cells: pd.Series) -> bool:
    """Numbers that are neither all alike nor the numbers of the rows."""
    if pd.to_numeric(cells.iloc[:: 1 + len(cells) // 100], errors="coerce").isna().all():
        return False
    steps = np.diff(pd.to_numeric(cells, errors="coerce").dropna().to_numpy(float))
    return not ((steps == 0).all() or (steps == 1).mean() > 0.9)
