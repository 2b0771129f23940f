"""The selection of candidates, and the peaks that chance gives."""

import numpy as np
import pytest
from maps import empty_band
from peaks import measured_rate
from scipy import stats

from muchpoint_hic.core.boundaries import calling
from muchpoint_hic.core.boundaries.search import Search
from muchpoint_hic.core.statistic import z_scores
from muchpoint_hic.core.statistic.levels import Level
from muchpoint_hic.core.statistic.windows import Edges, Window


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
    tracks = z_scores.statistic_tracks(blank, Edges.from_valid(blank.valid), sizes, "oriented")
    windows = tuple(Window(0, size) for size in sizes)
    _, summary = calling.call_boundaries([level], Search(6, windows, 3, "oriented", 0.05, 3))
    by_chance = np.isfinite(tracks).sum() * calling.AUTOMATIC_PEAK_RATES["oriented"]
    (selection,) = calling.select_peaks([summary.peaks], 0.05)
    assert by_chance * np.exp(-(selection.threshold**2) / 2) == pytest.approx(0.05)


def test_selection_is_benjamini_and_hochbergs_on_the_tail_of_peaks():
    heights = np.random.default_rng(0).uniform(2, 5, 40)
    regions = [calling.Peaks(heights[:15], 30.0), calling.Peaks(heights[15:], 50.0)]
    found = calling.select_peaks(regions, 0.05)
    slow = stats.false_discovery_control(np.r_[np.exp(-(heights**2) / 2), np.ones(40)])[:40]
    np.testing.assert_allclose(np.concatenate([part.qvalues for part in found]), slow)
    assert ((heights >= found[0].threshold) == (slow <= 0.05)).all()


@pytest.mark.parametrize("window", [None, 5, 30])
def test_the_rates_of_peaks_are_those_of_empty_maps(window):
    measured, shipped = measured_rate("Sparse", "oriented", window, 150_000)
    assert 0.35 * shipped < measured < 1.1 * shipped
