"""Sharp breaks and deletions, against slow statements of their formulas."""

from dataclasses import replace

import numpy as np
import pytest
from formulas import apart, square
from maps import empty_band

from muchpoint_hic.core.bands import junctions
from muchpoint_hic.core.bands.band import Band, ObservedOverExpected
from muchpoint_hic.core.bands.coverage import refit_weights

N_BINS = 300
STEPS = range(2, 7)


def band_of(places, masked=(), depth=200, seed=0, n_diagonals=102):
    """A band without boundaries, whose bins truly lie at the given `places`."""
    rows = np.arange(len(places))
    columns = rows + np.arange(n_diagonals)[:, None]
    is_in_region = columns < len(places)
    distances = np.abs(places[columns * is_in_region] - places[rows])
    counts = np.random.default_rng(seed).poisson(depth / (1 + distances)) * is_in_region
    return Band(counts.astype(float), np.where(np.isin(rows, masked), np.nan, 1.0), 2)


def mirrored(band):
    counts = [np.roll(values[::-1], -d) for d, values in enumerate(band.counts)]
    return replace(band, counts=np.array(counts), weights=band.weights[::-1].copy())


def misjoined(borders):
    return np.arange(N_BINS) + 10_000 * np.searchsorted(borders, np.arange(N_BINS), side="right")


def slow_bins_at_breaks(band):
    """The bins that pass the test in the docstring of `find_sharp_breaks`."""
    unmasked = np.flatnonzero(band.valid)
    obs_exp = ObservedOverExpected.of(band)
    distances = np.minimum(apart(band.n_bins), len(band.counts) - 1)
    observed = square(band.balanced)
    expected = band.expected[distances]
    variances = np.outer(obs_exp.noise_weights, obs_exp.noise_weights)
    variances *= obs_exp.diagonal_noise[distances] * expected**2

    passing = []
    for b in range(12, len(unmasked) - 12):
        left, jumping, right = (
            tuple(unmasked[[(k, k + d) for d in STEPS for k in b + shift * d - np.arange(1, d)]].T)
            for shift in (-1, 0, 1)
        )
        side_ratios = [observed[side].sum() / expected[side].sum() for side in (left, right)]
        limit = min(side_ratios) / 6
        variance = variances[jumping].sum() / expected[jumping].sum() ** 2
        ratio = observed[jumping].sum() / expected[jumping].sum()
        has_contacts = all((observed[side] > 0).mean() > 0.5 for side in (left, right))
        if has_contacts and limit - ratio > 2 * np.sqrt(limit * variance):
            passing.append(unmasked[b])
    return np.array(passing)


@pytest.mark.parametrize("seed", range(6))
def test_sharp_breaks_are_those_of_the_formula(seed):
    """With so few reads, only some of the misjoins pass."""
    borders = np.arange(30, N_BINS - 20, 30)
    band = band_of(misjoined(borders), masked=[59, 60, 61, 122], depth=9.5, seed=seed)
    slow_bins = slow_bins_at_breaks(band)
    slow = [border for border in borders if np.abs(slow_bins - border).min(initial=9) <= 2]
    assert junctions.find_sharp_breaks(band).tolist() == pytest.approx(slow, abs=1)


@pytest.mark.parametrize("n_masked", [0, 2, 10, 40])
def test_a_misjoin_is_found_in_the_middle_of_any_masked_bins(n_masked):
    masked = np.arange(n_masked) + 120 - n_masked // 2
    band = band_of(misjoined([120]), masked, depth=1000)
    assert junctions.find_sharp_breaks(band).tolist() == [120]
    assert junctions.find_sharp_breaks(mirrored(band)).tolist() == [N_BINS - 120]
    assert not len(junctions.find_deletions(band))


@pytest.mark.parametrize("depth", [0.5, 3, 20, 1000])
def test_an_empty_map_has_no_junction(depth):
    band = empty_band(np.random.default_rng(0), 5000, depth, 0.6, 0.1, 1, diagonals=102)
    for first in range(100, 5000, 200):
        band.weights[first : first + first // 100] = np.nan
    band = refit_weights(band.without_empty_bins())
    assert not len(junctions.find_sharp_breaks(band)) and not len(junctions.find_deletions(band))


def test_a_masked_stretch_is_a_deletion_only_if_its_sides_touch():
    places = np.arange(N_BINS)
    places[120:] -= 20
    band = band_of(places, masked=np.r_[100:120, 200:220])
    assert junctions.find_deletions(band).tolist() == [110]
    assert junctions.find_deletions(mirrored(band)).tolist() == [N_BINS - 110]


def test_diagonals_beyond_those_of_the_fit_change_nothing():
    places = np.arange(N_BINS)
    places[210:] -= 110
    band = band_of(places, masked=np.r_[100:210], n_diagonals=200)
    assert np.array_equal(
        junctions.find_deletions(band), junctions.find_deletions(band.truncated(102))
    )


def test_the_fit_finds_even_coverage_beside_a_known_break():
    band = band_of(misjoined([120]), depth=10_000)
    unaware = refit_weights(band).weights
    aware = refit_weights(replace(band, sharp_breaks=np.array([120]))).weights
    assert unaware[119] > 1.5 * np.median(unaware)
    np.testing.assert_allclose(aware, np.median(aware), rtol=0.05)
