"""Work out what each column of a table holds, be it a file or a DataFrame.

Headings that we know decide (`standard_renames`). Without those, the cells have to show it, and
`guess_columns` looks for a chromosome's name, followed by a start and an end. A guess that could be
wrong gives a warning, and a table that would be misread is refused.
"""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import combinations
from typing import Any

import numpy as np

from ..._messages import warn
from ...warning_kinds import TableWarning
from ..chromosome_names import bare_name
from .cell_values import looks_like_coordinate, parse_coordinate
from .input_files import has_suffix

INTERVAL_COLUMNS = ("chrom", "start", "end")
PAIR_COLUMNS = (*INTERVAL_COLUMNS, "chrom2", "start2", "end2")
PAIR_COORDINATES = ("start", "end", "start2", "end2")
_POINT_PAIR_COLUMNS = ("chrom", "position", "chrom2", "position2")

# The next three formats are known by the form of a row, as we need more than their coordinates.
# TopDom writes rows such as `chr1  11  100000  40  400000  domain  300000`.
TOPDOM_TAGS = ("domain", "gap", "boundary")
_TOPDOM_COLUMNS = ("chrom", "from.id", "start", "to.id", "end", "tag", "size")
_TOPDOM_ROW = re.compile(rf"[^\t]+(\t\d[^\t]*){{4}}\t({'|'.join(TOPDOM_TAGS)})\t[^\t]+$")
# GTF and GFF3 have rows such as `chr1  HAVANA  exon  1001  2000  .  +  .  ID=exon1`. The columns
# are named as in bioframe.
GFF_COLUMNS = (
    "chrom",
    "source",
    "feature",
    "start",
    "end",
    "score",
    "strand",
    "frame",
    "attributes",
)
GFF_ROW = re.compile(r"([^\t]*\t){2}(?!\d+\t)[^\t]*\t\d+\t\d+\t[^\t]*\t[-+.?]\t[012.](\t|$)")
# UCSC's gene tables (genePred) have rows such as `NM_1  chr1  +  100  900  150  850  2  100,700,
# 300,900,`. Some have `bin` or the gene's name in front, or go on with a score and the gene's name.
_GENEPRED_COLUMNS = "name chrom strand start end cdsStart cdsEnd exonCount exonStarts exonEnds"
_GENEPRED_ROW = re.compile(
    r"(?P<leading>[^\t]*\t)?([^\t]+\t){2}[-+]\t(\d+\t){5}[\d,]+\t[\d,]+(?P<score>\t\d+\t)?"
)

# Each of our columns is known by these headings, in lower case and with only letters and digits.
# So TopDom's `from.coord` and UCSC's `chromStart` both become `start`.
_HEADING_ALIASES = {
    "chrom": ("chrom", "chr", "chromosome", "seqnames", "seqname", "contig"),
    "start": ("start", "chromstart", "begin", "startbp", "fromcoord", "txstart"),
    "end": ("end", "chromend", "stop", "endbp", "tocoord", "txend"),
    "name": ("name",),
    "position": ("position", "pos"),
}
_COLUMN_OF_ALIAS = {
    alias: column for column, aliases in _HEADING_ALIASES.items() for alias in aliases
}
# The columns of `PAIR_COLUMNS` are known by any one of these sets of headings.
_PAIR_HEADINGS = (
    ("chrom1", "start1", "end1", "chrom2", "start2", "end2"),
    ("chr1", "start1", "end1", "chr2", "start2", "end2"),
    ("chr1", "x1", "x2", "chr2", "y1", "y2"),
    ("chromosome1", "x1", "x2", "chromosome2", "y1", "y2"),
)
# A first column under one of these headings may well number the rows.
_ROW_NUMBER_HEADINGS = ("#", "", "id", "index", "n", "no", "row", "tad", "domain")
# Most chromosomes are named in one of these ways: chr2, 2, 2L, X, II or MT.
_USUAL_CHROM = re.compile(r"(?i:chr).+|[1-9]\d?[LR]?|[IVX]+|[YZW]|MT?")

# A guess rests on this many rows at the top of a table, and on this many of their first cells.
N_SAMPLED_ROWS = 200
N_SAMPLED_COLUMNS = 20
# At most this many columns may stand before the first coordinate.
_MAX_LEADING_COLUMNS = 3
# This many rows are in order by chance in only one of 40,000 tables.
_MIN_ROWS_TO_TRUST_ORDER = 8
# The usual bin sizes are all multiples of this many base pairs.
_BINSIZE_UNIT = 50
# Columns are taken for bin numbers only if at least this many distinct coordinates bear that out.
_MIN_AGREEING_COORDINATES = 3

# This is the first rows of a table, each as the text of its cells.
Rows = list[list[str]]


