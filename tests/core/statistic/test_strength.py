"""The strengths of edges and of domains, against slow statements of the formulas."""

import numpy as np
import pytest
from formulas import diagonal_counts, square, window_parts
from maps import empty_band

from muchpoint_hic.core.bands.band import ObservedOverExpected
from muchpoint_hic.core.domains import triangles
from muchpoint_hic.core.statistic import strength
from muchpoint_hic.core.statistic.levels import Level
from muchpoint_hic.core.statistic.windows import Edges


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
    fast = strength.edge_strengths(ObservedOverExpected.of(band), flanks)[0]
    for k, edge in enumerate(zip(*flanks, strict=True)):
        taper, left, right, across = window_parts(np.isfinite(ratios), edge, 0)
        assert fast[k] == pytest.approx(matched_log_ratio(ratios, left + right, across, taper))


def test_a_strengths_variance_is_its_spread_between_libraries():
    bands = [empty_band(np.random.default_rng(seed), 3000, 50, 0.3, 0.02, 1) for seed in range(3)]
    found = np.hstack(
        [
            strength.edge_strengths(
                ObservedOverExpected.of(b), Edges.between(b.valid).flanks(10, 3000)
            )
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
    np.testing.assert_allclose(
        strength.block_strengths(ObservedOverExpected.of(band), flanks), slow, atol=1e-4
    )
