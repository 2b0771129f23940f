"""Work out from the first lines of a file how it is delimited and what each column holds.

`find_layout` goes down the lines until one of them is

- a header that names the coordinates, such as ``name  chromStart  chromEnd  Chr``;
- a row of one of UCSC's gene tables; or
- a row that starts as BED does, such as ``chr1  100000  400000``.

Comments and a few lines of titles may stand above it. Without a header, the rows themselves have to
show whether they are BED, BEDPE or some other tool's table. A guess that could be wrong gives a
warning, and a table that would be misread is refused.
"""

import csv
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._messages import warn
from ...warning_kinds import TableWarning
from .cell_values import looks_like_coordinate, parse_coordinate
from .input_files import NumberedLine, has_suffix

# Delimiters are tried in this order. The space stands for any run of spaces and tabs.
DELIMITERS = ("\t", ";", ",", "|", " ")

INTERVAL_COLUMNS = ("chrom", "start", "end")
PAIR_COLUMNS = (*INTERVAL_COLUMNS, "chrom2", "start2", "end2")
PAIR_COORDINATES = ("start", "end", "start2", "end2")
# In a file without a header, the columns of `PAIR_COORDINATES` have these indices.
PAIR_COORDINATE_INDICES = (1, 2, 4, 5)
_BED_COLUMNS = (*INTERVAL_COLUMNS, "name", "score", "strand")
_BEDPE_COLUMNS = (*PAIR_COLUMNS, "name", "score", "strand1", "strand2")
# R writes its row names in a first column that has no heading.
_ROW_NAMES_COLUMN = ""

# TopDom writes rows such as `chr1  11  100000  40  400000  domain  300000`.
_TOPDOM_COLUMNS = ("chrom", "from.id", "start", "to.id", "end", "tag", "size")
TOPDOM_TAGS = ("domain", "gap", "boundary")

# UCSC's gene tables (genePred) have rows such as
# `NM_1  chr1  +  100  900  150  850  2  100,700,  300,900,`.
_GENEPRED_COLUMNS = (
    "name",
    "chrom",
    "strand",
    "start",
    "end",
    "cdsStart",
    "cdsEnd",
    "exonCount",
    "exonStarts",
    "exonEnds",
)
# Some tables have UCSC's column `bin` or the gene's name in front. Some go on with a score and the
# gene's name.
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

# Besides `#` lines, these count as comments: a Markdown fence, a genome browser's `track` and
# `browser` lines, and Excel's `sep=;`.
_COMMENT = re.compile(r"""\s*["']?(#|```|(track|browser)(\s|$)|sep=.$)""")

# At most this many lines that are neither comments nor a header may stand above the table.
_MAX_TITLE_LINES = 5
# A rule that needs several rows takes them from this many lines at the top of the table.
_N_SAMPLED_LINES = 200
# This many rows are in order by chance in only one of 40,000 tables.
_MIN_ROWS_TO_TRUST_ORDER = 8


class Layout(NamedTuple):
    """How to read the rows of a text file.

    Attributes
    ----------
    delimiter : str
        One of `DELIMITERS`.
    columns : list of str
        The names of the columns, with our own names for the coordinates. A name may be empty or
        repeated, and a row may have more cells than there are names.
    first_row : int
        The index in `TextFile.head` of the first line below the titles and the header.
    """

    delimiter: str
    columns: list[str]
    first_row: int


def find_layout(head: list[NumberedLine], path: str) -> Layout:
    """Find the layout from a file's header, or else from the first line that reads as a row."""
    titles: list[NumberedLine] = []
    for index, (number, line) in enumerate(head):
        if layout := _layout_from_header(head, index, path):
            return layout
        if is_comment(line):
            continue
        if columns := _gene_table_columns(line):
            return Layout("\t", columns, index)
        if layout := _layout_from_first_row(head, index, titles, path):
            return layout
        titles.append((number, line))
        if len(titles) > _MAX_TITLE_LINES:
            break
    if titles:
        raise unreadable_line_error(path, *titles[0])
    # The file holds nothing but comments, so it is a table without rows.
    return Layout("\t", list(INTERVAL_COLUMNS), len(head))


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split_cells(line: str, delimiter: str) -> list[str]:
    """Split a line into cells, without their quotes and padding or any empty cells at the end."""
    if delimiter == " ":
        line = re.sub(r"[ \t]+", " ", line.strip())
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def parse_header(line: str, delimiter: str) -> list[str] | None:
    """Return the columns that a header names, or None unless they include the coordinates.

    ``#Chr  chromStart  chromEnd  fold`` gives ``["chrom", "start", "end", "fold"]``.
    """
    uncommented = re.sub(r'^\s*("?)#+ *', r"\1", line)
    headings = split_cells(uncommented, delimiter)
    renames = standard_renames(headings)
    columns = [renames.get(heading, heading) for heading in headings]
    has_coordinates = {"start", "end"} <= set(columns) or "position" in columns
    return columns if "chrom" in columns and has_coordinates else None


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
            return {
                by_alias[alias]: column for alias, column in zip(aliases, PAIR_COLUMNS, strict=True)
            }
    return {}


