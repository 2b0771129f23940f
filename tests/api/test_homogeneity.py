"""`homogeneity_test` and `calibrate_threshold` agree with the paper, and hold their level."""

import numpy as np
import pandas as pd
import pytest
from api.helpers import NOISE, noise

import muchpoint_hic as mp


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
