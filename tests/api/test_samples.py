"""Consensus and differential boundaries."""

import tracemalloc

import cooler
import h5py
import numpy as np
import pytest
from maps import (
    BIN,
    f1,
    from_matrix,
    normalised,
    rebalanced,
    toy_bins,
    toy_counts,
    with_columns,
    with_counts,
)
from pandas.testing import assert_frame_equal
from scipy.stats import norm

import muchpoint_hic as mp


@pytest.fixture(scope="module")
def make(tmp_path_factory):
    def make(replicate, **options):
        path = tmp_path_factory.mktemp("sample") / "sample.cool"
        options = {
            "chromsizes": {"a": 30_000_000, "b": 30_000_000},
            "depth": 1600,
            "reach_bp": 600_000,
        } | options
        return mp.simulate.hic_cooler(path, replicate=replicate, **options)

    return make


@pytest.fixture(scope="module")
def conditions(make):
    a, truth = make(0)
    removed = truth.sample(frac=0.2, random_state=0)
    return a, make(1, without=removed, depth=800).clr, removed


def test_removed_boundaries_are_lost(conditions):
    a, b, removed = conditions
    with pytest.warns(UserWarning, match="only sampling noise"):
        table = mp.differential_boundaries(a, b)
    changed = table.query("is_differential")
    found = mp.compare_boundaries(changed, removed, tolerance_bp=BIN)
    assert found.recall >= 0.8 and found.precision >= 0.95
    assert (found.shared["change"] == "lost").all() and (found.shared["difference"] < 0).all()
    assert table["is_differential"].equals(table["change"] != "unchanged")
    np.testing.assert_allclose(table["pvalue"], 2 * norm.sf(table["statistic"].abs()))
    assert table.attrs["shift_low"] < table.attrs["shift"] == pytest.approx(1, abs=0.05)


def test_every_call_of_either_side_has_a_row(conditions):
    a, b, _ = conditions
    table = mp.differential_boundaries(a, b, window_bp=80_000)
    for side, flag in ((a, "is_boundary_a"), (b, "is_boundary_b")):
        assert f1(table[table[flag]], mp.boundaries(side, window_bp=80_000), 3 * BIN) == 1


@pytest.mark.parametrize("replicates", [1, 2])
def test_swapping_the_sides_swaps_signs_and_labels(conditions, make, replicates):
    a, b = [conditions[0], make(5).clr][:replicates], conditions[1]
    forward, backward = mp.differential_boundaries(a, b), mp.differential_boundaries(b, a, nproc=2)
    swapped = backward.rename(
        columns=lambda c: c[:-1] + {"a": "b", "b": "a"}[c[-1]] if c[-2] == "_" else c
    )
    swapped[["difference", "statistic", "tested_difference"]] *= -1
    swapped[["shift", "shift_high", "shift_low"]] = (
        1 / backward[["shift", "shift_low", "shift_high"]].to_numpy()
    )
    opposite = {"gained": "lost", "lost": "gained", "stronger": "weaker", "weaker": "stronger"}
    swapped["change"] = swapped["change"].replace(opposite)
    assert_frame_equal(swapped[forward.columns], forward, rtol=1e-6)


def test_depth_alone_changes_nothing(conditions, make):
    table = mp.differential_boundaries(conditions[0], make(2, depth=30).clr)
    assert len(table) > 150 and table["is_differential"].mean() <= 0.01


def test_the_seed_changes_nothing(conditions):
    assert_frame_equal(*(mp.differential_boundaries(*conditions[:2], seed=seed) for seed in (3, 4)))


def test_a_loss_that_all_boundaries_share(tmp_path):
    a = from_matrix(tmp_path / "a.cool", toy_counts(400))
    b = from_matrix(
        tmp_path / "b.cool", toy_counts(300, seed=1) + toy_counts(100, step=None, seed=2)
    )
    with pytest.warns(UserWarning, match="shift together.*library quality"):
        absolute, relative = (mp.differential_boundaries(a, b, relative=r) for r in (False, True))
    assert (absolute["change"] == "weaker").mean() > 0.9 and not relative["is_differential"].any()
    true = np.log(0.4 * 0.75 + 0.25) / np.log(0.4)
    assert absolute.attrs["shift"] == pytest.approx(true, abs=0.05)
    assert (
        absolute.attrs["shift_low"] < absolute.attrs["shift"] < absolute.attrs["shift_high"] < 0.8
    )


def test_relative_still_finds_what_changed_more_than_the_rest(conditions):
    table = mp.differential_boundaries(*conditions[:2], relative=True)
    assert f1(table.query("is_differential"), conditions[2]) > 0.95


def test_random_ligations_are_taken_off(tmp_path):
    noise = np.triu(np.random.default_rng(3).poisson(8, (600, 600)))
    a = from_matrix(tmp_path / "a.cool", toy_counts(400))
    table = mp.differential_boundaries(
        a, from_matrix(tmp_path / "b.cool", toy_counts(400, seed=1) + noise)
    )
    assert table.attrs["shift"] == pytest.approx(1, abs=0.05) and not table["is_differential"].any()


