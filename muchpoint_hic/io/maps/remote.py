"""A file on a server, of which only the blocks that are read are fetched."""

import io
import re
from collections import OrderedDict
from typing import Any

from ..._messages import optional

URL = re.compile(r"(https?|ftps?|s3|gs|gcs|az|abfss?)://", re.IGNORECASE)
SILENT_SECONDS = 15  # without a byte, after which a server counts as stalled
_REQUEST_SECONDS = 120
_BLOCK = 1 << 16
_MOST_AHEAD = 32  # blocks in one request
_MOST_HELD = 1024  # blocks


class Remote:
    """It serves one call, and so never outlives a change to the file."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.failure: OSError | None = None  # HDF5 may swallow it, or try again and again
        self._file: Any = None
        self._blocks: OrderedDict[int, bytes] = OrderedDict()

    def open(self) -> io.RawIOBase:
        if self._file is None:
            optional("aiohttp", f"Reading {self.url}", "'fsspec[http]'", "remote")
            fsspec = optional("fsspec", f"Reading {self.url}", "'fsspec[http]'", "remote")
            try:
                self._file = _connect(fsspec, self.url)
            except Exception as error:
                raise self._failed(error) from error
        return _Reader(self, self._file.size)

    def block(self, number: int) -> bytes:
        if number not in self._blocks:
            # The longer the run that was read before it, the likelier that more will follow.
            run = 0
            while run < 2 * _MOST_AHEAD and number - run - 1 in self._blocks:
                run += 1
            data = self._fetch(number * _BLOCK, (1 + run // 2) * _BLOCK)
            for k in range(0, len(data), _BLOCK):
                self._blocks[number + k // _BLOCK] = data[k : k + _BLOCK]
        self._blocks.move_to_end(number)
        while len(self._blocks) > _MOST_HELD:
            self._blocks.popitem(last=False)
        return self._blocks[number]

    def _fetch(self, start: int, size: int) -> bytes:
        if self.failure:
            raise self.failure
        size = min(size, self._file.size - start)
        try:
            self._file.seek(start)
            if len(data := self._file.read(size)) != size:
                raise OSError(f"{len(data)} bytes came instead of {size}")
        except Exception as error:
            raise self._failed(error) from error
        return data

    def _failed(self, error: BaseException) -> OSError:
        cause = error.__cause__ or error
        status = getattr(cause, "status", None)
        if isinstance(error, ImportError):
            problem = str(error).rstrip(".")
        elif "range" in str(error).lower() and status is None:
            problem = "the server does not serve byte ranges. Download the file, and give its path"
        elif isinstance(cause, TimeoutError) or "Timeout" in type(cause).__name__:
            problem = (
                "the server stalled, and the request timed out. Try again, or download the file"
            )
        elif status not in (None, 404):
            problem = f"the server answered {status}. Check that the file is public"
        elif status == 404 or isinstance(cause, FileNotFoundError):
            problem = "the file was not found on the server (404). Check the URL"
        else:
            problem = f"the connection failed ({cause}). Try again, or download the file"
        self.failure = OSError(f"Cannot read {self.url}: {problem}.")
        return self.failure


def _connect(fsspec: Any, url: str) -> Any:
    options: dict[str, Any] = {"skip_instance_cache": True}
    if url.lower().startswith("http"):
        from aiohttp import ClientTimeout

        limits = ClientTimeout(
            _REQUEST_SECONDS, sock_connect=SILENT_SECONDS, sock_read=SILENT_SECONDS
        )
        options["client_kwargs"] = {"timeout": limits}
    system, path = fsspec.core.url_to_fs(url, **options)
    file = system.open(path, "rb", cache_type="none")
    if not file.size:
        file.close()
        raise ValueError("no size, and so no ranges")
    return file


class _Reader(io.RawIOBase):
    def __init__(self, remote: Remote, size: int) -> None:
        self._remote, self._size, self._place = remote, size, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._place = offset + (0, self._place, self._size)[whence]
        return self._place

    def tell(self) -> int:
        return self._place

    def readinto(self, buffer: Any) -> int:
        out, filled = memoryview(buffer).cast("B"), 0
        while filled < len(out) and self._place < self._size:
            number, start = divmod(self._place, _BLOCK)
            piece = self._remote.block(number)[start : start + len(out) - filled]
            out[filled : filled + len(piece)] = piece
            filled, self._place = filled + len(piece), self._place + len(piece)
        return filled
