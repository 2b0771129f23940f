"""The strip of a contact map next to its diagonal."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .jit import kernel


@dataclass(frozen=True)
class Band:
    """Pixel (i, i + d) of a region stands at ``counts[d, i]``.

    A pixel is missing if one of its bins is masked (NaN weight) or if d < `first_diagonal`.
    """

    counts: np.ndarray
    weights: np.ndarray
    first_diagonal: int
    midpoints: np.ndarray | None = None  # only where bins differ in size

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

    def masked(self, keep: np.ndarray) -> "Band":
        return replace(self, weights=np.where(keep, self.weights, np.nan))

    @cached_property
    def balanced(self) -> np.ndarray:
        """Balanced values, NaN where missing."""
        values = _balance(self.counts, self.weights, self.first_diagonal)
        if self.midpoints is not None:
            self._level_distances(values, self.midpoints)
        return values

    @cached_property
    def expected(self) -> np.ndarray:
        """Mean balanced value of each diagonal; zero for one without pixels."""
        return _diagonal_means(self.balanced)

    def dense(self, values: np.ndarray) -> np.ndarray:
        """Values laid out like `counts`, as a matrix of the valid bins; ignored ones are 0."""
        n = self.n_bins
        matrix = np.zeros(n * n)
        for d in self.diagonals:
            matrix[d : (n - d) * (n + 1) : n + 1] = matrix[d * n :: n + 1] = values[d, : n - d]
        return matrix.reshape(n, n)[np.ix_(self.valid, self.valid)]

    def _level_distances(self, values: np.ndarray, midpoints: np.ndarray) -> None:
        """Take out the decay within each diagonal, whose pixels span unequal distances."""
        for d in self.diagonals:
            rows = self.present(d)
            if d == 0 or len(rows) < 20:
                continue
            distance = np.log(midpoints[rows + d] - midpoints[rows])
            groups = np.array_split(np.argsort(distance, kind="stable"), min(8, len(rows) // 10))
            centres = np.array([distance[group].mean() for group in groups])
            means = np.array([values[d, rows[group]].mean() for group in groups])
            if np.ptp(centres) > 0.01 and (means > 0).all():
                slope = np.polyfit(centres, np.log(means), 1)[0]
                values[d, rows] *= np.exp(-slope * (distance - distance.mean()))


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


@kernel
def _diagonal_means(values: np.ndarray) -> np.ndarray:
    means = np.empty(len(values))
    for d in range(len(values)):
        total, size = 0.0, 0
        for value in values[d]:
            if not np.isnan(value):
                total += value
                size += 1
        means[d] = total / max(size, 1)
    return means
