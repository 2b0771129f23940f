"""The first step of calling boundaries: the paper's segmentation, run on a band, proposes breaks.

The paper scores a segment of columns by the squared sum of each row's ranks in it. Here the pixels'
normal scores take the place of the ranks, and only the pixels within D = `max_distance` bins of the
diagonal count. Rows are those of the symmetric matrix, so row i has the 2 * D + 1 pixels in the
columns from i - D to i + D. With z a pixel's score and v the variance of its noise, a segment
scores::

    sum over rows of ((sum of z)**2 - sum of v) / number of pixels

where the inner sums and the number take the row's pixels that lie in the segment's columns and are
not missing. Taking off the variances makes a segment of pure noise score zero on average, however
long it is and however well it is covered.

`partition.penalised_breaks` finds the segmentation with the highest total. Each break earns a
bonus, so there are far more of them than boundaries. They are only proposals, which `candidates`
tests. Each level of the pyramid makes its own.
"""

import numpy as np

from ..jit import kernel
from ..partition import penalised_breaks
from ..statistic.scores import MISSING_CLASS, Scores

# Each break adds this to the total. That puts a break near almost every edge, so the proposals rule
# out few peaks and leave the decision to the test. Without a bonus, some clear boundaries of public
# maps got no proposal, and replicates agreed less.
BREAK_BONUS = 10.0
# The segments of this many starts are scored at once, so that their rows stay in the cache.
_STARTS_PER_BATCH = 512


def propose_breaks(scores: Scores, max_distance: int) -> np.ndarray:
    """Return the breaks of the best segmentation, as borders between the bins of `scores`."""
    # A segment must be long enough to hold a pixel beyond the ignored diagonals.
    min_size = scores.first_diagonal + 1
    return penalised_breaks(segment_scores(scores, max_distance), -BREAK_BONUS, min_size)


def segment_scores(scores: Scores, max_distance: int) -> np.ndarray:
    """Return the score of each segment that is no longer than a row of the band.

    A row has ``row_length = 2 * max_distance + 1`` pixels. The table has the shape
    ``(n_bins, row_length + 1)``, and ``table[a, k]`` is the score of the k columns from column a.

    Longer segments need no entry. No row spans them, so what one more column adds does not depend
    on where they start, and `penalised_breaks` works their scores out from that.
    """
    n_bins = len(scores.valid)
    row_length = 2 * max_distance + 1
    table = np.zeros((n_bins, row_length + 1), np.float32)
    for first in range(0, n_bins, _STARTS_PER_BATCH):
        n_starts = min(_STARTS_PER_BATCH, n_bins - first)
        n_rows = n_starts + 2 * row_length
        running_sums = np.zeros((row_length + 1, 3, n_rows), np.float32)
        _fill_running_sums(running_sums, scores, first - max_distance)

        row_terms = np.zeros((2, row_length + 1, n_starts), np.float32)
        _add_row_terms(row_terms, running_sums)
        # Once a segment extends past a row's last pixel, that row's term no longer changes. It is
        # carried on to every longer segment from the same start.
        continuing_rows, ending_row = row_terms
        table[first : first + n_starts] = (continuing_rows + np.cumsum(ending_row, axis=0)).T
    return table


@kernel
def _fill_running_sums(running_sums: np.ndarray, scores: Scores, first_row: int) -> None:
    """Sum along the rows from `first_row` on, so that any part of a row is a difference of sums.

    `running_sums` has the shape ``(row_length + 1, 3, n_rows)``. ``running_sums[k, :, r]`` covers
    the first k pixels of row ``first_row + r``, and holds (0) the sum of their scores, (1) the sum
    of their variances, and (2) their number. Pixels that are missing, or that lie outside the
    region, add nothing.
    """
    n_bins = len(scores.valid)
    max_distance = len(running_sums) // 2 - 1
    n_rows = running_sums.shape[2]
    for k in range(2 * max_distance + 1):
        d = abs(k - max_distance)
        # The band holds only the upper triangle, so a pixel left of the diagonal is read from its
        # mirror image, d rows further up.
        first_band_row = first_row + min(0, k - max_distance)
        for r in range(n_rows):
            # As an unsigned number, a row before the region's first is larger than `n_bins` too.
            band_row = np.uint64(r + first_band_row)
            row = np.uint64(r)
            score = variance = is_present = 0.0
            if d >= scores.first_diagonal and band_row < np.uint64(n_bins):
                coverage_class = scores.classes[d, band_row]
                score = scores.values[d, band_row]
                variance = scores.cumulants[d, coverage_class, 0]
                is_present = coverage_class != MISSING_CLASS
            running_sums[k + 1, 0, row] = running_sums[k, 0, row] + score
            running_sums[k + 1, 1, row] = running_sums[k, 1, row] + variance
            running_sums[k + 1, 2, row] = running_sums[k, 2, row] + is_present


@kernel
def _add_row_terms(row_terms: np.ndarray, running_sums: np.ndarray) -> None:
    """For each segment, add up the terms of the rows that have a pixel in its last column.

    `row_terms` has the shape ``(2, row_length + 1, n_starts)``, and its last two axes are the
    segment's length and start. Index 0 of the first axis gets the rows that continue past the
    segment's last column, and index 1 the one row that ends in that column.
    """
    row_length = len(running_sums) - 1
    for length in range(1, row_length + 1):
        # r counts rows from the one whose last pixel lies in the segment's first column.
        for r in range(length - 1, length + row_length - 1):
            # The row's pixels first:stop lie in the segment.
            first = max(0, row_length - 1 - r)
            stop = row_length - 1 - r + length
            is_ending_row = r < length
            terms = row_terms[int(is_ending_row), length]
            # The loop over the starts is the innermost, so that it is vectorised.
            for a in range(len(terms)):
                row = np.uint64(r + a)
                score_sum = running_sums[stop, 0, row] - running_sums[first, 0, row]
                variance_sum = running_sums[stop, 1, row] - running_sums[first, 1, row]
                n_pixels = running_sums[stop, 2, row] - running_sums[first, 2, row]
                terms[a] += (score_sum * score_sum - variance_sum) / max(n_pixels, np.float32(1))
