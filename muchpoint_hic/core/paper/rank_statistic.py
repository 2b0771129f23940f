"""The paper's statistic S on a whole matrix: its ranks, its null law and its segment scores."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.special import chdtrc, chdtri

from ..jit import kernel

_SORT_BLOCK = 1 << 17  # values sorted at once: their order then stays in the cache


def centred_ranks(rows: np.ndarray) -> np.ndarray:
    """Midranks within each row of a 2-D array without NaN, less their mean."""
    ranks = np.empty(rows.shape)
    step = max(1, _SORT_BLOCK // max(1, rows.shape[1]))
    for first in range(0, len(rows), step):
        block = np.ascontiguousarray(rows[first : first + step], dtype=np.float64)
        _fill_midranks(block, np.argsort(block, axis=1), ranks[first : first + step])
    return ranks


def doubled_ranks(rows: np.ndarray) -> np.ndarray:
    """Twice the centred ranks, which are whole numbers and fit a quarter of the memory."""
    doubled = np.empty(rows.shape, np.min_scalar_type(-rows.shape[1]))
    step = max(1, _SORT_BLOCK // rows.shape[1])
    for first in range(0, len(rows), step):
        doubled[first : first + step] = 2 * centred_ranks(rows[first : first + step])
    return doubled


@kernel
def _fill_midranks(rows: np.ndarray, order: np.ndarray, ranks: np.ndarray) -> None:
    size = rows.shape[1]
    for i in range(rows.shape[0]):
        values, places, row = rows[i], order[i].view(np.uint64), ranks[i]
        first = 0  # of the run of equal values
        for k in range(size):
            row[places[k]] = k - (size - 1) / 2
            if k + 1 == size or values[places[k + 1]] != values[places[k]]:
                if k > first:
                    for tied in range(first, k + 1):
                        row[places[tied]] = (first + k + 1 - size) / 2
                first = k + 1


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


_ROWS_PER_STEP = 512


def bytes_needed(n: int, max_breaks: int) -> int:
    """The matrix, a working copy and the table of scores, plus the dynamic programme's table."""
    return 8 * n * (3 * n + max_breaks + 2 * _ROWS_PER_STEP)


def segment_table(
    doubled: np.ndarray, advance: Callable[[float], object] = lambda share: None
) -> np.ndarray:
    """``table[a, k]``: what the segment of k columns from column a adds to S.

    With R the rows' doubled ranks, a segment's sum of squared row sums is the sum of a square
    block of RᵀR. The products of integers are exact, so the result does not depend on how
    BLAS splits the work, and growing each block from a smaller one subtracts no large totals.
    """
    n = len(doubled)
    products = np.zeros((n + 1, n + 1), order="F")  # one spare column, to become the table in place
    ranks = np.zeros((min(n, _ROWS_PER_STEP), n + 1))
    for first in range(0, n, _ROWS_PER_STEP):
        size = min(_ROWS_PER_STEP, n - first)
        ranks[:size, :n] = doubled[first : first + size]
        products = dsyrk(1.0, ranks[:size].T, beta=1.0, c=products, lower=True, overwrite_c=True)
        advance(size / n)
    table = products.T[:n]
    _sum_blocks(table, np.zeros(len(table) + 1))
    return table


@kernel
def _sum_blocks(table: np.ndarray, blocks: np.ndarray) -> None:
    n = len(table)  # blocks[b] will be the sum of the block from column a up to b
    for a in range(n - 1, -1, -1):
        border = -table[a, a]
        for b in range(a + 1, n + 1):
            border += 2 * table[a, b - 1]
            blocks[b] += border
        for size in range(1, n - a + 1):
            table[a, size] = max(blocks[a + size], 0.0) / (size * n * n)
