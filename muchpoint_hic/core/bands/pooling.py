"""Several samples of one region, pooled into a single band.

Samples differ in depth, decay, coverage and mask. In a plain sum, a bin that one sample masks would
show as a stripe. So the pool takes each pixel's observed over expected reads from the samples that
have it, and multiplies that by what all samples together would be expected to give.

Sample s has its reads, its coverage c_s (relative to its median bin, and zero where masked), its
decay and its depth. For pixel (i, j) on diagonal d = j - i::

    decay_s[d] = (sum over the diagonal of |reads_s|) / (sum over the diagonal of c_s[i] * c_s[j])
    depth_s    = sum of decay_s[d] over the diagonals of the coverage fit

    c[i]       = mean of c_s[i] over the samples that keep bin i, weighted by depth_s
    observed   = sum of reads_s[i, j] over the samples that keep both bins
    expected   = sum over s of decay_s[d] * c_s[i] * c_s[j]
    pooled     = observed / expected * (sum over s of decay_s[d]) * c[i] * c[j]

The pool's weights are 1 / c. If all samples have the same coverage and mask, the pooled value is
the plain sum of their reads.
"""

import numpy as np

from ..jit import kernel
from .band import Band
from .coverage import n_fit_diagonals, to_read_counts
from .pyramid import link_levels

# If a sample's median bin has this many nonzero pixels, a bin with none is masked. In a sparser
# sample a bin can be empty by chance, so its zeros are kept.
_MIN_PIXELS_TO_MASK_EMPTY_BINS = 8


class Pool:
    """Pools `n_samples` bands into running sums, so only one sample need be in memory at a time.

    A bin is kept if the samples that keep it have over half of the total depth, so a failed library
    has no say. The pool of a single sample is its band as it is.
    """

    def __init__(self, n_samples: int) -> None:
        self._n_samples = n_samples
        self._only_band: Band | None = None
        self._levels: list[_LevelPool] = []

    def add(self, band: Band) -> None:
        if self._n_samples == 1:
            self._only_band = band
            return
        if not self._levels:
            self._levels = [_LevelPool(level) for level in band.levels]
        for level_pool, level in zip(self._levels, band.levels, strict=True):
            level_pool.add(level)

    def finish(self) -> Band:
        """Return the pooled band. Call this once, after all samples have been added."""
        return self._only_band or link_levels([pool.finish() for pool in self._levels])


class _LevelPool:
    """The running sums over the samples on one level, in the terms of the module's docstring.

    Attributes
    ----------
    observed, expected : ndarray of shape (n_diagonals, n_bins)
        Each pixel's reads, and what the samples' decay and coverage lead one to expect.
    decay : ndarray of shape (n_diagonals,)
        The sum of the samples' decays.
    weighted_coverage : ndarray of shape (n_bins,)
        The sum of the samples' coverages, each times its depth.
    unmasked_depth : ndarray of shape (n_bins,)
        The total depth of the samples that keep each bin.
    depth_diagonals : slice
        The diagonals on which depth is measured. They are the same however many more were read.
    first_diagonal, midpoints, origin
        As in `Band`. They are taken from the first sample.
    """

    def __init__(self, first_sample: Band) -> None:
        self.observed = np.zeros(first_sample.counts.shape)
        self.expected = np.zeros(first_sample.counts.shape)
        self.decay = np.zeros(len(first_sample.counts))
        self.weighted_coverage = np.zeros(first_sample.n_bins)
        self.unmasked_depth = np.zeros(first_sample.n_bins)
        self.first_diagonal = first_sample.first_diagonal
        self.midpoints = first_sample.midpoints
        self.origin = first_sample.origin
        self.depth_diagonals = slice(self.first_diagonal, n_fit_diagonals(self.first_diagonal))

    def add(self, band: Band) -> None:
        """Add one sample's band on this level."""
        if band.valid.any():
            median_nonzero_pixels = np.median(band.n_nonzero_pixels[band.valid])
            if median_nonzero_pixels >= _MIN_PIXELS_TO_MASK_EMPTY_BINS:
                band = band.without_empty_bins()
        band = to_read_counts(band)
        if not band.valid.any():
            return

        coverage = np.nan_to_num(np.median(band.weights[band.valid]) / band.weights)
        decay = np.zeros(len(band.counts))
        _add_sample(self.observed, self.expected, decay, band.counts, coverage)
        depth = decay[self.depth_diagonals].sum()
        self.decay += decay
        self.weighted_coverage += depth * coverage
        self.unmasked_depth += depth * band.valid

    def finish(self) -> Band:
        """Return the pooled band. It takes over the memory of `observed`, so call this once."""
        total_depth = self.decay[self.depth_diagonals].sum()
        valid = (self.unmasked_depth > total_depth / 2) & (self.weighted_coverage > 0)
        coverage = np.where(valid, self.weighted_coverage, np.nan)
        coverage /= np.where(valid, self.unmasked_depth, 1)

        counts = self.observed
        np.divide(counts, self.expected, out=counts, where=self.expected != 0)
        n_bins = len(valid)
        for d in range(min(len(counts), n_bins)):
            pixel_coverage = np.nan_to_num(coverage[: n_bins - d] * coverage[d:])
            counts[d, : n_bins - d] *= self.decay[d] * pixel_coverage
        return Band(
            counts,
            1 / coverage,
            self.first_diagonal,
            self.midpoints,
            is_pooled=True,
            origin=self.origin,
        )


@kernel
def _add_sample(
    observed: np.ndarray,
    expected: np.ndarray,
    decay: np.ndarray,
    counts: np.ndarray,
    coverage: np.ndarray,
) -> None:
    """Write a sample's decay into `decay`, and add its pixels to `observed` and `expected`."""
    n_bins = len(coverage)
    for d in range(min(len(counts), n_bins)):
        total_reads = 0.0
        total_coverage = 0.0
        for i in range(n_bins - d):
            if coverage[i] * coverage[i + d] > 0:
                observed[d, i] += counts[d, i]
                total_reads += abs(counts[d, i])
                total_coverage += coverage[i] * coverage[i + d]
        decay[d] = total_reads / total_coverage if total_coverage else 0.0
        for i in range(n_bins - d):
            expected[d, i] += decay[d] * coverage[i] * coverage[i + d]
