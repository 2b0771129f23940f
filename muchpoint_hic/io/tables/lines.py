"""The text of a list, whatever its place, compression, encoding and line ends."""

import codecs
import io
import itertools
import os
import re
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from typing import Any

from zlib_ng import gzip_ng, zlib_ng

from ..._messages import warn
from ...warning_kinds import TableWarning
from ..remote import URL, Remote, without_secrets
from .bigwig import BIGBED, BIGWIG, bigbed_text

# A bedGraph of a whole human genome in steps of 50 bp has under 2 GB, and the longest line of a
# gene table under 100 kB.
MAX_BYTES, MAX_LINE_BYTES = 2_000_000_000, 10_000_000
_CHUNK = 1 << 20
_HEAD_LINES = 400  # from which a file's layout is told
_OPEN_CELL = re.compile(r'(^|[\t,;])"[^"]*$')
_CLOSED_CELL = re.compile(r'[^"\t]*"($|[\t,;])')
_MOST_CELL_LINES = 10
_BLANK = re.compile(r"""[-\s,;|"\x1a]*""")

Lines = list[tuple[int, str]]  # each with its number


class TextFile(str):
    """A path or URL whose file is read once, however often it is asked for, as a pipe must be.

    As a string it is the name for messages, which holds no password or token.
    """

    address: str
    is_verbatim = False

    def __new__(cls, address: str) -> "TextFile":
        file = super().__new__(cls, without_secrets(address))
        file.address = getattr(address, "address", os.path.expanduser(address))
        return file

    @property
    def is_remote(self) -> bool:
        return bool(URL.match(self.address))

    @cached_property
    def signature(self) -> bytes:
        """The first bytes, which tell a binary format. A pipe cannot be looked into."""
        is_file = self.is_remote or os.path.isfile(self.address)
        return next(self._stored_chunks(4), b"") if is_file else b""

    @cached_property
    def stored(self) -> bytes:
        """The file as it is, perhaps compressed."""
        if os.path.isfile(self.address) and os.path.getsize(self.address) > MAX_BYTES:
            raise self._too_large()
        return b"".join(self._within_limits(self._stored_chunks(_CHUNK), MAX_BYTES))

    @cached_property
    def text(self) -> str:
        """With a line feed at the end of every line."""
        if self.stored[:4] in BIGWIG:
            raise ValueError(
                f"{self} is a bigWig, which holds a signal and is drawn as a track. For a list, "
                "call peaks on it, and give those as a BED file."
            )
        if self.stored[:4] in BIGBED:
            return "".join(self._within_limits(bigbed_text(self.stored, self), MAX_BYTES))
        # Measured before it is held, so that a file past the limits costs no memory.
        for _ in self._within_limits(self._inflated_chunks([self.stored]), MAX_BYTES):
            pass
        text = _decoded(b"".join(self._inflated_chunks([self.stored])), self)
        if "\r" in text:
            text = re.sub(
                r"\r+\n?",
                lambda ends: "\n" if ends[0][-1] == "\n" else "\n" * len(ends[0]),
                text.replace("\r\n", "\n"),
            )
        return text if text.endswith("\n") else text + "\n"

    @cached_property
    def head(self) -> Lines:
        """The first lines that are not blank."""
        return list(itertools.islice(self.lines(), _HEAD_LINES))

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are not blank, each with its number."""
        return whole_lines(enumerate((line[1] for line in re.finditer(r"(.*)\n", self.text)), 1))

    def streamed_lines(self) -> Iterator[str]:
        """For a file that may be larger than a list. It is read anew, unless it is a pipe."""
        is_pipe = not (self.is_remote or os.path.isfile(self.address))
        stored = [self.stored] if is_pipe else self._stored_chunks(_CHUNK)
        chunks = self._within_limits(self._inflated_chunks(stored), float("inf"))
        return io.TextIOWrapper(io.BufferedReader(_Stream(chunks)), "utf-8-sig", "replace")

    def _stored_chunks(self, size: int) -> Iterator[bytes]:
        if self.is_remote:
            yield from Remote(self.address).chunks(size)
        elif not os.path.exists(self.address):
            raise FileNotFoundError(f"There is no file {self}. Check the path to the table.")
        else:
            with open(self.address, "rb") as file:
                yield from iter(partial(file.read, size), b"")

    def _inflated_chunks(self, stored: Iterable[bytes]) -> Iterator[bytes]:
        stream: Any = io.BufferedReader(_Stream(iter(stored)))
        if stream.peek(2)[:2] == b"\x1f\x8b":
            stream = gzip_ng.GzipNGFile(fileobj=stream, mode="rb")
        try:
            yield from iter(partial(stream.read, _CHUNK), b"")
        except (EOFError, zlib_ng.error, gzip_ng.BadGzipFile) as error:  # type: ignore[misc]
            raise ValueError(
                f"Cannot decode {self}: {error}. It looks truncated or corrupt: copy it again."
            ) from error

    def _within_limits(self, chunks: Iterable[Any], most: float) -> Iterator[Any]:
        total = line = 0
        for chunk in chunks:
            ends = ("\n", "\r") if isinstance(chunk, str) else (b"\n", b"\r")
            last_end = max(map(chunk.rfind, ends))
            total, line = total + len(chunk), len(chunk) - last_end + (line if last_end < 0 else 0)
            if total > most:
                raise self._too_large()
            if line > MAX_LINE_BYTES:
                raise ValueError(
                    f"{self} has a line that is longer than the limit of {MAX_LINE_BYTES // 10**6} "
                    "MB, so it is no list of intervals. Give a BED, TSV or CSV file."
                )
            yield chunk

    def _too_large(self) -> ValueError:
        return ValueError(
            f"{self} holds more than the limit of {MAX_BYTES // 10**9} GB of text. Keep only the "
            "chromosomes that you need, or give a signal as a bigWig."
        )


class VerbatimFile(TextFile):
    """Its own columns stay text, as they will only be written out again."""

    is_verbatim = True


def text_file(path: str | os.PathLike[str]) -> TextFile:
    return path if isinstance(path, TextFile) else TextFile(os.fspath(path))


def rereadable(given: Any) -> Any:
    """A view or a table, or a list of them, that can be used more than once."""
    if isinstance(given, list | Iterator):
        return [rereadable(item) for item in given]
    is_named = isinstance(given, str | os.PathLike)
    if is_named and (os.path.exists(given) or URL.match(os.fspath(given))):
        return text_file(given)
    return given


def whole_lines(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Without the blank ones. A line break inside a quoted cell becomes a space."""
    rest = iter(lines)
    ahead = list(itertools.islice(rest, _MOST_CELL_LINES))
    while ahead:
        (number, line), last = ahead[0], 0
        if line.count('"') % 2 and _OPEN_CELL.search(line):
            k = next((k for k in range(1, len(ahead)) if '"' in ahead[k][1]), 0)
            if k and ahead[k][0] == number + k and _CLOSED_CELL.match(ahead[k][1]):
                line, last = " ".join(part for _, part in ahead[: k + 1]), k
        if not _BLANK.fullmatch(line):
            yield number, line
        ahead[: last + 1] = []
        ahead += itertools.islice(rest, last + 1)


class _Stream(io.RawIOBase):
    """Chunks of bytes as a file object."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._rest = chunks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size


def _decoded(data: bytes, name: str) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x89HDF", b"HIC\0")):
        raise ValueError(f"{name} is not a text file. Save the table as BED, TSV or CSV.")
    try:
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            text = data.decode("utf-32")
        elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            text = data.decode("utf-16")
        elif b"\0" in data[:2]:
            text = data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
        else:
            text = _decoded_as_utf8(data, name)
    except UnicodeDecodeError as error:
        raise ValueError(f"Cannot decode {name}: {error}. Save it again as UTF-8 text.") from error
    return text.replace("\ufeff", "").replace("\u200b", "")


def _decoded_as_utf8(data: bytes, name: str) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        warn(
            TableWarning,
            f"{name} is not UTF-8; read as Windows-1252. If names look wrong, save it as UTF-8.",
        )
        # Only the stray bytes: a file pasted together may be UTF-8 in all else.
        text = data.decode(errors="surrogateescape")
        return re.sub(
            "[\udc80-\udcff]", lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), text
        )
