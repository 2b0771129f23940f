"""The file behind a map: on disk, gzipped, on a server, or held open by the caller."""

import errno
import gzip
import os
import shutil
import tempfile
import traceback
import weakref
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import h5py

from ..remote import Remote
from ..urls import URL, without_secrets
from .foreign import not_a_map

HIC, GZIP, _HDF5 = b"HIC\0", b"\x1f\x8b", b"\x89HDF"  # the first bytes of each kind of file


class Store:
    """It is opened read-only, and must stay as it is for as long as a call runs."""

    def __init__(self, address: str, handle: h5py.File | None = None) -> None:
        self.address, self.handle = address, handle  # the address may hold a password
        self.name = without_secrets(address)  # for messages
        self.is_remote = handle is None and bool(URL.match(address))
        self.path = address  # of what is read, which for a gzipped file is its inflated copy
        self._remote: Remote | None = None
        self._stamp = self._stamp_now()
        if handle is None and not self.is_remote and _holds_gzipped_map(address):
            self.path = self._inflated()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"handle": None, "_remote": None}

    @property
    def remote(self) -> Remote:
        self._remote = self._remote or Remote(self.address)
        return self._remote

    @property
    def can_be_sent(self) -> bool:
        """Whether another process could open it."""
        in_place = self.handle is None or self.handle.driver in ("sec2", "stdio", "windows")
        return self.is_remote or (in_place and os.path.isfile(self.path))

    def starts_with(self, signature: bytes) -> bool:
        with self.remote.open() if self.is_remote else open(self.path, "rb") as file:
            return file.read(len(signature)) == signature

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        """Refuse what was read in the block, or its error, if the file is no longer the same."""
        try:
            yield
        finally:
            if self._remote and self._remote.failure:
                raise self._remote.failure from None
            if self._stamp_now() != self._stamp:
                raise OSError(
                    f"{self.name} was changed or replaced during the run, so a result would mix "
                    "two maps. Run again once nothing writes to it."
                )

    @contextmanager
    def reading(self) -> Iterator[h5py.File]:
        """As an HDF5 file, with the file's name put on whatever HDF5 complains of."""
        with self.unchanged():
            try:
                with self._opened() as file:
                    yield file
            except (PermissionError, FileNotFoundError, BlockingIOError) as error:
                raise OSError(
                    f"Cannot open {self.name}: {error}. Check that this process may read it, and "
                    "that no other is writing to it."
                ) from error
            except (OSError, KeyError, RuntimeError) as error:
                if self.handle is None and not self._is_hdf5():
                    raise ValueError(not_a_map(self.name)) from None
                raise OSError(
                    f"Cannot read {self.name}: {error}. The file looks truncated or corrupt: copy "
                    "or build it again."
                ) from error

    def _is_hdf5(self) -> bool:
        return self.starts_with(_HDF5) if self.is_remote else h5py.is_hdf5(self.path)

    def _opened(self) -> AbstractContextManager[h5py.File]:
        if self.handle is not None:
            return nullcontext(self.handle)
        return _open_remote(self.remote) if self.is_remote else _open(self.path)

    def _stamp_now(self) -> tuple[Any, ...]:
        if self.is_remote:
            return self.remote.stamp()
        if not os.path.isfile(self.address):
            return ()
        status = os.stat(self.address)
        return status.st_size, status.st_mtime_ns

    def _inflated(self) -> str:
        """A map is read here and there, which a gzip stream does not allow."""
        folder = tempfile.mkdtemp(prefix="muchpoint-hic-")
        weakref.finalize(self, _remove, folder, os.getpid())
        path = os.path.join(folder, "map")
        try:
            with gzip.open(self.address) as packed, open(path, "wb") as copy:
                shutil.copyfileobj(packed, copy)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise OSError(
                f"Cannot read {self.name}: {error}. The gzip file looks truncated or corrupt: copy "
                "it again."
            ) from error
        except OSError as error:
            raise OSError(
                f"Cannot inflate {self.name} into {tempfile.gettempdir()}: {error}. Gunzip it "
                "yourself, or set TMPDIR to a folder with more room."
            ) from error
        return path


def _remove(folder: str, owner: int) -> None:
    if os.getpid() == owner:  # a forked worker must leave the copy to its parent
        shutil.rmtree(folder, ignore_errors=True)


def _holds_gzipped_map(path: str) -> bool:
    try:
        with gzip.open(path) as file:
            return file.read(4) in (HIC, _HDF5)
    except (OSError, EOFError, zlib.error):
        return False


def _open(path: str) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        # A lock that another process holds is a reason to stop; having no locks at all is not.
        about_locks = error.errno == errno.ENOLCK or " lock" in str(error).lower()
        if not about_locks or error.errno == errno.EAGAIN:
            raise
    return h5py.File(path, "r", locking=False)


def _open_remote(remote: Remote) -> h5py.File:
    try:
        return h5py.File(remote.open(), "r")
    except BaseException as error:
        # h5py's frames hold HDF5's settings for the file, which crash Python if they outlive it.
        traceback.clear_frames(error.__traceback__)
        raise
