"""The lines of a text file, whatever its compression, encoding and line ends."""

import codecs
import gzip
import os
import re
import zlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from ..._messages import warn
from ...warning_kinds import TableWarning

_OPEN_CELL = re.compile(r'(^|[\t,;])"[^"]*$')
_CLOSED_CELL = re.compile(r'[^"\t]*"($|[\t,;])')
_MOST_CELL_LINES = 10
_BLANK = re.compile(r"""[-\s,;|"\x1a]*""")

Lines = list[tuple[int, str]]


class TextFile(str):
    """A path whose file is read once, however often it is asked for, as a pipe must be."""

    is_verbatim = False

    @cached_property
    def lines(self) -> Lines:
        """Those that are not blank, with their numbers."""
        found = _read_lines(os.path.expanduser(self))
        return [(number, line) for number, line in found if not _BLANK.fullmatch(line)]


class VerbatimFile(TextFile):
    """Its own columns stay text, as they will only be written out again."""

    is_verbatim = True


def text_file(path: str | os.PathLike[str]) -> TextFile:
    return path if isinstance(path, TextFile) else TextFile(os.fspath(path))


def rereadable(given: Any) -> Any:
    """A view or a table, or a list of them, that can be used more than once."""
    if isinstance(given, list | Iterator):
        return [rereadable(item) for item in given]
    return (
        text_file(given)
        if isinstance(given, str | os.PathLike) and os.path.exists(given)
        else given
    )


def _read_lines(path: str) -> Iterator[tuple[int, str]]:
    """Numbered lines. A line break inside a quoted cell becomes a space."""
    lines = re.split(r"\r*\n|\r", _decode(path))
    k = 0
    while k < len(lines):
        last = k
        if lines[k].count('"') % 2 and _OPEN_CELL.search(lines[k]):
            following = range(k + 1, min(len(lines), k + _MOST_CELL_LINES))
            closing = next((j for j in following if '"' in lines[j]), None)
            if closing is not None and _CLOSED_CELL.match(lines[closing]):
                last = closing
        yield k + 1, " ".join(lines[k : last + 1])
        k = last + 1


def _decode(path: str) -> str:
    if not os.path.exists(path):
        raise FileNotFoundError(f"There is no file {path}. Check the path to the table.")
    with open(path, "rb") as file:
        data = file.read()
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.decompress(data)
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x89HDF")):
            raise ValueError(f"{path} is not a text file. Save the table as BED, TSV or CSV.")
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            text = data.decode("utf-32")
        elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            text = data.decode("utf-16")
        elif b"\0" in data[:2]:
            text = data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
        else:
            text = _decode_bytes(data, path)
    except (UnicodeDecodeError, EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ValueError(f"Cannot decode {path}: {error}. Save it again as UTF-8 text.") from error
    return text.replace("\ufeff", "").replace("\u200b", "")


def _decode_bytes(data: bytes, path: str) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        warn(
            TableWarning,
            f"{path} is not UTF-8; read as Windows-1252. If names look wrong, save it as UTF-8.",
        )
        # Only the stray bytes: a file pasted together may be UTF-8 in all else.
        text = data.decode(errors="surrogateescape")
        return re.sub(
            "[\udc80-\udcff]", lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), text
        )
