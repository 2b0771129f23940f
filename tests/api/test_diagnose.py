"""`diagnose`, and the warnings on maps where the test cannot hold."""

import re

import cooler
import numpy as np
import protocols
import pytest
from maps import (
    coarsened,
    f1,
    from_matrix,
    rebalanced,
    symmetric,
    toy_bins,
    toy_counts,
    with_columns,
)
from scipy.linalg import block_diag
from scipy.ndimage import gaussian_filter, uniform_filter

import muchpoint_hic as mp


def smoothed(smooth, depth=20):
    return np.triu(smooth(symmetric(toy_counts(depth, step=None)).astype(float)))


FAULTY = {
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


@pytest.mark.parametrize("kind", FAULTY)
def test_a_faulty_map_is_warned_of_and_advised_on(tmp_path, kind):
    make, message = FAULTY[kind]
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
    with pytest.warns(
        UserWarning, match=r"40000 bp is too narrow.*finds (19|20). Use window_bp='auto'"
    ):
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


@pytest.mark.parametrize(
    ("protocol", "message"),
    [
        (protocols.capture, r"chr1:(49|50)\d+-(79|80)\d+ has .* region capture"),
        (protocols.haplotype, "phased haplotype"),
        (protocols.copy_number, "step in coverage"),
        (protocols.smoothed, "smoothed"),
    ],
)
def test_protocols_that_give_false_calls_are_warned_of(tmp_path, protocol, message):
    with pytest.warns(UserWarning) as caught:
        mp.boundaries(protocols.draw(protocol, tmp_path / "m.cool"))
    assert re.search(message, " ".join(str(warning.message) for warning in caught))


def test_multiway_reads_are_warned_of_as_regions_add_up(tmp_path):
    rng = np.random.default_rng(0)
    clr = from_matrix(tmp_path / "m.cool", block_diag(*(protocols.multiway(rng) for _ in range(3))))
    with pytest.warns(UserWarning, match="multi-way"):
        mp.boundaries(clr, ["chr1:0-15M", "chr1:15M-30M", "chr1:30M-45M"])


def test_sound_protocols_get_no_call_and_no_warning(tmp_path):
    assert mp.boundaries(protocols.draw(protocols.capture, tmp_path / "m.cool"), "chr1:5M-8M").empty
    assert mp.boundaries(protocols.draw(protocols.circular, tmp_path / "m.cool")).empty
    counts = toy_counts(100_000)
    for deep in (counts, counts - np.triu(counts, 25)):  # also as a narrow band
        assert not mp.boundaries(from_matrix(tmp_path / "m.cool", deep))["at_coverage_step"].any()


def test_rounding_below_zero_does_not_hide_the_smoothing(tmp_path):
    counts = smoothed(lambda m: gaussian_filter(m, 0.7), 2)
    with pytest.warns(UserWarning, match="smoothed"):
        mp.boundaries(from_matrix(tmp_path / "m.cool", np.triu(np.where(counts, counts, -1e-15))))
