"""Both statistics and their tails, against slow statements of the formulas."""

import numpy as np
import pytest
from formulas import apart, count_on_own_diagonal, per_pixel, square, taper_and_runs
from maps import empty_band
from scipy import stats

from muchpoint_hic.core.bands.band import Band
from muchpoint_hic.core.statistic import omnibus, oriented, z_scores
from muchpoint_hic.core.statistic.scores import score_band
from muchpoint_hic.core.statistic.windows import Edges


def dense_cumulants(scores):
    """Return the matrices of the pixels' 2nd, 3rd and 4th cumulant, with NaN where missing."""
    return [per_pixel(scores, scores.cumulants[:, :, k]) for k in range(3)]


def slow_oriented_moments(scores, flank, sides):
    """Return one edge's four moments of the matched contrast, and then those of the pooled one."""
    cumulants = dense_cumulants(scores)
    is_present = np.isfinite(cumulants[0]) & (apart(len(scores.valid)) >= scores.first_diagonal)
    taper, left, right, across = taper_and_runs(is_present, flank, scores.first_diagonal)
    runs = [run for run, is_used in zip((left, right), sides, strict=True) if is_used]
    within = sum(runs)
    n_within = count_on_own_diagonal(within)
    n_across = count_on_own_diagonal(across)

    matched = taper * (within * n_across - across * n_within) / np.maximum(n_within + n_across, 1)
    if not (all(run.any() for run in runs) and matched.any()):
        return [np.nan] * 8
    pooled = taper * (within - across * (taper * within).sum() / (taper * across).sum())
    return [
        np.nansum(coefficients**power * moment)
        for coefficients in (matched, pooled)
        for power, moment in enumerate([square(scores.values), *cumulants], start=1)
    ]


@pytest.mark.parametrize("sides", [oriented.BOTH_SIDES, oriented.LEFT_SIDE, oriented.RIGHT_SIDE])
@pytest.mark.parametrize(("max_left", "max_right"), [(150, 150), (4, 5)])
def test_the_moments_of_the_oriented_contrasts(band, sides, max_left, max_right):
    scores = score_band(band)
    # These edges lie at both ends of the region, and around its masked bins.
    edges = Edges.from_valid(band.valid).take(np.r_[0:3, 25:50, -3:0])
    windows = 6 + np.arange(len(edges.left)) % 3
    flanks = edges.flanks(windows, band.n_bins)
    flanks = flanks.clipped_to(edges.left - max_left, edges.right + max_right)

    fast = np.vstack(oriented.flank_sums(scores, flanks, sides).contrasts(sides))
    slow = [slow_oriented_moments(scores, flank, sides) for flank in zip(*flanks, strict=True)]
    np.testing.assert_allclose(fast.T, slow, atol=1e-9)


@pytest.mark.parametrize("first_diagonal", [0, 2, 5])
def test_the_swept_track_equals_the_sums_edge_by_edge(first_diagonal):
    # The region is longer than one chunk of the sweep.
    band = empty_band(np.random.default_rng(0), 2200, 20, 0.5, 0.1, 1, diagonals=50)
    band.weights[1000:1030] = np.nan
    scores = score_band(Band(band.counts, band.weights, first_diagonal))
    edges = Edges.from_valid(band.valid)
    windows = [6, 13, 45]

    fast = z_scores.statistic_tracks(scores, edges, windows, "oriented")
    slow = [
        z_scores.edge_statistics(scores, edges.flanks(window, band.n_bins), "oriented")
        for window in windows
    ]
    np.testing.assert_allclose(fast, slow, atol=2e-3)


def row_contrast_coefficients(is_present, flank):
    """Return the matrix c for which row i's contrast is the sum over j of c[i, j] * score[i, j]."""
    first, left, right, stop, _ = flank
    coefficients = np.zeros(is_present.shape)
    for i in range(first, stop):
        n_left = is_present[i, first:left].sum()
        n_right = is_present[i, right:stop].sum()
        if n_left and n_right:
            scale = np.sqrt(n_left * n_right / (n_left + n_right))
            coefficients[i, first:left] = is_present[i, first:left] / n_left * scale
            coefficients[i, right:stop] = is_present[i, right:stop] / -n_right * scale
    return coefficients


