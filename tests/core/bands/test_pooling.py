"""Several samples pooled into one band."""

from dataclasses import replace

import numpy as np
from maps import empty_band

from muchpoint_hic.core.bands.pooling import pool_bands


def test_pooling_samples_of_one_coverage_adds_their_reads(band):
    other = replace(
        band, counts=np.random.default_rng(9).poisson(3 * band.counts + 1.0).astype(float)
    )
    summed = replace(band, counts=band.counts + other.counts)
    pooled = pool_bands([band, other])
    for d in band.diagonals:
        np.testing.assert_allclose(
            pooled.balanced[d] / pooled.expected[d], summed.balanced[d] / summed.expected[d]
        )


def test_a_pools_coverage_follows_the_deeper_sample():
    deep, shallow = (
        empty_band(np.random.default_rng(k), 200, depth, 0.5, 0, 1)
        for k, depth in enumerate((1000, 10))
    )
    weights = pool_bands([deep, shallow]).weights
    assert np.nanstd(np.log(weights / deep.weights)) < 0.03
