"""`insulation` gives the table of cooltools, with our calls as its boundaries."""

import inspect
import re

import cooler
import cooltools
import numpy as np
import pandas as pd
import pytest
from maps import BIN, from_matrix, toy_counts
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp

VIEW = pd.DataFrame(
    [("chr1", 0, 3_000_000, "p"), ("chr1", 3_000_000, 8_000_000, "q")],
    columns=["chrom", "start", "end", "name"],
)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"view_df": VIEW},
        {"ignore_diags": 1, "append_raw_scores": True},
        {"min_dist_bad_bin": 2},
        {"clr_weight_name": None, "ignore_diags": 2},
    ],
    ids=lambda options: "-".join(options),
)
def test_insulation_has_the_rows_columns_and_scores_of_cooltools(clr, options):
    ours, theirs = (m.insulation(clr, [50_000, 100_000], **options) for m in (mp, cooltools))
    assert list(ours)[: theirs.shape[1]] == list(theirs)
    same = [name for name in theirs if "boundary" not in name]
    assert_frame_equal(ours[same], theirs[same], check_dtype=False, check_categorical=False)


def test_insulation_marks_our_calls_on_unmasked_bins(clr):
    called = mp.insulation(clr, 100_000).query("is_boundary_100000")
    calls = mp.boundaries(clr, window_bp=200_000)
    assert called["end"].tolist() == calls["end"].tolist() and not called["is_bad_bin"].any()
    np.testing.assert_allclose(called["boundary_strength_100000"], calls["strength"])
    np.testing.assert_allclose(called["qvalue_100000"], calls["qvalue"])


def test_insulations_options_work_or_are_refused(clr):
    table = mp.insulation(clr, 100_000, threshold=1.0).query("is_boundary_100000")
    assert table["boundary_strength_100000"].min() >= 1
    with pytest.raises(ValueError, match="a test decides"):
        mp.insulation(clr, 100_000, threshold="Otsu")
    with pytest.raises(ValueError, match="multiple of the bin size"):
        mp.insulation(clr, 105_000)


def test_the_arguments_of_cooltools_have_their_positions(clr):
    theirs = list(inspect.signature(cooltools.insulation).parameters)
    assert list(inspect.signature(mp.insulation).parameters)[: len(theirs)] == theirs
    values = clr, [100_000], VIEW, 1, None, 0.5, 2, 0.3, True, 1000, False, 1
    assert_frame_equal(
        mp.insulation(*values), mp.insulation(**dict(zip(theirs, values, strict=True)))
    )


@pytest.mark.parametrize("n_bins", [3, 5, 10, 25])
def test_the_calls_are_much_the_same_as_those_of_cooltools(data, n_bins):
    clr = cooler.Cooler(str(data / "maps/gm12878_rao_chr20_25kb.cool"))
    ours, theirs = (m.insulation(clr, [n_bins * clr.binsize]) for m in (mp, cooltools))
    assert mp.compare_boundaries(ours, theirs, tolerance_bp=2 * clr.binsize).f1 > 0.7


def test_a_window_within_the_ignored_diagonals_stops_no_other(clr):
    with pytest.warns(mp.SettingWarning, match=r"10000 bp .* no calls\. Use 20000"):
        table = mp.insulation(clr, [BIN, 100_000])
    assert not table[f"is_boundary_{BIN}"].any()
    alone = mp.insulation(clr, [100_000])
    assert_frame_equal(table[alone.columns], alone)
    with pytest.warns(mp.SettingWarning, match="no calls"):
        assert not mp.insulation(clr, BIN)[f"is_boundary_{BIN}"].any()


def test_a_narrow_window_has_its_scores_and_advice_that_insulation_takes(tmp_path):
    clr = from_matrix(tmp_path / "m.cool", toy_counts(20))
    with pytest.warns(mp.SettingWarning, match="20000 bp is too narrow") as caught:
        ours = mp.insulation(clr, [20_000], None, 2)
    theirs = cooltools.insulation(clr, [20_000], None, 2)
    np.testing.assert_allclose(
        *(t["log2_insulation_score_20000"] for t in (ours, theirs)), atol=1e-6
    )
    message = str(caught[0].message)
    advised = int(re.search(r"(\d+) bp or more", message)[1])
    assert "'auto'" not in message
    assert mp.insulation(clr, advised)[f"is_boundary_{advised}"].sum() >= 19


@pytest.mark.parametrize("windows", [[], "auto"])
def test_without_a_window_the_error_advises_some_that_work(clr, windows):
    with pytest.raises(ValueError, match=r"list of them, such as \[50000, 100000\]"):
        mp.insulation(clr, windows)
