"""Other callers' lists of domains and sites are read as they were meant, or refused."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from maps import BIN, f1

import muchpoint_hic as mp

# Every list in this file stands for these three boundaries.
ENDS = [100_000, 400_000, 900_000]
END_SITES = pd.DataFrame({"chrom": "chr1", "position": ENDS})
TOPDOM = "chr1 1 0 10 100000 gap 100000\nchr1 11 100000 40 400000 domain 3e+05\n"
TOPDOM += "chr1 41 400000 90 900000 domain 5e+05\n"
# Each entry has the text of a file, and words from the warning that it must give, if any.
DOMAIN_FILES = {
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
SITE_FILES = {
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
SQUARES = "chr1\t100000\t400000\tchr1\t100000\t400000\nchr1\t400000\t900000\tchr1\t400000\t900000\n"
BEDPE_FILES = {
    "plain.bedpe": SQUARES,
    "named.txt": "chrom1\tstart1\tend1\tchrom2\tstart2\tend2\n" + SQUARES,
    "arrowhead.bedpe": "#chr1\tx1\tx2\tchr2\ty1\ty2\tcolor\n# juicer_tools version 1\n"
    + SQUARES.replace("\n", "\t255,255,0\n"),
    "anchors.bedpe": "chr1 95000 105000 chr1 395000 405000\n"
    "chr1 395000 405000 chr1 895000 905000\n",
}


def expect_warning(message):
    """Expect a warning with these words, or none if they are None."""
    return pytest.warns(UserWarning, match=message) if message else nullcontext()


@pytest.mark.parametrize("kind", DOMAIN_FILES)
def test_lists_of_domains_give_their_ends(kind):
    text, message = DOMAIN_FILES[kind]
    Path("tads.txt").write_text(text)
    with expect_warning(message):
        assert mp.domain_ends("tads.txt")["position"].tolist() == ENDS
    if kind == "TopDom":
        assert mp.domain_ends(pd.read_table("tads.txt", sep=" "))["position"].tolist() == ENDS


@pytest.mark.parametrize("kind", SITE_FILES)
def test_lists_of_sites_give_their_middles(kind):
    text, message = SITE_FILES[kind]
    Path("sites.bed").write_text(text)
    with expect_warning(message):
        assert f1("sites.bed", pd.DataFrame({"chrom": "1", "position": ENDS}), 0) == 1


@pytest.mark.parametrize("name", BEDPE_FILES)
def test_pairs_of_intervals_give_the_ends_of_their_domains(tmp_path, name):
    (tmp_path / name).write_text(BEDPE_FILES[name])
    assert f1(tmp_path / name, END_SITES, 0) == 1
    if name == "named.txt":
        assert f1(pd.read_table(tmp_path / name), END_SITES, 0) == 1


def test_pairs_between_chromosomes_are_refused(tmp_path):
    (tmp_path / "loops.bedpe").write_text("chr1\t1\t2\tchr2\t5\t6\n")
    with pytest.raises(ValueError, match="pairs chr1 with chr2"):
        mp.domain_ends(tmp_path / "loops.bedpe")


def test_bin_numbers_under_an_unknown_header_are_refused():
    Path("tads.txt").write_text("chr left.id left.bp right.id right.bp\nchr1 1 0 10 100000\n")
    with pytest.raises(ValueError, match=r"'left\.id' numbers bins"):
        mp.domain_ends("tads.txt")


def test_row_numbers_are_not_taken_for_chromosomes(tmp_path):
    rows = "".join(f"{k + 1}\t{k * 500_000}\t{(k + 1) * 500_000}\t7\n" for k in range(8))
    (tmp_path / "tads.tsv").write_text(f"#\tstart\tend\tscore\n{rows}")
    with pytest.raises(ValueError, match="chrom"):
        mp.domain_ends(tmp_path / "tads.tsv")


def test_a_plain_bed_of_domains_is_warned_of_and_domain_ends_reads_it(tmp_path, clr):
    (tmp_path / "tads.bed").write_text("chr1\t100000\t400000\nchr1\t400000\t900000\n")
    with pytest.warns(UserWarning, match="domain_ends"):
        assert f1(tmp_path / "tads.bed", END_SITES) == 0
    with pytest.warns(UserWarning, match="domain_ends"):
        mp.score_boundaries(clr, mp.domains(clr))
    assert mp.domain_ends(tmp_path / "tads.bed")["position"].tolist() == ENDS
    assert mp.domain_ends(mp.domains(clr)[:0]).dtypes.equals(
        mp.domain_ends(tmp_path / "tads.bed").dtypes
    )


def test_small_domains_are_not_silently_taken_for_sites():
    cuts = np.cumsum([0, 8000, 12_000, 5000, 9000])
    listed = pd.DataFrame({"chrom": "chr1", "start": cuts[:-1], "end": cuts[1:]})
    with pytest.warns(UserWarning, match="looks like a list of domains"):
        f1(listed, mp.domain_ends(listed))


def test_a_position_outside_its_interval_is_not_trusted(calls):
    moved = calls.assign(start=calls["start"] + 15 * BIN, end=calls["end"] + 15 * BIN)
    with pytest.warns(UserWarning, match="position lies outside"):
        assert f1(moved, moved.drop(columns="position"), 0) == 1


def test_repeated_rows_are_one_test(clr, truth):
    sites = pd.concat([truth, truth.assign(position=truth["start"], start=truth["start"] - BIN)])
    once = mp.score_boundaries(clr, sites)
    repeated = mp.score_boundaries(clr, pd.concat([sites] + [sites[:9]] * 9))
    np.testing.assert_array_equal(once["qvalue"], repeated["qvalue"][: len(sites)])
