"""Signals, intervals and genes in the panels below a map."""

import numpy as np
import pandas as pd
import pytest
from plotting.helpers import journal_axes, new_axes

import muchpoint_hic as mp
from muchpoint_hic.plotting import panels_of, plot_region

# Each of these files holds the same gene, which has two exons and lies on the minus strand.
GENE_FILES = {
    "g.gtf": (
        "#!genome\n"
        'chr1\tx\texon\t1200001\t1250000\t.\t-\t.\tgene_id "G"; transcript_id "T"; '
        'gene_name "Sox#2";\n'
        'chr1\tx\texon\t1700001\t1800000\t.\t-\t.\tgene_id "G"; transcript_id "T"; '
        'gene_name "Sox#2";\n'
    ),
    "g.gff3": (
        "##gff-version 3\n"
        "chr1\tx\tregion\t1\t8000000\t.\t+\t.\tID=chr1\n"
        "chr1\tx\tgene\t1200001\t1800000\t.\t-\t.\tID=G;Name=Sox%232\n"
        "chr1\tx\tmRNA\t1200001\t1800000\t.\t-\t.\tID=T;Parent=G;Name=Sox2-201\n"
        "chr1\tx\texon\t1200001\t1250000\t.\t-\t.\tParent=T\n"
        "chr1\tx\texon\t1700001\t1800000\t.\t-\t.\tParent=T\n"
        "##FASTA\n>chr1\nACGT\n"
    ),
    "g.bed": (
        "chr1\t1200000\t1800000\tSox#2\t0\t-\t0\t0\t0\t2\t50000,100000,\t0,500000,\n"
        "chr1\t1700000\t1800000\tSox#2\t0\t-\t0\t0\t0\t1\t100000\t0\n"
    ),
}


def arrows_in(panel):
    """Return the marker and the position of each arrow in a panel."""
    return [(line.get_marker(), *line.get_xdata()) for line in panel.lines]


def test_tracks_from_files_and_tables(tmp_path, ax, clr, pybigtools):
    signal = pd.DataFrame(
        {
            "chrom": "chr2",
            "start": [3_100_000, 3_500_000],
            "end": [3_200_000, 3_900_000],
            "value": [2.0, 5.0],
        }
    )
    mp.write(signal, tmp_path / "s.bw", clr=clr)
    mp.write(signal, tmp_path / "s.bedgraph")
    (tmp_path / "m.bed").write_text(
        "chr2\t3300000\t3300020\tm\t0\t+\nchr2\t3600000\t3600020\tm\t0\t-\n"
    )
    tracks = {
        "wig": tmp_path / "s.bw",
        "graph": str(tmp_path / "s.bedgraph"),
        "table": signal,
        "$motifs": tmp_path / "m.bed",
    }
    panels = panels_of(plot_region(clr, "chr2:3M-4M", tracks=tracks, ax=ax))

    # These lie just under and over the first step, between the steps, and just under the second.
    points = [(3.15e6, 1.9), (3.15e6, 2.1), (3.3e6, 0.1), (3.8e6, 4.9)]
    for name in ("wig", "graph", "table"):
        (filled_area,) = panels[name].collections[0].get_paths()
        assert filled_area.contains_points(points).tolist() == [True, False, False, True]
    assert arrows_in(panels["$motifs"]) == [(">", 3_300_010), ("<", 3_600_010)]
    with pytest.warns(mp.ChromosomeWarning, match="matched by name"):
        plot_region(clr, "chr2", tracks={"x": signal.assign(chrom="2")}, ax=new_axes())


def test_overlapping_intervals_keep_their_lines_and_names(clr):
    starts = np.array([1_200_000, 1_400_000])
    intervals = pd.DataFrame(
        {"chrom": "chr1", "start": starts, "end": starts + 900_000, "name": ["first", "second"]}
    )
    ax = plot_region(clr, "chr1:1M-3M", tracks={"rows": intervals}, ax=new_axes())
    ax.figure.draw_without_rendering()
    names = panels_of(ax)["rows"].texts
    assert [name.get_text() for name in names] == ["first", "second"]
    assert names[0].get_position()[1] != names[1].get_position()[1]


@pytest.mark.usefixtures("small_type")
@pytest.mark.parametrize("file_name", GENE_FILES)
def test_genes_have_their_name_exons_and_direction(tmp_path, clr, file_name):
    path = tmp_path / file_name
    path.write_text(GENE_FILES[file_name])
    ax = plot_region(clr, "chr1:1M-3M", tracks={"genes": path}, ax=journal_axes())
    panel = panels_of(ax)["genes"]
    assert [text.get_text() for text in panel.texts] == ["Sox#2"]
    exons = [box.get_extents().intervalx.tolist() for box in panel.collections[1].get_paths()]
    assert exons == [[1_200_000, 1_250_000], [1_700_000, 1_800_000]]
    assert arrows_in(panel) == [("<", 1_200_000)]
