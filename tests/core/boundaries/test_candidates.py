"""The windows at which a candidate is tested, and how far it reaches."""

import numpy as np

from muchpoint_hic.core.boundaries import candidates


def test_a_window_ends_at_the_nearest_candidate_that_outranks_it():
    rng = np.random.default_rng(0)
    borders, priority = np.arange(1, 31) * 10, rng.permutation(30)
    for k, limits in enumerate(candidates._nearest_outranking_borders(borders, priority, 400).T):
        ends = np.r_[0, borders[priority < priority[k]], 400]
        assert [*limits] == [ends[ends < borders[k]][-1], ends[ends > borders[k]][0]]


def test_a_peak_passes_to_the_major_boundary_and_not_the_ripple_beside_it():
    calls, evidence = np.array([100, 112, 300]), np.array([9.0, 40, 5])
    assert candidates._credit_peaks(np.array([103, 200, 310]), calls, evidence, 20).tolist() == [
        1,
        2,
    ]
