"""Tables of sites and domains, in and out."""

import os
import subprocess
import sys

import pandas as pd
import pytest
from maps import BIN, f1
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp

ENDS = pd.DataFrame({"chrom": "chr1", "position": [100_000, 400_000, 900_000]})
SQUARES = "chr1\t100000\t400000\tchr1\t100000\t400000\nchr1\t400000\t900000\tchr1\t400000\t900000\n"
DOMAIN_LISTS = {
    "plain.bedpe": SQUARES,
    "named.txt": "chrom1\tstart1\tend1\tchrom2\tstart2\tend2\n" + SQUARES,
    "arrowhead.bedpe": "#chr1\tx1\tx2\tchr2\ty1\ty2\tcolor\n# juicer_tools version 1\n"
    + SQUARES.replace("\n", "\t255,255,0\n"),
    "anchors.bedpe": "chr1 95000 105000 chr1 395000 405000\n"
    "chr1 395000 405000 chr1 895000 905000\n",
}


@pytest.mark.parametrize("name", DOMAIN_LISTS)
def test_lists_of_domains_stand_for_their_ends(tmp_path, name):
    (tmp_path / name).write_text(DOMAIN_LISTS[name])
    assert f1(tmp_path / name, ENDS, 0) == 1
    if name == "named.txt":
        assert f1(pd.read_table(tmp_path / name), ENDS, 0) == 1


def test_pairs_between_chromosomes_are_refused(tmp_path):
    (tmp_path / "loops.bedpe").write_text("chr1\t1\t2\tchr2\t5\t6\n")
    with pytest.raises(ValueError, match="pairs chr1 with chr2"):
        mp.domain_ends(tmp_path / "loops.bedpe")


@pytest.mark.parametrize("name", ["d.tsv", "d.csv.gz", "d.bed", "d.bedpe"])
@pytest.mark.parametrize("nested", [False, True])
def test_our_domains_stand_for_our_boundaries(tmp_path, clr, calls, name, nested):
    table = mp.domains(clr, nested=nested, boundary_df=calls)
    mp.write(table, tmp_path / name)
    result = mp.compare_boundaries(tmp_path / name, calls, tolerance_bp=0)
    # BED does not say which ends are open, so those of the arms come too.
    assert result.recall == 1 and len(result.only_a) <= (12 if "bed" in name else 0)


def test_a_plain_bed_of_domains_is_warned_of_and_domain_ends_reads_it(tmp_path, clr):
    (tmp_path / "tads.bed").write_text("chr1\t100000\t400000\nchr1\t400000\t900000\n")
    with pytest.warns(UserWarning, match="domain_ends"):
        assert f1(tmp_path / "tads.bed", ENDS) == 0
    with pytest.warns(UserWarning, match="domain_ends"):
        mp.score_boundaries(clr, mp.domains(clr))
    assert mp.domain_ends(tmp_path / "tads.bed")["position"].tolist() == ENDS["position"].tolist()
    assert mp.domain_ends(mp.domains(clr)[:0]).dtypes.equals(
        mp.domain_ends(tmp_path / "tads.bed").dtypes
    )


@pytest.mark.parametrize("name", ["c.bed", "c.csv", "c.bedgraph"])
def test_rejected_candidates_do_not_come_back_as_boundaries(tmp_path, clr, calls, name):
    mp.write(mp.boundaries(clr, keep_candidates=True), tmp_path / name)
    assert f1(tmp_path / name, calls, 0) == 1


def test_a_position_outside_its_interval_is_not_trusted(calls):
    moved = calls.assign(start=calls["start"] + 15 * BIN, end=calls["end"] + 15 * BIN)
    with pytest.warns(UserWarning, match="position lies outside"):
        assert f1(moved, moved.drop(columns="position"), 0) == 1


def test_a_window_that_picks_nothing_is_reported(calls, truth, insulation):
    with pytest.warns(UserWarning, match="picks nothing.*only 100000"):
        assert mp.compare_boundaries(calls, truth, tolerance_bp=BIN, window_bp=70_000).n_a == len(
            calls
        )
    assert mp.compare_boundaries(calls, insulation, tolerance_bp=BIN, window_bp=50_000).n_shared


