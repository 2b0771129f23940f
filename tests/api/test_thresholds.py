"""How `alpha`, `fdr_scope` and hidden coverage decide which candidates are called."""

import numpy as np
import pytest
from maps import EMPTY_MAPS, empty_cooler, normalised, rebalanced
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.4])
@pytest.mark.parametrize("window", ["auto", 300_000])
def test_statistic_qvalue_and_verdict_tell_one_story(shallow, alpha, window):
    clr = shallow
    table = mp.boundaries(clr, window_bp=window, alpha=alpha, keep_candidates=True)
    assert len(table) and (alpha > 0.01 or not table["is_boundary"].all())
    assert table["is_boundary"].equals(table["statistic"] >= table["threshold"])
    assert table["is_boundary"].equals(table["qvalue"] <= alpha)
    assert_frame_equal(
        table.query("is_boundary").reset_index(drop=True),
        mp.boundaries(clr, window_bp=window, alpha=alpha),
    )


@pytest.mark.parametrize("options", [{}, {"window_bp": 150_000}, {"fdr_scope": "view"}])
@pytest.mark.parametrize("alpha", [0.001, 0.2])
def test_filtering_on_qvalue_is_calling_at_that_alpha(shallow, alpha, options):
    candidates = mp.boundaries(shallow, keep_candidates=True, **options)
    filtered = candidates[candidates["qvalue"] <= alpha].reset_index(drop=True)
    called, verdict = mp.boundaries(shallow, alpha=alpha, **options), ["threshold", "is_boundary"]
    assert len(called) != candidates["is_boundary"].sum()
    assert_frame_equal(filtered.drop(columns=verdict), called.drop(columns=verdict))


def test_one_error_rate_for_the_view_leaves_many_empty_contigs_without_a_call(tmp_path):
    clr = empty_cooler(tmp_path / "m.cool", (120, 100, 0.3, 0.1, 1), 150)
    assert len(mp.boundaries(clr, alpha=0.2)) > 3
    assert mp.boundaries(clr, alpha=0.2, fdr_scope="view").empty


def test_the_view_has_one_threshold_whatever_the_processes(shallow):
    table = mp.boundaries(shallow, fdr_scope="view")
    assert table["threshold"].nunique() == 1 < mp.boundaries(shallow)["threshold"].nunique()
    assert_frame_equal(mp.boundaries(shallow, fdr_scope="view", nproc=2), table, check_exact=True)
    with pytest.raises(ValueError, match="fdr_scope"):
        mp.boundaries(shallow, fdr_scope="genome")


def test_a_map_whose_coverage_is_hidden_has_a_stricter_threshold(tmp_path):
    raw = rebalanced(empty_cooler(tmp_path / "raw.cool", EMPTY_MAPS["coverage in patches"], 10))
    plain, hidden = (
        mp.boundaries(clr, alpha=1e-6, keep_candidates=True)["threshold"].median()
        for clr in (raw, normalised(raw, tmp_path / "normalised.cool"))
    )
    assert np.exp((hidden**2 - plain**2) / 2) == pytest.approx(1.3, abs=0.1)
