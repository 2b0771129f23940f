"""Rank scores and their noise, against slow statements of the formulas."""

import numpy as np
import pytest
from scipy import stats

from muchpoint_hic.core.bands.band import Band
from muchpoint_hic.core.statistic import scores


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
    (fast,) = scores.normal_scores(Band(values[None], np.ones(500), 0))
    np.testing.assert_allclose(stats.norm.cdf(fast) * 500 + 0.5, stats.rankdata(values), atol=3)


def test_scores_and_their_noise(band):
    scored = scores.score_band(band)
    for d in band.diagonals:
        rows = np.flatnonzero(np.isfinite(band.balanced[d]))
        z = scores.normal_scores(band)[d, rows].astype(float)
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
