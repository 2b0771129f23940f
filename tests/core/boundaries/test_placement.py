"""Which edge a call is put on."""

import numpy as np
import pytest
from formulas import square
from maps import empty_band

from muchpoint_hic.core.boundaries import placement
from muchpoint_hic.core.statistic import scores
from muchpoint_hic.core.statistic.levels import Level
from muchpoint_hic.core.statistic.windows import Edges


def test_direction(band):
    scored, bins = scores.score_band(band), np.array([3, 70, 148])
    offsets = np.arange(150) - bins[:, None]
    used = (np.abs(offsets) >= max(1, band.first_diagonal)) & (np.abs(offsets) < 24)
    slow = np.nansum(
        used * np.sign(offsets) * np.exp(-np.abs(offsets) / 8) * square(scored.values)[bins], axis=1
    )
    norm = np.sqrt((used[1] * np.exp(-np.abs(offsets[1]) / 4)).sum())
    np.testing.assert_allclose(placement.direction(scored, bins), slow / norm, atol=1e-6)


@pytest.fixture
def level():
    """With scores of zero, and the noise of a real band."""
    band = empty_band(np.random.default_rng(0), 300, 100, 0.1, 0, 1, diagonals=60)
    band.weights[:] = 1
    level = Level(band, 0)
    level.scores.values[:] = 0
    return level


@pytest.fixture
def blank(level):
    return level.scores


def test_a_call_goes_between_two_edges_that_are_nearly_as_likely(blank):
    track, edges = np.zeros((1, 299)), Edges.between(blank.valid)
    track[0, 99:102] = 9.1, 8, 9
    index, scale, least = np.array([[99], [0], [4]])
    assert placement.place(blank, edges, index, track, scale, 1.0, track[0], least) == [100]


def test_calls_without_a_dip_are_placed_where_the_directions_turn(blank):
    """As in fly, where bin 100 looks left, bin 101 looks right, and no near pixel is poor."""
    for d in range(6, 20):
        blank.values[d, 100 - d] = blank.values[d, 101] = 0.5
    blank.values[2:4, 96:99] = -1  # a chance dip, three edges away
    edges, near = Edges(*[np.arange(97, 105)] * 2), np.arange(8)[None]
    dip = placement.depletion(blank, Edges(*[np.array([101, 200])] * 2))
    best = [placement._evidence(blank, edges, near, 0.0 * near, d).argmax() for d in (dip, 1.0)]
    assert dip == 0 and edges.left[best[0]] == 101 != edges.left[best[1]]


@pytest.mark.parametrize("side", ["starts", "ends"])
def test_a_stripe_marks_the_edge_on_its_outer_side(blank, side):
    for d in range(5, 20):
        blank.values[d, 100 if side == "starts" else 100 - d] = 2
    edges, near = Edges(*[np.arange(97, 105)] * 2), np.arange(8)[None]
    evidence = placement._evidence(blank, edges, near, 0.0 * near, 1.0)
    assert edges.left[evidence.argmax()] == (100 if side == "starts" else 101)
