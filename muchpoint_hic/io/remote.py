"""Read files on a server, and keep the secrets in their URLs out of messages.

A `RemoteFile` serves a file in two ways. `RemoteFile.open` fetches only the blocks that are read,
which suits maps and bigWig files. `RemoteFile.chunks` streams the whole file, which suits lists.
Both ask a busy server again, and turn any other failure into one plain error.

The command line imports this module at start-up, so it must stay light: fsspec and aiohttp are
imported only when a URL is opened.
"""

import io
import math
import os
import re
import time
from collections.abc import Callable, Iterator
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from typing import Any, TypeVar
from urllib.parse import quote, unquote

from .._messages import import_optional

Result = TypeVar("Result")

# An address that starts like this is a URL, and any other is a path.
URL = re.compile(r"(https?|ftps?|s3|gs|gcs|az|abfss?)://", re.IGNORECASE)

# This also takes apart a URL that was mistyped, or that `pathlib` has left with a single slash.
_URL_PARTS = re.compile(
    r"""(?P<scheme> [^@?\#]*? \w (?: :/+ | // ) )?
    # A login ends at an @. A password that was not escaped may hold any of / @ ? and #. The three
    # forms are: user:password before any query; a password with a ?, which is told from a port by
    # not being a number; and a user alone.
    (?P<login> [^?\#]*:[^?\#]*@ | [^/:\[]*:(?!:|\d*(?:[/?\#]|$)).*?@ | [^/?\#]*@ )?
    (?P<host_and_path> [^?\#]*? )
    (?P<query> [?\#].*? )?
    # A cooler's URI may end in the name of an HDF5 group.
    (?P<group> ::[^\]?]* )?""",
    re.DOTALL | re.VERBOSE,
)
# Text that has any of a scheme, a password or a query may have been meant as a URL.
_SIGN_OF_URL = re.compile(r"[a-z]{2}:/|[a-z]//|\w\w:[^:]*@|:[^:/]*@|\?.*=", re.IGNORECASE)

# A server counts as stalled once it has sent no byte for this long.
_STALL_SECONDS = 15
# These HTTP statuses mean that the server is busy, so that another try may succeed.
_BUSY_STATUSES = (429, 500, 502, 503, 504)
# A request is made at most this many times.
_MAX_TRIES = 4
# If the server asks for a longer wait than this, the request fails at once.
_MAX_WAIT_SECONDS = 60
# A file that is read in parts is fetched in blocks of this size, one to a request.
_BLOCK_BYTES = 1 << 18
# At most this many blocks of a file are kept in memory.
_MAX_CACHED_BLOCKS = 256


def without_secrets(address: str) -> str:
    """Return a URL with its login and query starred out, as either may hold a secret.

    A mistyped URL ends up in an error, so any text that resembles one is treated alike. Other text,
    and the name of a file that exists, is returned as it is.
    """
    url_parts = _URL_PARTS.fullmatch(address) if _SIGN_OF_URL.search(address) else None
    if url_parts is None or os.path.exists(address) or os.path.exists(address.rpartition("::")[0]):
        return address
    scheme = url_parts["scheme"] or ""
    login = "***@" if url_parts["login"] else ""
    query = "?***" if url_parts["query"] else ""
    group = url_parts["group"] or ""
    return f"{scheme}{login}{url_parts['host_and_path']}{query}{group}"


def without_query(address: str) -> str:
    """Return a URL up to the end of its path, where its suffix is. A path is returned as it is."""
    return re.split("[?#]", address)[0] if URL.match(address) else address


def missing_file_error(path: str, content: str) -> FileNotFoundError:
    """Return the error for a path with no file. `content` is what it should hold, as "table"."""
    name = without_secrets(path)
    advice = f"Check the path to the {content}."
    if _SIGN_OF_URL.search(path):
        advice += " A URL must be a string, not a Path, and start with a scheme such as https://."
    return FileNotFoundError(f"There is no file {name}. {advice}")


