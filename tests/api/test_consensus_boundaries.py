"""`consensus_boundaries` pools replicates or cells, and counts those that support a call."""

import tracemalloc

import cooler
import numpy as np
import pytest
from maps import f1, from_matrix, toy_bins, toy_counts, with_columns, with_counts
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


def test_consensus_of_one_is_its_boundaries(clr, calls):
    table = mp.consensus_boundaries([clr])
    assert (table.pop("n_support") == 1).all()
    assert_frame_equal(table, calls)


def test_consensus_beats_every_replicate(simulate_sample, removal):
    deep, shallow = mp.boundaries(removal[0]), [simulate_sample(k, depth=4).clr for k in range(4)]
    table = mp.consensus_boundaries(shallow)
    assert f1(table, deep) > max(f1(mp.boundaries(one), deep) for one in shallow)
    for scale, rows in table.query("scale_bp <= 300_000").groupby(
        "scale_bp"
    ):  # wider ones sum bins
        alone = [mp.score_boundaries(one, rows, window_bp=scale)["pvalue"] for one in shallow]
        assert rows["n_support"].tolist() == (np.array(alone) <= 0.05).sum(axis=0).tolist()
    assert table["n_support"].nunique() > 1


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
