"""`tads` chooses the outer domains, whatever the bin size, view or direction."""

import bioframe
import numpy as np
import pandas as pd
import pytest
from api.helpers import spans
from maps import BIN, coarsened, domain_f1, from_matrix, planted_tree, toy_bins, toy_counts, write
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp

SIZE = 1_000_000


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """A map of nested domains, and the outermost of them."""
    clr, domains = planted_tree(tmp_path_factory.mktemp("tree") / "map.cool")
    holds = (domains[:, None, 0] <= domains[:, 0]) & (domains[:, 1] <= domains[:, None, 1])
    return clr, domains[holds.sum(axis=0) == 1]


@pytest.fixture(scope="module")
def tads(planted):
    return mp.tads(planted[0], size_bp=SIZE)


def test_tads_are_the_outer_domains_and_never_overlap(planted, tads):
    assert bioframe.is_bedframe(tads) and domain_f1(tads, planted[1]) > 0.8
    assert (tads["start"][1:].to_numpy() >= tads["end"][:-1].to_numpy()).all()
    assert set(tads["start"][1:]) <= set(mp.boundaries(planted[0])["position"])
    assert tads["support"].between(0, 1).all()


def test_the_size_sets_the_scale(planted, tads):
    assert len(mp.tads(planted[0], size_bp=SIZE // 4)) > 1.2 * len(tads)


@pytest.mark.parametrize(
    ("length", "size"), [(800_000, 25_000), (4_600_000, 100_000), (60_000_000, 500_000)]
)
def test_the_default_size_follows_the_genome_and_not_the_view(tmp_path, length, size):
    clr = from_matrix(tmp_path / "m.cool", toy_counts(step=20), toy_bins({"c": length}, 1000))
    assert set(mp.tads(clr, "c:0-600000")["size_bp"]) == {size}


@pytest.mark.parametrize("size", ["big", 0, 10**9])
def test_a_size_that_cannot_be_is_refused(clr, size):
    with pytest.raises(ValueError, match="size_bp"):
        mp.tads(clr, size_bp=size)


def test_wider_bins_give_the_same_tads(tmp_path, planted, tads):
    wider = mp.tads(coarsened(planted[0], tmp_path / "wide.cool", 3), size_bp=SIZE)
    assert domain_f1(tads, wider, 6 * BIN) > 0.8


def test_a_mirror_image_gives_the_same_tads(tmp_path, planted, tads):
    bins, pixels = planted[0].bins()[:], planted[0].pixels()[:]
    last = len(bins) - 1
    pixels = pixels.assign(bin1_id=last - pixels["bin2_id"], bin2_id=last - pixels["bin1_id"])
    bins["weight"] = bins["weight"].to_numpy()[::-1]
    clr = write(tmp_path / "m.cool", bins, pixels.sort_values(["bin1_id", "bin2_id"]))
    mirrored = len(bins) * BIN - mp.tads(clr, size_bp=SIZE)[["end", "start"]].to_numpy()
    assert domain_f1(tads, mirrored) > 0.95


@pytest.mark.parametrize("shift", [1, 7, 13])
def test_where_the_view_starts_does_not_matter(planted, tads, shift):
    clr, view, inner = planted[0], f"chr1:{shift * BIN}-", "start > 3_000_000"
    assert spans(mp.tads(clr, view, size_bp=SIZE).query(inner)) == spans(tads.query(inner))
    whole, later = (mp.boundaries(clr, v).query(inner).set_index("position") for v in (None, view))
    assert (whole["reach_bp"] == later["reach_bp"].reindex(whole.index)).mean() > 0.96


def test_nested_domains_hold_every_tad_and_cross_none(planted, tads):
    tree = mp.domains(planted[0], nested=True, size_bp=SIZE)
    assert spans(tree.query("is_tad")) == spans(tads)
    assert not [1 for a, b in spans(tree) for c, d in spans(tads) if a < c < b < d or c < a < d < b]


def test_given_boundaries_and_more_processes_change_nothing(clr, calls):
    table = mp.tads(clr)
    assert_frame_equal(mp.tads(clr, nproc=2), table, check_exact=True)
    assert spans(mp.tads(clr, boundary_df=calls)) == spans(table)


def test_no_tad_spans_a_long_mask_and_an_empty_map_has_none(tmp_path):
    bins = toy_bins()
    bins.loc[95:114, "weight"] = np.nan
    table = mp.tads(from_matrix(tmp_path / "m.cool", toy_counts(), bins), size_bp=300_000)
    assert len(table) > 15 and bioframe.select(table, ("chr1", 96 * BIN, 114 * BIN)).empty
    empty = mp.tads(from_matrix(tmp_path / "empty.cool", toy_counts(step=None)))
    assert empty.empty and empty.dtypes.equals(table.dtypes)


def test_support_is_higher_for_the_tads_that_a_replicate_has(tmp_path):
    options = {"chromsizes": {"chr1": 6000 * BIN}, "depth": 8}
    a, b = (
        mp.tads(mp.simulate.hic_cooler(tmp_path / f"{k}.cool", replicate=k, **options).clr)
        for k in range(2)
    )
    ends = a[["start", "end"]].to_numpy()[:, None] - b[["start", "end"]].to_numpy()
    recurs = pd.Series((np.abs(ends).max(axis=2) <= 2 * BIN).any(axis=1))
    is_supported = a["support"] > a["support"].median()
    assert recurs[is_supported].mean() > recurs[~is_supported].mean() + 0.1


def with_one_long_domain(path, length, binsize=50_000):
    """Write domains of 500 kb, with one of the given `length` from 10 Mb on."""
    borders = np.r_[1:21, length // 500_000 + 20 : 60] * 500_000 // binsize
    bins = np.arange(30_000_000 // binsize)
    domain = np.searchsorted(borders, bins, side="right")
    means = 200 / (1 + abs(bins[:, None] - bins)) * np.where(domain[:, None] == domain, 2.5, 1)
    counts = np.triu(np.random.default_rng(0).poisson(means))
    return from_matrix(path, counts, toy_bins({"chr1": 30_000_000}, binsize))


@pytest.mark.parametrize(
    ("length", "kind"), [(3_000_000, "tad"), (4_500_000, "tad"), (6_000_000, "long")]
)
def test_a_plain_domain_of_several_megabases(tmp_path, length, kind):
    clr, span = with_one_long_domain(tmp_path / "m.cool", length), (10**7, 10**7 + length)
    table = mp.tads(clr, size_bp=500_000, keep_gaps=True)
    assert span in spans(table[table["kind"] == kind])
    nested = mp.domains(clr, nested=True, size_bp=500_000)
    assert (span in spans(nested.query("is_tad"))) == (kind == "tad")


def test_a_stretch_that_is_no_richer_than_its_sides_is_no_tad(tmp_path):
    """The bins 200 to 300 lie between two rich domains, and so have a boundary at each end.

    Between far richer domains, balancing would lift these bins until they look like a domain too.
    """
    bins = np.arange(600)
    domain = bins // 50
    is_rich = (domain[:, None] == domain) & ~np.isin(domain, [4, 5])
    means = 200 / (1 + abs(bins[:, None] - bins)) * np.where(is_rich, 1.6, 1)
    clr = from_matrix(tmp_path / "m.cool", np.triu(np.random.default_rng(0).poisson(means)))
    table = mp.tads(clr, size_bp=500_000, keep_gaps=True)
    assert bioframe.select(table, ("chr1", 200 * BIN, 300 * BIN))["kind"].tolist() == ["weak"]
    assert (table["kind"] == "tad").sum() >= 9
