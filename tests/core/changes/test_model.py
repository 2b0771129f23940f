"""The linear model behind every test of change."""

import numpy as np
import pytest
from scipy import stats

from muchpoint_hic.core.changes import model

TWO_SAMPLES = model.Design(np.arange(2), np.zeros(2, int))


def fitted(strengths, variances, design):
    scatter = model.Scatter.of(strengths, variances, design)
    return model.fit_changes(strengths, variances, design, scatter)


def test_the_prior_of_the_spread_is_recovered():
    spreads = 3 * stats.f.rvs(4, 10, size=20_000, random_state=0)
    assert model.fit_prior(spreads, 4) == pytest.approx((10, 3), rel=0.15)


@pytest.mark.parametrize("errors", [(1.0, 1.0), (1.0, 3.0)])
def test_selection_by_a_call_does_not_make_differences(errors):
    errors = np.array(errors)[:, None]
    sides = np.random.default_rng(0).normal(1, errors, (2, 400_000))
    margins = np.where(sides > 3 * errors, sides / errors - 3, np.nan)
    called = np.isfinite(margins).any(axis=0)
    plain = (sides[1] - sides[0]) / np.hypot(*errors)
    fit = model.Fit(sides, errors**2 + 0 * sides, np.abs(plain), has_replicates=False)
    adjusted = model.allow_for_selection(fit, margins)
    assert (np.abs(plain[called]) > 1.96).mean() > 0.1
    assert 0.02 < (np.abs(adjusted[called]) > 1.96).mean() < 0.06


def test_without_replicates_the_test_is_a_weighted_chi_square():
    rng = np.random.default_rng(0)
    strengths, variances = rng.normal(1, 0.2, (4, 50)), rng.uniform(0.01, 0.05, (4, 50))
    fit = fitted(strengths, variances, model.Design(np.arange(4), np.zeros(4, int)))
    weights = 1 / (variances + model.TOLERANCE**2)
    squares = (weights * (strengths - np.average(strengths, 0, weights)) ** 2).sum(axis=0)
    np.testing.assert_allclose(2 * stats.norm.sf(fit.statistics), stats.chi2.sf(squares, 3), 1e-4)
    np.testing.assert_allclose(fit.means, strengths, atol=1e-6)


@pytest.mark.parametrize("paired", [False, True])
def test_with_replicates_the_pvalues_are_uniform(paired):
    rng, conditions, pairs = np.random.default_rng(0), np.arange(9) // 3, np.arange(9) % 3 * paired
    variances = rng.uniform(0.001, 0.02, (9, 8000))
    strengths = rng.normal(rng.normal(0, 1, (3, 8000))[pairs], np.sqrt(variances + 0.2**2))
    fit = fitted(strengths, variances, model.Design(conditions, pairs))
    for level in (0.01, 0.05, 0.5):
        assert (2 * stats.norm.sf(fit.statistics) < level).mean() == pytest.approx(level, rel=0.25)


def test_a_series_gains_power_for_a_steady_change_and_keeps_its_rate():
    noise = np.random.default_rng(0).normal(0, 0.2, (5, 20_000))
    variances = np.full(noise.shape, 0.2**2)

    def share(strengths, is_series):
        design = model.Design(np.arange(5), np.zeros(5, int), is_series)
        return (fitted(strengths, variances, design).statistics > 1.96).mean()

    assert 0.03 < share(noise, True) < 0.055
    rising = noise + 0.15 * np.arange(5)[:, None]
    assert share(rising, True) > 1.2 * share(rising, False)


def test_replicates_that_happen_to_agree_do_not_beat_the_noise_of_their_reads():
    strengths, design = (
        np.array([[1.0], [1], [1.1], [1.1]]),
        model.Design(*np.c_[[0, 0, 1, 1], [0] * 4].T),
    )
    fit = fitted(strengths, np.full((4, 1), 0.01), design)
    assert fit.statistics[0] == pytest.approx(0.1 / np.hypot(0.1, model.TOLERANCE), rel=1e-3)


def test_a_change_of_the_least_difference_is_called_no_more_often_than_alpha():
    strengths = np.random.default_rng(0).normal([[1.0], [1.3]], 0.1, (2, 20_000))
    design = TWO_SAMPLES._replace(min_difference=0.3)
    fit = fitted(strengths, np.full(strengths.shape, 0.1**2), design)
    assert 0.03 < (fit.statistics > 1.96).mean() < 0.055


def test_the_regression_is_weighted_least_squares_with_a_mean_for_each_pair():
    rng, conditions, pairs = np.random.default_rng(0), np.arange(12) % 3, np.arange(12) // 3
    y, weights, terms = rng.normal(size=(1, 12)), rng.uniform(1, 9, (1, 12)), np.eye(3)[conditions]
    roots = np.sqrt(weights[0])

    def squares(matrix):
        solution = np.linalg.lstsq(matrix * roots[:, None], y[0] * roots, rcond=None)[0]
        return weights[0] @ (y[0] - matrix @ solution) ** 2

    null, full = squares(np.eye(4)[pairs]), squares(np.c_[np.eye(4)[pairs], terms])
    fit = model.regress(terms, pairs, y, weights)
    assert (fit.explained[0], fit.residual[0]) == pytest.approx((null - full, full))
