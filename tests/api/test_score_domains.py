"""`score_domains` tests the domains of a given list."""

import pytest
from maps import BIN

import muchpoint_hic as mp


def test_given_domains_are_scored(course, planted_domains, experiment):
    scored = mp.score_domains(course[1], planted_domains)
    assert (scored["qvalue"] <= 0.05).mean() > 0.9 and (scored["strength"] > 0.3).all()
    shifted = planted_domains[:-1].assign(
        start=planted_domains["start"][:-1] + 12 * BIN, end=planted_domains["end"][:-1] + 12 * BIN
    )
    assert (mp.score_domains(course[1], shifted)["qvalue"] <= 0.05).mean() < 0.05
    with pytest.raises(ValueError, match="list of sites"):
        mp.score_domains(course[1], experiment.changed)
