"""Parse BED, TSV and CSV files in the forms that people, spreadsheets and other tools save them.

A list may have millions of rows, so pandas parses them, and Python sees only the *irregular* lines:
comments, repeated headers, coordinates such as ``1,500,000`` and the like. Those are repaired or
dropped first. Afterwards, any column that pandas may have given the wrong type is typed again.
"""

import io
import os
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._messages import warn
from ...warning_kinds import TableWarning
from .cell_values import (
    MISSING_WORDS,
    infer_column_type,
    looks_like_coordinate,
    may_hold_number_like_labels,
    parse_coordinate_columns,
    unescape_formula,
)
from .columns import coordinate_columns
from .input_files import NumberedLine, TextFile, as_text_file, logical_lines
from .layout import (
    Layout,
    find_layout,
    is_comment,
    parse_header,
    split_cells,
    unreadable_line_error,
)

# These columns stay text, even if every cell is a number.
_TEXT_COLUMNS = ("chrom", "chrom2", "name", "region")
# We compute with these columns, so they become numbers even in a `VerbatimFile`.
_NUMERIC_COLUMNS = ("position", "window_bp")
_N_BEDGRAPH_COLUMNS = 4
# A last row that starts with one of these is a spreadsheet's row of totals.
_TOTALS_LABELS = ("total", "sum", "grand total")
# pandas matches these words case-sensitively, so the usual spellings are listed. A column with
# another spelling comes out as text, and `infer_column_type` then types it.
_PANDAS_NA_VALUES = [*MISSING_WORDS, *(word.upper() for word in MISSING_WORDS), "NaN"]
# From this size on, a whole number has 19 digits, and may be a label that no number holds exactly.
_MAX_PLAIN_NUMBER = 1e18


class _CleanRows(NamedTuple):
    """The rows of a file, in a form that pandas reads correctly.

    Attributes
    ----------
    text : str
        A line feed, and then one line for each row, with no header or comment.
    line_numbers : ndarray of shape (n_rows,)
        The number that each row's line has in the file.
    n_columns : int
        The largest number of cells in any row.
    """

    text: str
    line_numbers: np.ndarray
    n_columns: int


class _IrregularLine(NamedTuple):
    """A line that pandas would misread. Its `span` in the body includes the line feed before it."""

    number: int
    text: str
    span: tuple[int, int]


def read_table(
    path: str | os.PathLike[str], *, may_be_bedgraph: bool = False, wants_pairs: bool = False
) -> pd.DataFrame:
    """Read a file of intervals with all of its columns, indexed by line number.

    The fourth column of a file without a header is called ``name``, and is text. With
    `may_be_bedgraph`, it can become numbers if it is the last column. `wants_pairs` is for loops.
    """
    file = as_text_file(path)
    if not file.head:
        warn(TableWarning, f"{file} is empty.")
    layout = find_layout(file.head, file, wants_pairs=wants_pairs)
    rows = _clean_rows(file, layout)
    columns = _distinct_column_names(layout.columns, rows.n_columns)

    if file.is_verbatim:
        text_columns = set(columns).difference(_NUMERIC_COLUMNS, coordinate_columns(columns))
    else:
        text_columns = set(columns).intersection(_TEXT_COLUMNS)
    if may_be_bedgraph and len(columns) == _N_BEDGRAPH_COLUMNS:
        text_columns.discard("name")
    table = _parse_rows(rows, layout.delimiter, columns, text_columns)

    # A delimiter at the end of every line makes no column.
    while len(table.columns) > len(layout.columns) and (table.iloc[:, -1] == "").all():
        table = table.iloc[:, :-1]
    table.index = pd.Index(rows.line_numbers, name="line")
    return table.rename(columns=unescape_formula) if layout.delimiter == "," else table


def _clean_rows(file: TextFile, layout: Layout) -> _CleanRows:
    """Cut off the titles and the header, and repair or drop each irregular line below them."""
    n_lines_above = file.head[layout.first_row - 1][0] if layout.first_row else 0
    # The body is the text below the header. In it, a line feed comes before each line and not after
    # it, so that a search can find the start of a line by that one character.
    body = "\n" + file.text.split("\n", n_lines_above)[-1][:-1]
    if "attributes" in layout.columns:
        # GFF3 may end in the sequences themselves.
        body = body.partition("\n##FASTA")[0]
    n_columns = _count_columns_in_head(file, layout)

    regular_row = _regular_row_pattern(layout, n_columns, has_quotes='"' in body)
    irregular_lines = _find_irregular_lines(regular_row, body, n_lines_above)
    is_last_line_irregular = bool(irregular_lines) and irregular_lines[-1].span[1] == len(body)
    repaired_rows = _repair_rows(irregular_lines, layout, file, ends_file=is_last_line_irregular)

    # Each irregular line is replaced by its repaired form, or by nothing if it is no row.
    pieces = []
    dropped_indices = []
    copied_up_to = 0
    for line in irregular_lines:
        pieces.append(body[copied_up_to : line.span[0]])
        if line.number in repaired_rows:
            pieces.append(_quoted_line(repaired_rows[line.number], layout.delimiter))
        else:
            dropped_indices.append(line.number - n_lines_above - 1)
        copied_up_to = line.span[1]
    pieces.append(body[copied_up_to:])

    line_numbers = np.arange(n_lines_above + 1, n_lines_above + 1 + body.count("\n"))
    return _CleanRows(
        text="".join([*pieces, "\n"]),
        line_numbers=np.delete(line_numbers, dropped_indices),
        n_columns=max([n_columns, *map(len, repaired_rows.values())]),
    )


