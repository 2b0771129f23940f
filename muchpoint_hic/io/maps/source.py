"""Open a map, and work out how its values and balancing weights are to be read.

Tools differ in how they write a cooler: the weights may multiply or divide, the values may have
another name than ``count``, and both triangles may be stored. `open_source` settles all this once,
and records it in a `MapSource`, through which every later read goes.
"""

import re
import shlex
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import h5py
import numpy as np

from ..._messages import import_optional, list_first_few, warn
from ..._types import CoolerLike
from ...warning_kinds import MapWarning
from . import hic
from .chunks import ChunkIndex, filter_ids
from .genome import Genome, read_cooler_genome
from .locate import MapLocation, locate_map
from .map_file import read_attribute

# This many diagonals are ignored, unless the weights record how many their balancing ignored.
_DEFAULT_IGNORE_DIAGS = 2
# Weights with these names come from Juicer, whose weights divide the counts.
_JUICER_WEIGHT_NAMES = re.compile(r"KR|VC|VC_SQRT|SCALE|(GW|INTER)_.+")


@dataclass(frozen=True, eq=False)
class MapSource:
    """One map, with all that is needed to read its values and weights.

    It is cheap to send to a worker: the bins are in the `Genome`, and pickling leaves out any open
    file or connection.

    Attributes
    ----------
    location : MapLocation
        The file and the group that hold the map.
    weight_names : tuple of str
        For a cooler, the one column of weights. For a .hic file, the normalisations to try in
        turn, as `hic.choose_normalisations` returns them. The values are raw if it is empty, or
        holds only `hic.NO_NORMALISATION`.
    divisive : bool
        Whether the stored weights divide the counts, as Juicer's do, or multiply them.
    ignore_diags : int
        The number of diagonals to ignore if the user does not choose one.
    value_column : str
        The column of a cooler's pixel table that holds the values.
    has_both_triangles : bool
        Whether the cooler stores the pixels below the diagonal too.
    needs_plugin : bool
        Whether the cooler is compressed with an HDF5 plug-in.
    chunk_indexes : dict of str to ChunkIndex
        For each pixel column, where its chunks lie in the file. It is filled during reading, and
        kept from one region to the next.
    """

    location: MapLocation
    weight_names: tuple[str, ...]
    divisive: bool
    ignore_diags: int = _DEFAULT_IGNORE_DIAGS
    value_column: str = "count"
    has_both_triangles: bool = False
    needs_plugin: bool = False
    chunk_indexes: dict[str, ChunkIndex] = field(default_factory=lambda: defaultdict(ChunkIndex))

    @property
    def uri(self) -> str:
        """The map's name for messages."""
        return self.location.uri

    @property
    def weight_name(self) -> str | None:
        """The name of the weights that are tried first, or None if the values are used raw."""
        return next((name for name in self.weight_names if name != hic.NO_NORMALISATION), None)

    @contextmanager
    def reading(self) -> Iterator[Any]:
        """Open the map, as an `h5py.Group` for a cooler or a `hictkpy.File` for a .hic file."""
        with _reading(self.location) as open_map:
            if self.needs_plugin:
                # This may be a worker process, which has not loaded the plug-in yet.
                _load_plugins(open_map, self.uri)
            yield open_map

    def read_weights(self, open_map: Any, first: int, stop: int) -> np.ndarray:
        """Return the multiplicative weights of a run of the file's bins, with NaN where masked.

        `open_map` is what `reading` yields. A bin is masked unless its stored weight is finite and
        positive.
        """
        if self.weight_name is None:
            return np.ones(stop - first)
        if self.location.is_hic:
            weights = hic.read_divisive_weights(open_map, self.weight_names, first, stop)
        else:
            weights = open_map["bins"][self.weight_name][first:stop].astype(np.float64)
        valid = np.isfinite(weights) & (weights > 0)
        weights[~valid] = np.nan
        return 1 / weights if self.divisive else weights


def open_source(
    clr: CoolerLike | MapLocation, weight_name: str | None, divisive: bool | None
) -> tuple[MapSource, Genome]:
    """Return how to read a map, and its bins. No pixel is read, and no file is left open.

    `weight_name` and `divisive` are the user's ``clr_weight_name`` and ``divisive_weights``. If
    `divisive` is None, the file decides.
    """
    location = locate_map(clr)
    if _means_raw_values(weight_name):
        weight_name = None
    with _reading(location) as open_map:
        if not location.is_hic:
            return _describe_cooler(open_map, location, weight_name, divisive)
        weight_names = hic.choose_normalisations(open_map, weight_name, location.uri)
        # Juicer's weights divide, unless the user says otherwise.
        source = MapSource(location, weight_names, divisive=divisive is not False)
        return source, hic.read_genome(open_map)


def has_weights(location: MapLocation, weight_name: str | None) -> bool:
    """Return whether a map has the weights of that name, or can be opened without them."""
    if _means_raw_values(weight_name):
        return True
    # "weight" is the default name, for which a .hic file or a cell can fall back on raw counts.
    if weight_name == "weight" and (location.is_hic or location.is_cell):
        return True
    with _reading(location) as open_map:
        names = open_map.avail_normalizations() if location.is_hic else open_map["bins"]
        return weight_name in names


def _means_raw_values(weight_name: str | None) -> bool:
    """Return whether the user asked for no weights. NONE is Juicer's word for that."""
    return not weight_name or weight_name.upper() == "NONE"


