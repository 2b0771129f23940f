"""Several samples of one region as a single band."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..band import Band


def kept_by_most(valid: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """The bins that most samples keep, so that any two of them share a sample."""
    return np.mean(valid, axis=0) > 0.5


def pool(bands: Sequence[Band]) -> Band:
    """Each pixel's summed reads over its summed exposure, in the samples that have it."""
    if len(bands) == 1:
        return bands[0]
    first = bands[0]
    in_reads = all(band.holds_counts for band in bands)
    observed, exposure = np.zeros(first.counts.shape), np.zeros(first.counts.shape)
    coverage, samples = np.zeros(first.n_bins), np.zeros(first.n_bins)
    for band in bands:
        if not band.valid.any():
            continue
        own = np.nan_to_num(np.median(band.weights[band.valid]) / band.weights)
        depth = 0.0
        for d in band.with_spares().diagonals:
            size = band.n_bins - d
            product = own[:size] * own[d:]
            counts = np.where(product > 0, band.counts[d, :size], 0).astype(np.float64)
            if counts.sum() > 0:
                level = counts.sum() / product.sum()
                # Normalised values say nothing of depth, so such samples count equally.
                unit = 1.0 if in_reads else level
                observed[d, :size] += counts / unit
                exposure[d, :size] += product * level / unit
                depth = depth or level / unit
        coverage += depth * own
        samples += band.valid

    kept = kept_by_most([band.valid for band in bands]) & (coverage > 0)
    coverage = np.where(kept, coverage, np.nan) / np.maximum(samples, 1)
    values = np.divide(observed, exposure, out=observed, where=exposure > 0)
    for d in first.with_spares().diagonals:  # a band holds values before balancing
        values[d, : first.n_bins - d] *= np.nan_to_num(coverage[: first.n_bins - d] * coverage[d:])
    return replace(first, counts=values, weights=1 / coverage, is_pooled=in_reads)
