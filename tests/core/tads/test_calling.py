"""The rules of calling, placing and nesting, each on a case that turns on it."""

import numpy as np
import pytest
from maps import empty_band
from scipy import stats

from muchpoint_hic.core.tads import statistic
from muchpoint_hic.core.tads.boundaries import calling, placement, reach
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


def rules(*sizes):
    return calling.Settings(
        tuple(Window(0, size) for size in sizes), len(sizes), "oriented", 0.05, 3
    )


def test_every_edge_and_window_counts_as_a_test(level, blank):
    windows = (6, 13, 30)
    tracks = statistic.statistic_tracks(blank, Edges.between(blank.valid), windows, "oriented")
    calls = calling.call_boundaries([level], rules(*windows))
    assert calls.threshold == pytest.approx(stats.norm.isf(0.05 / np.isfinite(tracks).sum()))


@pytest.mark.parametrize(("distance", "expected"), [(8, 1), (12, 2)])
def test_a_wide_window_adds_no_call_close_to_an_earlier_one(monkeypatch, level, distance, expected):
    monkeypatch.setattr(calling, "_pruned", lambda levels, found, *rest: found)
    offers = [
        calling.Tested(*np.array([[edge], [window], [9]]))
        for edge, window in ((100, 0), (100 + distance, 1))
    ]
    found, _ = calling._from_narrow_to_wide([level], offers, 4, rules(6, 45))
    assert len(found.edge) == expected


def test_a_call_goes_between_two_edges_that_are_nearly_as_likely(blank):
    track, edges = np.zeros((1, 299)), Edges.between(blank.valid)
    track[0, 99:102] = 9.1, 8, 9
    assert placement.place(blank, edges, np.array([99]), track, np.array([0]), track[0] > 4) == [
        100
    ]


@pytest.mark.parametrize("side", ["starts", "ends"])
def test_a_stripe_marks_the_edge_on_its_outer_side(blank, side):
    for d in range(5, 20):
        blank.values[d, 100 if side == "starts" else 100 - d] = 2
    edges, near = Edges(*[np.arange(97, 105)] * 2), np.arange(8)[None]
    evidence = placement._evidence(blank, edges, near, 0.0 * near, np.array([3]))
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
