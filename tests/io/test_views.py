"""Views and site lists, in the forms that people have them."""

import gzip
from dataclasses import replace

import pandas as pd
import pytest

from muchpoint_hic.io.maps.source import open_source
from muchpoint_hic.io.tables.text import read_table
from muchpoint_hic.io.tables.view import resolve_view

PLAIN = "chr2\t1000000\t2500000\tq arm\nchr1\t0\t250000\tp\n"
ROWS = [["chr2", 1_000_000, 2_500_000, "q arm"], ["chr1", 0, 250_000, "p"]]
HEADER = "chrom\tstart\tend\tname\n"


@pytest.fixture(scope="module")
def layout(clr):
    return open_source(clr, None, None)[1]


def grouped(mark):
    return (
        PLAIN.replace("000000", f"{mark}000{mark}000")
        .replace("2500000", f"2{mark}500{mark}000")
        .replace("250000", f"250{mark}000")
    )


SAVED = {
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
    "semicolons": "sep=;\n" + grouped(".").replace("\t", ";"),
    "thousands": grouped(","),
    "thin spaces": grouped("\u202f"),
    "quoted thousands": 'chr2,"1,000,000","2,500,000",q arm\nchr1,0,"250,000",p\n',
    "floats": "chr2\t1e+06\t2.5E6\tq arm\nchr1\t0.0\t250000.0\tp\n",
    "pandas index": ",chrom,start,end,name\n0,chr2,1000000,2500000,q arm\n1,chr1,0,250000,p\n",
    "row names": '"chr" "start" "end" "name"\n"1" "chr2" 1e+06 2500000 "q arm"\n'
    '"2" "chr1" 0 250000 "p"',
    "other order": "name\tend\tstart\tchrom\nq arm\t2500000\t1000000\tchr2\np\t250000\t0\tchr1\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms(tmp_path, form):
    content = SAVED[form]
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


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chr1\t0\t250.000\n", "line 1.*250 or 250000"),
        (PLAIN + "chr1\t5\n", "line 3.*cannot read"),
        (PLAIN + "chr1\t5\t7.5\n", "line 3.*whole number"),
        ("chr1\tfive\t70\n" + PLAIN, "line 1.*cannot read"),
        ("just some words\n", "line 1.*chrom, start and end"),
        (PLAIN + "chr1\t100\t300000\n", "line 3.*overlaps line 2"),
    ],
)
def test_faulty_lines_are_named(tmp_path, layout, text, message):
    (tmp_path / "view.bed").write_text(text)
    with pytest.raises(ValueError, match=message):
        resolve_view(tmp_path / "view.bed", layout)


def test_forms_of_a_view(layout):
    expected = [
        ("chr2:1000000-2500000", "chr2", 1_000_000, 2_500_000, 900, 1050),
        ("chr1", "chr1", 0, 8_000_000, 0, 800),
    ]
    rows = [row[1:4] for row in expected]
    table = pd.DataFrame(rows, columns=["chrom", "start", "end"], index=[7, 3])
    for view in (
        table,
        table.astype({"chrom": "category", "end": float}),
        pd.DataFrame(rows),
        rows,
        ["chr2:1M-2,500,000", "chr1"],
    ):
        assert resolve_view(view, layout) == expected
    assert resolve_view("chr1", layout) == resolve_view({"chr1": 8_000_000}, layout) == expected[1:]


def test_open_ends_mean_the_whole_chromosome(layout):
    assert (
        resolve_view(("chr2", None, None), layout)
        == resolve_view("chr2:0-", layout)
        == resolve_view("chr2", layout)
    )


def test_numeric_chromosome_names(layout):
    numbered = replace(layout, lengths={"1": 8_000_000}, extents={"1": (0, 800)})
    for view in (pd.DataFrame({"chrom": [1], "start": [0], "end": [8e6]}), [1], 1, "1"):
        assert resolve_view(view, numbered) == [("1", "1", 0, 8_000_000, 0, 800)]
    with pytest.warns(UserWarning, match="chr1 for 1"):
        assert resolve_view("chr1", numbered)[0].chrom == "1"


@pytest.mark.parametrize("cut", [1_001_000, 1_005_000, 1_009_999])
def test_no_bin_is_used_twice_or_lost(layout, cut):
    left, right = resolve_view([("chr1", 0, cut), ("chr1", cut, 2_000_000)], layout)
    assert left.stop == right.first


@pytest.mark.parametrize(
    ("view", "message"),
    [
        (
            [("chr1", 0, 10**6), ("chr3", 0, 10**7, "long")],
            r"row 1 \(long, chr3:0-10000000\).*ends at 4000000",
        ),
        ([("chr1", 0, 10**6), ("chr1", 5, 9)], "row 1.*overlaps row 0"),
        ([("chr1", 9, 5)], "row 0.*start must"),
        ([("chr1", 5, 5)], "empty"),
        ([("chr9", 0, 5)], "chr9"),
        ("chr1:5", "Write it as"),
        (pd.DataFrame({"seq": ["chr1"]}), "no column chrom, start, end"),
    ],
)
def test_faulty_views(layout, view, message):
    with pytest.raises(ValueError, match=message):
        resolve_view(view, layout)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("hg.chrom.sizes", "chr3\t4000000\nchr1\t8000000\n"),
        ("sizes.csv", "chrom,length\r\nchr3,4000000\r\nchr1,8000000\r\n"),
        ("genome.fa.fai", "chr3\t4000000\t6\t60\t61\nchr1\t8000000\t4066679\t60\t61\n"),
    ],
)
def test_chromosome_sizes_are_a_view(tmp_path, layout, name, text):
    (tmp_path / name).write_text(text)
    assert resolve_view(tmp_path / name, layout) == resolve_view(["chr3", "chr1"], layout)


def test_sizes_that_do_not_fit_the_cooler_are_reported(layout):
    with pytest.warns(UserWarning, match="no chromosome chrUn"):
        assert resolve_view({"chrUn": 5, "chr3": 4_000_000}, layout) == resolve_view("chr3", layout)
    with pytest.warns(UserWarning, match="one assembly"):
        assert resolve_view({"chr3": 3_000_000}, layout)[0].end == 3_000_000


def test_a_view_without_rows_is_reported(tmp_path, layout):
    (tmp_path / "view.tsv").write_text(HEADER)
    for view in (tmp_path / "view.tsv", [], pd.DataFrame(columns=["chrom", "start", "end"])):
        with pytest.warns(UserWarning, match="no regions"):
            assert resolve_view(view, layout) == []


def test_files_and_regions_add_up(tmp_path, layout):
    (tmp_path / "view.bed").write_text(PLAIN)
    assert [r.name for r in resolve_view([str(tmp_path / "view.bed"), "chr3"], layout)] == [
        "q arm",
        "p",
        "chr3",
    ]
