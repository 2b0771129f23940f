"""`varying_boundaries` tests several conditions at once, and names the trend of a course."""

import pandas as pd
import pytest
from api.helpers import stepped
from maps import BIN
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


def test_a_course_has_its_trend(experiment, course):
    table = mp.varying_boundaries(course, ordered=True)
    assert [c for c in table if c.startswith("strength")] == [f"strength_{s}" for s in course]
    found, false = experiment.score(table.query("trend == 'falling'"))
    assert found >= 0.9 and false <= 0.1
    assert table["is_differential"].equals(table["trend"] != "none")
    backward = mp.varying_boundaries(list(course.items())[::-1], ordered=True, nproc=2)
    assert (backward["trend"] == "rising").equals(table["trend"] == "falling")
    turning = mp.varying_boundaries(
        {"a": course[1][0], "b": course[0], "c": course[1][1]}, ordered=True
    )
    assert experiment.score(turning.query("trend == 'other'"))[0] >= 0.9


def test_two_conditions_get_the_test_of_a_difference(course):
    both = mp.varying_boundaries({"a": course[1], "b": course[0.6]})
    pair = mp.differential_boundaries(course[1], course[0.6])
    assert_frame_equal(*(t[["position", "scale_bp", "pvalue", "qvalue"]] for t in (both, pair)))


def test_any_change_is_sought_on_the_wider_levels_too(tmp_path):
    maps = {
        k: stepped(tmp_path / f"{k}.cool", k, {500: effect}, depth=4)
        for k, effect in enumerate([1.2, 0, 1.2])
    }
    site = pd.DataFrame({"chrom": ["chr1"], "position": [500 * BIN]})
    (row,) = mp.varying_boundaries(maps, sites_df=site).itertuples()
    assert row.pvalue < 0.01 and row.scale_bp > 30 * BIN


def test_conditions_that_cannot_be_compared(clr):
    for conditions, error, message in [
        ({"a": [clr, clr]}, ValueError, "two or more"),
        ([("1", clr), (1, clr)], ValueError, "label '1' is empty or repeated"),
        ([clr, clr], TypeError, "must map each label"),
    ]:
        with pytest.raises(error, match=message):
            mp.varying_boundaries(conditions)
