"""The segment scores agree with their formula, and the dynamic programme with brute force."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from formulas import apart, per_pixel, square
from maps import empty_band

from muchpoint_hic.core import partition
from muchpoint_hic.core.bands.band import Band
from muchpoint_hic.core.boundaries import proposal
from muchpoint_hic.core.statistic.scores import score_band


def dense_segment_score(scores, max_distance, first, stop):
    """Return the score of the columns ``first:stop``, worked out on the whole symmetric matrix."""
    values = square(scores.values[: max_distance + 1])
    variances = per_pixel(scores, scores.cumulants[:, :, 0])
    is_used = np.isfinite(values + variances) & (apart(len(values)) >= scores.first_diagonal)

    value_sums = np.where(is_used, values, 0)[:, first:stop].sum(axis=1)
    variance_sums = np.where(is_used, variances, 0)[:, first:stop].sum(axis=1)
    n_pixels = is_used[:, first:stop].sum(axis=1)
    return ((value_sums**2 - variance_sums) / np.maximum(n_pixels, 1)).sum()


def test_segment_scores_on_both_sides_of_a_batchs_end():
    scores = score_band(empty_band(np.random.default_rng(0), 530, 8, 0.5, 0, 1))
    table = proposal.segment_scores(scores, max_distance=3)
    # The first batch ends after 512 starts.
    for first in range(506, 516):
        expected = dense_segment_score(scores, 3, first, first + 7)
        assert table[first, 7] == pytest.approx(expected, abs=1e-4)


def test_segment_scores_of_every_length(band):
    scores = score_band(band)
    table = proposal.segment_scores(scores, max_distance=5)
    for first in (0, 3, 37, 41, 100, 139):
        for length in range(1, 12):
            expected = dense_segment_score(scores, 5, first, first + length)
            assert table[first, length] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("penalty", "min_size"), [(-1.0, 2), (1.0, 1), (4.0, 3), (-1.0, 7)])
def test_banded_programme_equals_brute_force_also_past_the_table(seed, penalty, min_size):
    n_bins = 15
    max_distance = 2
    scores = score_band(Band(np.random.default_rng(seed).random((3, n_bins)), np.ones(n_bins), 1))
    score_of_segment = {
        (first, stop): dense_segment_score(scores, max_distance, first, stop)
        for first, stop in combinations(range(n_bins + 1), 2)
    }

    def penalised_total(breaks):
        segments = list(pairwise([0, *breaks, n_bins]))
        if any(stop - first < min_size for first, stop in segments):
            return -np.inf
        return sum(score_of_segment[segment] for segment in segments) - penalty * len(breaks)

    best_total = max(
        penalised_total(breaks)
        for n_breaks in range(n_bins // min_size)
        for breaks in combinations(range(1, n_bins), n_breaks)
    )
    table = proposal.segment_scores(scores, max_distance)
    breaks = partition.penalised_breaks(table, penalty, min_size)
    assert penalised_total(breaks) == pytest.approx(best_total, abs=1e-4)
