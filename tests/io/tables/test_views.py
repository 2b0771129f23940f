"""Every form of a view gives the right regions, and a faulty one is named."""

from dataclasses import replace

import pandas as pd
import pytest
from maps import BIN, from_matrix, toy_bins, toy_counts

import muchpoint_hic as mp
from muchpoint_hic.io.maps.source import open_source
from muchpoint_hic.io.tables.view import resolve_view

PLAIN = "chr2\t1000000\t2500000\tq arm\nchr1\t0\t250000\tp\n"
HEADER = "chrom\tstart\tend\tname\n"


@pytest.fixture(scope="module")
def map_genome(clr):
    _, genome = open_source(clr, None, None)
    return genome


def test_every_form_of_a_view_gives_the_same_regions(map_genome):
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
        assert resolve_view(view, map_genome) == expected
    assert (
        resolve_view("chr1", map_genome)
        == resolve_view({"chr1": 8_000_000}, map_genome)
        == expected[1:]
    )


def test_open_ends_mean_the_whole_chromosome(map_genome):
    assert (
        resolve_view(("chr2", None, None), map_genome)
        == resolve_view("chr2:0-", map_genome)
        == resolve_view("chr2", map_genome)
    )


def test_numeric_chromosome_names(map_genome):
    numbered = replace(map_genome, lengths={"1": 8_000_000}, extents={"1": (0, 800)})
    for view in (pd.DataFrame({"chrom": [1], "start": [0], "end": [8e6]}), [1], 1, "1"):
        assert resolve_view(view, numbered) == [("1", "1", 0, 8_000_000, 0, 800)]
    with pytest.warns(UserWarning, match="chr1 for 1"):
        assert resolve_view("chr1", numbered)[0].chrom == "1"


def test_a_list_of_numbered_chromosomes_is_told_from_an_interval(tmp_path):
    clr = from_matrix(tmp_path / "m.cool", toy_counts(), toy_bins(dict.fromkeys("123X", 150 * BIN)))
    for view in ([1, 2, 3], (1, 2, "X"), [1, 2, 3, "X"]):
        assert mp.boundary_track(clr, view)["chrom"].unique().tolist() == list(map(str, view))
    assert len(mp.boundary_track(clr, (1, 1, 500_000))) == 50


@pytest.mark.parametrize("cut", [1_001_000, 1_005_000, 1_009_999])
def test_no_bin_is_used_twice_or_lost(map_genome, cut):
    left, right = resolve_view([("chr1", 0, cut), ("chr1", cut, 2_000_000)], map_genome)
    assert left.stop == right.first


def test_files_and_regions_add_up(tmp_path, map_genome):
    (tmp_path / "view.bed").write_text(PLAIN)
    assert [
        region.name for region in resolve_view([str(tmp_path / "view.bed"), "chr3"], map_genome)
    ] == [
        "q arm",
        "p",
        "chr3",
    ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("hg.chrom.sizes", "chr3\t4000000\nchr1\t8000000\n"),
        ("sizes.csv", "chrom,length\r\nchr3,4000000\r\nchr1,8000000\r\n"),
        ("genome.fa.fai", "chr3\t4000000\t6\t60\t61\nchr1\t8000000\t4066679\t60\t61\n"),
    ],
)
def test_chromosome_sizes_are_a_view(tmp_path, map_genome, name, text):
    (tmp_path / name).write_text(text)
    assert resolve_view(tmp_path / name, map_genome) == resolve_view(["chr3", "chr1"], map_genome)


def test_sizes_that_do_not_fit_the_cooler_are_reported(map_genome):
    with pytest.warns(UserWarning, match="no chromosome chrUn"):
        assert resolve_view({"chrUn": 5, "chr3": 4_000_000}, map_genome) == resolve_view(
            "chr3", map_genome
        )
    with pytest.warns(UserWarning, match="one assembly"):
        assert resolve_view({"chr3": 3_000_000}, map_genome)[0].end == 3_000_000


def test_a_view_without_rows_is_reported(tmp_path, map_genome):
    (tmp_path / "view.tsv").write_text(HEADER)
    for view in (tmp_path / "view.tsv", [], pd.DataFrame(columns=["chrom", "start", "end"])):
        with pytest.warns(UserWarning, match="no regions"):
            assert resolve_view(view, map_genome) == []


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
def test_faulty_views_are_refused(map_genome, view, message):
    with pytest.raises(ValueError, match=message):
        resolve_view(view, map_genome)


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
def test_faulty_lines_are_named(tmp_path, map_genome, text, message):
    (tmp_path / "view.bed").write_text(text)
    with pytest.raises(ValueError, match=message):
        resolve_view(tmp_path / "view.bed", map_genome)
