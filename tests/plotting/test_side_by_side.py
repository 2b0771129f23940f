"""`side_by_side` draws one picture for each condition, on one scale."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from plotting.helpers import assert_is_legible, journal_axes

import muchpoint_hic as mp
from muchpoint_hic import plotting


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
