"""The linear model behind every test of change."""

import numpy as np
import pytest
from scipy import stats

from muchpoint_hic.core.changes import model

TWO_SAMPLES = model.Design(conditions=np.arange(2), pairs=np.zeros(2, int))


def fitted(strengths, variances, design):
    """Fit arrays of shape (n_replicates, n_sites), with every site taken as called."""
    measurements = model.Measurements(strengths, variances)
    return model.fit_region(measurements, n_called=strengths.shape[1], design=design)


def test_the_prior_of_the_scales_is_recovered():
    scales = 3 * stats.f.rvs(4, 10, size=20_000, random_state=0)
    assert model.fit_prior(scales, 4) == pytest.approx((10, 3), rel=0.15)


@pytest.mark.parametrize("errors", [(1.0, 1.0), (1.0, 3.0)])
def test_selection_by_a_call_does_not_make_differences(errors):
    errors = np.array(errors)[:, None]
    means = np.random.default_rng(0).normal(1, errors, (2, 400_000))
    # A condition calls a site at a z-score of 3.
    margins = np.where(means > 3 * errors, means / errors - 3, np.nan)
    is_called = np.isfinite(margins).any(axis=0)
    unadjusted = np.abs(means[1] - means[0]) / np.hypot(*errors)
    variances = np.broadcast_to(errors**2, means.shape)
    fit = model.Fit(means, variances, unadjusted, has_replicates=False)
    adjusted = model.allow_for_selection(fit, margins)
    assert (unadjusted[is_called] > 1.96).mean() > 0.1
    assert 0.02 < (np.abs(adjusted[is_called]) > 1.96).mean() < 0.06


def test_without_replicates_the_test_is_a_weighted_chi_square():
    rng = np.random.default_rng(0)
    strengths = rng.normal(1, 0.2, (4, 50))
    variances = rng.uniform(0.01, 0.05, (4, 50))
    fit = fitted(strengths, variances, model.Design(np.arange(4), np.zeros(4, int)))
    weights = 1 / (variances + model.MIN_SPREAD**2)
    squares = (weights * (strengths - np.average(strengths, 0, weights)) ** 2).sum(axis=0)
    np.testing.assert_allclose(2 * stats.norm.sf(fit.statistics), stats.chi2.sf(squares, 3), 1e-4)
    np.testing.assert_allclose(fit.means, strengths, atol=1e-6)


@pytest.mark.parametrize("paired", [False, True])
def test_with_replicates_the_pvalues_are_uniform(paired):
    rng = np.random.default_rng(0)
    conditions = np.arange(9) // 3
    pairs = np.arange(9) % 3 if paired else np.zeros(9, int)
    variances = rng.uniform(0.001, 0.02, (9, 8000))
    pair_means = rng.normal(0, 1, (3, 8000))
    strengths = rng.normal(pair_means[pairs], np.sqrt(variances + 0.2**2))
    fit = fitted(strengths, variances, model.Design(conditions, pairs))
    for alpha in (0.01, 0.05, 0.5):
        assert (2 * stats.norm.sf(fit.statistics) < alpha).mean() == pytest.approx(alpha, rel=0.25)


def test_a_series_gains_power_for_a_steady_change_and_keeps_its_rate():
    noise = np.random.default_rng(0).normal(0, 0.2, (5, 20_000))
    variances = np.full(noise.shape, 0.2**2)

    def rejected_share(strengths, is_series):
        design = model.Design(np.arange(5), np.zeros(5, int), is_series)
        return (fitted(strengths, variances, design).statistics > 1.96).mean()

    assert 0.03 < rejected_share(noise, True) < 0.055
    rising = noise + 0.15 * np.arange(5)[:, None]
    assert rejected_share(rising, True) > 1.2 * rejected_share(rising, False)


def test_replicates_that_happen_to_agree_do_not_beat_the_noise_of_their_reads():
    strengths = np.array([[1.0], [1], [1.1], [1.1]])
    design = model.Design(conditions=np.array([0, 0, 1, 1]), pairs=np.zeros(4, int))
    fit = fitted(strengths, np.full((4, 1), 0.01), design)
    assert fit.statistics[0] == pytest.approx(0.1 / np.hypot(0.1, model.MIN_SPREAD), rel=1e-3)


def test_a_change_of_the_least_difference_is_called_no_more_often_than_alpha():
    strengths = np.random.default_rng(0).normal([[1.0], [1.3]], 0.1, (2, 20_000))
    design = TWO_SAMPLES._replace(min_difference=0.3)
    fit = fitted(strengths, np.full(strengths.shape, 0.1**2), design)
    assert 0.03 < (fit.statistics > 1.96).mean() < 0.055


def test_the_regression_is_weighted_least_squares_with_a_mean_for_each_pair():
    rng = np.random.default_rng(0)
    conditions = np.arange(12) % 3
    pairs = np.arange(12) // 3
    y = rng.normal(size=(1, 12))
    weights = rng.uniform(1, 9, (1, 12))
    root_weights = np.sqrt(weights[0])

    def residual_squares(matrix):
        weighted_matrix = matrix * root_weights[:, None]
        solution = np.linalg.lstsq(weighted_matrix, y[0] * root_weights, rcond=None)[0]
        return weights[0] @ (y[0] - matrix @ solution) ** 2

    condition_terms = np.eye(3)[conditions]
    pair_terms = np.eye(4)[pairs]
    of_null_model = residual_squares(pair_terms)
    of_full_model = residual_squares(np.c_[pair_terms, condition_terms])
    regression = model.regress(condition_terms, pairs, y, weights)
    assert regression.explained_squares[0] == pytest.approx(of_null_model - of_full_model)
    assert regression.residual_squares[0] == pytest.approx(of_full_model)
