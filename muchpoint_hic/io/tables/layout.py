"""Work out from the first lines of a file how it is delimited, and where its rows begin.

`find_layout` goes down the lines until it meets a header that names the coordinates, such as
``name  chromStart  chromEnd  Chr``, or else a row whose columns `guess_columns` can tell. Comments
and a few lines of titles may stand above it.
"""

import csv
import re
from typing import NamedTuple

from .cell_values import looks_like_coordinate
from .columns import (
    N_SAMPLED_ROWS,
    Rows,
    are_intervals,
    coordinate_columns,
    guess_columns,
    has_coordinates,
    standard_renames,
    warn_of_row_names,
)
from .input_files import NumberedLine

# Delimiters are tried in this order. The space stands for any run of spaces and tabs.
DELIMITERS = ("\t", ";", ",", "|", " ")
# Without a header, the columns after the last coordinate are named as in BED or in BEDPE.
_COLUMNS_AFTER = {
    "end": ["name", "score", "strand"],
    "end2": ["name", "score", "strand1", "strand2"],
}
# Besides `#` lines, these count as comments: a Markdown fence, a genome browser's `track` and
# `browser` lines, and Excel's `sep=;`.
_COMMENT = re.compile(r"""\s*["']?(#|```|(track|browser)(\s|$)|sep=.$)""")
# At most this many lines that are neither comments nor a header may stand above the table.
_MAX_TITLE_LINES = 5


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


def find_layout(head: list[NumberedLine], path: str, *, wants_pairs: bool) -> Layout:
    """Find the layout from a file's header, or else from the first line that reads as a row."""
    titles: list[NumberedLine] = []
    for index, (number, line) in enumerate(head):
        if line.startswith(("fixedStep", "variableStep")):
            raise ValueError(
                f"{path} is in wiggle format, which is not read. Convert it with UCSC's "
                "wigToBigWig, or give a bedGraph."
            )
        if layout := _layout_from_header(head, index, path, wants_pairs):
            return layout
        if is_comment(line):
            continue
        if layout := _layout_from_rows(head, index, titles, path, wants_pairs):
            return layout
        titles.append((number, line))
        if len(titles) > _MAX_TITLE_LINES:
            break
    if titles:
        raise unreadable_line_error(path, *titles[0])
    # The file holds nothing but comments, so it is a table without rows.
    return Layout("\t", ["chrom", "start", "end"], len(head))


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


def parse_header(line: str, delimiter: str, *, wants_pairs: bool = False) -> list[str] | None:
    """Return the columns that a header names, or None unless they include the coordinates.

    ``#Chr  chromStart  chromEnd  fold`` gives ``["chrom", "start", "end", "fold"]``.
    """
    headings = split_cells(re.sub(r'^\s*("?)#+ *', r"\1", line), delimiter)
    renames = standard_renames(headings)
    columns = [renames.get(heading, heading) for heading in headings]
    return columns if has_coordinates(columns, wants_pairs=wants_pairs) else None


def unreadable_line_error(path: str, number: int, line: str) -> ValueError:
    return ValueError(
        f"{path}, line {number}: cannot read {line[:80]!r} as an interval. Give chrom, start and "
        "end as the first three columns, or name them in a header."
    )


def _sample_rows(lines: list[NumberedLine], delimiter: str) -> Rows:
    sample = lines[:N_SAMPLED_ROWS]
    return [split_cells(line, delimiter) for _, line in sample if not is_comment(line)]


def _layout_from_header(
    head: list[NumberedLine], index: int, path: str, wants_pairs: bool
) -> Layout | None:
    """Return the layout that the line at `index` declares, or None if it is no header."""
    _, line = head[index]
    for delimiter in DELIMITERS:
        columns = parse_header(line, delimiter, wants_pairs=wants_pairs)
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
    body = [(number, line) for number, line in head[declared.first_row :] if not is_comment(line)]
    if not body:
        return declared
    _, line = body[0]
    indices = [declared.columns.index(name) for name in coordinate_columns(declared.columns)]
    # In a table of positions, the one coordinate serves as both start and end.
    start, end = indices[0], indices[min(1, len(indices) - 1)]
    for delimiter in (declared.delimiter, *DELIMITERS):
        cells = split_cells(line, delimiter)
        numeric = {k for k, cell in enumerate(cells) if looks_like_coordinate(cell)}
        fits_as_declared = numeric.issuperset(indices)
        is_shifted = numeric.issuperset(k + 1 for k in indices)
        if fits_as_declared and is_shifted:
            # A row such as `1  2  100  400` fits both with and without a row name in front.
            rows = _sample_rows(body, delimiter)
            is_shifted = (
                len(cells) == len(declared.columns) + 1
                and len({row[0] for row in rows}) == len(rows)
                and are_intervals(rows, start + 1, end + 1)
            )
            # R quotes its row names by default, so a quote leaves little doubt.
            if is_shifted and not line.startswith('"'):
                warn_of_row_names(path)
        if is_shifted:
            return Layout(delimiter, ["", *declared.columns], declared.first_row)
        if fits_as_declared:
            return Layout(delimiter, declared.columns, declared.first_row)
    return None


def _layout_from_rows(
    head: list[NumberedLine], index: int, titles: list[NumberedLine], path: str, wants_pairs: bool
) -> Layout | None:
    """Return the layout if the table starts at `index`, with no header or one in unknown words."""
    line_above = head[index - 1][1] if index > 0 else ""
    for delimiter in DELIMITERS:
        first_row = split_cells(head[index][1], delimiter)
        # Cut at its commas, `chr1 100 400 255,0,0` would start with a name and two numbers.
        if len(first_row) < 3 or re.match(r"\S+ +\d+ +\d+", first_row[0]):
            continue
        headings = split_cells(line_above.lstrip("# "), delimiter) if index > 0 else []
        # A comment in prose may have as many words as the rows have cells.
        if len(headings) != len(first_row) or (delimiter == " " and is_comment(line_above)):
            headings = []
        rows = _sample_rows(head[index:], delimiter)
        if columns := guess_columns(rows, headings, path, wants_pairs=wants_pairs):
            # In a header such as `chr1  s1  e1  chr2  s2  e2`, chr1 is no sign of a faulty row.
            is_pair_header = "chrom2" in columns and not any(map(looks_like_coordinate, headings))
            _check_titles_are_not_rows(
                titles[:-1] if headings and is_pair_header else titles,
                first_row[0],
                delimiter,
                path,
            )
            columns += _COLUMNS_AFTER.get(columns[-1], [])[: len(first_row) - len(columns)]
            return Layout(delimiter, columns, index)
    return None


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
