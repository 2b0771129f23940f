"""Read BED and TSV files in the forms that people, spreadsheets and other tools save them."""

import csv
import os
import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from ..._messages import warn
from .coordinates import looks_like_coordinate, parse_coordinate, parse_coordinates
from .lines import read_lines
from .pairs import PAIR_COLUMNS, pair_names

_ALIASES = {
    "chrom": ("chrom", "chr", "chromosome", "seqnames", "seqname", "contig"),
    "start": ("start", "chromstart", "begin", "startbp"),
    "end": ("end", "chromend", "stop", "endbp"),
    "name": ("name",),
    "position": ("position", "pos"),
}
_STANDARD = {alias: name for name, aliases in _ALIASES.items() for alias in aliases}
_BED_COLUMNS = ("chrom", "start", "end", "name", "score", "strand")
_BEDPE_COLUMNS = (*PAIR_COLUMNS, "name", "score", "strand1", "strand2")
_TEXT_COLUMNS = ("chrom", "chrom2", "name", "region")
_DELIMITERS = ("\t", ";", ",", "|", " ")
_MISSING = ("", ".", "na", "nan", "n/a", "#n/a", "null", "none")
_NOT_DATA = re.compile(r"""["']?(#|```|(track|browser)(\s|$)|sep=.$)""")
_BLANK = re.compile(r"""[-\s,;|"\x1a]*""")
_MOST_TITLE_LINES = 5
SIZE_NAMES = ("length", "size", "len")


class _Layout(NamedTuple):
    delimiter: str
    columns: list[str]
    first_row: int


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """A table of intervals with all of the file's columns, indexed by line number."""
    name = os.path.expanduser(os.fspath(path))
    lines = [(number, line) for number, line in read_lines(name) if not _BLANK.fullmatch(line)]
    if not lines:
        warn(f"{name} is empty.")
    layout = _find_layout(lines, name)
    rows = dict(_rows(lines[layout.first_row :], layout, name))
    columns = layout.columns
    columns += [
        f"column{k + 1}" for k in range(len(columns), max(map(len, rows.values()), default=0))
    ]
    columns = [c if c and c not in columns[:k] else f"column{k + 1}" for k, c in enumerate(columns)]
    padded = [row + [""] * (len(columns) - len(row)) for row in rows.values()]
    table = pd.DataFrame(
        padded, columns=columns, index=pd.Index(list(rows), name="line"), dtype=object
    )

    coordinates = _coordinate_columns(columns)
    for column, values in parse_coordinates(table[coordinates], name).items():
        table[column] = values
    for column in table.columns.difference(coordinates):
        text = table[column].astype(str)
        table[column] = text if column in _TEXT_COLUMNS else _typed(text)
    return table


def read_sizes(path: str | os.PathLike[str]) -> dict[str, int] | None:
    """The lengths in a chrom.sizes file or a FASTA index; None for any other table."""
    name = os.path.expanduser(os.fspath(path))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # read_table gives them, if it comes to that
        lines = [line for _, line in read_lines(name) if not _BLANK.fullmatch(line)]
    rows = [line for line in lines if not _NOT_DATA.match(line.lstrip())]
    for delimiter in _DELIMITERS:
        cells = [_split(row, delimiter)[: 2 if name.endswith(".fai") else None] for row in rows]
        if cells and all(len(row) == 2 for row in cells):
            lengths = [parse_coordinate(length) for _, length in cells]
            skip = int(cells[0][1].lower() in SIZE_NAMES)
            if all(lengths[skip:]):
                return {row[0]: n for row, n in zip(cells, lengths, strict=True) if n}
    return None


def _coordinate_columns(columns: list[str]) -> list[str]:
    if set(PAIR_COLUMNS) <= set(columns):
        return ["start", "end", "start2", "end2"]
    return ["start", "end"] if "start" in columns and "end" in columns else ["position"]


def _split(line: str, delimiter: str) -> list[str]:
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


def _header(line: str, delimiter: str) -> list[str] | None:
    fields = _split(re.sub(r'^\s*("?)#+ *', r"\1", line), delimiter)
    paired = pair_names(fields)
    keys = [paired.get(f) or _STANDARD.get(re.sub(r"[^a-z0-9]", "", f.lower())) for f in fields]
    if "chrom" in keys and ({"start", "end"} <= set(keys) or "position" in keys):
        return [key or field for key, field in zip(keys, fields, strict=True)]
    return None


def _is_bed_row(fields: list[str]) -> bool:
    return len(fields) >= 3 and all(map(looks_like_coordinate, fields[1:3]))


