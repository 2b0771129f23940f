"""The fit of each bin's coverage, and the reads behind a normalised map."""

from dataclasses import replace

import numpy as np
import pytest
from formulas import square
from maps import empty_band

from muchpoint_hic.core.bands import coverage
from muchpoint_hic.core.bands.band import Band


def test_refitted_rows_sum_to_what_their_neighbours_lead_one_to_expect(band):
    fit = coverage.refit_weights(band)
    distance = np.abs(np.subtract(*np.indices((150, 150))))
    used = (
        np.outer(fit.valid, fit.valid) & (distance >= max(2, band.first_diagonal)) & (distance < 40)
    )
    observed, exposure = (
        np.where(used, square(band.counts), 0),
        np.where(used, 1 / np.outer(fit.weights, fit.weights), 0),
    )
    decay = np.bincount(distance.ravel(), observed.ravel()) / np.maximum(
        np.bincount(distance.ravel(), exposure.ravel()), 1e-9
    )
    np.testing.assert_allclose(
        (decay[distance] * exposure).sum(axis=1), observed.sum(axis=1), rtol=0.003
    )
    assert np.array_equal(fit.valid, band.valid)


@pytest.mark.parametrize("depth", [3, 300])
def test_the_coverage_that_normalising_hid_is_recovered(depth):
    raw = empty_band(np.random.default_rng(0), 1500, depth, 0.6, 0, 1, diagonals=100)
    hidden = Band(np.nan_to_num(raw.balanced), raw.weights * 0 + 1, 2)
    found = coverage.fit_weights_and_noise(hidden).noise_weights
    kept = np.isfinite(found)
    assert np.corrcoef(np.log(found[kept]), np.log(raw.weights[kept]))[0, 1] > 0.85
    assert coverage.in_read_counts(hidden).counts.sum() == pytest.approx(
        raw.counts[np.isfinite(raw.balanced)].sum(), rel=0.15
    )
    assert coverage.fit_weights_and_noise(raw).noise_weights is None


@pytest.mark.parametrize("factor", [1, 7, 0.013])
def test_the_step_of_scaled_counts(band, factor):
    assert coverage.value_of_one_read(replace(band, counts=band.counts * factor)) == pytest.approx(
        factor
    )
