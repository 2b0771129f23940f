"""The strengths of edges and of domains, against slow statements of the formulas."""

import numpy as np
import pytest
from formulas import count_on_own_diagonal, square, taper_and_runs
from maps import empty_band

from muchpoint_hic.core.bands.band import ObservedOverExpected
from muchpoint_hic.core.domains import triangles
from muchpoint_hic.core.statistic import strength
from muchpoint_hic.core.statistic.levels import Level
from muchpoint_hic.core.statistic.windows import Edges

PSEUDO_RATIO = 0.01


def dense_ratios(band):
    """Return the matrix of observed over expected values, with NaN where missing."""
    expected = np.where(band.expected > 0, band.expected, np.nan)
    return square(band.balanced / expected[:, None])


def matched_log_ratio(ratios, numerator, denominator, taper):
    """Compare two sets of pixels, with each diagonal weighing as much in one as in the other."""
    n_numerator = count_on_own_diagonal(numerator)
    n_denominator = count_on_own_diagonal(denominator)
    weights = taper / np.maximum(n_numerator + n_denominator, 1)
    ratios = np.nan_to_num(ratios)
    numerator_mean = np.average(ratios, weights=weights * numerator * n_denominator)
    denominator_mean = np.average(ratios, weights=weights * denominator * n_numerator)
    return np.log2((numerator_mean + PSEUDO_RATIO) / (denominator_mean + PSEUDO_RATIO))


def test_a_strength_compares_pixels_at_equal_distances(band):
    ratios = dense_ratios(band)
    flanks = Edges.from_valid(band.valid).take(np.array([20, 39, 70])).flanks(9, band.n_bins)
    strengths, _ = strength.edge_strengths(ObservedOverExpected.of(band), flanks)
    for k, flank in enumerate(zip(*flanks, strict=True)):
        taper, left, right, across = taper_and_runs(np.isfinite(ratios), flank, 0)
        assert strengths[k] == pytest.approx(matched_log_ratio(ratios, left + right, across, taper))


def test_a_strengths_variance_is_its_spread_between_libraries():
    standardised = []
    for seed in range(3):
        band = empty_band(np.random.default_rng(seed), 3000, 50, 0.3, 0.02, 1)
        flanks = Edges.from_valid(band.valid).flanks(10, band.n_bins)
        strengths, variances = strength.edge_strengths(ObservedOverExpected.of(band), flanks)
        standardised.append(strengths / np.sqrt(variances))
    assert np.nanstd(np.concatenate(standardised)) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("split", [0, 52])
def test_a_triangle_against_its_sides(band, split):
    first, stop = 36, 60
    length = stop - first
    ratios = dense_ratios(band)
    i, j = np.indices(ratios.shape)
    d = j - i
    is_used = np.isfinite(ratios) & (d >= length // 4) & (d < length)
    is_inside = is_used & (first <= i) & (j < stop)
    if split:
        is_inside &= (i < split) & (j >= split)
    slide = np.minimum(d, length - d)
    is_left = is_used & (first - slide <= i) & (i < first)
    is_right = is_used & (stop <= j) & (j < stop + slide)

    triangle = triangles.Triangles(*np.array([[first], [stop], [0], [band.n_bins], [split]]))
    sums = triangles.triangle_sums([Level(band, 0)], triangle)
    for is_beside, side_sums in zip((is_left, is_right), sums, strict=True):
        slow = matched_log_ratio(ratios, is_inside, is_beside, 1 / np.maximum(d, 1))
        assert strength.log_ratios(side_sums)[0, 0] == pytest.approx(slow)
