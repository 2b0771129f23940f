"""Get the text of a file, URL or pipe, which may be gzipped and have any kind of line end.

The text may be UTF-8, UTF-16 or UTF-32. Bytes that are not valid UTF-8 are read as Windows-1252.

`TextFile` works in stages: the bytes as they are stored, the decompressed bytes, the decoded
text, and its numbered lines. Nothing here knows of columns.
"""

import codecs
import io
import itertools
import math
import os
import re
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from typing import Any, AnyStr

from zlib_ng import gzip_ng, zlib_ng

from ..._messages import warn
from ...warning_kinds import TableWarning
from ..maps.map_file import GZIP_SIGNATURE, HDF5_SIGNATURE, HIC_SIGNATURE, refuse_other_compression
from ..remote import URL, RemoteFile, missing_file_error, without_query, without_secrets
from .bigwig import BIGBED_SIGNATURES, BIGWIG_SIGNATURES, bigbed_as_text

# A file with more text than this is refused. A bedGraph of a whole human genome in steps of 50 bp
# has less.
MAX_BYTES = 2_000_000_000
# A file with a longer line than this is refused. The longest line of a gene table is under 100 kB.
MAX_LINE_BYTES = 10_000_000
_CHUNK_BYTES = 1 << 20
# The layout of a file is guessed from this many lines at its top.
_N_HEAD_LINES = 400

# A binary format is known by its signature, which is the first few bytes of the file.
_SIGNATURE_BYTES = 4
# These are the signatures of .xlsx (a zip archive), .xls, HDF5 (a cooler) and .hic files.
_NOT_TEXT_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", HDF5_SIGNATURE, HIC_SIGNATURE)

# A spreadsheet saves a cell with a line break in quotes. One line then ends in an open cell, as
# `chr1,0,500,"left` does, and a later line closes it, as `arm",+` does.
_OPENS_QUOTED_CELL = re.compile(r'(^|[\t,;])"[^"]*$')
_CLOSES_QUOTED_CELL = re.compile(r'[^"\t]*"($|[\t,;])')
# A quote that is not closed within this many lines is taken for a stray one.
_MAX_LINES_IN_CELL = 10
# A line also counts as blank if it holds only empty cells (`,,,`), the rule under a Markdown header
# (`|---|---|`) or the end-of-file mark of DOS.
_BLANK_LINE = re.compile(r"""[-\s,;|"\x1a]*""")

# This is a line's number in its file, counted from 1, and its text without the line feed.
NumberedLine = tuple[int, str]


