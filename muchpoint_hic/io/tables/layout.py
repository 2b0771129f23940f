"""Which line of a text file is its header, and which columns hold the coordinates."""

import csv
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._messages import warn
from ...warning_kinds import TableWarning
from .cells import looks_like_coordinate, parse_coordinate
from .lines import Lines

PAIR_COLUMNS = ("chrom", "start", "end", "chrom2", "start2", "end2")
_ALIASES = {
    "chrom": ("chrom", "chr", "chromosome", "seqnames", "seqname", "contig"),
    "start": ("start", "chromstart", "begin", "startbp", "fromcoord", "txstart"),
    "end": ("end", "chromend", "stop", "endbp", "tocoord", "txend"),
    "name": ("name",),
    "position": ("position", "pos"),
}
_STANDARD = {alias: name for name, aliases in _ALIASES.items() for alias in aliases}
_BED_COLUMNS = ("chrom", "start", "end", "name", "score", "strand")
_BEDPE_COLUMNS = (*PAIR_COLUMNS, "name", "score", "strand1", "strand2")
_TOPDOM_COLUMNS = ("chrom", "from.id", "start", "to.id", "end", "tag", "size")
# UCSC's gene tables (genePred). Some have a bin or a gene's name in front, and more columns behind.
_GENEPRED_COLUMNS = "name chrom strand start end cdsStart cdsEnd exonCount exonStarts exonEnds"
_GENEPRED = re.compile(r"([^\t]*\t)?([^\t]+\t){2}[-+]\t(\d+\t){5}[\d,]+\t[\d,]+(\t\d+\t)?")
TOPDOM_TAGS = ("domain", "gap", "boundary")
DELIMITERS = ("\t", ";", ",", "|", " ")
_NOT_DATA = re.compile(r"""\s*["']?(#|```|(track|browser)(\s|$)|sep=.$)""")
_MOST_TITLE_LINES = 5
_SAMPLED_ROWS = 200
_SURELY_IN_ORDER = 8  # so many rows fall in order by chance once in 40,000 tables
_ROW_HEADINGS = ("#", "", "id", "index", "n", "no", "row", "tad", "domain")


class Layout(NamedTuple):
    delimiter: str
    columns: list[str]
    first_row: int


def is_comment(line: str) -> bool:
    return bool(_NOT_DATA.match(line))


def standard_names(headings: Iterable[Any]) -> dict[Any, str]:
    """How to rename the headings that stand for coordinates, or for the name."""
    plain = {heading: re.sub(r"[^a-z0-9]", "", str(heading).lower()) for heading in headings}
    return {old: _STANDARD[key] for old, key in plain.items() if key in _STANDARD} | pair_names(
        plain
    )


def coordinate_columns(columns: list[str]) -> list[str]:
    if set(PAIR_COLUMNS) <= set(columns):
        return ["start", "end", "start2", "end2"]
    return ["start", "end"] if "start" in columns and "end" in columns else ["position"]


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"[ \t]+", " ", line.strip())
    if '"' in line:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        fields = line.split(delimiter)
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def read_header(line: str, delimiter: str) -> list[str] | None:
    fields = split(re.sub(r'^\s*("?)#+ *', r"\1", line), delimiter)
    names = standard_names(fields)
    columns = [names.get(field, field) for field in fields]
    is_whole = "chrom" in columns and ({"start", "end"} <= set(columns) or "position" in columns)
    return columns if is_whole else None


def find_layout(lines: Lines, path: str) -> Layout:
    """Go by the header if there is one, else by the first line that reads as BED."""
    titles: Lines = []
    for index, (number, line) in enumerate(lines):
        for delimiter in DELIMITERS:
            if columns := read_header(line, delimiter):
                layout = _fit_header(columns, delimiter, lines, index + 1, path)
                if layout or not is_comment(line):
                    return layout or Layout(delimiter, columns, index + 1)
        if is_comment(line):
            continue
        if genes := _GENEPRED.match(line):
            before = ["bin" if genes[1].strip().isdigit() else "geneName"] if genes[1] else []
            after = ["score", "name2"] * bool(genes[4])
            return Layout("\t", [*before, *_GENEPRED_COLUMNS.split(), *after], index)
        for delimiter in DELIMITERS:
            if _is_bed_row(fields := split(line, delimiter)):
                _check_titles(titles, fields, delimiter, path)
                rows = _sample(lines[index:], delimiter)
                columns = _unnamed_columns(rows, path)
                if columns[0] == "chrom":
                    heading = split(lines[index - 1][1], delimiter)[:1] if index else []
                    _check_has_chromosomes(rows, heading, path)
                if index and columns[:3] == list(_BED_COLUMNS[:3]):
                    _check_unknown_header(*lines[index - 1], len(fields), delimiter, path)
                return Layout(delimiter, columns[: len(fields)], index)
        titles.append((number, line))
        if len(titles) > _MOST_TITLE_LINES:
            break
    if titles:
        raise not_an_interval(path, *titles[0])
    return Layout("\t", list(_BED_COLUMNS[:3]), len(lines))


