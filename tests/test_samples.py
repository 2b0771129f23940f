"""Consensus and differential boundaries."""

import h5py
import numpy as np
import pytest
from maps import BIN, f1, with_columns, with_counts
from pandas.testing import assert_frame_equal
from scipy import stats

import muchpoint_hic as mp
from muchpoint_hic.core import difference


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


def test_removed_boundaries_are_lost(conditions, caplog):
    a, b, removed = conditions
    table = mp.differential_boundaries(a, b)
    changed = table.query("is_differential")
    found = mp.compare_boundaries(changed, removed, tolerance_bp=BIN)
    assert found.recall >= 0.8 and found.precision >= 0.95
    assert (found.shared["change"] == "lost").all() and (found.shared["difference"] < 0).all()
    assert table["is_differential"].equals(table["change"] != "unchanged")
    assert "only sampling noise" in caplog.text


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
    swapped[["difference", "statistic"]] *= -1
    opposite = {"gained": "lost", "lost": "gained", "stronger": "weaker", "weaker": "stronger"}
    swapped["change"] = swapped["change"].replace(opposite)
    assert_frame_equal(swapped[forward.columns], forward, check_exact=True)


def test_depth_alone_changes_nothing(conditions, make):
    table = mp.differential_boundaries(conditions[0], make(2, depth=30).clr)
    assert len(table) > 150 and table["is_differential"].mean() <= 0.01


def test_thinning_is_seeded(conditions):
    first, again, other = (
        mp.differential_boundaries(*conditions[:2], seed=seed) for seed in (3, 3, 4)
    )
    assert first.equals(again) and not first.equals(other)


def test_replicates_keep_their_own_variation_from_being_called(make, conditions, caplog):
    samples = [make(k, replicate_sd=0.5).clr for k in range(6)]
    assert mp.differential_boundaries(samples[:3], samples[3:])["is_differential"].mean() <= 0.01
    assert not caplog.text
    assert mp.differential_boundaries(samples[0], samples[3])["is_differential"].mean() > 0.05
    changed = [make(k, replicate_sd=0.5, without=conditions[2]).clr for k in range(6, 9)]
    assert (
        f1(mp.differential_boundaries(samples[:3], changed).query("is_differential"), conditions[2])
        > 0.85
    )


def test_the_prior_of_the_spread_is_recovered():
    spreads = 3 * stats.f.rvs(4, 10, size=20_000, random_state=0)
    assert difference._fit_prior(spreads, 4) == pytest.approx((10, 3), rel=0.15)


def test_selective_pvalues_are_uniform_among_sites_called_on_one_side():
    a, b = np.random.default_rng(0).normal(1, 1, (2, 400_000))
    called = np.maximum(a, b) > 3
    pvalues = difference.selective_pvalues(
        ((b - a) / np.sqrt(2))[called], np.maximum(a, b)[called] - 3
    )
    assert (pvalues < 0.05).mean() == pytest.approx(0.05, abs=0.01)


def test_normalised_maps_work_with_a_warning(tmp_path, conditions):
    a, b, removed = conditions
    with pytest.warns(UserWarning, match="Depth was not matched"):
        table = mp.differential_boundaries(
            a, with_counts(b, tmp_path / "float.cool", lambda c: c * 0.37)
        )
    assert f1(table.query("is_differential"), removed) > 0.85


def test_unlike_coolers_name_the_first_difference(tmp_path, clr, genome, make):
    for options, message in [
        ({"chromsizes": genome, "binsize": 20_000}, "bin size 10000 bp against 20000"),
        ({"chromsizes": genome | {"chr2": 10**6}}, "chr2 is 6004000 bp long against 1000000"),
        ({"chromsizes": genome | {"chr4": 10**6}}, "only one has chromosome chr4"),
        ({"chromsizes": {"1": 10**6}}, "chromosome chr1 against 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            mp.consensus_boundaries([clr, make(0, **options).clr])
    copies = [with_columns(clr, tmp_path / f"{name}.cool").filename for name in ("hg19", "hg38")]
    for path in copies:
        with h5py.File(path, "r+") as file:
            file.attrs["genome-assembly"] = path[-9:-5]
    with pytest.raises(ValueError, match="assembly hg19 against hg38"):
        mp.differential_boundaries(*copies)
    with pytest.raises(ValueError, match="clrs_b is empty"):
        mp.differential_boundaries(clr, [])


def test_consensus_beats_every_replicate(make, conditions):
    deep, shallow = mp.boundaries(conditions[0]), [make(k, depth=4).clr for k in range(4)]
    table = mp.consensus_boundaries(shallow)
    assert f1(table, deep) > max(f1(mp.boundaries(one), deep) for one in shallow)
    alone = [
        mp.score_boundaries(one, table, window_bp=table["window_bp"][0])["pvalue"]
        for one in shallow
    ]
    assert table["n_support"].tolist() == (np.array(alone) <= 0.05).sum(axis=0).tolist()
    assert table["n_support"].nunique() > 1


def test_consensus_of_one_is_its_boundaries(clr, calls):
    assert_frame_equal(mp.consensus_boundaries([clr]), calls.assign(n_support=1))


def test_consensus_outvotes_a_masked_chromosome(tmp_path, clr, calls):
    bins = clr.bins()[:]
    masked = with_columns(
        clr, tmp_path / "masked.cool", weight=bins["weight"].mask(bins["chrom"] == "chr2")
    )
    table = mp.consensus_boundaries([clr, masked, clr])
    assert f1(table, calls) > 0.97 and set(table.query("chrom == 'chr2'")["n_support"]) == {2}
