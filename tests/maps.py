"""Maps that tests and benchmarks build, and ways to score calls on them."""

import shutil
import warnings
from itertools import pairwise

import cooler
import h5py
import numpy as np
import pandas as pd

import muchpoint_hic as mp
from muchpoint_hic.core.bands.band import Band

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
    options.setdefault("dupcheck", False)
    cooler.create_cooler(str(path), bins, [pixels], ordered=True, **options)
    return cooler.Cooler(str(path))


def with_counts(clr, path, change):
    """The same bins and weights, with the counts changed by a function."""
    pixels = clr.pixels()[:]
    pixels["count"] = change(pixels["count"].to_numpy())
    return write(path, clr.bins()[:], pixels[pixels["count"] != 0])


def rebalanced(clr, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the last digits of the weights are not waited for
        cooler.balance_cooler(clr, store=True, max_iters=30, **options)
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


def toy_counts(depth=200, *, n=600, step=30, seed=0):
    """The upper triangle of a map with a boundary every `step` bins; with None, with none."""
    i = np.arange(n)
    apart = i[:, None] // (step or n) != i // (step or n)
    return np.triu(
        np.random.default_rng(seed).poisson(depth / (1 + abs(i[:, None] - i)) * 0.4**apart)
    )


def toy_bins(sizes=None, binsize=BIN):
    return cooler.binnify(pd.Series(sizes or {"chr1": 600 * BIN}), binsize).assign(weight=1.0)


def from_matrix(path, matrix, bins=None, first=0):
    i, j = np.nonzero(matrix)
    pixels = pd.DataFrame({"bin1_id": i + first, "bin2_id": j + first, "count": matrix[i, j]})
    return write(path, toy_bins({"chr1": len(matrix) * BIN}) if bins is None else bins, pixels)


def normalised(clr, path):
    """As a source that hands out balanced values gives a map: its coverage is hidden."""
    bins, pixels = clr.bins()[:], clr.matrix(as_pixels=True)[:].dropna()
    pixels = pixels[["bin1_id", "bin2_id"]].assign(count=pixels["balanced"])
    return write(path, bins.assign(weight=bins["weight"] * 0 + 1), pixels)


def planted_tree(path, *, n=3000, depth=60, parts=3, compartments=1.0, binsize=BIN, unit=1, seed=0):
    """Domains of 30 to 90 units, each cut into up to `parts`. Each one doubles its contacts.

    Returns the cooler, with exact weights, and all domains as [domain, (start, end)] in bp.
    """
    rng = np.random.default_rng(seed)
    outer = np.r_[0, unit * rng.integers(30, 90, n).cumsum()]
    outer = np.r_[outer[outer < n - 30 * unit], n]
    domains = list(pairwise(outer))
    for first, stop in domains[:]:
        cuts = np.linspace(first, stop, rng.integers(1, parts + 1) + 1).astype(int)
        domains += list(pairwise(cuts)) if len(cuts) > 2 else []
    d, coverage = np.arange(120 * unit)[:, None], rng.lognormal(0, 0.3, n)
    i, j = np.arange(n), np.minimum(np.arange(n) + d, n - 1)
    means = depth / (1 + d) ** 0.8 * coverage * coverage[j] * (i + d < n)
    for first, stop in domains:
        means[:, first:stop] *= 1 + (j[:, first:stop] < stop)
    kind = np.searchsorted(outer, i, side="right") % 2
    counts = rng.poisson(means * np.where(kind == kind[j], compartments, 1)).T
    rows, distances = np.nonzero(counts)
    pixels = pd.DataFrame(
        {"bin1_id": rows, "bin2_id": rows + distances, "count": counts[rows, distances]}
    )
    bins = toy_bins({"chr1": n * binsize}, binsize).assign(weight=1 / coverage)
    return write(path, bins, pixels), np.array(domains) * binsize


def domain_f1(a, b, tolerance=BIN):
    """Of two sets of domains on one chromosome, with both ends within the tolerance."""
    a, b = (x[["start", "end"]].to_numpy() if isinstance(x, pd.DataFrame) else x for x in (a, b))
    close = np.abs(a[:, None] - b).max(axis=2) <= tolerance
    precision, recall = close.any(axis=1).mean(), close.any(axis=0).mean()
    return 2 * precision * recall / (precision + recall)


class Template:
    """A real map's longest chromosome, from which to draw maps with a share of its structure."""

    def __init__(self, clr):
        bins = clr.bins()[:].astype({"chrom": str})
        self.bins = bins[bins["chrom"] == bins.dropna()["chrom"].mode()[0]]
        weights, first = self.bins["weight"].to_numpy(), self.bins.index[0]
        self.kept = np.flatnonzero(np.isfinite(weights))
        span = slice(first + self.kept[0], first + self.kept[-1] + 1)
        inner = self.kept - self.kept[0]
        self.observed = np.triu(clr.matrix(balance=False)[span, span][np.ix_(inner, inner)])
        self.distance = self.kept - self.kept[:, None]
        upper, factors = self.distance >= 0, np.outer(weights[self.kept], weights[self.kept])
        decay = np.bincount(self.distance[upper], (self.observed * factors)[upper])
        decay /= np.maximum(np.bincount(self.distance[upper]), 1)
        self.expected, self.random = upper * decay[np.abs(self.distance)] / factors, upper / factors

    def draw(self, path, seed, *, structure=0.0, depth=1.0, ligations=0.0):
        """Balanced by ICE. A share of `ligations` of the reads falls on any two bins alike."""
        means = structure * self.observed + (1 - structure) * self.expected
        means = (1 - ligations) * means + ligations * self.random * means.sum() / self.random.sum()
        counts = np.random.default_rng(seed).poisson(depth * means)
        far = symmetric(counts * (self.distance >= 2)).astype(np.float32)
        live, weights = far.any(axis=1), np.ones(len(far), np.float32)
        for _ in range(60):
            weights[live] /= np.sqrt(weights * (far @ weights))[live]
        bins = self.bins[["chrom", "start", "end"]].reset_index(drop=True).assign(weight=np.nan)
        bins.loc[self.kept[live], "weight"] = weights[live]
        i, j = np.nonzero(counts)
        pixels = {"bin1_id": self.kept[i], "bin2_id": self.kept[j], "count": counts[i, j]}
        return write(path, bins, pd.DataFrame(pixels))


def as_hic(clr, path, resolutions=None):
    """The same counts, with no normalisation vector."""
    import hictkpy

    hictkpy.logging.setLevel("WARNING")
    sizes = {chrom: int(length) for chrom, length in clr.chromsizes.items()}
    writer = hictkpy.hic.FileWriter(
        str(path), sizes, resolutions or [int(clr.binsize)], tmpdir=path.parent, compression_lvl=3
    )
    for low in range(0, clr.info["nnz"], 2_000_000):
        writer.add_pixels(clr.pixels()[low : low + 2_000_000])
    writer.finalize()
    return str(path)


class Experiment:
    """Samples of one chromosome, in which every fourth boundary is the one that changes."""

    def __init__(self, folder, seed=0, n=3000, depth=150):
        self.folder, self.rng, self.n, self.depth = folder, np.random.default_rng(seed), n, depth
        edges = self.rng.integers(20, 50, n // 20).cumsum()
        self.edges, self.made = edges[edges < n - 20], 0
        chosen = np.arange(1, len(self.edges) - 1, 4)
        self.is_chosen = np.isin(np.arange(len(self.edges)), chosen)
        self.changed = pd.DataFrame({"chrom": "chr1", "position": self.edges[chosen] * BIN})
        self.joined = np.c_[self.edges[chosen - 1], self.edges[chosen + 1]] * BIN

    def donor(self, spread=0.25):
        return self.rng.normal(0, spread, len(self.edges))

    def sample(self, share=1.0, donor=0.0, enrichment=1.0):
        """Chosen boundaries keep a `share` of their effect; the domains after them are enriched."""
        effects = np.where(self.is_chosen, share, 1) + donor + self.donor(0.05)
        crossed = np.bincount(self.edges, effects, self.n).cumsum()
        i, d = np.nonzero(np.arange(self.n)[:, None] + np.arange(130) < self.n)
        homes = np.searchsorted(self.edges, [i, i + d], side="right")
        is_rich = (homes[0] == homes[1]) & np.r_[False, self.is_chosen][homes[0]]
        coverage = self.rng.lognormal(0, 0.25, self.n)
        means = self.depth / (1 + d) * (0.2 + 0.8 * np.exp(crossed[i] - crossed[i + d]))
        means *= np.where(is_rich, enrichment, 1) * coverage[i] * coverage[i + d]
        pixels = pd.DataFrame({"bin1_id": i, "bin2_id": i + d, "count": self.rng.poisson(means)})
        bins, self.made = toy_bins({"chr1": self.n * BIN}), self.made + 1
        path = self.folder / f"sample{self.made}.cool"
        return write(path, bins.assign(weight=1 / coverage), pixels[pixels["count"] > 0])

    def samples(self, count, *args, **options):
        return [self.sample(*args, **options) for _ in range(count)]

    def score(self, rows):
        """The share of the changed boundaries that the rows find, and of the rows that is false."""
        result = mp.compare_boundaries(rows, self.changed, tolerance_bp=2 * BIN)
        return result.recall, (result.n_a - result.n_shared) / max(1, result.n_a)


def coarsened(clr, path, factor):
    cooler.coarsen_cooler(clr.uri, str(path), factor, chunksize=5_000_000)
    return rebalanced(cooler.Cooler(str(path)), cis_only=True, mad_max=0)


def share_found(wanted, domains, leeway=0.08):
    """Of [domain, (start, end)]: found with both ends within a share of their length."""
    listed = domains.loc[~domains["is_gap"], ["start", "end"]].to_numpy()
    misses = np.abs(wanted[:, None] - listed).max(axis=2).min(axis=1, initial=2**62)
    return float((misses <= leeway * np.ptp(wanted, axis=1)).mean())


def rearranged(clr, path, order):
    """A map of one chromosome whose bins are put in this `order`, and balanced anew by ICE."""
    pixels = clr.pixels()[:]
    new_bins = np.argsort(order)[pixels[["bin1_id", "bin2_id"]].to_numpy()]
    pixels[["bin1_id", "bin2_id"]] = np.sort(new_bins, axis=1)
    bins = clr.bins()[["chrom", "start", "end"]][:]
    return rebalanced(write(path, bins, pixels.sort_values(["bin1_id", "bin2_id"])))
