"""The band: a region's pixels near the diagonal, and their observed over expected values.

A band is stored diagonal by diagonal. Pixel (i, i + d) of the region stands at ``[d, i]`` of an
array of shape ``(n_diagonals, n_bins)``, and i is called its row. The last d entries of diagonal d
lie outside the region, and are not used.

`Band` holds the counts and the weights. `ObservedOverExpected` adds what effect sizes need: the
factor that takes the decay out of each diagonal, and the variance of the ratios that result.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # This loads scipy.optimize only on use, and calling boundaries does without it.
from numpy.lib.stride_tricks import sliding_window_view

from ..jit import kernel, vector_kernel

# A bin that has no contact on this many diagonals is empty.
NEAR_DIAGONALS = 100
# The background of random ligations, which is the same at all distances, is taken to make at most
# this share of a diagonal's contacts.
_MAX_BACKGROUND_SHARE = 0.5
# The noise of a long region is measured on evenly spaced rows, at least this many of them.
_NOISE_SAMPLE_ROWS = 1500
# The model of the noise is fitted to this many diagonals, the nearest on which it was measured.
_NOISE_MODEL_DIAGONALS = 20
# These are the coefficients of a second difference.
_SECOND_DIFFERENCE = (1.0, -2.0, 1.0)


@dataclass(frozen=True)
class Band:
    """A region's pixels near the diagonal, with the weights of its bins.

    A pixel is missing if one of its bins is masked, or if its diagonal is ignored.

    Attributes
    ----------
    counts : ndarray of shape (n_diagonals, n_bins)
        ``counts[d, i]`` is the value of pixel (i, i + d) before the weights are applied.
    weights : ndarray of shape (n_bins,)
        The multiplicative balancing weights. A masked bin has NaN.
    first_diagonal : int
        The diagonals before this one are ignored.
    midpoints : ndarray of shape (n_bins,) or None
        The position of each bin's middle. It is given only if the bins differ in size.
    is_pooled : bool
        Whether the band is a pool of samples. Its values are then not whole numbers, but their
        noise still follows from the weights, as that of read counts does.
    noise_weights : ndarray of shape (n_bins,) or None
        One over the coverage of the reads behind the values. It is given if the map looks
        normalised, by the rule in `fit_weights_and_noise`.
    wider : Band or None
        The next level: the same map in bins twice as wide, which extends farther from the diagonal.
    origin : int
        The number of the first bin, counted from the start of the chromosome.
    sharp_breaks, deletions : ndarray
        The sorted borders of the two kinds of junction, which the module `junctions` explains. They
        are known once `fit_levels` has fitted the weights.
    """

    counts: np.ndarray
    weights: np.ndarray
    first_diagonal: int
    midpoints: np.ndarray | None = None
    is_pooled: bool = False
    noise_weights: np.ndarray | None = None
    wider: "Band | None" = None
    origin: int = 0
    sharp_breaks: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    deletions: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))

    @property
    def junctions(self) -> np.ndarray:
        """The sorted borders across which the fit of the coverage uses no contacts."""
        return np.union1d(self.sharp_breaks, self.deletions)

    @property
    def n_bins(self) -> int:
        return len(self.weights)

    @property
    def diagonals(self) -> range:
        """The diagonals that are held, are not ignored, and fit into the region."""
        return range(self.first_diagonal, min(len(self.counts), self.n_bins))

    @property
    def levels(self) -> list["Band"]:
        """This band and its wider levels, finest first."""
        if self.wider is None:
            return [self]
        return [self, *self.wider.levels]

    @cached_property
    def valid(self) -> np.ndarray:
        """Whether each bin is unmasked."""
        return np.isfinite(self.weights)

    @cached_property
    def weights_or_zero(self) -> np.ndarray:
        """The weights with zero for masked bins, so that their pixels drop out of any sum."""
        return np.nan_to_num(self.weights)

    @property
    def weights_for_noise(self) -> np.ndarray:
        """The weights that tell how noisy each bin is: the larger, the fewer reads it has."""
        return self.weights if self.noise_weights is None else self.noise_weights

    @cached_property
    def balanced(self) -> np.ndarray:
        """The counts times both bins' weights, laid out like `counts`, with NaN where missing."""
        n_diagonals = len(self.counts)
        padded_weights = np.r_[self.weights, np.full(n_diagonals, np.nan)]
        # This view has the weight of bin i + d at [d, i], and takes no memory.
        column_weights = sliding_window_view(padded_weights, self.n_bins)[:n_diagonals]
        values = column_weights * self.weights
        values *= self.counts
        values[: self.first_diagonal] = np.nan
        return values

    @cached_property
    def expected(self) -> np.ndarray:
        """The mean balanced value of each diagonal, or zero if all its pixels are missing."""
        means = np.zeros(len(self.counts))
        _fill_diagonal_means(means, self.counts, self.weights_or_zero, self.first_diagonal)
        return means

    @cached_property
    def holds_whole_numbers(self) -> bool:
        """Whether all values are whole and not negative, as reads are. Rounded values pass too."""
        return bool((self.counts >= 0).all() and (self.counts == np.rint(self.counts)).all())

    @cached_property
    def n_nonzero_pixels(self) -> np.ndarray:
        """The number of nonzero pixels that each bin has on the first `NEAR_DIAGONALS` diagonals.

        Missing pixels count too, and a pixel on the main diagonal counts twice.
        """
        n_nonzero = np.zeros(self.n_bins, np.uint8)
        for d, values in enumerate(self.counts[: min(NEAR_DIAGONALS, self.n_bins)]):
            has_reads = (values[: self.n_bins - d] != 0).view(np.uint8)
            n_nonzero[: self.n_bins - d] += has_reads
            n_nonzero[d:] += has_reads
        return n_nonzero

    def unmasked_rows(self, diagonal: int) -> np.ndarray:
        """Return the rows of a diagonal's pixels whose two bins are both unmasked."""
        n_pixels = max(0, self.n_bins - diagonal)
        return np.flatnonzero(self.valid[:n_pixels] & self.valid[diagonal:])

    def with_only_bins(self, is_kept: np.ndarray) -> "Band":
        """Return the band with all other bins masked too."""
        return replace(self, weights=np.where(is_kept, self.weights, np.nan))

    def without_empty_bins(self) -> "Band":
        """Return the band with the bins masked that have no contact near the diagonal."""
        masked = self.with_only_bins(self.n_nonzero_pixels > 0)
        # The count does not depend on the mask, so the new band need not take it again.
        vars(masked)["n_nonzero_pixels"] = self.n_nonzero_pixels
        return masked

    def truncated(self, n_diagonals: int) -> "Band":
        """Return the band cut down to its first `n_diagonals`, without copying them."""
        return replace(self, counts=self.counts[:n_diagonals])

    def to_matrix(self, values: np.ndarray) -> np.ndarray:
        """Turn values that are laid out like `counts` into a symmetric matrix of the unmasked bins.

        The matrix is zero on the ignored diagonals and beyond the band.
        """
        n_bins = self.n_bins
        flat = np.zeros(n_bins * n_bins)
        # In a flattened matrix, the entries of a diagonal are this far apart.
        stride = n_bins + 1
        for d in self.diagonals:
            n_pixels = n_bins - d
            flat[d : n_pixels * stride : stride] = values[d, :n_pixels]
            flat[d * n_bins :: stride] = values[d, :n_pixels]
        return flat.reshape(n_bins, n_bins)[np.ix_(self.valid, self.valid)]


