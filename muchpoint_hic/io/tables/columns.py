"""Work out what each column of a table holds, be it a file or a DataFrame.

Headings that we know decide (`standard_renames`). Without those, the cells have to show it, and
`guess_columns` looks for a chromosome's name, followed by a start and an end. A guess in doubt
gives a warning.
"""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import combinations, pairwise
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
POINT_PAIR_COLUMNS = ("chrom", "position", "chrom2", "position2")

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

# These are the first rows of a table, each as the text of its cells.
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
    return ["start", "end"] if {"start", "end"} <= set(columns) else ["position"]


def has_coordinates(columns: Iterable[Any], *, wants_pairs: bool) -> bool:
    """Say whether the columns include a chromosome and coordinates, or those of two anchors."""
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
    if bin_columns or _numbers_the_rows(rows, chrom, numeric[0]):
        warn(
            TableWarning,
            f"{table_name}: column {numeric[0] + 1} seems to hold row or bin numbers, so the start "
            "is taken from a later one. If that is wrong, add a header with chrom, start and end.",
        )
        if len(bp_columns) > 1 and not wants_pairs:
            # A domain may come as its first and last bin, so it runs to the greatest coordinate.
            end = max(bp_columns[1:], key=lambda k: np.nanmedian(_numbers_in(rows, k)))
            return _as_columns({"chrom": chrom, "start": bp_columns[0], "end": end})
        numeric = [k for k in numeric[1:] if k not in bin_columns]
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
    _refuse_row_numbers_as_chroms(rows, headings, chrom, start, table_name)
    if headings:
        _check_start_heading(headings[start:], table_name)
    columns = _as_columns({"chrom": chrom, "start": start, "end": start + 1})

    if start + 3 in numeric and start + 4 in numeric:
        are_squares = all(row[start : start + 2] == row[start + 3 : start + 5] for row in rows)
        if wants_pairs or has_suffix(table_name, ".bedpe"):
            return [*columns, *PAIR_COLUMNS[3:]]
        if _repeats_chroms(rows, chrom, start + 2, is_pair_likely=are_squares):
            are_pairs = are_squares or _are_anchors(rows, start, table_name)
            # The empty name keeps the other interval from being called name, score and strand.
            return [*columns, *(PAIR_COLUMNS[3:] if are_pairs else [""])]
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
    leading = []
    if match["leading"]:
        leading = ["bin" if match["leading"].strip().isdigit() else "geneName"]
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
    """Pick the chromosomes from the columns before `stop`, or return None if two are as likely."""

    def evidence(column: int) -> tuple[bool, ...]:
        """Return the marks of a column of chromosomes, the most telling first."""
        is_usual = _hold_chroms(rows, column)
        is_text = not rows[0][column].isdecimal()
        repeats = len({row[column] for row in rows}) < len(rows)
        return is_usual and is_text, is_usual or is_text, repeats, is_usual

    columns = [k for k in range(stop) if stop == 1 or rows[0][k] not in ("", ".", "+", "-")]
    best = [k for k in columns if evidence(k) == max(map(evidence, columns))]
    return best[0] if len(best) == 1 else None


def _is_too_small_for_starts(rows: Rows, column: int) -> bool:
    """Say whether the next two columns hold intervals that start far beyond a column's numbers."""
    least_start = _BINSIZE_UNIT * np.nanmax(_numbers_in(rows, column))
    is_tiny = np.median(_numbers_in(rows, column + 1)) > least_start
    return bool(is_tiny) and are_intervals(rows, column + 1, column + 2)


def _numbers_the_rows(rows: Rows, chrom: int, column: int) -> bool:
    """Say whether a column counts up along each chromosome, as in ``chr1  7  100000  400000``."""
    is_same_chrom = [above[chrom] == row[chrom] for above, row in pairwise(rows)]
    counts_up = (np.diff(_numbers_in(rows, column)) == 1) & np.array(is_same_chrom, bool)
    return counts_up.sum() >= len(rows) / 2 and _is_too_small_for_starts(rows, column)


def _has_chroms_second(rows: Rows) -> bool:
    """Say whether ``7  2  100000  400000`` stands for a row labelled 7, on chromosome 2."""
    are_numbers = all(row[0].isdecimal() for row in rows)
    are_distinct = len({row[0] for row in rows}) == len(rows)
    if _hold_chroms(rows, 0):
        # The first column could hold the chromosomes, so only row numbers count as labels.
        are_labels = are_numbers and are_distinct
    else:
        are_labels = are_numbers or _is_too_small_for_starts(rows, 1)
    return are_labels and _hold_chroms(rows, 1, least_share=1) and are_intervals(rows, 2, 3)


