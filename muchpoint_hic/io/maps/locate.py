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

from ..._messages import list_first_few
from ..._types import CoolerLike
from ..remote import URL, missing_file_error
from . import hic
from .map_file import GZIP_SIGNATURE, HIC_SIGNATURE, MapFile, quoted_cool_path, read_attribute

# An HDF5 group is a cooler if it has all of these.
_COOLER_TABLES = ("chroms", "bins", "pixels", "indexes")
# An .scool file keeps each cell in a group whose name starts like this.
_CELL_PREFIX = "/cells/"
# A URI's group follows the last "::", unless that lies within the brackets of an IPv6 address.
_PATH_AND_GROUP = re.compile(r"(.*)::([^\]]*)", re.DOTALL)

# This gives the bin size of the map in each group, or None where the bins vary.
_BinsizeByGroup = dict[str, int | None]


class MapLocation(NamedTuple):
    """Where one map is: a file, and a group in it. A `MapSource` adds how to read the map's values.

    Attributes
    ----------
    map_file : MapFile
        The file.
    group : str
        The group, such as ``/`` or ``/resolutions/10000``. A link keeps the name by which the
        caller reached it, and is not replaced by its target.
    is_cell : bool
        Whether the map is one cell of a single-cell file.
    is_hic : bool
        Whether the file is a .hic file, and not a cooler.
    """

    map_file: MapFile
    group: str
    is_cell: bool = False
    is_hic: bool = False

    @property
    def uri(self) -> str:
        """The map's name for messages, which holds no password or token."""
        return self._with_group(self.map_file.name)

    @property
    def address(self) -> str:
        """The map's full name, by which it can be opened again. It may hold a password."""
        return self._with_group(self.map_file.address)

    def _with_group(self, path: str) -> str:
        return path if self.group == "/" else f"{path}::{self.group}"


def locate_map(clr: CoolerLike | MapLocation) -> MapLocation:
    """Return the one map that `clr` stands for. A file of several cells is refused."""
    locations = locate_map_or_cells(clr)
    if len(locations) > 1:
        example = locations[0]
        raise ValueError(
            f"{example.map_file.name} holds several cells: "
            f"{list_first_few(cell.group for cell in locations)}. Name one, as in {example.uri}, "
            "or use a function that sums them."
        )
    return locations[0]


def locate_map_or_cells(
    clr: CoolerLike | MapLocation, resolution: int | None = None
) -> list[MapLocation]:
    """Return every cell of a single-cell file, or else the one map that `clr` stands for.

    If a `resolution` is given, only the maps with that bin size count.
    """
    if isinstance(clr, MapLocation):
        return [clr]
    map_file, given_group = _file_and_group(clr)
    binsizes, is_hic = _list_maps(map_file, given_group)
    groups = [group for group, binsize in binsizes.items() if resolution in (None, binsize)]
    if not groups:
        raise ValueError(
            f"{map_file.name} has no resolution of {resolution} bp. "
            f"{_describe_maps(map_file.name, binsizes)}"
        )
    are_cells = all(map(_is_cell, groups)) and given_group not in groups
    if len(groups) > 1 and not are_cells:
        raise ValueError(
            f"{map_file.name} holds several coolers. {_describe_maps(map_file.name, binsizes)}"
        )
    return [MapLocation(map_file, group, _is_cell(group), is_hic) for group in groups]


def locate_resolutions(clr: CoolerLike) -> dict[int | None, list[MapLocation]]:
    """Return the map at each resolution of a file, by its bin size (0 if the bins vary).

    If the file has only one map, or if any two of its maps share a bin size, as cells do, there are
    no resolutions to choose from. The result is then ``{None: locate_map_or_cells(clr)}``.
    """
    map_file, given_group = _file_and_group(clr)
    binsizes, is_hic = _list_maps(map_file, given_group)
    has_repeated_binsize = len(set(binsizes.values())) < len(binsizes)
    if len(binsizes) == 1 or has_repeated_binsize:
        return {None: locate_map_or_cells(clr)}
    return {
        binsize or 0: [MapLocation(map_file, group, is_hic=is_hic)]
        for group, binsize in binsizes.items()
    }


def _is_cell(group: str) -> bool:
    return group.startswith(_CELL_PREFIX)


