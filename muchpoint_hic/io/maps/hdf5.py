"""Opening HDF5 files read-only, with errors that say what is wrong."""

import errno
import os
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import h5py

from ..._messages import optional
from .foreign import not_a_map
from .remote import URL, Remote


@dataclass(frozen=True, eq=False)
class Store:
    """A file by its path or URL, or by a handle that the caller has open."""

    path: str
    handle: h5py.File | None = None

    @cached_property
    def remote(self) -> Remote | None:
        return Remote(self.path) if self.handle is None and URL.match(self.path) else None

    @property
    def can_be_sent(self) -> bool:
        """Whether another process could open it."""
        in_place = self.handle is None or self.handle.driver in ("sec2", "stdio", "windows")
        return bool(self.remote) or (in_place and os.path.isfile(self.path))

    def __reduce__(self) -> tuple[Any, ...]:
        return Store, (self.path,)

    @contextmanager
    def reading(self) -> Iterator[h5py.File]:
        """Put the file's name on whatever HDF5 complains of."""
        try:
            with self._explaining(), self._opened() as file:
                yield file
        finally:
            if self.remote and (failure := self.remote.failure):
                raise failure from failure.__cause__

    def _opened(self) -> AbstractContextManager[h5py.File]:
        if self.handle is not None:
            return nullcontext(self.handle)
        return _open_remote(self.remote) if self.remote else _open(self.path)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except (PermissionError, FileNotFoundError, BlockingIOError) as error:
            raise OSError(
                f"Cannot open {self.path}: {error}. Check that this process may read it, and that "
                "no other is writing to it."
            ) from error
        except (OSError, KeyError, RuntimeError) as error:
            if "signature not found" in str(error):
                raise ValueError(not_a_map(self.path)) from error
            raise OSError(
                f"Cannot read {self.path}: {error}. The file looks truncated or corrupt: copy or "
                "build it again."
            ) from error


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


def attribute(node: h5py.HLObject, name: str, default: Any = None) -> Any:
    """An HDF5 attribute, with bytes decoded: writers differ in how they store text."""
    value = node.attrs.get(name, default)
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def load_filters(group: h5py.Group, uri: str) -> bool:
    """Load the plug-ins that a cooler was compressed with. Returns whether it has any."""
    numbers = set()
    for dataset in (
        own for table in ("bins", "pixels", "indexes") for own in group[table].values()
    ):
        if isinstance(dataset, h5py.Dataset):
            layout = dataset.id.get_create_plist()
            numbers |= {layout.get_filter(k)[0] for k in range(layout.get_nfilters())}
    if not all(map(h5py.h5z.filter_avail, numbers)):
        purpose = f"{uri} is compressed with an HDF5 plug-in, and reading it"
        optional("hdf5plugin", purpose, "hdf5plugin", "plugins")
    if unknown := sorted(number for number in numbers if not h5py.h5z.filter_avail(number)):
        raise ValueError(
            f"{uri} is compressed with the HDF5 plug-in {unknown[0]}, which hdf5plugin lacks. Set "
            "HDF5_PLUGIN_PATH to where it is installed."
        )
    return any(n >= h5py.h5z.FILTER_RESERVED and n != h5py.h5z.FILTER_LZF for n in numbers)
