"""Several samples of one region as a single band."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .band import Band
from .jit import kernel
from .reads import in_reads

_SURELY_EMPTY = 8  # where most bins have this many contacts, having none is no accident


def pool(bands: Iterable[Band]) -> Band:
    """The sum of the samples' reads, made up for those that mask a pixel or cover it less.

    It holds one sample at a time. A bin is kept if more than half of the samples keep it.
    """
    n_samples = 0
    for band in bands:
        if not n_samples:
            observed, exposure = np.zeros((2, *band.counts.shape))
            (coverage, depths, votes), decay = np.zeros((3, band.n_bins)), np.zeros(len(observed))
        n_samples += 1
        if band.valid.any() and np.median(band.occupied[band.valid]) >= _SURELY_EMPTY:
            band = band.masked(band.occupied > 0)
        band = in_reads(band)
        if band.valid.any():
            own = np.nan_to_num(np.median(band.weights[band.valid]) / band.weights)
            levels = _add_sample(observed, exposure, band.counts, own)
            depth = levels[band.first_diagonal :].sum()
            decay += levels
            coverage += depth * own
            depths += depth * band.valid
            votes += band.valid

    kept = (votes > n_samples / 2) & (coverage > 0)
    coverage = np.where(kept, coverage, np.nan) / np.where(kept, depths, 1)
    counts = np.divide(observed, exposure, out=observed, where=exposure != 0)
    for d in range(min(len(counts), len(kept))):
        counts[d, : len(kept) - d] *= decay[d] * np.nan_to_num(
            coverage[: len(kept) - d] * coverage[d:]
        )
    return replace(band, counts=counts, weights=1 / coverage, is_pooled=True)


@kernel
def _add_sample(
    observed: np.ndarray, exposure: np.ndarray, counts: np.ndarray, coverage: np.ndarray
) -> np.ndarray:
    """Add its reads, and what its decay and coverage lead one to expect. Returns the decay."""
    n, levels = len(coverage), np.zeros(len(counts))
    for d in range(min(len(counts), n)):
        total = size = 0.0
        for i in range(n - d):
            if coverage[i] * coverage[i + d] > 0:
                observed[d, i] += counts[d, i]
                total += abs(counts[d, i])
                size += coverage[i] * coverage[i + d]
        levels[d] = total / size if size else 0.0
        for i in range(n - d):
            exposure[d, i] += levels[d] * coverage[i] * coverage[i + d]
    return levels
