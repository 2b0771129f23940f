"""The reach of a boundary, and `min_reach_bp` in `boundaries` and `domains`."""

from itertools import pairwise

import pytest
from maps import BIN, from_matrix, toy_counts
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


def test_outer_boundaries_reach_farther_and_can_be_kept_alone(tmp_path):
    counts = toy_counts(300, n=1500, step=25) + toy_counts(600, n=1500, step=150, seed=1)
    clr = from_matrix(tmp_path / "m.cool", counts)
    calls, far = mp.boundaries(clr), mp.boundaries(clr, min_reach_bp=1_500_000)
    assert len(calls) >= 59 and (calls["peak_strength"] > 0).all()
    assert (calls["reach_bp"] >= calls["scale_bp"]).all()
    assert_frame_equal(far, calls.query("reach_bp >= 1_500_000").reset_index(drop=True))
    assert (far["position"] // BIN).tolist() == list(range(150, 1500, 150))
    assert (mp.domains(clr, min_reach_bp=1_500_000)["start"] // BIN).tolist() == list(
        range(0, 1500, 150)
    )
    outermost = mp.domains(clr, nested=True).query("level == 0 and is_closed")
    assert set(zip(outermost["start"], outermost["end"], strict=True)) >= set(
        pairwise(range(150 * BIN, 1500 * BIN, 150 * BIN))
    )
    with pytest.raises(ValueError, match="widest window is 2400000"):
        mp.boundaries(clr, min_reach_bp=10**7)
