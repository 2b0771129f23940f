"""Read what a track of a figure holds in one region: genes, a signal, or a list of intervals.

The user does not say which of these a track is. `read_track` tries bigWig first, then the genes of
GTF and GFF3. Anything else is read as a table, which may still hold genes or a score for every bin.
"""

import os
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._messages import warn
from ..._types import TableLike
from ...warning_kinds import ChromosomeWarning, TableWarning
from ..chromosome_names import checked_renames, find_renames
from ..remote import RemoteFile
from .bigwig import BIGWIG_SIGNATURES, read_bigwig, read_chrom_names
from .cell_values import MISSING_WORDS, coerce_to_numbers
from .genes import Gene, genes_from_table, is_annotation, read_annotation
from .input_files import TextFile, as_text_file
from .table import Table, TableKind, load_table
from .view import Region

# With fewer rows than this, equal intervals side by side may well be a list and not bins.
_MIN_BINS_IN_SIGNAL = 20
# About this many cells, evenly spread, are enough to rule out a column of text.
_N_SAMPLED_CELLS = 100
# A column numbers the rows if it goes up by one in more than this share of its steps.
_MAX_SHARE_OF_UNIT_STEPS = 0.9


def read_track(track: TableLike, track_name: str, region: Region) -> Table | list[Gene]:
    """Return a track's genes in the region, or else its rows on the region's chromosome.

    The rows spell the chromosome as the map does. Of a bigWig, only those in the region are read.
    """
    source = as_text_file(track) if isinstance(track, str | os.PathLike) else track
    if not isinstance(source, pd.DataFrame | TextFile):
        # This raises the usual error for an argument that is no table.
        return load_table(source, track_name)
    if isinstance(source, TextFile) and source.signature in BIGWIG_SIGNATURES:
        return _read_bigwig_track(source, track_name, region)
    if is_annotation(source):
        genes, track_chroms = read_annotation(source, region)
        if genes is not None:
            # The genes are found already, but the user is still to be told of a mismatch in names.
            _match_chrom(region.chrom, track_chroms, track_name)
            return genes

    table = load_table(source, track_name, is_track=True)
    chrom = _match_chrom(region.chrom, list(table.rows["chrom"].unique()), track_name)
    rows = table.rows[table.rows["chrom"] == chrom].assign(chrom=region.chrom)
    table = replace(table, rows=rows)
    table_genes = genes_from_table(table, region)
    if table_genes is not None:
        return table_genes
    table = _as_signal_if_binned(table)
    if table.kind is TableKind.SIGNAL:
        _warn_of_unreadable_values(table)
    return table


def _read_bigwig_track(file: TextFile, track_name: str, region: Region) -> Table:
    with RemoteFile(file.address).open() if file.is_remote else open(file.address, "rb") as stream:
        chrom = _match_chrom(region.chrom, read_chrom_names(stream, file), track_name)
        stream.seek(0)
        records = read_bigwig(stream, file, chrom, region.start, region.end)
    return load_table(records.assign(chrom=region.chrom), track_name)


def _match_chrom(map_chrom: str, track_chroms: list[str], track_name: str) -> str:
    """Return the track's name for a chromosome of the map. Warn if it differs or is missing."""
    if map_chrom in track_chroms:
        return map_chrom
    other_spellings = list(find_renames(track_chroms, [map_chrom]))
    if not other_spellings:
        warn(
            ChromosomeWarning,
            f"The track {track_name} has nothing on {map_chrom}, so its panel is empty.",
        )
        return map_chrom
    renames = checked_renames([map_chrom], other_spellings, "The map", f"the track {track_name}")
    return renames[map_chrom]


def _as_signal_if_binned(table: Table) -> Table:
    """Mark a table as a signal if it has a score for every bin, although it does not say so.

    An example is a BED file with rows like ``chr1 0 100 . 0.35`` and ``chr1 100 200 . -0.12``.
    """
    rows = table.rows
    if table.kind is not TableKind.INTERVALS or not _look_like_bins(rows):
        return table
    extra_columns = rows.columns.drop(["chrom", "start", "end"])
    score_columns = [column for column in extra_columns if _holds_scores(rows[column])]
    if not score_columns:
        return table

    # Without a header, columns 4 and 5 get BED's names, `name` and `score`. If `name` holds scores,
    # the file is not BED, and there is no reason to prefer column 5 to column 4.
    if table.value_column in score_columns and score_columns[0] != "name":
        drawn_column = table.value_column
    else:
        drawn_column = score_columns[0]
    if len(score_columns) > 1:
        warn(
            TableWarning,
            f"The track {table.name} has {len(score_columns)} scores for each bin, and column "
            f"{rows.columns.get_loc(drawn_column) + 1} is drawn. For another, name that column "
            "value.",
        )
    return replace(table, kind=TableKind.SIGNAL, value_column=drawn_column)


def _look_like_bins(rows: pd.DataFrame) -> bool:
    """Say whether at least half of the rows have one width, and at least half touch the next."""
    if len(rows) < _MIN_BINS_IN_SIGNAL:
        return False
    starts = rows["start"].to_numpy()
    ends = rows["end"].to_numpy()
    widths = ends - starts
    has_median_width = widths == np.median(widths)
    touches_next = ends[:-1] == starts[1:]
    return bool(has_median_width.mean() >= 0.5 and touches_next.mean() >= 0.5)


def _holds_scores(cells: pd.Series) -> bool:
    """Say whether a column has numbers that are neither all equal nor the numbers of the rows."""

    def as_numbers(cells: pd.Series) -> pd.Series:
        # Whether a comma is decimal or groups the thousands, the cell is a number.
        is_text = cells.dtype.kind not in "biuf"
        return coerce_to_numbers(cells.astype(str).str.replace(",", ".") if is_text else cells)

    if as_numbers(cells.iloc[:: 1 + len(cells) // _N_SAMPLED_CELLS]).isna().all():
        return False
    steps = np.diff(as_numbers(cells).dropna().to_numpy(float))
    if (steps == 0).all():
        return False
    return bool((steps == 1).mean() <= _MAX_SHARE_OF_UNIT_STEPS)


def _warn_of_unreadable_values(signal: Table) -> None:
    """Warn of the cells that are neither numbers nor words for a missing value."""
    non_numbers = signal.rows[signal.value_column][signal.values.isna()].dropna().astype(str)
    unreadable = non_numbers[~non_numbers.str.lower().isin(MISSING_WORDS)]
    if len(unreadable):
        warn(
            TableWarning,
            f"The track {signal.name} has {len(unreadable)} values that are no plain numbers, such "
            f"as {unreadable.iloc[0]!r}, and they are left blank. Write them like -1234.5.",
        )
