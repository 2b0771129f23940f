"""Inflate a gzipped map into the temporary folder, once, and remove the copy afterwards.

A map is read at scattered places, which a gzip stream does not allow. Everything that reads one
file at the same time shares one `InflatedCopy`. The copy is removed when nothing refers to it any
more, when Python exits, or when SIGTERM or SIGHUP ends the process.
"""

import gzip
import os
import shutil
import signal
import tempfile
import threading
import weakref
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

# A scheduler ends a job with SIGTERM, and a closed terminal with SIGHUP, which Windows lacks.
ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

# These are the copies that exist, each under its file's real path and fingerprint.
_COPIES: "weakref.WeakValueDictionary[tuple[Any, ...], InflatedCopy]" = (
    weakref.WeakValueDictionary()
)
# Within `inflating_once`, this refers to every copy that was made, which keeps them all.
_KEPT_COPIES: ContextVar["set[InflatedCopy] | None"] = ContextVar("kept_copies", default=None)
_INFLATING = threading.Lock()


class InflatedCopy:
    """A temporary file, which is removed with this object.

    Attributes
    ----------
    path : str
        The file.
    remove : callable
        Removes the file now.
    """

    def __init__(self) -> None:
        folder = tempfile.mkdtemp(prefix="muchpoint-hic-")
        self.path = os.path.join(folder, "map")
        self.remove = weakref.finalize(self, _clean_up, folder, os.getpid())


def inflated_copy(path: str, fingerprint: tuple[Any, ...]) -> InflatedCopy:
    """Return the copy of a gzipped file. `fingerprint` changes whenever the file does."""
    key = os.path.realpath(path), fingerprint
    # A second thread must wait, rather than read a copy that is half written.
    with _INFLATING:
        copy = _COPIES.get(key)
        if copy is None:
            _replace_handlers(signal.SIG_DFL, _remove_copies_and_end)
            copy = _COPIES[key] = InflatedCopy()
            try:
                _inflate(path, copy.path)
            except BaseException:
                del _COPIES[key]
                copy.remove()
                raise
    if (kept_copies := _KEPT_COPIES.get()) is not None:
        kept_copies.add(copy)
    return copy


@contextmanager
def inflating_once() -> Iterator[None]:
    """Keep every copy until the block ends, for code that opens one map several times in turn."""
    outer_copies = _KEPT_COPIES.get()
    token = _KEPT_COPIES.set(set() if outer_copies is None else outer_copies)
    try:
        yield
    finally:
        _KEPT_COPIES.reset(token)


def _inflate(path: str, copy_path: str) -> None:
    try:
        with gzip.open(path) as original, open(copy_path, "wb") as copy:
            shutil.copyfileobj(original, copy)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise OSError(
            f"Cannot read {path}: {error}. The gzip file looks truncated or corrupt: copy it again."
        ) from error
    except OSError as error:
        raise OSError(
            f"Cannot inflate {path} into {tempfile.gettempdir()}: {error}. Gunzip it yourself, or "
            "set TMPDIR to a folder with more room."
        ) from error


def _clean_up(folder: str, owner_pid: int) -> None:
    """Remove a copy's folder. After the last copy, restore the default signal handlers."""
    # A forked worker leaves the folder to its parent, which may still need it.
    if os.getpid() == owner_pid:
        shutil.rmtree(folder, ignore_errors=True)
    if not any(copy.remove.alive for copy in _COPIES.values()):
        _replace_handlers(_remove_copies_and_end, signal.SIG_DFL)


def _replace_handlers(old_handler: Any, new_handler: Any) -> None:
    """Change the handler of each ending signal, unless the program has set one of its own."""
    # Python lets only the main thread do this.
    if threading.current_thread() is threading.main_thread():
        for signal_number in ENDING_SIGNALS:
            if signal.getsignal(signal_number) is old_handler:
                signal.signal(signal_number, new_handler)


def _remove_copies_and_end(signal_number: int, frame: FrameType | None) -> None:
    for copy in list(_COPIES.values()):
        copy.remove()
    # The process then ends by the signal, just as it would have without this handler.
    signal.signal(signal_number, signal.SIG_DFL)
    signal.raise_signal(signal_number)