def standard_renames(headings: Iterable[Any]) -> dict[Any, str]:
    """Map the headings that stand for coordinates, or for the name, to our names for them."""
    simplified = {heading: re.sub(r"[^a-z0-9]", "", str(heading).lower()) for heading in headings}
    renames = {
        heading: _COLUMN_OF_ALIAS[alias]
        for heading, alias in simplified.items()
        if alias in _COLUMN_OF_ALIAS
    }
    return renames | pair_renames(simplified.keys())


def pair_renames(headings: Iterable[Any]) -> dict[Any, str]:
    """Map the headings of two intervals to `PAIR_COLUMNS`, provided that all six are there."""
    by_alias = {str(heading).lower().lstrip("#"): heading for heading in headings}
    for aliases in _PAIR_HEADINGS:
        if set(aliases) <= set(by_alias):
            return dict(zip(map(by_alias.get, aliases), PAIR_COLUMNS, strict=True))
    return {}


def coordinate_columns(columns: Iterable[Any]) -> list[str]:
    """Return the columns in which every row must have a number of base pairs."""
    if set(PAIR_COLUMNS) <= set(columns):
        return list(PAIR_COORDINATES)
    if {"start", "end"} <= set(columns):
        return ["start", "end"]
    return ["position", "position2"] if {"chrom2", "position2"} <= set(columns) else ["position"]


def has_coordinates(columns: Iterable[Any], *, wants_pairs: bool) -> bool:
    """Say whether columns with our names suffice to place each row, or both of its anchors."""
    needed = PAIR_COLUMNS if wants_pairs else ("chrom", *coordinate_columns(columns))
    return set(needed) <= set(columns)


def guess_columns(
    rows: Rows, headings: list[str], table_name: str, *, wants_pairs: bool
) -> list[str] | None:
    """Name the columns up to the last coordinate by what they hold, or return None if that fails.

    A column that is not needed gets an empty name. `headings` are words that we do not know, if the
    table has any. With `wants_pairs`, each row is expected to hold the two anchors of a loop.
    """
    if columns := _columns_of_known_format("\t".join(rows[0])):
        return columns
    rows = [(row + [""] * N_SAMPLED_COLUMNS)[:N_SAMPLED_COLUMNS] for row in rows]
    is_number = np.array([list(map(looks_like_coordinate, row)) for row in rows])
    # The other rows count too, so that a faulty cell in the first does not shift the columns.
    is_numeric = is_number[0] | (is_number.mean(axis=0) > 0.5)
    numeric = [k for k in range(1, N_SAMPLED_COLUMNS) if is_numeric[k]]
    if not numeric or numeric[0] > _MAX_LEADING_COLUMNS or not is_number[0, numeric[:2]].all():
        return None
    chrom = _find_chrom_column(rows, stop=numeric[0])
    if chrom is None:
        return None

    bin_columns, bp_columns = _find_numbered_bins(rows, numeric)
    if bin_columns:
        warn(
            TableWarning,
            f"{table_name}: column {numeric[0] + 1} is taken for bin numbers, and later ones for "
            "the base pairs. To be sure, name the right columns chrom, start and end.",
        )
        if len(bp_columns) > 1 and not wants_pairs:
            # A domain may come as its first and last bin, so it runs to the greatest coordinate.
            end = max(bp_columns[1:], key=lambda k: np.nanmedian(_numbers_in(rows, k)))
            return _as_columns({"chrom": chrom, "start": bp_columns[0], "end": end})
        numeric = [k for k in numeric if k not in bin_columns]
    elif numeric[0] == 1 and _has_chroms_second(rows):
        warn_of_row_names(table_name)
        chrom = numeric.pop(0)

    if wants_pairs and (anchors := _find_anchors(rows, chrom, numeric)):
        return _as_columns(anchors)
    start = numeric[0]
    if bin_columns and not are_intervals(rows, start, start + 1):
        return _as_columns({"chrom": chrom, "position": start})
    if start + 1 not in numeric:
        return None
    _check_is_not_in_bins(rows, headings, chrom, start, table_name)
    columns = _as_columns({"chrom": chrom, "start": start, "end": start + 1})

    if start + 3 in numeric and start + 4 in numeric:
        if wants_pairs or has_suffix(table_name, ".bedpe"):
            return [*columns, *PAIR_COLUMNS[3:]]
        if _repeats_chroms(rows, chrom, start + 2):
            # A second interval that makes no pair stays unnamed, as it is no name and score.
            return [*columns, *(PAIR_COLUMNS[3:] if _are_pairs(rows, start, table_name) else [""])]
    return columns


