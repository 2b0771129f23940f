"""The test of a change in a domain."""

import numpy as np
import pytest

from muchpoint_hic.core.changes.boundary_changes import MeasuredSites, site_changes
from muchpoint_hic.core.changes.domain_changes import (
    MeasuredDomains,
    _change_against_sides,
    domain_changes,
    side_changes,
)
from muchpoint_hic.core.changes.measures import Sites
from muchpoint_hic.core.changes.model import MIN_SPREAD, Design, Measurements
from muchpoint_hic.core.statistic.windows import Edges

TWO_SAMPLES = Design(conditions=np.arange(2), pairs=np.zeros(2, int))
WINDOW_SPANS = np.array([8])


def uniform_measurements(strength_a, strength_b, *shape):
    """Measurements of shape (2, *shape), with one strength throughout a and one throughout b."""
    strengths = np.array([np.full(shape, strength_a), np.full(shape, strength_b)])
    return Measurements(strengths, np.full(strengths.shape, 0.01))


def pvalues_of_two_domains(strength_a, strength_b, margins, n_called, site_border):
    """Test the domains 100:150 and 200:250, in a region with one boundary that does not change."""
    borders = np.array([site_border])
    sites = Sites(
        Edges(borders, borders), margins=np.full((2, 1), 5.0), reach_windows=np.zeros((2, 1), int)
    )
    measured_sites = MeasuredSites(
        sites,
        n_called=1,
        at_reported_window=uniform_measurements(1.0, 1.0, 1),
        at_sought_windows=uniform_measurements(1.0, 1.0, 1, 1),
    )
    measured_domains = MeasuredDomains(
        first=np.array([100, 200]),
        stop=np.array([150, 250]),
        n_called=n_called,
        margins=margins,
        near_diagonal=uniform_measurements(strength_a, strength_b, 2),
        against_sides=uniform_measurements(strength_a, strength_b, 2, 2),
    )
    at_sites = site_changes(measured_sites, WINDOW_SPANS, TWO_SAMPLES)
    return domain_changes(measured_domains, sites, at_sites, WINDOW_SPANS, TWO_SAMPLES).pvalues


def test_a_domain_with_a_boundary_inside_pays_for_its_second_chance():
    margins = np.full((2, 2), 5.0)
    with_boundary, without = pvalues_of_two_domains(1.0, 1.5, margins, n_called=2, site_border=120)
    assert with_boundary == pytest.approx(2 * without) and without < 0.01


def test_a_domain_that_was_barely_called_in_one_condition_pays_for_being_picked():
    margins = np.array([[0.1, 0.1], [np.nan, np.nan]])
    called, given = pvalues_of_two_domains(1.0, 0.5, margins, n_called=1, site_border=900)
    assert given < 0.01 and called > 0.3


def test_a_margin_counts_in_units_of_the_true_error():
    # A floor of four times the true error makes a margin a quarter as large.
    measured = uniform_measurements(1.0, 0.2, 1, 2)
    error = np.sqrt(0.01 + MIN_SPREAD**2)

    def pvalue(margin, **options):
        return side_changes(measured, np.array([[margin], [np.nan]]), 1, TWO_SAMPLES, **options)[1]

    assert pvalue(0.1, min_error=4 * error) == pytest.approx(pvalue(0.4))
    assert pvalue(0.1, min_error=error / 2) == pvalue(0.1) > 2 * pvalue(0.4)


def test_a_small_change_on_one_side_beside_a_large_one_is_no_change_of_the_domain():
    # Each row is a domain, with its strengths against the left and the right side.
    in_a = np.array([[1.0, 1.0], [1.0, 1.0]])
    in_b = np.array([[1.1, 2.0], [1.9, 2.0]])
    pvalues, _ = _change_against_sides(np.array([in_a, in_b]), statistics=(in_b - in_a) / 0.02)
    lopsided, even = pvalues
    assert lopsided > 0.1 and even < 1e-9
