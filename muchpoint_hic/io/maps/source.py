"""A map and the way to balance it, small enough to send to a worker."""

import re
import shlex
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import h5py
import numpy as np

from ..._messages import listing, warn
from ..._types import CoolerLike
from ...warning_kinds import MapWarning
from . import hic
from .chunks import StoredChunks
from .genome import Genome, read_genome
from .locate import Location, locate
from .store import attribute, load_filters

DEFAULT_IGNORE_DIAGS = 2
_JUICER_NAMES = re.compile(r"KR|VC|VC_SQRT|SCALE|(GW|INTER)_.+")


@dataclass(frozen=True, eq=False)
class Source:
    location: Location
    weight_names: tuple[str, ...]  # a cooler has one at most; see `hic.read_vector`
    divisive: bool
    ignore_diags: int = DEFAULT_IGNORE_DIAGS
    value_name: str = "count"
    square: bool = False
    has_plugin: bool = False
    chunks: dict[str, StoredChunks] = field(default_factory=lambda: defaultdict(StoredChunks))

    @property
    def uri(self) -> str:
        return self.location.uri

    @property
    def weight_name(self) -> str | None:
        return next(filter(None, self.weight_names), None)

    @contextmanager
    def reading(self) -> Iterator[Any]:
        """A cooler's group, or an open .hic file."""
        with _reading(self.location) as opened:
            if self.has_plugin:  # this may be a new process
                load_filters(opened, self.uri)
            yield opened

    def weights(self, opened: Any, first: int, stop: int) -> np.ndarray:
        """Multiplicative weights of some bins, NaN where masked."""
        if self.weight_name is None:
            return np.ones(stop - first)
        if self.location.is_hic:
            weights = hic.read_vector(opened, self.weight_names, first, stop)
        else:
            weights = opened["bins"][self.weight_name][first:stop].astype(np.float64)
        weights[~(np.isfinite(weights) & (weights > 0))] = np.nan
        return 1 / weights if self.divisive else weights


@contextmanager
def _reading(location: Location) -> Iterator[Any]:
    if location.is_hic:
        with hic.reading(location.store, int(location.group.rpartition("/")[2])) as file:
            yield file
    else:
        with location.store.reading() as file:
            yield file[location.group]


def open_source(
    clr: CoolerLike | Location, weight_name: str | None, divisive: bool | None
) -> tuple[Source, Genome]:
    location, ignore_diags = locate(clr), DEFAULT_IGNORE_DIAGS
    weight_name = None if _means_raw(weight_name) else weight_name
    with _reading(location) as group:
        if location.is_hic:
            names = hic.vector_names(group, weight_name, location.uri)
            return Source(location, names, divisive is not False), hic.read_genome(group)
        has_plugin = load_filters(group, location.uri)
        genome = read_genome(group, location.uri)
        if location.is_cell and weight_name == "weight" and weight_name not in group["bins"]:
            weight_name = None  # single cells are too sparse to balance
        if weight_name:
            column = _weight_column(group, weight_name, location.uri)
            stored = attribute(column, "ignore_diags")
            if stored is not None and str(stored).lower() not in ("none", "null"):
                ignore_diags = 0 if str(stored).lower() == "false" else int(stored)
            if divisive is None:
                by_name = bool(_JUICER_NAMES.fullmatch(weight_name))
                divisive = str(attribute(column, "divisive_weights", by_name)).lower() in (
                    "true",
                    "1",
                )
        square = attribute(group, "storage-mode") == "square"
        value_name = _value_name(group, location.uri)
    names = (weight_name,) if weight_name else ()
    source = Source(location, names, bool(divisive), ignore_diags, value_name, square, has_plugin)
    return source, genome


def has_weights(location: Location, weight_name: str | None) -> bool:
    """Whether the map has the column of weights, or needs none."""
    if _means_raw(weight_name) or (
        weight_name == "weight" and (location.is_hic or location.is_cell)
    ):
        return True
    with _reading(location) as opened:
        return weight_name in (opened.avail_normalizations() if location.is_hic else opened["bins"])


def _means_raw(weight_name: str | None) -> bool:
    """NONE is Juicer's word for no normalisation."""
    return not weight_name or weight_name.upper() == "NONE"


def _value_name(group: h5py.Group, uri: str) -> str:
    pixels = group["pixels"]
    if "count" in pixels:
        return "count"
    others = [
        c for c in pixels if c not in ("bin1_id", "bin2_id") and pixels[c].dtype.kind in "fiu"
    ]
    if len(others) != 1:
        raise ValueError(
            f"{uri} has no pixel column 'count', but {listing(others, 20) or 'only bin ids'}. "
            "Write the cooler again with the values to call in a column named count."
        )
    warn(
        MapWarning,
        f"{uri} has no pixel column 'count'. Its one value column, {others[0]!r}, is used.",
    )
    return others[0]


def _weight_column(group: h5py.Group, name: str, uri: str) -> h5py.Dataset:
    columns = [column for column in group["bins"] if column not in ("chrom", "start", "end")]
    if name not in columns or group["bins"][name].dtype.kind not in "fiu":
        others = (
            f"Its other bin columns are {listing(columns, 20)}: name one with clr_weight_name "
            "(--clr-weight-name), or balance it"
            if columns
            else "Its bins have only chrom, start and end. Balance it"
        )
        raise ValueError(
            f"{uri} has no weight column {name!r}. {others} with `cooler balance "
            f"{shlex.quote(uri)}`. To use the values as they are, pass clr_weight_name=None "
            "(--clr-weight-name '')."
        )
    return group["bins"][name]
