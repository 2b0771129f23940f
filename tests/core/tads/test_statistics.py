"""Each kernel of the banded test against a slow statement of its formula."""

import numpy as np
import pytest
from formulas import apart, diagonal_counts, per_pixel, square, window_parts
from maps import empty_band
from scipy import stats

from muchpoint_hic.core.band import Band
from muchpoint_hic.core.ratios import Ratios
from muchpoint_hic.core.tads import (
    omnibus,
    oriented,
    quantiles,
    scores,
    statistic,
    strength,
    tails,
)
from muchpoint_hic.core.tads.boundaries import placement
from muchpoint_hic.core.tads.domains import triangles
from muchpoint_hic.core.tads.edges import Edges, spaced
from muchpoint_hic.core.tads.levels import Level


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.poisson(3, 500),
        lambda rng: rng.lognormal(0, 1, 500),
        lambda rng: rng.normal(0, 1, 500),
    ],
)
def test_grid_ranks_are_midranks(draw):
    values = draw(np.random.default_rng(0)).astype(float)
    (fast,) = quantiles.normal_scores(Band(values[None], np.ones(500), 0))
    np.testing.assert_allclose(stats.norm.cdf(fast) * 500 + 0.5, stats.rankdata(values), atol=3)


def test_scores_and_their_noise(band):
    scored = scores.rank_band(band)
    for d in band.diagonals:
        rows = np.flatnonzero(np.isfinite(band.balanced[d]))
        z = quantiles.normal_scores(band)[d, rows].astype(float)
        absorbed = band.expected[d] / band.expected[2:].sum() * (d >= 2)
        classes, levels = scored.classes[d, rows], band.weights[rows] * band.weights[rows + d]
        assert set(classes) == {0, 1} and levels[classes == 0].max() < levels[classes == 1].min()
        z -= np.array([z[classes == c].mean() for c in classes])
        np.testing.assert_allclose(scored.values[d, rows], z, atol=1e-6)
        share = max(np.mean(np.diff(z, 2) ** 2) / 6 / np.mean(z**2) / (1 - absorbed), 0.4) * (
            1 + 4 / len(z)
        )
        for c in (0, 1):
            m2, m3, m4 = (
                np.sum(z[classes == c] ** k) / ((classes == c).sum() - 1) for k in (2, 3, 4)
            )
            expected = [share * m2, share**1.5 * m3, share**2 * (m4 - 3 * m2**2)]
            np.testing.assert_allclose(scored.cumulants[d, c], expected, atol=1e-5)


def slow_oriented(scored, flanks, sides):
    noise = [per_pixel(scored, scored.cumulants[:, :, k]) for k in range(3)]
    present = np.isfinite(noise[0]) & (apart(len(noise[0])) >= scored.first_diagonal)
    for edge in zip(*flanks, strict=True):
        taper, left, right, across = window_parts(present, edge, scored.first_diagonal)
        used = [part for part, side in zip((left, right), sides, strict=True) if side]
        within = sum(used)
        n_within, n_across = (diagonal_counts(part) for part in (within, across))
        matched = (
            taper * (within * n_across - across * n_within) / np.maximum(n_within + n_across, 1)
        )
        if not (all(part.any() for part in used) and matched.any()):
            yield [np.nan] * 8
            continue
        pooled = taper * (within - across * (taper * within).sum() / (taper * across).sum())
        yield [
            np.nansum(pixels**k * x)
            for pixels in (matched, pooled)
            for k, x in enumerate([square(scored.values), *noise], 1)
        ]


@pytest.mark.parametrize("sides", [oriented.BOTH, oriented.LEFT, oriented.RIGHT])
@pytest.mark.parametrize("cuts", [(150, 150), (4, 5)])
def test_oriented_statistic(band, sides, cuts):
    scored, edges = scores.rank_band(band), Edges.between(band.valid).take(np.r_[0:3, 25:50, -3:0])
    flanks = edges.flanks(6 + np.arange(len(edges.left)) % 3, 150)
    flanks = flanks.within(edges.left - cuts[0], edges.right + cuts[1])
    fast = np.vstack(oriented.flank_sums(scored, flanks, sides).contrasts(sides))
    np.testing.assert_allclose(fast.T, list(slow_oriented(scored, flanks, sides)), atol=1e-9)


