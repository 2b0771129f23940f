"""The strip of a contact map next to its diagonal."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .jit import kernel, vector_kernel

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
        return _count_occupied(self.counts[:EMPTY_REACH])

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
        return _balance(self.counts, self.weights, self.first_diagonal)

    @cached_property
    def expected(self) -> np.ndarray:
        """Mean balanced value of each diagonal; zero for one without pixels."""
        return _diagonal_means(self.counts, self.factors, self.first_diagonal)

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


@kernel
def _balance(counts: np.ndarray, weights: np.ndarray, first_diagonal: int) -> np.ndarray:
    values = np.empty(counts.shape)
    n = len(weights)
    for d in range(len(counts)):
        for i in range(n):
            if d >= first_diagonal and i + d < n:
                values[d, i] = counts[d, i] * (weights[i] * weights[i + d])
            else:
                values[d, i] = np.nan
    return values


@vector_kernel
def _diagonal_means(counts: np.ndarray, factors: np.ndarray, first_diagonal: int) -> np.ndarray:
    means, n = np.zeros(len(counts)), len(factors)
    for d in range(first_diagonal, min(len(counts), n)):
        total, size, values, others = 0.0, 0, counts[d], factors[d:]
        for i in range(n - d):
            total += values[i] * (factors[i] * others[i])
            size += factors[i] * others[i] > 0
        means[d] = total / max(size, 1)
    return means


@kernel
def _count_occupied(counts: np.ndarray) -> np.ndarray:
    n = counts.shape[1]
    occupied = np.zeros(n, np.uint8)
    for d in range(min(len(counts), n)):
        for totals in (occupied, occupied[d:]):
            values = counts[d]
            for i in range(n - d):
                totals[i] += values[i] != 0
    return occupied