def _file_and_group(clr: CoolerLike) -> tuple[MapFile, str]:
    """Return the file that `clr` names, and the group in it, which is "/" if it names none."""
    if isinstance(clr, str | os.PathLike):
        path, group = _split_uri(os.path.expanduser(os.fspath(clr)))
    elif hasattr(clr, "filename") and hasattr(clr, "root"):
        # A Cooler's `store` is what it was made from: a path, or an open h5py file or group.
        handle = getattr(clr, "store", None)
        # An h5py object is false once its file is closed.
        if isinstance(handle, h5py.Group) and handle:
            is_on_disk = os.path.isfile(clr.filename)
            address = os.path.abspath(clr.filename) if is_on_disk else clr.filename
            return MapFile(address, handle.file), clr.root
        path = os.fspath(clr.filename)
        group = clr.root
    else:
        raise TypeError(f"Expected a Cooler, a path or a URI, not {type(clr).__name__}.")

    if not URL.match(path):
        if not os.path.isfile(path):
            raise missing_file_error(path, "cooler")
        path = os.path.abspath(path)
    return MapFile(path), "/" + group.strip("/")


def _split_uri(uri: str) -> tuple[str, str]:
    """Split ``path::group`` in two, unless there is a file with that whole name."""
    match = _PATH_AND_GROUP.fullmatch(uri)
    if match is None or os.path.exists(uri):
        return uri, "/"
    path, group = match.groups()
    if URL.match(path):
        # A query that was put after the group belongs to the URL, and may hold a secret.
        group, question_mark, query = group.partition("?")
        path += question_mark + query
    return path, group


def _list_maps(map_file: MapFile, group: str) -> tuple[_BinsizeByGroup, bool]:
    """Return the maps at or below a group, and whether the file is a .hic file."""
    if map_file.is_remote and map_file.starts_with(HIC_SIGNATURE):
        raise ValueError(
            f"{map_file.name} is a .hic file, and only coolers are read from a URL. Download it "
            "first."
        )
    if map_file.is_remote and map_file.starts_with(GZIP_SIGNATURE):
        raise ValueError(
            f"{map_file.name} is gzipped, and cannot be read in parts. Download it first."
        )
    is_hic = not map_file.handle and map_file.starts_with(HIC_SIGNATURE)
    if is_hic:
        return _list_hic_maps(map_file, group), is_hic
    with map_file.reading_hdf5() as file:
        return _list_coolers(file, group, map_file.name), is_hic


def _list_hic_maps(map_file: MapFile, group: str) -> _BinsizeByGroup:
    binsizes: _BinsizeByGroup = {
        f"/resolutions/{binsize}": binsize for binsize in hic.list_resolutions(map_file)
    }
    if group in binsizes:
        return {group: binsizes[group]}
    if group in ("/", "/resolutions"):
        return binsizes
    raise ValueError(
        f"{map_file.name} has no map at {group}. {_describe_maps(map_file.name, binsizes)}"
    )


def _list_coolers(file: h5py.File, group: str, file_name: str) -> _BinsizeByGroup:
    """Return the coolers at or below a group. If there are none, say what the file does hold."""
    _refuse_dead_links(file, group, file_name)
    if group in file:
        binsizes = dict(_walk_coolers(file[group], group.rstrip("/"), visited=set()))
        if binsizes:
            return binsizes

    elsewhere = dict(_walk_coolers(file["/"], "", visited=set()))
    if elsewhere:
        raise ValueError(
            f"{file_name} has no cooler at {group}. {_describe_maps(file_name, elsewhere)}"
        )
    if "matrix" in file and "intervals" in file:
        raise ValueError(
            f"{file_name} is in HiCExplorer's .h5 format, not a cooler. Convert it first: "
            f"hicConvertFormat -m {shlex.quote(file_name)} --inputFormat h5 --outputFormat cool "
            f"-o {quoted_cool_path(file_name)}"
        )
    raise ValueError(
        f"{file_name} is an HDF5 file with no cooler in it. Give a .cool or .mcool file."
    )


def _refuse_dead_links(file: h5py.File, group: str, file_name: str) -> None:
    """Raise an error if the way to a group leads over a link whose target is missing."""
    node = file["/"]
    for name in filter(None, group.split("/")):
        link = node.get(name, getlink=True)
        node = node.get(name)
        if node is None and isinstance(link, h5py.SoftLink | h5py.ExternalLink):
            target_file = link.filename if isinstance(link, h5py.ExternalLink) else file_name
            # `MapFile.reading_hdf5` makes this the middle of a longer message.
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


def _describe_maps(file_name: str, binsizes: _BinsizeByGroup) -> str:
    """Return the end of an error message, which lists a file's maps and says how to name one."""
    groups = sorted(binsizes, key=lambda group: (binsizes[group] or 0, group))
    descriptions = [
        f"{group} ({binsizes[group]} bp)" if binsizes[group] else f"{group} (variable bins)"
        for group in groups
    ]
    has_several_binsizes = len(set(binsizes.values())) > 1
    flag_advice = ", or use --resolution on the command line" if has_several_binsizes else ""
    held = list_first_few(descriptions, 30)
    return f"It holds {held}. Name one, as in {file_name}::{groups[0]}{flag_advice}."