class ObservedOverExpected(NamedTuple):
    """A band's observed over expected ratios and their variance, held as factors.

    Kernels multiply the factors as they go, so no second array of the band's size is needed. For
    pixel (i, i + d)::

        ratio    = counts[d, i] * weights[i] * weights[i + d] * inverse_expected[d]
        variance = diagonal_noise[d] * noise_weights[i] * noise_weights[i + d]

    That is the variance of a ratio whose mean is about one. For Poisson counts whose weights are
    one over their coverage, `diagonal_noise` equals `inverse_expected`.

    Attributes
    ----------
    counts : ndarray of shape (n_diagonals, n_bins)
        The band's counts.
    weights : ndarray of shape (n_bins,)
        The band's weights, with zero for masked bins.
    inverse_expected : ndarray of shape (n_diagonals,)
        One over each diagonal's expected value, or zero if the diagonal is ignored or empty.
    noise_weights : ndarray of shape (n_bins,)
        Each bin's factor in the variance, with zero for masked bins.
    diagonal_noise : ndarray of shape (n_diagonals,)
        Each diagonal's factor in the variance.
    """

    counts: np.ndarray
    weights: np.ndarray
    inverse_expected: np.ndarray
    noise_weights: np.ndarray
    diagonal_noise: np.ndarray

    @classmethod
    def of(cls, band: Band, *, with_noise: bool = True) -> "ObservedOverExpected":
        """Compute the factors of a band whose weights are fitted.

        Measuring the noise takes time. If `with_noise` is false, all variances come out as zero.
        """
        inverse_expected = 1 / np.where(band.expected > 0, band.expected, np.inf)
        noise_weights = np.where(band.valid, np.nan_to_num(band.weights_for_noise, nan=1.0), 0.0)
        if with_noise:
            diagonal_noise = _estimate_diagonal_noise(band, inverse_expected, noise_weights)
        else:
            diagonal_noise = np.zeros(len(inverse_expected))
        return cls(
            band.counts, band.weights_or_zero, inverse_expected, noise_weights, diagonal_noise
        )

    @property
    def ratio_factors(self) -> tuple[np.ndarray, ...]:
        """All fields but `counts`, for passing to a kernel.

        Kernels take `counts` as an argument of its own, as older numba mistakes its type in a
        tuple.
        """
        return self.weights, self.inverse_expected, self.noise_weights, self.diagonal_noise

    def background_shares(self, background: float) -> np.ndarray:
        """Return the share of each diagonal's contacts that a flat background makes.

        `background` is the balanced value that it adds to every pixel.
        """
        return np.minimum(background * self.inverse_expected, _MAX_BACKGROUND_SHARE)


