import subprocess
import sys
from pathlib import Path

import bioframe
import numpy as np
import pandas as pd
import pytest
from maps import BIN, f1, with_columns, with_counts
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp

COLUMNS = "chrom start end region position window_bp statistic threshold pvalue qvalue strength"


def test_finds_the_planted_boundaries(calls, truth):
    assert " ".join(calls.columns) == COLUMNS + " is_boundary"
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


@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.4])
@pytest.mark.parametrize("window", [40_000, 300_000])
def test_statistic_qvalue_and_verdict_tell_one_story(clr, alpha, window):
    table = mp.boundaries(clr, window_bp=window, alpha=alpha, keep_candidates=True)
    assert 0 < table["is_boundary"].sum() < len(table)
    assert table["is_boundary"].equals(table["statistic"] >= table["threshold"])
    assert table["is_boundary"].equals(table["qvalue"] <= alpha)
    assert_frame_equal(
        table.query("is_boundary").reset_index(drop=True),
        mp.boundaries(clr, window_bp=window, alpha=alpha),
    )


def test_a_window_wider_than_the_domains_is_pruned(clr, truth):
    assert (
        mp.compare_boundaries(
            mp.boundaries(clr, window_bp=400_000), truth, tolerance_bp=BIN
        ).precision
        >= 0.95
    )


def test_shallower_maps_get_wider_windows(tmp_path, genome, calls):
    shallow = mp.simulate.hic_cooler(tmp_path / "shallow.cool", chromsizes=genome, depth=10).clr
    assert mp.boundaries(shallow)["window_bp"][0] > calls["window_bp"][0]


def test_the_chosen_window_gives_the_same_table_when_asked_for(clr, calls):
    assert_frame_equal(mp.boundaries(clr, window_bp=calls["window_bp"][0]), calls, check_exact=True)


def test_a_list_of_windows_gives_each_its_own_rows(clr):
    singles = [mp.boundaries(clr, window_bp=window) for window in (100_000, 50_000)]
    assert_frame_equal(
        mp.boundaries(clr, window_bp=[100_000, 50_000]), pd.concat(singles, ignore_index=True)
    )


def test_regions_one_by_one_equal_the_whole_view(clr):
    view = ["chr2", "chr1:4,000,000-8,000,000", "chr1:0-4,000,000"]
    singles = [mp.boundaries(clr, region, window_bp=80_000) for region in view]
    assert_frame_equal(
        mp.boundaries(clr, view, window_bp=80_000),
        pd.concat(singles, ignore_index=True),
        check_exact=True,
    )


@pytest.mark.parametrize("factor", [7, 0.013])
def test_scaling_the_counts_changes_nothing(tmp_path, clr, calls, factor):
    assert_frame_equal(
        mp.boundaries(with_counts(clr, tmp_path / "scaled.cool", lambda c: c * factor)), calls
    )


def test_strength_does_not_grow_with_depth(tmp_path, genome, clr, truth):
    deep = mp.simulate.hic_cooler(tmp_path / "deep.cool", chromsizes=genome, depth=5000).clr
    means = [
        mp.score_boundaries(c, truth, window_bp=80_000)["strength"].mean() for c in (clr, deep)
    ]
    assert means[0] == pytest.approx(means[1], rel=0.05)


@pytest.mark.parametrize("size", [200_000, 600_000])
def test_min_size(clr, size):
    gaps = mp.boundaries(clr, min_size_bp=size).groupby("chrom")["position"].diff().dropna()
    assert len(gaps) > 10 and gaps.min() >= size


def test_numpy_scalars_and_paths(clr, calls):
    table = mp.boundaries(
        Path(clr.filename),
        window_bp=np.float64(calls["window_bp"][0]),
        alpha=np.float64(0.05),
        min_size_bp=np.int32(30_000),
        ignore_diags=np.int8(2),
        nproc=np.int64(1),
        keep_candidates=np.False_,
    )
    assert_frame_equal(table, calls)


@pytest.mark.parametrize(
    "function",
    [
        mp.boundaries,
        mp.domains,
        mp.boundary_track,
        mp.consensus_boundaries,
        lambda clr, view: mp.block_boundaries(clr, view, n_boundaries=1, n_simulations=5),
        lambda clr, view: mp.differential_boundaries(clr, clr, view),
    ],
)
def test_tables_are_bedframes_of_the_same_types_when_empty(clr, function):
    full = function(clr, "chr3")
    with pytest.warns(UserWarning, match="too short"):
        empty = function(clr, "chr3:0-4000" if function is mp.boundary_track else "chr3:0-50000")
    assert len(full) and empty.empty
    assert bioframe.is_bedframe(full) and bioframe.is_bedframe(empty)
    assert empty.dtypes.equals(full.dtypes)
    assert full.index.equals(pd.RangeIndex(len(full)))


def test_short_and_masked_regions_share_one_warning(tmp_path, clr):
    bins = clr.bins()[:]
    masked = with_columns(
        clr, tmp_path / "masked.cool", weight=bins["weight"].mask(bins["chrom"] == "chr2")
    )
    with pytest.warns(UserWarning, match="too short.*chr3:0-50000.*all masked: chr2") as caught:
        table = mp.boundaries(masked, ["chr1", "chr2", "chr3:0-50000"])
    assert len(caught) == 1 and caught[0].filename == __file__
    assert set(table["chrom"]) == {"chr1"}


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


def test_progress_goes_to_stderr_and_only_if_asked(clr, capsys):
    mp.boundaries(clr)
    assert capsys.readouterr() == ("", "")
    mp.boundaries(clr, verbose=True)
    out, err = capsys.readouterr()
    assert not out and "3/3" in err


def test_importing_and_calling_change_no_global_state(clr):
    script = """
import logging, os, sys
environment = dict(os.environ)
import muchpoint_hic as mp
assert "numpy" not in sys.modules
mp.plotting, mp.simulate, mp.boundaries(sys.argv[1])
assert not logging.root.handlers and logging.root.level == logging.WARNING
assert not {"cooltools", "matplotlib.pyplot"} & set(sys.modules)
assert environment == dict(os.environ)
"""
    subprocess.run([sys.executable, "-c", script, clr.filename], check=True)
