"""With `keep_gaps`, the rows of `tads` tile each region and say why a stretch is no TAD."""

import numpy as np
import pandas as pd
import pytest
from api.helpers import spans
from cli.helpers import run
from maps import BIN, from_matrix, toy_bins, toy_counts
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


def assert_tiles(table, view):
    for (_, start, end), (_, rows) in zip(view, table.groupby("region", sort=False), strict=True):
        assert [start, *rows["end"]] == [*rows["start"], end]
        assert (rows["start"] < rows["end"]).all()


@pytest.fixture(scope="module")
def patchy(tmp_path_factory):
    """A map with TADs, then a long masked stretch, and then a part without any boundary."""
    counts = toy_counts()
    counts[420:, 420:] = toy_counts(step=None, n=180)
    bins = toy_bins()
    bins.loc[400:449, "weight"] = np.nan
    return from_matrix(tmp_path_factory.mktemp("patchy") / "m.cool", counts, bins)


def test_each_kind_of_gap_is_named(patchy):
    table = mp.tads(patchy, size_bp=300_000, keep_gaps=True)
    kinds = [table.query(f"start <= {b * BIN} < end")["kind"].item() for b in (45, 425, 500)]
    assert kinds == ["tad", "masked", "no_boundary"]
    assert table["support"].notna().equals(table["kind"] == "tad")


@pytest.mark.filterwarnings("ignore::muchpoint_hic.DepthWarning")
@pytest.mark.parametrize("seed", range(6))
def test_the_rows_tile_any_view_and_hold_the_same_tads(patchy, seed):
    cuts = np.sort(np.random.default_rng(seed).integers(0, 600 * BIN, 6)).tolist()
    view = [("chr1", cuts[k], cuts[k + 1]) for k in (3, 0, 1, 4)]
    table = mp.tads(patchy, view, keep_gaps=True)
    assert_tiles(table, view)
    is_tad = table.pop("kind") == "tad"
    assert_frame_equal(table[is_tad].reset_index(drop=True), mp.tads(patchy, view))


def test_a_region_that_cannot_be_analysed_gets_one_row(patchy):
    with pytest.warns(mp.DepthWarning):
        table = mp.tads(patchy, ["chr1:0-50000", "chr1:4000000-4500000"], keep_gaps=True)
    assert table["kind"].tolist() == ["untested", "masked"]


@pytest.mark.parametrize("name", ["t.tsv", "t.csv", "t.bed", "t.bedpe"])
def test_gaps_are_not_read_back_as_domains(tmp_path, patchy, name):
    with_gaps, without = tmp_path / name, tmp_path / f"only_{name}"
    mp.write(mp.tads(patchy, keep_gaps=True), with_gaps)
    mp.write(mp.tads(patchy), without)
    assert spans(mp.domain_ends(with_gaps)) == spans(mp.domain_ends(without))


def test_the_command_names_the_gaps_in_a_bed_file(tmp_path, patchy):
    run("tads", patchy.filename, "--keep-gaps", "-o", tmp_path / "t.bed")
    names = pd.read_table(tmp_path / "t.bed", header=None)[3]
    assert {"domain", "gap_masked", "gap_no_boundary"} <= set(names)


def test_gaps_are_known_by_their_kind_alone(patchy):
    table = mp.tads(patchy, keep_gaps=True)
    ends = mp.domain_ends(table[["chrom", "start", "end", "kind"]])
    tads = table.query("kind == 'tad'")
    assert set(ends["position"]) == {*tads["start"], *tads["end"]}


def test_a_users_own_kinds_make_no_gaps(patchy):
    tads = mp.tads(patchy)
    labelled = tads.assign(kind=np.where(tads.index < 5, "weak", "strong"))
    assert_frame_equal(mp.domain_ends(labelled), mp.domain_ends(tads))
