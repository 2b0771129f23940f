"""Each kernel of the banded method against a slow statement of its formula."""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from maps import empty_band
from scipy import stats

from muchpoint_hic.core import edges, fdr, partition, proposal, ranks, scores, statistic, strength
from muchpoint_hic.core.band import Band
from muchpoint_hic.core.tads.pooling import pool


def square(diagonals):
    n = diagonals.shape[1]
    i, j = np.indices((n, n))
    near = np.abs(i - j) < len(diagonals)
    matrix = np.full((n, n), np.nan)
    matrix[near] = diagonals[np.abs(i - j)[near], np.minimum(i, j)[near]]
    return matrix


def per_pixel(scored, table):
    values = table[np.arange(len(table))[:, None], scored.classes]
    return square(np.where(scored.classes == scores.MAX_CLASSES, np.nan, values))


@pytest.fixture(params=[0, 1, 2, 3], ids=lambda k: f"ignore_diags={k}")
def band(request):
    band = empty_band(np.random.default_rng(request.param), 150, 8, 0.5, 0.1, 1, diagonals=12)
    band.weights[[40, 41, 42, 90]] = np.nan
    return replace(band, first_diagonal=request.param)


def test_ranks_are_centred_midranks():
    rows = np.random.default_rng(0).poisson(2, (300, 600))
    assert np.array_equal(ranks.centred_ranks(rows), stats.rankdata(rows, axis=1) - 300.5)


@pytest.mark.parametrize("size", [2, 127, 128, 129, 32_768, 32_769])
def test_doubled_ranks_fit_their_type(size):
    assert np.array_equal(
        ranks.doubled_ranks(np.arange(size)[None])[0], 2 * np.arange(size) - size + 1
    )


def test_balancing_and_expected(band):
    matrix = square(band.counts) * np.outer(band.weights, band.weights)
    for d in band.diagonals:
        np.testing.assert_allclose(band.balanced[d, : 150 - d], np.diag(matrix, d))
        assert band.expected[d] == pytest.approx(np.nanmean(np.diag(matrix, d)))
    assert np.isnan(band.balanced[: band.first_diagonal]).all()


def test_scores_and_their_noise(band):
    scored = scores.rank_band(band)
    for d in band.diagonals:
        rows = np.flatnonzero(np.isfinite(band.balanced[d]))
        z = stats.norm.ppf((stats.rankdata(band.balanced[d, rows]) - 0.5) / len(rows))
        classes, levels = scored.classes[d, rows], band.weights[rows] * band.weights[rows + d]
        assert set(classes) == {0, 1} and levels[classes == 0].max() < levels[classes == 1].min()
        z -= np.array([z[classes == c].mean() for c in classes])
        np.testing.assert_allclose(scored.values[d, rows], z, atol=1e-6)
        share = max(np.mean(np.diff(z, 2) ** 2) / 6 / np.mean(z**2), 0.4) * (1 + 4 / len(z))
        for c in (0, 1):
            m2, m3, m4 = (
                np.sum(z[classes == c] ** k) / ((classes == c).sum() - 1) for k in (2, 3, 4)
            )
            expected = [share * m2, share**1.5 * m3, share**2 * (m4 - 3 * m2**2)]
            np.testing.assert_allclose(scored.cumulants[d, c], expected)


def slow_segment_score(scored, reach, a, b):
    z, v = square(scored.values[: reach + 1]), per_pixel(scored, scored.variances)
    z, v = (np.where(np.isfinite(z + v), x, np.nan)[:, a:b] for x in (z, v))
    sizes = np.maximum(np.isfinite(z).sum(axis=1), 1)
    return ((np.nansum(z, axis=1) ** 2 - np.nansum(v, axis=1)) / sizes).sum()


def test_segment_scores(band):
    scored = scores.rank_band(band)
    table = proposal.segment_scores(scored, 5)
    for a in (0, 3, 37, 41, 100, 139):
        for size in range(1, 12):
            assert table[a, size] == pytest.approx(
                slow_segment_score(scored, 5, a, a + size), abs=1e-4
            )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("penalty", "min_size"), [(-1.0, 2), (1.0, 1), (4.0, 3), (-1.0, 7)])
