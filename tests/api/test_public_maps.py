"""Accuracy on real and published maps, which `MUCHPOINT_HIC_DATA` must name."""

import cooler
import numpy as np
import pandas as pd
import pytest
from maps import coarsened, f1, halves, share_found, thinned

import muchpoint_hic as mp


@pytest.fixture(scope="module")
def deep(data):
    return cooler.Cooler(str(data / "maps/gm12878_rao_chr20_25kb.cool"))


@pytest.mark.filterwarnings("ignore:Only one set", "ignore:.*repeat the site")
def test_more_calls_on_ctcf_sites_than_insulation(data, deep):
    import cooltools

    sites, calls = data / "truth/gm12878_hg19_ctcf_cohesin.bed", mp.boundaries(deep)
    windows = [75_000, 125_000, 250_000]
    insulation = cooltools.insulation(deep, windows)
    minima = [
        insulation.nlargest(len(calls), f"boundary_strength_{w}").iloc[:, :3] for w in windows
    ]
    ours, *theirs = (
        mp.compare_boundaries(t, sites, tolerance_bp=25_000).precision for t in [calls, *minima]
    )
    assert len(calls) >= 145 and ours > max(theirs) + 0.05


# At one boundary of the least noisy simulation, contacts do drop to under an eighth.
WITH_A_SHARP_BREAK = pytest.mark.filterwarnings("ignore:Even the nearest contacts")


@pytest.mark.parametrize("noise", [pytest.param(4, marks=WITH_A_SHARP_BREAK), 12, 20])
def test_planted_boundaries(data, noise):
    stem = data / f"simulated/forcato_noise{noise}_sim1"
    domains = pd.read_table(f"{stem}.truth.bed", names=["chrom", "position", "stop"])
    assert f1(mp.boundaries(f"{stem}.cool"), domains[1:], 40_000) >= 0.94


def test_calls_survive_thinning_and_consensus_recovers_more(tmp_path, deep):
    calls = mp.boundaries(deep)
    assert f1(mp.boundaries(thinned(deep, tmp_path / "fifth.cool", 0.2)), calls, 25_000) >= 0.9
    shallow = [thinned(deep, tmp_path / f"{seed}.cool", 0.01, seed) for seed in range(3)]
    assert f1(mp.consensus_boundaries(shallow), calls, 25_000) > max(
        f1(mp.boundaries(one), calls, 25_000) for one in shallow
    )


def test_halves_of_one_library_do_not_differ(tmp_path, deep):
    a, b = halves(deep, tmp_path)
    for other in (b, thinned(b, tmp_path / "tenth.cool", 0.1)):
        assert mp.differential_boundaries(a, other)["is_differential"].mean() <= 0.01


@pytest.mark.filterwarnings("ignore:All boundaries shift")
def test_cell_types_differ_and_replicates_do_not(data):
    def share(a, b):
        return mp.differential_boundaries(data / f"maps/{a}.cool", data / f"maps/{b}.cool")[
            "is_differential"
        ].mean()

    assert share("gm12878_rao_chr22_50kb_primary", "gm12878_rao_chr22_50kb_replicate") <= 0.05
    assert share("gm12878_schmitt_chr2part_40kb", "imr90_schmitt_chr2part_40kb") >= 0.15


def test_a_ctcf_degron_weakens_most_boundaries(data):
    sides = (
        [data / f"maps/mesc_ctcfaid_{name}_rep{k}_40kb_norm.cool" for k in (1, 2)]
        for name in ("ctrl", "auxin")
    )
    with pytest.warns(UserWarning, match="shift together"):
        table = mp.differential_boundaries(*sides).query("is_boundary_a")
    assert table["change"].isin(["weaker", "lost"]).mean() >= 0.5


def test_ordinary_maps_give_no_warning_and_have_no_sharp_break(data):
    for path in sorted(data.glob("maps/*.cool")):
        calls = mp.boundaries(path)
        assert len(calls) >= 2 and not calls["at_break"].any(), path.name


def test_kcnj2_and_sox9_lie_in_two_tads(data):
    """Franke et al. (2016) found the boundary between them at 68.6 Mb."""
    tads = mp.tads(data / "maps/hepg2_sox9_20kb.cool")
    kcnj2, sox9 = (tads.query(f"start < {gene} < end").iloc[0] for gene in (68.17e6, 70.117e6))
    assert kcnj2["start"] == pytest.approx(67_520_000, abs=100_000)
    assert kcnj2["end"] == pytest.approx(68_600_000, abs=100_000)
    assert sox9["start"] >= kcnj2["end"]


def test_tads_cover_far_less_of_a_map_without_cohesin(data):
    without, restored = (
        mp.tads(data / f"maps/hct116_withdrawal_{minutes}min_chr22_50kb.cool")
        .eval("end - start")
        .sum()
        for minutes in ("020", "180")
    )
    assert without < 0.6 * restored


def test_counts_that_are_corrected_already(data):
    with pytest.warns(UserWarning, match="clr_weight_name=None"):
        twice = mp.boundaries(data / "foreign/hicexplorer_ice_chr21_10kb.cool")
    assert f1(twice, mp.boundaries(data / "maps/gm12878_chr21_10kb.cool"), 20_000) > 0.8


def test_the_runx1_tad_is_outermost_at_either_bin_size(tmp_path, data):
    fine = cooler.Cooler(str(data / "maps/runx1_tiledc_esc_wt_2kb.cool"))
    for clr in (fine, coarsened(fine, tmp_path / "10kb.cool", 5)):
        outermost = mp.domains(clr, nested=True).query("level == 0")
        assert share_found(np.array([[92_510_000, 93_590_000]]), outermost, 0.03) == 1


def test_every_call_on_yeast_has_a_positive_strength_and_stands_on_the_track(data):
    path = data / "maps/yeast_wt_chr2_1kb.cool"
    calls, track = mp.boundaries(path), mp.boundary_track(path)
    assert (calls["peak_strength"] > 0).all()
    peaks = track.set_index("end").loc[calls["end"], "peak_statistic"]
    assert (peaks.to_numpy() >= calls["threshold"]).all()


@pytest.mark.filterwarnings("ignore:All boundaries shift", "ignore:.*rows are untested")
def test_the_worms_x_loses_its_boundaries_at_rex_sites(data):
    sides = (data / f"maps/worm_{name}_chrX_10kb_norm.cool" for name in ("wt", "sdc2"))
    changed = mp.differential_boundaries(*sides).query("is_differential")
    at_rex = mp.compare_boundaries(
        changed, data / "truth/worm_ce10_rex_top17.bed", tolerance_bp=30_000
    )
    assert at_rex.n_shared >= 6 and at_rex.precision >= 0.75
    assert at_rex.shared["change"].isin(["lost", "weaker"]).all()


@pytest.mark.parametrize("factor", [8, 16])
def test_a_deep_map_is_not_taken_for_a_smoothed_one_in_wide_bins(tmp_path, deep, factor):
    table = mp.diagnose(coarsened(deep, tmp_path / "wide.cool", factor), n_simulations=1)
    assert table["is_independent"].all() and "smoothed" not in table["advice"].sum()
