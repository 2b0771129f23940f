"""A cooler and the way to balance it, small enough to send to a worker."""

import shlex
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import h5py
import numpy as np

from ..._messages import listing
from .genome import Genome, read_genome
from .locate import attribute, locate, reading
from .stored import StoredChunks

DIVISIVE_NAMES = ("KR", "VC", "VC_SQRT")
DEFAULT_IGNORE_DIAGS = 2


@dataclass(frozen=True, eq=False)
class Source:
    path: str
    group: str
    weight_name: str | None
    divisive: bool
    ignore_diags: int
    square: bool
    chunks: dict[str, StoredChunks] = field(default_factory=lambda: defaultdict(StoredChunks))

    @property
    def uri(self) -> str:
        return _uri(self.path, self.group)

    def weights(self, group: h5py.Group, first: int, stop: int) -> np.ndarray:
        """Multiplicative weights of some bins, NaN where masked."""
        if self.weight_name is None:
            return np.ones(stop - first)
        weights = group["bins"][self.weight_name][first:stop].astype(np.float64)
        weights[~(np.isfinite(weights) & (weights > 0))] = np.nan
        return 1 / weights if self.divisive else weights


def open_source(clr: Any, weight_name: str | None, divisive: bool | None) -> tuple[Source, Genome]:
    path, name = locate(clr)
    with reading(path) as file:
        group = file[name]
        genome = read_genome(group)
        ignore_diags = DEFAULT_IGNORE_DIAGS
        if weight_name:
            column = _weight_column(group, weight_name, _uri(path, name))
            stored = attribute(column, "ignore_diags")
            if stored is not None and str(stored).lower() not in ("none", "null"):
                ignore_diags = 0 if str(stored).lower() == "false" else int(stored)
            if divisive is None:
                stored = attribute(column, "divisive_weights", weight_name in DIVISIVE_NAMES)
                divisive = str(stored).lower() in ("true", "1")
        square = attribute(group, "storage-mode") == "square"
        source = Source(path, name, weight_name or None, bool(divisive), ignore_diags, square)
    return source, genome


def _uri(path: str, group: str) -> str:
    return path if group == "/" else f"{path}::{group}"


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
