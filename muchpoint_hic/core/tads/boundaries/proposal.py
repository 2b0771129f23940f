"""The paper's segmentation criterion on a band: it proposes the candidate boundaries."""

import numpy as np

from ...jit import kernel
from ...partition import penalised_breaks
from ..scores import MAX_CLASSES, Scores

# In favour of a break: candidates should be generous, as the test decides.
BREAK_BONUS = 10.0
_BLOCK = 512  # segment starts scored at once, so that their rows stay in the processor's cache


def propose(scores: Scores, reach: int, min_size: int) -> np.ndarray:
    """Breaks of the best segmentation of the pixels within `reach` of the diagonal."""
    return penalised_breaks(segment_scores(scores, reach), -BREAK_BONUS, min_size)


@kernel
def segment_scores(scores: Scores, reach: int) -> np.ndarray:
    """Sum over rows of ((sum of scores)² - sum of variances) / pixels, for each short segment."""
    n, height = len(scores.valid), 2 * reach + 1
    table = np.zeros((n, height + 1))
    for low in range(0, n, _BLOCK):
        size = min(_BLOCK, n - low)
        totals = _running_totals(scores, reach, low - reach, size + 2 * height)
        sums = np.zeros((height + 1, size), np.float32)
        finished = np.zeros(size, np.float32)  # from the rows that no later column reaches
        for length in range(1, height + 1):
            # Rows count from `reach` before the segment's start.
            _add_row(finished, totals[height - length], totals[height], length - 1)
            sums[length] = finished
            for r in range(length, length + 2 * reach):
                _add_row(
                    sums[length], totals[max(0, 2 * reach - r)], totals[2 * reach - r + length], r
                )
        table[low : low + size] = sums.T
    return table


@kernel
def _running_totals(scores: Scores, reach: int, start: int, n_rows: int) -> np.ndarray:
    """[k, (score, variance, presence), row]: over the first k pixels of each row from `start`."""
    n = len(scores.valid)
    totals = np.zeros((2 * reach + 2, 3, n_rows), np.float32)
    for k in range(2 * reach + 1):
        d, shift = abs(k - reach), start + min(0, k - reach)
        before, after = totals[k], totals[k + 1]
        if d >= scores.first_diagonal:
            for r in range(max(0, -shift), min(n_rows, n - shift)):
                c = scores.classes[d, r + shift]
                after[0, r], after[1, r] = scores.values[d, r + shift], scores.variances[d, c]
                after[2, r] = c != MAX_CLASSES
        after += before
    return totals


@kernel
def _add_row(sums: np.ndarray, before: np.ndarray, after: np.ndarray, r: int) -> None:
    """For each segment start at once, which lets the loop be vectorised."""
    z0, v0, m0 = before[0, r:], before[1, r:], before[2, r:]
    z1, v1, m1 = after[0, r:], after[1, r:], after[2, r:]
    for a in range(len(sums)):
        total = z1[a] - z0[a]
        sums[a] += (total * total - (v1[a] - v0[a])) / max(m1[a] - m0[a], np.float32(1))
