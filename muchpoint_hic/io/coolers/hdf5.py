"""Opening HDF5 files read-only, with errors that say what is wrong."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import h5py


@dataclass(frozen=True, eq=False)
class Store:
    """A file by its path, or by a handle that the caller has open."""

    path: str
    handle: h5py.File | None = None

    @property
    def is_on_disk(self) -> bool:
        """Whether another process could open it."""
        in_place = self.handle is None or self.handle.driver in ("sec2", "stdio", "windows")
        return in_place and os.path.isfile(self.path)

    def __reduce__(self) -> tuple[Any, ...]:
        return Store, (self.path,)

    @contextmanager
    def reading(self) -> Iterator[h5py.File]:
        """Put the file's name on whatever HDF5 complains of."""
        try:
            if self.handle is not None:
                yield self.handle
            else:
                with _open(self.path) as file:
                    yield file
        except (PermissionError, FileNotFoundError, BlockingIOError) as error:
            raise OSError(
                f"Cannot open {self.path}: {error}. Check that this process may read it, and that "
                "no other is writing to it."
            ) from error
        except (OSError, KeyError, RuntimeError) as error:
            if "signature not found" in str(error):
                raise ValueError(
                    f"{self.path} is not a cooler: it is not an HDF5 file. Give a .cool or .mcool "
                    "file; `cooler cload` and `cooler load` build one from text."
                ) from error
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


def attribute(node: h5py.HLObject, name: str, default: Any = None) -> Any:
    """An HDF5 attribute, with bytes decoded: writers differ in how they store text."""
    value = node.attrs.get(name, default)
    return value.decode(errors="replace") if isinstance(value, bytes) else value