def test_banded_programme_equals_brute_force_also_past_the_table(seed, penalty, min_size):
    n, reach = 15, 2
    scored = scores.rank_band(Band(np.random.default_rng(seed).random((3, n)), np.ones(n), 1))
    score = {
        (a, b): slow_segment_score(scored, reach, a, b) for a, b in combinations(range(n + 1), 2)
    }

    def total(breaks):
        parts = list(pairwise([0, *breaks, n]))
        if any(b - a < min_size for a, b in parts):
            return -np.inf
        return sum(score[part] for part in parts) - penalty * len(breaks)

    best = max(total(c) for k in range(n // min_size) for c in combinations(range(1, n), k))
    found = partition.penalised_breaks(proposal.segment_scores(scored, reach), penalty, min_size)
    assert total(found) == pytest.approx(best, abs=1e-4)


def contrast_matrix(present, window, weights):
    """Row i's contrast is the sum over j of matrix[i, j] * pixel[i, j]."""
    first, left, right, stop = window
    matrix = np.zeros(present.shape)
    for i in range(first, stop):
        sides = np.zeros((2, len(present)))
        sides[0, first:left] = (weights * present[i])[first:left]
        sides[1, right:stop] = (weights * present[i])[right:stop]
        a, b = sides.sum(axis=1)
        if a and b:
            matrix[i] = (sides[0] / a - sides[1] / b) * np.sqrt(a * b / (a + b))
    return matrix


def tapered(n, left, right, window):
    return np.exp(-2 * np.maximum(left - 1 - np.arange(n), np.arange(n) - right) / window)


def test_oriented_statistic(band):
    scored, windows = scores.rank_band(band), edges.edge_windows(band.valid, 6)
    noise = [per_pixel(scored, scored.cumulants[:, :, k]) for k in range(3)]
    fast = statistic.oriented_moments(scored, windows, edges.taper(6))
    for window, moments in zip(zip(*windows, strict=True), fast, strict=True):
        weights = tapered(150, *window[1:3], 6)
        signed = np.where(np.arange(150) < window[1], weights, -weights)
        rows = signed[:, None] * contrast_matrix(np.isfinite(noise[0]), window, weights)
        pixels = np.triu(rows) + np.triu(rows.T, 1)
        slow = [np.nansum(pixels**k * x) for k, x in enumerate([square(scored.values), *noise], 1)]
        np.testing.assert_allclose(moments, slow, atol=1e-9)


def test_omnibus_statistic(band):
    scored, windows = (
        scores.rank_band(band),
        edges.edge_windows(band.valid, 6).take(np.arange(30, 45)),
    )
    k2, k3, k4 = (np.nan_to_num(per_pixel(scored, scored.cumulants[:, :, k])) for k in range(3))
    fast = statistic.omnibus_moments(scored, windows, np.ones(6))
    for window, moments in zip(zip(*windows, strict=True), fast, strict=True):
        c = contrast_matrix(k2 > 0, window, np.ones(150))
        both = c * c.T * (1 - np.eye(150))
        used = c.any(axis=1)
        u, v, skew, own, shared2, shared4 = (
            np.nansum(x, axis=1)[used]
            for x in (
                c * square(scored.values),
                c**2 * k2,
                c**3 * k3,
                c**4 * k4,
                (both * k2) ** 2,
                both**2 * k4,
            )
        )
        heavy = np.maximum(own + shared4, 0)
        third = 8 * v * (v**2 + 4 * shared2) + 12 * v * heavy + 10 * skew**2 + 2 * heavy**2 / v
        slow = [
            (u**2 - v).sum(),
            (2 * (v**2 + shared2) + heavy).sum(),
            third.sum(),
            (own / v).sum() / v.sum(),
        ]
        np.testing.assert_allclose(moments, slow, atol=1e-9)


def test_skew_correction_gives_the_tail_of_a_gamma_variable():
    shape, value = 30, 52.0
    score = statistic.oriented_score(np.array([[value - shape, shape, 2 * shape, 6 * shape]]))
    assert statistic.upper_tail(score)[0] == pytest.approx(stats.gamma.sf(value, shape), rel=0.03)


def test_strengths(band):
    ratios = square(band.balanced / np.where(band.expected > 0, band.expected, np.nan)[:, None])
    i, j = np.indices(ratios.shape)
    usable = np.isfinite(ratios) & (i <= j)

    def log_ratio(inner, outer, weights):
        means = [
            np.average(ratios[usable & m], weights=weights[usable & m]) for m in (inner, outer)
        ]
        return np.log2((means[0] + 0.01) / (means[1] + 0.01))

    windows = edges.edge_windows(band.valid, 6).take(np.array([20, 70]))
    for (first, left, right, stop), fast in zip(
        zip(*windows, strict=True), strength.edge_strengths(band, windows, 6), strict=True
    ):
        near, across, weights = (
            (i >= first) & (j < stop),
            (i < left) & (j >= right),
            tapered(150, left, right, 6),
        )
        assert fast == pytest.approx(
            log_ratio(near & ~across, near & across, np.outer(weights, weights))
        )
    ends_inside = ((i >= 50) & (i < 58)).astype(int) + ((j >= 50) & (j < 58))
    (fast,) = strength.domain_strengths(band, np.array([50]), np.array([58]), 12)
    assert fast == pytest.approx(
        log_ratio(ends_inside == 2, (ends_inside == 1) & (j - i < 8), np.ones(ratios.shape))
    )


def test_qvalues_equal_benjamini_hochberg_with_the_rest_at_one():
    pvalues = np.random.default_rng(0).random(40) ** 6
    expected = stats.false_discovery_control(np.r_[pvalues, np.ones(160)])[:40]
    np.testing.assert_allclose(fdr.qvalues(np.r_[pvalues, np.nan], 200), np.r_[expected, np.nan])


def test_pooling_samples_of_one_coverage_adds_their_reads(band):
    other = replace(
        band, counts=np.random.default_rng(9).poisson(3 * band.counts + 1.0).astype(float)
    )
    summed = replace(band, counts=band.counts + other.counts)
    pooled = pool([band, other])
    for d in band.diagonals:
        np.testing.assert_allclose(
            pooled.balanced[d] / pooled.expected[d], summed.balanced[d] / summed.expected[d]
        )
