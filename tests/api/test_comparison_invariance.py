"""The comparisons give one answer however they are asked, and share `min_difference`."""

import numpy as np
import pandas as pd
import pytest
from maps import Experiment, write
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp

pytestmark = pytest.mark.filterwarnings("ignore::muchpoint_hic.ShiftWarning")
COMPARISONS = [mp.differential_boundaries, mp.differential_domains, mp.differential_tads]


@pytest.fixture(scope="module", params=[0, 1])
def experiment(request, tmp_path_factory):
    return Experiment(tmp_path_factory.mktemp("samples"), seed=request.param, n=1500)


@pytest.fixture(scope="module")
def groups(experiment):
    """Three conditions, in which some boundaries are whole, halved and gone."""
    return [experiment.samples(3, share) for share in (1, 0.5, 0)]


def assert_same_tests(one, other, columns=("start", "end", "pvalue")):
    assert len(one) > 5
    tables = (table[list(columns)].reset_index(drop=True) for table in (one, other))
    assert_frame_equal(*tables, rtol=1e-3, atol=1e-12)


def test_the_order_of_conditions(groups):
    a, b, c = groups
    tables = (
        mp.varying_boundaries(x) for x in ({"a": a, "b": b, "c": c}, {"c": c, "a": a, "b": b})
    )
    assert_same_tests(*tables, ["position", "pvalue", "strength_a", "strength_c"])


@pytest.mark.parametrize("compare", COMPARISONS)
def test_the_order_of_replicates_and_of_sides(groups, compare):
    a, b, _ = groups
    table, swapped = compare(a, b), compare(b, a)
    assert_same_tests(table, compare(a[::-1], b[1:] + b[:1]))
    assert_same_tests(table, swapped)
    for column in table.filter(like="difference"):
        np.testing.assert_allclose(table[column], -swapped[column], atol=1e-6)


@pytest.mark.parametrize("n_replicates", [1, 3])
def test_the_other_rows_of_a_list(groups, n_replicates):
    a, b, c = (group[:n_replicates] for group in groups)
    sites, domains = (table.iloc[:, :3] for table in (mp.boundaries(a), mp.domains(a)))
    for compare, rows in (
        (lambda rows: mp.differential_boundaries(a, b, sites_df=rows), sites),
        (lambda rows: mp.varying_boundaries({1: a, 2: b, 3: c}, sites_df=rows), sites),
        (lambda rows: mp.differential_domains(a, b, domain_df=rows), domains),
    ):
        assert_same_tests(compare(rows)[::-4], compare(rows[::-4]))


def joined(path, first, second):
    """The two maps as chr1 and chr2."""
    bins = pd.concat([first.bins()[:], second.bins()[:].assign(chrom="chr2")], ignore_index=True)
    offset = first.info["nbins"]
    pixels = pd.concat([first.pixels()[:], second.pixels()[:] + np.array([offset, offset, 0])])
    return write(path, bins.astype({"chrom": str}), pixels)


@pytest.mark.parametrize("compare", COMPARISONS)
def test_an_unrelated_chromosome(tmp_path, experiment, groups, compare):
    sides = [group[:2] for group in groups[:2]]
    longer = [
        [
            joined(tmp_path / f"{s}{k}.cool", c, experiment.sample(donor=experiment.donor()))
            for k, c in enumerate(side)
        ]
        for s, side in enumerate(sides)
    ]
    assert_same_tests(compare(*sides), compare(*longer).query("chrom == 'chr1'"))


def test_more_replicates_do_not_change_the_kind_of_a_verdict(groups):
    two, three = (
        mp.differential_domains(groups[0][:n], groups[2][:n]).query("is_differential")
        for n in (2, 3)
    )
    both = two.merge(three, on=["start", "end"])
    assert (both["change_x"] == "merged").sum() >= 5 and both["change_x"].equals(both["change_y"])


def test_min_difference_is_a_test_in_every_comparison(groups):
    a, b, c = groups
    for compare in (
        lambda least: mp.differential_boundaries(a, b, min_difference=least),
        lambda least: mp.differential_domains(a, c, min_difference=least),
        lambda least: mp.varying_boundaries({"a": a, "b": b, "c": c}, min_difference=least),
    ):
        none, some, huge = (compare(least)["pvalue"].dropna() for least in (0, 0.1, 3))
        assert (some >= none * 0.999).all() and some.min() < 1e-4 and huge.min() > 0.05
        with pytest.raises(ValueError, match="min_difference"):
            compare(-1)
