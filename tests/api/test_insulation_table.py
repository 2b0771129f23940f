"""`insulation` gives the table of cooltools, with our calls as its boundaries."""

import cooltools
import numpy as np
import pandas as pd
import pytest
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
    calls = mp.boundaries(clr, window_bp=100_000)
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
