"""Read BED and TSV files in the forms that people, spreadsheets and other tools save them."""

import os
from collections.abc import Iterator

import pandas as pd

from ..._messages import warn
from ...warning_kinds import TableWarning
from .cells import typed, unguarded
from .coordinates import looks_like_coordinate, parse_coordinate, parse_coordinates
from .layout import (
    DELIMITERS,
    Layout,
    coordinate_columns,
    find_layout,
    is_comment,
    not_an_interval,
    read_header,
    split,
)
from .lines import Lines, TextFile, text_file

_TEXT_COLUMNS = ("chrom", "chrom2", "name", "region")
_NUMBER_COLUMNS = ("position", "window_bp")  # that are needed even of a verbatim file
SIZE_NAMES = ("length", "size", "len")


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """A table of intervals with all of the file's columns, indexed by line number."""
    if not (file := text_file(path)).lines:
        warn(TableWarning, f"{file} is empty.")
    layout = find_layout(file.lines, file)
    rows, columns = dict(_rows(file.lines[layout.first_row :], layout, file)), layout.columns
    columns += [""] * (max(map(len, rows.values()), default=0) - len(columns))
    columns = [c if c and c not in columns[:k] else f"column{k + 1}" for k, c in enumerate(columns)]
    padded = [row + [""] * (len(columns) - len(row)) for row in rows.values()]
    if layout.delimiter == ",":
        columns, *padded = ([unguarded(cell) for cell in row] for row in (columns, *padded))
    table = pd.DataFrame(
        padded, columns=columns, index=pd.Index(list(rows), name="line"), dtype=object
    )

    coordinates = coordinate_columns(columns)
    for column, values in parse_coordinates(table[coordinates], file).items():
        table[column] = values
    for column in table.columns.difference(coordinates):
        is_text = column in _TEXT_COLUMNS or (file.is_verbatim and column not in _NUMBER_COLUMNS)
        text = table[column].astype(str)
        table[column] = text if is_text else typed(text)
    return table


def read_sizes(file: TextFile) -> dict[str, int] | None:
    """The lengths in a chrom.sizes file or a FASTA index; None for any other table."""
    rows = [line for _, line in file.lines if not is_comment(line)]
    for delimiter in DELIMITERS:
        cells = [split(row, delimiter)[: 2 if file.endswith(".fai") else None] for row in rows]
        if cells and all(len(row) == 2 for row in cells):
            lengths = [parse_coordinate(length) for _, length in cells]
            skip = int(cells[0][1].lower() in SIZE_NAMES)
            if all(lengths[skip:]):
                return {row[0]: n for row, n in zip(cells, lengths, strict=True) if n}
    return None


def _rows(lines: Lines, layout: Layout, path: str) -> Iterator[tuple[int, list[str]]]:
    needed = 1 + max(map(layout.columns.index, ["chrom", *coordinate_columns(layout.columns)]))
    chrom = layout.columns.index("chrom")
    for number, line in lines:
        if is_comment(line):
            continue
        fields = split(line, layout.delimiter)
        if number == lines[-1][0] and fields[0].lower() in ("total", "sum", "grand total"):
            warn(TableWarning, f"{path}, line {number}: skipped a row of totals.")
            continue
        if len(fields) < needed:
            fields = split(line, " ")  # a line typed with spaces among lines with tabs
        if len(fields) < needed or not fields[chrom]:
            raise not_an_interval(path, number, line)
        # Files joined with `cat` repeat their header.
        if looks_like_coordinate(fields[needed - 1]) or not read_header(line, layout.delimiter):
            yield number, fields
