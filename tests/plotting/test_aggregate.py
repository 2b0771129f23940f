"""The pile-ups of `plot_average` and `plot_average_domain`, and the curve of `plot_enrichment`."""

import numpy as np
import pandas as pd
import pytest
from maps import BIN, from_matrix, toy_counts
from plotting.helpers import journal_axes

from muchpoint_hic.plotting import plot_average, plot_average_domain, plot_enrichment


def diagonal_of_each_pixel(n_bins):
    return np.abs(np.subtract(*np.indices((n_bins, n_bins))))


def test_average_equals_the_mean_of_dense_snippets(ax, clr, calls):
    image = plot_average(clr, calls, "chr3", flank_bp=100_000, ax=ax).images[0].get_array()

    # A snippet has 10 bins to each side, so it takes in the first 20 diagonals.
    matrix = clr.matrix().fetch("chr3")
    decay = np.array([np.nanmean(np.diag(matrix, d)) for d in range(20)])
    ratios = matrix / decay[np.minimum(diagonal_of_each_pixel(len(matrix)), 19)]
    borders = calls.query("chrom == 'chr3' and 1e5 <= position <= 3.9e6")["position"] // BIN
    snippets = [ratios[k - 10 : k + 10, k - 10 : k + 10] for k in borders]
    expected = np.log2(np.nanmean(snippets, axis=0))
    is_used = diagonal_of_each_pixel(20) >= 2
    np.testing.assert_allclose(image[is_used], expected[is_used])


@pytest.mark.usefixtures("small_type")
def test_sites_on_the_minus_strand_are_flipped(clr, calls):
    def pileup_on(strand):
        ax = plot_average(clr, calls.assign(Strand=strand), by_strand=True, ax=journal_axes())
        return ax.images[0].get_array()

    np.testing.assert_allclose(pileup_on("-"), pileup_on("+")[::-1, ::-1])
    with pytest.raises(ValueError, match="needs a column strand"):
        plot_average(clr, calls, by_strand=True)


@pytest.mark.usefixtures("small_type")
@pytest.mark.parametrize("domain_bins", [30, 120])
def test_the_average_domain_is_the_mean_of_dense_squares(tmp_path, domain_bins):
    clr = from_matrix(tmp_path / "m.cool", toy_counts(2000, step=domain_bins))
    n_bins = 600
    firsts = np.arange(domain_bins, n_bins - 2 * domain_bins + 1, domain_bins)
    domains = pd.DataFrame(
        {"chrom": "chr1", "start": firsts * BIN, "end": (firsts + domain_bins) * BIN}
    )
    image = plot_average_domain(clr, domains, ax=journal_axes()).images[0].get_array()

    matrix = clr.matrix()[:]
    diagonals = diagonal_of_each_pixel(n_bins)
    decay = np.bincount(diagonals.ravel(), matrix.ravel()) / np.bincount(diagonals.ravel())
    ratios = matrix / decay.clip(1e-9)[diagonals]
    # A snippet is a domain with half its length to each side, and is rescaled to 60 pixels.
    snippet_bins = 2 * domain_bins
    snippet_firsts = firsts - domain_bins // 2
    snippets = [ratios[k : k + snippet_bins, k : k + snippet_bins] for k in snippet_firsts]
    bins_per_pixel = snippet_bins // 60
    blocks = np.mean(snippets, axis=0).reshape(60, bins_per_pixel, 60, bins_per_pixel)
    expected = np.log2(blocks.mean(axis=(1, 3)))

    # The long domains are read in wider bins, so they agree only roughly.
    tolerance = 1e-9 if domain_bins == 30 else 0.1
    is_used = diagonal_of_each_pixel(60) >= 2
    np.testing.assert_allclose(image[is_used], expected[is_used], atol=tolerance)


def test_enrichment_peaks_at_the_sites_and_is_one_for_even_peaks(ax, calls, truth):
    even_peaks = pd.DataFrame({"chrom": "chr1", "position": np.arange(8000) * 1000})
    plot_enrichment(calls, truth, label="true", ax=ax)
    plot_enrichment(calls.query("chrom == 'chr1' and 1e6 < start < 7e6"), even_peaks, ax=ax)
    offsets_bp, enrichment = ax.lines[0].get_data()
    assert offsets_bp[enrichment.argmax()] == 0
    assert enrichment.max() > 5
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), 1, rtol=0.01)


def test_the_band_of_chance_holds_unrelated_peaks_but_not_true_ones(ax, calls, truth):
    def against_band(peaks):
        """The share of the curve outside the band, whether its middle is, and the mean top."""
        ax.clear()
        plot_enrichment(calls, peaks, ax=ax)
        enrichment = ax.lines[0].get_ydata()
        (band,) = ax.collections
        limits = pd.DataFrame(band.get_paths()[0].vertices).groupby(0)[1].agg(["min", "max"])
        is_outside = (enrichment < limits["min"]) | (enrichment > limits["max"])
        return is_outside.mean(), is_outside[0], limits["max"].mean()

    rng = np.random.default_rng(0)
    unrelated = [
        pd.DataFrame({"chrom": "chr1", "position": rng.choice(8_000_000, 600, replace=False)})
        for _ in range(15)
    ]
    shares, _, tops = np.transpose([against_band(peaks) for peaks in unrelated])
    assert 0.01 < shares.mean() < 0.09 and 1.1 < tops.mean() < 1.5
    assert against_band(truth)[1]


def test_the_band_of_one_site_and_one_peak_covers_the_flanks(ax):
    site = pd.DataFrame({"chrom": ["chr1"], "position": [5_000_000]})
    plot_enrichment(site, site, flank_bp=100_000, step_bp=25_000, ax=ax)
    # The peak falls into each of the nine steps in a ninth of the rotations.
    assert ax.lines[0].get_ydata().max() == pytest.approx(9)
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1].round(6)) == {0, 9}
