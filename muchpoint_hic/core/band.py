"""The strip of a contact map next to its diagonal."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .jit import vector_kernel

EMPTY_REACH = 100  # a bin with no contact on this many diagonals is empty


@dataclass(frozen=True)
class Band:
    """Pixel (i, i + d) of a region stands at ``counts[d, i]``.

    A pixel is missing if one of its bins is masked (NaN weight) or if d < `first_diagonal`.
    """

    counts: np.ndarray
    weights: np.ndarray
    first_diagonal: int
    midpoints: np.ndarray | None = None  # only where bins differ in size
    is_pooled: bool = False  # the values are no counts, but the weights tell their noise
    noise_weights: np.ndarray | None = None  # inverse coverage, where the weights hide it
    wider: "Band | None" = None  # the same map in bins twice as wide, which reaches farther
    origin: int = 0  # the number of its first bin, counted from the start of the chromosome

    @property
    def n_bins(self) -> int:
        return len(self.weights)

    @property
    def diagonals(self) -> range:
        return range(self.first_diagonal, min(len(self.counts), self.n_bins))

    @cached_property
    def valid(self) -> np.ndarray:
        return np.isfinite(self.weights)

    @cached_property
    def holds_counts(self) -> bool:
        """Whether the values are numbers of reads, rather than normalised already."""
        return bool((self.counts >= 0).all() and (self.counts == np.rint(self.counts)).all())

    def present(self, diagonal: int) -> np.ndarray:
        """Rows of the pixels that a diagonal has."""
        return np.flatnonzero(self.valid[: max(0, self.n_bins - diagonal)] & self.valid[diagonal:])

    @cached_property
    def occupied(self) -> np.ndarray:
        """For each bin, how many of its pixels near the diagonal are not zero."""
        occupied = np.zeros(self.n_bins, np.uint8)
        for d, values in enumerate(self.counts[: min(EMPTY_REACH, self.n_bins)]):
            has_reads = (values[: self.n_bins - d] != 0).view(np.uint8)
            occupied[: self.n_bins - d] += has_reads
            occupied[d:] += has_reads
        return occupied

    def masked(self, keep: np.ndarray) -> "Band":
        return replace(self, weights=np.where(keep, self.weights, np.nan))

    def without_empty_bins(self) -> "Band":
        return self.masked(self.occupied > 0)

    @cached_property
    def factors(self) -> np.ndarray:
        """The weights, with zero for masked bins."""
        return np.nan_to_num(self.weights)

    @cached_property
    def balanced(self) -> np.ndarray:
        """Balanced values, NaN where missing."""
        others = np.r_[self.weights, np.full(len(self.counts), np.nan)]
        values = sliding_window_view(others, self.n_bins)[: len(self.counts)] * self.weights
        values *= self.counts
        values[: self.first_diagonal] = np.nan
        return values

    @cached_property
    def expected(self) -> np.ndarray:
        """Mean balanced value of each diagonal; zero for one without pixels."""
        means = np.zeros(len(self.counts))
        _diagonal_means(means, self.counts, self.factors, self.first_diagonal)
        return means

    @property
    def levels(self) -> list["Band"]:
        """This band and the wider ones, finest first."""
        return [self, *(self.wider.levels if self.wider else ())]

    def nearest(self, depth: int) -> "Band":
        """The first `depth` diagonals."""
        return replace(self, counts=self.counts[:depth])

    def dense(self, values: np.ndarray) -> np.ndarray:
        """Values laid out like `counts`, as a matrix of the valid bins; ignored ones are 0."""
        n = self.n_bins
        matrix = np.zeros(n * n)
        for d in self.diagonals:
            matrix[d : (n - d) * (n + 1) : n + 1] = matrix[d * n :: n + 1] = values[d, : n - d]
        return matrix.reshape(n, n)[np.ix_(self.valid, self.valid)]


@vector_kernel
def _diagonal_means(
    means: np.ndarray, counts: np.ndarray, factors: np.ndarray, first_diagonal: int
) -> None:
    for d in range(first_diagonal, min(len(counts), len(factors))):
        total, size, values, others = 0.0, 0, counts[d], factors[d:]
        for i in range(len(others)):
            total += values[i] * (factors[i] * others[i])
            size += factors[i] * others[i] > 0
        means[d] = total / max(size, 1)
