import json
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import ruptures
from maps import BIN, symmetric
from scipy import sparse, stats

import muchpoint_hic as mp

REFERENCE = Path(__file__).parents[1] / "reference"
NOISE = {
    "gaussian": lambda rng, n: rng.normal(size=(n, n)),
    "cauchy": lambda rng, n: rng.standard_cauchy((n, n)),
    "poisson": lambda rng, n: rng.poisson(0.2, (n, n)),
}


def noise(law, n, count):
    rng = np.random.default_rng(1)
    return (symmetric(NOISE[law](rng, n)) for _ in range(count))


def slow_s(matrix, breaks):
    m = matrix.shape[1]
    ranks = stats.rankdata(matrix, axis=1) - (m + 1) / 2
    return (
        4
        / m**2
        * sum(
            (b - a) * (ranks[:, a:b].mean(axis=1) ** 2).sum() for a, b in pairwise([0, *breaks, m])
        )
    )


@pytest.mark.parametrize("name", ["gaussian_chessboard", "cauchy_block_diagonal", "poisson_ties"])
def test_equals_the_r_package(name):
    expected = json.loads((REFERENCE / "muchpoint_0.6.3.json").read_text())[name]
    path = mp.segment(
        np.loadtxt(REFERENCE / f"{name}.tsv"), max_breaks=len(expected["breaks"])
    ).path
    assert [breaks.tolist() for breaks, _ in path.values()] == expected["breaks"]
    assert [s for _, s in path.values()] == pytest.approx(expected["statistic"], rel=1e-9)


@pytest.mark.parametrize("law", NOISE)
@pytest.mark.parametrize("min_size", [1, 2])
def test_equals_brute_force(law, min_size):
    for matrix in noise(law, 10, 3):
        for count, (breaks, s) in mp.segment(matrix, max_breaks=4, min_size=min_size).path.items():
            possible = (
                c
                for c in combinations(range(1, 10), count)
                if min(np.diff([0, *c, 10])) >= min_size
            )
            assert (
                s
                == pytest.approx(max(slow_s(matrix, c) for c in possible))
                == slow_s(matrix, breaks)
            )
            assert min(np.diff([0, *breaks, 10])) >= min_size


def test_equals_ruptures():
    matrix = mp.simulate.block_diagonal(600, parameter=5).matrix
    peer = ruptures.KernelCPD("linear", min_size=1).fit(stats.rankdata(matrix, axis=1).T)
    path = mp.segment(matrix, max_breaks=20).path
    for count in (20, 9, 1):
        assert path[count][0].tolist() == peer.predict(count)[:-1]


def test_two_sample_statistic_is_the_papers_sum_over_pairs():
    (matrix,) = noise("gaussian", 20, 1)
    u = np.sign(matrix[:, None, 7:] - matrix[:, :7, None]).sum(axis=(1, 2)) / np.sqrt(20 * 7 * 13)
    result = mp.homogeneity_test(matrix, 7)
    assert (result.S, result.statistic) == pytest.approx(
        ((u**2).sum(), ((u**2).sum() - 7) / np.sqrt(20))
    )
    assert result.threshold == pytest.approx(mp.calibrate_threshold(20))


@pytest.mark.parametrize("law", NOISE)
@pytest.mark.parametrize("breaks", [[30], [6], [10, 25, 50]])
def test_level_and_mean_on_noise(law, breaks):
    results = pd.DataFrame(mp.homogeneity_test(matrix, breaks) for matrix in noise(law, 60, 1000))
    assert 0.02 <= results["reject"].mean() <= 0.07
    assert results["reject"].equals(results["pvalue"] < 0.05)
    assert abs(results["statistic"].mean()) < 0.08
    if law != "poisson":
        assert results["S"].mean() == pytest.approx(len(breaks) * 61 / 3, rel=0.02)


def test_table_1():
    # The n = 50 row agrees only with its two halves exchanged: see docs/paper.md.
    for n, split, printed in [(100, 10, 0.81), (100, 50, 0.80), (50, 5, 0.79), (50, 25, 0.83)]:
        simulated = mp.calibrate_threshold(n, split, n_simulations=10_000)
        assert simulated == pytest.approx(printed, abs=0.04)
    assert [mp.calibrate_threshold(n) for n in (50, 1000)] == pytest.approx([0.83, 0.78], abs=0.015)


def test_power():
    assert mp.homogeneity_test(*mp.simulate.four_blocks(100, 50, shift=0.5)).reject


@pytest.mark.parametrize("law", NOISE)
def test_automatic_choice_and_break_tests_hold_alpha(law):
    assert np.mean([len(mp.segment(m).breaks) > 0 for m in noise(law, 80, 200)]) <= 0.05
    assert np.mean([mp.segment(m, 4).tests["reject"].any() for m in noise(law, 80, 200)]) <= 0.05


