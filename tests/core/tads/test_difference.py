import numpy as np
import pytest
from scipy import stats

from muchpoint_hic.core.tads.changes import difference


def test_the_prior_of_the_spread_is_recovered():
    spreads = 3 * stats.f.rvs(4, 10, size=20_000, random_state=0)
    assert difference.fit_prior(spreads, 4) == pytest.approx((10, 3), rel=0.15)


@pytest.mark.parametrize("errors", [(1.0, 1.0), (1.0, 3.0)])
def test_selection_by_a_call_does_not_make_differences(errors):
    errors = np.array(errors)[:, None]
    sides = np.random.default_rng(0).normal(1, errors, (2, 400_000))
    margins = np.where(sides > 3 * errors, sides / errors - 3, np.nan)
    called, shares = np.isfinite(margins).any(axis=0), errors**2 / (errors**2).sum()
    plain = (sides[1] - sides[0]) / np.hypot(*errors)
    adjusted = difference.allow_for_selection(plain, margins, shares + 0 * margins)
    assert (np.abs(plain[called]) > 1.96).mean() > 0.1
    assert 0.02 < (np.abs(adjusted[called]) > 1.96).mean() < 0.06


def test_the_interval_of_the_shift_holds_it():
    rng = np.random.default_rng(0)
    draws = [
        np.outer([1, 0.6], rng.uniform(0.5, 2, 80)) + rng.normal(0, 0.1, (2, 80))
        for _ in range(300)
    ]
    shifts = np.array([difference.common_shift(strengths, []) for strengths in draws])
    assert 0.92 <= ((shifts[:, 1] <= 0.6) & (shifts[:, 2] >= 0.6)).mean() < 1
    unruly = difference.common_shift(draws[0], [np.array([1.0, 1.4]), np.array([0.6, 0.8])])
    assert unruly.high - unruly.low > 5 * (shifts[0, 2] - shifts[0, 1])


def test_replicate_spread():
    measured = np.array([[[1.0, 1.0], [0.04, 0.04]], [[1.4, np.nan], [0.04, np.nan]]])
    np.testing.assert_allclose(difference.replicate_spread(measured), [[2, 0], [1, 0]], atol=1e-12)