class RemoteFile:
    """A file on a server.

    It keeps the blocks that it has fetched and never recovers from a failure, so it is made anew
    for each call of a public function. Its errors are not chained to those of the libraries,
    which may quote the whole URL.

    Attributes
    ----------
    name : str
        The URL without its secrets, for messages.
    failure : OSError or None
        The error that ended reading, which every later request raises again. It is kept because
        HDF5 may swallow the error of a read, or repeat the read again and again.
    """

    def __init__(self, url: str) -> None:
        self.name = without_secrets(url)
        self.failure: OSError | None = None
        import_optional("aiohttp", f"Reading {self.name}", "'fsspec[http]'", "remote")
        fsspec = import_optional("fsspec", f"Reading {self.name}", "'fsspec[http]'", "remote")
        self._is_http = url.lower().startswith("http")
        self._file_system, self._path = self._with_retries(lambda: self._connect(fsspec, url))
        self._seekable_file: Any = None
        # The block that was used longest ago comes first.
        self._blocks: dict[int, bytes] = {}

    def open(self) -> io.RawIOBase:
        """Return a file object that can seek. The server must serve byte ranges."""
        if self._seekable_file is None:
            self._seekable_file = self._with_retries(self._open_seekable_file)
        return _RangeReader(self._read_range, self._seekable_file.size)

    def chunks(self, n_bytes: int) -> Iterator[bytes]:
        """Yield the whole file in order, `n_bytes` at a time. This needs no byte ranges."""
        # With a block size of 0, fsspec streams an HTTP file in a single request.
        options = {"block_size": 0} if self._is_http else {}

        def open_and_read() -> tuple[Any, bytes]:
            file = self._file_system.open(self._path, "rb", **options)
            return file, file.read(n_bytes)

        file, chunk = self._with_retries(open_and_read)
        with file:
            while chunk:
                yield chunk
                chunk = self._with_retries(lambda: file.read(n_bytes))

    def fingerprint(self) -> tuple[Any, ...]:
        """Ask the server for the properties that change whenever the file does."""
        properties = self._with_retries(lambda: self._file_system.info(self._path))
        return tuple(properties.get(key) for key in ("size", "ETag", "Last-Modified", "modify"))

    def _connect(self, fsspec: Any, url: str) -> tuple[Any, str]:
        """Return fsspec's file system for the URL, and the file's path in that system."""
        options: dict[str, Any] = {"skip_instance_cache": True}
        if self._is_http:
            from aiohttp import ClientTimeout

            options["client_kwargs"] = {
                # A download may take any time in all, as long as bytes keep coming.
                "timeout": ClientTimeout(
                    None, sock_connect=_STALL_SECONDS, sock_read=_STALL_SECONDS
                ),
                # This makes aiohttp heed http_proxy, https_proxy and no_proxy.
                "trust_env": True,
                "requote_redirect_url": False,
            }
            # A signature covers the URL as it is spelled. So only the characters that cannot be
            # sent are escaped, and aiohttp is told to leave the URL and its redirects alone.
            options["encoded"] = True
            return fsspec.core.url_to_fs(quote(url, safe="%/:?#[]@!$&'()*+,;="), **options)
        if url.lower().startswith("ftp"):
            # A listing from memory would hide that the file has changed.
            options |= {"timeout": _STALL_SECONDS, "use_listings_cache": False}
            file_system, path = fsspec.core.url_to_fs(url, **options)
            # An FTP server knows no escapes, but GEO's links write each underscore as %5F.
            return file_system, unquote(path)
        return fsspec.core.url_to_fs(url, **options)

    def _open_seekable_file(self) -> Any:
        # The blocks are cached here and not by fsspec, whose FTP files cannot do that.
        file = self._file_system.open(self._path, "rb", block_size=_BLOCK_BYTES, cache_type="none")
        # Without a size, fsspec can only stream the file.
        if not file.size:
            file.close()
            raise _NoByteRanges
        return file

    def _read_range(self, start: int, stop: int) -> bytes:
        numbers = range(start // _BLOCK_BYTES, math.ceil(stop / _BLOCK_BYTES))
        offset = numbers.start * _BLOCK_BYTES
        return b"".join(map(self._cached_block, numbers))[start - offset : stop - offset]

    def _cached_block(self, number: int) -> bytes:
        block = self._blocks.pop(number, None) or self._fetch_block(number)
        self._blocks[number] = block
        if len(self._blocks) > _MAX_CACHED_BLOCKS:
            del self._blocks[next(iter(self._blocks))]
        return block

    def _fetch_block(self, number: int) -> bytes:
        offset = number * _BLOCK_BYTES
        n_bytes = min(_BLOCK_BYTES, self._seekable_file.size - offset)

        def seek_and_read() -> bytes:
            self._seekable_file.seek(offset)
            try:
                content = self._seekable_file.read(n_bytes)
            except ValueError as error:
                # This is how fsspec says that the server sent the whole file instead.
                raise _NoByteRanges from error
            if len(content) != n_bytes:
                raise OSError(f"{len(content)} bytes came instead of {n_bytes}")
            return content

        return self._with_retries(seek_and_read)

    def _with_retries(self, request: Callable[[], Result]) -> Result:
        """Make a request, and repeat it while the server is busy. Any other failure is final."""
        n_tries = 0
        while not self.failure:
            try:
                return request()
            except Exception as error:
                n_tries += 1
                # fsspec wraps the error that holds the server's answer in one of its own.
                cause = error if isinstance(error, _NoByteRanges) else (error.__cause__ or error)
                wait_seconds = _seconds_to_wait(cause, n_tries)
                if n_tries < _MAX_TRIES and wait_seconds <= _MAX_WAIT_SECONDS:
                    time.sleep(wait_seconds)
                else:
                    self.failure = OSError(f"Cannot read {self.name}: {_describe_failure(cause)}.")
        raise self.failure from None


class _RangeReader(io.RawIOBase):
    """A file object with its own position, so that several can share one `RemoteFile`'s blocks."""

    def __init__(self, read_range: Callable[[int, int], bytes], file_size: int) -> None:
        self._read_range = read_range
        self._file_size = file_size
        self._position = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._file_size}
        self._position = origins[whence] + offset
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        stop = min(self._position + len(target), self._file_size)
        content = self._read_range(self._position, stop) if self._position < stop else b""
        target[: len(content)] = content
        self._position += len(content)
        return len(content)


