"""The paper's rank statistic S on a whole matrix.

The paper is Brault, Ouadah, Sansonnet and Lévy-Leduc (2018, doi:10.1016/j.jmva.2017.12.005). Each
row i of a symmetric matrix with n rows is ranked, and R_ij is the rank of its entry in column j.
The L breaks 0 = n_0 < n_1 < ... < n_L < n_(L+1) = n cut the columns into segments. With Rbar_il the
mean rank of row i in segment l::

    S = 4 / n**2 * sum over l of (n_(l+1) - n_l) * sum over i of (Rbar_il - (n + 1) / 2)**2
    T = (S - E[S]) / sqrt(n)

Under the null hypothesis all columns have one distribution, and E[S] = L * (n + 1) / 3.

The functions here rank the rows, compute S and its null law for given breaks, and tabulate what
every possible segment adds to S, from which `partition.best_breaks` finds the best breaks. The
midranks for ties, the closed form of the null law and the tests of single breaks are ours. Those
tests take only some of the columns, so below there are n rows and m columns.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.special import chdtrc, chdtri

from ..jit import kernel

# Rows are ranked in batches of about this many values, so that their sort order stays in the cache.
_VALUES_PER_SORT = 1 << 17
# `segment_table` turns this many rows at a time into floats, and multiplies them.
_ROWS_PER_PRODUCT = 512
# Ties give the ranks heavy tails. If `NullLaw.tie_factor` is lower than this, the variance of S is
# raised to allow for them.
_HEAVY_TIES_FACTOR = 0.9


class NullLaw(NamedTuple):
    """The law of S under the null hypothesis, approximated by a multiple of a chi-square variable.

    Attributes
    ----------
    scale, degrees_of_freedom : float
        S is taken to be `scale` times a chi-square variable with so many degrees of freedom.
    tie_factor : float
        The variance of the ranks over what it would be without ties. It is 1 if there are no ties,
        and 0 if every row is constant, in which case there is nothing to test.
    n_rows : int
        The n of the formula for T.
    """

    scale: float
    degrees_of_freedom: float
    tie_factor: float
    n_rows: int

    @property
    def mean(self) -> float:
        return self.scale * self.degrees_of_freedom

    def critical_value(self, pvalue: float) -> float:
        """Return the value that S exceeds with the probability `pvalue`."""
        return float(self.scale * chdtri(self.degrees_of_freedom, pvalue))

    def pvalue(self, s: float) -> float:
        """Return the probability that S exceeds `s`."""
        if self.tie_factor == 0:
            return 1.0
        return float(chdtrc(self.degrees_of_freedom, s / self.scale))

    def standardise(self, s: float) -> float:
        """Return the paper's T for S = `s`, on the scale that it would have without ties."""
        if self.tie_factor == 0:
            return 0.0
        return float((s - self.mean) / self.tie_factor / np.sqrt(self.n_rows))


