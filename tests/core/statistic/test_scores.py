"""Normal scores and their noise, against slow statements of the formulas."""

import numpy as np
import pytest
from scipy import stats

from muchpoint_hic.core.bands.band import Band
from muchpoint_hic.core.statistic.scores import normal_scores, score_band


@pytest.mark.parametrize(
    "draw",
    [
        pytest.param(lambda rng: rng.poisson(3, 500), id="ties"),
        pytest.param(lambda rng: rng.lognormal(0, 1, 500), id="positive"),
        pytest.param(lambda rng: rng.normal(0, 1, 500), id="signed"),
    ],
)
def test_grid_ranks_are_midranks(draw):
    values = draw(np.random.default_rng(0)).astype(float)
    (scores,) = normal_scores(Band(values[None], np.ones(500), 0))
    ranks = stats.norm.cdf(scores) * 500 + 0.5
    np.testing.assert_allclose(ranks, stats.rankdata(values), atol=3)


def test_scores_are_centred_by_class_and_have_the_stated_cumulants(band):
    scores = score_band(band)
    for d in band.diagonals:
        rows = np.flatnonzero(np.isfinite(band.balanced[d]))

        # This band has bins enough for two classes, and class 0 has the better coverage.
        classes = scores.classes[d, rows]
        pixel_weights = band.weights[rows] * band.weights[rows + d]
        assert set(classes) == {0, 1}
        assert pixel_weights[classes == 0].max() < pixel_weights[classes == 1].min()

        centred = normal_scores(band)[d, rows].astype(float)
        centred -= np.array([centred[classes == pixel_class].mean() for pixel_class in classes])
        np.testing.assert_allclose(scores.values[d, rows], centred, atol=1e-6)

        absorbed = band.expected[d] / band.expected[2:].sum() if d >= 2 else 0.0
        measured = np.mean(np.diff(centred, 2) ** 2) / 6 / np.mean(centred**2)
        share = max(measured / (1 - absorbed), 0.4) * (1 + 4 / len(centred))
        for pixel_class in (0, 1):
            members = centred[classes == pixel_class]
            m2, m3, m4 = (np.sum(members**k) / (len(members) - 1) for k in (2, 3, 4))
            cumulants = [share * m2, share**1.5 * m3, share**2 * (m4 - 3 * m2**2)]
            np.testing.assert_allclose(scores.cumulants[d, pixel_class], cumulants, atol=1e-5)