def _is_bed_row(fields: list[str]) -> bool:
    return len(fields) >= 3 and all(map(looks_like_coordinate, fields[1:3]))


def _sample(lines: Lines, delimiter: str) -> list[list[str]]:
    return [split(line, delimiter) for _, line in lines[:_SAMPLED_ROWS] if not is_comment(line)]


def _unnamed_columns(rows: list[list[str]], path: str) -> list[str]:
    first = rows[0]
    if len(first) == len(_TOPDOM_COLUMNS) and first[5] in TOPDOM_TAGS and _is_bed_row(first[2:]):
        return list(_TOPDOM_COLUMNS)
    if path.lower().removesuffix(".gz").endswith(".bedpe") and len(first) > 5:
        return list(_BEDPE_COLUMNS)
    if _is_bed_row(first[3:]) and first[3] == first[0]:
        ends = [[parse_coordinate(r[k]) or 0 for k in (1, 2, 4, 5)] for r in rows if len(r) > 5]
        return list(_BEDPE_COLUMNS if are_pairs(np.array(ends), path) else _BED_COLUMNS[:3])
    # As starts, the numbers of chromosomes would be too small to mean anything.
    on_numbers = all(len(row) > 3 and re.fullmatch(r"[1-9]\d?|[XY]", row[1]) for row in rows)
    if len(rows) > 1 and on_numbers and _have_row_names(rows, list(_BED_COLUMNS[:3])):
        _say_row_names(path)
        return ["", *_BED_COLUMNS]
    return list(_BED_COLUMNS)


def _fit_header(
    columns: list[str], delimiter: str, lines: Lines, first_row: int, path: str
) -> Layout | None:
    """The layout under which the first row agrees with a header, if any."""
    line = next((line for _, line in lines[first_row:] if not is_comment(line)), None)
    if line is None:
        return Layout(delimiter, columns, first_row)
    for candidate in (delimiter, *DELIMITERS):
        fields = split(line, candidate)
        plain, shifted = (_fits(fields, names) for names in (columns, ["", *columns]))
        if plain and shifted and len(fields) == len(columns) + 1:
            # R gives its row names no heading.
            plain = not _have_row_names(_sample(lines[first_row:], candidate), columns)
            if not plain and not line.startswith('"'):
                _say_row_names(path)
        if plain or shifted:
            return Layout(candidate, columns if plain else ["", *columns], first_row)
    return None


def _fits(fields: list[str], columns: list[str]) -> bool:
    row = dict(zip(columns, fields, strict=False))
    return all(looks_like_coordinate(row.get(name, "")) for name in coordinate_columns(columns))


def _have_row_names(rows: list[list[str]], columns: list[str]) -> bool:
    """The first fields are distinct, and the rest reads as intervals."""
    places = [1 + columns.index(name) for name in coordinate_columns(columns)[:2]]
    spans = [[parse_coordinate(row[k]) if k < len(row) else None for k in places] for row in rows]
    in_order = all(span[0] is not None and (span[-1] or -1) >= span[0] for span in spans)
    return in_order and len({row[0] for row in rows}) == len(rows)


def _check_has_chromosomes(rows: list[list[str]], heading: list[str], path: str) -> None:
    """A table of one chromosome, as TADbit writes it, may number its rows in the first column."""
    if not all(_is_bed_row(row) and row[0].isdecimal() for row in rows):
        return
    numbers, starts, ends = np.array(
        [[parse_coordinate(c) or 0 for c in row[:3]] for row in rows]
    ).T
    # Numbered chromosomes may count up as well, but their intervals do not follow one another.
    follow = (np.diff(starts) > 0).all() and (
        len(rows) >= _SURELY_IN_ORDER
        or (len(rows) > 1 and (abs(starts[1:] - ends[:-1]) <= 1).all())
    )
    is_headed = bool(heading) and heading[0].lower() in _ROW_HEADINGS
    if (np.diff(numbers) == 1).all() and (follow or is_headed):
        raise ValueError(
            f"{path} has no column of chromosomes: its first column numbers the rows, as in "
            "TADbit's tables, which also count in bins. Add a column chrom, and give start and end "
            "in base pairs."
        )


