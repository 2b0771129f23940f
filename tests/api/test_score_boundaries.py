"""`score_boundaries` tests the sites of a given list."""

import pytest
from api.helpers import is_alone
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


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
    with (
        pytest.warns(UserWarning, match="no chromosome chrUn"),
        pytest.warns(mp.ChromosomeWarning, match="1 of 65 rows lie past the end"),
    ):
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
