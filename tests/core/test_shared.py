"""What both methods use, against slow statements of the formulas."""

from dataclasses import replace

import numpy as np
import pytest
from formulas import square
from maps import empty_band
from scipy import stats

from muchpoint_hic.core import fdr, ranks, reads, refit
from muchpoint_hic.core.band import Band
from muchpoint_hic.core.pooling import pool
from muchpoint_hic.core.ratios import Ratios
from muchpoint_hic.quality import depth


def test_ranks_are_centred_midranks():
    rows = np.random.default_rng(0).poisson(2, (300, 600))
    assert np.array_equal(ranks.centred_ranks(rows), stats.rankdata(rows, axis=1) - 300.5)


@pytest.mark.parametrize("size", [2, 127, 128, 129, 32_768, 32_769])
def test_doubled_ranks_fit_their_type(size):
    assert np.array_equal(
        ranks.doubled_ranks(np.arange(size)[None])[0], 2 * np.arange(size) - size + 1
    )


def test_balancing_and_expected(band):
    matrix = square(band.counts) * np.outer(band.weights, band.weights)
    for d in band.diagonals:
        np.testing.assert_allclose(band.balanced[d, : 150 - d], np.diag(matrix, d))
        assert band.expected[d] == pytest.approx(np.nanmean(np.diag(matrix, d)))
    assert np.isnan(band.balanced[: band.first_diagonal]).all()


def test_qvalues_equal_benjamini_hochberg_with_the_rest_at_one():
    pvalues = np.random.default_rng(0).random(40) ** 6
    expected = stats.false_discovery_control(np.r_[pvalues, np.ones(160)])[:40]
    np.testing.assert_allclose(fdr.qvalues(np.r_[pvalues, np.nan], 200), np.r_[expected, np.nan])


def test_pooling_samples_of_one_coverage_adds_their_reads(band):
    other = replace(
        band, counts=np.random.default_rng(9).poisson(3 * band.counts + 1.0).astype(float)
    )
    summed = replace(band, counts=band.counts + other.counts)
    pooled = pool([band, other])
    for d in band.diagonals:
        np.testing.assert_allclose(
            pooled.balanced[d] / pooled.expected[d], summed.balanced[d] / summed.expected[d]
        )


def test_refitted_rows_sum_to_what_their_neighbours_lead_one_to_expect(band):
    fit = refit.refit(band)
    distance = np.abs(np.subtract(*np.indices((150, 150))))
    used = (
        np.outer(fit.valid, fit.valid) & (distance >= max(2, band.first_diagonal)) & (distance < 40)
    )
    observed, exposure = (
        np.where(used, square(band.counts), 0),
        np.where(used, 1 / np.outer(fit.weights, fit.weights), 0),
    )
    decay = np.bincount(distance.ravel(), observed.ravel()) / np.maximum(
        np.bincount(distance.ravel(), exposure.ravel()), 1e-9
    )
    np.testing.assert_allclose(
        (decay[distance] * exposure).sum(axis=1), observed.sum(axis=1), rtol=0.003
    )
    assert np.array_equal(fit.valid, band.valid)


def test_occupied_pixels_and_crossing_contacts(band):
    matrix = np.nan_to_num(square(band.counts)) != 0
    assert np.array_equal(band.occupied, matrix.sum(axis=1) + matrix.diagonal())
    shares = [
        np.mean(band.counts[d, band.present(d)] != 0) * d for d in range(band.first_diagonal, 10)
    ]
    assert depth.crossing_contacts(band, 9)[0] == pytest.approx(sum(shares))


@pytest.mark.parametrize("depth", [3, 300])
def test_the_coverage_that_normalising_hid_is_recovered(depth):
    raw = empty_band(np.random.default_rng(0), 1500, depth, 0.6, 0, 1, diagonals=100)
    hidden = Band(np.nan_to_num(raw.balanced), raw.weights * 0 + 1, 2)
    found = reads.fitted(hidden).noise_weights
    kept = np.isfinite(found)
    assert np.corrcoef(np.log(found[kept]), np.log(raw.weights[kept]))[0, 1] > 0.85
    assert reads.in_reads(hidden).counts.sum() == pytest.approx(
        raw.counts[np.isfinite(raw.balanced)].sum(), rel=0.15
    )
    assert reads.fitted(raw).noise_weights is None


@pytest.mark.parametrize("factor", [1, 7, 0.013])
def test_the_step_of_scaled_counts(band, factor):
    assert reads.read_step(replace(band, counts=band.counts * factor)) == pytest.approx(factor)


@pytest.mark.parametrize("dispersion", [0, 0.1])
def test_the_noise_of_ratios_is_their_variance(dispersion):
    band = empty_band(np.random.default_rng(0), 6000, 100, 0.3, dispersion, 1)
    ratios = Ratios.of(band)
    for d in (2, 3, 10, 30):
        rows = band.present(d)
        stated = ratios.noise[d] * ratios.noisiness[rows] * ratios.noisiness[rows + d]
        assert stated.mean() == pytest.approx(
            (band.balanced[d, rows] * ratios.scales[d]).var(), rel=0.2
        )


def test_a_pools_coverage_follows_the_deeper_sample():
    deep, shallow = (
        empty_band(np.random.default_rng(k), 200, depth, 0.5, 0, 1)
        for k, depth in enumerate((1000, 10))
    )
    weights = pool([deep, shallow]).weights
    assert np.nanstd(np.log(weights / deep.weights)) < 0.03


def test_simes():
    pvalues = np.array([[0.04, 0.03, np.nan], [0.01, 0.5, 0.9], [np.nan] * 3])
    np.testing.assert_allclose(fdr.simes(pvalues), [0.04, 0.03, np.nan])
