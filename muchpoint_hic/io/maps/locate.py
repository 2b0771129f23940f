"""Find the cooler that a path, a URI or a `Cooler` stands for."""

import os
import re
import shlex
from collections.abc import Iterator
from typing import NamedTuple

import h5py

from ..._messages import listing
from ..._types import CoolerLike
from ..remote import URL
from . import hic
from .store import GZIP, HIC, Store, attribute, renamed

_TABLES = ("chroms", "bins", "pixels", "indexes")

Found = dict[str, int | None]  # the bin size of the cooler in each group


class Location(NamedTuple):
    store: Store
    group: str  # as the caller reaches it: a link is not replaced by its target's name
    is_cell: bool = False
    is_hic: bool = False

    @property
    def uri(self) -> str:
        """For messages: it holds no password or token."""
        return self.store.name + self._suffix

    @property
    def address(self) -> str:
        """The path or URL by which the map is opened again."""
        return self.store.address + self._suffix

    @property
    def _suffix(self) -> str:
        return "" if self.group == "/" else f"::{self.group}"


def locate(clr: CoolerLike | Location, resolution: int | None = None) -> Location:
    """The one cooler that is meant."""
    first, *others = locate_cells(clr, resolution)
    if others:
        path = first.store.name
        raise ValueError(
            f"{path} holds several cells: {listing(cell.group for cell in (first, *others))}. Name "
            f"one, as in {first.uri}, or use a function that sums them."
        )
    return first


def locate_cells(clr: CoolerLike | Location, resolution: int | None = None) -> list[Location]:
    """The cooler that is meant, or every cell of a single-cell file."""
    if isinstance(clr, Location):
        return [clr]
    store, group = _split(clr)
    found, is_hic = _find(store, group)
    matching = [g for g, size in found.items() if resolution in (None, size)]
    if not matching:
        raise ValueError(
            f"{store.name} has no resolution of {resolution} bp. {_contents(store.name, found)}"
        )
    are_cells = all(g.startswith("/cells/") for g in matching) and group not in matching
    if len(matching) > 1 and not are_cells:
        raise ValueError(f"{store.name} holds several coolers. {_contents(store.name, found)}")
    return [Location(store, g, g.startswith("/cells/"), is_hic) for g in matching]


def locate_levels(clr: CoolerLike) -> dict[int | None, list[Location]]:
    """Every resolution of a file; or else its one map or its cells, under None."""
    store, group = _split(clr)
    found, is_hic = _find(store, group)
    if len(found) == 1 or len(set(found.values())) < len(found):
        return {None: locate_cells(clr)}
    return {size or 0: [Location(store, g, is_hic=is_hic)] for g, size in found.items()}


def _split(clr: CoolerLike) -> tuple[Store, str]:
    if not isinstance(clr, str | os.PathLike):
        if not (hasattr(clr, "filename") and hasattr(clr, "root")):
            raise TypeError(f"Expected a Cooler, a path or a URI, not {type(clr).__name__}.")
        handle = getattr(clr, "store", None)
        if isinstance(handle, h5py.Group) and handle:  # false once it is closed
            name = clr.filename
            return Store(
                os.path.abspath(name) if os.path.isfile(name) else name, handle.file
            ), clr.root
        path, group = os.fspath(clr.filename), clr.root
    else:
        path, group = os.path.expanduser(os.fspath(clr)), "/"
        # Not within the brackets of an IPv6 address.
        if not os.path.exists(path) and (parts := re.fullmatch(r"(.*)::([^\]]*)", path, re.DOTALL)):
            path, group = parts.groups()
    if not (URL.match(path) or os.path.isfile(path)):
        raise FileNotFoundError(f"There is no file {path}. Check the path to the cooler.")
    return Store(path if URL.match(path) else os.path.abspath(path)), "/" + group.strip("/")


def _find(store: Store, group: str) -> tuple[Found, bool]:
    """The maps at or below a group, and whether the file is a .hic file."""
    if store.is_remote and store.starts_with(HIC):
        raise ValueError(
            f"{store.name} is a .hic file, and only coolers are read from a URL. Download it first."
        )
    if store.is_remote and store.starts_with(GZIP):
        raise ValueError(
            f"{store.name} is gzipped, and cannot be read in parts. Download it first."
        )
    if store.handle or not store.starts_with(HIC):
        with store.reading() as file:
            return _search(file, group, store.name), False
    found: Found = {f"/resolutions/{size}": size for size in hic.resolutions(store)}
    if group not in ("/", "/resolutions", *found):
        raise ValueError(f"{store.name} has no map at {group}. {_contents(store.name, found)}")
    return ({group: found[group]} if group in found else found), True


def _search(file: h5py.File, group: str, path: str) -> Found:
    _check_links(file, group, path)
    if group in file and (found := dict(_coolers(file[group], group.rstrip("/"), set()))):
        return found
    if found := dict(_coolers(file["/"], "", set())):
        raise ValueError(f"{path} has no cooler at {group}. {_contents(path, found)}")
    if "matrix" in file and "intervals" in file:
        raise ValueError(
            f"{path} is in HiCExplorer's .h5 format, not a cooler. Convert it first: "
            f"hicConvertFormat -m {shlex.quote(path)} --inputFormat h5 --outputFormat cool "
            f"-o {renamed(path, '.cool')}"
        )
    raise ValueError(f"{path} is an HDF5 file with no cooler in it. Give a .cool or .mcool file.")


def _check_links(file: h5py.File, group: str, path: str) -> None:
    node = file["/"]
    for name in filter(None, group.split("/")):
        link, node = node.get(name, getlink=True), node.get(name)
        if node is None and isinstance(link, h5py.SoftLink | h5py.ExternalLink):
            target = f"{getattr(link, 'filename', path)}::{link.path}"
            raise FileNotFoundError(
                f"{group} is a link to {target}, which is missing. Put that back, or link again"
            )
        if not isinstance(node, h5py.Group):
            return


def _bin_size(group: h5py.Group) -> int | None:
    size = str(attribute(group, "bin-size"))
    return int(float(size)) if size[:1].isdigit() else None


def _coolers(
    node: h5py.HLObject | None, name: str, seen: set[h5py.Group]
) -> Iterator[tuple[str, int | None]]:
    """A cooler's own group hides any below it. Links to one group count once."""
    if not isinstance(node, h5py.Group) or node in seen:
        return
    seen.add(node)
    if all(table in node for table in _TABLES):
        yield name or "/", _bin_size(node)
        return
    for key in node:
        if key not in _TABLES:
            yield from _coolers(node.get(key), f"{name}/{key}", seen)


def _contents(path: str, found: Found) -> str:
    groups = sorted(found, key=lambda group: (found[group] or 0, group))
    held = (f"{g} ({found[g]} bp)" if found[g] else f"{g} (variable bins)" for g in groups)
    by_size = ", or use --resolution on the command line" if len(set(found.values())) > 1 else ""
    return f"It holds {listing(held, 30)}. Name one, as in {path}::{groups[0]}{by_size}."
