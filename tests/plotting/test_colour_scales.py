"""The options `cmap`, `norm` and `colorbar`."""

import numpy as np
import pytest
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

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
