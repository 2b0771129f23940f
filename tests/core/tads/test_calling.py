"""The rules of calling, placing and nesting, each on a case that turns on it."""

import numpy as np
import pytest
from maps import empty_band
from peaks import measured_rate
from scipy import stats

from muchpoint_hic.core.tads import statistic
from muchpoint_hic.core.tads.boundaries import calling, candidates, placement, reach, selection
from muchpoint_hic.core.tads.domains import nesting
from muchpoint_hic.core.tads.domains.flat import OWN_END, Domains
from muchpoint_hic.core.tads.edges import Edges
from muchpoint_hic.core.tads.levels import Level
from muchpoint_hic.core.tads.scales import Window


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


def test_every_edge_and_window_counts_towards_the_peaks_by_chance(level, blank):
    sizes = (6, 13, 30)
    tracks = statistic.statistic_tracks(blank, Edges.between(blank.valid), sizes, "oriented")
    windows = tuple(Window(0, size) for size in sizes)
    calls = calling.call_boundaries([level], calling.Settings(6, windows, 3, "oriented", 0.05, 3))
    by_chance = np.isfinite(tracks).sum() * selection.LADDER_RATES["oriented"]
    assert by_chance * np.exp(-(calls.threshold**2) / 2) == pytest.approx(0.05)


def test_selection_is_benjamini_and_hochbergs_on_the_tail_of_peaks():
    heights = np.random.default_rng(0).uniform(2, 5, 40)
    families = [selection.Family(heights[:15], 30.0), selection.Family(heights[15:], 50.0)]
    found = selection.select(families, 0.05)
    slow = stats.false_discovery_control(np.r_[np.exp(-(heights**2) / 2), np.ones(40)])[:40]
    np.testing.assert_allclose(np.concatenate([part.qvalues for part in found]), slow)
    assert ((heights >= found[0].threshold) == (slow <= 0.05)).all()


@pytest.mark.parametrize("window", [None, 5, 30])
def test_the_rates_of_peaks_are_those_of_empty_maps(window):
    measured, shipped = measured_rate("Sparse", "oriented", window, 150_000)
    assert 0.35 * shipped < measured < 1.1 * shipped


def test_a_window_ends_at_the_nearest_clearer_candidate():
    rng = np.random.default_rng(0)
    borders, priority = np.arange(1, 31) * 10, rng.permutation(30)
    for k, limits in enumerate(candidates._nearest_before(borders, priority, 400).T):
        clearer = np.r_[0, borders[priority < priority[k]], 400]
        assert [*limits] == [clearer[clearer < borders[k]][-1], clearer[clearer > borders[k]][0]]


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


def test_a_peak_passes_to_the_major_boundary_and_not_the_ripple_beside_it():
    calls, evidence = np.array([100, 112, 300]), np.array([9.0, 40, 5])
    assert reach._heirs(np.array([103, 200, 310]), calls, evidence, 20).tolist() == [1, 2]


def test_domains_that_cross_repeat_or_share_a_childs_end_are_skipped():
    offered = [
        (10, 40, 0, 1),
        (30, 60, 0, 1),
        (5, 20, 0, 1),
        (11, 41, 0, 1),
        (10, 60, 0, 1),
        (10, 15, 0, OWN_END),
        (10, 20, 0, OWN_END),
        (32, 40, OWN_END, 1),
    ]
    kept = nesting.compatible(Domains(*np.array(offered).T.copy()))
    assert np.flatnonzero(kept).tolist() == [0, 4, 5, 7]
