"""Several samples of one region as a single band."""

from collections.abc import Iterable

import numpy as np

from ..jit import kernel
from .band import Band
from .coverage import in_read_counts, n_fit_diagonals
from .pyramid import link_levels

_SURELY_EMPTY = 8  # where most bins have this many contacts, having none is no accident


def pool_bands(bands: Iterable[Band]) -> Band:
    """The sum of the samples' reads, made up for those that mask a pixel or cover it less.

    It holds one sample at a time. A bin is kept if the samples that keep it have over half of the
    reads, so a failed library has no say.
    """
    sums: list[_Sums] = []
    for band in bands:
        sums = sums or [_Sums(level) for level in band.levels]
        for total, level in zip(sums, band.levels, strict=True):
            total.add(level)
    return link_levels([total.band() for total in sums])


class _Sums:
    """The running sums over the samples, on one level."""

    def __init__(self, like: Band) -> None:
        self.first_diagonal, self.midpoints = like.first_diagonal, like.midpoints
        self.origin = like.origin
        # A sample's reads are counted on the same diagonals, however many more were read.
        self.counted = slice(like.first_diagonal, n_fit_diagonals(like.first_diagonal))
        self.observed, self.exposure = (np.zeros(like.counts.shape) for _ in range(2))
        self.coverage, self.depths = np.zeros((2, like.n_bins))
        self.decay = np.zeros(len(like.counts))

    def add(self, band: Band) -> None:
        if band.valid.any() and np.median(band.nonzero_pixels[band.valid]) >= _SURELY_EMPTY:
            band = band.without_empty_bins()
        band = in_read_counts(band)
        if band.valid.any():
            coverage = np.nan_to_num(np.median(band.weights[band.valid]) / band.weights)
            decay = np.zeros(len(band.counts))
            _add_sample(self.observed, self.exposure, decay, band.counts, coverage)
            depth = decay[self.counted].sum()
            self.decay += decay
            self.coverage += depth * coverage
            self.depths += depth * band.valid

    def band(self) -> Band:
        kept = (self.depths > self.decay[self.counted].sum() / 2) & (self.coverage > 0)
        coverage = np.where(kept, self.coverage, np.nan) / np.where(kept, self.depths, 1)
        counts = np.divide(self.observed, self.exposure, self.observed, where=self.exposure != 0)
        for d in range(min(len(counts), len(kept))):
            size = len(kept) - d
            counts[d, :size] *= self.decay[d] * np.nan_to_num(coverage[:size] * coverage[d:])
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
    exposure: np.ndarray,
    decay: np.ndarray,
    counts: np.ndarray,
    coverage: np.ndarray,
) -> None:
    """Find its decay. Add its reads, and what decay and coverage lead one to expect."""
    n = len(coverage)
    for d in range(min(len(counts), n)):
        total = size = 0.0
        for i in range(n - d):
            if coverage[i] * coverage[i + d] > 0:
                observed[d, i] += counts[d, i]
                total += abs(counts[d, i])
                size += coverage[i] * coverage[i + d]
        decay[d] = total / size if size else 0.0
        for i in range(n - d):
            exposure[d, i] += decay[d] * coverage[i] * coverage[i + d]
