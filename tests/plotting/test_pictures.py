import numpy as np
import pandas as pd
import pytest
from maps import BIN
from matplotlib.figure import Figure

import muchpoint_hic as mp
from muchpoint_hic import plotting


@pytest.fixture
def ax():
    ax = Figure().add_subplot()
    yield ax
    ax.figure.draw_without_rendering()


def test_region(ax, clr, calls, insulation, truth):
    tables = {
        "boundary_df": calls,
        "domain_df": mp.domains(clr),
        "track_df": mp.boundary_track(clr),
        "insulation_df": insulation,
        "peaks_df": truth,
    }
    assert (
        plotting.plot_region(clr, "chr2:3M-5M", window_bp=50_000, depth_bp=500_000, ax=ax, **tables)
        is ax
    )
    assert [panel.get_xlim() for panel in ax.figure.axes] == [(3e6, 5e6)] * 4
    assert (
        ax.lines[-1].get_xdata().tolist()
        == calls.query("chrom == 'chr2' and end >= 3e6 and start <= 5e6")["position"].tolist()
    )
    image, matrix = ax.images[0].get_array(), clr.matrix().fetch("chr2")
    i, j = 400, 410  # its middle is drawn halfway between the bins, as high as they are apart
    row, column = (
        int((j - i) * BIN / 5e5 * len(image)),
        int(((i + j + 1) / 2 * BIN - 3e6) / 2e6 * image.shape[1]),
    )
    assert image[row, column] == pytest.approx(matrix[i, j])


def test_square_puts_each_set_in_its_triangle(ax, clr, calls):
    assert (
        plotting.plot_square(
            clr, "chr3", upper=mp.domains(clr), lower=calls, labels=("$a", "b"), ax=ax
        )
        is ax
    )
    upper, lower = (line.get_xdata() - line.get_ydata() for line in ax.lines)
    assert np.nanmin(upper) == np.nanmax(lower) == 0 and np.nanmax(upper) > 0 > np.nanmin(lower)


def test_block_means_of_an_array_and_of_a_cooler(clr, calls):
    matrix, breaks = mp.simulate.chessboard(50, n_blocks=5)
    _, right = plotting.plot_block_means(matrix, breaks, axes=Figure().subplots(1, 2))
    np.testing.assert_allclose(right.collections[0].get_array(), mp.block_means(matrix, breaks))
    _, right = plotting.plot_block_means(clr, calls, "chr3", axes=Figure().subplots(1, 2))
    diagonal = np.diag(right.collections[0].get_array().filled(np.nan))
    assert len(set(diagonal[np.isfinite(diagonal)])) == (calls["chrom"] == "chr3").sum() + 1


def test_average_equals_the_mean_of_dense_snippets(ax, clr, calls):
    image = plotting.plot_average(clr, calls, "chr3", flank_bp=100_000, ax=ax).images[0].get_array()
    matrix = clr.matrix().fetch("chr3")
    distance = np.abs(np.subtract(*np.indices(matrix.shape)))
    ratios = (
        matrix
        / np.array([np.nanmean(np.diag(matrix, d)) for d in range(20)])[np.minimum(distance, 19)]
    )
    edges = calls.query("chrom == 'chr3' and 1e5 <= position <= 3.9e6")["position"] // BIN
    expected = np.log2(
        np.nanmean([ratios[e - 10 : e + 10, e - 10 : e + 10] for e in edges], axis=0)
    )
    far = distance[:20, :20] >= 2
    np.testing.assert_allclose(image[far], expected[far])


def test_enrichment_peaks_at_the_sites_and_is_one_for_even_peaks(ax, calls, truth):
    even = pd.DataFrame({"chrom": "chr1", "position": np.arange(8000) * 1000})
    plotting.plot_enrichment(calls, truth, label="true", ax=ax)
    plotting.plot_enrichment(calls.query("chrom == 'chr1' and 1e6 < start < 7e6"), even, ax=ax)
    x, y = ax.lines[0].get_data()
    assert x[y.argmax()] == 0 and y.max() > 5
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), 1, rtol=0.01)


def test_differential_marks_the_changes(tmp_path, ax, clr, genome, truth):
    gone = truth.query("chrom == 'chr1'").nlargest(2, "strength")
    other = mp.simulate.hic_cooler(
        tmp_path / "b.cool", chromsizes=genome, replicate=1, without=gone
    ).clr
    plotting.plot_differential(clr, [other], "chr1", mp.differential_boundaries(clr, other), ax=ax)
    marks = {line.get_label(): line.get_xdata() for line in ax.lines}
    np.testing.assert_allclose(marks["lost"], np.sort(gone["position"]), atol=BIN)


def test_axes_are_made_if_none_are_given(clr):
    assert plotting.plot_region(clr, "chr3").images
    with pytest.raises(ValueError, match="one region"):
        plotting.plot_region(clr, None)