def test_automatic_choice_finds_the_nine_breaks():
    designs = [mp.simulate.chessboard(400, parameter=2, seed=seed) for seed in range(20)]
    fits = [mp.segment(design.matrix) for design in designs]
    assert np.mean([np.array_equal(fit.breaks, designs[0].breaks) for fit in fits]) >= 0.9
    assert fits[0].tests["reject"].all() and list(fits[0].path) == list(range(1, 10))
    assert [len(mp.segment(designs[0].matrix, max_breaks=most).breaks) for most in (3, 15)] == [
        3,
        9,
    ]


def test_a_break_is_tested_on_its_two_segments():
    matrix = mp.simulate.chessboard(60, n_blocks=3).matrix
    expected = (slow_s(matrix[:, :40], [20]) - 60 * 41 / 120) / np.sqrt(60)
    assert mp.segment(matrix, 2).tests["statistic"][0] == pytest.approx(expected)


def test_a_constant_matrix_has_no_break():
    assert not len(mp.segment(np.ones((20, 20))).breaks)
    assert not mp.segment(np.ones((20, 20)), 2).tests["reject"].any()
    assert mp.homogeneity_test(np.ones((20, 20)), 5).pvalue == 1


def test_block_means():
    (matrix,) = noise("gaussian", 12, 1)
    means = mp.block_means(matrix, [3, 8])
    for a, b in pairwise([0, 3, 8, 12]):
        for c, d in pairwise([0, 3, 8, 12]):
            np.testing.assert_allclose(means[a:b, c:d], matrix[a:b, c:d].mean())


def test_masked_bins_are_left_out_and_counted():
    matrix, breaks = mp.simulate.chessboard(60, n_blocks=3)
    gapped = np.insert(np.insert(matrix, [0, 30], np.nan, axis=0), [0, 30], np.nan, axis=1)
    assert mp.segment(gapped, 2).breaks.tolist() == [21, 42]
    assert mp.homogeneity_test(gapped, [21, 42]) == mp.homogeneity_test(matrix, breaks)
    assert np.array_equal(np.isnan(mp.block_means(gapped, [21, 42])), np.isnan(gapped))


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        pd.DataFrame,
        sparse.csr_matrix,
        sparse.coo_array,
        np.uint8,
        np.asfortranarray,
    ],
)
def test_other_containers(form):
    (matrix,) = noise("poisson", 30, 1)
    assert mp.segment(form(matrix), np.int64(2)).S == mp.segment(matrix.astype(float), 2).S


def test_rounding_is_no_asymmetry():
    matrix, breaks = mp.simulate.chessboard(60, n_blocks=3)
    assert (
        mp.segment(np.triu(matrix) + np.tril(matrix, -1).astype(np.float32)).breaks.tolist()
        == breaks.tolist()
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mp.segment(np.ones((3, 4))), "square"),
        (lambda: mp.segment([[1, 2], [3]]), "square"),
        (lambda: mp.segment(np.triu(np.ones((4, 4)))), r"not symmetric: \[0, 1\]"),
        (lambda: mp.segment(np.diag([1, np.nan, 1])), r"NaN outside.*\[1, 1\]"),
        (lambda: mp.segment(np.diag([1, np.inf, 1])), "infinite"),
        (lambda: mp.segment([["a", "b"], ["b", "a"]]), "numbers only"),
        (lambda: mp.segment(np.eye(6), 6), "at most 5"),
        (lambda: mp.segment(np.eye(6), 2, min_size=3), "at most 1"),
        (lambda: mp.segment(np.eye(6), 3, max_breaks=2), "max_breaks.*at least 3"),
        (lambda: mp.segment(sparse.eye(10**5)), "max_memory_gb.*coarser.*arms.*boundaries"),
        (lambda: mp.segment(np.eye(500), max_memory_gb=0.001), "max_memory_gb=0.001"),
        (lambda: mp.homogeneity_test(np.eye(6), 6), "between 1 and 5"),
        (lambda: mp.homogeneity_test(np.eye(6), [3, 3]), "increasing"),
        (lambda: mp.homogeneity_test(np.eye(6), []), "at least one"),
        (lambda: mp.block_means(np.eye(6), [2.5]), "whole number"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_progress(capsys):
    mp.segment(np.eye(20), 1, verbose=True)
    assert "100%" in capsys.readouterr().err


def test_block_boundaries_are_the_breaks_of_the_balanced_matrix(clr, calls):
    table = mp.block_boundaries(clr, "chr3", n_boundaries=8)
    fit = mp.segment(clr.matrix().fetch("chr3"), 8)
    assert (table["end"] // BIN - 1).tolist() == fit.breaks.tolist()
    np.testing.assert_allclose(table["statistic"], fit.tests["statistic"], rtol=1e-3)
    assert table.dtypes.equals(calls.dtypes)
    assert table["is_boundary"].equals(table["qvalue"] <= 0.05) and table["is_boundary"].sum() >= 4
    assert (table["threshold"] > fit.tests["threshold"]).all()


def test_block_boundaries_refuse_at_once(clr):
    with pytest.raises(ValueError, match="Region chr1 has 800 bins"):
        mp.block_boundaries(clr, n_boundaries=3, max_memory_gb=0.01)
    with pytest.raises(ValueError, match="impossible"):
        mp.block_boundaries(clr, n_boundaries=800)
