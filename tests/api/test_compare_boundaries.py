"""`compare_boundaries` matches two sets of boundaries and scores their agreement."""

import numpy as np
import pandas as pd
import pytest
from maps import BIN
from scipy.optimize import linear_sum_assignment

import muchpoint_hic as mp
from muchpoint_hic.core.matching import match


def sites(*places, chrom="chr1"):
    return pd.DataFrame({"chrom": chrom, "start": places, "end": np.array(places) + 1})


def test_matching_is_largest_and_then_closest():
    rng = np.random.default_rng(0)
    for _ in range(300):
        a, b = (np.sort(rng.integers(0, 100, rng.integers(1, 15))) for _ in range(2))
        tolerance = int(rng.integers(0, 30))
        gaps = np.abs(a[:, None] - b)
        best = gaps[linear_sum_assignment(np.where(gaps <= tolerance, gaps, 10**6))]
        i, j = match(a, b, tolerance).T
        assert len(set(i)) == len(set(j)) == len(i) == (best <= tolerance).sum()
        assert gaps[i, j].sum() == best[best <= tolerance].sum()


def test_figures_and_tables():
    result = mp.compare_boundaries(
        sites(900, 100, 108, 500).assign(tag=list("wxyz")), sites(105, 510, 2000), tolerance_bp=10
    )
    assert result.shared[["tag", "position_b", "distance"]].to_numpy().tolist() == [
        ["y", 105, 3],
        ["z", 510, 10],
    ]
    assert result.only_a[["tag", "distance"]].to_numpy().tolist() == [["w", 390], ["x", 5]]
    assert result.only_b["position"].tolist() == [2000]
    assert (result.precision, result.recall, result.f1, result.jaccard) == (
        2 / 4,
        2 / 3,
        4 / 7,
        2 / 5,
    )
    assert (result.hausdorff_a_to_b, result.hausdorff_b_to_a) == (390, 1100)
    assert result.summary()["n_shared"] == 2


def test_chance_is_what_unrelated_sets_give():
    rng = np.random.default_rng(0)
    result = mp.compare_boundaries(
        *(sites(*rng.integers(0, 10**8, 5000)) for _ in range(2)), tolerance_bp=5000
    )
    assert result.chance_f1 == pytest.approx(result.f1, rel=0.06)


def unrelated_genome(rng, grid, has_gaps):
    """Four chromosomes of 50 Mb with clustered sites. A gap takes the middle fifth of each."""
    positions = rng.integers(0, 50_000_000, (4, 150)).repeat(2, axis=1)
    positions += rng.integers(0, 200_000, positions.shape)
    table = pd.DataFrame({"chrom": np.repeat(list("abcd"), 300), "position": positions.ravel()})
    is_in_gap = table["position"].between(20_000_000, 30_000_000) & has_gaps
    return table.assign(position=table["position"] // grid * grid)[~is_in_gap].drop_duplicates()


@pytest.mark.parametrize(("grid", "has_gaps"), [(1, False), (25_000, False), (1, True)])
def test_unrelated_sets_seldom_get_a_small_pvalue(grid, has_gaps):
    rng = np.random.default_rng(0)
    results = [
        mp.compare_boundaries(
            *(unrelated_genome(rng, grid, has_gaps) for _ in range(2)), tolerance_bp=25_000
        )
        for _ in range(60)
    ]
    pvalues = np.array([result.pvalue for result in results])
    assert (pvalues <= 0.05).sum() <= 6 and (pvalues <= 0.5).sum() >= 12
    folds = [result.n_shared / result.chance_shared for result in results]
    assert np.mean(folds) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("n_sites", "n_bins"), [(1000, 2500), (2, 6), (5, 20)])