def are_intervals(rows: Rows, start: int, end: int) -> bool:
    """Say whether the two columns with these indices could be start and end in every row."""
    ends = _numbers_in(rows, end)
    return bool(((_numbers_in(rows, start) <= ends) & (ends > 0)).all())


def warn_of_row_names(table_name: str) -> None:
    warn(
        TableWarning,
        f"{table_name}: the first column is taken for row names. If it holds the chromosomes, give "
        "the table a header with a name for every column.",
    )


def _columns_of_known_format(line: str) -> list[str] | None:
    """Return all columns if the line is a row of TopDom, of GFF or of UCSC's gene tables."""
    for pattern, columns in ((_TOPDOM_ROW, _TOPDOM_COLUMNS), (GFF_ROW, GFF_COLUMNS)):
        if pattern.match(line):
            return list(columns)
    if not (match := _GENEPRED_ROW.match(line)):
        return None
    leading = ["bin" if line[0].isdigit() else "geneName"] if match["leading"] else []
    return leading + _GENEPRED_COLUMNS.split() + (["score", "name2"] if match["score"] else [])


def _numbers_in(rows: Rows, column: int) -> np.ndarray:
    """Return a column's whole numbers as floats, with NaN for any other cell."""
    return np.array([parse_coordinate("".join(row[column : column + 1])) for row in rows], float)


def _hold_chroms(rows: Rows, column: int, least_share: float = 0.5) -> bool:
    """Say whether at least this share of a column's cells are usual names of chromosomes."""
    n_usual = sum(bool(_USUAL_CHROM.fullmatch(row[column])) for row in rows)
    # One small number alone may be anything.
    is_telling = len(rows) > 1 or not rows[0][column].isdecimal()
    return is_telling and n_usual >= least_share * len(rows)


def _find_chrom_column(rows: Rows, stop: int) -> int | None:
    """Find the chromosomes among the columns before `stop`, which has the first numbers."""
    if stop == 1:
        return 0
    # After a number, any name will do: `585  scaffold_1  100  400`.
    if stop == 2 and rows[0][0].isdecimal() and not _hold_chroms(rows, 0, least_share=1):
        return 1
    return next((k for k in reversed(range(stop)) if _hold_chroms(rows, k)), None)


def _has_chroms_second(rows: Rows) -> bool:
    """Say whether ``7  2  100000  400000`` stands for row 7, on chromosome 2.

    If the second column held the starts, they would all be too small to mean anything.
    """
    labels = [row[0] for row in rows]
    signs_of_labels = all(map(str.isdecimal, labels)), len(set(labels)) == len(rows)
    # A first column that could hold chromosomes needs both signs, as row numbers have.
    are_labels = all(signs_of_labels) if _hold_chroms(rows, 0) else any(signs_of_labels)
    return are_labels and _hold_chroms(rows, 1, least_share=1) and are_intervals(rows, 2, 3)


def _find_numbered_bins(rows: Rows, numeric: list[int]) -> tuple[set[int], list[int]]:
    """Return the columns that number bins, and those that give the same bins in base pairs.

    In ``chr1  11  100000  40  400000``, the columns 2 and 4 number bins of 10 kb. Both results are
    empty unless the first of the `numeric` columns is such a one, as only then would it be misread.
    """
    numbers = {k: _numbers_in(rows, k) for k in numeric}
    bin_columns, bp_columns, agreeing = set(), set(), set()
    for bins, bp in combinations(numeric, 2):
        if coordinates := _coordinates_in_step(numbers[bins], numbers[bp]):
            bin_columns.add(bins)
            bp_columns.add(bp)
            agreeing.update(coordinates)
    if numeric[0] not in bin_columns or len(agreeing) < _MIN_AGREEING_COORDINATES:
        return set(), []
    return bin_columns, sorted(bp_columns)


def _coordinates_in_step(bin_numbers: np.ndarray, coordinates: np.ndarray) -> list[float]:
    """Return the coordinates that have moved on from the row above by one bin size for each bin.

    The result is empty unless most rows do so, with one bin size. Bins may count from 0 or from 1.
    """
    bp_steps = np.diff(coordinates, prepend=0)
    for first_number in (0, 1):
        bin_steps = np.diff(bin_numbers, prepend=first_number)
        ratios = bp_steps / np.where(bin_steps, bin_steps, np.nan)
        binsize = Counter(ratios.tolist()).most_common(1)[0][0]
        # A start of 1 would fit any coordinate, as the first bin of that size.
        is_in_step = (ratios == binsize) & (bin_numbers > 1)
        n_steps = np.count_nonzero((bin_steps != 0) | (bp_steps != 0))
        if binsize > 0 and binsize % _BINSIZE_UNIT == 0 and is_in_step.sum() >= n_steps / 2:
            return coordinates[is_in_step].tolist()
    return []


