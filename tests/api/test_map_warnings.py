"""The warnings on maps and settings for which the test cannot hold."""

import re

import numpy as np
import protocols
import pytest
from maps import empty_cooler, from_matrix, symmetric, toy_bins, toy_counts, with_columns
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


def test_rounding_below_zero_does_not_hide_the_smoothing(tmp_path):
    counts = smoothed(lambda m: gaussian_filter(m, 0.7), 2)
    with pytest.warns(UserWarning, match="smoothed"):
        mp.boundaries(from_matrix(tmp_path / "m.cool", np.triu(np.where(counts, counts, -1e-15))))


def test_a_mostly_masked_map(tmp_path):
    weights = np.where(np.random.default_rng(0).random(600) < 0.7, np.nan, 1)
    clr = from_matrix(tmp_path / "m.cool", toy_counts(), toy_bins().assign(weight=weights))
    with pytest.warns(UserWarning, match="mostly masked"):
        mp.boundaries(clr)
    assert mp.diagnose(clr)["masked_share"][0] == pytest.approx(np.isnan(weights).mean())


def test_short_and_masked_regions_share_one_warning(tmp_path, clr):
    bins = clr.bins()[:]
    masked = with_columns(
        clr, tmp_path / "masked.cool", weight=bins["weight"].mask(bins["chrom"] == "chr2")
    )
    with pytest.warns(UserWarning, match="too short.*chr3:0-50000.*all masked: chr2") as caught:
        table = mp.boundaries(masked, ["chr1", "chr2", "chr3:0-50000"])
    assert len(caught) == 1 and caught[0].filename == __file__
    assert set(table["chrom"]) == {"chr1"}


def test_a_map_too_sparse_to_test_gets_no_call_and_says_why(tmp_path):
    clr = empty_cooler(tmp_path / "empty.cool", (400, 0.01, 0.3, 0, 1), 20)
    with pytest.warns(UserWarning, match="too sparse") as caught:
        assert mp.boundaries(clr).empty
    assert len(caught) == 1


def test_a_window_too_narrow_to_find_anything(tmp_path):
    clr = from_matrix(tmp_path / "m.cool", toy_counts(20))
    with pytest.warns(
        UserWarning, match=r"40000 bp is too narrow.*find (19|20)\. Use window_bp='auto'"
    ):
        mp.boundaries(clr, window_bp=40_000)
    assert len(mp.boundaries(clr, window_bp=200_000)) == 19


def test_a_wide_window_that_finds_few_is_not_called_narrow(data):
    path = data / "maps/mouse_dm_chr19_10kb.cool"
    assert 0 < 3 * len(mp.boundaries(path, window_bp=2_000_000)) < len(mp.boundaries(path))


def test_the_size_that_is_advised_for_tads_gives_tads_and_no_warning(clr):
    with pytest.warns(mp.SettingWarning, match="none so small can be found.*of 50000 or more"):
        mp.tads(clr, "chr3", size_bp=500)
    assert len(mp.tads(clr, "chr3", size_bp=50_000)) > 5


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