class _NoByteRanges(Exception):
    """The server sends a file only as a whole."""


def _seconds_to_wait(error: BaseException, n_tries: int) -> float:
    """Return how long to wait before the next try, or infinity if waiting will not help."""
    if getattr(error, "status", None) not in _BUSY_STATUSES:
        return math.inf
    headers = getattr(error, "headers", None) or {}
    # This header holds either a number of seconds or a date.
    retry_after = headers.get("Retry-After", "").strip()
    try:
        if retry_after.isdigit():
            return float(retry_after)
        return max(0, parsedate_to_datetime(retry_after).timestamp() - time.time())
    except (ValueError, TypeError):
        # The server named no time, so wait half a second at first, and double that each time.
        return 0.5 * 2 ** (n_tries - 1)


def _describe_failure(error: BaseException) -> str:
    """Say what went wrong and what to do, without the libraries' words, which may quote the URL."""
    status = getattr(error, "status", None)
    if isinstance(error, ImportError):
        # This names the package that fsspec needs for the URL's scheme.
        return str(error).rstrip(".")
    if isinstance(error, _NoByteRanges):
        return "the server does not serve byte ranges. Download the file, and give its path"
    if "Proxy" in type(error).__name__ or status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
        return "the proxy refused, or cannot be reached. Check http_proxy, https_proxy and no_proxy"
    if isinstance(error, TimeoutError) or "Timeout" in type(error).__name__:
        return "the server stalled, and the request timed out. Try again, or download the file"
    if status in _BUSY_STATUSES:
        return f"the server is busy, and answered {status}. Try again later, or download the file"
    if status not in (None, HTTPStatus.NOT_FOUND):
        return (
            f"the server answered {status}. Check that the file is public, or the link still valid"
        )
    if status == HTTPStatus.NOT_FOUND or isinstance(error, FileNotFoundError | StopIteration):
        # The search of an FTP folder's listing ends in StopIteration if the file is not there.
        return "the file was not found on the server (404). Check the URL"
    if type(error).__module__ == "ftplib":
        return f"the server answered {str(error)[:3]}. Check the URL, and any login in it"
    return f"the connection failed ({type(error).__name__}). Check the URL, or download the file"
