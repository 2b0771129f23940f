"""Read BED and TSV files in the forms that people, spreadsheets and other tools save them.

pandas does the parsing. Before that, the few lines that are no plain rows are mended or dropped:
comments, repeated headers, coordinates with separators and the like.
"""

import io
import os
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import listing, warn
from ..._types import TableLike
from ...warning_kinds import TableWarning
from .cells import (
    MISSING,
    looks_like_coordinate,
    may_hold_labels,
    parse_coordinate,
    parse_coordinates,
    typed,
    unguarded,
)
from .layout import (
    DELIMITERS,
    PAIR_COLUMNS,
    Layout,
    are_pairs,
    as_squares,
    coordinate_columns,
    find_layout,
    is_comment,
    not_an_interval,
    pair_names,
    read_header,
    split,
    standard_names,
)
from .lines import Lines, TextFile, text_file, whole_lines

_TEXT_COLUMNS = ("chrom", "chrom2", "name", "region")
_NUMBER_COLUMNS = ("position", "window_bp")  # that are needed even of a verbatim file
_DIGITS_AS_ONES = bytes.maketrans(b"123456789", b"1" * 9)
_PIECE_BYTES = 1 << 16
SIZE_NAMES = ("length", "size", "len")


def read_table(path: str | os.PathLike[str], *, is_track: bool = False) -> pd.DataFrame:
    """A table of intervals with all of the file's columns, indexed by line number.

    The fourth column of a track may be a signal, where that of any other list is a name.
    """
    if not (file := text_file(path)).head:
        warn(TableWarning, f"{file} is empty.")
    layout = find_layout(file.head, file)
    text, numbers, width, shapes = _plain_rows(file, layout)
    columns = layout.columns + [""] * (width - len(layout.columns))
    columns = [c if c and c not in columns[:k] else f"column{k + 1}" for k, c in enumerate(columns)]
    coordinates = coordinate_columns(columns)
    as_text = {
        name
        for name in columns
        if name in _TEXT_COLUMNS or (file.is_verbatim and name not in _NUMBER_COLUMNS)
    }.difference(coordinates, ["name"] * (is_track and len(columns) == 4))

    table = _parse(text, shapes, layout.delimiter, columns, coordinates, as_text)
    # A delimiter at the end of every line makes no column.
    while len(table.columns) > len(layout.columns) and (table.iloc[:, -1] == "").all():
        table = table.iloc[:, :-1]
    table.index = pd.Index(numbers, name="line")
    return table.rename(columns=unguarded) if layout.delimiter == "," else table


def _parse(
    text: str,
    shapes: str,
    delimiter: str,
    columns: list[str],
    coordinates: list[str],
    as_text: set[str],
) -> pd.DataFrame:
    data, others = text.encode(), [c for c in columns if c not in as_text and c not in coordinates]

    def read(names: list[str], **options: object) -> pd.DataFrame:
        separator = r"\s+" if delimiter == " " else delimiter
        # The columns are numbered in a header, which tells pandas how many cells a row may have.
        header = delimiter.join(map(str, range(len(columns)))).encode() + b"\n"
        places = [str(columns.index(name)) for name in names]
        table = pd.read_csv(
            io.BytesIO(header + data),
            sep=separator,
            usecols=places,
            keep_default_na=False,
            skipinitialspace=True,
            low_memory=False,
            **options,
        )
        return table.rename(columns=lambda place: columns[int(place)])

    # pandas would take a label such as 007 for a number. Where there may be one, all is text first.
    unsure = others if others and may_hold_labels(shapes, delimiter) else []
    dtypes: dict[str, object] = dict.fromkeys(coordinates, np.int64)
    dtypes |= dict.fromkeys([*as_text, *unsure], object) | {"chrom": "category"}
    blanks = [form for word in MISSING for form in (word, word.upper(), "NaN")]
    table = read(
        columns,
        dtype={str(columns.index(name)): kind for name, kind in dtypes.items()},
        na_values={str(columns.index(name)): blanks for name in others if name not in unsure},
    )
    again = [c for c in others if c not in unsure and not _is_plainly_typed(table[c])]
    if again:
        table[again] = read(again, dtype=object)
    is_padded = delimiter != " " and any(f" {end}" in shapes for end in (delimiter, "\n", '"'))
    is_guarded = delimiter == "," and "'" in text
    for name in [*as_text, *unsure, *again]:
        cells = table[name] if name == "chrom" else table[name].fillna("")
        if is_padded or is_guarded:
            cells = cells.map(lambda cell: unguarded(cell.strip()) if is_guarded else cell.strip())
        table[name] = cells.astype(str) if name in as_text else typed(cells.astype(str))
    return table


def _is_plainly_typed(cells: pd.Series) -> bool:
    """Whether pandas has typed a column as `typed` would."""
    if cells.dtype.kind == "f" and cells.isna().any():
        return bool((cells % 1 > 0).any())  # whole numbers with gaps must stay whole
    return cells.dtype.kind == "b" or (cells.dtype.kind in "if" and cells.abs().max() < 1e18)


