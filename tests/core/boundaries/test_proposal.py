"""The dynamic programme against brute force."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from formulas import apart, per_pixel, square
from maps import empty_band

from muchpoint_hic.core import partition
from muchpoint_hic.core.bands.band import Band
from muchpoint_hic.core.boundaries import proposal
from muchpoint_hic.core.statistic import scores


def slow_segment_score(scored, reach, a, b):
    z, v = square(scored.values[: reach + 1]), per_pixel(scored, scored.variances)
    v[apart(len(v)) < scored.first_diagonal] = np.nan
    z, v = (np.where(np.isfinite(z + v), x, np.nan)[:, a:b] for x in (z, v))
    sizes = np.maximum(np.isfinite(z).sum(axis=1), 1)
    return ((np.nansum(z, axis=1) ** 2 - np.nansum(v, axis=1)) / sizes).sum()


def test_segment_scores_across_the_blocks_of_the_kernel():
    scored = scores.score_band(empty_band(np.random.default_rng(0), 530, 8, 0.5, 0, 1))
    table = proposal.segment_scores(scored, 3)
    for a in range(506, 516):
        assert table[a, 7] == pytest.approx(slow_segment_score(scored, 3, a, a + 7), abs=1e-4)


def test_segment_scores(band):
    scored = scores.score_band(band)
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
    scored = scores.score_band(Band(np.random.default_rng(seed).random((3, n)), np.ones(n), 1))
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
