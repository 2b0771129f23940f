"""The test of a change in a boundary, the common shift, and trends."""

import numpy as np
import pytest

from muchpoint_hic.core.changes.boundary_changes import (
    MeasuredSites,
    classify_trend,
    median_shift,
    site_changes,
)
from muchpoint_hic.core.changes.measures import Sites
from muchpoint_hic.core.changes.model import Design, Measurements
from muchpoint_hic.core.statistic.windows import Edges

TWO_SAMPLES = Design(conditions=np.arange(2), pairs=np.zeros(2, int))


def pvalues_at(borders, strengths, margins, n_called, window_spans=(8,)):
    """Test sites whose `strengths`, of shape (2, n_sites), are the same at every window."""
    borders = np.array(borders)
    sites = Sites(Edges(borders, borders), margins, reach_windows=np.zeros(margins.shape, int))
    by_window = strengths[..., None].repeat(len(window_spans), axis=-1)
    measured = MeasuredSites(
        sites,
        n_called,
        at_reported_window=Measurements(strengths, np.full(strengths.shape, 0.01)),
        at_sought_windows=Measurements(by_window, np.full(by_window.shape, 0.01)),
    )
    return site_changes(measured, np.array(window_spans), TWO_SAMPLES).pvalues


def test_a_site_that_was_barely_called_in_one_condition_pays_for_being_picked():
    strengths = np.array([[0.6, 0.6], [0.2, 0.2]])
    margins = np.array([[0.1, 0.1], [np.nan, np.nan]])
    called, given = pvalues_at([100, 900], strengths, margins, n_called=1)
    assert given < 0.01 and called > 0.3


def test_a_neighbours_opposite_change_is_not_counted_at_wide_windows():
    strengths = np.array([[2.0, 1.0], [0.5, 1.5]])
    margins = np.full((2, 2), 5.0)
    window_spans = (8, 30, 60)
    _, near_neighbour = pvalues_at([100, 120], strengths, margins, 2, window_spans)
    _, far_from_it = pvalues_at([100, 900], strengths, margins, 2, window_spans)
    # Only one of the three windows is left, so Simes's rule triples the p-value.
    assert near_neighbour == pytest.approx(3 * far_from_it)


def test_a_difference_where_neither_condition_has_a_boundary_is_no_change():
    strengths = np.array([[0.1, 0.7], [-0.5, 0.1]])
    margins = np.full((2, 2), np.nan)
    flat, boundary = pvalues_at([100, 900], strengths, margins, n_called=0)
    assert flat == 1 and boundary < 0.001


def test_the_interval_of_the_shift_holds_it():
    rng = np.random.default_rng(0)
    draws = [
        np.outer([1, 0.6], rng.uniform(0.5, 2, 80)) + rng.normal(0, 0.1, (2, 80))
        for _ in range(300)
    ]
    shifts = [median_shift(strengths, library_means=[]) for strengths in draws]
    assert 0.92 <= np.mean([shift.low <= 0.6 <= shift.high for shift in shifts]) < 1

    unlike_libraries = [np.array([1.0, 1.4]), np.array([0.6, 0.8])]
    widened = median_shift(draws[0], unlike_libraries)
    assert widened.high - widened.low > 5 * (shifts[0].high - shifts[0].low)


def test_a_trend_may_wobble_but_not_turn_back():
    courses = np.array([[0, 1, 2, 3], [3, 3, 3, 0], [0, 3, 3, 0], [0, 1.1, 1, 3]], float)
    trends = [classify_trend(means, np.ones(4)) for means in courses]
    assert trends == ["rising", "falling", "other", "rising"]