def _find_layout(lines: list[tuple[int, str]], path: str) -> _Layout:
    """Go by the header if there is one, else by the first line that reads as BED."""
    titles: list[tuple[int, str]] = []
    for index, (number, line) in enumerate(lines):
        for delimiter in _DELIMITERS:
            if columns := _header(line, delimiter):
                layout = _fit_header(columns, delimiter, lines, index + 1)
                if layout is not None:
                    return layout
                if not _NOT_DATA.match(line.lstrip()):
                    return _Layout(delimiter, columns, index + 1)
        if _NOT_DATA.match(line.lstrip()):
            continue
        for delimiter in _DELIMITERS:
            fields = _split(line, delimiter)
            if _is_bed_row(fields):
                _check_titles(titles, fields, delimiter, path)
                is_pair = _is_bed_row(fields[3:]) and fields[3] == fields[0]
                is_pair |= path.lower().removesuffix(".gz").endswith(".bedpe") and len(fields) > 5
                names = _BEDPE_COLUMNS if is_pair else _BED_COLUMNS
                return _Layout(delimiter, list(names[: len(fields)]), index)
        titles.append((number, line))
        if len(titles) > _MOST_TITLE_LINES:
            break
    if titles:
        raise _not_an_interval(path, *titles[0])
    return _Layout("\t", list(_BED_COLUMNS[:3]), len(lines))


def _fit_header(
    columns: list[str], delimiter: str, lines: list[tuple[int, str]], first_row: int
) -> _Layout | None:
    """The layout under which the first row agrees with a header, if any."""
    line = next((line for _, line in lines[first_row:] if not _NOT_DATA.match(line.lstrip())), None)
    if line is None:
        return _Layout(delimiter, columns, first_row)
    for candidate in (delimiter, *_DELIMITERS):
        fields = _split(line, candidate)
        # R writes row names, usually quoted, without a heading.
        row_names = len(fields) == len(columns) + 1 and line.startswith('"')
        for names in (["", *columns], columns) if row_names else (columns, ["", *columns]):
            row = dict(zip(names, fields, strict=False))
            if all(looks_like_coordinate(row.get(c, "")) for c in _coordinate_columns(names)):
                return _Layout(candidate, names, first_row)
    return None


def _check_titles(titles: list[tuple[int, str]], row: list[str], delimiter: str, path: str) -> None:
    """A faulty first row must not be skipped as if it were a title."""
    prefix = row[0].rstrip("0123456789XY")
    for number, line in titles:
        fields = _split(line, delimiter)
        like_chrom = re.fullmatch(rf"{re.escape(prefix)}[0-9XY]+", fields[0]) or fields[0] == row[0]
        if len(fields) > 1 and (
            like_chrom or (delimiter != " " and any(map(looks_like_coordinate, fields[1:3])))
        ):
            raise _not_an_interval(path, number, line)


def _rows(
    lines: list[tuple[int, str]], layout: _Layout, path: str
) -> Iterator[tuple[int, list[str]]]:
    needed = 1 + max(map(layout.columns.index, ["chrom", *_coordinate_columns(layout.columns)]))
    chrom = layout.columns.index("chrom")
    for number, line in lines:
        if _NOT_DATA.match(line.lstrip()):
            continue
        fields = _split(line, layout.delimiter)
        if number == lines[-1][0] and fields[0].lower() in ("total", "sum", "grand total"):
            warn(f"{path}, line {number}: skipped a row of totals.")
            continue
        if len(fields) < needed:
            fields = _split(line, " ")  # a line typed with spaces among lines with tabs
        if len(fields) < needed or not fields[chrom]:
            raise _not_an_interval(path, number, line)
        # Files joined with `cat` repeat their header.
        if looks_like_coordinate(fields[needed - 1]) or not _header(line, layout.delimiter):
            yield number, fields


def _not_an_interval(path: str, number: int, line: str) -> ValueError:
    return ValueError(
        f"{path}, line {number}: cannot read {line[:80]!r} as an interval. Give chrom, start and "
        "end as the first three columns, or name them in a header."
    )


def _typed(text: pd.Series) -> pd.Series:
    """Booleans or numbers if the whole column holds them, else the text as it stands."""
    lower = text.str.lower()
    if lower.isin(("true", "false")).all():
        return lower == "true"
    missing = lower.isin(_MISSING)
    if missing.all() or text.str.match(r"0\d").any():  # a leading zero marks a label
        return text
    try:
        return pd.to_numeric(text.astype(object).mask(missing))
    except ValueError:
        return text
