"""`compare_with_insulation` runs both callers on one map and compares their calls."""

import logging

import numpy as np
import pytest
from maps import BIN, with_columns
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


def test_equals_the_comparison_made_by_hand(clr, calls, insulation):
    handlers = logging.root.handlers[:]
    result = mp.compare_with_insulation(clr)
    by_hand = mp.compare_boundaries(calls, insulation, tolerance_bp=2 * BIN, window_bp=100_000)
    assert result.summary().equals(by_hand.summary()) and result.on_peaks is None
    columns = ["position", "position_b", "boundary_strength_100000_b"]
    assert_frame_equal(result.shared[columns], by_hand.shared[columns])
    assert logging.root.handlers == handlers


def test_views_and_weights_that_cooltools_refuses(tmp_path, clr):
    juicer = with_columns(clr, tmp_path / "kr.cool", weight=None, KR=1 / clr.bins()["weight"][:])
    view = ["chr3", "chr1:4,003,000-8,000,000", "chr1:0-4,003,000"]
    plain, divided = (
        mp.compare_with_insulation(clr, view),
        mp.compare_with_insulation(juicer, view, clr_weight_name="KR"),
    )
    assert plain.summary().equals(divided.summary()) and plain.f1 > 0.7
    assert (
        mp.compare_with_insulation(juicer, "chr3", clr_weight_name=None, window_bp=80_000).n_b > 0
    )
    with pytest.warns(UserWarning, match="too short"):
        assert mp.compare_with_insulation(clr, "chr3:0-50000").n_b == 0


def test_shares_on_peaks_beside_chance(clr, calls, truth):
    peaks = truth[::2]
    result = mp.compare_with_insulation(clr, peaks_df=peaks, tolerance_bp=BIN)
    table = result.on_peaks
    assert table["n_calls"].tolist() == [
        result.n_a,
        result.n_b,
        result.n_shared,
        len(result.only_a),
        len(result.only_b),
    ]
    assert (
        table.loc["ours", "share"]
        == mp.compare_boundaries(calls, peaks, tolerance_bp=BIN).precision
    )
    np.testing.assert_allclose(table["chance"], 3 * len(peaks) / clr.info["nbins"], rtol=0.08)
