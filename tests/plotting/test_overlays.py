"""Loops, long regions and crowded tracks."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import muchpoint_hic as mp
from muchpoint_hic.cli import main


def drawn(clr, region="chr1:1M-3M", **options):
    ax = mp.plotting.plot_region(clr, region, ax=Figure().add_subplot(), **options)
    ax.figure.draw_without_rendering()
    return ax


def test_a_loop_is_marked_between_its_anchors_from_a_table_or_a_file(tmp_path, clr):
    row = ["chr1", 1_500_000, 1_510_000, "chr1", 1_800_000, 1_810_000]
    loops = pd.DataFrame([row], columns=["chrom1", "start1", "end1", "chrom2", "start2", "end2"])
    loops.to_csv(tmp_path / "loops.bedpe", sep="\t", header=False, index=False)
    for given in (loops, tmp_path / "loops.bedpe"):
        (marks,) = drawn(clr, loop_df=given).collections
        assert marks.get_offsets()[:, 0].tolist() == [1_655_000]


def test_overlapping_intervals_keep_their_lines_and_names(clr):
    starts = np.array([1_200_000, 1_400_000])
    rows = pd.DataFrame({"chrom": "chr1", "start": starts, "end": starts + 900_000})
    ax = drawn(clr, tracks={"rows": rows.assign(name=["first", "second"])})
    texts = mp.plotting.panels_of(ax)["rows"].texts
    assert [text.get_text() for text in texts] == ["first", "second"]
    assert texts[0].get_position()[1] != texts[1].get_position()[1]


def test_a_long_chromosome_is_drawn_in_rows_that_can_be_read(tmp_path):
    options = {"chromsizes": {"chr1": 200_000_000}, "binsize": 50_000, "domain_bp": 1_000_000}
    figure = mp.plotting.plot_region(
        mp.simulate.hic_cooler(tmp_path / "m.cool", **options).clr, "chr1"
    ).figure
    figure.draw_without_rendering()
    rows = [ax for ax in figure.axes if ax.images]
    assert len(rows) > 1 and min(ax.get_window_extent().height for ax in rows) > 40
    assert (rows[0].get_xlim()[0], rows[-1].get_xlim()[1]) == (0, 200_000_000)


@pytest.mark.parametrize("suffix", ["png", "pdf"])
def test_a_failed_write_is_one_line(tmp_path, clr, suffix):
    words = ["plot", clr.filename, "chr3:0-1M", "--tads", "-o", str(tmp_path / f"no/p.{suffix}")]
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code and "Traceback" not in result.output and f"p.{suffix}" in result.output
