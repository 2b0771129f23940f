"""The matrices that `segment`, `homogeneity_test` and `block_means` take or refuse."""

import numpy as np
import pandas as pd
import pytest
from api.helpers import noise
from scipy import sparse

import muchpoint_hic as mp


def test_a_constant_matrix_has_no_break():
    assert not len(mp.segment(np.ones((20, 20))).breaks)
    assert not mp.segment(np.ones((20, 20)), 2).tests["reject"].any()
    assert mp.homogeneity_test(np.ones((20, 20)), 5).pvalue == 1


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
