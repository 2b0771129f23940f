"""Maps made from a band, to see how the calls would behave with fewer reads or no boundaries."""

from dataclasses import replace

import numpy as np

from ..core.band import Band


def halved(reads: Band, rng: np.random.Generator) -> Band:
    """Half of the reads."""
    counts = np.zeros_like(reads.counts)
    occupied = reads.counts > 0
    counts[occupied] = rng.binomial(np.rint(reads.counts[occupied]).astype(np.int64), 0.5)
    return replace(reads, counts=counts)


def emptied(fitted_reads: Band, rng: np.random.Generator) -> Band:
    """New reads with the band's decay, coverage and mask, and nothing else."""
    band = replace(fitted_reads, midpoints=None, noise_weights=None)
    counts = np.zeros(band.counts.shape, np.float32)
    coverage = np.nan_to_num(1 / band.weights)
    for d in band.diagonals:
        means = max(band.expected[d], 0) * coverage[: band.n_bins - d] * coverage[d:]
        counts[d, : len(means)] = rng.poisson(means)
    return replace(band, counts=counts)
