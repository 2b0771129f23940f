"""Pictures at the size of a journal's column."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from figures import run_page
from maps import BIN, from_matrix, toy_counts
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.text import Text

import muchpoint_hic as mp
from muchpoint_hic import plotting

GENES = {  # one gene on the minus strand, with two transcripts
    "g.gtf": '#!genome\nchr1\tx\texon\t1200001\t1250000\t.\t-\t.\tgene_id "G"; transcript_id "T"; '
    'gene_name "Sox#2";\n'
    'chr1\tx\texon\t1700001\t1800000\t.\t-\t.\tgene_id "G"; transcript_id "T"; '
    'gene_name "Sox#2";\n',
    "g.gff3": "##gff-version 3\nchr1\tx\tregion\t1\t8000000\t.\t+\t.\tID=chr1\n"
    "chr1\tx\tgene\t1200001\t1800000\t.\t-\t.\tID=G;Name=Sox%232\n"
    "chr1\tx\tmRNA\t1200001\t1800000\t.\t-\t.\tID=T;Parent=G;Name=Sox2-201\n"
    "chr1\tx\texon\t1200001\t1250000\t.\t-\t.\tParent=T\n"
    "chr1\tx\texon\t1700001\t1800000\t.\t-\t.\tParent=T\n##FASTA\n>chr1\nACGT\n",
    "g.bed": "chr1\t1200000\t1800000\tSox#2\t0\t-\t0\t0\t0\t2\t50000,100000,\t0,500000,\n"
    "chr1\t1700000\t1800000\tSox#2\t0\t-\t0\t0\t0\t1\t100000\t0\n",
}


@pytest.fixture(autouse=True)
def small_type():
    with plt.rc_context({"font.size": 7}):
        yield
    plt.close("all")


@pytest.fixture(scope="module")
def knockout(tmp_path_factory, genome, truth):
    path = tmp_path_factory.mktemp("knockout") / "b.cool"
    return mp.simulate.hic_cooler(path, chromsizes=genome, replicate=1, without=truth[::3]).clr


def column(height=2.8, columns=1, width=3.4):
    return Figure(figsize=(width, height), layout="constrained").subplots(1, columns)


def assert_is_clean(figure):
    """No text is cut off or meets another, and no legend lies on any axes."""
    figure.draw_without_rendering()
    drawn, draw = [], Text.draw
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, r: (drawn.append(text), draw(text, r)))
        figure.draw_without_rendering()
    boxes = {
        t: Text.get_window_extent(t).padded(-0.5) for t in drawn if t.get_visible() and t.get_text()
    }
    assert len(boxes) > 4
    assert [(a, b) for a, b in combinations(boxes, 2) if boxes[a].overlaps(boxes[b])] == []
    assert [t for t, box in boxes.items() if figure.bbox.count_contains(box.corners()) < 4] == []
    for legend in filter(None, (ax.get_legend() for ax in figure.axes)):
        assert not any(legend.get_window_extent().overlaps(ax.bbox) for ax in figure.axes)
    assert "0 b" not in [text.get_text() for text in boxes]


def slope(ax):
    """Of a domain's side, on paper."""
    ax.figure.draw_without_rendering()
    run, rise = np.diff(ax.transData.transform([[0, 0], [1e5, 2e5]]), axis=0)[0]
    return rise / run


@pytest.mark.parametrize("depth_bp", [None, 200_000, 2_000_000])
def test_a_locus_with_everything(clr, calls, insulation, depth_bp):
    starts = np.random.default_rng(0).integers(900_000, 3_000_000, 25)
    genes = pd.DataFrame({"chrom": "chr1", "start": starts, "end": starts + 60_000})
    genes = genes.assign(
        name=[f"Gene{k}" for k in range(25)], score=0, strand="+", a=0, b=0, c=0, d=1, e=60_000, f=0
    )
    tables = {
        "boundary_df": calls,
        "domain_df": mp.domains(clr, nested=True),
        "track_df": mp.boundary_track(clr),
    }
    ax = column(3.6)
    plotting.plot_region(
        clr,
        "chr1:1M-3M",
        insulation_df=insulation,
        window_bp=100_000,
        tracks={"genes": genes},
        depth_bp=depth_bp,
        ax=ax,
        **tables,
    )
    ax.set_title("A title")
    assert_is_clean(ax.figure)
    assert slope(ax) == pytest.approx(1, rel=0.01)
    assert len({tuple(own.bbox.intervalx.round()) for own in ax.figure.axes}) == 1
    assert len(plotting.panels_of(ax)["genes"].texts) >= 8


def test_the_other_pictures(clr, knockout, calls, truth):
    changes, labels = (
        mp.differential_boundaries(clr, knockout),
        ("untreated, day 0", "auxin for 48 hours"),
    )
    both = {
        "labels": labels,
        "tracks": {"true": truth},
        "domain_df": mp.differential_domains(clr, knockout),
    }
    course = mp.varying_boundaries(
        {"0 hours, wild type": clr, "1 h": clr, "2 h": knockout}, ordered=True
    )
    for draw in (
        lambda ax: plotting.plot_differential(clr, knockout, "chr1:0-3M", changes, ax=ax, **both),
        lambda ax: plotting.plot_differential(
            clr, knockout, "chr1", changes, log_ratio=True, ax=ax, **both
        ),
        lambda ax: plotting.plot_scales([clr, clr], "chr2:1,234,000-3,456,000", ax=ax),
        lambda ax: plotting.plot_strengths(changes, labels=labels, ax=ax),
        lambda ax: plotting.plot_average(clr, calls, ax=ax),
        lambda ax: plotting.plot_average_domain(clr, mp.domains(clr), ax=ax),
        lambda ax: plotting.plot_square(
            [clr, clr], "chr3", upper=calls, lower=truth, labels=labels, colorbar=True, ax=ax
        ),
        lambda ax: plotting.plot_enrichment(calls, truth, label="calls", ax=ax),
        lambda ax: plotting.plot_varying(course, ax=ax),
    ):
        assert_is_clean(draw(column()).figure)