@pytest.mark.parametrize("first_diagonal", [0, 2, 5])
def test_the_swept_track_equals_the_sums_edge_by_edge(first_diagonal):
    band = empty_band(np.random.default_rng(0), 2200, 20, 0.5, 0.1, 1, diagonals=50)
    band.weights[1000:1030] = np.nan
    scored = scores.rank_band(Band(band.counts, band.weights, first_diagonal))
    edges, windows = Edges.between(band.valid), [6, 13, 45]
    slow = [statistic.edge_statistics(scored, edges.flanks(w, 2200), "oriented") for w in windows]
    np.testing.assert_allclose(
        statistic.statistic_tracks(scored, edges, windows, "oriented"), slow, atol=2e-3
    )


def contrast_matrix(present, window, weights):
    """Row i's contrast is the sum over j of matrix[i, j] * pixel[i, j]."""
    first, left, right, stop, _ = window
    matrix = np.zeros(present.shape)
    for i in range(first, stop):
        sides = np.zeros((2, len(present)))
        sides[0, first:left] = (weights * present[i])[first:left]
        sides[1, right:stop] = (weights * present[i])[right:stop]
        a, b = sides.sum(axis=1)
        if a and b:
            matrix[i] = (sides[0] / a - sides[1] / b) * np.sqrt(a * b / (a + b))
    return matrix