def test_given_sites_keep_their_rows_and_columns(conditions):
    a, b, removed = conditions
    sites = mp.boundaries(a)[["chrom", "start", "end", "statistic"]].sample(frac=1, random_state=0)
    sites.loc[-1] = "a", 10**9, 10**9 + 1, 0.0
    with pytest.warns(UserWarning, match=f"1 of {len(sites)} rows are untested"):
        table = mp.differential_boundaries(a, b, sites_df=sites)
    assert table.index.equals(sites.index) and table["statistic_input"].equals(sites["statistic"])
    assert f1(table.query("change == 'lost'"), removed) > 0.95
    assert np.isnan(table.loc[-1, "pvalue"]) and table.loc[-1, "change"] == "untested"
    assert mp.differential_boundaries(a, b, sites_df=sites[:0]).dtypes.equals(table.dtypes)


@pytest.mark.parametrize("rescale", [lambda c: c * 7, lambda c: np.rint(c * 3.3)])
def test_rescaled_counts_are_not_taken_for_reads(tmp_path, rescale):
    a = from_matrix(tmp_path / "a.cool", rescale(toy_counts(200)).astype(int))
    table = mp.differential_boundaries(a, from_matrix(tmp_path / "b.cool", toy_counts(20, seed=1)))
    assert len(table) >= 19 and table["is_differential"].sum() <= 1


@pytest.mark.filterwarnings("ignore:All boundaries shift")
def test_counts_that_were_scaled_down_and_rounded_are_warned_of(tmp_path):
    a = from_matrix(tmp_path / "a.cool", np.rint(toy_counts(200) / 10).astype(int))
    with pytest.warns(UserWarning, match="a.cool, the counts scatter less"):
        mp.differential_boundaries(a, from_matrix(tmp_path / "b.cool", toy_counts(20, seed=1)))


def test_replicates_keep_their_own_variation_from_being_called(make, conditions):
    samples = [make(k, replicate_sd=0.5).clr for k in range(6)]
    assert mp.differential_boundaries(samples[:3], samples[3:])["is_differential"].mean() <= 0.01
    assert mp.differential_boundaries(samples[0], samples[3])["is_differential"].mean() > 0.05
    changed = [make(k, replicate_sd=0.5, without=conditions[2]).clr for k in range(6, 9)]
    assert (
        f1(mp.differential_boundaries(samples[:3], changed).query("is_differential"), conditions[2])
        > 0.85
    )


def test_normalised_maps_are_compared_as_well(tmp_path, conditions):
    a, b, removed = conditions
    table = mp.differential_boundaries(
        a, normalised(rebalanced(with_counts(b, tmp_path / "b.cool", abs)), tmp_path / "n.cool")
    )
    assert f1(table.query("is_differential"), removed) > 0.95


def test_chromosomes_are_matched_by_name(tmp_path):
    counts, sizes = [toy_counts(seed=k) for k in (1, 2)], {"chr1": 600 * BIN}
    a, b = (from_matrix(tmp_path / f"{k}.cool", counts[k]) for k in (0, 1))
    with_m = from_matrix(tmp_path / "m.cool", counts[1], toy_bins({"chrM": 16_569} | sizes), 2)
    with_y = from_matrix(tmp_path / "y.cool", counts[1], toy_bins({"chrY": 50 * BIN} | sizes), 50)
    for path, label in ((a.filename, "hg38"), (with_m.filename, "GRCh38")):
        with h5py.File(path, "r+") as file:
            file.attrs["genome-assembly"] = label
    expected = mp.consensus_boundaries([b, a])
    assert_frame_equal(mp.consensus_boundaries([with_m, a]), expected)
    assert_frame_equal(
        mp.differential_boundaries(a, with_y, "chr1"), mp.differential_boundaries(a, b)
    )
    with pytest.warns(UserWarning, match="Left out chrY"):
        assert_frame_equal(mp.consensus_boundaries([with_y, a]), expected)
    with pytest.raises(ValueError, match="only the first has chromosome chrY"):
        mp.consensus_boundaries([with_y, a], "chrY")


def test_each_sample_may_have_its_own_weight_column(tmp_path, clr):
    juicer = with_columns(clr, tmp_path / "j.cool", weight=None, KR=1 / clr.bins()["weight"][:])
    assert_frame_equal(
        mp.consensus_boundaries([clr, juicer], clr_weight_name=["weight", "KR"]),
        mp.consensus_boundaries([clr, clr]),
    )
    assert_frame_equal(
        mp.differential_boundaries([clr, clr], juicer, clr_weight_name=["weight", "KR"]),
        mp.differential_boundaries([clr, clr], clr),
        atol=1e-4,
    )
    with pytest.raises(ValueError, match="2 entries for 3 coolers"):
        mp.consensus_boundaries([clr] * 3, clr_weight_name=["weight", None])


