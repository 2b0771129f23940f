"""The options `cmap`, `norm` and `colorbar`, and the one scale of `side_by_side`."""

import numpy as np
import pytest
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from plotting.helpers import assert_is_legible, journal_axes

import muchpoint_hic as mp
from muchpoint_hic import plotting


def test_colours_corners_and_colour_bar(ax, clr):
    norm = LogNorm(1, 50)
    (image,) = plotting.plot_region(clr, "chr1:5M-7M", cmap="Greys", norm=norm, ax=ax).images
    assert image.cmap.name == "Greys"
    assert image.norm is norm
    assert image.colorbar.ax.get_ylabel() == "balanced contacts"

    # The top corners are filled with pixels from beyond the region.
    is_filled = np.isfinite(image.get_array().filled(np.nan))
    assert is_filled[-200:, :100].mean() > 0.7
    assert is_filled[-200:, -100:].mean() > 0.7

    hand_placed_ax = Figure().add_axes((0.1, 0.1, 0.8, 0.8))
    image = plotting.plot_region(clr, "chr3", colorbar=False, ax=hand_placed_ax).images[0]
    assert image.colorbar is None


@pytest.mark.usefixtures("small_type")
def test_every_map_takes_norm_and_cmap(clr, calls):
    def colours():
        return {"norm": Normalize(0, 3), "cmap": "Greys"}

    heat_maps = [
        plotting.plot_average(clr, calls, **colours()).images[0],
        plotting.plot_average_domain(clr, mp.domains(clr), **colours()).images[0],
        plotting.plot_scales(clr, "chr3", **colours()).images[0],
        plotting.plot_square(clr, "chr3", **colours()).collections[0],
        plotting.plot_block_means(clr, calls, "chr3", **colours())[1].collections[0],
    ]
    for heat_map in heat_maps:
        assert (heat_map.get_clim(), heat_map.cmap.name) == ((0, 3), "Greys")


@pytest.mark.usefixtures("small_type")
@pytest.mark.parametrize("plot_name", ["plot_average", "plot_average_domain", "plot_region"])
def test_conditions_side_by_side_share_their_colours(clr, knockout, calls, plot_name):
    second_arguments = {
        "plot_average": calls,
        "plot_average_domain": mp.domains(clr),
        "plot_region": "chr1:1M-3M",
    }
    left, right = plotting.side_by_side(
        getattr(plotting, plot_name),
        {"WT": clr, "KO": knockout},
        second_arguments[plot_name],
        axes=journal_axes(height=1.7, n_columns=2),
    )
    assert left.images[0].norm is right.images[0].norm is right.images[0].colorbar.norm
    assert (left.get_title(), right.get_title()) == ("WT", "KO")
    assert left.get_ylim() == right.get_ylim()
    assert_is_legible(left.figure)


def test_every_condition_gets_a_view_that_can_be_read_only_once(clr, calls):
    left, right = plotting.side_by_side(
        plotting.plot_average,
        {"first": clr, "again": clr},
        calls,
        view_df=iter(["chr1", "chr3"]),
        axes=Figure().subplots(1, 2),
    )
    np.testing.assert_array_equal(left.images[0].get_array(), right.images[0].get_array())
