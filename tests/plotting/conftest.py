"""Axes, settings and a second condition that several files of tests share."""

import matplotlib.pyplot as plt
import pytest
from plotting.helpers import new_axes

import muchpoint_hic as mp


@pytest.fixture(autouse=True)
def close_figures():
    """Close the figures that pictures without `ax` have made through pyplot."""
    yield
    plt.close("all")


@pytest.fixture
def ax():
    """Empty axes. Their figure is drawn after the test, which fails if that cannot be done."""
    ax = new_axes()
    yield ax
    ax.figure.draw_without_rendering()


@pytest.fixture
def small_type():
    """Use the font size of a journal's figures."""
    with plt.rc_context({"font.size": 7}):
        yield


@pytest.fixture(scope="session")
def knockout(tmp_path_factory, genome, truth):
    """A replicate of `clr` that lacks every third boundary."""
    path = tmp_path_factory.mktemp("knockout") / "b.cool"
    return mp.simulate.hic_cooler(path, chromsizes=genome, replicate=1, without=truth[::3]).clr
