"""Two conditions whose TADs differ in every way, and scores for a table of their changes."""

import numpy as np
import pandas as pd
from maps import BIN, toy_bins, write
from scipy.sparse import coo_array

OPPOSITE = {"merged": "split", "weaker": "stronger", "lost": "gained"}
OPPOSITE |= {b: a for a, b in OPPOSITE.items()}
KINDS = ["merged", "split", "shifted", "weaker", "stronger", "lost", "gained"]


def ice_weights(rows, columns, counts, is_masked):
    """ICE on an upper triangle. It takes a fraction of the time of `cooler.balance_cooler`."""
    upper = coo_array((counts, (rows, columns)), shape=(len(is_masked),) * 2, dtype=float)
    matrix, weights = (upper + upper.T).tocsr(), np.ones(len(is_masked))
    for _ in range(60):
        weights[~is_masked] /= np.sqrt(weights * (matrix @ weights))[~is_masked]
    return np.where(is_masked, np.nan, weights)


class ChangedTads:
    """One chromosome with TADs of 40 to 70 bins. Every fifth changes, by each of `KINDS` in turn.

    A TAD's effect is the log of the factor by which it raises its contacts, 1.7 to 2.7. A weaker
    one keeps half of its effect, and a lost one none. An end that shifts moves by 18 bins. Smaller
    domains and masked bins, which both conditions share, make the lists of TADs less certain.
    """

    def __init__(self, folder, seed=0, *, n_of_each_kind):
        self.folder, self.rng, self.n_made = folder, np.random.default_rng(seed), 0
        n_tads = 5 * len(KINDS) * n_of_each_kind + 2
        ends = np.r_[0, self.rng.integers(40, 71, n_tads).cumsum()]
        effects = np.log(self.rng.uniform(1.7, 2.7, n_tads))
        self.n_bins = ends[-1]
        self.is_masked = self.rng.random(self.n_bins) < 0.02
        inner_cuts = ends[:-1] + (np.diff(ends) * self.rng.uniform(0.3, 0.7, n_tads)).astype(int)
        self.small_ends = np.sort(np.r_[ends, inner_cuts[self.rng.random(n_tads) < 0.5]])

        # Each condition's TADs, as {first bin: effect}. A TAD runs to the start of the next.
        self.tads = {side: dict(zip(ends[:-1], effects, strict=True)) for side in "ab"}
        rows = []
        for k, kind in zip(range(2, n_tads - 2, 5), KINDS * n_of_each_kind, strict=True):
            first, middle, stop = ends[k : k + 3]
            tads = self.tads["a" if kind in ("split", "stronger", "gained") else "b"]
            if kind in ("merged", "split"):
                del tads[middle]
            elif kind == "shifted":
                tads[middle + 18] = tads.pop(middle)
            else:
                tads[first] *= 0.5 if kind in ("weaker", "stronger") else 0
                stop = middle
            rows.append(["chr1", first * BIN, stop * BIN, kind])
        self.truth = pd.DataFrame(rows, columns=["chrom", "start", "end", "change"])

    def samples(self, side, count, depth=100):
        return [self.sample(side, depth) for _ in range(count)]

    def sample(self, side, depth):
        """A replicate, balanced by ICE. Its coverage is its own, and its effects vary by 5%."""
        firsts, effects = np.array(sorted(self.tads[side].items())).T
        effects *= self.rng.normal(1, 0.05, len(effects))
        i, d = np.nonzero(np.arange(self.n_bins)[:, None] + np.arange(200) < self.n_bins)
        tad_i, tad_j = np.searchsorted(firsts, [i, i + d], side="right") - 1
        small_i, small_j = np.searchsorted(self.small_ends, [i, i + d], side="right")
        # A smaller domain comes and goes with the TAD around it.
        log_gains = (tad_i == tad_j) * effects[tad_i] * np.where(small_i == small_j, 1, 0.7)
        coverage = self.rng.lognormal(0, 0.3, self.n_bins) * ~self.is_masked
        counts = self.rng.poisson(
            depth / (1 + d) * np.exp(log_gains) * coverage[i] * coverage[i + d]
        )
        pixels = pd.DataFrame({"bin1_id": i, "bin2_id": i + d, "count": counts})[counts > 0]
        self.n_made += 1
        weights = ice_weights(i, i + d, counts * (d >= 2), self.is_masked)
        bins = toy_bins({"chr1": self.n_bins * BIN}).assign(weight=weights)
        return write(self.folder / f"{side}{self.n_made}.cool", bins, pixels)

    def tally(self, rows):
        """For each kind: the true changes, those found, the rows so named, and the wrong ones.

        A row finds a true change of its name if each covers over half of the other. It is false if
        it overlaps no true change by over half of the shorter of the two. Any other row is
        misnamed: something did change there, but of another kind or extent.
        """
        true_spans, spans = (table[["start", "end"]].to_numpy() for table in (self.truth, rows))
        overlaps = np.minimum.outer(true_spans[:, 1], spans[:, 1])
        overlaps -= np.maximum.outer(true_spans[:, 0], spans[:, 0])
        lengths = np.ptp(true_spans, axis=1), np.ptp(spans, axis=1)
        is_match = 2 * overlaps > np.maximum.outer(*lengths)
        is_false = ~(2 * overlaps > np.minimum.outer(*lengths)).any(axis=0)
        tallies = {}
        for kind in KINDS:
            is_true, is_named = (np.array(t["change"] == kind) for t in (self.truth, rows))
            matches = is_match[is_true][:, is_named]
            tallies[kind] = {
                "true": is_true.sum(),
                "found": matches.any(axis=1).sum(),
                "named": is_named.sum(),
                "misnamed": (~matches.any(axis=0) & ~is_false[is_named]).sum(),
                "false": is_false[is_named].sum(),
            }
        return pd.DataFrame(tallies).T
