"""`boundaries` finds planted boundaries, describes them, and checks its options."""

from pathlib import Path

import bioframe
import numpy as np
import pandas as pd
import pytest
from maps import BIN, f1, from_matrix, planted_tree, rebalanced, toy_counts, with_counts
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp

COLUMNS = "chrom start end region position window_bp statistic threshold pvalue qvalue strength"
DETAILS = "scale_bp position_low position_high statistic_left statistic_right"
REACH = "reach_bp peak_strength at_coverage_step at_break"


def test_finds_the_planted_boundaries(calls, truth):
    assert " ".join(calls.columns) == f"{COLUMNS} is_boundary {DETAILS} {REACH}"
    assert f1(calls, truth) >= 0.95
    shared = mp.compare_boundaries(calls, truth, tolerance_bp=BIN).shared
    assert np.corrcoef(shared["strength"], shared["strength_b"])[0, 1] > 0.8


def test_omnibus_finds_them_too(clr, truth):
    assert f1(mp.boundaries(clr, test="omnibus"), truth) >= 0.85


def test_rows_span_the_valid_bin_on_each_side(clr):
    bins, table = clr.bins()[:], mp.boundaries(clr, keep_candidates=True)
    assert (table["end"] - table["start"] > 2 * BIN).any()
    for row in table.itertuples():
        valid = bioframe.select(bins, (row.chrom, row.start, row.end))["weight"].notna().tolist()
        assert valid == [True, *[False] * (len(valid) - 2), True]
        assert row.position == (row.start + row.end) // 2


def test_a_window_wider_than_the_domains_is_pruned(clr, truth):
    assert (
        mp.compare_boundaries(
            mp.boundaries(clr, window_bp=400_000), truth, tolerance_bp=BIN
        ).precision
        >= 0.95
    )


def test_the_window_does_not_depend_on_depth(shallow, calls):
    assert set(mp.boundaries(shallow)["window_bp"]) == set(calls["window_bp"]) == {100_000}


def test_each_row_has_the_statistic_of_its_scale(tmp_path, genome):
    clr = mp.simulate.hic_cooler(tmp_path / "m.cool", chromsizes=genome, depth=20).clr
    table = mp.boundaries(clr)
    assert (
        table["scale_bp"].nunique() >= 3
        and table.groupby("chrom")["position"].diff().min() >= 3 * BIN
    )
    # A call's window ends at a neighbour that outranks it, and windows past 30 bins sum the bins.
    gaps = table.groupby("chrom")["position"]
    room = np.fmin(gaps.diff(), -gaps.diff(-1))
    alone = table[(table["scale_bp"] <= np.minimum(room, 30 * BIN))]
    assert len(alone) > 5
    for scale, rows in alone.groupby("scale_bp"):
        scored = mp.score_boundaries(clr, rows, window_bp=scale)
        np.testing.assert_allclose(scored["statistic"], rows["statistic"], rtol=1e-4)
    assert set(mp.boundaries(clr, window_bp=150_000)["scale_bp"]) == {150_000}


def test_wide_domains_on_a_sparse_fine_map(tmp_path):
    clr, domains = planted_tree(
        tmp_path / "m.cool", n=12_000, depth=0.5, parts=1, binsize=1000, unit=5
    )
    table = mp.boundaries(clr)
    assert f1(table, pd.DataFrame({"chrom": "chr1", "position": domains[1:, 0]}), 5000) >= 0.9
    assert table["scale_bp"].max() > 50_000


