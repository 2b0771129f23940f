import bioframe
import numpy as np
import pandas as pd
import pytest
from maps import BIN, with_columns
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


def test_domains_lie_between_the_boundaries(clr, calls):
    table = mp.domains(clr)
    places = set(zip(calls["chrom"], calls["position"], strict=True))
    opened, closed = (
        np.array([place in places for place in zip(table["chrom"], table[end], strict=True)])
        for end in ("start", "end")
    )
    assert opened.sum() == closed.sum() == len(calls)
    assert (table["is_closed"] == (opened & closed)).all() and (opened | closed).all()
    assert not bioframe.core.checks.is_overlapping(table)
    assert (table["strength"] > 0).mean() > 0.95
    assert_frame_equal(mp.domains(clr, boundary_df=calls), table)


def test_domains_stop_at_long_masked_stretches(tmp_path, clr):
    weights = clr.bins()["weight"][:].to_numpy().copy()
    weights[600:640] = np.nan
    gapped = with_columns(clr, tmp_path / "gap.cool", weight=weights)
    assert bioframe.select(mp.domains(gapped), "chr1:6,000,000-6,400,000").empty
    assert (
        len(bioframe.select(mp.domains(gapped, max_gap_bp=10**6), "chr1:6,000,000-6,400,000")) == 1
    )


def test_domains_from_other_boundaries(clr, insulation):
    sites = pd.DataFrame(
        {"chrom": "chr3", "start": [3_000_000, 2_500_000], "end": [3_000_002, 2_500_002]}
    )
    closed = mp.domains(clr, boundary_df=sites).query("is_closed")
    assert closed[["chrom", "start", "end"]].to_numpy().tolist() == [["chr3", 2_500_001, 3_000_001]]
    assert mp.domains(clr, boundary_df=sites[:0]).empty
    table = mp.domains(clr, boundary_df=insulation, window_bp=100_000)
    assert (table.query("is_closed")["start"] % BIN == BIN // 2).all() and len(table) > 30


def is_alone(calls):
    """No other call lies within the window, which would be cut short there."""
    places = calls.groupby("chrom")["position"]
    return np.fmin(places.diff(), -places.diff(-1)) > calls["window_bp"]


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


def test_scoring_our_calls_gives_their_statistics(clr):
    calls = mp.boundaries(clr, window_bp=100_000)
    scored = mp.score_boundaries(clr, calls)
    columns, alone = ["statistic", "pvalue", "strength"], is_alone(calls)
    assert_frame_equal(scored.loc[alone, columns], calls.loc[alone, columns], rtol=1e-4)
    assert scored["qvalue_input"].equals(calls["qvalue"])


def test_scoring_keeps_the_callers_rows_and_columns(clr, truth):
    sites = truth[["chrom", "start", "end"]].sample(frac=1, random_state=0).assign(note="mine")
    sites.loc[900], sites.loc[901] = (
        ("chrUn", 5, 6, "unknown"),
        ("chr1", 10**9, 10**9 + 1, "past the end"),
    )
    before = sites.copy()
    with pytest.warns(UserWarning, match="no chromosome chrUn"):
        scored = mp.score_boundaries(clr, sites)
    assert_frame_equal(sites, before)
    assert_frame_equal(scored[sites.columns], sites, check_dtype=False)
    assert scored["pvalue"][-2:].isna().all() and (scored["qvalue"][:-2] < 0.05).mean() > 0.95
    assert mp.score_boundaries(clr, sites[:0]).dtypes.equals(scored.dtypes)


def test_scoring_matches_sites_named_another_way(clr, truth):
    with pytest.warns(mp.ChromosomeWarning, match="1 for chr1") as warned:
        scored = mp.score_boundaries(clr, truth.assign(chrom=truth["chrom"].str[3:]))
    assert len(warned) == 1
    assert scored["pvalue"].equals(mp.score_boundaries(clr, truth)["pvalue"])
