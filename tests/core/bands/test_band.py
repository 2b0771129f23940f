"""A band's balanced and expected values, and the noise of their ratios."""

import numpy as np
import pytest
from formulas import square
from maps import empty_band

from muchpoint_hic.core.bands.band import ObservedOverExpected


def test_balanced_and_expected_values_are_those_of_the_dense_matrix(band):
    matrix = square(band.counts) * np.outer(band.weights, band.weights)
    for d in band.diagonals:
        np.testing.assert_allclose(band.balanced[d, : band.n_bins - d], np.diag(matrix, d))
        assert band.expected[d] == pytest.approx(np.nanmean(np.diag(matrix, d)))
    assert np.isnan(band.balanced[: band.first_diagonal]).all()


@pytest.mark.parametrize("dispersion", [0, 0.1])
def test_the_noise_of_ratios_is_their_variance(dispersion):
    band = empty_band(np.random.default_rng(0), 6000, 100, 0.3, dispersion, 1)
    ratios = ObservedOverExpected.of(band)
    for d in (2, 3, 10, 30):
        rows = band.unmasked_rows(d)
        stated = (
            ratios.diagonal_noise[d] * ratios.noise_weights[rows] * ratios.noise_weights[rows + d]
        )
        measured = np.var(band.balanced[d, rows] * ratios.inverse_expected[d])
        assert stated.mean() == pytest.approx(measured, rel=0.2)
