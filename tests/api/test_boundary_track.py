"""`boundary_track` gives the statistic at every bin."""

import numpy as np
from api.helpers import is_alone

import muchpoint_hic as mp


def test_track_has_every_bin_and_merges_with_insulation(clr, insulation):
    track = mp.boundary_track(clr)
    merged = track.merge(insulation, on=["chrom", "start", "end"])
    assert len(merged) == len(track) == clr.info["nbins"]
    assert merged.loc[merged["is_bad_bin"], "statistic"].isna().all()
    assert merged["statistic"].corr(merged["log2_insulation_score_50000"]) < -0.6
    calls = mp.boundaries(clr, window_bp=100_000)
    at_calls = calls.merge(track, on=["chrom", "end"])
    assert len(at_calls) == len(calls)
    alone = at_calls[is_alone(calls)]
    np.testing.assert_allclose(alone["statistic_x"], alone["statistic_y"], rtol=1e-5)