def local_trends(scores, is_present, flank):
    """Return the matrix of each diagonal's fit on the row and the class mean, within the flanks."""
    first, _, _, stop, _ = flank
    trends = np.zeros(is_present.shape)
    for d in range(scores.first_diagonal, stop - first):
        rows = first + np.flatnonzero(np.diag(is_present[first:stop, first:stop], d))
        if not len(rows):
            continue
        values = scores.values[d, rows]
        class_means = scores.class_means[d, scores.classes[d, rows]]
        line = np.c_[rows - first, np.ones(len(rows))]
        onto_line = line @ np.linalg.pinv(line)
        residual_means = class_means - onto_line @ class_means
        share = np.clip(residual_means @ values / (residual_means @ residual_means + 1e-9), -1, 0)
        trends[rows, rows + d] = onto_line @ values + share * residual_means
        trends[rows + d, rows] = trends[rows, rows + d]
    return trends


def slow_omnibus_moments(scores, flank):
    """Return one edge's moments, by the formulas and in the symbols of `omnibus_moments`."""
    distances = apart(len(scores.valid))
    k2, k3, k4 = np.nan_to_num(dense_cumulants(scores))
    is_present = (k2 > 0) & (distances >= scores.first_diagonal)
    c = row_contrast_coefficients(is_present, flank)
    shared = np.where(distances > 0, c * c.T, 0)
    detrended = square(scores.values) - local_trends(scores, is_present, flank)

    def row_sums(matrix):
        return np.nansum(matrix, axis=1)[c.any(axis=1)]

    u = row_sums(c * detrended)
    v = row_sums(c**2 * k2)
    s = row_sums(c**3 * k3)
    f = row_sums(c**4 * k4)
    p = row_sums((shared * k2) ** 2)
    q = row_sums(shared**2 * k4)
    g = np.maximum(f + q, 0)
    excess = np.sum(u**2 - v)
    variance = np.sum(2 * (v**2 + p) + g)
    third = np.sum(8 * v * (v**2 + 4 * p) + 12 * v * g + 10 * s**2 + 2 * g**2 / v)
    kurtosis = np.sum(f / v) / np.sum(v)
    return [excess, variance, third, kurtosis]


def test_the_moments_of_the_omnibus_statistic(band):
    scores = score_band(band)
    flanks = Edges.from_valid(band.valid).take(np.arange(30, 45)).flanks(6, band.n_bins)
    fast = omnibus.omnibus_moments(scores, flanks)
    slow = [slow_omnibus_moments(scores, flank) for flank in zip(*flanks, strict=True)]
    np.testing.assert_allclose(np.transpose(fast), slow, atol=1e-5)


def test_skew_correction_gives_the_tail_of_a_gamma_variable():
    # A gamma variable's first four cumulants are 1, 1, 2 and 6 times its shape.
    shape = 30
    value = 52.0
    linear = z_scores.linear_z_scores(
        np.array([[value - shape], [shape], [2 * shape], [6 * shape]])
    )
    quadratic = z_scores.quadratic_z_scores(np.array([[value - shape], [shape], [2 * shape], [0]]))
    for statistic in (linear, quadratic):
        (pvalue,) = z_scores.one_sided_pvalues(statistic)
        assert pvalue == pytest.approx(stats.gamma.sf(value, shape), rel=0.03)


def test_kurtosis_correction_gives_the_tail_of_a_difference_of_counts():
    # The difference of two Poisson counts with a mean of 5 has the cumulants 0, 10, 0 and 10.
    statistic = z_scores.linear_z_scores(np.array([[12.5], [10.0], [0.0], [10.0]]))
    (pvalue,) = z_scores.one_sided_pvalues(statistic)
    assert pvalue == pytest.approx(stats.skellam.sf(12, 5, 5), rel=0.2)


def test_a_contrast_that_too_few_reads_carry_is_not_tested():
    assert np.isnan(z_scores.linear_z_scores(np.array([[3.0], [0.5], [0.0], [0.5]]))).all()
