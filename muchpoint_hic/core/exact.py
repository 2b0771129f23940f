"""The paper's segment scores for every segment of a whole matrix."""

from collections.abc import Callable

import numpy as np

from .jit import kernel

_COLUMNS_PER_STEP = 256


def bytes_needed(n: int, max_breaks: int) -> int:
    """The matrix, its ranks and the table of scores, plus the dynamic programme's own table."""
    return 8 * n * (3 * n + max_breaks + 2 * _COLUMNS_PER_STEP)


def segment_table(
    ranks: np.ndarray, advance: Callable[[float], object] = lambda share: None
) -> np.ndarray:
    """``table[a, k]``: what the segment of k columns from column a adds to S.

    A segment's sum of squared row sums is the sum of a square block of RᵀR. The products of
    half-integers are exact, so the result does not depend on how BLAS splits the work, and
    growing each block from the next smaller one subtracts no large totals.
    """
    n = len(ranks)
    table = np.zeros((n, n + 1))
    blocks = np.zeros(n + 1)  # blocks[b]: sum of the block from the current column up to b
    for stop in range(n, 0, -_COLUMNS_PER_STEP):
        first = max(0, stop - _COLUMNS_PER_STEP)
        _fill_rows(ranks[:, first:stop].T @ ranks[:, first:], first, blocks, table)
        advance(((n - first) ** 2 - (n - stop) ** 2) / n**2)
    return table


@kernel
def _fill_rows(products: np.ndarray, first: int, blocks: np.ndarray, table: np.ndarray) -> None:
    n = len(table)
    for a in range(first + len(products) - 1, first - 1, -1):
        row = products[a - first]
        border = -row[a - first]
        for b in range(a + 1, n + 1):
            border += 2 * row[b - 1 - first]
            blocks[b] += border
            table[a, b - a] = 4 * max(blocks[b], 0.0) / ((b - a) * n * n)