def _plain_rows(file: TextFile, layout: Layout) -> tuple[str, np.ndarray, int, str]:
    """The text of the rows alone, their line numbers, the most cells of any, and their shapes."""
    sample = [line for _, line in file.head[layout.first_row :] if not is_comment(line)]
    delimiter = layout.delimiter
    counts = (len(line.split(None if delimiter == " " else delimiter)) for line in sample)
    width = max([len(layout.columns), *counts])
    # Every line is taken with the line feed before it. The head is dropped first.
    last_title = file.head[layout.first_row - 1][0] if layout.first_row else 0
    text = "\n" + file.text.split("\n", last_title)[-1][:-1]

    odd, spans, number, place = [], [], last_title, 0
    odd_line = re.compile(rf"\n(?!{_plain_row(layout, width, text)}(?=\n|\Z))(.*)")
    shapes = _shapes(text)
    for match in odd_line.finditer(text if odd_line.search(shapes) else ""):
        number, place = number + text.count("\n", place, match.start() + 1), match.start() + 1
        odd.append((number, match[1]))
        spans.append(match.span())
    numbers = np.arange(last_title + 1, number + text.count("\n", place) + 1)
    is_last = not spans or spans[-1][1] == len(text)
    mended = _mended(list(whole_lines(odd)), layout, file, ends_file=is_last)

    pieces: list[str] = []
    place = 0
    for (number, _), (start, stop) in zip(odd, spans, strict=True):
        pieces += text[place:start], _joined(mended[number], delimiter) if number in mended else ""
        place = stop
    dropped = [number - last_title - 1 for number, _ in odd if number not in mended]
    width = max([width, *map(len, mended.values())])
    shapes += "".join(_joined(cells, delimiter) for cells in mended.values()) + "\n"
    return "".join([*pieces, text[place:]])[1:], np.delete(numbers, dropped), width, shapes


def _shapes(text: str) -> str:
    """The distinct lines once all digits but 0 are alike. They are few, and so soon searched."""
    alike, shapes, start = text.encode().translate(_DIGITS_AS_ONES), set[bytes](), 1
    while start < len(alike):  # in pieces that stay in the processor's cache
        stop = alike.find(b"\n", start + _PIECE_BYTES) % (len(alike) + 1)
        shapes.update(alike[start:stop].split(b"\n"))
        start = stop + 1
    return b"\n".join([b"", *shapes, *[b""] * alike.endswith(b"\n")]).decode()


def _plain_row(layout: Layout, width: int, text: str) -> str:
    """The pattern of a line that pandas reads rightly, with `width` cells at most."""
    is_spaced = layout.delimiter == " "
    between = r"[ \t]+" if is_spaced else re.escape(layout.delimiter)
    letter = r'[^\s"]' if is_spaced else rf'[^{between}\n"]'
    cell, chrom = f"{letter}+" if is_spaced else f"{letter}*", rf"\w{letter}*"
    if '"' in text:
        cell, chrom = rf'(?:"[^"\n]*"|{cell})', rf'(?:"\w[^"\n]*"|{chrom})'
    coordinates = [layout.columns.index(name) for name in coordinate_columns(layout.columns)]
    needed = dict.fromkeys(coordinates, "[0-9]{1,18}") | {layout.columns.index("chrom"): chrom}
    cells = [needed.get(k, cell) for k in range(max(needed) + 1)]
    rest = f"(?:{between}{cell}){{0,{width - len(cells)}}}"
    return rf"(?!#|track\s|browser\s|(?i:total|sum)\b){between.join(cells)}{rest}"


def _mended(lines: Lines, layout: Layout, path: str, *, ends_file: bool) -> dict[int, list[str]]:
    """The cells of those of the lines that are rows, with their coordinates as plain numbers."""
    rows = dict(_rows(lines, layout, path, lines[-1][0] if lines and ends_file else -1))
    places = {name: layout.columns.index(name) for name in coordinate_columns(layout.columns)}
    cells = {name: [row[k] for row in rows.values()] for name, k in places.items()}
    for name, values in parse_coordinates(
        pd.DataFrame(cells, list(rows), dtype=object), path
    ).items():
        for row, value in zip(rows.values(), values.tolist(), strict=True):
            row[places[name]] = str(value)
    return rows


def _joined(cells: list[str], delimiter: str) -> str:
    return "\n" + delimiter.join('"' + cell.replace('"', '""') + '"' for cell in cells)


def _rows(lines: Lines, layout: Layout, path: str, last: int) -> Iterator[tuple[int, list[str]]]:
    needed = 1 + max(map(layout.columns.index, ["chrom", *coordinate_columns(layout.columns)]))
    chrom = layout.columns.index("chrom")
    for number, line in lines:
        if is_comment(line):
            continue
        fields = split(line, layout.delimiter)
        if number == last and fields[0].lower() in ("total", "sum", "grand total"):
            warn(TableWarning, f"{path}, line {number}: skipped a row of totals.")
            continue
        if len(fields) < needed:
            fields = split(line, " ")  # a line typed with spaces among lines with tabs
        if len(fields) < needed or not fields[chrom]:
            raise not_an_interval(path, number, line)
        # Files joined with `cat` repeat their header.
        if looks_like_coordinate(fields[needed - 1]) or not read_header(line, layout.delimiter):
            yield number, fields


