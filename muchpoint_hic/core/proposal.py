"""The paper's segmentation criterion on a band: it proposes the candidate boundaries."""

import numpy as np

from .jit import kernel, vector_kernel
from .partition import penalised_breaks
from .scores import MAX_CLASSES, Scores

# In favour of a break: candidates should be generous, as the test decides.
PENALTY = -10.0


def propose(scores: Scores, reach: int, min_size: int) -> np.ndarray:
    """Breaks of the best segmentation of the pixels within `reach` of the diagonal."""
    return penalised_breaks(segment_scores(scores, reach), PENALTY, min_size)


def segment_scores(scores: Scores, reach: int) -> np.ndarray:
    """Sum over rows of ((sum of scores)² - sum of variances) / pixels, for each short segment."""
    return _segment_scores(_columns(scores, reach))


@kernel
def _columns(scores: Scores, reach: int) -> np.ndarray:
    """[column, (score, variance, presence), row - column + reach], contiguous over rows."""
    n = len(scores.valid)
    columns = np.zeros((n, 3, 2 * reach + 1), np.float32)
    for i in range(n):
        for d in range(min(reach + 1, n - i)):
            c = scores.classes[d, i]
            if c != MAX_CLASSES:
                for column, row in ((i, reach + d), (i + d, reach - d)):
                    columns[column, 0, row] = scores.values[d, i]
                    columns[column, 1, row] = scores.variances[d, c]
                    columns[column, 2, row] = 1
    return columns


@vector_kernel
def _segment_scores(columns: np.ndarray) -> np.ndarray:
    n, height = columns.shape[0], columns.shape[2]
    table = np.zeros((n, height + 1))
    state = np.zeros((3, 2 * height))  # running totals of the rows that the segment meets
    for a in range(n):
        state[:] = 0.0
        finished = 0.0  # from the rows that no later column reaches
        for k in range(min(height, n - a)):
            sums, variances, sizes = state[0, k:], state[1, k:], state[2, k:]
            column = columns[a + k]
            total = 0.0
            for r in range(height):
                sums[r] += column[0, r]
                variances[r] += column[1, r]
                sizes[r] += column[2, r]
                total += (sums[r] ** 2 - variances[r]) / max(sizes[r], 1.0)
            table[a, k + 1] = finished + total
            finished += (sums[0] ** 2 - variances[0]) / max(sizes[0], 1.0)
    return table
