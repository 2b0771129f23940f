"""Paired samples, several conditions, and whole domains."""

import pandas as pd
import pytest
from maps import BIN, Experiment, domain_f1
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return Experiment(tmp_path_factory.mktemp("experiment"))


@pytest.fixture(scope="module")
def course(made):
    return {share: made.samples(2, share) for share in (1, 0.6, 0.3, 0)}


@pytest.fixture(scope="module")
def planted(made):
    return pd.DataFrame(
        {"chrom": "chr1", "start": made.edges[:-1] * BIN, "end": made.edges[1:] * BIN}
    )


def test_pairing_finds_what_the_spread_between_donors_hides(made):
    donors = [made.donor() for _ in range(4)]
    a, b = ([made.sample(share, donor) for donor in donors] for share in (1, 0.6))
    paired, unpaired = (mp.differential_boundaries(a, b, paired=p) for p in (True, False))
    found, false = made.score(paired.query("is_differential"))
    assert found >= 0.9 and false <= 0.1 and unpaired["is_differential"].mean() < 0.1
    with pytest.raises(ValueError, match="4 and 3 samples"):
        mp.differential_boundaries(a, b[:3], paired=True)


@pytest.mark.parametrize("relative", [False, True])
def test_a_rows_numbers_agree_with_its_label(course, relative):
    table = mp.differential_boundaries(course[1], course[0.3], relative=relative)
    down = table[table["change"].isin(["weaker", "lost"])]
    assert len(down) > 15 and (down[["tested_difference", "statistic"]] < 0).all(axis=None)
    assert (down["peak_strength_a"] > 0).all()
    assert (table["shift"] == table.attrs["shift"]).all()


def test_a_course_has_its_trend(made, course):
    table = mp.varying_boundaries(course, ordered=True)
    assert [c for c in table if c.startswith("strength")] == [f"strength_{s}" for s in course]
    found, false = made.score(table.query("trend == 'falling'"))
    assert found >= 0.9 and false <= 0.1
    assert table["is_differential"].equals(table["trend"] != "none")
    backward = mp.varying_boundaries(list(course.items())[::-1], ordered=True, nproc=2)
    assert (backward["trend"] == "rising").equals(table["trend"] == "falling")
    turning = mp.varying_boundaries(
        {"a": course[1][0], "b": course[0], "c": course[1][1]}, ordered=True
    )
    assert made.score(turning.query("trend == 'other'"))[0] >= 0.9


def test_two_conditions_get_the_test_of_a_difference(course):
    both = mp.varying_boundaries({"a": course[1], "b": course[0.6]})
    pair = mp.differential_boundaries(course[1], course[0.6])
    assert_frame_equal(*(t[["position", "scale_bp", "pvalue", "qvalue"]] for t in (both, pair)))


def test_conditions_that_cannot_be_compared(clr):
    for conditions, error, message in [
        ({"a": [clr, clr]}, ValueError, "two or more"),
        ([("1", clr), (1, clr)], ValueError, "label '1' is empty or repeated"),
        ([clr, clr], TypeError, "must map each label"),
    ]:
        with pytest.raises(error, match=message):
            mp.varying_boundaries(conditions)


def test_given_domains_are_scored(course, planted, made):
    scored = mp.score_domains(course[1], planted)
    assert (scored["qvalue"] <= 0.05).mean() > 0.9 and (scored["strength"] > 0.3).all()
    shifted = planted[:-1].assign(
        start=planted["start"][:-1] + 12 * BIN, end=planted["end"][:-1] + 12 * BIN
    )
    assert (mp.score_domains(course[1], shifted)["qvalue"] <= 0.05).mean() < 0.05
    with pytest.raises(ValueError, match="list of sites"):
        mp.score_domains(course[1], made.changed)


def test_domains_merge_and_split(course, made):
    for change, sides in (("merged", (1, 0)), ("split", (0, 1))):
        table = mp.differential_domains(*(course[share] for share in sides))
        assert domain_f1(table[table["change"] == change], made.joined, 2 * BIN) >= 0.9
    assert mp.differential_domains(course[1], made.samples(2))["is_differential"].mean() <= 0.02


def test_a_domain_that_grows_richer_does_not_take_its_neighbours_along(course, made, planted):
    table = mp.differential_domains(course[1], made.samples(2, enrichment=3), domain_df=planted)
    is_stronger, is_richer = (table["change"] == "stronger").to_numpy(), made.is_chosen[:-1]
    assert is_stronger[is_richer].mean() >= 0.9 and is_stronger[~is_richer].mean() <= 0.05
    assert (table.loc[is_stronger, "tested_difference"] > 0).all()
