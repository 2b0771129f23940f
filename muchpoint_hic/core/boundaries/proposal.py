"""The paper's segmentation criterion on a band: it proposes the candidate boundaries."""

import numpy as np

from ..jit import kernel
from ..partition import penalised_breaks
from ..statistic.scores import MAX_CLASSES, Scores

# In favour of a break: candidates should be generous, as the test decides.
BREAK_BONUS = 10.0
_BLOCK = 512  # segment starts scored at once, so that their rows stay in the processor's cache


def propose(scores: Scores, reach: int, min_size: int) -> np.ndarray:
    """Breaks of the best segmentation of the pixels within `reach` of the diagonal."""
    return penalised_breaks(segment_scores(scores, reach), -BREAK_BONUS, min_size)


def segment_scores(scores: Scores, reach: int) -> np.ndarray:
    """Sum over rows of ((sum of scores)² - sum of variances) / pixels, for each short segment."""
    n, height = len(scores.valid), 2 * reach + 1
    table = np.zeros((n, height + 1), np.float32)
    for low in range(0, n, _BLOCK):
        size = min(_BLOCK, n - low)
        # [k, (score, variance, presence), row]: over the first k pixels of each row
        totals = np.zeros((height + 1, 3, size + 2 * height), np.float32)
        _running_totals(totals, scores, low - reach)
        sums = np.zeros((2, height + 1, size), np.float32)
        _sum_rows(sums, totals)
        table[low : low + size] = (sums[0] + np.cumsum(sums[1], axis=0)).T
    return table


@kernel
def _running_totals(totals: np.ndarray, scores: Scores, start: int) -> None:
    n, reach, n_rows = len(scores.valid), len(totals) // 2 - 1, totals.shape[2]
    for k in range(2 * reach + 1):
        d, shift = abs(k - reach), start + min(0, k - reach)
        for r in range(n_rows):
            i, row = np.uint64(r + shift), np.uint64(r)
            z = v = m = 0.0
            if d >= scores.first_diagonal and i < np.uint64(n):
                c = scores.classes[d, i]
                z, v, m = scores.values[d, i], scores.variances[d, c], c != MAX_CLASSES
            totals[k + 1, 0, row] = totals[k, 0, row] + z
            totals[k + 1, 1, row] = totals[k, 1, row] + v
            totals[k + 1, 2, row] = totals[k, 2, row] + m


@kernel
def _sum_rows(sums: np.ndarray, totals: np.ndarray) -> None:
    """Into [(rows that reach its last column, the row that just stopped short), length, start].

    Rows count from half the height before the segment's start. The starts are the innermost loop,
    which is thus vectorised.
    """
    height = len(totals) - 1
    for length in range(1, height + 1):
        for r in range(length - 1, length + height - 1):
            first, stop = max(0, height - 1 - r), height - 1 - r + length
            out = sums[int(r < length), length]
            for a in range(len(out)):
                i = np.uint64(r + a)
                total = totals[stop, 0, i] - totals[first, 0, i]
                excess = total * total - (totals[stop, 1, i] - totals[first, 1, i])
                out[a] += excess / max(totals[stop, 2, i] - totals[first, 2, i], np.float32(1))
