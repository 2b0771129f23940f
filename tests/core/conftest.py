from dataclasses import replace

import numpy as np
import pytest
from maps import empty_band


@pytest.fixture(params=[0, 1, 2, 3], ids=lambda k: f"ignore_diags={k}")
def band(request):
    band = empty_band(np.random.default_rng(request.param), 150, 8, 0.5, 0.1, 1, diagonals=40)
    band.weights[[40, 41, 42, 90]] = np.nan
    return replace(band, first_diagonal=request.param)
