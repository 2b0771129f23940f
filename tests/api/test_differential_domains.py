"""`differential_domains` finds domains that merge, split or grow richer."""

import numpy as np
import pytest
from maps import BIN, domain_f1, from_matrix, toy_bins, toy_counts

import muchpoint_hic as mp


def test_domains_merge_and_split(course, experiment):
    for change, sides in (("merged", (1, 0)), ("split", (0, 1))):
        table = mp.differential_domains(*(course[share] for share in sides))
        assert domain_f1(table[table["change"] == change], experiment.joined, 2 * BIN) >= 0.9
    assert (
        mp.differential_domains(course[1], experiment.samples(2))["is_differential"].mean() <= 0.02
    )


def test_a_domain_that_grows_richer_does_not_take_its_neighbours_along(
    course, experiment, planted_domains
):
    table = mp.differential_domains(
        course[1], experiment.samples(2, enrichment=3), domain_df=planted_domains
    )
    is_stronger, is_richer = (table["change"] == "stronger").to_numpy(), experiment.is_chosen[:-1]
    assert is_stronger[is_richer].mean() >= 0.9 and is_stronger[~is_richer].mean() <= 0.05
    assert (table.loc[is_stronger, "tested_difference"] > 0).all()


@pytest.mark.parametrize("tads_are_in", ["a", "b"])
def test_a_tad_has_the_ends_that_tads_gives_it(tmp_path, tads_are_in):
    # A boundary with one masked bin on it lies in the middle of that bin.
    bins = toy_bins()
    bins.loc[np.arange(60, 600, 60), "weight"] = np.nan
    with_tads = from_matrix(tmp_path / "tads.cool", toy_counts(step=30), bins)
    other = from_matrix(tmp_path / "other.cool", toy_counts(step=200, seed=1), bins)
    sides = (with_tads, other) if tads_are_in == "a" else (other, with_tads)

    tads = mp.tads(with_tads, size_bp=30 * BIN)
    changes = mp.differential_domains(*sides, size_bp=30 * BIN)
    assert (tads["start"] % BIN == BIN // 2).sum() == 9
    assert len(tads.merge(changes, on=["start", "end"])) == len(tads)
