"""`differential_boundaries` finds the boundaries that change between two conditions."""

import numpy as np
import pytest
from maps import BIN, f1, from_matrix, normalised, rebalanced, toy_counts, with_counts
from pandas.testing import assert_frame_equal
from scipy.stats import norm

import muchpoint_hic as mp


def test_removed_boundaries_are_lost(removal):
    a, b, removed = removal
    with pytest.warns(UserWarning, match="only sampling noise"):
        table = mp.differential_boundaries(a, b)
    changed = table.query("is_differential")
    found = mp.compare_boundaries(changed, removed, tolerance_bp=BIN)
    assert found.recall >= 0.8 and found.precision >= 0.95
    assert (found.shared["change"] == "lost").all() and (found.shared["difference"] < 0).all()
    assert table["is_differential"].equals(table["change"] != "unchanged")
    np.testing.assert_allclose(table["pvalue"], 2 * norm.sf(table["statistic"].abs()))
    assert table.attrs["shift_low"] < table.attrs["shift"] == pytest.approx(1, abs=0.05)


def test_every_call_of_either_side_has_a_row(removal):
    a, b, _ = removal
    table = mp.differential_boundaries(a, b, window_bp=80_000)
    for side, flag in ((a, "is_boundary_a"), (b, "is_boundary_b")):
        assert f1(table[table[flag]], mp.boundaries(side, window_bp=80_000), 3 * BIN) == 1


@pytest.mark.parametrize("replicates", [1, 2])
def test_swapping_the_sides_swaps_signs_and_labels(removal, simulate_sample, replicates):
    a, b = [removal[0], simulate_sample(5).clr][:replicates], removal[1]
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


def test_depth_alone_changes_nothing(removal, simulate_sample):
    table = mp.differential_boundaries(removal[0], simulate_sample(2, depth=30).clr)
    assert len(table) > 150 and table["is_differential"].mean() <= 0.01


def test_the_seed_changes_nothing(removal):
    assert_frame_equal(*(mp.differential_boundaries(*removal[:2], seed=seed) for seed in (3, 4)))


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


def test_relative_still_finds_what_changed_more_than_the_rest(removal):
    table = mp.differential_boundaries(*removal[:2], relative=True)
    assert f1(table.query("is_differential"), removal[2]) > 0.95


def test_random_ligations_are_taken_off(tmp_path):
    noise = np.triu(np.random.default_rng(3).poisson(8, (600, 600)))
    a = from_matrix(tmp_path / "a.cool", toy_counts(400))
    table = mp.differential_boundaries(
        a, from_matrix(tmp_path / "b.cool", toy_counts(400, seed=1) + noise)
    )
    assert table.attrs["shift"] == pytest.approx(1, abs=0.05) and not table["is_differential"].any()


def test_given_sites_keep_their_rows_and_columns(removal):
    a, b, removed = removal
    sites = mp.boundaries(a)[["chrom", "start", "end", "statistic"]].sample(frac=1, random_state=0)
    sites.loc[-1] = "a", 10**9, 10**9 + 1, 0.0
    with (
        pytest.warns(UserWarning, match=f"1 of {len(sites)} rows are untested"),
        pytest.warns(mp.ChromosomeWarning, match="past the end"),
    ):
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


def test_replicates_keep_their_own_variation_from_being_called(simulate_sample, removal):
    samples = [simulate_sample(k, replicate_sd=0.5).clr for k in range(6)]
    assert mp.differential_boundaries(samples[:3], samples[3:])["is_differential"].mean() <= 0.01
    assert mp.differential_boundaries(samples[0], samples[3])["is_differential"].mean() > 0.05
    changed = [simulate_sample(k, replicate_sd=0.5, without=removal[2]).clr for k in range(6, 9)]
    assert (
        f1(mp.differential_boundaries(samples[:3], changed).query("is_differential"), removal[2])
        > 0.85
    )


def test_normalised_maps_are_compared_as_well(tmp_path, removal):
    a, b, removed = removal
    table = mp.differential_boundaries(
        a, normalised(rebalanced(with_counts(b, tmp_path / "b.cool", abs)), tmp_path / "n.cool")
    )
    assert f1(table.query("is_differential"), removed) > 0.95


def test_pairing_finds_what_the_spread_between_donors_hides(experiment):
    donors = [experiment.donor() for _ in range(4)]
    a, b = ([experiment.sample(share, donor) for donor in donors] for share in (1, 0.6))
    paired, unpaired = (mp.differential_boundaries(a, b, paired=p) for p in (True, False))
    found, false = experiment.score(paired.query("is_differential"))
    assert found >= 0.9 and false <= 0.1 and unpaired["is_differential"].mean() < 0.1
    with pytest.raises(ValueError, match="4 and 3 replicates"):
        mp.differential_boundaries(a, b[:3], paired=True)


@pytest.mark.parametrize("relative", [False, True])
def test_a_rows_numbers_agree_with_its_label(course, relative):
    table = mp.differential_boundaries(course[1], course[0.3], relative=relative)
    down = table[table["change"].isin(["weaker", "lost"])]
    assert len(down) > 15 and (down[["tested_difference", "statistic"]] < 0).all(axis=None)
    assert (down["peak_strength_a"] > 0).all()
    assert (table["shift"] == table.attrs["shift"]).all()
