"""A file gives the same rows however it was saved, and each column gets its proper type."""

import gzip
import os
import subprocess
import sys
from pathlib import Path

import pytest

from muchpoint_hic.io.tables import input_files
from muchpoint_hic.io.tables.cell_values import parse_coordinate
from muchpoint_hic.io.tables.parsing import read_table

PLAIN = "chr2\t1000000\t2500000\tq arm\nchr1\t0\t250000\tp\n"
ROWS = [["chr2", 1_000_000, 2_500_000, "q arm"], ["chr1", 0, 250_000, "p"]]
HEADER = "chrom\tstart\tend\tname\n"


def with_thousands_mark(mark):
    """Return the plain file with this mark between the thousands."""
    return (
        PLAIN.replace("000000", f"{mark}000{mark}000")
        .replace("2500000", f"2{mark}500{mark}000")
        .replace("250000", f"250{mark}000")
    )


# Each of these files holds the two rows of `ROWS`.
SAVED_FORMS = {
    "plain": PLAIN,
    "header": HEADER + PLAIN,
    "commented header": "#Chr\tchromStart\tchromEnd\tName\n" + PLAIN,
    "joined files": HEADER + PLAIN.replace("\nchr1", f"\n{HEADER}chr1"),
    "preamble": 'browser position chr1:1-2\ntrack name="x y"\n# made by me\n\n' + PLAIN + "\t\t\n",
    "title": "My regions, 2024\n" + HEADER + PLAIN,
    "line break in a cell": PLAIN.replace("q arm", '"q\narm"'),
    "pasted from Markdown": f"```\n{HEADER}-\t-\t-\t-\n{PLAIN}```\n",
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 without mark": PLAIN.encode("utf-16-be"),
    "gzip": gzip.compress(PLAIN.encode()),
    "spaces": 'chr2  1000000 2500000 "q arm"\n chr1 0   250000 p',
    "commas": PLAIN.replace("\t", ", "),
    "semicolons": "sep=;\n" + with_thousands_mark(".").replace("\t", ";"),
    "thousands": with_thousands_mark(","),
    "thin spaces": with_thousands_mark("\u202f"),
    "quoted thousands": 'chr2,"1,000,000","2,500,000",q arm\nchr1,0,"250,000",p\n',
    "floats": "chr2\t1e+06\t2.5E6\tq arm\nchr1\t0.0\t250000.0\tp\n",
    "pandas index": ",chrom,start,end,name\n0,chr2,1000000,2500000,q arm\n1,chr1,0,250000,p\n",
    "row names": '"chr" "start" "end" "name"\n"1" "chr2" 1e+06 2500000 "q arm"\n'
    '"2" "chr1" 0 250000 "p"',
    "other order": "name\tend\tstart\tchrom\nq arm\t2500000\t1000000\tchr2\np\t250000\t0\tchr1\n",
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_every_saved_form_gives_the_same_rows(tmp_path, form):
    content = SAVED_FORMS[form]
    (tmp_path / "view").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert (
        read_table(tmp_path / "view")[["chrom", "start", "end", "name"]].to_numpy().tolist() == ROWS
    )


def test_a_short_header_does_not_shift_numeric_chromosomes(tmp_path):
    (tmp_path / "view").write_text("chrom\tstart\tend\n1\t100\t200\t7\n")
    assert read_table(tmp_path / "view")[["chrom", "start", "end"]].to_numpy().tolist() == [
        ["1", 100, 200]
    ]


def test_what_is_guessed_or_skipped_is_said(tmp_path):
    (tmp_path / "view").write_bytes(b"chr1 0 5 caf\xe9\nchr1 5 9 caf\xc3\xa9\nTotal 5 14\n")
    with pytest.warns(UserWarning) as caught:
        assert read_table(tmp_path / "view")["name"].tolist() == ["café", "café"]
    assert "Windows-1252" in str(caught[0].message) and "totals" in str(caught[1].message)
    (tmp_path / "view").write_text("")
    with pytest.warns(UserWarning, match="is empty"):
        assert read_table(tmp_path / "view").empty


@pytest.mark.parametrize("label", ["Total", "SUM", "Grand Total"])
def test_a_row_of_totals_is_no_chromosome(tmp_path, label):
    (tmp_path / "sites").write_text(f"chr1\t0\t5\nchr1\t5\t9\n{label}\t5\t14\n")
    with pytest.warns(UserWarning, match="totals"):
        assert read_table(tmp_path / "sites")["chrom"].tolist() == ["chr1", "chr1"]


def test_other_columns_keep_their_kind(tmp_path):
    (tmp_path / "sites").write_text(
        "chrom start end id x ok\n01 1 2 007 1.5 True\nNA 3 4 8 nan FALSE\n"
    )
    table = read_table(tmp_path / "sites")
    assert table[["chrom", "id", "ok"]].to_numpy().tolist() == [
        ["01", "007", True],
        ["NA", "8", False],
    ]
    assert table["x"].sum() == 1.5


def test_a_comma_before_a_unit_groups_thousands_or_is_decimal():
    assert [parse_coordinate(text) for text in ("1,000kb", "1,5Mb", "2,500.5kb")] == [
        10**6,
        1_500_000,
        2_500_500,
    ]


@pytest.mark.parametrize("place", [0, 5000, 20_000])
def test_one_odd_line_is_seen_anywhere_in_a_long_list(tmp_path, place):
    rows = [f"chr1\t{k}\t{k + 1}\tpeak\t{k}" for k in range(20_000)]
    rows.insert(place, "chr1\t1,000,000\t1,000,001\t odd \t007")
    (tmp_path / "long.bed").write_text("\n".join(rows))
    table = read_table(tmp_path / "long.bed")
    assert len(table) == 20_001
    assert table.iloc[place].tolist() == ["chr1", 1_000_000, 1_000_001, "odd", "007"]


def test_a_bigbed_is_a_list(tmp_path, pybigtools):
    path = str(tmp_path / "peaks.bb")
    pybigtools.open(path, "w").write(
        {"chr1": 10**6}, [("chr1", 10, 50, "CTCF site\t0\t-"), ("chr1", 70, 90, "\t5\t+")]
    )
    rows = [["chr1", 10, 50, "CTCF site", 0, "-"], ["chr1", 70, 90, "", 5, "+"]]
    assert read_table(path).to_numpy().tolist() == rows


def test_a_long_bigbed_is_read_whole_or_refused(tmp_path, pybigtools):
    # So many chromosomes need more blocks than one node of the file's index holds.
    sizes = {f"contig{k:03}": 10**6 for k in range(300)}
    rows = [(chrom, k, k + 9, f"p{k}") for chrom in sizes for k in range(0, 600, 3)]
    path = tmp_path / "peaks.bb"
    pybigtools.open(str(path), "w").write(sizes, rows)
    assert list(read_table(path).itertuples(index=False, name=None)) == rows
    path.write_bytes(path.read_bytes()[:20_000])
    with pytest.raises(OSError, match="build the file again"):
        read_table(path)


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


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_LINE_BYTES"])
def test_a_list_past_a_limit_is_refused(monkeypatch, tmp_path, limit):
    monkeypatch.setattr(input_files, limit, 100_000)
    (tmp_path / "big.bed.gz").write_bytes(gzip.compress(b"chr1\t0\t9\t" + b"x" * 3_000_000))
    with pytest.raises(ValueError, match="the limit of"):
        read_table(tmp_path / "big.bed.gz")
