"""Each format holds what it should, and a write that fails or is refused harms no file."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cli.helpers import run
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


def test_the_suffix_decides_the_format(tmp_path, clr, calls):
    track = mp.boundary_track(clr)
    mp.write(calls, tmp_path / "calls.CSV")
    mp.write(track, tmp_path / "track.bg")
    assert_frame_equal(pd.read_csv(tmp_path / "calls.CSV"), calls)
    graph = pd.read_table(tmp_path / "track.bg", names=["chrom", "start", "end", "statistic"])
    assert_frame_equal(graph, track[graph.columns].dropna().reset_index(drop=True))
    mp.write(calls, tmp_path / "calls.csv", format="bed")
    assert (tmp_path / "calls.csv").read_text().split("\t")[3] == "boundary"
    with pytest.warns(UserWarning, match="plain TSV"):
        mp.write(calls, tmp_path / "calls.xlsx")


def test_row_labels_are_written():
    mp.write(pd.DataFrame({"n": [1, 2]}, index=["ours", "shared"]), "out.tsv")
    assert Path("out.tsv").read_text() == "row\tn\nours\t1\nshared\t2\n"


@pytest.mark.parametrize("suffix", ["tsv", "csv"])
def test_a_carriage_return_splits_no_row(tmp_path, calls, suffix):
    mp.write(calls[:2].assign(note=["a\r=1+1", "b"]), tmp_path / f"t.{suffix}")
    table = pd.read_csv(tmp_path / f"t.{suffix}", sep={"tsv": "\t", "csv": ","}[suffix])
    assert len(table) == 2 and table["note"].str[0].tolist() == ["a", "b"]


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
    mp.write(tree, tmp_path / "t.bed")
    mp.write(tree, tmp_path / "t.bedpe")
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


@pytest.mark.filterwarnings("ignore:Some intervals overlap")
def test_a_scored_table_is_written_by_its_own_result(clr):
    for sites in (mp.differential_boundaries(clr, clr), mp.boundaries(clr, keep_candidates=True)):
        scored = mp.score_boundaries(clr, sites, window_bp=50_000)
        mp.write(scored, "out.bedgraph")
        mp.write(scored, "out.bed")
        values = pd.read_table("out.bedgraph", header=None)[3]
        np.testing.assert_allclose(values, scored["strength"].dropna(), rtol=1e-5)
        assert set(pd.read_table("out.bed", header=None)[3]) == {"."}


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


def test_no_output_replaces_a_map(clr, calls):
    before = Path(clr.filename).read_bytes()
    Path("rep1.cool").write_bytes(before)
    Path("map.tsv").write_bytes(b"HIC\0 and so on")
    for name in ("rep1.cool", "rep1.cool::/", "map.tsv"):
        assert "is a contact map" in run("consensus", "-o", name, clr.filename, fails=True).stderr
        with pytest.raises(ValueError, match="is a contact map"):
            mp.write(calls, name)
    assert Path("rep1.cool").read_bytes() == before and len(os.listdir()) == 2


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


@pytest.mark.parametrize("name", ["run?a=1.bed", "out//rep#1.bed"])
def test_a_name_that_resembles_a_url_keeps_its_suffix(tmp_path, calls, name):
    (tmp_path / "out").mkdir()
    mp.write(calls, f"{tmp_path}/{name}")
    mp.write(calls, tmp_path / "plain.bed")
    assert (tmp_path / name).read_text() == (tmp_path / "plain.bed").read_text()
