"""Files on a server: a map, of which only the blocks that are read are fetched, or a whole list."""

import io
import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any, TypeVar
from urllib.parse import quote

from .._messages import optional

Result = TypeVar("Result")

SILENT_SECONDS = 15  # without a byte, after which a server counts as stalled
_REQUEST_SECONDS = 120
_BUSY = (429, 500, 502, 503, 504)  # answers that are worth another try
_MOST_TRIES, _LONGEST_WAIT_SECONDS = 4, 60
_BLOCK, _MOST_HELD = 1 << 18, 256  # bytes in one request, and such blocks in memory


class Remote:
    """It serves one call. Its errors name the URL without its secrets, and carry no cause."""

    def __init__(self, url: str) -> None:
        self.name = without_secrets(url)
        self.failure: OSError | None = None  # kept, as HDF5 may swallow it or try again and again
        optional("aiohttp", f"Reading {self.name}", "'fsspec[http]'", "remote")
        self._fsspec = optional("fsspec", f"Reading {self.name}", "'fsspec[http]'", "remote")
        self._system, self._path = self._patiently(lambda: _connect(self._fsspec, url))
        self._file: Any = None
        self._streaming = {"block_size": 0} if url.lower().startswith("http") else {}

    def stamp(self) -> tuple[Any, ...]:
        """What changes when the file does."""
        info = self._patiently(lambda: self._system.info(self._path))
        return tuple(info.get(key) for key in ("size", "ETag", "Last-Modified"))

    def open(self) -> io.RawIOBase:
        """For reading here and there. fsspec keeps the blocks that were fetched."""
        if self._file is None:
            self._file = self._patiently(self._open_ranges)
        return _Reader(self._read, self._file.size)

    def chunks(self, size: int) -> Iterator[bytes]:
        """The whole file in order, which needs no byte ranges."""

        def begin() -> tuple[Any, bytes]:
            file = self._system.open(self._path, "rb", **self._streaming)
            return file, file.read(size)

        file, chunk = self._patiently(begin)
        with file:
            while chunk:
                yield chunk
                chunk = self._patiently(lambda: file.read(size))

    def _open_ranges(self) -> Any:
        file = self._system.open(
            self._path,
            "rb",
            block_size=_BLOCK,
            cache_type="blockcache",
            cache_options={"maxblocks": _MOST_HELD},
        )
        if not file.size:
            file.close()
            raise _NoRanges
        return file

    def _read(self, start: int, size: int) -> bytes:
        def fetch() -> bytes:
            self._file.seek(start)
            try:
                data = self._file.read(size)
            except ValueError as error:  # how fsspec says that the whole file came instead
                raise _NoRanges from error
            if len(data) != size:
                raise OSError(f"{len(data)} bytes came instead of {size}")
            return data

        return self._patiently(fetch)

    def _patiently(self, request: Callable[[], Result]) -> Result:
        """Ask again if the server is busy. After any other failure, ask nothing more."""
        tries = 0
        while not self.failure:
            try:
                return request()
            except Exception as error:
                cause, tries = (
                    error if isinstance(error, _NoRanges) else error.__cause__ or error,
                    tries + 1,
                )
                wait = _seconds_to_wait(cause, tries)
                if tries < _MOST_TRIES and wait <= _LONGEST_WAIT_SECONDS:
                    time.sleep(wait)
                else:
                    self.failure = OSError(f"Cannot read {self.name}: {_problem(cause)}.")
        raise self.failure from None


class _NoRanges(Exception):
    pass


def _connect(fsspec: Any, url: str) -> tuple[Any, str]:
    options: dict[str, Any] = {"skip_instance_cache": True}
    if url.lower().startswith("http"):
        from aiohttp import ClientTimeout

        limits = ClientTimeout(
            _REQUEST_SECONDS, sock_connect=SILENT_SECONDS, sock_read=SILENT_SECONDS
        )
        # A signature covers the URL as it is spelled, so only what cannot be sent is escaped.
        url = quote(url, safe="%/:?#[]@!$&'()*+,;=")
        options |= {
            "client_kwargs": {"timeout": limits, "requote_redirect_url": False},
            "encoded": True,
        }
    return fsspec.core.url_to_fs(url, **options)


def _seconds_to_wait(error: BaseException, tries: int) -> float:
    """As the server asks, else twice as long each time. Infinite if waiting will not help."""
    if getattr(error, "status", None) not in _BUSY:
        return float("inf")
    asked = (getattr(error, "headers", None) or {}).get("Retry-After", "").strip()
    with suppress(ValueError, TypeError):
        return (
            float(asked)
            if asked.isdigit()
            else max(0, parsedate_to_datetime(asked).timestamp() - time.time())
        )
    return 2.0 ** (tries - 2)


def _problem(error: BaseException) -> str:
    """The libraries' own words are left out, as they may quote the URL."""
    status = getattr(error, "status", None)
    if isinstance(error, ImportError):
        return str(error).rstrip(".")
    if isinstance(error, _NoRanges):
        return "the server does not serve byte ranges. Download the file, and give its path"
    if isinstance(error, TimeoutError) or "Timeout" in type(error).__name__:
        return "the server stalled, and the request timed out. Try again, or download the file"
    if status in _BUSY:
        return f"the server is busy, and answered {status}. Try again later, or download the file"
    if status not in (None, 404):
        return (
            f"the server answered {status}. Check that the file is public, or the link still valid"
        )
    if status == 404 or isinstance(error, FileNotFoundError):
        return "the file was not found on the server (404). Check the URL"
    return f"the connection failed ({type(error).__name__}). Check the URL, or download the file"


class _Reader(io.RawIOBase):
    """A file object with a place of its own, so that several can share one `Remote`."""

    def __init__(self, read: Callable[[int, int], bytes], size: int) -> None:
        self._read, self._size, self._place = read, size, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._place = offset + (0, self._place, self._size)[whence]
        return self._place

    def tell(self) -> int:
        return self._place

    def readinto(self, buffer: Any) -> int:
        out = memoryview(buffer).cast("B")
        data = self._read(self._place, max(0, min(len(out), self._size - self._place)))
        out[: len(data)], self._place = data, self._place + len(data)
        return len(data)


URL = re.compile(r"(https?|ftps?|s3|gs|gcs|az|abfss?)://", re.IGNORECASE)
_PARTS = re.compile(
    r"""(?P<scheme>\w+://)
    # A password that was not escaped may hold anything. A colon that starts no port gives it away.
    (?P<login> [^/?\#]*@ | [^/:\[]*:(?!\d*(?:[/?\#]|$)).*?@ )?
    (?P<place> [^?\#]*? )
    (?P<query> [?\#].*? )?
    (?P<group> ::[^\]]* )?""",
    re.DOTALL | re.VERBOSE,
)


def without_secrets(name: str) -> str:
    """A URL without its login and query, either of which may hold a secret. A path as it is."""
    if not (URL.match(name) and (parts := _PARTS.fullmatch(name))):
        return name
    login, query = "***@" * bool(parts["login"]), "?***" * bool(parts["query"])
    return f"{parts['scheme']}{login}{parts['place']}{query}{parts['group'] or ''}"
