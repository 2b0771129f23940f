"""`segment` finds the best breaks of a matrix, and `block_means` averages between them."""

import json
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pytest
import ruptures
from api.helpers import NOISE, noise
from scipy import stats

import muchpoint_hic as mp

REFERENCE = Path(__file__).parents[1] / "reference"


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


def test_block_means():
    (matrix,) = noise("gaussian", 12, 1)
    means = mp.block_means(matrix, [3, 8])
    for a, b in pairwise([0, 3, 8, 12]):
        for c, d in pairwise([0, 3, 8, 12]):
            np.testing.assert_allclose(means[a:b, c:d], matrix[a:b, c:d].mean())


def test_progress(capsys):
    mp.segment(np.eye(20), 1, verbose=True)
    assert "100%" in capsys.readouterr().err
