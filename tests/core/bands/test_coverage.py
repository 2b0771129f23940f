"""The fit of each bin's coverage, and the reads behind a normalised map."""

from dataclasses import replace

import numpy as np
import pytest
from formulas import apart, square
from maps import empty_band

from muchpoint_hic.core.bands import coverage
from muchpoint_hic.core.bands.band import Band


def test_refitted_rows_sum_to_what_their_neighbours_lead_one_to_expect(band):
    refitted = coverage.refit_weights(band)

    distances = apart(band.n_bins)
    is_fitted = np.outer(refitted.valid, refitted.valid)
    is_fitted &= (distances >= max(2, band.first_diagonal)) & (distances < len(band.counts))
    observed = np.where(is_fitted, square(band.counts), 0)
    pixel_coverage = np.where(is_fitted, 1 / np.outer(refitted.weights, refitted.weights), 0)
    diagonal_sums = np.bincount(distances.ravel(), observed.ravel())
    exposure = np.bincount(distances.ravel(), pixel_coverage.ravel())
    decay = diagonal_sums / np.maximum(exposure, 1e-9)
    expected = decay[distances] * pixel_coverage

    np.testing.assert_allclose(expected.sum(axis=1), observed.sum(axis=1), rtol=0.003)
    assert np.array_equal(refitted.valid, band.valid)


@pytest.mark.parametrize("depth", [3, 300])
def test_the_coverage_that_normalising_hid_is_recovered(depth):
    raw = empty_band(np.random.default_rng(0), 1500, depth, 0.6, 0, 1, diagonals=100)
    normalised = Band(np.nan_to_num(raw.balanced), np.where(raw.valid, 1.0, np.nan), 2)

    recovered = coverage.fit_weights_and_noise(normalised).noise_weights
    valid = np.isfinite(recovered)
    assert np.corrcoef(np.log(recovered[valid]), np.log(raw.weights[valid]))[0, 1] > 0.85

    n_reads = raw.counts[np.isfinite(raw.balanced)].sum()
    assert coverage.to_read_counts(normalised).counts.sum() == pytest.approx(n_reads, rel=0.15)
    assert coverage.fit_weights_and_noise(raw).noise_weights is None


@pytest.mark.parametrize("scale", [1, 7, 0.013])
def test_one_read_of_scaled_counts_is_their_scale(band, scale):
    scaled = replace(band, counts=band.counts * scale)
    assert coverage.value_of_one_read(scaled) == pytest.approx(scale)