def _find_numbered_bins(rows: Rows, numeric: list[int]) -> tuple[set[int], list[int]]:
    """Return the columns that number bins, and those that give the same bins in base pairs.

    In ``chr1  11  100000  40  400000``, 11 and 40 number bins of 10 kb. Both results are empty
    unless the first `numeric` column numbers bins, as only that one would be taken for the start.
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
    """Return the coordinates that rise by one bin size for each step of the bin number.

    The result is empty unless one bin size fits half of the rows. Bins may count from 0 or from 1.
    """
    bp_steps = np.diff(coordinates, prepend=0)
    for first_number in (0, 1):
        bin_steps = np.diff(bin_numbers, prepend=first_number)
        ratios = bp_steps / np.where(bin_steps, bin_steps, np.nan)
        binsize = Counter(ratios.tolist()).most_common(1)[0][0]
        # Bin 1 is no evidence, as it fits any coordinate if that is taken for the bin size.
        is_in_step = (ratios == binsize) & (bin_numbers > 1)
        n_steps = np.count_nonzero((bin_steps != 0) | (bp_steps != 0))
        if binsize > 0 and binsize % _BINSIZE_UNIT == 0 and is_in_step.sum() >= n_steps / 2:
            return coordinates[is_in_step].tolist()
    return []


def _repeats_chroms(rows: Rows, chrom: int, column: int, *, is_pair_likely: bool) -> bool:
    """Say whether a column names the row's chromosome again, as a second anchor does."""
    matches = [row[column] for row in rows if bare_name(row[column]) == bare_name(row[chrom])]
    if not all(map(str.isdecimal, matches)):
        return True
    # A count may equal a chromosome's number by chance, and 1 is no sure sign of chr1.
    return len(matches) > len(rows) / 2 and (is_pair_likely or rows[0][chrom].isdecimal())


def _find_anchors(rows: Rows, chrom: int, numeric: list[int]) -> dict[str, int] | None:
    """Find a loop's two anchors, which may be single points or have other columns between them."""
    for chrom2 in range(numeric[0] + 1, numeric[-1]):
        first = [k for k in numeric if k < chrom2][:2]
        second = [k for k in numeric if k > chrom2][: len(first)]
        if len(first) == len(second) and _repeats_chroms(rows, chrom, chrom2, is_pair_likely=True):
            names = PAIR_COLUMNS if len(first) == 2 else POINT_PAIR_COLUMNS
            return dict(zip(names, [chrom, *first, chrom2, *second], strict=True))
    return None


def _are_anchors(rows: Rows, start_column: int, table_name: str) -> bool:
    """Guess whether two different intervals in a row are BEDPE, or BED with extra columns.

    If any overlap, they come from ``bedtools intersect -wa -wb``. If none do, they may be a
    domain's anchors or come from ``bedtools closest``. The suffix then decides, with a warning.
    """
    start, end, start2, end2 = (_numbers_in(rows, start_column + k) for k in (0, 1, 3, 4))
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


def _refuse_row_numbers_as_chroms(
    rows: Rows, headings: list[str], chrom: int, start: int, table_name: str
) -> None:
    """Refuse a table that has the numbers of rows or bins where BED has the chromosome.

    TADbit writes ``1  1  12``, then ``2  13  30``. deDoc lists every bin of a domain on its line.
    """
    chroms, starts, ends = (_numbers_in(rows, k) for k in (chrom, start, start + 1))
    # Numbered chromosomes may count up as well, but their starts do not keep rising.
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


def _check_start_heading(headings: list[str], table_name: str) -> None:
    """Raise or warn if `headings[0]`, above the supposed starts, seems to head something else."""
    remedy = "Name the columns that hold base pairs chrom, start and end."
    if re.search(r"(?<![a-z])(id|idx|index)(?![a-z])", headings[0], re.IGNORECASE):
        raise ValueError(f"{table_name}: by its heading, {headings[0]!r} numbers bins. {remedy}")
    has_coordinates_later = re.search("start|end|coord|pos", " ".join(headings[2:]).lower())
    if has_coordinates_later or "bin" in headings[0].lower():
        taken = " and ".join(map(repr, headings[:2]))
        warn(TableWarning, f"{table_name}: {taken} are taken as start and end. {remedy}")
