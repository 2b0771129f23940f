"""The test of a change in a boundary, the common shift, and trends."""

import numpy as np
import pytest

from muchpoint_hic.core.changes import boundary_changes, model
from muchpoint_hic.core.changes.boundary_changes import trend
from muchpoint_hic.core.changes.measures import Sites
from muchpoint_hic.core.statistic.windows import Edges

TWO_SAMPLES = model.Design(np.arange(2), np.zeros(2, int))


def test_the_interval_of_the_shift_holds_it():
    rng = np.random.default_rng(0)
    draws = [
        np.outer([1, 0.6], rng.uniform(0.5, 2, 80)) + rng.normal(0, 0.1, (2, 80))
        for _ in range(300)
    ]
    shifts = np.array([boundary_changes.common_shift(strengths, []) for strengths in draws])
    assert 0.92 <= ((shifts[:, 1] <= 0.6) & (shifts[:, 2] >= 0.6)).mean() < 1
    unruly = boundary_changes.common_shift(draws[0], [np.array([1.0, 1.4]), np.array([0.6, 0.8])])
    assert unruly.high - unruly.low > 5 * (shifts[0, 2] - shifts[0, 1])


def test_trends():
    courses = np.array([[0, 1, 2, 3], [3, 3, 3, 0], [0, 3, 3, 0], [0, 1.1, 1, 3]], float)
    found = [trend(means, np.ones(4)) for means in courses]
    assert found == ["rising", "falling", "other", "rising"]


def sites_at(places, margins):
    n = len(places)
    fields = {"edges": Edges(places, places), "margins": margins, "reaches": np.zeros((2, n), int)}
    return Sites(**{name: fields.get(name, np.zeros(n, int)) for name in Sites._fields})


def changes_at(places, strengths, margins, n_called, spans=(8,)):
    """`strengths` are [sample, site], and the same at every window."""
    measured = np.stack([strengths, np.full(strengths.shape, 0.01)], axis=1)[..., None]
    region = sites_at(places, margins), measured.repeat(1 + len(spans), axis=-1), n_called
    return boundary_changes.site_changes(
        boundary_changes.MeasuredSites(*region), np.array(spans), TWO_SAMPLES
    )


def test_a_site_that_was_barely_called_in_one_condition_pays_for_being_picked():
    strengths, margins = np.array([[0.6, 0.6], [0.2, 0.2]]), np.array([[0.1, 0.1], [np.nan] * 2])
    called, given = changes_at(np.array([100, 900]), strengths, margins, n_called=1).pvalues
    assert given < 0.01 and called > 0.3


def test_a_neighbours_opposite_change_is_not_counted_at_wide_windows():
    strengths, margins = np.array([[2.0, 1.0], [0.5, 1.5]]), np.full((2, 2), 5.0)
    near, far = (
        changes_at(np.array([100, place]), strengths, margins, 2, (8, 30, 60)).pvalues[1]
        for place in (120, 900)
    )
    assert near == pytest.approx(3 * far)


def test_a_difference_where_neither_condition_has_a_boundary_is_no_change():
    strengths, margins = np.array([[0.1, 0.7], [-0.5, 0.1]]), np.full((2, 2), np.nan)
    flat, boundary = changes_at(np.array([100, 900]), strengths, margins, n_called=0).pvalues
    assert flat == 1 and boundary < 0.001
