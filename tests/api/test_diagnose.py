"""`diagnose` judges whether a map is fit for calling, and advises on the bin size."""

import re

import cooler
import numpy as np
import pytest
from maps import coarsened, f1, from_matrix, rebalanced, toy_counts, with_columns

import muchpoint_hic as mp


def test_a_sound_map_needs_no_advice(clr, calls):
    table = mp.diagnose(clr, ["chr2", "chr1", "chr3:0-50000"])
    sound, short = table[:2], table.iloc[2]
    assert (sound["advice"] == "").all() and "too short" in short["advice"]
    assert sound["n_calls"].tolist() == [(calls["chrom"] == c).sum() for c in ("chr2", "chr1")]
    assert sound[["is_saturated", "is_independent", "is_recommended"]].all(axis=None)
    assert (sound["false_calls"] <= 0.5).all() and (sound["testable_share"] > 0.98).all()
    matrix, valid = (
        clr.matrix(balance=False).fetch("chr2"),
        clr.bins().fetch("chr2")["weight"].notna(),
    )
    assert sound["near_reads"][0] == pytest.approx(
        2 * sum(np.trace(matrix, d) for d in range(2, 12)) / valid.sum()
    )


@pytest.mark.parametrize("binsize", [3200, 12_800, 25_000])
def test_bin_sizes_whose_widest_level_has_few_diagonals(tmp_path, binsize):
    clr, truth = mp.simulate.hic_cooler(
        tmp_path / "m.cool",
        chromsizes={"chr1": 1000 * binsize},
        binsize=binsize,
        domain_bp=25 * binsize,
        reach_bp=150 * binsize,
    )
    (row,) = mp.diagnose(clr, n_simulations=1).itertuples()
    assert row.is_recommended
    assert row.n_calls == len(mp.boundaries(clr)) >= 0.9 * len(truth)


def test_missing_weights_are_advised_on(tmp_path, clr):
    assert (
        mp.diagnose(with_columns(clr, tmp_path / "m.cool", weight=None))["advice"]
        .str.contains("cooler balance")
        .all()
    )
    with pytest.raises(ValueError, match="no weight column 'KR'"):
        mp.diagnose(clr, clr_weight_name="KR")


def test_the_levels_of_a_file_are_compared(tmp_path):
    options = {
        "chromsizes": {"chr1": 12_000_000},
        "binsize": 2000,
        "depth": 2.0,
        "domain_bp": 400_000,
        "reach_bp": 2_000_000,
    }
    clr, truth = mp.simulate.hic_cooler(tmp_path / "fine.cool", **options)
    path, sizes = str(tmp_path / "levels.mcool"), [2000, 20_000, 40_000, 200_000]
    cooler.zoomify_cooler(clr.uri, path, sizes, 10**6)
    for size in sizes[1:]:
        rebalanced(cooler.Cooler(f"{path}::resolutions/{size}"))
    table = mp.diagnose(path)
    assert table["binsize"].tolist() == sizes and "too coarse" in table["advice"][3]
    (best,) = table.query("is_recommended").itertuples()
    assert best.advice == "" and best.binsize in (20_000, 40_000)
    assert (
        table.query("not is_recommended")["advice"]
        .str.contains(f"level of {best.binsize} bp")
        .all()
    )
    assert f1(mp.boundaries(f"{path}::resolutions/{best.binsize}"), truth, best.binsize) > 0.6
    other = mp.diagnose(path, seed=7)
    assert other[["advice", "is_recommended"]].equals(table[["advice", "is_recommended"]])
    assert best.n_calls == table["n_calls"][:3].max()
    assert repr(table).startswith(f"This map is fit for calling at {best.binsize} bp")
    assert table._repr_html_().index("This map is fit") < table._repr_html_().index("<table")


def test_following_the_advice_finds_more(tmp_path):
    options = {"binsize": 2000, "depth": 0.35, "domain_bp": 400_000, "reach_bp": 2_000_000}
    clr, truth = mp.simulate.hic_cooler(
        tmp_path / "m.cool", chromsizes={"c": 16_000_000}, **options
    )
    (row,) = mp.diagnose(clr).itertuples()
    assert "Too few reads" in row.advice
    size = re.search(r"bins, of (\d+) bp", row.advice)
    coarse = coarsened(clr, tmp_path / "coarse.cool", int(size[1]) // 2000 if size else 4)
    assert (mp.diagnose(coarse)["n_calls"][0] >= 1.25 * row.n_calls + 2) == bool(size)
    deeper = mp.simulate.hic_cooler(
        tmp_path / "d.cool", chromsizes={"c": 16_000_000}, **options | {"depth": 10}
    ).clr
    assert mp.diagnose(deeper)["n_calls"][0] >= 0.9 * len(truth) > row.n_calls


def test_a_hopeless_map_is_not_approved(tmp_path):
    table = mp.diagnose(from_matrix(tmp_path / "m.cool", toy_counts(0.3, n=1500)))
    assert not table["is_recommended"].any() and "not fit" in table.attrs["verdict"]