class TextFile(str):
    """A path or URL that keeps its file's content, so that even a pipe can be used many times.

    The string itself is the name to show in messages, which holds no password or token.

    Attributes
    ----------
    address : str
        The path or the full URL, from which the file is read.
    is_verbatim : bool
        Whether the file's extra columns are to stay text; see `VerbatimFile`.
    """

    address: str
    is_verbatim = False

    def __new__(cls, address: str) -> "TextFile":
        file = super().__new__(cls, without_secrets(address))
        # If another TextFile is given, only its attribute still has the full URL.
        file.address = getattr(address, "address", os.path.expanduser(address))
        return file

    @property
    def is_remote(self) -> bool:
        return bool(URL.match(self.address))

    @property
    def _can_be_read_twice(self) -> bool:
        """Whether this is a URL or a regular file, and not a pipe."""
        return self.is_remote or os.path.isfile(self.address)

    @cached_property
    def signature(self) -> bytes:
        """The first bytes of the file. A pipe gives none, because looking would use them up."""
        if not self._can_be_read_twice:
            return b""
        return next(self._raw_chunks(_SIGNATURE_BYTES), b"")

    @cached_property
    def raw_bytes(self) -> bytes:
        """The whole file as it is stored, which may be compressed."""
        if os.path.isfile(self.address) and os.path.getsize(self.address) > MAX_BYTES:
            raise self._too_large_error()
        return b"".join(self._enforce_limits(self._raw_chunks(_CHUNK_BYTES), MAX_BYTES))

    @cached_property
    def text(self) -> str:
        """The whole text, in which every line ends in a line feed. A bigBed file gives BED."""
        signature = self.raw_bytes[:_SIGNATURE_BYTES]
        if signature in BIGWIG_SIGNATURES:
            raise ValueError(
                f"{self} is a bigWig, which holds a signal and is drawn as a track. For a list, "
                "call peaks on it, and give those as a BED file."
            )
        if signature in BIGBED_SIGNATURES:
            return "".join(self._enforce_limits(bigbed_as_text(self.raw_bytes, self), MAX_BYTES))
        # The first pass only measures the text, so that a file past the limits costs no memory.
        for _ in self._enforce_limits(self._decompress([self.raw_bytes]), MAX_BYTES):
            pass
        text = _decode(b"".join(self._decompress([self.raw_bytes])), self)
        return _normalise_line_ends(text)

    @cached_property
    def head(self) -> list[NumberedLine]:
        """The first lines that are not blank."""
        return list(itertools.islice(self.lines(), _N_HEAD_LINES))

    def lines(self) -> Iterator[NumberedLine]:
        """Iterate over the lines that are not blank."""
        all_lines = (match[1] for match in re.finditer(r"(.*)\n", self.text))
        return logical_lines(enumerate(all_lines, start=1))

    def stream_lines(self) -> Iterator[str]:
        """Iterate over all lines as UTF-8, without holding the text or limiting its size.

        This is for gene annotations, which can be far larger than a list. Each call reads the file
        anew. A pipe is the exception: its bytes are kept, and may not exceed `MAX_BYTES`.
        """
        raw_chunks = self._raw_chunks(_CHUNK_BYTES) if self._can_be_read_twice else [self.raw_bytes]
        chunks = self._enforce_limits(self._decompress(raw_chunks), max_bytes=math.inf)
        stream = io.BufferedReader(_ChunkStream(chunks))
        return io.TextIOWrapper(stream, encoding="utf-8-sig", errors="replace")

    def _raw_chunks(self, chunk_bytes: int) -> Iterator[bytes]:
        if self.is_remote:
            yield from RemoteFile(self.address).chunks(chunk_bytes)
        elif not os.path.exists(self.address):
            raise missing_file_error(self.address, "table")
        else:
            with open(self.address, "rb") as file:
                yield from iter(partial(file.read, chunk_bytes), b"")

    def _decompress(self, raw_chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Yield the content in chunks, decompressed if its first bytes show it to be gzipped."""
        stream: Any = io.BufferedReader(_ChunkStream(iter(raw_chunks)))
        refuse_other_compression(stream.peek(), self)
        if stream.peek().startswith(GZIP_SIGNATURE):
            stream = gzip_ng.GzipNGFile(fileobj=stream, mode="rb")
        try:
            yield from iter(partial(stream.read, _CHUNK_BYTES), b"")
        except (EOFError, zlib_ng.error, gzip_ng.BadGzipFile) as error:  # type: ignore[misc]
            raise ValueError(
                f"Cannot decode {self}: {error}. It looks truncated or corrupt: copy it again."
            ) from error

    def _enforce_limits(self, chunks: Iterable[AnyStr], max_bytes: float) -> Iterator[AnyStr]:
        """Pass the chunks on, and raise as soon as their total or a single line is too long."""
        total_bytes = 0
        unfinished_line_bytes = 0
        for chunk in chunks:
            total_bytes += len(chunk)
            if total_bytes > max_bytes:
                raise self._too_large_error()

            line_ends = ("\n", "\r") if isinstance(chunk, str) else (b"\n", b"\r")
            last_line_end = max(map(chunk.rfind, line_ends))
            if last_line_end >= 0:
                unfinished_line_bytes = 0
            unfinished_line_bytes += len(chunk) - last_line_end
            if unfinished_line_bytes > MAX_LINE_BYTES:
                raise ValueError(
                    f"{self} has a line that is longer than the limit of {MAX_LINE_BYTES // 10**6} "
                    "MB, so it is no list of intervals. Give a BED, TSV or CSV file."
                )
            yield chunk

    def _too_large_error(self) -> ValueError:
        return ValueError(
            f"{self} holds more than the limit of {MAX_BYTES // 10**9} GB of text. Keep only the "
            "chromosomes that you need, or give a signal as a bigWig."
        )


class VerbatimFile(TextFile):
    """A file whose extra columns are kept as text, because a command only writes them out again."""

    is_verbatim = True


def as_text_file(path: str | os.PathLike[str]) -> TextFile:
    """Wrap a path or URL. A `TextFile` is returned as it is, with all that it has read."""
    return path if isinstance(path, TextFile) else TextFile(os.fspath(path))


def make_rereadable(argument: Any) -> Any:
    """Return a view, a table or a list of them in a form that can be used more than once.

    An iterator becomes a list, and the name of a file becomes a `TextFile`, as it may be a pipe.
    Anything else, such as a DataFrame or a region string, is returned as it is.
    """
    if isinstance(argument, list | Iterator):
        return [make_rereadable(item) for item in argument]
    may_be_path = isinstance(argument, str | os.PathLike)
    if may_be_path and (os.path.exists(argument) or URL.match(os.fspath(argument))):
        return as_text_file(argument)
    return argument


def has_suffix(path: str, suffix: str) -> bool:
    """Say whether a file's name ends in the suffix, in any case and with or without ``.gz``."""
    return without_query(path).lower().removesuffix(".gz").endswith(suffix)


def logical_lines(lines: Iterable[NumberedLine]) -> Iterator[NumberedLine]:
    """Drop blank lines, and join with spaces the lines over which one quoted cell runs."""
    unread = iter(lines)
    upcoming = list(itertools.islice(unread, _MAX_LINES_IN_CELL))
    while upcoming:
        number, line = upcoming[0]
        n_lines = _count_lines_of_first_row(upcoming)
        if n_lines > 1:
            line = " ".join(text for _, text in upcoming[:n_lines])
        if not _BLANK_LINE.fullmatch(line):
            yield number, line
        del upcoming[:n_lines]
        upcoming += itertools.islice(unread, n_lines)


def _count_lines_of_first_row(lines: list[NumberedLine]) -> int:
    """Return how many of the lines the first row takes up.

    That is 1, unless the first line opens a quoted cell and the next quote closes it.
    """
    first_number, first_line = lines[0]
    if first_line.count('"') % 2 == 0 or not _OPENS_QUOTED_CELL.search(first_line):
        return 1
    for offset, (number, line) in enumerate(lines[1:], start=1):
        if '"' in line:
            # The lines may be a selection from the file, and a cell cannot span a gap in them.
            are_consecutive = number == first_number + offset
            return offset + 1 if are_consecutive and _CLOSES_QUOTED_CELL.match(line) else 1
    return 1


class _ChunkStream(io.RawIOBase):
    """A binary file object that reads from an iterator of chunks."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._unread = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._unread:
            self._unread = memoryview(next(self._chunks, b""))
        n_bytes = min(len(buffer), len(self._unread))
        buffer[:n_bytes] = self._unread[:n_bytes]
        self._unread = self._unread[n_bytes:]
        return n_bytes


def _decode(data: bytes, path: str) -> str:
    """Decode UTF-32, UTF-16 or UTF-8, as the first bytes show, and drop invisible characters."""
    if data.startswith(_NOT_TEXT_SIGNATURES):
        raise ValueError(f"{path} is not a text file. Save the table as BED, TSV or CSV.")
    try:
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            text = data.decode("utf-32")
        elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            text = data.decode("utf-16")
        elif b"\0" in data[:2]:
            # Without a byte-order mark, UTF-16 still shows by the zero byte of an ASCII letter.
            text = data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
        else:
            text = _decode_utf8(data, path)
    except UnicodeDecodeError as error:
        raise ValueError(f"Cannot decode {path}: {error}. Save it again as UTF-8 text.") from error
    return text.replace("\N{BYTE ORDER MARK}", "").replace("\N{ZERO WIDTH SPACE}", "")


def _decode_utf8(data: bytes, path: str) -> str:
    """Decode UTF-8, and read any invalid bytes as Windows-1252 with a warning."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        warn(
            TableWarning,
            f"{path} is not UTF-8; read as Windows-1252. If names look wrong, save it as UTF-8.",
        )

    def as_windows_1252(escaped: re.Match[str]) -> str:
        return escaped[0].encode(errors="surrogateescape").decode("cp1252", "replace")

    # Only the invalid bytes are read anew, as a file that was pasted together may be UTF-8 in all
    # else. "surrogateescape" turns each of them into a character from U+DC80 to U+DCFF.
    return re.sub("[\udc80-\udcff]", as_windows_1252, data.decode(errors="surrogateescape"))


def _normalise_line_ends(text: str) -> str:
    """End every line, also the last, in a single line feed."""

    def as_line_feeds(run: re.Match[str]) -> str:
        # Carriage returns before a line feed belong to it. Otherwise each of them ends a line.
        return "\n" if run[0].endswith("\n") else "\n" * len(run[0])

    if "\r" in text:
        text = re.sub(r"\r+\n?", as_line_feeds, text.replace("\r\n", "\n"))
    return text if text.endswith("\n") else text + "\n"