@contextmanager
def _reading(location: MapLocation) -> Iterator[Any]:
    if location.is_hic:
        resolution = int(location.group.removeprefix("/resolutions/"))
        with hic.reading(location.map_file, resolution) as file:
            yield file
    else:
        with location.map_file.reading_hdf5() as file:
            yield file[location.group]


def _describe_cooler(
    group: h5py.Group, location: MapLocation, weight_name: str | None, divisive: bool | None
) -> tuple[MapSource, Genome]:
    """Do the work of `open_source` for a cooler, which is open as `group`."""
    needs_plugin = _load_plugins(group, location.uri)
    genome = read_cooler_genome(group, location.uri)

    if location.is_cell and weight_name == "weight" and weight_name not in group["bins"]:
        # Single cells are too sparse to balance, so they are not expected to have weights.
        weight_name = None
    ignore_diags = _DEFAULT_IGNORE_DIAGS
    if weight_name:
        weight_column = _find_weight_column(group, weight_name, location.uri)
        ignore_diags = _stored_ignore_diags(weight_column)
        if divisive is None:
            divisive = _is_divisive(weight_column, weight_name)

    source = MapSource(
        location,
        weight_names=(weight_name,) if weight_name else (),
        divisive=bool(divisive),
        ignore_diags=ignore_diags,
        has_both_triangles=read_attribute(group, "storage-mode") == "square",
        value_column=_choose_value_column(group, location.uri),
        needs_plugin=needs_plugin,
    )
    return source, genome


def _load_plugins(group: h5py.Group, uri: str) -> bool:
    """Load the HDF5 plug-ins with which a cooler is compressed, and return whether it has any."""
    used_filters = set()
    for table in ("bins", "pixels", "indexes"):
        for column in group[table].values():
            if isinstance(column, h5py.Dataset):
                used_filters.update(filter_ids(column))

    if not all(map(h5py.h5z.filter_avail, used_filters)):
        # Importing hdf5plugin registers its filters with HDF5.
        purpose = f"{uri} is compressed with an HDF5 plug-in, and reading it"
        import_optional("hdf5plugin", purpose, "hdf5plugin", "plugins")
    missing = [filter_id for filter_id in used_filters if not h5py.h5z.filter_avail(filter_id)]
    if missing:
        raise ValueError(
            f"{uri} is compressed with the HDF5 plug-in {min(missing)}, which hdf5plugin lacks. "
            "Set HDF5_PLUGIN_PATH to where it is installed."
        )
    # The low ids are reserved for HDF5's own filters, and LZF comes with h5py.
    return any(
        filter_id >= h5py.h5z.FILTER_RESERVED and filter_id != h5py.h5z.FILTER_LZF
        for filter_id in used_filters
    )


def _find_weight_column(group: h5py.Group, weight_name: str, uri: str) -> h5py.Dataset:
    """Return the bin table's numeric column of that name, or raise an error with advice."""
    extra_columns = [name for name in group["bins"] if name not in ("chrom", "start", "end")]
    if weight_name in extra_columns and _is_numeric(group["bins"][weight_name]):
        return group["bins"][weight_name]
    if extra_columns:
        advice = (
            f"Its other bin columns are {list_first_few(extra_columns, 20)}: name one with "
            "clr_weight_name (--clr-weight-name), or balance it"
        )
    else:
        advice = "Its bins have only chrom, start and end. Balance it"
    raise ValueError(
        f"{uri} has no weight column {weight_name!r}. {advice} with `cooler balance "
        f"{shlex.quote(uri)}`. To use the values as they are, pass clr_weight_name=None "
        "(--clr-weight-name '')."
    )


def _stored_ignore_diags(weight_column: h5py.Dataset) -> int:
    """Return how many diagonals were ignored in balancing, or the default if that is unknown."""
    value = read_attribute(weight_column, "ignore_diags")
    text = str(value).lower()
    if text in ("none", "null"):
        return _DEFAULT_IGNORE_DIAGS
    return 0 if text == "false" else int(value)


def _is_divisive(weight_column: h5py.Dataset, weight_name: str) -> bool:
    """Return whether weights divide, as their attribute says, or else as their name suggests."""
    has_juicer_name = bool(_JUICER_WEIGHT_NAMES.fullmatch(weight_name))
    value = read_attribute(weight_column, "divisive_weights", default=has_juicer_name)
    return str(value).lower() in ("true", "1")


def _choose_value_column(group: h5py.Group, uri: str) -> str:
    """Return "count", or warn and return the only value column if the cooler has no "count"."""
    pixels = group["pixels"]
    if "count" in pixels:
        return "count"
    value_names = [
        name for name in pixels if name not in ("bin1_id", "bin2_id") and _is_numeric(pixels[name])
    ]
    if len(value_names) != 1:
        raise ValueError(
            f"{uri} has no pixel column 'count', but "
            f"{list_first_few(value_names, 20) or 'only bin ids'}. Write the cooler again with the "
            "values to call in a column named count."
        )
    warn(
        MapWarning,
        f"{uri} has no pixel column 'count'. Its one value column, {value_names[0]!r}, is used.",
    )
    return value_names[0]


def _is_numeric(column: h5py.Dataset) -> bool:
    return column.dtype.kind in "fiu"