def test_omnibus_statistic(band):
    scored = scores.rank_band(band)
    windows = Edges.between(band.valid).take(np.arange(30, 45)).flanks(6, 150)
    k2, k3, k4 = (np.nan_to_num(per_pixel(scored, scored.cumulants[:, :, k])) for k in range(3))
    k2 *= apart(150) >= band.first_diagonal
    fast = omnibus.omnibus_moments(scored, windows).T
    for window, moments in zip(zip(*windows, strict=True), fast, strict=True):
        c = contrast_matrix(k2 > 0, window, np.ones(150))
        local, near = np.zeros((150, 150)), np.s_[window[0] : window[3], window[0] : window[3]]
        first, size = window[0], window[3] - window[0]
        for d in range(scored.first_diagonal, size):
            rows = first + np.flatnonzero(np.diag(k2[near], d) > 0)
            if len(rows):
                y, offsets = scored.values[d, rows], scored.offsets[d, scored.classes[d, rows]]
                line = np.c_[rows - first, np.ones(len(rows))]
                on_line = line @ np.linalg.pinv(line)
                rest = offsets - on_line @ offsets
                share = np.clip(rest @ y / (rest @ rest + 1e-9), -1, 0)
                local[rows, rows + d] = local[rows + d, rows] = on_line @ y + share * rest
        both = c * c.T * (1 - np.eye(150))
        used = c.any(axis=1)
        u, v, skew, own, shared2, shared4 = (
            np.nansum(x, axis=1)[used]
            for x in (
                c * (square(scored.values) - local),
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
        np.testing.assert_allclose(moments, slow, atol=1e-5)


def test_skew_correction_gives_the_tail_of_a_gamma_variable():
    shape, value = 30, 52.0
    moments = np.array([[value - shape], [shape], [2 * shape], [6 * shape]])
    for score in (
        tails.linear_score(moments),
        tails.quadratic_score(moments * [[1], [1], [1], [0]]),
    ):
        assert tails.upper_tail(score)[0] == pytest.approx(stats.gamma.sf(value, shape), rel=0.03)


def test_kurtosis_correction_gives_the_tail_of_a_difference_of_counts():
    score = tails.linear_score(np.array([[12.5], [10.0], [0.0], [10.0]]))
    assert tails.upper_tail(score)[0] == pytest.approx(stats.skellam.sf(12, 5, 5), rel=0.2)
    assert np.isnan(tails.linear_score(np.array([[3.0], [0.5], [0.0], [0.5]]))).all()


def matched_log_ratio(ratios, above, below, weights):
    """Each diagonal weighs as much in the one set of pixels as in the other."""
    n_above, n_below = (diagonal_counts(part) for part in (above, below))
    weights = weights / np.maximum(n_above + n_below, 1)
    means = [
        np.average(np.nan_to_num(ratios), weights=weights * part * others) + 0.01
        for part, others in ((above, n_below), (below, n_above))
    ]
    return np.log2(means[0] / means[1])


def test_strengths(band):
    ratios = square(band.balanced / np.where(band.expected > 0, band.expected, np.nan)[:, None])
    flanks = Edges.between(band.valid).take(np.array([20, 39, 70])).flanks(9, 150)
    fast = strength.measure_edges(Ratios.of(band), flanks)[0]
    for k, edge in enumerate(zip(*flanks, strict=True)):
        taper, left, right, across = window_parts(np.isfinite(ratios), edge, 0)
        assert fast[k] == pytest.approx(matched_log_ratio(ratios, left + right, across, taper))


def test_a_strengths_variance_is_its_spread_between_libraries():
    bands = [empty_band(np.random.default_rng(seed), 3000, 50, 0.3, 0.02, 1) for seed in range(3)]
    found = np.hstack(
        [
            strength.measure_edges(Ratios.of(b), Edges.between(b.valid).flanks(10, 3000))
            for b in bands
        ]
    )
    assert np.nanstd(found[0] / np.sqrt(found[1])) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("split", [0, 52])
def test_a_triangle_against_its_sides(band, split):
    ratios = square(band.balanced / np.where(band.expected > 0, band.expected, np.nan)[:, None])
    (i, j), first, stop = np.indices(ratios.shape), 36, 60
    d, used = j - i, np.isfinite(ratios) & (j - i >= 6) & (j - i < 24)
    inside = used & (first <= i) & (j < stop) & ((i < split) & (j >= split) if split else True)
    slid = np.minimum(d, 24 - d)
    sides = used & (first - slid <= i) & (i < first), used & (stop <= j) & (j < stop + slid)
    one = triangles.Triangles(*np.array([[first], [stop], [0], [150], [split]]))
    sums = triangles.triangle_sums([Level(band, 0)], one)
    for side, own in zip(sides, sums, strict=True):
        slow = matched_log_ratio(ratios, inside, side, 1 / np.maximum(d, 1))
        assert strength.log_ratios(own)[0, 0] == pytest.approx(slow)


def test_direction(band):
    scored, bins = scores.rank_band(band), np.array([3, 70, 148])
    offsets = np.arange(150) - bins[:, None]
    used = (np.abs(offsets) >= max(1, band.first_diagonal)) & (np.abs(offsets) < 24)
    slow = np.nansum(
        used * np.sign(offsets) * np.exp(-np.abs(offsets) / 8) * square(scored.values)[bins], axis=1
    )
    norm = np.sqrt((used[1] * np.exp(-np.abs(offsets[1]) / 4)).sum())
    np.testing.assert_allclose(placement.direction(scored, bins), slow / norm, atol=1e-6)


def test_spaced_keeps_the_earlier_of_two_that_are_close():
    edges = Edges(np.array([10, 12, 15, 20, 26]), np.array([10, 12, 15, 24, 26]))
    assert spaced(edges, np.array([1, 0, 2, 4, 3]), 3).tolist() == [1, 2, 4]


def test_block_strengths(band):
    flanks = Edges.between(band.valid).take(np.array([20, 37, 70])).flanks(9, 150)
    ratios = square(band.balanced / np.where(band.expected > 0, band.expected, np.nan)[:, None])
    ratios[np.tril_indices(150, -1)] = np.nan
    slow = []
    for first, border, _, stop, _ in zip(*flanks, strict=True):
        before, after = slice(first, border), slice(border, stop)
        left, across, right = (
            np.nanmean(ratios[part]) + 0.01
            for part in ((before, before), (before, after), (after, after))
        )
        slow.append(np.log2(np.sqrt(left * right) / across))
    np.testing.assert_allclose(strength.block_strengths(Ratios.of(band), flanks), slow, atol=1e-4)