def centred_ranks(matrix: np.ndarray) -> np.ndarray:
    """Return R_ij - (m + 1) / 2, the rank of each entry within its row less the mean rank.

    Tied entries share the mean of their ranks. The matrix has the shape ``(n, m)``, and no NaN.
    """
    ranks = np.empty(matrix.shape)
    rows_per_batch = max(1, _VALUES_PER_SORT // max(1, matrix.shape[1]))
    for first in range(0, len(matrix), rows_per_batch):
        batch = slice(first, first + rows_per_batch)
        rows = np.ascontiguousarray(matrix[batch], dtype=np.float64)
        _fill_centred_ranks(ranks[batch], rows, np.argsort(rows, axis=1))
    return ranks


def doubled_ranks(matrix: np.ndarray) -> np.ndarray:
    """Return twice the centred ranks, in the smallest integer type that holds them.

    Centred ranks are multiples of a half. Doubled, they are whole numbers, and those of a large
    matrix fit in a quarter of the memory.
    """
    n_columns = matrix.shape[1]
    doubled = np.empty(matrix.shape, np.min_scalar_type(-n_columns))
    rows_per_batch = max(1, _VALUES_PER_SORT // n_columns)
    for first in range(0, len(matrix), rows_per_batch):
        batch = slice(first, first + rows_per_batch)
        doubled[batch] = 2 * centred_ranks(matrix[batch])
    return doubled


def statistic_s(ranks: np.ndarray, breaks: np.ndarray) -> float:
    """Return S for the given breaks, from centred ranks of shape ``(n, m)``.

    With C_il the sum of row i's centred ranks in segment l, and k_l the length of that segment::

        S = 4 / m**2 * sum over l of (sum over i of C_il**2) / k_l
    """
    m = ranks.shape[1]
    rank_sums = np.add.reduceat(ranks, np.r_[0, breaks], axis=1)
    segment_lengths = np.diff(np.r_[0, breaks, m])
    segment_terms = (rank_sums**2).sum(axis=0) / segment_lengths
    return float(4 / m**2 * segment_terms.sum())


def null_law(ranks: np.ndarray, breaks: np.ndarray) -> NullLaw:
    """Return the law that S has at these breaks if each row's ranks are in random order.

    `ranks` are centred, and have the shape ``(n, m)``. With Q_i the sum of row i's squared ranks,
    that row adds about mu_i times a chi-square variable with L degrees of freedom to S::

        mu_i = 4 / m**2 * Q_i / (m - 1)
        E[S] = L * sum of mu_i
        Var[S] = 2 * L * (sum of mu_i**2) * (1 + (L - 1) / n)

    The last factor allows for the matrix's symmetry, and heavy ties add a further term to the
    variance. The law returned is the multiple of a chi-square that has this mean and variance.
    """
    n, m = ranks.shape
    n_breaks = len(breaks)
    sums_of_squares = np.einsum("ij,ij->i", ranks, ranks)
    if not sums_of_squares.any():
        return NullLaw(scale=0.0, degrees_of_freedom=1.0, tie_factor=0.0, n_rows=n)

    mu = 4 / m**2 * sums_of_squares / (m - 1)
    mean = n_breaks * mu.sum()
    variance = 2 * n_breaks * (mu**2).sum() * _symmetry_inflation(n, n_breaks)

    untied_sum_of_squares = m * (m**2 - 1) / 12
    tie_factor = float(sums_of_squares.mean() / untied_sum_of_squares)
    if tie_factor < _HEAVY_TIES_FACTOR:
        variance += _variance_from_heavy_tails(ranks, breaks, sums_of_squares, mu)
    return NullLaw(
        scale=variance / (2 * mean),
        degrees_of_freedom=2 * mean**2 / variance,
        tie_factor=tie_factor,
        n_rows=n,
    )


def untied_null_law(n: int, n_breaks: int) -> NullLaw:
    """Return what `null_law` comes to for a square matrix of n rows without ties.

    With one break, S is (n + 1) / (3 * n) times a chi-square variable with n degrees of freedom.
    """
    inflation = _symmetry_inflation(n, n_breaks)
    return NullLaw(
        scale=(n + 1) / (3 * n) * inflation,
        degrees_of_freedom=n * n_breaks / inflation,
        tie_factor=1.0,
        n_rows=n,
    )


def simulate_null_t(
    n: int, breaks: np.ndarray, n_simulations: int, rng: np.random.Generator
) -> np.ndarray:
    """Return T on each of `n_simulations` symmetric matrices of independent entries.

    The entries are uniform. Only their ranks count, so any continuous law would give the same.
    """
    law = untied_null_law(n, len(breaks))
    is_upper = np.triu(np.ones((n, n), bool))
    statistics = np.empty(n_simulations)
    for k in range(n_simulations):
        noise = rng.random((n, n))
        s = statistic_s(centred_ranks(np.where(is_upper, noise, noise.T)), breaks)
        statistics[k] = law.standardise(s)
    return statistics


def adjacent_tests(matrix: np.ndarray, breaks: np.ndarray) -> list[tuple[float, NullLaw]]:
    """Return S and its null law for each break, tested between the two segments beside it.

    For each test, all rows are ranked anew over the columns of those two segments alone.
    """
    borders = np.r_[0, breaks, len(matrix)]
    tests = []
    for first, middle, stop in zip(borders[:-2], breaks, borders[2:], strict=True):
        ranks = centred_ranks(matrix[:, first:stop])
        only_break = np.array([middle - first])
        tests.append((statistic_s(ranks, only_break), null_law(ranks, only_break)))
    return tests


def n_tests_searched(n: int, n_breaks: int) -> float:
    """Return the number of tests that a fitted break was picked from, to multiply its p-value by.

    A break may lie at any of n - 1 positions. If there are several, its neighbours were searched
    for too, which is allowed for by a further factor of the mean segment length.
    """
    n_positions = n - 1
    if n_breaks <= 1:
        return n_positions
    mean_segment_length = n / (n_breaks + 1)
    return n_positions * mean_segment_length


def segment_table(
    doubled: np.ndarray, report_progress: Callable[[float], object] = lambda share: None
) -> np.ndarray:
    """Return what each possible segment adds to S, as the table that `partition` reads.

    Let D be the doubled ranks, and P = D.T @ D. The sum over rows of a segment's squared rank sum
    is the sum of a square block of P, so the segment of k columns from column a adds::

        table[a, k] = sum of P[a : a + k, a : a + k] / (k * n**2)

    That is 4 / n**2 times the paper's Delta(a + 1 : a + k). P holds exact sums of integers, so the
    result does not depend on how BLAS splits the work.

    Parameters
    ----------
    doubled : ndarray of shape (n, n)
        The result of `doubled_ranks`.
    report_progress : callable
        It is called after each step, with that step's share of the whole work.

    Returns
    -------
    ndarray of shape (n, n + 1)
        Only the entries with 1 <= k <= n - a have a meaning.
    """
    n = len(doubled)
    # P gets a spare row and column of zeros, so that the table can take its place in memory.
    products = np.zeros((n + 1, n + 1), order="F")
    batch = np.zeros((min(n, _ROWS_PER_PRODUCT), n + 1))
    for first in range(0, n, _ROWS_PER_PRODUCT):
        n_rows = min(_ROWS_PER_PRODUCT, n - first)
        batch[:n_rows, :n] = doubled[first : first + n_rows]
        # This adds batch.T @ batch to the lower triangle, in place.
        products = dsyrk(1.0, batch[:n_rows].T, beta=1.0, c=products, lower=True, overwrite_c=True)
        report_progress(n_rows / n)

    # The transpose has P in its upper triangle, and its rows are contiguous.
    table = products.T[:n]
    _turn_products_into_scores(table, np.zeros(n + 1))
    return table


def bytes_needed(n: int, max_breaks: int) -> int:
    """Return about how much memory it takes to segment a matrix of n rows.

    The matrix, a working copy and the table of scores have n rows of n floats each. The dynamic
    programme needs one more such row for each break, and the batches of rows need the rest.
    """
    n_rows = 3 * n + max_breaks + 2 * _ROWS_PER_PRODUCT
    bytes_per_row = 8 * n
    return n_rows * bytes_per_row


@kernel
def _fill_centred_ranks(ranks: np.ndarray, rows: np.ndarray, sort_orders: np.ndarray) -> None:
    """Write the centred midranks of `rows` into `ranks`. ``sort_orders[i]`` sorts ``rows[i]``."""
    m = rows.shape[1]
    for i in range(rows.shape[0]):
        values = rows[i]
        row_ranks = ranks[i]
        # Unsigned indices spare numba its check for negative ones.
        order = sort_orders[i].view(np.uint64)
        first_tied = 0
        for k in range(m):
            row_ranks[order[k]] = k - (m - 1) / 2
            # Where a run of equal values ends, all of them get the rank of its middle.
            if k + 1 == m or values[order[k + 1]] != values[order[k]]:
                if k > first_tied:
                    for tied in range(first_tied, k + 1):
                        row_ranks[order[tied]] = (first_tied + k + 1 - m) / 2
                first_tied = k + 1


def _symmetry_inflation(n: int, n_breaks: int) -> float:
    """Return the factor by which the matrix's symmetry raises the variance of S.

    Each entry stands in two rows, so the rows are not independent. This matters if L is large.
    """
    return 1 + (n_breaks - 1) / n


def _variance_from_heavy_tails(
    ranks: np.ndarray, breaks: np.ndarray, sums_of_squares: np.ndarray, mu: np.ndarray
) -> float:
    """Return what the heavy tails of mostly tied rows add to the variance of S.

    Short segments do not average those tails out. With the symbols of `null_law`, kappa_i the
    excess kurtosis of row i's ranks, and k_l the length of segment l, the addition is::

        (sum of kappa_i * mu_i**2) * (sum of 1 / k_l - (L**2 + 4 * L + 1) / m)

    A kappa_i or a second factor that is negative counts as zero.
    """
    m = ranks.shape[1]
    n_breaks = len(breaks)
    sums_of_fourth_powers = np.einsum("ij,ij,ij,ij->i", ranks, ranks, ranks, ranks)
    # The floor keeps a constant row from dividing by zero.
    kurtosis = m * sums_of_fourth_powers / np.maximum(sums_of_squares, 1e-9) ** 2
    excess_kurtosis = np.maximum(kurtosis - 3, 0)

    segment_lengths = np.diff(np.r_[0, breaks, m])
    length_factor = (1 / segment_lengths).sum() - (n_breaks**2 + 4 * n_breaks + 1) / m
    return (excess_kurtosis * mu**2).sum() * max(length_factor, 0)


@kernel
def _turn_products_into_scores(table: np.ndarray, block_sums: np.ndarray) -> None:
    """Overwrite the upper triangle of P with the scores of `segment_table`, last row first.

    After the step for row a, ``block_sums[b]`` is the sum of ``P[a:b, a:b]``. Each block grows out
    of ``P[a + 1 : b, a + 1 : b]``, so no large totals are subtracted and precision is kept.
    """
    n = len(table)
    for a in range(n - 1, -1, -1):
        # A block gains row a and column a, which are equal and share the entry P[a, a].
        gain = -table[a, a]
        for b in range(a + 1, n + 1):
            gain += 2 * table[a, b - 1]
            block_sums[b] += gain
        for k in range(1, n - a + 1):
            # `best_breaks` relies on no score being negative, not even by rounding.
            table[a, k] = max(block_sums[a + k], 0.0) / (k * n * n)
