"""`domains(nested=True)` finds parents, children and gaps, which form a tree."""

import numpy as np
import pandas as pd
import pytest
from maps import BIN, domain_f1, from_matrix, planted_tree, rebalanced, toy_counts
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    clr, truth = planted_tree(tmp_path_factory.mktemp("tree") / "map.cool", compartments=1.2)
    return rebalanced(clr), truth


def assert_is_a_tree(table):
    assert (
        table["domain_id"].is_unique
        and not table.duplicated(["chrom", "start", "end", "window_bp"]).any()
    )
    for row in table.itertuples():
        others = table[
            (table["region"] == row.region) & (table["window_bp"] == row.window_bp)
        ].drop(index=row.Index)
        assert not (
            (others["start"] < row.start) & (row.start < others["end"]) & (others["end"] < row.end)
        ).any()
        holders = others[(others["start"] <= row.start) & (row.end <= others["end"])]
        assert row.level == len(holders)
        assert row.parent_id == (holders["domain_id"].iloc[-1] if len(holders) else -1)


def test_planted_domains_are_found_with_their_parents(planted):
    clr, truth = planted
    tree, flat = mp.domains(clr, nested=True), mp.domains(clr)
    assert (
        " ".join(tree.columns[len(flat.columns) :])
        == "domain_id parent_id level statistic pvalue qvalue is_gap is_tad"
    )
    assert domain_f1(tree, truth) >= 0.95 > domain_f1(flat, truth)
    assert (tree.loc[tree["domain_id"].isin(tree["parent_id"]), "qvalue"] <= 0.05).all()
    assert_frame_equal(tree[flat.columns].merge(flat), flat)
    assert_is_a_tree(tree)


def test_ids_run_over_regions_and_windows(planted):
    tree = mp.domains(
        planted[0], ["chr1:15M-30M", "chr1:0-15M"], nested=True, window_bp=[80_000, 150_000]
    )
    assert (tree.groupby(["region", "window_bp"])["level"].max() >= 1).all()
    assert_is_a_tree(tree)


def test_given_boundaries_are_the_only_ends(planted):
    clr, truth = planted
    ends = pd.DataFrame({"chrom": "chr1", "position": np.unique(truth)[1:-1]})
    tree = mp.domains(clr, boundary_df=ends, nested=True)
    assert set(tree.query("is_closed")[["start", "end"]].to_numpy().ravel()) <= set(
        ends["position"]
    )
    assert domain_f1(tree, truth, 0) >= 0.93


@pytest.mark.parametrize("compartments", [1.0, 1.5])
@pytest.mark.parametrize("depth", [20, 500])
def test_flat_domains_and_compartments_get_no_parents(tmp_path, depth, compartments):
    clr, _ = planted_tree(tmp_path / "flat.cool", depth=depth, parts=1, compartments=compartments)
    tree = mp.domains(rebalanced(clr), nested=True)
    assert len(tree) > 40 and tree["domain_id"].isin(tree["parent_id"]).mean() <= 0.05


def test_a_child_whose_inner_end_is_no_boundary(tmp_path):
    counts = toy_counts(3000)
    counts[120:128, 120:128] = counts[120:128, 120:128] * 1.7
    clr = from_matrix(tmp_path / "m.cool", counts)
    (child,) = mp.domains(clr, nested=True, min_size_bp=20 * BIN).query("level == 1").itertuples()
    assert (child.start, child.end) == (120 * BIN, 128 * BIN) and child.qvalue <= 0.05


def test_at_one_kilobase(tmp_path):
    clr, truth = planted_tree(tmp_path / "m.cool", n=9000, depth=3, binsize=1000, unit=6)
    assert domain_f1(mp.domains(clr, nested=True), truth, 5000) >= 0.9


def test_a_stretch_that_is_poorer_than_its_surroundings_is_a_gap(tmp_path):
    counts = toy_counts(500)
    counts[300:330, 300:330] = counts[300:330, 300:330] // 6
    tree = mp.domains(
        from_matrix(tmp_path / "m.cool", counts),
        boundary_df=pd.DataFrame({"chrom": "chr1", "position": np.arange(30, 600, 30) * BIN}),
        nested=True,
    )
    assert tree.query("is_gap")[["start", "end"]].to_numpy().tolist() == [[300 * BIN, 330 * BIN]]
    mp.write(tree, tmp_path / "t.bed")
    names = pd.read_table(tmp_path / "t.bed", header=None)[3]
    assert (names == "gap").tolist() == tree["is_gap"].tolist()
    assert set(mp.domain_ends(tmp_path / "t.bed")["position"]) >= {300 * BIN, 330 * BIN}