@vector_kernel
def _fill_diagonal_means(
    means: np.ndarray, counts: np.ndarray, weights: np.ndarray, first_diagonal: int
) -> None:
    """Write each diagonal's mean balanced value into `means`. Masked bins have a weight of zero."""
    for d in range(first_diagonal, min(len(counts), len(weights))):
        values = counts[d]
        column_weights = weights[d:]
        total = 0.0
        n_pixels = 0
        for i in range(len(column_weights)):
            total += values[i] * (weights[i] * column_weights[i])
            n_pixels += weights[i] * column_weights[i] > 0
        means[d] = total / max(n_pixels, 1)


def _estimate_diagonal_noise(
    band: Band, inverse_expected: np.ndarray, noise_weights: np.ndarray
) -> np.ndarray:
    """Return each diagonal's factor in the variance of a ratio, of shape ``(n_diagonals,)``.

    It is measured where that is possible. The other diagonals, such as the first and last two, get
    it from a model of counting noise plus a constant::

        diagonal_noise[d] = a * inverse_expected[d] + b / mean(noise_weights ** 2)

    a and b are fitted to the measured diagonals by non-negative least squares on the relative
    errors. If no diagonal could be measured, the result is NaN.
    """
    rows = np.flatnonzero(band.valid)
    step = max(1, len(rows) // _NOISE_SAMPLE_ROWS)
    # The copy is contiguous whatever the step, so the kernel is compiled for one layout only.
    rows = rows[::step].copy()
    measured = np.zeros(len(inverse_expected))
    _measure_diagonal_noise(
        measured, band.counts, band.weights_or_zero, inverse_expected, noise_weights, rows
    )

    fitted_diagonals = np.flatnonzero(measured > 0)[:_NOISE_MODEL_DIAGONALS]
    if not len(fitted_diagonals):
        return np.full(len(inverse_expected), np.nan)
    mean_square_weight = noise_weights[rows] @ noise_weights[rows] / len(rows)
    design = np.c_[inverse_expected, np.full(len(inverse_expected), 1 / (mean_square_weight or 1))]
    relative_design = design[fitted_diagonals] / measured[fitted_diagonals, None]
    coefficients, _ = scipy.optimize.nnls(relative_design, np.ones(len(fitted_diagonals)))
    return np.where(measured > 0, measured, design @ coefficients)


@kernel
def _measure_diagonal_noise(
    diagonal_noise: np.ndarray,
    counts: np.ndarray,
    weights: np.ndarray,
    inverse_expected: np.ndarray,
    noise_weights: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Write each diagonal's noise into `diagonal_noise`, or zero if it cannot be measured.

    Each of the `rows` is the corner of a block of 3 by 3 pixels, which covers diagonals d - 2 to
    d + 2. The second difference of its ratios in both directions, with c = (1, -2, 1), is::

        difference = sum over a, b of c[a] * c[b] * ratio(i + a, i + d + b)

    Domains and stripes hardly enter it, so its square is noise. With sums over the blocks that have
    no missing pixel::

        unit_variance     = sum over a, b of
            (c[a] * c[b]) ** 2 * noise_weights[i + a] * noise_weights[i + d + b]
        diagonal_noise[d] = sum(difference ** 2) / sum(unit_variance)
    """
    n_bins = len(weights)
    for d in range(2, min(len(counts), n_bins) - 2):
        if (
            inverse_expected[d - 2]
            * inverse_expected[d - 1]
            * inverse_expected[d]
            * inverse_expected[d + 1]
            * inverse_expected[d + 2]
            == 0
        ):
            continue
        sum_squares = 0.0
        sum_unit_variances = 0.0
        for i in rows:
            if i >= n_bins - d - 2:
                break
            difference = 0.0
            unit_variance = 0.0
            is_complete = True
            for a in range(3):
                for b in range(3):
                    row = i + a
                    column = i + d + b
                    diagonal = column - row
                    coefficient = _SECOND_DIFFERENCE[a] * _SECOND_DIFFERENCE[b]
                    weight = weights[row] * weights[column]
                    difference += (
                        coefficient * counts[diagonal, row] * weight * inverse_expected[diagonal]
                    )
                    unit_variance += coefficient**2 * noise_weights[row] * noise_weights[column]
                    is_complete &= weight > 0
            sum_squares += difference * difference * is_complete
            sum_unit_variances += unit_variance * is_complete
        diagonal_noise[d] = sum_squares / sum_unit_variances if sum_unit_variances else 0.0