def _count_columns_in_head(file: TextFile, layout: Layout) -> int:
    """Return the largest number of cells in the header or in any of the first rows."""
    separator = None if layout.delimiter == " " else layout.delimiter
    lines = [line for _, line in file.head[layout.first_row :] if not is_comment(line)]
    return max([len(layout.columns), *(len(line.split(separator)) for line in lines)])


def _regular_row_pattern(layout: Layout, n_columns: int, *, has_quotes: bool) -> str:
    """Return the regular expression for a line that pandas reads correctly as it stands.

    Such a line has a chromosome, coordinates in plain digits, and at most `n_columns` cells.
    """
    if layout.delimiter == " ":
        separator = r"[ \t]+"
        character = r'[^\s"]'
        any_cell = f"{character}+"
    else:
        separator = re.escape(layout.delimiter)
        character = rf'[^{separator}\n"]'
        any_cell = f"{character}*"
    chrom_cell = rf"\w{character}*"
    if has_quotes:
        any_cell = rf'(?:"[^"\n]*"|{any_cell})'
        chrom_cell = rf'(?:"\w[^"\n]*"|{chrom_cell})'

    # Any number of up to 18 digits fits in an int64.
    required_cells = dict.fromkeys(_coordinate_indices(layout).values(), "[0-9]{1,18}")
    required_cells[layout.columns.index("chrom")] = chrom_cell
    leading_cells = [required_cells.get(k, any_cell) for k in range(max(required_cells) + 1)]
    optional_cells = f"(?:{separator}{any_cell}){{0,{n_columns - len(leading_cells)}}}"
    no_comment_or_totals = rf"(?!#|track\s|browser\s|(?i:{'|'.join(_TOTALS_LABELS)})\b)"
    return no_comment_or_totals + separator.join(leading_cells) + optional_cells


def _coordinate_indices(layout: Layout) -> dict[str, int]:
    """Map each column of coordinates to its index among a row's cells."""
    return {name: layout.columns.index(name) for name in coordinate_columns(layout.columns)}


def _find_irregular_lines(regular_row: str, body: str, n_lines_above: int) -> list[_IrregularLine]:
    """Return the lines that do not match the pattern of a regular row."""
    lines = []
    number = n_lines_above
    counted_up_to = 0
    for match in re.finditer(rf"\n(?!{regular_row}(?=\n|\Z))(.*)", body):
        line_start = match.start() + 1
        number += body.count("\n", counted_up_to, line_start)
        counted_up_to = line_start
        lines.append(_IrregularLine(number, match[1], match.span()))
    return lines


def _repair_rows(
    irregular_lines: list[_IrregularLine], layout: Layout, path: str, *, ends_file: bool
) -> dict[int, list[str]]:
    """Return the cells of the lines that are rows, by line number, with plain coordinates.

    `ends_file` says that no regular row follows, so that the last line may be a row of totals.
    """
    lines = list(logical_lines((line.number, line.text) for line in irregular_lines))
    last_line_number = lines[-1][0] if lines and ends_file else None
    rows = dict(_split_rows(lines, layout, path, last_line_number))

    indices = _coordinate_indices(layout)
    coordinate_cells = pd.DataFrame(
        {name: [cells[index] for cells in rows.values()] for name, index in indices.items()},
        index=list(rows),
        dtype=object,
    )
    for name, coordinates in parse_coordinate_columns(coordinate_cells, path).items():
        for cells, coordinate in zip(rows.values(), coordinates.tolist(), strict=True):
            cells[indices[name]] = str(coordinate)
    return rows