def _say_row_names(path: str) -> None:
    warn(
        TableWarning,
        f"{path}: the first column is taken for R's row names. If it holds the chromosomes, give "
        "the file a header with a name for every column.",
    )


def _check_titles(titles: Lines, row: list[str], delimiter: str, path: str) -> None:
    """A faulty first row must not be skipped as if it were a title."""
    prefix = row[0].rstrip("0123456789XY")
    for number, line in titles:
        fields = split(line, delimiter)
        like_chrom = re.fullmatch(rf"{re.escape(prefix)}[0-9XY]+", fields[0]) or fields[0] == row[0]
        if len(fields) > 1 and (
            like_chrom or (delimiter != " " and any(map(looks_like_coordinate, fields[1:3])))
        ):
            raise not_an_interval(path, number, line)


def _check_unknown_header(number: int, line: str, n_fields: int, delimiter: str, path: str) -> None:
    """The line above the rows may name their columns in words that we do not know."""
    names = split(line.lstrip("# "), delimiter)
    if len(names) != n_fields or (delimiter == " " and is_comment(line)):
        return
    remedy = "Name the columns that hold base pairs chrom, start and end."
    if re.search(r"(?<![a-z])(id|idx|index)(?![a-z])", names[1], re.IGNORECASE):
        raise ValueError(
            f"{path}, line {number}: by the header, {names[1]!r} numbers bins. {remedy}"
        )
    if re.search("start|end|coord|pos", " ".join(names[3:]).lower()) or "bin" in names[1].lower():
        warn(
            TableWarning,
            f"{path}: the header's {names[1]!r} and {names[2]!r} are taken as start and end. "
            + remedy,
        )


def not_an_interval(path: str, number: int, line: str) -> ValueError:
    return ValueError(
        f"{path}, line {number}: cannot read {line[:80]!r} as an interval. Give chrom, start and "
        "end as the first three columns, or name them in a header."
    )


WAS_PAIRED = "was_paired"  # a key of `DataFrame.attrs`
_SPELLINGS = (
    ("chrom1", "start1", "end1", "chrom2", "start2", "end2"),
    ("chr1", "start1", "end1", "chr2", "start2", "end2"),
    ("chr1", "x1", "x2", "chr2", "y1", "y2"),
    ("chromosome1", "x1", "x2", "chromosome2", "y1", "y2"),
)


def pair_names(columns: Iterable[Any]) -> dict[Any, str]:
    """How to rename a header's columns to `PAIR_COLUMNS`, if it has them in some spelling."""
    plain = {str(column).lower().lstrip("#"): column for column in columns}
    for spelling in _SPELLINGS:
        if set(spelling) <= set(plain):
            return {plain[old]: new for old, new in zip(spelling, PAIR_COLUMNS, strict=True)}
    return {}


def as_squares(table: pd.DataFrame, what: str) -> pd.DataFrame:
    """One interval for each pair: its square on the diagonal, or from one anchor to the other."""
    apart = table["chrom"].astype(str) != table["chrom2"].astype(str)
    if apart.any():
        row = table[apart].iloc[0]
        raise ValueError(
            f"{what} pairs {row['chrom']} with {row['chrom2']}, so it is no list of domains. Keep "
            "only the pairs within one chromosome."
        )
    start, end, start2, end2 = table[["start", "end", "start2", "end2"]].to_numpy().T
    are_anchors = (end <= start2) | (end2 <= start)
    middles = np.sort([(start + end) // 2, (start2 + end2) // 2], axis=0)
    squares = table.drop(columns=list(PAIR_COLUMNS[3:])).assign(
        start=np.where(are_anchors, middles[0], np.minimum(start, start2)),
        end=np.where(are_anchors, middles[1], np.maximum(end, end2)),
    )
    squares.attrs[WAS_PAIRED] = True
    return squares


def are_pairs(ends: np.ndarray, what: str) -> bool:
    """For unnamed columns, as [row, (start, end, start2, end2)] on one chromosome.

    bedtools also writes two intervals on a line, but they overlap without being equal.
    """
    start, end, start2, end2 = ends.T
    if ((start == start2) & (end == end2)).all():
        return True
    if ((start < end2) & (start2 < end)).any():
        return False
    is_bed = what.lower().removesuffix(".gz").endswith(".bed")
    warn(
        TableWarning,
        f"{what} has two intervals on each line, and "
        + (
            "only the first is used. If they are the anchors of a domain, name the file .bedpe."
            if is_bed
            else "they are taken as BEDPE pairs: the anchors of a domain. If not, keep only the "
            "first three columns, or name the file .bed."
        ),
    )
    return not is_bed
