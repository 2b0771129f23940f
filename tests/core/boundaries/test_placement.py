"""A call is put on the edge that the statistic and the nearest pixels point to."""

import numpy as np
import pytest
from formulas import square
from maps import empty_band

from muchpoint_hic.core.boundaries import placement
from muchpoint_hic.core.statistic.scores import score_band
from muchpoint_hic.core.statistic.windows import Edges


@pytest.fixture
def zero_scores():
    """Return scores that are all zero, with no masked bin and with the noise of a real band."""
    band = empty_band(np.random.default_rng(0), 300, 100, 0.1, 0, 1, diagonals=60)
    band.weights[:] = 1
    scores = score_band(band)
    scores.values[:] = 0
    return scores


def border_with_most_evidence(scores, depletion):
    """Return the border from 97 to 104 that the nearest pixels favour, with a statistic of zero."""
    borders = np.arange(97, 105)
    nearby = np.arange(len(borders))[None]
    evidence = placement._position_evidence(
        scores, Edges(borders, borders), nearby, np.zeros(nearby.shape), depletion
    )
    return borders[evidence.argmax()]


def test_directionality_equals_its_formula(band):
    scores = score_band(band)
    bins = np.array([3, 70, 148])
    offsets = np.arange(150) - bins[:, None]
    distances = np.abs(offsets)
    is_used = (distances >= max(1, band.first_diagonal)) & (distances < 24)
    signed_weights = is_used * np.sign(offsets) * np.exp(-distances / 8)
    weighted_sums = np.nansum(signed_weights * square(scores.values)[bins], axis=1)
    # Every bin is scaled like the one in the middle, which has all of its pixels.
    expected = weighted_sums / np.sqrt((signed_weights[1] ** 2).sum())
    np.testing.assert_allclose(placement._directionality(scores, bins), expected, atol=1e-6)


def test_a_call_goes_between_two_edges_that_are_nearly_as_likely(zero_scores):
    tracks = np.zeros((1, 299))
    tracks[0, 99:102] = 9.1, 8, 9
    placed = placement.place_candidates(
        zero_scores,
        Edges.from_valid(zero_scores.valid),
        edge_indices=np.array([99]),
        interpolated_z=tracks,
        sharpest_windows=np.array([0]),
        depletion=1.0,
        highest_z=tracks[0],
        required_z=np.array([4]),
    )
    assert placed == [100]


def test_calls_without_a_dip_are_placed_where_the_directions_turn(zero_scores):
    """As in fly, bin 100 looks left, bin 101 looks right, and no pixel between them is poor."""
    for d in range(6, 20):
        zero_scores.values[d, 100 - d] = 0.5
        zero_scores.values[d, 101] = 0.5
    # This is a chance dip, three edges away.
    zero_scores.values[2:4, 96:99] = -1

    clear_borders = np.array([101, 200])
    depletion = placement.measure_depletion(zero_scores, Edges(clear_borders, clear_borders))
    assert depletion == 0
    assert border_with_most_evidence(zero_scores, depletion) == 101
    assert border_with_most_evidence(zero_scores, depletion=1.0) != 101


@pytest.mark.parametrize(("direction", "expected_border"), [("right", 100), ("left", 101)])
def test_a_stripe_marks_the_edge_on_its_outer_side(zero_scores, direction, expected_border):
    """The stripe runs from bin 100 in the given direction."""
    for d in range(5, 20):
        row = 100 if direction == "right" else 100 - d
        zero_scores.values[d, row] = 2
    assert border_with_most_evidence(zero_scores, depletion=1.0) == expected_border
