import numpy as np
import pandas as pd
import pytest
from maps import BIN, from_matrix, toy_counts
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import muchpoint_hic as mp
from muchpoint_hic import plotting


@pytest.fixture
def ax():
    ax = Figure().add_subplot()
    yield ax
    ax.figure.draw_without_rendering()


def test_region(ax, clr, calls, insulation, truth):
    tables = {
        "boundary_df": calls,
        "domain_df": mp.domains(clr),
        "track_df": mp.boundary_track(clr),
        "insulation_df": insulation,
        "peaks_df": truth,
    }
    assert (
        plotting.plot_region(clr, "chr2:3M-5M", window_bp=50_000, depth_bp=500_000, ax=ax, **tables)
        is ax
    )
    assert [panel.get_xlim() for panel in ax.figure.axes] == [(3e6, 5e6)] * 4
    assert (
        ax.lines[-1].get_xdata().tolist()
        == calls.query("chrom == 'chr2' and end >= 3e6 and start <= 5e6")["position"].tolist()
    )
    image, matrix = ax.images[0].get_array(), clr.matrix().fetch("chr2")
    i, j = 400, 410  # its middle is drawn halfway between the bins, as high as they are apart
    row, column = (
        int((j - i) * BIN / 5e5 * len(image)),
        int(((i + j + 1) / 2 * BIN - 3e6) / 2e6 * image.shape[1]),
    )
    assert image[row, column] == pytest.approx(matrix[i, j])


def test_square_puts_each_set_in_its_triangle(ax, clr, calls):
    assert (
        plotting.plot_square(
            clr, "chr3", upper=mp.domains(clr), lower=calls, labels=("$a", "b"), ax=ax
        )
        is ax
    )
    upper, lower = (line.get_xdata() - line.get_ydata() for line in ax.lines)
    assert np.nanmin(upper) == np.nanmax(lower) == 0 and np.nanmax(upper) > 0 > np.nanmin(lower)


def test_block_means_of_an_array_and_of_a_cooler(clr, calls):
    matrix, breaks = mp.simulate.chessboard(50, n_blocks=5)
    _, right = plotting.plot_block_means(matrix, breaks, axes=Figure().subplots(1, 2))
    np.testing.assert_allclose(right.collections[0].get_array(), mp.block_means(matrix, breaks))
    _, right = plotting.plot_block_means(clr, calls, "chr3", axes=Figure().subplots(1, 2))
    diagonal = np.diag(right.collections[0].get_array().filled(np.nan))
    assert len(set(diagonal[np.isfinite(diagonal)])) == (calls["chrom"] == "chr3").sum() + 1


def test_average_equals_the_mean_of_dense_snippets(ax, clr, calls):
    image = plotting.plot_average(clr, calls, "chr3", flank_bp=100_000, ax=ax).images[0].get_array()
    matrix = clr.matrix().fetch("chr3")
    distance = np.abs(np.subtract(*np.indices(matrix.shape)))
    ratios = (
        matrix
        / np.array([np.nanmean(np.diag(matrix, d)) for d in range(20)])[np.minimum(distance, 19)]
    )
    edges = calls.query("chrom == 'chr3' and 1e5 <= position <= 3.9e6")["position"] // BIN
    expected = np.log2(
        np.nanmean([ratios[e - 10 : e + 10, e - 10 : e + 10] for e in edges], axis=0)
    )
    far = distance[:20, :20] >= 2
    np.testing.assert_allclose(image[far], expected[far])


def test_enrichment_peaks_at_the_sites_and_is_one_for_even_peaks(ax, calls, truth):
    even = pd.DataFrame({"chrom": "chr1", "position": np.arange(8000) * 1000})
    plotting.plot_enrichment(calls, truth, label="true", ax=ax)
    plotting.plot_enrichment(calls.query("chrom == 'chr1' and 1e6 < start < 7e6"), even, ax=ax)
    x, y = ax.lines[0].get_data()
    assert x[y.argmax()] == 0 and y.max() > 5
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), 1, rtol=0.01)


def test_differential_marks_the_changes(tmp_path, ax, clr, genome, truth):
    gone = truth.query("chrom == 'chr1'").nlargest(2, "strength")
    other = mp.simulate.hic_cooler(
        tmp_path / "b.cool", chromsizes=genome, replicate=1, without=gone
    ).clr
    plotting.plot_differential(clr, [other], "chr1", mp.differential_boundaries(clr, other), ax=ax)
    marks = {line.get_label(): line.get_xdata() for line in ax.lines}
    np.testing.assert_allclose(marks["lost"], np.sort(gone["position"]), atol=BIN)


def test_axes_are_made_if_none_are_given(clr):
    assert plotting.plot_region(clr, "chr3").images
    with pytest.raises(ValueError, match="one region"):
        plotting.plot_region(clr, None)


