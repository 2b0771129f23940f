"""A comparison gives one answer, however the question is put."""

import re

import cooler
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from figures import DOCS
from maps import BIN, Experiment, toy_bins, write
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp

pytestmark = pytest.mark.filterwarnings("ignore::muchpoint_hic.ShiftWarning")
COMPARISONS = [mp.differential_boundaries, mp.differential_domains]


@pytest.fixture(scope="module", params=[0, 1])
def made(request, tmp_path_factory):
    return Experiment(tmp_path_factory.mktemp("samples"), seed=request.param, n=1500)


@pytest.fixture(scope="module")
def groups(made):
    """Three conditions, in which some boundaries are whole, halved and gone."""
    return [made.samples(3, share) for share in (1, 0.5, 0)]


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
    np.testing.assert_allclose(table["difference"], -swapped["difference"], atol=1e-6)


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
def test_an_unrelated_chromosome(tmp_path, made, groups, compare):
    sides = [group[:2] for group in groups[:2]]
    longer = [
        [
            joined(tmp_path / f"{s}{k}.cool", c, made.sample(donor=made.donor()))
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


def stepped(path, seed, effects, deleted=(), depth=500, n=1000):
    """`effects` are the log2 drops at some bins. The two ends of the deleted bins are joined."""
    is_kept = ~np.isin(np.arange(n), deleted)
    place = is_kept.cumsum()
    drops = (np.bincount(list(effects), list(effects.values()), n) * is_kept).cumsum()
    i, j = np.nonzero(np.triu(np.outer(is_kept, is_kept)))
    means = depth / (1 + place[j] - place[i]) * 2 ** (drops[i] - drops[j])
    pixels = {"bin1_id": i, "bin2_id": j, "count": np.random.default_rng(seed).poisson(means)}
    bins = toy_bins({"chr1": n * BIN}).assign(weight=np.where(is_kept, 1, np.nan))
    return write(path, bins, pd.DataFrame(pixels).query("count > 0"))


def test_a_deletion_changes_no_boundary_outside_it(tmp_path):
    effects = dict.fromkeys([110, 250, 385, 450, 530, 690, 850], 0.9)
    whole = stepped(tmp_path / "a.cool", 0, effects)
    cut = stepped(tmp_path / "b.cool", 1, effects, deleted=range(400, 500))
    with pytest.warns(mp.DepthWarning, match="1 of 7 rows are untested"):
        table = mp.differential_boundaries(whole, cut)
    outside = table[~table["position"].between(398 * BIN, 502 * BIN)]
    assert outside["pvalue"].count() == 6 and not outside["is_differential"].any()


def test_any_change_is_sought_on_the_wider_levels_too(tmp_path):
    maps = {
        k: stepped(tmp_path / f"{k}.cool", k, {500: effect}, depth=4)
        for k, effect in enumerate([1.2, 0, 1.2])
    }
    site = pd.DataFrame({"chrom": ["chr1"], "position": [500 * BIN]})
    (row,) = mp.varying_boundaries(maps, sites_df=site).itertuples()
    assert row.pvalue < 0.01 and row.scale_bp > 30 * BIN


@pytest.mark.parametrize("is_fused", [True, False])
def test_the_manuals_recipe_tells_whether_domains_fuse_across_a_deletion(tmp_path, is_fused):
    effects = {200: 0.9, 450: 0.9, 800: 0.9} | ({} if is_fused else {500: 0.9})
    clr = stepped(tmp_path / "m.cool", 0, effects, deleted=range(400, 500))
    page, names = (
        (DOCS / "samples.md").read_text("utf-8"),
        {"cooler": cooler, "mp": mp, "pd": pd, "scipy": scipy},
    )
    exec(re.search(r"def junction_test.*?(?=```)", page, re.DOTALL)[0], names)
    row = names["junction_test"](clr, "chr1", 400 * BIN, 500 * BIN, str(tmp_path / "joined.cool"))
    assert (row["pvalue"].item() > 0.01) == (row["strength"].item() < 0.2) == is_fused