@pytest.mark.parametrize(
    "draw",
    [
        lambda clr, table, **o: mp.plotting.plot_average(
            clr, table, ax=Figure().add_subplot(), **o
        ),
        lambda clr, table, **o: mp.plotting.plot_enrichment(
            table, table, ax=Figure().add_subplot(), **o
        ),
        lambda clr, table, **o: mp.plotting.plot_square(
            clr, "chr3", upper=table, ax=Figure().add_subplot(), **o
        ),
        lambda clr, table, **o: mp.plotting.plot_block_means(
            clr, table, "chr3", axes=Figure().subplots(1, 2), **o
        ),
    ],
)
def test_every_picture_can_pick_a_window(clr, draw):
    table = mp.boundaries(clr, "chr3", window_bp=[60_000, 100_000])
    with pytest.raises(ValueError, match="several windows"):
        draw(clr, table)
    assert draw(clr, table, window_bp=60_000)


def test_the_suffix_decides_the_format(tmp_path, clr, calls):
    track = mp.boundary_track(clr)
    mp.write(calls, tmp_path / "calls.CSV"), mp.write(track, tmp_path / "track.bg")
    assert_frame_equal(pd.read_csv(tmp_path / "calls.CSV"), calls)
    graph = pd.read_table(tmp_path / "track.bg", names=["chrom", "start", "end", "statistic"])
    assert_frame_equal(graph, track[graph.columns].dropna().reset_index(drop=True))
    mp.write(calls, tmp_path / "calls.csv", format="bed")
    assert (tmp_path / "calls.csv").read_text().split("\t")[3] == "boundary"
    with pytest.warns(UserWarning, match="plain TSV"):
        mp.write(calls, tmp_path / "calls.xlsx")


def test_bed_keeps_strands_and_names_stay_one_field(tmp_path, clr):
    sites = pd.DataFrame(
        {
            "chrom": "chr1",
            "start": [10**6, 2 * 10**6],
            "name": ['a\t"b"', None],
            "strand": ["-", "*"],
        }
    )
    mp.write(mp.score_boundaries(clr, sites.assign(end=sites["start"] + 20)), tmp_path / "s.bed")
    rows = [line.split("\t") for line in (tmp_path / "s.bed").read_text().splitlines()]
    assert [(row[3], row[5]) for row in rows] == [('a "b"', "-"), (".", ".")]


def test_bed_and_bedpe_show_the_nesting(tmp_path, clr):
    tree = mp.domains(clr, nested=True)
    mp.write(tree, tmp_path / "t.bed"), mp.write(tree, tmp_path / "t.bedpe")
    assert tree["level"].max() > 0
    assert pd.read_table(tmp_path / "t.bed", header=None)[3].tolist() == [
        f"domain_{k}" for k in tree["level"]
    ]
    bedpe = pd.read_table(tmp_path / "t.bedpe")
    assert " ".join(bedpe.columns[:6]) == "#chr1 x1 x2 chr2 y1 y2"
    assert (
        bedpe["parent_id"].equals(tree["parent_id"])
        and bedpe["color"].nunique() == tree["level"].nunique()
    )


def test_what_cannot_be_written(tmp_path, clr, calls, pybigtools):
    tracks = mp.boundary_track(clr, "chr3", window_bp=[50_000, 80_000])
    for table, name, options, message in [
        (calls, "x.bedpe", {}, "for domains"),
        (calls, "x.bw", {}, "pass the map as clr"),
        (calls, "x", {"format": "gff"}, "format must be one of"),
        (tracks, "x.bedgraph", {}, "several windows"),
        (calls.assign(chrom="chr9")[:1], "x.bw", {"clr": clr}, "chr9 lie outside"),
    ]:
        with pytest.raises(ValueError, match=message):
            mp.write(table, tmp_path / name, **options)
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("name", ["t.bw", "t.tsv"])
def test_a_failed_write_gives_one_message_and_keeps_the_old_file(tmp_path, clr, name, pybigtools):
    (tmp_path / name).write_text("old")
    script = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)); "
    script += "from muchpoint_hic.cli import main; main()"
    result = subprocess.run(
        [sys.executable, "-c", script, "track", clr.filename, "-o", tmp_path / name],
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1 and not result.stdout
    assert result.stderr.startswith("Error: Cannot write") and result.stderr.count("\n") == 1
    assert os.listdir(tmp_path) == [name] and (tmp_path / name).read_text() == "old"