def test_boundaries_beside_ends_and_gaps_are_found_under_ice(tmp_path):
    counts = toy_counts(500, n=660)[22:638, 22:638]  # now 8 bins from each end
    counts[256:300] = counts[:, 256:300] = 0  # and 8 from each side of a gap
    table = mp.boundaries(rebalanced(from_matrix(tmp_path / "m.cool", counts), mad_max=0))
    assert set(range(8, 616, 30)) - set(table["position"] // BIN) == {278} and len(table) <= 22


def test_stored_weights_give_only_the_mask(clr, calls):
    assert_frame_equal(mp.boundaries(clr, clr_weight_name=None), calls)


def test_the_second_diagonal_helps_to_place_calls_unless_more_are_ignored(tmp_path):
    counts, rows = toy_counts(30), np.arange(599)
    misleading = counts.copy()
    misleading[rows, rows + 1] = np.where(rows % 30 == 0, 0, 50)  # a dip one bin too far
    a, b = from_matrix(tmp_path / "a.cool", counts), from_matrix(tmp_path / "b.cool", misleading)
    assert_frame_equal(mp.boundaries(a, ignore_diags=3), mp.boundaries(b, ignore_diags=3))
    assert_frame_equal(mp.boundaries(b, ignore_diags=2), mp.boundaries(b))
    assert not mp.boundaries(a).equals(mp.boundaries(b))


def test_intervals_hold_the_truth_and_narrow_with_depth(tmp_path):
    widths = []
    for depth in (8, 30, 300):
        clr, truth = mp.simulate.hic_cooler(tmp_path / "m.cool", depth=depth)
        table = mp.boundaries(clr)
        assert table["position"].between(table["position_low"], table["position_high"]).all()
        assert (table["position_low"] <= table["start"] + BIN).all()  # so masked bins are spanned
        assert (table["position_high"] >= table["end"] - BIN).all()
        pairs = mp.compare_boundaries(table, truth, tolerance_bp=5 * BIN).shared
        assert (
            pairs["position_b"].between(pairs["position_low"], pairs["position_high"]).mean()
            >= 0.95
        )
        widths.append((table["position_high"] - table["position_low"]).mean() / BIN)
    assert widths[0] > 2 * widths[1] > 4 * widths[2] and widths[2] < 0.3


def test_the_sides_tell_where_a_domain_starts_and_where_it_ends(tmp_path):
    block = np.arange(600) // 30
    in_domain = (block[:, None] == block) & (block % 2 == 1)
    counts = toy_counts(100, step=None) + in_domain * toy_counts(150, step=None, seed=1)
    table = mp.boundaries(from_matrix(tmp_path / "m.cool", counts))
    planted = table[table["position"] % (30 * BIN) == 0]
    starts = planted["position"] // (30 * BIN) % 2 == 1
    assert len(planted) >= 15
    assert ((planted["statistic_right"] > planted["statistic_left"]) == starts).mean() > 0.85


def test_a_list_of_windows_gives_each_its_own_rows(clr):
    singles = [mp.boundaries(clr, window_bp=window) for window in (100_000, 50_000)]
    assert_frame_equal(
        mp.boundaries(clr, window_bp=[100_000, 50_000]), pd.concat(singles, ignore_index=True)
    )


def test_regions_one_by_one_equal_the_whole_view(clr):
    view = ["chr2", "chr1:4,000,000-8,000,000", "chr1:0-4,000,000"]
    singles = [mp.boundaries(clr, region) for region in view]
    assert_frame_equal(
        mp.boundaries(clr, view),
        pd.concat(singles, ignore_index=True),
        check_exact=True,
    )


@pytest.mark.parametrize("factor", [7, 0.013])
def test_scaling_the_counts_changes_nothing(tmp_path, clr, calls, factor):
    assert_frame_equal(
        mp.boundaries(with_counts(clr, tmp_path / "scaled.cool", lambda c: c * factor)),
        calls,
        rtol=0.01,
    )


def test_strength_does_not_grow_with_depth(tmp_path, genome, clr, truth):
    deep = mp.simulate.hic_cooler(tmp_path / "deep.cool", chromsizes=genome, depth=5000).clr
    means = [mp.score_boundaries(c, truth)["strength"].mean() for c in (clr, deep)]
    assert means[0] == pytest.approx(means[1], rel=0.05)


@pytest.mark.parametrize("size", [200_000, 600_000])
def test_min_size(clr, size):
    gaps = mp.boundaries(clr, min_size_bp=size).groupby("chrom")["position"].diff().dropna()
    assert len(gaps) > 10 and gaps.min() >= size


def test_numpy_scalars_and_paths(clr, calls):
    table = mp.boundaries(
        Path(clr.filename),
        window_bp=np.float64(80_000),
        alpha=np.float64(0.05),
        min_size_bp=np.int32(30_000),
        ignore_diags=np.int8(2),
        nproc=np.int64(1),
        keep_candidates=np.False_,
    )
    assert_frame_equal(table, mp.boundaries(clr, window_bp=80_000, ignore_diags=2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clr_weight_name": "KR"}, "no weight column 'KR'.*are weight.*cooler balance"),
        ({"window_bp": 20_000}, "too small.*window_bp=30000"),
        ({"window_bp": 10**8}, "limit of 500"),
        ({"window_bp": "wide"}, "'auto'"),
        ({"window_bp": []}, "'auto'"),
        ({"alpha": 5}, "between 0 and 1.*0.05"),
        ({"alpha": 0}, "between 0 and 1"),
        ({"alpha": float("nan")}, "between 0 and 1"),
        ({"test": "signed"}, "'oriented' or 'omnibus'"),
        ({"nproc": 0}, "nproc.*at least 1"),
        ({"ignore_diags": -1}, "ignore_diags.*at least 0"),
    ],
)
def test_bad_options_name_cause_and_remedy(clr, options, message):
    with pytest.raises(ValueError, match=message):
        mp.boundaries(clr, **options)


# The rich domains are so rich that their ends also pass for steps in coverage.
@pytest.mark.filterwarnings("ignore:.*step in coverage")
def test_boundaries_are_found_inside_rich_domains(tmp_path):
    """As in a gene desert, contacts fall slowly in every third domain, which has two halves."""
    bins = np.arange(2400)
    distances = abs(bins[:, None] - bins)
    domain, half = bins // 160, bins // 80
    is_rich = (domain[:, None] == domain) & (domain % 3 == 1)
    gains = (1 + distances) ** 0.6 / 3 * np.where(half[:, None] == half, 1, 0.75)
    means = 300 / (1 + distances) * np.where(is_rich, gains, 1) * (distances < 300)
    clr = from_matrix(tmp_path / "m.cool", np.triu(np.random.default_rng(0).poisson(means)))
    middles = pd.DataFrame({"chrom": "chr1", "position": np.arange(240, 2400, 480) * BIN})
    assert mp.compare_boundaries(mp.boundaries(clr), middles, tolerance_bp=3 * BIN).recall == 1