def read_sizes(file: TextFile) -> dict[str, int] | None:
    """The lengths in a chrom.sizes file or a FASTA index; None for any other table."""
    for delimiter in DELIMITERS:
        cells: list[list[str]] = []
        for line in (line for _, line in file.lines() if not is_comment(line)):
            cells.append(split(line, delimiter)[: 2 if file.endswith(".fai") else None])
            if len(cells[-1]) != 2:
                break
        if cells and len(cells[-1]) == 2:
            lengths = [parse_coordinate(length) for _, length in cells]
            skip = int(cells[0][1].lower() in SIZE_NAMES)
            if all(lengths[skip:]):
                return {row[0]: n for row, n in zip(cells, lengths, strict=True) if n}
    return None


def load_intervals(
    table: TableLike, what: str, *, within_chromosomes: bool = False
) -> pd.DataFrame:
    """A copy with text in `chrom` and integers in `start` and `end`. `what` names it in errors.

    With `within_chromosomes`, pairs between two chromosomes are dropped rather than refused.
    """
    if isinstance(table, str | os.PathLike):
        what = text_file(table)
        table = read_table(what)
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"{what} must be a DataFrame or the path of a file, not {type(table).__name__}."
        )
    table = table.copy()
    if list(table.columns[:3]) == [0, 1, 2]:
        headings: tuple[str, ...] = ("chrom", "start", "end", "name")
        if table.shape[1] > 5 and table[0].astype(str).equals(table[3].astype(str)):
            ends = np.column_stack([_whole_numbers(table, k, what) for k in (1, 2, 4, 5)])
            headings = PAIR_COLUMNS if are_pairs(ends, what) else headings[:3]
        table = table.rename(columns=dict(enumerate(headings)))
    table = table.rename(columns=pair_names(table.columns))
    if "chrom" not in table or not ("start" in table or "position" in table):
        found = {new: old for old, new in standard_names(table.columns).items() if new not in table}
        table = table.rename(columns={old: new for new, old in found.items()})
    if set(PAIR_COLUMNS) <= set(table.columns):
        for column in ("start", "end", "start2", "end2"):
            table[column] = _whole_numbers(table, column, what)
        if within_chromosomes:
            table = table[table["chrom"].astype(str) == table["chrom2"].astype(str)]
        table = as_squares(table, what)
    if "position" in table and "start" not in table and "end" not in table:
        table["start"] = _whole_numbers(table, "position", what)
        table["end"] = table["start"] + 1
    if missing := [column for column in ("chrom", "start", "end") if column not in table]:
        raise ValueError(
            f"{what} has no column {listing(missing)}, only {listing(table.columns, 10)}. "
            "Name its columns chrom, start and end."
        )
    if table["chrom"].isna().any():
        row = row_label(table, int(table["chrom"].isna().argmax()))
        raise ValueError(f"{what}, {row}: the chromosome is missing. Correct or remove it.")
    codes, names = pd.factorize(table["chrom"])
    names = np.array([label(name) for name in names], object)
    table["chrom"] = pd.Series(names[codes], index=table.index, dtype=str)
    for column in ("start", "end"):
        table[column] = _whole_numbers(table, column, what)
    faulty = ((table["start"] < 0) | (table["end"] < table["start"])).to_numpy()
    if faulty.any():
        raise ValueError(
            f"{what}, {describe_row(table, int(faulty.argmax()))}: start must lie between 0 and "
            "end. Correct or remove it."
        )
    return table


def label(value: Any) -> str:
    """A name as text, also where a reader took it for a number."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return value.decode() if isinstance(value, bytes) else str(value).strip()


def row_label(table: pd.DataFrame, k: int) -> str:
    return f"{'line' if table.index.name == 'line' else 'row'} {table.index[k]}"


def describe_row(table: pd.DataFrame, k: int) -> str:
    row = table.iloc[k]
    name = f"{row['name']}, " if "name" in table and pd.notna(row["name"]) else ""
    return f"{row_label(table, k)} ({name}{row['chrom']}:{row['start']}-{row['end']})"


def _whole_numbers(table: pd.DataFrame, column: str | int, what: str) -> np.ndarray:
    if table[column].dtype == np.int64:
        return table[column].to_numpy()
    numbers = pd.to_numeric(table[column], errors="coerce").to_numpy(np.float64, na_value=np.nan)
    faulty = ~np.isfinite(numbers) | (numbers != np.rint(numbers))
    if faulty.any():
        k = int(faulty.argmax())
        raise ValueError(
            f"{what}, {row_label(table, k)}: {column} {table[column].iloc[k]} is not a whole "
            "number of base pairs. Correct or remove it."
        )
    return numbers.astype(np.int64)
