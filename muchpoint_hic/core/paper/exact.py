"""The paper's segment scores for every segment of a whole matrix."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import dsyrk

from ..jit import kernel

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
