"""Mixed differences and sums over regions do what their docstrings say."""

from math import comb

import numpy as np
import pytest
from formulas import square

from muchpoint_hic.quality.samples import RoundingCheck, add_up, mixed_difference


@pytest.mark.parametrize("order", [1, 2, 4])
def test_mixed_difference_is_that_of_the_dense_matrix(band, order):
    dense = np.diff(np.diff(square(band.counts), order, axis=0), order, axis=1)
    differences = mixed_difference(band.counts, order)
    assert differences.shape == (len(band.counts) - 2 * order, band.n_bins - order)
    for d, values in enumerate(differences):
        expected = dense.diagonal(d + order)
        assert np.array_equal(values[: len(expected)], expected)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_mixed_difference_multiplies_the_variance_of_noise(order):
    noise = np.random.default_rng(0).normal(size=(100, 2000))
    variance = mixed_difference(noise, order).var()
    assert variance == pytest.approx(comb(2 * order, order) ** 2, rel=0.03)


def test_checks_add_up_field_by_field():
    assert add_up(RoundingCheck, [RoundingCheck(1, 2), RoundingCheck(10, 20)]) == (11, 22)
    assert add_up(RoundingCheck, []) == (0, 0)
