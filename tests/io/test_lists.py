"""Other callers' lists are read as they were meant, and users' columns come back as typed."""

import os
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from maps import BIN, f1, from_matrix, toy_bins, toy_counts
from matplotlib.figure import Figure

import muchpoint_hic as mp
from muchpoint_hic.cli import main
from muchpoint_hic.io.tables.cells import parse_coordinate

ENDS = [100_000, 400_000, 900_000]
TOPDOM = "chr1 1 0 10 100000 gap 100000\nchr1 11 100000 40 400000 domain 3e+05\n"
TOPDOM += "chr1 41 400000 90 900000 domain 5e+05\n"
DOMAINS = {
    "inclusive": ("chr1 100000 399999\nchr1 400000 899999\n", "inclusive"),
    "1-based": ("chr1 100001 400000\nchr1 400001 900000\n", "1-based"),
    "1-based and nested": ("chr1 100001 400000\nchr1 100001 900000\n", "1-based"),
    "TopDom": ("chr from.id from.coord to.id to.coord tag size\n" + TOPDOM, None),
    "TopDom without a header": (TOPDOM, None),
    "TopDom's BED": (
        "chr1 0 100000 gap\nchr1 100000 400000 domain\nchr1 400000 900000 domain\n",
        None,
    ),
    "repeated": ("chr1 100000 400000\n" * 2 + "chr1 400000 900000\n", None),
}
SITES = {
    "bedtools -wa -wb": (
        "".join(f"1\t{p - 5}\t{p + 5}\t1\t{p - 900}\t{p + 30_000}\n" for p in ENDS),
        None,
    ),
    "two peaks on a site": (
        "".join(f"1\t{p - 5}\t{p + 5}\t1\t{p}\t{p + 99}\n" for p in ENDS * 2),
        "repeat",
    ),
    "bedtools closest": (
        "".join(f"1\t{p - 5}\t{p + 5}\t1\t{p + 70}\t{p + 99}\n" for p in ENDS),
        "only the first",
    ),
    "row names": (
        "chrom\tstart\tend\n" + "".join(f"{k}\t1\t{p}\t{p}\n" for k, p in enumerate(ENDS, 1)),
        "row names",
    ),
    "row names alone": ("".join(f"{k}\t1\t{p}\t{p}\n" for k, p in enumerate(ENDS, 1)), "row names"),
    "a column without a heading": (
        "chrom\tstart\tend\n" + "".join(f"1\t{p}\t{p}\t9999999\n" for p in ENDS),
        None,
    ),
}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def told(message):
    return pytest.warns(UserWarning, match=message) if message else nullcontext()


