"""The paper's statistic S on a whole matrix, and its law where nothing changes."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from ..ranks import centred_ranks


class NullLaw(NamedTuple):
    """S as `scale` times a chi-square with `freedom` degrees. `ties` is 1 if there are none."""

    scale: float
    freedom: float
    ties: float
    n_rows: int

    @property
    def mean(self) -> float:
        return self.scale * self.freedom

    def quantile(self, tail: float) -> float:
        return float(self.scale * chdtri(self.freedom, tail))

    def pvalue(self, s: float) -> float:
        return float(chdtrc(self.freedom, s / self.scale)) if self.ties else 1.0

    def standardise(self, s: float) -> float:
        """The paper's T, with S brought to the scale that it would have without ties."""
        if not self.ties:
            return 0.0
        return float((s - self.mean) / self.ties / np.sqrt(self.n_rows))


def statistic_s(ranks: np.ndarray, breaks: np.ndarray) -> float:
    """Worked out from the centred ranks of any number of rows."""
    m = ranks.shape[1]
    sums = np.add.reduceat(ranks, np.r_[0, breaks], axis=1)
    return float(4 / m**2 * ((sums**2).sum(axis=0) / np.diff(np.r_[0, breaks, m])).sum())


def untied_law(n: int, n_breaks: int) -> NullLaw:
    inflation = _symmetry(n, n_breaks)
    return NullLaw((n + 1) / (3 * n) * inflation, n * n_breaks / inflation, 1.0, n)


def null_law(ranks: np.ndarray, breaks: np.ndarray) -> NullLaw:
    """Match the mean and variance that S has if each row's ranks are in random order."""
    (n, m), count = ranks.shape, len(breaks)
    squares = np.einsum("ij,ij->i", ranks, ranks)
    if not squares.any():
        return NullLaw(0.0, 1.0, 0.0, n)
    means = 4 / m**2 * squares / (m - 1)  # of each row's share of S, per break
    variance = 2 * count * (means**2).sum() * _symmetry(n, count)
    ties = float(squares.mean() / (m * (m**2 - 1) / 12))
    if ties < 0.9:
        # Mostly tied rows have heavy tails, which short segments do not average out.
        fourth = np.einsum("ij,ij,ij,ij->i", ranks, ranks, ranks, ranks)
        kurtosis = np.maximum(m * fourth / np.maximum(squares, 1e-9) ** 2 - 3, 0)
        shortness = (1 / np.diff(np.r_[0, breaks, m])).sum() - (count**2 + 4 * count + 1) / m
        variance += (kurtosis * means**2).sum() * max(shortness, 0)
    mean = count * means.sum()
    return NullLaw(variance / (2 * mean), 2 * mean**2 / variance, ties, n)


def _symmetry(n: int, n_breaks: int) -> float:
    """Each entry stands in two rows, which adds to the variance as breaks grow many."""
    return 1 + (n_breaks - 1) / n


def adjacent_tests(matrix: np.ndarray, breaks: np.ndarray) -> list[tuple[float, NullLaw]]:
    """S and its law for each break, with all rows re-ranked over its two segments alone."""
    cuts = np.r_[0, breaks, len(matrix)]
    tests = []
    for first, middle, stop in zip(cuts, cuts[1:], cuts[2:], strict=False):
        ranks, split = centred_ranks(matrix[:, first:stop]), np.array([middle - first])
        tests.append((statistic_s(ranks, split), null_law(ranks, split)))
    return tests


def places_searched(n: int, n_breaks: int) -> float:
    """The tests that a fit picks from: any position, and with neighbours, their distance too."""
    return (n - 1) * (n / (n_breaks + 1) if n_breaks > 1 else 1)


def simulated_statistics(
    n: int, breaks: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """T on symmetric matrices of independent entries. Being ranks, it is the same for any law."""
    law, upper = untied_law(n, len(breaks)), np.triu(np.ones((n, n), bool))
    statistics = np.empty(count)
    for k in range(count):
        noise = rng.random((n, n))
        statistics[k] = law.standardise(
            statistic_s(centred_ranks(np.where(upper, noise, noise.T)), breaks)
        )
    return statistics