def coordinate_columns(columns: list[str]) -> list[str]:
    """Return the columns in which every row must have a number of base pairs."""
    if set(PAIR_COLUMNS) <= set(columns):
        return list(PAIR_COORDINATES)
    if "start" in columns and "end" in columns:
        return ["start", "end"]
    return ["position"]


def are_bedpe_pairs(coordinates: np.ndarray, table_name: str) -> bool:
    """Guess whether rows with two intervals and no header are BEDPE, or BED with extra columns.

    `coordinates` has the shape ``(n_rows, 4)``, and holds start, end, start2 and end2.

    - ``chr1 100 400 chr1 100 400``: if the two are always equal, they are domains in BEDPE.
    - ``chr1 100 400 chr1 350 900``: otherwise, if some overlap, they come from ``bedtools
      intersect -wa -wb``, and only the first interval counts.
    - ``chr1 100 110 chr1 390 400``: if they never overlap, they may be a domain's anchors or come
      from ``bedtools closest``. The file's suffix decides, with a warning.
    """
    start, end, start2, end2 = coordinates.T
    if ((start == start2) & (end == end2)).all():
        return True
    if ((start < end2) & (start2 < end)).any():
        return False
    if has_suffix(table_name, ".bed"):
        warn(
            TableWarning,
            f"{table_name} has two intervals on each line, and only the first is used. If they are "
            "the anchors of a domain, name the file .bedpe.",
        )
        return False
    warn(
        TableWarning,
        f"{table_name} has two intervals on each line, and they are taken as BEDPE pairs: the "
        "anchors of a domain. If not, keep only the first three columns, or name the file .bed.",
    )
    return True


def unreadable_line_error(path: str, number: int, line: str) -> ValueError:
    return ValueError(
        f"{path}, line {number}: cannot read {line[:80]!r} as an interval. Give chrom, start and "
        "end as the first three columns, or name them in a header."
    )


# The following functions serve files that have a header.


def _layout_from_header(head: list[NumberedLine], index: int, path: str) -> Layout | None:
    """Return the layout that the line at `index` declares, or None if it is no header."""
    _, line = head[index]
    for delimiter in DELIMITERS:
        columns = parse_header(line, delimiter)
        if columns is None:
            continue
        declared = Layout(delimiter, columns, first_row=index + 1)
        if fitted := _fit_header_to_rows(declared, head, path):
            return fitted
        # A comment that does not fit the rows merely mentions the words. Any other line is the
        # header all the same, and the faulty row is reported when it is parsed.
        if not is_comment(line):
            return declared
    return None


def _fit_header_to_rows(declared: Layout, head: list[NumberedLine], path: str) -> Layout | None:
    """Adjust a header's layout so that the first row has its coordinates where they are expected.

    The rows may have another delimiter than the header. They may also start with R's row names, as
    ``"1" "chr2" 100 400`` does under ``"chr" "start" "end"``. Returns None if nothing fits.
    """
    body = head[declared.first_row :]
    line = next((line for _, line in body if not is_comment(line)), None)
    if line is None:
        return declared
    columns = declared.columns
    shifted_columns = [_ROW_NAMES_COLUMN, *columns]
    for delimiter in (declared.delimiter, *DELIMITERS):
        cells = split_cells(line, delimiter)
        fits_as_declared = _has_coordinates_in_place(cells, columns)
        fits_shifted = _has_coordinates_in_place(cells, shifted_columns)
        # With numbered chromosomes, a row such as `1  2  100  400` fits in both ways.
        is_ambiguous = fits_as_declared and fits_shifted and len(cells) == len(shifted_columns)
        if is_ambiguous and _first_cells_are_row_names(_sample_rows(body, delimiter), columns):
            # R quotes its row names by default, so a quote leaves little doubt.
            if not line.startswith('"'):
                _warn_of_row_names(path)
            return Layout(delimiter, shifted_columns, declared.first_row)
        if fits_as_declared:
            return Layout(delimiter, columns, declared.first_row)
        if fits_shifted:
            return Layout(delimiter, shifted_columns, declared.first_row)
    return None


