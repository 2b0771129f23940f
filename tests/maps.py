"""Maps that tests and benchmarks build, and ways to score calls on them."""

import shutil
import warnings

import cooler
import h5py
import numpy as np
import pandas as pd

import muchpoint_hic as mp
from muchpoint_hic.core.band import Band

BIN = 10_000

# Bins per region, mean count on the diagonal, spread of log coverage, dispersion, and the number
# of bins over which coverage is correlated.
EMPTY_MAPS = {
    "deep": (400, 300, 0.3, 0.0, 1),
    "overdispersed": (400, 300, 0.5, 0.1, 1),
    "uneven coverage": (400, 10, 0.8, 0.0, 1),
    "coverage in patches": (400, 5, 0.6, 0.0, 15),
    "sparse": (400, 2, 0.5, 0.0, 1),
    "very sparse": (400, 0.5, 0.3, 0.0, 1),
    "short regions": (60, 30, 0.3, 0.0, 1),
}


def empty_band(rng, size, depth, coverage_sd, dispersion, patch, diagonals=40):
    """Decay, coverage and masked bins, but no boundary."""
    drift = np.convolve(rng.normal(size=size + patch - 1), np.ones(patch), "valid")
    coverage = np.exp(coverage_sd * drift / np.sqrt(patch))
    d = np.arange(diagonals)[:, None]
    means = depth / (1 + d) * coverage * np.r_[coverage, np.zeros(diagonals)][np.arange(size) + d]
    if dispersion:
        means *= rng.gamma(1 / dispersion, dispersion, means.shape)
    weights = np.where(rng.random(size) < 0.03, np.nan, 1 / coverage)
    return Band(rng.poisson(means).astype(float), weights, 2)


def empty_cooler(path, recipe, n_regions, seed=0, diagonals=40):
    rng = np.random.default_rng(seed)
    bands = [empty_band(rng, *recipe, diagonals) for _ in range(n_regions)]
    bins = cooler.binnify(pd.Series({f"chr{k}": recipe[0] * BIN for k in range(n_regions)}), BIN)
    bins["weight"] = np.concatenate([band.weights for band in bands])
    counts = np.hstack([band.counts for band in bands]).T
    i, d = np.nonzero(counts)
    return write(
        path,
        bins,
        pd.DataFrame({"bin1_id": i, "bin2_id": i + d, "count": counts[i, d].astype(int)}),
    )


def write(path, bins, pixels, **options):
    options.setdefault("dtypes", {"count": pixels["count"].dtype})
    cooler.create_cooler(str(path), bins, [pixels], ordered=True, **options)
    return cooler.Cooler(str(path))


def with_counts(clr, path, change):
    """The same bins and weights, with the counts changed by a function."""
    pixels = clr.pixels()[:]
    pixels["count"] = change(pixels["count"].to_numpy())
    return write(path, clr.bins()[:], pixels[pixels["count"] != 0])


def rebalanced(clr):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the last digits of the weights are not waited for
        cooler.balance_cooler(clr, store=True, max_iters=30)
    return cooler.Cooler(clr.uri)


def thinned(clr, path, share, seed=0):
    rng = np.random.default_rng(seed)
    return rebalanced(with_counts(clr, path, lambda counts: rng.binomial(counts, share)))


def halves(clr, folder, seed=0):
    """Two libraries with no read in common."""
    first = np.random.default_rng(seed).binomial(clr.pixels()["count"][:], 0.5)
    return (
        rebalanced(with_counts(clr, folder / "half_a.cool", lambda counts: first)),
        rebalanced(with_counts(clr, folder / "half_b.cool", lambda counts: counts - first)),
    )


def with_columns(clr, path, attrs=None, **columns):
    """A copy with bin columns replaced, or dropped where None."""
    shutil.copy(clr.filename, path)
    with h5py.File(path, "r+") as file:
        for name, values in columns.items():
            file["bins"].pop(name, None)
            if values is not None:
                file["bins"].create_dataset(name, data=values).attrs.update(attrs or {})
    return cooler.Cooler(str(path))


def f1(a, b, tolerance=BIN):
    return mp.compare_boundaries(a, b, tolerance_bp=tolerance).f1


def symmetric(values):
    return np.triu(values) + np.triu(values, 1).T
