"""Columns are found by what they hold, and alike in a file and in its DataFrame."""

import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from maps import BIN
from matplotlib.figure import Figure

import muchpoint_hic as mp
from muchpoint_hic.io.tables.intervals import load_intervals
from muchpoint_hic.io.tables.lists import load_loops

CUTS = (BIN * np.cumsum([12, 30, 17, 45, 22, 38, 9, 51, 26, 33])).tolist()
DOMAINS = list(pairwise(CUTS))


@pytest.fixture(params=["file", "DataFrame"])
def saved(request):
    """Return a function that saves rows, and gives the path or what pandas reads from it."""

    def save(rows, header=None, name="list.txt"):
        lines = [header.split()] if header else []
        Path(name).write_text("".join("\t".join(map(str, row)) + "\n" for row in [*lines, *rows]))
        return (
            name if request.param == "file" else pd.read_table(name, header=0 if header else None)
        )

    return save


def read_noting_warnings(table):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rows = load_intervals(table, "list")
    return rows[["chrom", "start", "end"]].to_numpy().tolist(), [str(w.message) for w in caught]


# Each entry writes the domain from a to b, and has words from the warning that it must give.
ROW_FORMS = {
    "leading bin": (lambda a, b: (585 + a // 2**17, "chr1", a, b, ".", 1000), None),
    "leading name": (lambda a, b: (f"peak{a}", "chr1", a, b, "+"), None),
    "name in between": (lambda a, b: ("chr1", f"peak{a}", a, b), None),
    "strand in between": (lambda a, b: ("chr1", "+", a, b), None),
    "GFF": (lambda a, b: ("chr1", "caller", "TAD", a + 1, b, ".", ".", ".", 'id "A";'), None),
    "grouped thousands": (lambda a, b: ("chr1", f"{a:,}", f"{b:,}"), None),
    "GFF with a tenth column": (
        lambda a, b: ("chr1", "x", "TAD", a + 1, b, ".", "+", ".", "ID=A", 5),
        None,
    ),
    "a 1 before two more numbers": (lambda a, b: ("chr1", a, b, 1, 51, 71), None),
    "the domain's number first": (lambda a, b: ("chr1", CUTS.index(a) + 1, a, b), "row or bin"),
    "bin numbers after": (lambda a, b: ("chr1", a, b, a // BIN, b // BIN), None),
    "large numbers after": (lambda a, b: ("chr1", a, b, 7 * b, 248_956_422), None),
    "one bin number first": (lambda a, b: ("chr1", a // BIN, a, b), "bin numbers"),
    "both bin numbers first": (lambda a, b: ("chr1", a // BIN + 1, b // BIN, a, b), "bin numbers"),
    "bin numbers in turn": (
        lambda a, b: ("chr1", a // BIN, a, b // BIN, b, (b - a) // BIN, b - a),
        "bin numbers",
    ),
    "bins counted over the genome": (
        lambda a, b: ("chr1", 25_000 + a // BIN, a, 25_000 + b // BIN, b),
        "bin numbers",
    ),
    "first and last bin": (
        lambda a, b: ("chr1", a // BIN + 1, a, a + BIN, "chr1", b // BIN, b - BIN, b),
        "bin numbers",
    ),
    "squares spelled in two ways": (lambda a, b: ("chr1", a, b, "1", a, b), None),
}


@pytest.mark.parametrize("form", ROW_FORMS)
def test_the_coordinates_are_found_wherever_they_stand(saved, form):
    make_row, words = ROW_FORMS[form]
    rows, messages = read_noting_warnings(saved(make_row(a, b) for a, b in DOMAINS))
    assert rows == [["chr1", a, b] for a, b in DOMAINS]
    assert [words in message for message in messages] == [True] * bool(words)


def test_a_bin_number_before_a_position(saved):
    rows, _ = read_noting_warnings(saved(("chr1", cut // BIN, cut, 3) for cut in CUTS))
    assert rows == [["chr1", cut, cut + 1] for cut in CUTS]


def test_a_faulty_first_row_does_not_shift_the_columns(saved):
    rows = [("chr1", "five", 400_000, 500_000), *(("chr1", a, b, 2 * b) for a, b in DOMAINS)]
    with pytest.raises(ValueError, match="five"):
        load_intervals(saved(rows), "list")


@pytest.mark.parametrize(
    ("leading_cells", "chroms"),
    [
        ([("1", "+"), ("2", "-"), ("GL000192.1", "+")], ["1", "2", "GL000192.1"]),
        ([("1", "+")], ["1"]),
        ([("peak1", "NC_000913.3"), ("peak2", "NC_000913.3")], ["NC_000913.3"] * 2),
        ([("1", "scaffold_7"), ("2", "scaffold_7")], ["scaffold_7"] * 2),
        ([("TAD", "1"), ("TAD", "1"), ("TAD", "X")], ["1", "1", "X"]),
    ],
)
def test_the_chromosome_is_told_from_the_cell_beside_it(saved, leading_cells, chroms):
    rows, _ = read_noting_warnings(
        saved((*cells, *d) for cells, d in zip(leading_cells, DOMAINS, strict=False))
    )
    assert rows == [[chrom, *domain] for chrom, domain in zip(chroms, DOMAINS, strict=False)]


def test_a_site_needs_no_second_position(saved):
    table = saved(
        [("chr1", 100, "chr1", 500), ("chr1", 900, ".", "NA")], "chrom position chrom2 position2"
    )
    assert read_noting_warnings(table) == ([["chr1", 100, 101], ["chr1", 900, 901]], [])


def test_a_header_in_unknown_words(saved):
    table = saved([("chr1", a, b) for a, b in DOMAINS], "sequence left right")
    assert read_noting_warnings(table) == ([["chr1", a, b] for a, b in DOMAINS], [])


def test_a_leading_bin_before_numbered_chromosomes(saved):
    rows, messages = read_noting_warnings(saved((585, 2, a, b) for a, b in DOMAINS))
    assert rows == [["2", a, b] for a, b in DOMAINS] and "row names" in messages[0]


@pytest.mark.parametrize("start", [0, 1])
def test_a_view_with_a_further_length_is_no_list_of_bins(saved, start):
    rows = [[f"chr{k}", start, 60_000_000, 90_000_000] for k in (1, 2, 3)]
    assert read_noting_warnings(saved(rows)) == ([row[:3] for row in rows], [])


def test_a_title_or_a_colour_with_numbers_is_no_interval():
    Path("list.txt").write_text("Data of 2019 2020\nchr1 100 400 255,10,20\nchr1 400 900 0,0,0\n")
    assert read_noting_warnings("list.txt") == ([["chr1", 100, 400], ["chr1", 400, 900]], [])


def test_a_first_row_that_became_the_header_is_not_lost():
    with pytest.raises(ValueError, match="header=None"):
        mp.domain_ends(pd.DataFrame([["chr1", 400, 900]], columns=["chr1", "100", "400"]))


@pytest.mark.parametrize("leading_cells", [(), (585,)])
def test_the_strand_of_a_bed_without_a_header(saved, clr, leading_cells):
    rows = [("chr1", cut, cut + 1, "site", 0, "-") for cut in CUTS]
    named = pd.DataFrame(rows, columns=["chrom", "start", "end", "name", "score", "strand"])
    first, second = (
        mp.plotting.plot_average(clr, sites, by_strand=True, ax=Figure().add_subplot()).images[0]
        for sites in (saved((*leading_cells, *row) for row in rows), named)
    )
    np.testing.assert_array_equal(first.get_array(), second.get_array())


def test_a_scored_gff_is_not_shifted_again(saved, clr):
    table = saved(
        ("chr1", "x", "boundary", cut + 1, cut + 2, ".", ".", ".", "ID=B") for cut in CUTS
    )
    assert mp.score_boundaries(clr, mp.score_boundaries(clr, table))["start"].tolist() == CUTS


# Bin numbers in the place of coordinates


def test_lines_that_list_the_bins_of_each_domain_are_refused(saved):
    with pytest.raises(ValueError, match="count in bins"):
        mp.domain_ends(saved(range(first, first + 30) for first in range(1, 600, 30)))


def test_every_use_of_a_list_in_bins_is_warned_of(saved, clr, calls):
    domains = saved([("chr1", a // BIN, b // BIN) for a, b in DOMAINS], name="domains.bed")
    sites = saved([("chr1", cut // BIN, cut // BIN + 1) for cut in CUTS], name="sites.bed")
    for use in (
        lambda: mp.domain_ends(domains),
        lambda: mp.score_domains(clr, domains),
        lambda: mp.score_boundaries(clr, sites),
        lambda: mp.tads(clr, "chr1", boundary_df=sites),
        lambda: mp.compare_boundaries(calls, sites, tolerance_bp=BIN),
        lambda: mp.plotting.plot_square(clr, "chr1", upper=domains, ax=Figure().add_subplot()),
        lambda: mp.plotting.plot_region(
            clr, "chr1", tracks={"it": sites}, ax=Figure().add_subplot()
        ),
    ):
        with pytest.warns(UserWarning) as caught:
            use()
        assert any("seems to hold bin numbers" in str(warning.message) for warning in caught)


# Squares on the diagonal


def test_pixels_on_the_diagonal_are_sites_and_wider_squares_are_domains(saved):
    def n_sites(intervals):
        table = saved([("chr1", a, b) * 2 for a, b in intervals])
        return mp.compare_boundaries(table, table, tolerance_bp=0).n_a

    assert n_sites([(cut, cut + BIN) for cut in CUTS]) == len(CUTS)
    assert n_sites(DOMAINS[::2]) == 2 * len(DOMAINS[::2])
    assert n_sites(pairwise(range(0, 500_001, 50_000))) == 11


# Loops

HALF = BIN // 2
# Each entry has a header, if any, and writes the loop from a to b.
LOOP_FORMS = {
    "no header": (None, lambda a, b: ("chr1", a - HALF, a + HALF, "chr1", b - HALF, b + HALF, 9)),
    "other headings": (
        "chr1 s1 e1 chr2 s2 e2 cc",
        lambda a, b: ("chr1", a - HALF, a + HALF, "chr1", b - HALF, b + HALF, 9),
    ),
    "only the first anchor headed as usual": (
        "chrom start end chrom_b start_b end_b",
        lambda a, b: ("chr1", a - HALF, a + HALF, "chr1", b - HALF, b + HALF),
    ),
    "columns around the anchors": (
        "id bait_chr bait_start bait_end bait_name other_chr other_start other_end reads",
        lambda a, b: (f"i{a}", "chr1", a - HALF, a + HALF, "Sox9", "chr1", b - HALF, b + HALF, 9),
    ),
    "two points": (
        "chr1 fragmentMid1 chr2 fragmentMid2 contactCount p-value",
        lambda a, b: ("chr1", a, "chr1", b, 30, 1e-9),
    ),
    "two points with grouped thousands": (None, lambda a, b: ("chr1", f"{a:,}", "chr1", f"{b:,}")),
    "two points on numbered chromosomes": (None, lambda a, b: (1, a, 1, b, 30, 1)),
    "anchors spelled in two ways": (
        "chrom1 start1 end1 chrom2 start2 end2",
        lambda a, b: (1, b - HALF, b + HALF, "chr1", a - HALF, a + HALF),
    ),
}


@pytest.mark.parametrize("form", LOOP_FORMS)
def test_loops_are_pairs_whatever_their_headings_and_their_suffix(saved, form):
    header, make_row = LOOP_FORMS[form]
    loops = load_loops(saved([make_row(a, b) for a, b in DOMAINS], header, name="loops.bed"))
    assert list(zip(loops.rows["start"], loops.rows["end"], strict=True)) == DOMAINS


def test_a_list_without_loops_to_draw_is_refused_or_warned_of(saved):
    with pytest.raises(ValueError, match="two anchors"):
        load_loops(saved([("chr1", a, b, "domain", 0, "+") for a, b in DOMAINS]))
    with pytest.warns(mp.TableWarning, match="no pair within one chromosome"):
        assert load_loops(
            saved([("chr1", a, a + BIN, "chr2", b, b + BIN) for a, b in DOMAINS])
        ).rows.empty