def _has_coordinates_in_place(cells: list[str], columns: list[str]) -> bool:
    row = dict(zip(columns, cells, strict=False))
    return all(looks_like_coordinate(row.get(name, "")) for name in coordinate_columns(columns))


def _sample_rows(lines: list[NumberedLine], delimiter: str) -> list[list[str]]:
    """Return the cells of the first rows."""
    return [
        split_cells(line, delimiter) for _, line in lines[:_N_SAMPLED_LINES] if not is_comment(line)
    ]


def _first_cells_are_row_names(rows: list[list[str]], columns: list[str]) -> bool:
    """Say whether the first cells are all distinct, and the cells after them read as intervals."""
    # The row name shifts every column by one. In a table of positions, the one coordinate serves as
    # both start and end.
    indices = [1 + columns.index(name) for name in coordinate_columns(columns)[:2]]
    for row in rows:
        start, end = (
            parse_coordinate(row[k]) if k < len(row) else None for k in (indices[0], indices[-1])
        )
        # An end that is missing or 0 counts as -1, and so lies before its start.
        if start is None or (end or -1) < start:
            return False
    return len({row[0] for row in rows}) == len(rows)


def _warn_of_row_names(path: str) -> None:
    warn(
        TableWarning,
        f"{path}: the first column is taken for R's row names. If it holds the chromosomes, give "
        "the file a header with a name for every column.",
    )


# The following functions serve files that have no header, or one in words that we do not know.


def _gene_table_columns(line: str) -> list[str] | None:
    """Return the columns if the line is a row of one of UCSC's gene tables."""
    match = _GENEPRED_ROW.match(line)
    if not match:
        return None
    columns = list(_GENEPRED_COLUMNS)
    if match["leading"]:
        columns.insert(0, "bin" if match["leading"].strip().isdigit() else "geneName")
    if match["score"]:
        columns += ["score", "name2"]
    return columns


def _layout_from_first_row(
    head: list[NumberedLine], index: int, titles: list[NumberedLine], path: str
) -> Layout | None:
    """Return the layout if the line at `index` starts as BED does, under some delimiter."""
    _, line = head[index]
    for delimiter in DELIMITERS:
        cells = split_cells(line, delimiter)
        if not _starts_like_bed(cells):
            continue
        _check_titles_are_not_rows(titles, cells[0], delimiter, path)
        rows = _sample_rows(head[index:], delimiter)
        columns = _guess_columns(rows, path)
        # The line above the rows may be a header that `parse_header` does not understand.
        line_above = head[index - 1] if index > 0 else None
        if columns[0] == "chrom":
            headings = split_cells(line_above[1], delimiter) if line_above else []
            _check_first_column_is_not_row_numbers(rows, headings, path)
        if line_above and columns[:3] == list(INTERVAL_COLUMNS):
            _check_unknown_header(line_above, len(cells), delimiter, path)
        return Layout(delimiter, columns[: len(cells)], index)
    return None


def _starts_like_bed(cells: list[str]) -> bool:
    """Say whether the second and third cells look like coordinates."""
    return len(cells) >= 3 and all(map(looks_like_coordinate, cells[1:3]))


def _check_titles_are_not_rows(
    titles: list[NumberedLine], first_chrom: str, delimiter: str, path: str
) -> None:
    """Refuse a faulty first row, such as ``chr1  five  70``, rather than skip it as a title."""
    chrom_prefix = first_chrom.rstrip("0123456789XY")
    chrom_pattern = rf"{re.escape(chrom_prefix)}[0-9XY]+"
    for number, line in titles:
        cells = split_cells(line, delimiter)
        starts_with_chrom = cells[0] == first_chrom or re.fullmatch(chrom_pattern, cells[0])
        # Between spaces, a number proves nothing: `Table 2` is a fine title.
        has_coordinate = delimiter != " " and any(map(looks_like_coordinate, cells[1:3]))
        if len(cells) > 1 and (starts_with_chrom or has_coordinate):
            raise unreadable_line_error(path, number, line)


