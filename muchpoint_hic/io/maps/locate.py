"""Find the maps that a path, a URL, a URI or a `Cooler` stands for.

One file may hold many maps, each in its own HDF5 group: an .mcool file has one for each resolution,
and an .scool file one for each cell. A .hic file has no groups, but its resolutions are named as an
.mcool file's are. Each entry point splits the name into a file and a group, lists the maps at or
below that group, and chooses among them. If the choice is not clear, the error lists the maps.
"""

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
from .store import GZIP_SIGNATURE, HIC_SIGNATURE, Store, quoted_cool_path, read_attribute

# An HDF5 group is a cooler if it has all of these.
_COOLER_TABLES = ("chroms", "bins", "pixels", "indexes")
# An .scool file keeps each cell in a group whose name starts like this.
_CELL_PREFIX = "/cells/"
# A URI's group follows the last "::", unless that lies within the brackets of an IPv6 address.
_PATH_AND_GROUP = re.compile(r"(.*)::([^\]]*)", re.DOTALL)

# This gives the bin size of the map in each group, or None where the bins vary.
_BinsizeByGroup = dict[str, int | None]


class Location(NamedTuple):
    """Where one map is: a file, and a group in it. A `Source` adds how to read the map's values.

    Attributes
    ----------
    store : Store
        The file.
    group : str
        The group, such as ``/`` or ``/resolutions/10000``. A link keeps the name by which the
        caller reached it, and is not replaced by its target.
    is_cell : bool
        Whether the map is one cell of a single-cell file.
    is_hic : bool
        Whether the file is a .hic file, and not a cooler.
    """

    store: Store
    group: str
    is_cell: bool = False
    is_hic: bool = False

    @property
    def uri(self) -> str:
        """The map's name for messages, which holds no password or token."""
        return self._with_group(self.store.name)

    @property
    def address(self) -> str:
        """The map's full name, by which it can be opened again. It may hold a password."""
        return self._with_group(self.store.address)

    def _with_group(self, path: str) -> str:
        return path if self.group == "/" else f"{path}::{self.group}"


def locate_map(clr: CoolerLike | Location, resolution: int | None = None) -> Location:
    """Return the one map that `clr` stands for. A file of several cells is refused."""
    locations = locate_cells(clr, resolution)
    if len(locations) > 1:
        example = locations[0]
        raise ValueError(
            f"{example.store.name} holds several cells: "
            f"{listing(cell.group for cell in locations)}. Name one, as in {example.uri}, or use a "
            "function that sums them."
        )
    return locations[0]


def locate_cells(clr: CoolerLike | Location, resolution: int | None = None) -> list[Location]:
    """Return every cell of a single-cell file, or else the one map that `clr` stands for.

    If a `resolution` is given, only the maps with that bin size count.
    """
    if isinstance(clr, Location):
        return [clr]
    store, given_group = _store_and_group(clr)
    binsizes, is_hic = _list_maps(store, given_group)
    groups = [group for group, binsize in binsizes.items() if resolution in (None, binsize)]
    if not groups:
        raise ValueError(
            f"{store.name} has no resolution of {resolution} bp. "
            f"{_describe_maps(store.name, binsizes)}"
        )
    are_cells = all(map(_is_cell, groups)) and given_group not in groups
    if len(groups) > 1 and not are_cells:
        raise ValueError(
            f"{store.name} holds several coolers. {_describe_maps(store.name, binsizes)}"
        )
    return [Location(store, group, _is_cell(group), is_hic) for group in groups]


def locate_levels(clr: CoolerLike) -> dict[int | None, list[Location]]:
    """Return the map at each resolution of a file, by its bin size (0 if the bins vary).

    If the file has only one map, or several with one bin size, the result has the single key None,
    under which stands what `locate_cells` finds.
    """
    store, given_group = _store_and_group(clr)
    binsizes, is_hic = _list_maps(store, given_group)
    has_repeated_binsize = len(set(binsizes.values())) < len(binsizes)
    if len(binsizes) == 1 or has_repeated_binsize:
        return {None: locate_cells(clr)}
    return {
        binsize or 0: [Location(store, group, is_hic=is_hic)] for group, binsize in binsizes.items()
    }


def _is_cell(group: str) -> bool:
    return group.startswith(_CELL_PREFIX)


def _store_and_group(clr: CoolerLike) -> tuple[Store, str]:
    """Return the file that `clr` names, and the group in it, which is "/" if it names none."""
    if isinstance(clr, str | os.PathLike):
        path, group = _split_uri(os.path.expanduser(os.fspath(clr)))
    elif hasattr(clr, "filename") and hasattr(clr, "root"):
        handle = getattr(clr, "store", None)
        # An h5py object is false once its file is closed.
        if isinstance(handle, h5py.Group) and handle:
            is_on_disk = os.path.isfile(clr.filename)
            address = os.path.abspath(clr.filename) if is_on_disk else clr.filename
            return Store(address, handle.file), clr.root
        path = os.fspath(clr.filename)
        group = clr.root
    else:
        raise TypeError(f"Expected a Cooler, a path or a URI, not {type(clr).__name__}.")

    if not URL.match(path):
        if not os.path.isfile(path):
            raise FileNotFoundError(f"There is no file {path}. Check the path to the cooler.")
        path = os.path.abspath(path)
    return Store(path), "/" + group.strip("/")


