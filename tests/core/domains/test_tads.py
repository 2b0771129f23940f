"""The terms of the search for TADs against slow statements of them."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from formulas import square

from muchpoint_hic.core.domains import tads
from muchpoint_hic.core.domains.flat import Domains
from muchpoint_hic.core.partition import IMPOSSIBLE, segment_probabilities
from muchpoint_hic.core.statistic.levels import Level


def test_a_segments_share_is_that_of_the_partitions_which_hold_it():
    n, table = 7, np.random.default_rng(0).normal(size=(7, 8))
    table[:, 5:] = IMPOSSIBLE
    slow, total = np.zeros(table.shape), 0.0
    for count in range(n):
        for cuts in combinations(range(1, n), count):
            segments = [(a, b - a) for a, b in pairwise((0, *cuts, n))]
            weight = np.exp(sum(table[segment] for segment in segments))
            total += weight
            for segment in segments:
                slow[segment] += weight
    np.testing.assert_allclose(segment_probabilities(table), slow / total, atol=1e-12)


def test_enrichment_scores(band):
    size, first, stop = 25, 30, 60
    matrix, slow = square(band.balanced), 0.0
    for d in band.diagonals:
        values = np.diagonal(matrix, d)
        local = [np.nanmean(values[max(0, i - 37) : i + 38]) for i in range(len(values))]
        ratios = values / local / np.nanmean(values / local)
        excess = ratios[first : max(first, stop - d)] - (d / size) ** tads.BAR_EXPONENT
        slow += np.nansum(excess) / (d + tads.DISTANCE_OFFSET * size) ** 2
    domain = Domains(*np.array([[first], [stop], [0], [1]]))
    assert tads._enrichment_scores([Level(band, 0)], domain, size) == pytest.approx([slow], 1e-4)


def test_isolation_is_the_distance_to_the_nearest_higher_place():
    rng = np.random.default_rng(0)
    places, heights = np.sort(rng.uniform(0, 20, 60)), rng.random(60)
    slow = [np.abs(places - x)[heights > y].min(initial=1) for x, y in np.c_[places, heights]]
    np.testing.assert_allclose(tads._distance_to_stronger(places, heights), slow)
