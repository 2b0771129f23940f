"""The nonzero pixels of each bin, and those that cross an edge, agree with a direct count."""

import numpy as np
import pytest
from formulas import square

from muchpoint_hic.quality.depth import count_crossing_pixels


def test_nonzero_pixels_of_each_bin(band):
    is_nonzero = np.nan_to_num(square(band.counts)) != 0
    # A pixel on the main diagonal counts twice.
    assert np.array_equal(band.n_nonzero_pixels, is_nonzero.sum(axis=1) + is_nonzero.diagonal())


def test_nonzero_pixels_that_cross_an_edge(band):
    last_diagonal = 9
    diagonals = range(band.first_diagonal, last_diagonal + 1)
    expected = sum(d * np.mean(band.counts[d, band.unmasked_rows(d)] != 0) for d in diagonals)

    n_crossing_nonzero, n_crossing = count_crossing_pixels(band, last_diagonal)
    assert n_crossing_nonzero == pytest.approx(expected)
    assert n_crossing == sum(diagonals)
