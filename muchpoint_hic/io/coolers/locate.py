"""Find the cooler that a path, a URI or a `Cooler` stands for."""

import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from ..._messages import listing

_TABLES = ("chroms", "bins", "pixels", "indexes")


def locate(clr: Any, resolution: int | None = None) -> tuple[str, str]:
    """The absolute path of the file, and the group in it that holds the cooler."""
    path, group = _split(clr)
    _check_file(path)
    with reading(path) as file:
        if group in file and _is_cooler(file[group]):
            found = {file[group].name: _bin_size(file[group])}
        else:
            found = dict(_coolers(file["/"]))
            below = {g: size for g, size in found.items() if g.startswith(group.rstrip("/") + "/")}
            if found and not below:
                raise ValueError(f"{path} has no cooler at {group}. {_contents(path, found)}")
            found = below
    if not found:
        raise ValueError(
            f"{path} is an HDF5 file with no cooler in it. Give a .cool or .mcool file."
        )
    matching = [g for g, size in found.items() if resolution in (None, size)]
    if not matching:
        raise ValueError(f"{path} has no resolution of {resolution} bp. {_contents(path, found)}")
    if len(matching) > 1:
        raise ValueError(f"{path} holds several coolers. {_contents(path, found)}")
    return os.path.abspath(path), matching[0]


@contextmanager
def reading(path: str) -> Iterator[h5py.File]:
    """Open read-only, and put the file's name on whatever HDF5 complains of."""
    try:
        with h5py.File(path, "r") as file:
            yield file
    except (PermissionError, FileNotFoundError, BlockingIOError) as error:
        raise OSError(
            f"Cannot open {path}: {error}. Check that this process may read it, and that no other "
            "is writing to it."
        ) from error
    except (OSError, KeyError, RuntimeError) as error:
        raise OSError(
            f"Cannot read {path}: {error}. The file looks truncated or corrupt: copy or build it "
            "again."
        ) from error


def attribute(node: h5py.HLObject, name: str, default: Any = None) -> Any:
    """An HDF5 attribute, with bytes decoded: writers differ in how they store text."""
    value = node.attrs.get(name, default)
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _split(clr: Any) -> tuple[str, str]:
    if hasattr(clr, "filename") and hasattr(clr, "root"):
        return os.fspath(clr.filename), clr.root
    if not isinstance(clr, str | os.PathLike):
        raise TypeError(f"Expected a Cooler, a path or a URI, not {type(clr).__name__}.")
    uri = os.path.expanduser(os.fspath(clr))
    if "::" not in uri or os.path.exists(uri):
        return uri, "/"
    path, group = uri.rsplit("::", 1)
    return path, "/" + group.strip("/")


def _check_file(path: str) -> None:
    if not os.path.isfile(path):
        raise FileNotFoundError(f"There is no file {path}. Check the path to the cooler.")
    with open(path, "rb") as file:
        magic = file.read(3)
    if magic == b"HIC":
        target = str(Path(path).with_suffix(".mcool"))
        raise ValueError(
            f"{path} is a .hic file, not a cooler. Convert it first (pip install hic2cool): "
            f"hic2cool convert {shlex.quote(path)} {shlex.quote(target)} -r 0"
        )
    if not h5py.is_hdf5(path):
        raise ValueError(
            f"{path} is not a cooler: it is not an HDF5 file. Give a .cool or .mcool file; "
            "`cooler cload` and `cooler load` build one from text."
        )


def _is_cooler(node: h5py.HLObject) -> bool:
    return isinstance(node, h5py.Group) and all(table in node for table in _TABLES)


def _bin_size(group: h5py.Group) -> int | None:
    size = str(attribute(group, "bin-size"))
    return int(float(size)) if size[:1].isdigit() else None


def _coolers(group: h5py.Group, name: str = "", depth: int = 6) -> Iterator[tuple[str, int | None]]:
    if _is_cooler(group):
        yield name or "/", _bin_size(group)
    for key in group if depth else ():
        child = group.get(key)
        if isinstance(child, h5py.Group) and key not in _TABLES:
            yield from _coolers(child, f"{name}/{key}", depth - 1)


def _contents(path: str, found: dict[str, int | None]) -> str:
    groups = sorted(found, key=lambda group: (found[group] or 0, group))
    held = (f"{g} ({found[g]} bp)" if found[g] else f"{g} (variable bins)" for g in groups)
    by_size = ", or use --resolution on the command line" if len(set(found.values())) > 1 else ""
    return f"It holds {listing(held, 30)}. Name one, as in {path}::{groups[0]}{by_size}."
