"""How a boundary's reach is shown: as a line by `plot_scales`, and as a size by `plot_region`."""

import numpy as np
import pytest
from maps import BIN
from plotting.helpers import journal_axes

from muchpoint_hic.plotting import panels_of, plot_region, plot_scales


@pytest.mark.usefixtures("small_type")
def test_calls_are_drawn_up_to_their_reach_and_the_farthest_look_major(clr, calls):
    boundaries = calls.query("chrom == 'chr3'")
    panel = panels_of(plot_scales(clr, "chr3", ax=journal_axes()))["scales"]
    line_tips = panel.lines[0].get_xydata()
    np.testing.assert_allclose(line_tips, boundaries[["position", "reach_bp"]], atol=BIN)

    def marker_areas(width):
        ax = plot_region(clr, "chr3", boundary_df=boundaries, ax=journal_axes(width=width))
        return ax.collections[1].get_sizes()

    areas = marker_areas(width=3.4)
    assert (areas < marker_areas(width=10)).all()
    reaches_bp = boundaries["reach_bp"]
    assert areas[reaches_bp.argmax()] > 2 * areas[reaches_bp.argmin()]
