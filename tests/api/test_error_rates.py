"""False calls stay within `alpha`, above all on maps that hold no boundary."""

import cooler
import numpy as np
import pandas as pd
import pytest
from maps import BIN, EMPTY_MAPS, Template, empty_cooler, normalised, rebalanced, with_counts, write
from scipy.stats import binom

import muchpoint_hic as mp

REGIONS = 60


def allowed(n, alpha=0.05):
    return binom.ppf(0.95, n, alpha)


@pytest.mark.filterwarnings("ignore:.*not fully tested")
def test_alpha_holds_under_any_weights_test_and_window(tmp_path):
    """All kinds of map are pooled, so that a rate of twice alpha would fail in any one setting."""
    settings = [
        {},
        {"window_bp": 30 * BIN},
        {"test": "omnibus", "window_bp": 15 * BIN},
        {"clr_weight_name": None},
    ]
    n_regions, with_a_call = REGIONS * len(EMPTY_MAPS), np.zeros(len(settings) + 1)
    n_candidates = np.zeros_like(with_a_call)
    assert binom.sf(allowed(n_regions), n_regions, 0.1) > 0.95
    for seed, recipe in enumerate(EMPTY_MAPS.values()):
        clr = rebalanced(empty_cooler(tmp_path / "empty.cool", recipe, REGIONS, seed), min_nnz=1)
        cases = [(clr, options) for options in settings]
        cases.append((normalised(clr, tmp_path / "normalised.cool"), {}))
        for k, (source, options) in enumerate(cases):
            table = mp.boundaries(source, keep_candidates=True, **options)
            n_candidates[k] += len(table)
            with_a_call[k] += table.query("is_boundary")["chrom"].nunique()
    assert n_candidates.min() > 0  # There was something to reject in every setting.
    assert with_a_call.max() <= allowed(n_regions), with_a_call


@pytest.mark.parametrize("depth", [100, 3000])
def test_a_decay_that_drifts_is_no_boundary(tmp_path, depth):
    options = {"chromsizes": {"chr1": 3000 * BIN}, "domain_bp": 10**12, "decay_drift": 0.2}
    clr = mp.simulate.hic_cooler(tmp_path / "m.cool", depth=depth, **options).clr
    near, far = (clr.matrix(sparse=True)[:].diagonal(d)[:2800].reshape(7, -1) for d in (2, 50))
    assert np.ptp(np.log(np.nanmean(far, axis=1) / np.nanmean(near, axis=1))) > 0.5
    for test in ("oriented", "omnibus"):
        for window in ("auto", 40 * BIN):
            assert len(mp.boundaries(clr, test=test, window_bp=window)) <= 3
            assert (
                mp.boundary_track(clr, test=test, window_bp=window)["pvalue"] < 0.01
            ).mean() < 0.02
    sites = pd.DataFrame({"chrom": "chr1", "position": np.arange(50, 2950, 5) * BIN})
    strengths = mp.score_boundaries(clr, sites)["strength"].to_numpy().reshape(10, -1)
    assert np.abs(np.nanmean(strengths, axis=1)).max() < 0.04


def test_alpha_holds_on_a_real_maps_coverage_and_gaps(tmp_path, data):
    template = Template(cooler.Cooler(str(data / "maps/gm12878_rao_chr22_50kb_primary.cool")))
    draws = [template.draw(tmp_path / f"{seed}.cool", seed) for seed in range(12)]
    for options in ({}, {"window_bp": 2_000_000}, {"test": "omnibus"}, {"clr_weight_name": None}):
        assert sum(len(mp.boundaries(clr, **options)) > 0 for clr in draws) <= allowed(12)
    assert sum(len(mp.consensus_boundaries(draws[k : k + 2])) > 0 for k in range(0, 12, 2)) <= 1
    blocks = [mp.block_boundaries(clr, n_boundaries=20, verbose=False) for clr in draws[:4]]
    assert sum(table["is_boundary"].any() for table in blocks) <= 1


def test_few_calls_are_false_on_a_balanced_map_with_boundaries(tmp_path):
    clr, truth = mp.simulate.hic_cooler(tmp_path / "map.cool", depth=40)
    result = mp.compare_boundaries(mp.boundaries(rebalanced(clr)), truth, tolerance_bp=3 * BIN)
    assert result.precision >= 0.95 and result.recall >= 0.9


def test_small_pvalues_are_no_commoner_than_they_claim(tmp_path):
    clr = rebalanced(empty_cooler(tmp_path / "empty.cool", EMPTY_MAPS["overdispersed"], 100))
    pvalues = mp.boundary_track(clr)["pvalue"].dropna()
    for level in (0.01, 0.05, 0.5):
        assert level / 3 < (pvalues <= level).mean() < level  # the lesser of two contrasts


def test_patches_of_large_bins_are_no_boundaries(tmp_path):
    rng, n, regions = np.random.default_rng(0), 300, 40
    widths = (BIN * np.exp(rng.normal(0, 0.35, (regions, n // 10)).repeat(10, axis=1))).astype(int)
    ends = widths.cumsum(axis=1)
    bins = pd.DataFrame(
        {
            "chrom": np.repeat([f"c{k}" for k in range(regions)], n),
            "start": (ends - widths).ravel(),
            "end": ends.ravel(),
        }
    )
    bins["weight"] = BIN / widths.ravel()
    i, d = np.nonzero(np.arange(regions * n)[:, None] % n + np.arange(30) < n)
    middles = (ends - widths / 2).ravel()
    means = (
        200
        * BIN
        / (BIN / 10 + middles[i + d] - middles[i])
        / (bins["weight"].to_numpy()[i] * bins["weight"].to_numpy()[i + d])
    )
    clr = write(
        tmp_path / "variable.cool",
        bins,
        pd.DataFrame({"bin1_id": i, "bin2_id": i + d, "count": rng.poisson(means)}),
    )
    assert mp.boundaries(clr)["chrom"].nunique() <= allowed(regions)


@pytest.mark.parametrize(
    "rescale", [abs, lambda c: c * 0.37, lambda c: c // 8], ids=["counts", "scaled", "rounded"]
)
def test_block_boundaries_hold_alpha(tmp_path, rescale):
    clr = rebalanced(empty_cooler(tmp_path / "empty.cool", (80, 300, 0.6, 0, 1), 40, diagonals=80))
    table = mp.block_boundaries(with_counts(clr, tmp_path / "scaled.cool", rescale), n_boundaries=4)
    assert len(table) == 160
    assert table.query("is_boundary")["chrom"].nunique() <= allowed(40)
