"""`differential_domains` finds domains that merge, split or grow richer."""

from maps import BIN, domain_f1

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
