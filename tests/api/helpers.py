"""Functions that several files of tests share."""

import numpy as np
import pandas as pd
from maps import BIN, symmetric, toy_bins, write

NOISE = {
    "gaussian": lambda rng, n: rng.normal(size=(n, n)),
    "cauchy": lambda rng, n: rng.standard_cauchy((n, n)),
    "poisson": lambda rng, n: rng.poisson(0.2, (n, n)),
}


def noise(law, n, count):
    """Yield `count` symmetric matrices of `n` rows that hold noise of the given law."""
    rng = np.random.default_rng(1)
    return (symmetric(NOISE[law](rng, n)) for _ in range(count))


def stepped(path, seed, effects, deleted=(), depth=500, n=1000):
    """Write a map whose contacts drop across the bins in `effects`, by the log2 given there.

    The `deleted` bins are masked, and the bins on their two sides become neighbours.
    """
    is_kept = ~np.isin(np.arange(n), deleted)
    place = is_kept.cumsum()
    drops = (np.bincount(list(effects), list(effects.values()), n) * is_kept).cumsum()
    i, j = np.nonzero(np.triu(np.outer(is_kept, is_kept)))
    means = depth / (1 + place[j] - place[i]) * 2 ** (drops[i] - drops[j])
    pixels = {"bin1_id": i, "bin2_id": j, "count": np.random.default_rng(seed).poisson(means)}
    bins = toy_bins({"chr1": n * BIN}).assign(weight=np.where(is_kept, 1, np.nan))
    return write(path, bins, pd.DataFrame(pixels).query("count > 0"))


def is_alone(calls):
    """Tell which calls have no other call within their window, which would cut it short."""
    places = calls.groupby("chrom")["position"]
    return np.fmin(places.diff(), -places.diff(-1)) > calls["window_bp"]


def spans(table):
    """Return the set of a table's (start, end) pairs."""
    return set(zip(table["start"], table["end"], strict=True))
