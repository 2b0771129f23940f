"""`differential_tads` tells what became of each TAD."""

import cooler
import numpy as np
import pandas as pd
import pytest
from api.helpers import spans
from changed_tads import OPPOSITE, ChangedTads
from maps import BIN, Template, from_matrix, toy_counts
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return ChangedTads(tmp_path_factory.mktemp("tads"), n_of_each_kind=3)


@pytest.fixture(scope="module")
def sides(made):
    return made.samples("a", 2, depth=300), made.samples("b", 2, depth=300)


@pytest.fixture(scope="module")
def table(sides):
    return mp.differential_tads(*sides)


def listed_tads(cells):
    return {
        tuple(map(int, span.split("-")))
        for cell in cells
        if cell != "."
        for span in cell.split(";")
    }


def test_each_kind_of_change_is_named_and_no_other_row(made, table):
    tally = made.tally(table)
    assert (tally.loc[["merged", "split", "shifted"], "found"] == 3).all()
    assert (tally.loc[["weaker", "stronger"], "found"] >= 2).all()
    assert tally["false"].sum() == 0


def test_tads_that_go_together_are_lost_one_by_one(tmp_path):
    # b has the TADs of a in its first half alone.
    counts = toy_counts(step=30, seed=1)
    counts[300:] = toy_counts(step=None, seed=2)[300:]
    a = from_matrix(tmp_path / "a.cool", toy_counts(step=30))
    b = from_matrix(tmp_path / "b.cool", counts)
    with pytest.warns(mp.NoReplicatesWarning), pytest.warns(mp.ShiftWarning):
        table = mp.differential_tads(a, b, "chr1:3.3M-6M", size_bp=30 * BIN)
    assert table["change"].tolist() == ["lost"] * 9 and set(table["tads_b"]) == {"."}


def test_the_columns_agree_with_each_other_and_with_tads(sides, table):
    assert (table["start"].to_numpy()[1:] >= table["end"].to_numpy()[:-1]).all()
    assert table["tested_difference"].equals(table["strength_b"] - table["strength_a"])
    assert table["is_differential"].equals(table["qvalue"] <= 0.05)
    assert table["is_differential"].equals(~table["change"].isin(["unchanged", "untested"]))
    assert (
        table.loc[table["change"].isin(["merged", "weaker", "lost"]), "tested_difference"] < 0
    ).all()
    for name, maps in zip("ab", sides, strict=True):
        assert listed_tads(table[f"tads_{name}"]) == spans(mp.tads(maps))
        assert (table[f"tads_{name}"].str.count("-") == table[f"n_tads_{name}"]).all()


def test_swapping_the_conditions_gives_the_opposite_verdicts(sides, table):
    swapped = mp.differential_tads(*sides[::-1])
    swapped.columns = [
        name[:-1] + {"a": "b", "b": "a"}[name[-1]] if name[-2:] in ("_a", "_b") else name
        for name in swapped
    ]
    swapped["change"] = swapped["change"].replace(OPPOSITE)
    swapped["tested_difference"] *= -1
    assert_frame_equal(swapped[table.columns], table, rtol=1e-4)


def test_a_map_against_itself_has_its_tads_as_rows(clr):
    table = mp.differential_tads(clr, clr)
    assert_frame_equal(table.iloc[:, :4], mp.tads(clr).iloc[:, :4])
    assert set(table["change"]) == {"unchanged"}


def test_lists_that_differ_through_depth_give_no_change(made, sides):
    shallow = made.samples("a", 2, depth=1)
    table = mp.differential_tads(sides[0], shallow)
    assert (table["tads_a"] != table["tads_b"]).mean() > 0.5
    assert not table["is_differential"].any()


def test_min_difference_and_pairs_enter_the_test(made, sides, table):
    large = mp.differential_tads(*sides, min_difference=0.25).query("is_differential")
    assert (made.tally(large).loc[["merged", "split", "shifted"], "found"] == 3).all()
    assert large["tested_difference"].abs().min() > 0.25
    assert table.query("is_differential")["tested_difference"].abs().min() < 0.25

    paired = mp.differential_tads(*sides, paired=True)
    assert not paired["pvalue"].equals(table["pvalue"])
    assert (made.tally(paired).loc[["merged", "split", "shifted"], "found"] == 3).all()
    with pytest.raises(ValueError, match="paired=True"):
        mp.differential_tads(sides[0], sides[1][:1], paired=True)


def test_regions_give_the_same_rows_alone_together_and_in_parallel(sides):
    view = ["chr1:0-19,995,000", "chr1:19,995,000-50M"]
    together = mp.differential_tads(*sides, view)
    assert_frame_equal(mp.differential_tads(*sides, view, nproc=2), together)
    alone = pd.concat([mp.differential_tads(*sides, region) for region in view], ignore_index=True)
    columns = ["start", "end", "pvalue", "tads_a", "tads_b"]
    assert_frame_equal(alone[columns], together[columns])


def test_the_rows_are_written_as_domains(tmp_path, table):
    for suffix in ("tsv", "bed", "bedpe", "bedgraph"):
        mp.write(table, tmp_path / f"changes.{suffix}")
    assert_frame_equal(pd.read_table(tmp_path / "changes.tsv"), table, check_dtype=False, rtol=1e-5)
    bed = pd.read_table(tmp_path / "changes.bed", header=None)
    assert bed[3].tolist() == table["change"].tolist()
    assert pd.read_table(tmp_path / "changes.bedpe")["y2"].tolist() == table["end"].tolist()
    graph = pd.read_table(tmp_path / "changes.bedgraph", header=None)
    np.testing.assert_allclose(graph[3], table["tested_difference"].dropna(), rtol=1e-5)
    # As a list of sites, the table stands for the ends of its rows.
    ends = mp.compare_boundaries(tmp_path / "changes.tsv", table, tolerance_bp=0).shared["position"]
    assert set(ends) == {*table["start"], *table["end"]}


def test_real_structure_at_another_depth_is_unchanged_and_fainter_structure_is_only_weaker(
    tmp_path, data
):
    template = Template(cooler.Cooler(str(data / "maps/gm12878_rao_chr20_25kb.cool")))
    whole = template.draw(tmp_path / "a.cool", 0, structure=1)
    shallow = template.draw(tmp_path / "b.cool", 1, structure=1, depth=0.05)
    assert set(mp.differential_tads(whole, shallow)["change"]) == {"unchanged"}

    fainter = template.draw(tmp_path / "c.cool", 2, structure=0.7)
    with pytest.warns(mp.ShiftWarning):
        changes = mp.differential_tads(whole, fainter)["change"]
    assert (changes == "weaker").mean() > 0.6 and set(changes) == {"weaker", "unchanged"}
