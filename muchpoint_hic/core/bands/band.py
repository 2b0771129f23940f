"""The strip of a contact map next to its diagonal, and its observed over expected values."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # which loads scipy.optimize only on use: calling boundaries does without it
from numpy.lib.stride_tricks import sliding_window_view

from ..jit import kernel, vector_kernel

NEAR_DIAGONALS = 100  # a bin with no contact on this many diagonals is empty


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
    def holds_read_counts(self) -> bool:
        """Whether the values are numbers of reads, rather than normalised already."""
        return bool((self.counts >= 0).all() and (self.counts == np.rint(self.counts)).all())

    def unmasked_rows(self, diagonal: int) -> np.ndarray:
        """Rows of the pixels that a diagonal has."""
        return np.flatnonzero(self.valid[: max(0, self.n_bins - diagonal)] & self.valid[diagonal:])

    @cached_property
    def nonzero_pixels(self) -> np.ndarray:
        """For each bin, how many of its pixels near the diagonal are not zero."""
        occupied = np.zeros(self.n_bins, np.uint8)
        for d, values in enumerate(self.counts[: min(NEAR_DIAGONALS, self.n_bins)]):
            has_reads = (values[: self.n_bins - d] != 0).view(np.uint8)
            occupied[: self.n_bins - d] += has_reads
            occupied[d:] += has_reads
        return occupied

    def keeping_bins(self, keep: np.ndarray) -> "Band":
        return replace(self, weights=np.where(keep, self.weights, np.nan))

    def without_empty_bins(self) -> "Band":
        return self.keeping_bins(self.nonzero_pixels > 0)

    @cached_property
    def weights_or_zero(self) -> np.ndarray:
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
        _diagonal_means(means, self.counts, self.weights_or_zero, self.first_diagonal)
        return means

    @property
    def levels(self) -> list["Band"]:
        """This band and the wider ones, finest first."""
        return [self, *(self.wider.levels if self.wider else ())]

    def truncated(self, depth: int) -> "Band":
        """The first `depth` diagonals."""
        return replace(self, counts=self.counts[:depth])

    def to_matrix(self, values: np.ndarray) -> np.ndarray:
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


_SAMPLED_ROWS = 1500
_FITTED_DIAGONALS = 20
_MOST_BACKGROUND = 0.5  # of a diagonal's contacts
_BEND = (1.0, -2.0, 1.0)


class ObservedOverExpected(NamedTuple):
    """Pixel (i, i + d) has the ratio ``counts[d, i] * factors[i] * factors[i + d] * scales[d]``.

    Where that is about one, its variance is ``noise[d] * noisiness[i] * noisiness[i + d]``.
    """

    counts: np.ndarray
    factors: np.ndarray  # zero for masked bins
    scales: np.ndarray  # zero for diagonals that are ignored or empty
    noisiness: np.ndarray
    noise: np.ndarray

    @classmethod
    def of(cls, band: Band, *, with_noise: bool = True) -> "ObservedOverExpected":
        """From a band whose weights are fitted. Without its noise, variances come out as zero."""
        weights = band.weights if band.noise_weights is None else band.noise_weights
        noisiness = np.where(band.valid, np.nan_to_num(weights, nan=1.0), 0.0)
        scales = 1 / np.where(band.expected > 0, band.expected, np.inf)
        noise = np.zeros(len(scales))
        if not with_noise:
            return cls(band.counts, band.weights_or_zero, scales, noisiness, noise)
        rows = np.flatnonzero(band.valid)
        # One memory layout needs one compiled kernel.
        rows = rows[:: max(1, len(rows) // _SAMPLED_ROWS)].copy()
        _pixel_noise(noise, band.counts, band.weights_or_zero, scales, noisiness, rows)
        # Where that cannot be measured, it follows from counting noise plus a constant.
        known = np.flatnonzero(noise > 0)[:_FITTED_DIAGONALS]
        terms = np.c_[
            scales,
            np.full(len(scales), 1 / (noisiness[rows] @ noisiness[rows] / max(1, len(rows)) or 1)),
        ]
        fit = (
            scipy.optimize.nnls(terms[known] / noise[known, None], np.ones(len(known)))[0]
            if len(known)
            else [np.nan] * 2
        )
        noise = np.where(noise > 0, noise, terms @ fit)
        return cls(band.counts, band.weights_or_zero, scales, noisiness, noise)

    @property
    def terms(self) -> tuple[np.ndarray, ...]:
        """All but `counts`, which kernels take apart: older numba mistakes its type in a tuple."""
        return self[1:]

    def shares_of(self, background: float) -> np.ndarray:
        """The share of each diagonal's contacts that a flat balanced `background` makes."""
        return np.minimum(background * self.scales, _MOST_BACKGROUND)


@kernel
def _pixel_noise(
    noise: np.ndarray,
    counts: np.ndarray,
    factors: np.ndarray,
    scales: np.ndarray,
    noisiness: np.ndarray,
    rows: np.ndarray,
) -> None:
    """From second differences in both directions, which domains and stripes hardly enter."""
    n = len(factors)
    for d in range(2, min(len(counts), n) - 2):
        if not scales[d - 2] * scales[d - 1] * scales[d] * scales[d + 1] * scales[d + 2]:
            continue
        squares = units = 0.0
        for i in rows:
            if i >= n - d - 2:
                break
            bend, unit, whole = 0.0, 0.0, True
            for a in range(3):
                for b in range(3):
                    k, factor = d + b - a, factors[i + a] * factors[i + d + b]
                    bend += _BEND[a] * _BEND[b] * counts[k, i + a] * factor * scales[k]
                    unit += (_BEND[a] * _BEND[b]) ** 2 * noisiness[i + a] * noisiness[i + d + b]
                    whole &= factor > 0
            squares += bend * bend * whole
            units += unit * whole
        noise[d] = squares / units if units else 0.0