def _guess_columns(rows: list[list[str]], path: str) -> list[str]:
    """Name the columns of rows that start as BED does. There may be more names than cells."""
    first_row = rows[0]
    if _is_topdom_row(first_row):
        return list(_TOPDOM_COLUMNS)
    if has_suffix(path, ".bedpe") and len(first_row) >= len(PAIR_COLUMNS):
        return list(_BEDPE_COLUMNS)

    # A row such as `chr1  100  400  chr1  100  400` holds a second interval.
    if _starts_like_bed(first_row[3:]) and first_row[3] == first_row[0]:
        coordinates = [
            [parse_coordinate(row[k]) or 0 for k in PAIR_COORDINATE_INDICES]
            for row in rows
            if len(row) >= len(PAIR_COLUMNS)
        ]
        is_bedpe = are_bedpe_pairs(np.array(coordinates), path)
        return list(_BEDPE_COLUMNS if is_bedpe else INTERVAL_COLUMNS)

    # A row such as `7  2  100000  400000` may be row 7, on chromosome 2. If the second column held
    # the starts, they would all be too small to mean anything.
    has_chroms_second = all(len(row) > 3 and re.fullmatch(r"[1-9]\d?|[XY]", row[1]) for row in rows)
    if (
        len(rows) > 1
        and has_chroms_second
        and _first_cells_are_row_names(rows, list(INTERVAL_COLUMNS))
    ):
        _warn_of_row_names(path)
        return [_ROW_NAMES_COLUMN, *_BED_COLUMNS]
    return list(_BED_COLUMNS)


def _is_topdom_row(cells: list[str]) -> bool:
    if len(cells) != len(_TOPDOM_COLUMNS):
        return False
    row = dict(zip(_TOPDOM_COLUMNS, cells, strict=True))
    return (
        row["tag"] in TOPDOM_TAGS
        and looks_like_coordinate(row["to.id"])
        and looks_like_coordinate(row["end"])
    )


def _check_first_column_is_not_row_numbers(
    rows: list[list[str]], headings: list[str], path: str
) -> None:
    """Refuse a table of one chromosome that numbers its rows where BED has the chromosome.

    TADbit writes such tables: ``1  1  12``, then ``2  13  30``, and so on.
    """
    if not all(_starts_like_bed(row) and row[0].isdecimal() for row in rows):
        return
    first_columns = np.array([[parse_coordinate(cell) or 0 for cell in row[:3]] for row in rows])
    row_numbers, starts, ends = first_columns.T
    counts_up = (np.diff(row_numbers) == 1).all()

    # Numbered chromosomes may count up as well, but their intervals do not follow one another.
    are_sorted = (np.diff(starts) > 0).all()
    are_adjacent = len(rows) > 1 and (abs(starts[1:] - ends[:-1]) <= 1).all()
    follow_one_another = are_sorted and (len(rows) >= _MIN_ROWS_TO_TRUST_ORDER or are_adjacent)
    has_row_number_heading = bool(headings) and headings[0].lower() in _ROW_NUMBER_HEADINGS

    if counts_up and (follow_one_another or has_row_number_heading):
        raise ValueError(
            f"{path} has no column of chromosomes: its first column numbers the rows, as in "
            "TADbit's tables, which also count in bins. Add a column chrom, and give start and end "
            "in base pairs."
        )


def _check_unknown_header(
    line_above: NumberedLine, n_cells: int, delimiter: str, path: str
) -> None:
    """Warn or raise if the line above the rows says that columns 2 and 3 are not start and end.

    ``chr  left.id  left.bp  right.id  right.bp`` is refused, because its second column numbers
    bins. ``chr  bin1  bin2`` and ``chr  from  to  left_pos  right_pos`` give a warning.
    """
    number, line = line_above
    headings = split_cells(line.lstrip("# "), delimiter)
    # A comment in prose may have as many words as the rows have cells.
    if len(headings) != n_cells or (delimiter == " " and is_comment(line)):
        return
    start_heading, end_heading = headings[1:3]
    remedy = "Name the columns that hold base pairs chrom, start and end."
    if re.search(r"(?<![a-z])(id|idx|index)(?![a-z])", start_heading, re.IGNORECASE):
        raise ValueError(
            f"{path}, line {number}: by the header, {start_heading!r} numbers bins. {remedy}"
        )
    has_coordinates_later = re.search("start|end|coord|pos", " ".join(headings[3:]).lower())
    if has_coordinates_later or "bin" in start_heading.lower():
        warn(
            TableWarning,
            f"{path}: the header's {start_heading!r} and {end_heading!r} are taken as start and "
            f"end. {remedy}",
        )