def _split_rows(
    lines: list[NumberedLine], layout: Layout, path: str, last_line_number: int | None
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and cells. Skip comments, headers and a last row of totals."""
    chrom_index = layout.columns.index("chrom")
    n_required = 1 + max(chrom_index, *_coordinate_indices(layout).values())
    for number, line in lines:
        if is_comment(line):
            continue
        cells = split_cells(line, layout.delimiter)
        if number == last_line_number and cells[0].lower() in _TOTALS_LABELS:
            warn(TableWarning, f"{path}, line {number}: skipped a row of totals.")
            continue
        if len(cells) < n_required:
            # Someone may have typed this line with spaces, in a file that has tabs.
            cells = split_cells(line, " ")
        if len(cells) < n_required or not cells[chrom_index]:
            raise unreadable_line_error(path, number, line)
        # Files that were joined with `cat` repeat their header. The cheaper test comes first.
        if looks_like_coordinate(cells[n_required - 1]) or not parse_header(line, layout.delimiter):
            yield number, cells


def _quoted_line(cells: list[str], delimiter: str) -> str:
    """Join cells into a line after a line feed. They are quoted, as one may hold the delimiter."""
    return "\n" + delimiter.join('"' + cell.replace('"', '""') + '"' for cell in cells)


def _distinct_column_names(names: list[str], n_columns: int) -> list[str]:
    """Name all columns. If the seventh has no name, or a repeated one, it is ``column7``."""
    names = names + [""] * (n_columns - len(names))
    return [
        name if name and name not in names[:k] else f"column{k + 1}" for k, name in enumerate(names)
    ]


def _parse_rows(
    rows: _CleanRows, delimiter: str, columns: list[str], text_columns: set[str]
) -> pd.DataFrame:
    """Parse the rows into integer coordinates, text columns, and others of whatever type fits.

    Those others end up as `infer_column_type` would type them. pandas is faster, so its own types
    are kept wherever they are sure to be the same.
    """
    data = rows.text.encode()
    coordinates = coordinate_columns(columns)
    other_columns = [name for name in columns if name not in text_columns.union(coordinates)]

    # pandas would take a label such as 007 for a number. If there may be one, it types no column.
    if other_columns and may_hold_number_like_labels(rows.text, delimiter):
        typed_by_pandas = []
        typed_by_us = other_columns
    else:
        typed_by_pandas = other_columns
        typed_by_us = []
    dtypes: dict[str, object] = dict.fromkeys(coordinates, np.int64)
    dtypes |= dict.fromkeys([*text_columns, *typed_by_us], object)
    dtypes["chrom"] = "category"
    # A dtype of None leaves the choice to pandas.
    table = _read_csv(data, delimiter, columns, dict.fromkeys(typed_by_pandas) | dtypes)
    # Categories are quick to read. But if every name looks like a number, newer pandas makes
    # numbers of them, and the contigs 1.1 and 1.10 would become one.
    if not all(isinstance(name, str) for name in table["chrom"].cat.categories):
        table["chrom"] = _read_csv(data, delimiter, columns, {"chrom": object})["chrom"]

    mistyped = [name for name in typed_by_pandas if not _is_typed_correctly(table[name])]
    if mistyped:
        table[mistyped] = _read_csv(data, delimiter, columns, dict.fromkeys(mistyped, object))

    # pandas strips the spaces before a cell, but not those after it.
    cell_ends = (delimiter, "\n", '"')
    has_padding = delimiter != " " and any(f" {end}" in rows.text for end in cell_ends)
    may_have_escapes = delimiter == "," and "'" in rows.text
    for name in [*text_columns, *typed_by_us, *mistyped]:
        # A short row lacks its last cells, but never its chromosome.
        cells = table[name] if name == "chrom" else table[name].fillna("")
        if may_have_escapes:
            cells = cells.map(lambda cell: unescape_formula(cell.strip()))
        elif has_padding:
            cells = cells.map(lambda cell: cell.strip())
        cells = cells.astype(str)
        table[name] = cells if name in text_columns else infer_column_type(cells)
    return table


def _read_csv(
    data: bytes, delimiter: str, columns: list[str], dtypes: dict[str, object]
) -> pd.DataFrame:
    """Let pandas read those of the `columns` that `dtypes` names, in the order of the file.

    Where the dtype is None, pandas chooses one, and reads words such as NA as missing values.
    """
    # A header tells pandas how many cells a row may have. It numbers the columns, since their real
    # names may hold anything.
    headings = [str(k) for k in range(len(columns))]
    header = delimiter.join(headings).encode()
    by_heading = {str(columns.index(name)): dtype for name, dtype in dtypes.items()}
    table = pd.read_csv(
        io.BytesIO(header + data),
        sep=r"\s+" if delimiter == " " else delimiter,
        usecols=list(by_heading),
        dtype={heading: dtype for heading, dtype in by_heading.items() if dtype is not None},
        na_values={
            heading: _PANDAS_NA_VALUES for heading, dtype in by_heading.items() if dtype is None
        },
        keep_default_na=False,
        skipinitialspace=True,
        low_memory=False,
    )
    return table.rename(columns=lambda heading: columns[int(heading)])


def _is_typed_correctly(cells: pd.Series) -> bool:
    """Say whether pandas has surely typed a column as `infer_column_type` would."""
    if cells.dtype.kind == "f" and cells.isna().any():
        # pandas turns whole numbers into floats if some are missing, but they must stay whole.
        return bool((cells % 1 > 0).any())
    if cells.dtype.kind in "if":
        return bool(cells.abs().max() < _MAX_PLAIN_NUMBER)
    return cells.dtype.kind == "b"
