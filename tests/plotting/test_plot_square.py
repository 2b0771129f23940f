"""The square maps of `plot_square` and `plot_block_means`."""

import numpy as np
from matplotlib.figure import Figure

import muchpoint_hic as mp
from muchpoint_hic.plotting import plot_block_means, plot_square


def test_square_puts_each_set_in_its_triangle(ax, clr, calls):
    domains = mp.domains(clr)
    assert plot_square(clr, "chr3", upper=domains, lower=calls, labels=("$a", "b"), ax=ax) is ax
    # x - y is zero on the diagonal, and positive in the upper triangle.
    upper, lower = (line.get_xdata() - line.get_ydata() for line in ax.lines)
    assert np.nanmin(upper) == np.nanmax(lower) == 0
    assert np.nanmax(upper) > 0 > np.nanmin(lower)


def test_block_means_of_an_array_and_of_a_cooler(clr, calls):
    matrix, breaks = mp.simulate.chessboard(50, n_blocks=5)
    _, means_ax = plot_block_means(matrix, breaks, axes=Figure().subplots(1, 2))
    np.testing.assert_allclose(means_ax.collections[0].get_array(), mp.block_means(matrix, breaks))

    _, means_ax = plot_block_means(clr, calls, "chr3", axes=Figure().subplots(1, 2))
    diagonal = np.diag(means_ax.collections[0].get_array().filled(np.nan))
    n_blocks = len(set(diagonal[np.isfinite(diagonal)]))
    assert n_blocks == (calls["chrom"] == "chr3").sum() + 1
