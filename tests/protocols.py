"""Maps with no boundary, as protocols other than plain Hi-C give them."""

import numpy as np
from maps import from_matrix, symmetric
from scipy.ndimage import gaussian_filter, gaussian_filter1d

N = 1500
_I = np.arange(N)
_APART = np.abs(_I[:, None] - _I)
COPIES = np.array([2, 3, 2, 4, 1, 2]).repeat(N // 6)


def _reads(rng, means):
    return rng.poisson(np.triu(means))


def plain(rng):
    return _reads(rng, 100 / (1 + _APART))


def circular(rng):
    return _reads(rng, 100 / (1 + np.minimum(_APART, N - _APART)))


def capture(rng):
    """Bins 500 to 800 have probes, and one end on them is enough to be pulled down."""
    missed = np.where((_I >= 500) & (_I < 800), 0.5, 0.998)
    return _reads(rng, 400 / (1 + _APART) * (1 - np.outer(missed, missed)))


def haplotype(rng):
    """A pair is kept if a variant phases either end; variants come in patches."""
    patches = gaussian_filter1d(rng.normal(size=N), 6)
    unphased = 1 - np.minimum(0.9, 0.12 * np.exp(patches / patches.std()))
    return _reads(rng, 300 / (1 + _APART) * (1 - np.outer(unphased, unphased)))


def hichip(rng):
    """One bin in twenty has a peak, and one end on a peak is enough to be pulled down."""
    missed = np.where(rng.random(N) < 0.05, 0.3, 0.95)
    return _reads(rng, 600 / (1 + _APART) * (1 - np.outer(missed, missed)))


def copy_number(rng):
    return _reads(rng, 100 / (1 + _APART) * np.minimum.outer(COPIES, COPIES))


def multiway(rng, fragments=7, adjacent=False):
    """Reads whose fragments lie about a point, at distances that are even in their logarithm."""
    shape = 80_000, fragments
    offsets = 0.2 * 1500 ** rng.random(shape) * rng.choice([-1, 1], shape)
    bins = np.floor(rng.uniform(-300, N + 300, (len(offsets), 1)) + offsets).astype(int)
    a, b = ([0, 2, 4], [1, 3, 5]) if adjacent else np.triu_indices(fragments, 1)
    low, high = np.minimum(bins[:, a], bins[:, b]), np.maximum(bins[:, a], bins[:, b])
    kept = (low >= 0) & (high < N)
    return np.bincount(low[kept] * N + high[kept], minlength=N * N).reshape(N, N)


def smoothed(rng, sigma=0.5):
    return np.triu(gaussian_filter(symmetric(plain(rng)).astype(float), sigma))


def draw(protocol, path, seed=0, **options):
    return from_matrix(path, protocol(np.random.default_rng(seed), **options))