def test_sharing_bins_is_no_agreement_for_dense_or_short_sets(n_sites, n_bins):
    rng = np.random.default_rng(0)

    def on_random_bins():
        bins = rng.choice(n_bins, n_sites, replace=False)
        return pd.DataFrame({"chrom": "chr1", "position": 10_000_000 + 40_000 * bins})

    pvalues = [
        mp.compare_boundaries(on_random_bins(), on_random_bins(), tolerance_bp=0).pvalue
        for _ in range(40)
    ]
    assert (np.array(pvalues) <= 0.05).sum() <= 5


def test_the_pvalue_reaches_a_thousandth(calls, truth):
    result = mp.compare_boundaries(calls, truth, tolerance_bp=BIN)
    assert result.pvalue == 0.001 and result.summary().index[-1] == "pvalue"
    assert mp.compare_boundaries(calls[:0], truth, tolerance_bp=BIN).pvalue == 1


def test_the_pvalue_ignores_the_order_of_rows_and_the_names_of_chromosomes():
    rng = np.random.default_rng(1)
    a, b = (unrelated_genome(rng, 1, False) for _ in range(2))
    names = {"chrom": dict(zip("abcd", "zyxw", strict=True))}
    first, second = (
        mp.compare_boundaries(*pair, tolerance_bp=25_000)
        for pair in (
            (a, b),
            (a.replace(names)[::-1], b.replace(names).sample(frac=1, random_state=0)),
        )
    )
    assert 0.01 < first.pvalue == second.pvalue < 0.99


def test_an_insulation_table_as_it_comes(calls, insulation):
    with pytest.raises(ValueError, match=r"several windows: 50000, 100000.*window_bp"):
        mp.compare_boundaries(calls, insulation, tolerance_bp=BIN)
    chosen = mp.compare_boundaries(calls, insulation, tolerance_bp=BIN, window_bp=100_000)
    assert (
        chosen.n_b == insulation["is_boundary_100000"].sum()
        and chosen.f1 > 0.7 > 0.2 > chosen.chance_f1
    )
    single = insulation.drop(columns="is_boundary_50000")
    assert mp.compare_boundaries(calls, single, tolerance_bp=BIN).f1 == chosen.f1


@pytest.mark.filterwarnings("ignore:Only one set")
def test_only_a_region_with_several_windows_needs_a_choice(clr, calls):
    joined = pd.concat(
        [
            mp.boundaries(clr, "chr1", window_bp=50_000),
            mp.block_boundaries(clr, "chr3", n_boundaries=5),
        ]
    )
    assert mp.compare_boundaries(joined, calls, tolerance_bp=BIN).n_a == joined["is_boundary"].sum()
    both = mp.boundaries(clr, window_bp=[50_000, 100_000])
    with pytest.raises(ValueError, match="several windows"):
        mp.compare_boundaries(both, calls, tolerance_bp=0)
    assert (
        mp.compare_boundaries(
            both, mp.boundaries(clr, window_bp=50_000), tolerance_bp=0, window_bp=50_000
        ).f1
        == 1
    )


def test_rejected_candidates_do_not_count(clr, calls):
    assert (
        mp.compare_boundaries(mp.boundaries(clr, keep_candidates=True), calls, tolerance_bp=0).f1
        == 1
    )


def test_empty_sets_and_other_chromosomes(calls):
    result = mp.compare_boundaries(calls[:0], calls, tolerance_bp=BIN)
    assert (
        result.recall == result.f1 == 0
        and np.isnan(result.precision)
        and len(result.only_b) == len(calls)
    )
    with pytest.warns(UserWarning, match="Only one set has sites on chr2"):
        result = mp.compare_boundaries(
            pd.concat([sites(5), sites(5, chrom="chr2")]), sites(7), tolerance_bp=2
        )
    assert (result.precision, result.hausdorff_a_to_b) == (0.5, 2)
    with pytest.warns(mp.ChromosomeWarning, match="matched by name"):
        assert mp.compare_boundaries(sites(5, chrom=1), sites(5), tolerance_bp=2).f1 == 1