def run(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.mark.parametrize("kind", DOMAINS)
def test_lists_of_domains(kind):
    text, message = DOMAINS[kind]
    Path("tads.txt").write_text(text)
    with told(message):
        assert mp.domain_ends("tads.txt")["position"].tolist() == ENDS
    if kind == "TopDom":
        assert mp.domain_ends(pd.read_table("tads.txt", sep=" "))["position"].tolist() == ENDS


@pytest.mark.parametrize("kind", SITES)
def test_lists_of_sites(kind):
    text, message = SITES[kind]
    Path("sites.bed").write_text(text)
    with told(message):
        assert f1("sites.bed", pd.DataFrame({"chrom": "1", "position": ENDS}), 0) == 1


def test_bin_numbers_under_an_unknown_header_are_refused():
    Path("tads.txt").write_text("chr left.id left.bp right.id right.bp\nchr1 1 0 10 100000\n")
    with pytest.raises(ValueError, match=r"'left\.id' numbers bins"):
        mp.domain_ends("tads.txt")


def test_small_domains_are_not_silently_taken_for_sites():
    cuts = np.cumsum([0, 8000, 12_000, 5000, 9000])
    listed = pd.DataFrame({"chrom": "chr1", "start": cuts[:-1], "end": cuts[1:]})
    with pytest.warns(UserWarning, match="looks like a list of domains"):
        f1(listed, mp.domain_ends(listed))


def test_chromosomes_that_match_nothing_are_named_by_every_function(clr, truth):
    sites, plots = truth.assign(chrom="scaffold_1").drop_duplicates("position"), mp.plotting
    listed = sites[["chrom", "start", "end"]]
    for call in (
        lambda: mp.domains(clr, "chr3", boundary_df=sites),
        lambda: mp.score_boundaries(clr, sites),
        lambda: mp.score_domains(clr, listed),
        lambda: mp.differential_boundaries(clr, clr, sites_df=sites),
        lambda: mp.differential_domains(clr, clr, domain_df=listed),
        lambda: mp.varying_boundaries({"a": clr, "b": clr}, sites_df=sites),
        lambda: mp.compare_with_insulation(clr, "chr3", peaks_df=sites),
        lambda: plots.plot_region(clr, "chr3", boundary_df=sites, ax=Figure().add_subplot()),
        lambda: plots.plot_square(clr, "chr3", upper=listed, ax=Figure().add_subplot()),
    ):
        with pytest.warns(UserWarning) as caught:
            call()
        assert any("no chromosome scaffold_1" in str(warning.message) for warning in caught)


def test_repeated_rows_are_one_test(clr, truth):
    sites = pd.concat([truth, truth.assign(position=truth["start"], start=truth["start"] - BIN)])
    once, twice = (
        mp.score_boundaries(clr, t) for t in (sites, pd.concat([sites, *[sites[:9]] * 9]))
    )
    np.testing.assert_array_equal(once["qvalue"], twice["qvalue"][: len(sites)])


def test_typed_input(tmp_path):
    assert [parse_coordinate(text) for text in ("1,000kb", "1,5Mb", "2,500.5kb")] == [
        10**6,
        1_500_000,
        2_500_500,
    ]
    clr = from_matrix(tmp_path / "m.cool", toy_counts(), toy_bins(dict.fromkeys("123X", 150 * BIN)))
    for view in ([1, 2, 3], (1, 2, "X"), [1, 2, 3, "X"]):
        assert mp.boundary_track(clr, view)["chrom"].unique().tolist() == list(map(str, view))
    assert len(mp.boundary_track(clr, (1, 1, 500_000))) == 50


@pytest.mark.skipif(not os.path.exists("/dev/stdin"), reason="no pipes by name")
def test_a_view_or_a_list_from_a_pipe(clr, calls):
    def piped(text, *words):
        command = [sys.executable, "-m", "muchpoint_hic", *words]
        return subprocess.run(command, input=text, capture_output=True, text=True, check=True)

    result = piped("chr3\t0\t4000000\n", "boundaries", clr.filename, "--view", "/dev/stdin")
    assert result.stdout.count("\nchr3") == (calls["chrom"] == "chr3").sum()
    words = "plot", clr.filename, "chr3", "--boundaries", "/dev/stdin", "-o", "p.svg"
    assert "empty" not in piped(calls.to_csv(index=False), *words).stderr
    assert "domain" in Path("p.svg").read_text()


def test_no_output_replaces_a_map(clr, calls):
    before = Path(clr.filename).read_bytes()
    Path("rep1.cool").write_bytes(before), Path("map.tsv").write_bytes(b"HIC\0 and so on")
    for name in ("rep1.cool", "rep1.cool::/", "map.tsv"):
        assert "is a contact map" in run("consensus", "-o", name, clr.filename).stderr
        with pytest.raises(ValueError, match="is a contact map"):
            mp.write(calls, name)
    assert Path("rep1.cool").read_bytes() == before and len(os.listdir()) == 2


@pytest.mark.filterwarnings("ignore:Some intervals overlap")
def test_a_scored_table_is_written_by_its_own_result(clr):
    for sites in (mp.differential_boundaries(clr, clr), mp.boundaries(clr, keep_candidates=True)):
        scored = mp.score_boundaries(clr, sites, window_bp=50_000)
        mp.write(scored, "out.bedgraph"), mp.write(scored, "out.bed")
        values = pd.read_table("out.bedgraph", header=None)[3]
        np.testing.assert_allclose(values, scored["strength"].dropna(), rtol=1e-5)
        assert set(pd.read_table("out.bed", header=None)[3]) == {"."}


def test_several_windows_in_one_bed_read_back(clr):
    table = mp.boundaries(clr, window_bp=[60_000, 200_000], keep_candidates=True)
    with pytest.warns(UserWarning, match="several windows"):
        mp.write(table, "calls.bed")
    for window in (60_000, 200_000):
        assert mp.compare_boundaries("calls.bed", table, tolerance_bp=0, window_bp=window).f1 == 1
    with pytest.raises(ValueError, match="several windows"):
        f1("calls.bed", "calls.bed")


def test_row_labels_are_written():
    mp.write(pd.DataFrame({"n": [1, 2]}, index=["ours", "shared"]), "out.tsv")
    assert Path("out.tsv").read_text() == "row\tn\nours\t1\nshared\t2\n"


def test_users_columns_come_back_as_typed(clr):
    rows = [
        "chrom\tstart\tend\tentrez\tclone\tStrand\tfold\tflag",
        "chr1\t299990\t300010\t7157\t1E5\t-\t0.50\tTRUE",
        "chr1\t599990\t600010\tNA\t2E3\t+\t1.23456789012\tFALSE",
    ]
    Path("sites.tsv").write_text("\n".join(rows))
    lines = run("score", clr.filename, "sites.tsv").stdout.splitlines()
    assert [line[: len(row) + 1] for line, row in zip(lines, rows, strict=True)] == [
        f"{r}\t" for r in rows
    ]
    assert all(len(cell.lstrip("-0.").split("e")[0]) <= 7 for cell in lines[1].split("\t")[9:])
    scored = mp.score_boundaries(clr, "sites.tsv")
    assert scored.loc[0, ["entrez", "clone", "fold", "flag"]].tolist() == [7157, "1E5", 0.5, True]
    mp.write(scored, "out.bed"), mp.write(scored, "out.tsv")
    assert pd.read_table("out.bed", header=None)[5].tolist() == ["-", "+"]
    assert (
        "\t7157\t" in Path("out.tsv").read_text() and "1.23456789012" in Path("out.tsv").read_text()
    )


def test_a_formula_stays_text_in_csv(clr):
    names = ["=1+1", "@peak", "-A1", "'=x", "'plain", "-1.5"]
    sites = pd.DataFrame(
        {"chrom": "chr1", "position": np.arange(1, 7) * 10**6, "name": names, "=x": "+"}
    )
    mp.write(sites, "out.csv")
    saved = pd.read_csv("out.csv")
    assert saved["name"].tolist() == ["'=1+1", "'@peak", "'-A1", "''=x", "'plain", "-1.5"]
    assert saved["'=x"].tolist() == ["+"] * 6
    back = mp.score_boundaries(clr, "out.csv")
    assert back["name"].tolist() == names and "=x" in back
