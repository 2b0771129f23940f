"""Type aliases for what the public functions accept.

They are wide, because users pass maps, tables and regions in many forms. Each function checks its
arguments and brings them into one form before it does any work.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd


class OpenCooler(Protocol):
    """A `cooler.Cooler`, described by the attributes we use so that cooler need not be imported."""

    @property
    def filename(self) -> Any: ...

    @property
    def root(self) -> str: ...


class SparseMatrix(Protocol):
    """A sparse matrix or array of SciPy, described by the method that makes it dense."""

    def toarray(self) -> Any: ...


# Maps

FilePath: TypeAlias = str | os.PathLike[str]

# One map is an open cooler, or a path, URI or URL.
CoolerLike: TypeAlias = OpenCooler | FilePath

# One condition is a map, or its replicates with or without names.
Coolers: TypeAlias = CoolerLike | Iterable[CoolerLike] | Mapping[str, CoolerLike]

# Several conditions each come with a label.
Conditions: TypeAlias = Mapping[Any, Coolers] | Iterable[tuple[Any, Coolers]]

# This names the column of balancing weights. None takes the map's values as they are.
WeightName: TypeAlias = str | None

# The options clr_weight_name and divisive_weights take one value for all maps, or one for each.
WeightNames: TypeAlias = WeightName | Sequence[WeightName]
Divisive: TypeAlias = bool | Sequence[bool | None] | None


# Tables and regions

TableLike: TypeAlias = pd.DataFrame | FilePath
FileFormat: TypeAlias = Literal["tsv", "csv", "bed", "bedpe", "bedgraph", "bigwig"]

# A length is in base pairs. It may be a float such as 1e5, as long as it is a whole number.
Length: TypeAlias = int | float | np.integer | np.floating

# A region is a string such as "chr1:10M-15M", a chromosome's name (which may be a number), or a
# tuple such as (chrom, start, end).
RegionLike: TypeAlias = str | int | tuple[str | Length | None, ...]

# A view is one or more regions or tables of regions, or the lengths of chromosomes by name.
ViewLike: TypeAlias = (
    TableLike | RegionLike | Iterable[TableLike | RegionLike] | Mapping[str, int] | pd.Series
)


# Options for calling boundaries and domains, which _docstrings.py describes

WindowOption: TypeAlias = Literal["auto"] | Length | Sequence[Length] | np.ndarray
SizeOption: TypeAlias = Literal["auto"] | Length
TestName: TypeAlias = Literal["oriented", "omnibus"]
FdrScope: TypeAlias = Literal["region", "view"]
MapFunctor: TypeAlias = Callable[..., Iterable[Any]]


# The paper's whole-matrix method and its simulations

MatrixLike: TypeAlias = npt.ArrayLike | pd.DataFrame | SparseMatrix

# A break k separates the columns [:k] of a matrix from the columns [k:].
Breaks: TypeAlias = int | np.integer | Sequence[int] | np.ndarray

# A law is the family of distributions from which a simulated matrix is drawn.
Law: TypeAlias = Literal["gaussian", "cauchy", "exponential"]

Seed: TypeAlias = int | np.random.Generator | None
