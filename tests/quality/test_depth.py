"""The contacts that cross an edge, against a dense count."""

import numpy as np
import pytest
from formulas import square

from muchpoint_hic.quality import depth


def test_occupied_pixels_and_crossing_contacts(band):
    matrix = np.nan_to_num(square(band.counts)) != 0
    assert np.array_equal(band.n_nonzero_pixels, matrix.sum(axis=1) + matrix.diagonal())
    shares = [
        np.mean(band.counts[d, band.unmasked_rows(d)] != 0) * d
        for d in range(band.first_diagonal, 10)
    ]
    assert depth.crossing_contacts(band, 9)[0] == pytest.approx(sum(shares))