def test_cells_give_the_calls_of_their_sum_in_steady_memory(tmp_path):
    counts = [toy_counts(0.3, seed=k) for k in range(40)]
    cells = [from_matrix(tmp_path / f"{k}.cool", matrix) for k, matrix in enumerate(counts)]
    expected = mp.boundaries(from_matrix(tmp_path / "sum.cool", sum(counts)))
    path = str(tmp_path / "cells.scool")
    cooler.create_scool(
        path,
        toy_bins().drop(columns="weight"),
        {str(k): cell.pixels()[:] for k, cell in enumerate(cells)},
    )
    assert len(expected) >= 15
    assert_frame_equal(mp.consensus_boundaries(path)[expected.columns], expected, atol=0.01)
    peaks = []
    for some in (cells[:20], cells * 3):
        tracemalloc.start()
        assert f1(mp.consensus_boundaries(some), expected) > 0.6
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_unlike_coolers_name_the_first_difference(clr, genome, make):
    for options, message in [
        ({"chromsizes": genome, "binsize": 20_000}, "bin size 10000 bp against 20000"),
        ({"chromsizes": genome | {"chr2": 10**6}}, "chr2 is 6004000 bp long against 1000000"),
        ({"chromsizes": {"II": 10**6}}, "chromosome chr1, chr2, chr3 against II"),
    ]:
        with pytest.raises(ValueError, match=message):
            mp.consensus_boundaries([clr, make(0, **options).clr])
    with pytest.raises(ValueError, match="clrs_b is empty"):
        mp.differential_boundaries(clr, [])


def test_consensus_beats_every_replicate(make, conditions):
    deep, shallow = mp.boundaries(conditions[0]), [make(k, depth=4).clr for k in range(4)]
    table = mp.consensus_boundaries(shallow)
    assert f1(table, deep) > max(f1(mp.boundaries(one), deep) for one in shallow)
    for scale, rows in table.query("scale_bp <= 300_000").groupby(
        "scale_bp"
    ):  # wider ones sum bins
        alone = [mp.score_boundaries(one, rows, window_bp=scale)["pvalue"] for one in shallow]
        assert rows["n_support"].tolist() == (np.array(alone) <= 0.05).sum(axis=0).tolist()
    assert table["n_support"].nunique() > 1


def test_consensus_of_one_is_its_boundaries(clr, calls):
    table = mp.consensus_boundaries([clr])
    assert (table.pop("n_support") == 1).all()
    assert_frame_equal(table, calls)


def test_consensus_outvotes_a_masked_chromosome(tmp_path, clr, calls):
    bins = clr.bins()[:]
    masked = with_columns(
        clr, tmp_path / "masked.cool", weight=bins["weight"].mask(bins["chrom"] == "chr2")
    )
    with pytest.warns(UserWarning, match="In chr2, .*masked.cool masks most"):
        table = mp.consensus_boundaries([clr, masked, clr])
    assert f1(table, calls) > 0.97 and set(table.query("chrom == 'chr2'")["n_support"]) == {2}


def test_a_failed_library_is_named_and_does_no_harm(tmp_path, clr, calls):
    rng = np.random.default_rng(0)
    failed = with_counts(clr, tmp_path / "failed.cool", lambda counts: rng.binomial(counts, 0.0005))
    with pytest.warns(UserWarning, match="failed.cool has next to no reads"):
        assert f1(mp.consensus_boundaries([failed, clr]), calls) > 0.97


def test_replicates_go_wherever_one_map_does(tmp_path, truth):
    counts = [toy_counts(20, seed=k) for k in range(2)]
    pair = [from_matrix(tmp_path / f"{k}.cool", counts[k]) for k in range(2)]
    merged = from_matrix(tmp_path / "sum.cool", sum(counts))
    listed, sites = mp.domains(merged), truth.query("chrom == 'chr1' and end < 5e6")
    for call in (
        mp.boundaries,
        mp.domains,
        mp.boundary_track,
        lambda maps: mp.score_boundaries(maps, sites),
        lambda maps: mp.score_domains(maps, listed),
        lambda maps: mp.diagnose(maps)[["n_calls", "advice"]],
    ):
        assert_frame_equal(call(pair), call(merged), atol=0.02, check_frame_type=False)


@pytest.mark.filterwarnings("ignore:All boundaries shift")
def test_the_cells_of_a_file_are_one_sample_and_need_no_weights(tmp_path):
    files, sums = [], []
    for step in (30, None):
        counts = [toy_counts(4, step=step, seed=k) for k in range(12)]
        cells = {
            str(k): from_matrix(tmp_path / "c.cool", m).pixels()[:] for k, m in enumerate(counts)
        }
        files.append(str(tmp_path / f"{step}.scool"))
        cooler.create_scool(files[-1], toy_bins().drop(columns="weight"), cells)
        sums.append(from_matrix(tmp_path / f"{step}.cool", sum(counts)))
    by_uri = [[f"{path}::/cells/{k}" for k in range(12)] for path in files]
    lost = [
        (mp.differential_boundaries(*s)["change"] == "lost").sum() for s in (files, by_uri, sums)
    ]
    assert min(lost) >= 18 and np.ptp(lost) <= 1
