"""Several samples pooled into one band."""

from dataclasses import replace

import numpy as np
from maps import empty_band

from muchpoint_hic.core.bands.pooling import Pool


def pool_bands(bands):
    pool = Pool(len(bands))
    for band in bands:
        pool.add(band)
    return pool.finish()


def test_pooling_samples_of_one_coverage_adds_their_reads(band):
    other_counts = np.random.default_rng(9).poisson(3 * band.counts + 1.0).astype(float)
    pooled = pool_bands([band, replace(band, counts=other_counts)])
    summed = replace(band, counts=band.counts + other_counts)
    for d in band.diagonals:
        np.testing.assert_allclose(
            pooled.balanced[d] / pooled.expected[d], summed.balanced[d] / summed.expected[d]
        )


def test_a_pools_coverage_follows_the_deeper_sample():
    deep = empty_band(np.random.default_rng(0), 200, 1000, 0.5, 0, 1)
    shallow = empty_band(np.random.default_rng(1), 200, 10, 0.5, 0, 1)
    pooled = pool_bands([deep, shallow])
    assert np.nanstd(np.log(pooled.weights / deep.weights)) < 0.03