def _repeats_chroms(rows: Rows, chrom: int, column: int) -> bool:
    """Say whether a column names the row's chromosome again, as a second anchor does."""
    matches = [row[column] for row in rows if bare_name(row[column]) == bare_name(row[chrom])]
    # A count may equal a chromosome's number by chance, so numbers must match in most rows.
    return len(matches) > len(rows) / 2 or not all(map(str.isdecimal, matches))


def _find_anchors(rows: Rows, chrom: int, numeric: list[int]) -> dict[str, int] | None:
    """Find a loop's two anchors, which may be single points or have other columns between them."""
    for chrom2 in range(numeric[0] + 1, numeric[-1]):
        first = [k for k in numeric if k < chrom2][:2]
        second = [k for k in numeric if k > chrom2][: len(first)]
        if len(first) == len(second) and _repeats_chroms(rows, chrom, chrom2):
            names = PAIR_COLUMNS if len(first) == 2 else _POINT_PAIR_COLUMNS
            return dict(zip(names, [chrom, *first, chrom2, *second], strict=True))
    return None


def _are_pairs(rows: Rows, start_column: int, table_name: str) -> bool:
    """Guess whether rows with two intervals are BEDPE, or BED with extra columns.

    - ``chr1 100 400 chr1 100 400``: if the two are always equal, they are domains in BEDPE.
    - ``chr1 100 400 chr1 350 900``: otherwise, if some overlap, they come from ``bedtools
      intersect -wa -wb``, and only the first interval counts.
    - ``chr1 100 110 chr1 390 400``: if they never overlap, they may be a domain's anchors or come
      from ``bedtools closest``. The file's suffix decides, with a warning.
    """
    start, end, start2, end2 = (_numbers_in(rows, start_column + k) for k in (0, 1, 3, 4))
    if ((start == start2) & (end == end2) | np.isnan(end2)).all():
        return True
    if ((start < end2) & (start2 < end)).any():
        return False
    is_bed = has_suffix(table_name, ".bed")
    reading = (
        "only the first is used. If they are the anchors of a domain, name the file .bedpe."
        if is_bed
        else "they are taken as BEDPE pairs: the anchors of a domain. If not, keep only the first "
        "three columns, or name the file .bed."
    )
    warn(TableWarning, f"{table_name} has two intervals on each line, and {reading}")
    return not is_bed


def _as_columns(index_by_name: dict[str, int]) -> list[str]:
    name_by_index = {index: name for name, index in index_by_name.items()}
    return [name_by_index.get(k, "") for k in range(max(name_by_index) + 1)]


def _check_is_not_in_bins(
    rows: Rows, headings: list[str], chrom: int, start: int, table_name: str
) -> None:
    """Refuse a table whose chromosomes, or whose starts, are really the numbers of rows or bins.

    TADbit writes ``1  1  12``, then ``2  13  30``. deDoc lists every bin of a domain on its line.
    """
    chroms, starts, ends = (_numbers_in(rows, k) for k in (chrom, start, start + 1))
    # Numbered chromosomes may count up as well, but their intervals do not follow one another.
    are_adjacent = len(rows) > 1 and (abs(starts[1:] - ends[:-1]) <= 1).all()
    is_order_telling = len(rows) >= _MIN_ROWS_TO_TRUST_ORDER or are_adjacent
    follow_one_another = is_order_telling and (np.diff(starts) > 0).all()
    is_headed_as_numbers = bool(headings) and headings[chrom].lower() in _ROW_NUMBER_HEADINGS
    steps = np.diff(chroms)
    counts_up = (steps == 1).all() or ((steps > 0).all() and not _hold_chroms(rows, chrom))
    if np.isfinite(chroms).all() and counts_up and (follow_one_another or is_headed_as_numbers):
        raise ValueError(
            f"{table_name} has no column of chromosomes: its first column numbers rows or bins, as "
            "in the tables of TADbit and deDoc, which count in bins. Give the columns chrom, start "
            "and end, in base pairs."
        )
    if not headings:
        return
    remedy = "Name the columns that hold base pairs chrom, start and end."
    if re.search(r"(?<![a-z])(id|idx|index)(?![a-z])", headings[start], re.IGNORECASE):
        raise ValueError(
            f"{table_name}: by its heading, {headings[start]!r} numbers bins. {remedy}"
        )
    has_coordinates_later = re.search(
        "start|end|coord|pos", " ".join(headings[start + 2 :]).lower()
    )
    if has_coordinates_later or "bin" in headings[start].lower():
        taken = " and ".join(map(repr, headings[start : start + 2]))
        warn(TableWarning, f"{table_name}: {taken} are taken as start and end. {remedy}")
