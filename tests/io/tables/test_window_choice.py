"""`window_bp` picks one window from a table that holds several."""

import pytest
from maps import BIN, f1
from matplotlib.figure import Figure

import muchpoint_hic as mp


def test_a_window_that_picks_nothing_is_reported(calls, truth, insulation):
    with pytest.warns(UserWarning, match="picks nothing.*only 100000"):
        comparison = mp.compare_boundaries(calls, truth, tolerance_bp=BIN, window_bp=70_000)
    assert comparison.n_a == len(calls)
    assert mp.compare_boundaries(calls, insulation, tolerance_bp=BIN, window_bp=50_000).n_shared


@pytest.mark.parametrize("plot_name", ["plot_region", "plot_scales", "plot_differential"])
def test_a_rotated_map_warns_only_if_no_table_has_the_window(clr, calls, insulation, plot_name):
    def draw(window_bp):
        options = {"tracks": {"scores": scores}, "window_bp": window_bp}
        options["ax"] = Figure().add_subplot()
        if plot_name == "plot_differential":
            changes = mp.differential_boundaries(clr, clr, "chr3")
            mp.plotting.plot_differential(clr, clr, "chr3:0-1M", changes, **options)
        else:
            getattr(mp.plotting, plot_name)(clr, "chr3:0-1M", boundary_df=calls, **options)

    scores = insulation.drop(columns=insulation.filter(like="_100000").columns)
    # Only the track has this window. A warning here would fail the test.
    draw(50_000)
    with pytest.warns(UserWarning, match="picks nothing.*only 50000.*100000"):
        draw(70_000)


@pytest.mark.parametrize(
    "draw",
    [
        lambda clr, table, **options: mp.plotting.plot_average(
            clr, table, ax=Figure().add_subplot(), **options
        ),
        lambda clr, table, **options: mp.plotting.plot_enrichment(
            table, table, ax=Figure().add_subplot(), **options
        ),
        lambda clr, table, **options: mp.plotting.plot_square(
            clr, "chr3", upper=table, ax=Figure().add_subplot(), **options
        ),
        lambda clr, table, **options: mp.plotting.plot_block_means(
            clr, table, "chr3", axes=Figure().subplots(1, 2), **options
        ),
    ],
)
def test_every_picture_can_pick_a_window(clr, draw):
    table = mp.boundaries(clr, "chr3", window_bp=[60_000, 100_000])
    with pytest.raises(ValueError, match="several windows"):
        draw(clr, table)
    assert draw(clr, table, window_bp=60_000)


@pytest.mark.parametrize("dtype", [int, float])
def test_several_windows_in_one_bed_read_back(clr, dtype):
    table = mp.boundaries(clr, window_bp=[60_000, 200_000], keep_candidates=True)
    with pytest.warns(UserWarning, match="several windows"):
        mp.write(table.astype({"window_bp": dtype}), "calls.bed")
    for window in (60_000, 200_000):
        assert mp.compare_boundaries("calls.bed", table, tolerance_bp=0, window_bp=window).f1 == 1
    with pytest.raises(ValueError, match="several windows"):
        f1("calls.bed", "calls.bed")