def _split_uri(uri: str) -> tuple[str, str]:
    """Split ``path::group`` in two, unless there is a file with that whole name."""
    match = _PATH_AND_GROUP.fullmatch(uri)
    if match is None or os.path.exists(uri):
        return uri, "/"
    return match[1], match[2]


def _list_maps(store: Store, group: str) -> tuple[_BinsizeByGroup, bool]:
    """Return the maps at or below a group, and whether the file is a .hic file."""
    if store.is_remote and store.starts_with(HIC_SIGNATURE):
        raise ValueError(
            f"{store.name} is a .hic file, and only coolers are read from a URL. Download it first."
        )
    if store.is_remote and store.starts_with(GZIP_SIGNATURE):
        raise ValueError(
            f"{store.name} is gzipped, and cannot be read in parts. Download it first."
        )
    is_hic = not store.handle and store.starts_with(HIC_SIGNATURE)
    if is_hic:
        return _list_hic_maps(store, group), is_hic
    with store.reading_hdf5() as file:
        return _list_coolers(file, group, store.name), is_hic


def _list_hic_maps(store: Store, group: str) -> _BinsizeByGroup:
    binsizes: _BinsizeByGroup = {
        f"/resolutions/{binsize}": binsize for binsize in hic.list_resolutions(store)
    }
    if group in binsizes:
        return {group: binsizes[group]}
    if group in ("/", "/resolutions"):
        return binsizes
    raise ValueError(f"{store.name} has no map at {group}. {_describe_maps(store.name, binsizes)}")


def _list_coolers(file: h5py.File, group: str, path: str) -> _BinsizeByGroup:
    """Return the coolers at or below a group. If there are none, say what the file does hold."""
    _refuse_dead_links(file, group, path)
    if group in file:
        binsizes = dict(_walk_coolers(file[group], group.rstrip("/"), visited=set()))
        if binsizes:
            return binsizes

    elsewhere = dict(_walk_coolers(file["/"], "", visited=set()))
    if elsewhere:
        raise ValueError(f"{path} has no cooler at {group}. {_describe_maps(path, elsewhere)}")
    if "matrix" in file and "intervals" in file:
        raise ValueError(
            f"{path} is in HiCExplorer's .h5 format, not a cooler. Convert it first: "
            f"hicConvertFormat -m {shlex.quote(path)} --inputFormat h5 --outputFormat cool "
            f"-o {quoted_cool_path(path)}"
        )
    raise ValueError(f"{path} is an HDF5 file with no cooler in it. Give a .cool or .mcool file.")


def _refuse_dead_links(file: h5py.File, group: str, path: str) -> None:
    """Raise an error if the way to a group leads over a link whose target is missing."""
    node = file["/"]
    for name in filter(None, group.split("/")):
        link = node.get(name, getlink=True)
        node = node.get(name)
        if node is None and isinstance(link, h5py.SoftLink | h5py.ExternalLink):
            target_file = link.filename if isinstance(link, h5py.ExternalLink) else path
            # `Store.reading_hdf5` makes this the middle of a longer message.
            raise FileNotFoundError(
                f"{group} is a link to {target_file}::{link.path}, which is missing. Put that "
                "back, or link again"
            )
        if not isinstance(node, h5py.Group):
            return


def _walk_coolers(
    node: h5py.HLObject | None, group: str, visited: set[h5py.Group]
) -> Iterator[tuple[str, int | None]]:
    """Yield the group and bin size of each cooler at or below `node`, whose own name is `group`.

    The walk does not go on below a cooler. A cooler to which several links lead is yielded once.
    """
    if not isinstance(node, h5py.Group) or node in visited:
        return
    visited.add(node)
    if all(table in node for table in _COOLER_TABLES):
        yield group or "/", _declared_binsize(node)
        return
    for name in node:
        if name not in _COOLER_TABLES:
            yield from _walk_coolers(node.get(name), f"{group}/{name}", visited)


def _declared_binsize(cooler_group: h5py.Group) -> int | None:
    """Return the bin size in a cooler's attributes, which may be an integer, a float or text."""
    text = str(read_attribute(cooler_group, "bin-size"))
    return int(float(text)) if text[:1].isdigit() else None


def _describe_maps(path: str, binsizes: _BinsizeByGroup) -> str:
    """Return the end of an error message, which lists a file's maps and says how to name one."""
    groups = sorted(binsizes, key=lambda group: (binsizes[group] or 0, group))
    descriptions = [
        f"{group} ({binsizes[group]} bp)" if binsizes[group] else f"{group} (variable bins)"
        for group in groups
    ]
    has_several_binsizes = len(set(binsizes.values())) > 1
    flag_advice = ", or use --resolution on the command line" if has_several_binsizes else ""
    return (
        f"It holds {listing(descriptions, 30)}. Name one, as in {path}::{groups[0]}{flag_advice}."
    )