def test_outlines_and_panels_show_their_tables(ax, clr, calls, insulation, truth):
    tree, track, where = (
        mp.domains(clr, nested=True),
        mp.boundary_track(clr),
        "chrom == 'chr1' and end >= 1e6 and start <= 7e6",
    )
    tables = {
        "domain_df": tree,
        "track_df": track,
        "insulation_df": insulation,
        "peaks_df": truth,
        "boundary_df": calls,
    }
    panels = plotting.panels_of(
        plotting.plot_region(clr, "chr1:1M-7M", window_bp=100_000, ax=ax, **tables)
    )
    assert list(panels) == ["map", "statistic", "insulation", "peaks", "colorbar"]
    tree, outlines = tree.query(where + " and not is_gap"), ax.lines[:-1]
    assert [line.get_xydata().tolist() for line in outlines] == [
        [[a, 0], [(a + b) / 2, b - a], [b, 0]]
        for a, b in zip(tree["start"], tree["end"], strict=True)
    ]
    assert (
        len(
            {(line.get_color(), level) for line, level in zip(outlines, tree["level"], strict=True)}
        )
        == len({line.get_color() for line in outlines})
        > 1
    )
    np.testing.assert_array_equal(
        panels["statistic"].lines[0].get_xydata(), track.query(where)[["start", "peak_statistic"]]
    )
    np.testing.assert_array_equal(
        panels["insulation"].lines[0].get_ydata(),
        insulation.query(where)["log2_insulation_score_100000"],
    )
    assert [tick[0, 0] for tick in panels["peaks"].collections[0].get_segments()] == truth.query(
        where
    )["position"].tolist()
    np.testing.assert_array_equal(
        [bar[:, 0] for bar in ax.collections[0].get_segments()],
        calls.query(where)[["position_low", "position_high"]],
    )


def test_tracks_from_files_and_tables(tmp_path, ax, clr, pybigtools):
    signal = pd.DataFrame(
        {
            "chrom": "chr2",
            "start": [3_100_000, 3_500_000],
            "end": [3_200_000, 3_900_000],
            "value": [2.0, 5.0],
        }
    )
    mp.write(signal, tmp_path / "s.bw", clr=clr), mp.write(signal, tmp_path / "s.bedgraph")
    (tmp_path / "m.bed").write_text(
        "chr2\t3300000\t3300020\tm\t0\t+\nchr2\t3600000\t3600020\tm\t0\t-\n"
    )
    tracks = {
        "wig": tmp_path / "s.bw",
        "graph": str(tmp_path / "s.bedgraph"),
        "table": signal,
        "$motifs": tmp_path / "m.bed",
    }
    panels = plotting.panels_of(plotting.plot_region(clr, "chr2:3M-4M", tracks=tracks, ax=ax))
    for name in ("wig", "graph", "table"):
        (filled,) = panels[name].collections[0].get_paths()
        points = [(3.15e6, 1.9), (3.15e6, 2.1), (3.3e6, 0.1), (3.8e6, 4.9)]
        assert filled.contains_points(points).tolist() == [True, False, False, True]
    assert [(line.get_marker(), *line.get_xdata()) for line in panels["$motifs"].lines] == [
        (">", 3_300_010),
        ("<", 3_600_010),
    ]
    with pytest.warns(mp.ChromosomeWarning, match="matched by name"):
        plotting.plot_region(
            clr, "chr2", tracks={"x": signal.assign(chrom="2")}, ax=Figure().add_subplot()
        )


def test_colours_corners_and_colour_bar(ax, clr):
    norm = LogNorm(1, 50)
    (image,) = plotting.plot_region(clr, "chr1:5M-7M", cmap="Greys", norm=norm, ax=ax).images
    assert image.cmap.name == "Greys" and image.norm is norm
    assert image.colorbar.ax.get_ylabel() == "balanced contacts"
    top = image.get_array().filled(np.nan)[-200:]
    assert min(np.isfinite(top[:, :100]).mean(), np.isfinite(top[:, -100:]).mean()) > 0.7
    assert (
        plotting.plot_region(
            clr, "chr3", colorbar=False, ax=Figure().add_axes((0.1, 0.1, 0.8, 0.8))
        )
        .images[0]
        .colorbar
        is None
    )


def test_nothing_is_cut_off_at_one_columns_width(clr, calls):
    figure = Figure(figsize=(3.4, 3), layout="constrained")
    plotting.plot_region(
        clr,
        "chr1:1M-3M",
        tracks={"long label": calls},
        track_df=mp.boundary_track(clr),
        ax=figure.add_subplot(),
    )
    figure.draw_without_rendering()
    left, bottom, right, top = figure.get_tightbbox().extents
    assert min(left, bottom) >= 0 and right <= 3.4 and top <= 3
    assert len({tuple(ax.get_position().intervalx.round(4)) for ax in figure.axes}) == 1


@pytest.mark.filterwarnings("ignore:All boundaries shift")
def test_each_sample_is_drawn_on_its_side(tmp_path, ax):
    a, b = (
        from_matrix(tmp_path / f"{step}.cool", toy_counts(2000, step=step)) for step in (30, 50)
    )
    changes = mp.differential_boundaries(a, b)
    mirrored = (
        plotting.plot_differential(
            a, b, "chr1:0-2M", changes, labels=("wt", "ko"), depth_bp=200_000, ax=ax
        )
        .images[0]
        .get_array()
    )
    assert {text.get_text(): text.xy[1] for text in ax.texts} == {"wt": 1, "ko": 0}
    assert [label.get_text() for label in ax.get_yticklabels()] == ["200 kb", "0", "200 kb"]
    ratio = (
        plotting.plot_differential(
            a, b, "chr1:0-2M", changes, depth_bp=200_000, log_ratio=True, ax=Figure().add_subplot()
        )
        .images[0]
        .get_array()
    )
    half = len(mirrored) // 2
    for place, sign in ((0.3e6, 1), (0.5e6, -1)):  # a boundary of a, and one of b
        column = int(place / 2e6 * mirrored.shape[1])
        above, below = mirrored[half + half // 4, column], mirrored[half - half // 4, column]
        assert sign * np.log2(below / above) > 0.8 and sign * ratio[len(ratio) // 4, column] > 0.8

    scatter = plotting.plot_strengths(changes, ax=Figure().add_subplot())
    drawn = {points.get_label(): points.get_offsets() for points in scatter.collections}
    np.testing.assert_allclose(
        drawn["lost"], changes.query("change == 'lost'")[["tested_strength_a", "tested_strength_b"]]
    )
