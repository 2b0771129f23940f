"""`diagnose`, and the warnings on maps where the test cannot hold."""

import cooler
import numpy as np
import pytest
from maps import f1, from_matrix, rebalanced, symmetric, toy_bins, toy_counts, with_columns
from scipy.ndimage import gaussian_filter, uniform_filter

import muchpoint_hic as mp


def smoothed(smooth, depth=20):
    return np.triu(smooth(symmetric(toy_counts(depth, step=None)).astype(float)))


AILING = {
    "blurred": (lambda: smoothed(lambda m: gaussian_filter(m, 0.7)), "smoothed or imputed"),
    "averaged and rounded": (
        lambda: np.rint(smoothed(lambda m: uniform_filter(m, 3), 2000)),
        "smoothed or imputed",
    ),
    "shallow": (lambda: toy_counts(0.5), "oo few reads"),
    "log ratio": (
        lambda: np.triu(np.log2((toy_counts() + 1) / (toy_counts(seed=1) + 1))),
        "negative",
    ),
}


@pytest.mark.parametrize("kind", AILING)
def test_an_ailing_map_is_warned_of_and_advised_on(tmp_path, kind):
    make, message = AILING[kind]
    clr = from_matrix(tmp_path / "m.cool", make())
    for function in (mp.boundaries, mp.domains, mp.boundary_track):
        with pytest.warns(UserWarning, match=message):
            function(clr)
    (row,) = mp.diagnose(clr).itertuples()
    assert message in row.advice and row.is_independent == ("smoothed" not in message)


def test_a_mostly_masked_map(tmp_path):
    weights = np.where(np.random.default_rng(0).random(600) < 0.7, np.nan, 1)
    clr = from_matrix(tmp_path / "m.cool", toy_counts(), toy_bins().assign(weight=weights))
    with pytest.warns(UserWarning, match="mostly masked"):
        mp.boundaries(clr)
    assert mp.diagnose(clr)["masked_share"][0] == pytest.approx(np.isnan(weights).mean())


def test_a_window_too_narrow_to_find_anything(tmp_path):
    clr = from_matrix(tmp_path / "m.cool", toy_counts(20))
    with pytest.warns(UserWarning, match=r"40000 bp is too narrow.*finds 19. Use window_bp='auto'"):
        mp.boundaries(clr, window_bp=40_000)
    assert len(mp.boundaries(clr, window_bp=200_000)) == 19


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
