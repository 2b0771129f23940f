"""The test of a change in a domain."""

import numpy as np
import pytest

from muchpoint_hic.core.changes import boundary_changes, domain_changes, model
from muchpoint_hic.core.changes.measures import Sites
from muchpoint_hic.core.statistic.windows import Edges

TWO_SAMPLES = model.Design(np.arange(2), np.zeros(2, int))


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


def test_a_domain_with_a_boundary_inside_pays_for_its_second_chance():
    margins = np.full((2, 1), 5.0)
    inner = changes_at(np.array([120]), np.ones((2, 1)), margins, 1)
    measured = np.zeros((2, 2, 2, 3))
    measured[:, 0], measured[:, 1] = np.array([1.0, 1.5])[:, None, None], 0.01
    holding, plain = domain_changes.domain_changes(
        np.array([[100, 200], [150, 250]]),
        measured,
        np.full((2, 2), 5.0),
        2,
        sites_at(np.array([120]), margins),
        inner,
        np.array([8]),
        TWO_SAMPLES,
    ).pvalues
    assert holding == pytest.approx(2 * plain) and plain < 0.01


def test_a_small_change_on_one_side_beside_a_large_one_is_no_change_of_the_domain():
    means = np.array([[[1.0, 1.0], [1, 1]], [[1.1, 2], [1.9, 2]]])
    lopsided, even = domain_changes._strength_change(means, (means[1] - means[0]) / 0.02)[0]
    assert lopsided > 0.1 and even < 1e-9


def test_a_domain_that_was_barely_listed_in_one_condition_pays_for_being_picked():
    place, margins = np.array([900]), np.full((2, 1), 5.0)
    measured = np.zeros((2, 2, 2, 3))
    measured[:, 0], measured[:, 1] = np.array([1.0, 0.5])[:, None, None], 0.01
    listed, given = domain_changes.domain_changes(
        np.array([[100, 200], [150, 250]]),
        measured,
        np.array([[0.1, 0.1], [np.nan] * 2]),
        1,
        sites_at(place, margins),
        changes_at(place, np.ones((2, 1)), margins, 1),
        np.array([8]),
        TWO_SAMPLES,
    ).pvalues
    assert given < 0.01 and listed > 0.3
