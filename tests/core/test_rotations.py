"""The counts after each rotation, against rotating the lists plainly."""

import numpy as np
import pytest

from muchpoint_hic.core.matching import match
from muchpoint_hic.core.rotations import (
    chance_matches,
    chance_neighbours,
    make_circles,
    shared_grid,
)


@pytest.fixture(params=range(12))
def lists(request):
    rng = np.random.default_rng(request.param)
    return tuple(np.sort(rng.integers(0, 500, rng.integers(1, 40))) for _ in range(2))


def test_matches_are_those_of_the_rotated_list(lists):
    (circle,) = make_circles([lists], 30)
    for tolerance in (0, 4, 40, 2**60):
        expected = [
            len(match(circle.a, np.sort((circle.b + shift) % circle.circumference), tolerance))
            for shift in circle.shifts
        ]
        assert sorted(chance_matches([lists], tolerance, 30)) == sorted(expected)


@pytest.mark.parametrize(("step", "n_steps"), [(1, 3), (10, 2), (25, 0), (7, 150)])
def test_neighbours_are_those_of_the_rotated_list(lists, step, n_steps):
    limits = (np.arange(-n_steps, n_steps + 2) - 0.5) * step
    (circle,) = make_circles([lists], 30, flank=int(limits[-1]))
    laps = np.arange(-3, 3)[:, None] * circle.circumference
    counts_by_rotation = chance_neighbours([lists], step, n_steps, 30)
    for shift, counts in zip(circle.shifts, counts_by_rotation, strict=True):
        offsets = np.subtract.outer(laps + circle.b + shift, circle.a)
        assert counts.tolist() == np.diff([(offsets < limit).sum() for limit in limits]).tolist()


def test_the_grid_is_the_one_that_both_lists_lie_on():
    rng = np.random.default_rng(0)
    bins_a, bins_b = rng.integers(3, 30, (2, 100)).cumsum(axis=1)
    # A boundary with one masked bin on it lies in the middle of that bin.
    half_bins = 5 * (rng.random(100) < 0.05)
    assert shared_grid([(10 * bins_a + half_bins, 10 * bins_b + 5)]) == 10
    assert shared_grid([(10 * bins_a, 25 * bins_b)]) == 5
    assert shared_grid([(10 * bins_a, bins_b)]) == 1
    assert shared_grid([(bins_a[:1], bins_b[:1])]) == 1


def test_a_gap_of_both_lists_is_closed_and_their_spacing_is_kept():
    a = np.r_[np.arange(0, 1000, 50), np.arange(9000, 10_000, 50)]
    (circle,) = make_circles([(a, a + 7)], 10)
    assert circle.circumference < 2600 and (circle.b - circle.a == 7).all()
    assert (np.delete(np.diff(circle.a), 19) == 50).all()