def test_the_manuals_figures(tmp_path, data):
    with pytest.warns(UserWarning, match="shift together|Without replicates|untested"):
        figures, _ = run_page("figures.md", data, tmp_path)
    assert len(figures) == len(list(tmp_path.glob("*.png"))) == 5
    for figure in figures:
        assert_is_clean(figure)


@pytest.mark.parametrize("name", GENES)
def test_genes_have_their_name_exons_and_direction(tmp_path, clr, name):
    (tmp_path / name).write_text(GENES[name])
    ax = plotting.plot_region(clr, "chr1:1M-3M", tracks={"genes": tmp_path / name}, ax=column())
    panel = plotting.panels_of(ax)["genes"]
    assert [text.get_text() for text in panel.texts] == ["Sox#2"]
    exons = [path.get_extents().intervalx.tolist() for path in panel.collections[1].get_paths()]
    assert exons == [[1_200_000, 1_250_000], [1_700_000, 1_800_000]]
    assert [(line.get_marker(), *line.get_xdata()) for line in panel.lines] == [("<", 1_200_000)]


@pytest.mark.parametrize("plot", ["plot_average", "plot_average_domain", "plot_region"])
def test_conditions_side_by_side_share_their_colours(clr, knockout, calls, plot):
    what = {
        "plot_average": calls,
        "plot_average_domain": mp.domains(clr),
        "plot_region": "chr1:1M-3M",
    }
    maps, axes = {"WT": clr, "KO": knockout}, column(1.7, 2)
    a, b = plotting.side_by_side(getattr(plotting, plot), maps, what[plot], axes=axes)
    assert a.images[0].norm is b.images[0].norm is b.images[0].colorbar.norm
    assert (a.get_title(), b.get_title()) == ("WT", "KO") and a.get_ylim() == b.get_ylim()
    assert_is_clean(a.figure)


def test_every_map_takes_norm_and_cmap(clr, calls):
    for draw in (
        lambda **o: plotting.plot_average(clr, calls, **o).images[0],
        lambda **o: plotting.plot_average_domain(clr, mp.domains(clr), **o).images[0],
        lambda **o: plotting.plot_scales(clr, "chr3", **o).images[0],
        lambda **o: plotting.plot_square(clr, "chr3", **o).collections[0],
        lambda **o: plotting.plot_block_means(clr, calls, "chr3", **o)[1].collections[0],
    ):
        image = draw(norm=Normalize(0, 3), cmap="Greys")
        assert (image.get_clim(), image.cmap.name) == ((0, 3), "Greys")


@pytest.mark.parametrize("step", [30, 120])
def test_the_average_domain_is_the_mean_of_dense_squares(tmp_path, step):
    clr = from_matrix(tmp_path / "m.cool", toy_counts(2000, step=step))
    firsts = np.arange(step, 600 - 2 * step + 1, step)
    listed = pd.DataFrame({"chrom": "chr1", "start": firsts * BIN, "end": (firsts + step) * BIN})
    image = plotting.plot_average_domain(clr, listed, ax=column()).images[0].get_array()
    matrix, apart = clr.matrix()[:], np.abs(np.subtract(*np.indices((600, 600))))
    ratios = (
        matrix
        / (np.bincount(apart.ravel(), matrix.ravel()) / np.bincount(apart.ravel())).clip(1e-9)[
            apart
        ]
    )
    squares = [ratios[k : k + 2 * step, k : k + 2 * step] for k in firsts - step // 2]
    slow = np.log2(np.mean(squares, axis=0).reshape(60, step // 30, 60, -1).mean(axis=(1, 3)))
    far = apart[:60, :60] >= 2
    np.testing.assert_allclose(image[far], slow[far], atol=1e-9 if step == 30 else 0.1)


def test_sites_on_the_minus_strand_are_flipped(clr, calls):
    plus, minus = (
        plotting.plot_average(clr, calls.assign(Strand=strand), by_strand=True, ax=column())
        .images[0]
        .get_array()
        for strand in "+-"
    )
    np.testing.assert_allclose(minus, plus[::-1, ::-1])
    with pytest.raises(ValueError, match="needs a column strand"):
        plotting.plot_average(clr, calls, by_strand=True)


def test_calls_are_drawn_up_to_their_reach_and_the_farthest_look_major(clr, calls):
    own = calls.query("chrom == 'chr3'")
    panel = plotting.panels_of(plotting.plot_scales(clr, "chr3", ax=column()))["scales"]
    drawn = panel.lines[0].get_xydata()
    np.testing.assert_allclose(drawn, own[["position", "reach_bp"]], atol=BIN)
    small, large = (
        plotting.plot_region(clr, "chr3", boundary_df=own, ax=column(width=width))
        .collections[1]
        .get_sizes()
        for width in (3.4, 10)
    )
    assert (small < large).all() and small[own["reach_bp"].argmax()] > 2 * small[
        own["reach_bp"].argmin()
    ]


def test_a_map_is_stretched_only_if_asked_and_ends_with_its_band(clr):
    assert slope(plotting.plot_region(clr, "chr1", stretch=True, ax=column())) > 2
    assert plotting.plot_region(clr, "chr1", depth_bp=5_000_000, ax=column()).get_ylim() == (
        0,
        199 * BIN,
    )
