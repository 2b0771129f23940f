"""Names for what the public functions accept."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd


class OpenCooler(Protocol):
    """A `cooler.Cooler`, known by what is asked of it so that cooler need not be imported."""

    @property
    def filename(self) -> Any: ...

    @property
    def root(self) -> str: ...


class SparseMatrix(Protocol):
    def toarray(self) -> Any: ...


FilePath: TypeAlias = str | os.PathLike[str]
CoolerLike: TypeAlias = OpenCooler | FilePath
Coolers: TypeAlias = CoolerLike | Iterable[CoolerLike] | Mapping[str, CoolerLike]
Conditions: TypeAlias = Mapping[Any, Coolers] | Iterable[tuple[Any, Coolers]]
TableLike: TypeAlias = pd.DataFrame | FilePath
Length: TypeAlias = int | float | np.integer | np.floating
RegionLike: TypeAlias = str | int | tuple[str | Length | None, ...]
ViewLike: TypeAlias = (
    TableLike | RegionLike | Iterable[TableLike | RegionLike] | Mapping[str, int] | pd.Series
)
WindowOption: TypeAlias = Literal["auto"] | Length | Sequence[Length] | np.ndarray
TestName: TypeAlias = Literal["oriented", "omnibus"]
FdrScope: TypeAlias = Literal["region", "view"]
SizeOption: TypeAlias = Literal["auto"] | Length
WeightName: TypeAlias = str | None
WeightNames: TypeAlias = WeightName | Sequence[WeightName]
Divisive: TypeAlias = bool | Sequence[bool | None] | None
MapFunctor: TypeAlias = Callable[..., Iterable[Any]]
MatrixLike: TypeAlias = npt.ArrayLike | pd.DataFrame | SparseMatrix
Breaks: TypeAlias = int | np.integer | Sequence[int] | np.ndarray
Seed: TypeAlias = int | np.random.Generator | None
Law: TypeAlias = Literal["gaussian", "cauchy", "exponential"]
FileFormat: TypeAlias = Literal["tsv", "csv", "bed", "bedpe", "bedgraph", "bigwig"]
