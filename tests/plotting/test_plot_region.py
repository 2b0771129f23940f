"""The rotated map of `plot_region`: its pixels, its shape, its rows and what is drawn on it."""

import numpy as np
import pandas as pd
import pytest
from maps import BIN
from plotting.helpers import journal_axes, new_axes, slope_of_domain_side

import muchpoint_hic as mp
from muchpoint_hic.plotting import panels_of, plot_region


def test_region(ax, clr, calls, insulation, truth):
    returned_ax = plot_region(
        clr,
        "chr2:3M-5M",
        boundary_df=calls,
        domain_df=mp.domains(clr),
        track_df=mp.boundary_track(clr),
        insulation_df=insulation,
        peaks_df=truth,
        window_bp=50_000,
        depth_bp=500_000,
        ax=ax,
    )
    assert returned_ax is ax
    assert [panel.get_xlim() for panel in ax.figure.axes] == [(3e6, 5e6)] * 4
    shown_calls = calls.query("chrom == 'chr2' and end >= 3e6 and start <= 5e6")
    assert ax.lines[-1].get_xdata().tolist() == shown_calls["position"].tolist()

    # The middle of pixel (i, j) is drawn halfway between its bins, as high as they are apart.
    i = 400
    j = 410
    image = ax.images[0].get_array()
    row = int((j - i) * BIN / 5e5 * len(image))
    column = int(((i + j + 1) / 2 * BIN - 3e6) / 2e6 * image.shape[1])
    assert image[row, column] == pytest.approx(clr.matrix().fetch("chr2")[i, j])


def test_axes_are_made_if_none_are_given(clr):
    assert plot_region(clr, "chr3").images
    with pytest.raises(ValueError, match="one region"):
        plot_region(clr, None)


def test_outlines_and_panels_show_their_tables(ax, clr, calls, insulation, truth):
    nested = mp.domains(clr, nested=True)
    track = mp.boundary_track(clr)
    plot_region(
        clr,
        "chr1:1M-7M",
        domain_df=nested,
        track_df=track,
        insulation_df=insulation,
        peaks_df=truth,
        boundary_df=calls,
        window_bp=100_000,
        ax=ax,
    )
    panels = panels_of(ax)
    assert list(panels) == ["map", "statistic", "insulation", "peaks", "colorbar"]
    in_region = "chrom == 'chr1' and end >= 1e6 and start <= 7e6"

    # The last line marks the boundaries, and each of the others outlines a domain.
    outlines = ax.lines[:-1]
    domains = nested.query(in_region + " and not is_gap")
    assert [line.get_xydata().tolist() for line in outlines] == [
        [[start, 0], [(start + end) / 2, end - start], [end, 0]]
        for start, end in zip(domains["start"], domains["end"], strict=True)
    ]
    colours = [line.get_color() for line in outlines]
    colours_with_levels = set(zip(colours, domains["level"], strict=True))
    assert len(colours_with_levels) == len(set(colours)) > 1

    np.testing.assert_array_equal(
        panels["statistic"].lines[0].get_xydata(),
        track.query(in_region)[["start", "peak_statistic"]],
    )
    np.testing.assert_array_equal(
        panels["insulation"].lines[0].get_ydata(),
        insulation.query(in_region)["log2_insulation_score_100000"],
    )
    ticks = panels["peaks"].collections[0].get_segments()
    assert [tick[0, 0] for tick in ticks] == truth.query(in_region)["position"].tolist()
    np.testing.assert_array_equal(
        [bar[:, 0] for bar in ax.collections[0].get_segments()],
        calls.query(in_region)[["position_low", "position_high"]],
    )


def test_a_loop_is_marked_between_its_anchors_from_a_table_or_a_file(tmp_path, clr):
    row = ["chr1", 1_500_000, 1_510_000, "chr1", 1_800_000, 1_810_000]
    loops = pd.DataFrame([row], columns=["chrom1", "start1", "end1", "chrom2", "start2", "end2"])
    loops.to_csv(tmp_path / "loops.bedpe", sep="\t", header=False, index=False)
    for loop_df in (loops, tmp_path / "loops.bedpe"):
        ax = plot_region(clr, "chr1:1M-3M", loop_df=loop_df, ax=new_axes())
        ax.figure.draw_without_rendering()
        (rings,) = ax.collections
        assert rings.get_offsets()[:, 0].tolist() == [1_655_000]


@pytest.mark.usefixtures("small_type")
def test_a_map_is_stretched_only_if_asked_and_ends_with_its_band(clr):
    stretched_ax = plot_region(clr, "chr1", stretch=True, ax=journal_axes())
    assert slope_of_domain_side(stretched_ax) > 2
    # The simulated map stores 200 diagonals, which end well before 5 Mb.
    ax = plot_region(clr, "chr1", depth_bp=5_000_000, ax=journal_axes())
    assert ax.get_ylim() == (0, 199 * BIN)


def test_a_long_chromosome_is_drawn_in_rows_that_can_be_read(tmp_path):
    clr, _ = mp.simulate.hic_cooler(
        tmp_path / "m.cool", chromsizes={"chr1": 200_000_000}, binsize=50_000, domain_bp=1_000_000
    )
    figure = plot_region(clr, "chr1").figure
    figure.draw_without_rendering()
    rows = [ax for ax in figure.axes if ax.images]
    assert len(rows) > 1
    assert min(ax.get_window_extent().height for ax in rows) > 40
    assert (rows[0].get_xlim()[0], rows[-1].get_xlim()[1]) == (0, 200_000_000)
