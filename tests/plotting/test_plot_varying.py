"""The heat map of `plot_varying`."""

import numpy as np

import muchpoint_hic as mp
from muchpoint_hic.plotting import plot_varying


def test_rows_are_the_varying_strengths_less_their_mean_with_rising_ones_first(ax, clr, knockout):
    course = mp.varying_boundaries({"early": clr, "late": knockout}, ordered=True)
    columns = ["strength_early", "strength_late"]
    # The knockout only loses boundaries, so the last of them is made to rise instead.
    last = course.index[course["is_differential"]][-1]
    course.loc[last, columns] = course.loc[last, columns[::-1]].to_numpy()
    course.loc[last, "trend"] = "rising"

    drawn = plot_varying(course, ax=ax).images[0].get_array()
    varying = course[course["is_differential"]]
    rises = np.sort(varying["strength_late"] - varying["strength_early"])[::-1]
    assert rises[0] > 0 > rises[1]
    np.testing.assert_allclose(drawn, np.c_[-rises / 2, rises / 2])
    assert [label.get_text() for label in ax.get_xticklabels()] == ["early", "late"]
