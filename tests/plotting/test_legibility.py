"""No text is cut off or meets another, even in a picture as narrow as a journal's column."""

import numpy as np
import pandas as pd
import pytest
from figures import run_page
from plotting.helpers import assert_is_legible, journal_axes, slope_of_domain_side

import muchpoint_hic as mp
from muchpoint_hic import plotting


def crowded_genes():
    """Return 25 genes of one exon in about 2 Mb, as the columns of a BED12 file."""
    starts = np.random.default_rng(0).integers(900_000, 3_000_000, 25)
    names = [f"Gene{k}" for k in range(25)]
    genes = pd.DataFrame({"chrom": "chr1", "start": starts, "end": starts + 60_000, "name": names})
    # BED12 is recognised by the order of its columns, whatever the last six are called.
    return genes.assign(score=0, strand="+", a=0, b=0, c=0, d=1, e=60_000, f=0)


def test_nothing_is_cut_off_at_one_columns_width(clr, calls):
    ax = journal_axes(width=3.4, height=3)
    track = mp.boundary_track(clr)
    plotting.plot_region(clr, "chr1:1M-3M", tracks={"long label": calls}, track_df=track, ax=ax)
    figure = ax.figure
    figure.draw_without_rendering()
    left, bottom, right, top = figure.get_tightbbox().extents
    assert min(left, bottom) >= 0
    assert right <= 3.4
    assert top <= 3
    assert len({tuple(panel.get_position().intervalx.round(4)) for panel in figure.axes}) == 1


@pytest.mark.usefixtures("small_type")
@pytest.mark.parametrize("depth_bp", [None, 200_000, 2_000_000])
def test_a_locus_with_everything(clr, calls, insulation, depth_bp):
    ax = plotting.plot_region(
        clr,
        "chr1:1M-3M",
        boundary_df=calls,
        domain_df=mp.domains(clr, nested=True),
        track_df=mp.boundary_track(clr),
        insulation_df=insulation,
        window_bp=100_000,
        tracks={"genes": crowded_genes()},
        depth_bp=depth_bp,
        ax=journal_axes(height=3.6),
    )
    ax.set_title("A title")
    assert_is_legible(ax.figure)
    assert slope_of_domain_side(ax) == pytest.approx(1, rel=0.01)
    assert len({tuple(panel.bbox.intervalx.round()) for panel in ax.figure.axes}) == 1
    assert len(plotting.panels_of(ax)["genes"].texts) >= 8


@pytest.mark.usefixtures("small_type")
def test_the_other_pictures(clr, knockout, calls, truth):
    def check(plot, *args, **options):
        assert_is_legible(plot(*args, ax=journal_axes(), **options).figure)

    labels = ("untreated, day 0", "auxin for 48 hours")
    changes = mp.differential_boundaries(clr, knockout)
    extras = {
        "labels": labels,
        "tracks": {"true": truth},
        "domain_df": mp.differential_domains(clr, knockout),
    }
    course = mp.varying_boundaries(
        {"0 hours, wild type": clr, "1 h": clr, "2 h": knockout}, ordered=True
    )
    check(plotting.plot_differential, clr, knockout, "chr1:0-3M", changes, **extras)
    check(plotting.plot_differential, clr, knockout, "chr1", changes, log_ratio=True, **extras)
    tad_changes = mp.differential_tads(clr, knockout)
    check(plotting.plot_differential, clr, knockout, "chr1", tad_changes, labels=labels)
    check(plotting.plot_scales, [clr, clr], "chr2:1,234,000-3,456,000")
    check(plotting.plot_strengths, changes, labels=labels)
    check(plotting.plot_average, clr, calls)
    check(plotting.plot_average_domain, clr, mp.domains(clr))
    square_options = {"upper": calls, "lower": truth, "labels": labels, "colorbar": True}
    check(plotting.plot_square, [clr, clr], "chr3", **square_options)
    check(plotting.plot_enrichment, calls, truth, label="calls")
    check(plotting.plot_varying, course)


@pytest.mark.usefixtures("small_type")
def test_the_manuals_figures(tmp_path, data):
    with pytest.warns(UserWarning, match="shift together|Without replicates|untested"):
        figures, _ = run_page("figures.md", data, tmp_path)
    assert len(figures) == len(list(tmp_path.glob("*.png"))) == 5
    for figure in figures:
        assert_is_legible(figure)
