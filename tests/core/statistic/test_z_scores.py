"""Both statistics and their tails, against slow statements of the formulas."""

import numpy as np
import pytest
from formulas import apart, diagonal_counts, per_pixel, square, window_parts
from maps import empty_band
from scipy import stats

from muchpoint_hic.core.bands.band import Band
from muchpoint_hic.core.statistic import omnibus, oriented, scores, z_scores
from muchpoint_hic.core.statistic.windows import Edges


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
    scored, edges = scores.score_band(band), Edges.between(band.valid).take(np.r_[0:3, 25:50, -3:0])
    flanks = edges.flanks(6 + np.arange(len(edges.left)) % 3, 150)
    flanks = flanks.within(edges.left - cuts[0], edges.right + cuts[1])
    fast = np.vstack(oriented.flank_sums(scored, flanks, sides).contrasts(sides))
    np.testing.assert_allclose(fast.T, list(slow_oriented(scored, flanks, sides)), atol=1e-9)


@pytest.mark.parametrize("first_diagonal", [0, 2, 5])
def test_the_swept_track_equals_the_sums_edge_by_edge(first_diagonal):
    band = empty_band(np.random.default_rng(0), 2200, 20, 0.5, 0.1, 1, diagonals=50)
    band.weights[1000:1030] = np.nan
    scored = scores.score_band(Band(band.counts, band.weights, first_diagonal))
    edges, windows = Edges.between(band.valid), [6, 13, 45]
    slow = [z_scores.edge_statistics(scored, edges.flanks(w, 2200), "oriented") for w in windows]
    np.testing.assert_allclose(
        z_scores.statistic_tracks(scored, edges, windows, "oriented"), slow, atol=2e-3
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
    scored = scores.score_band(band)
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
        z_scores.linear_score(moments),
        z_scores.quadratic_score(moments * [[1], [1], [1], [0]]),
    ):
        assert z_scores.one_sided_pvalues(score)[0] == pytest.approx(
            stats.gamma.sf(value, shape), rel=0.03
        )


def test_kurtosis_correction_gives_the_tail_of_a_difference_of_counts():
    score = z_scores.linear_score(np.array([[12.5], [10.0], [0.0], [10.0]]))
    assert z_scores.one_sided_pvalues(score)[0] == pytest.approx(
        stats.skellam.sf(12, 5, 5), rel=0.2
    )
    assert np.isnan(z_scores.linear_score(np.array([[3.0], [0.5], [0.0], [0.5]]))).all()
