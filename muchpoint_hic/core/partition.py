"""Dynamic programmes that cut a run of n bins into consecutive segments.

All of them read a table of segment scores, of shape ``(n, max_length + 1)``. ``table[a, k]`` is the
score of the segment of k bins that starts at bin a. Column 0, and the entries of segments that
would run past the last bin, have no effect. A partition scores the sum of its segments' scores, and
a break is given as the number of the bin after it. The caller decides what the scores mean, and
even what a bin is: when TADs are chosen, the "bins" are flat domains.

The three programmes answer different questions:

- `penalised_breaks` finds the best partition when each break has a price, and so chooses the number
  of breaks itself. It proposes candidate boundaries, chooses TADs, and gives `segment` its default
  number of breaks. It takes O(n * max_length) time.
- `best_breaks` finds the best partition for each given number of breaks. This is the paper's
  estimator, behind `segment` and `block_boundaries`. It takes O(n**2 * max_breaks) time.
- `segment_probabilities` sums over all partitions instead of choosing one, and tells how likely
  each segment is. It gives TADs their support. It takes O(n * max_length) time.

A fourth dynamic programme, which pairs two lists of positions, is in `matching`.
"""

from collections.abc import Callable

import numpy as np

from .jit import kernel

# This score marks a segment or a partition that is not allowed. It is finite so that the difference
# of two such scores is not NaN.
IMPOSSIBLE = -1e300
# `best_breaks` reports its progress each time it has dealt with this many rows of the table.
_ROWS_PER_REPORT = 256


def penalised_breaks(table: np.ndarray, penalty: float, min_size: int) -> np.ndarray:
    """Return the breaks that maximise the sum of the segments' scores, less `penalty` per break.

    Let score(a, b) = table[a, b - a] be the score of the bins ``a:b``. With F(b) the best total for
    the bins before b, and F(0) = 0, the recurrence is::

        F(b) = max over a <= b - min_size of [F(a) + score(a, b)] - penalty

    A segment may be longer than the table is wide. With K = ``max_length``, it then scores::

        score(a, b) = table[a, K] + G(b) - G(a + K)
        G(b) - G(b - 1) = table[b - K, K] - table[b - K, K - 1]

    This assumes that, from the table's last two columns on, what one more bin adds to a segment
    does not depend on where the segment starts. That holds for the scores of a band, so a narrow
    table puts no cap on the length of a segment. To forbid longer segments instead, end the table
    with two columns of `IMPOSSIBLE`.

    Parameters
    ----------
    table : ndarray of shape (n, max_length + 1)
    penalty : float
        The price of a break. A negative one favours breaks.
    min_size : int
        The fewest bins that a segment may have.

    Returns
    -------
    ndarray of shape (n_breaks,)
        The breaks in increasing order, without 0 and n.
    """
    n = table.shape[0]
    max_length = table.shape[1] - 1

    # `growth` is G. These rows of the table are the starts b - K, for b from K + 1 to n.
    rows = table[1 : max(1, n + 1 - max_length)]
    growth = np.zeros(n + 1)
    growth[max_length + 1 :] = np.cumsum(rows[:, -1].astype(float) - rows[:, -2])

    best_totals = np.zeros(n + 1)
    last_starts = np.zeros(n + 1, np.int64)
    _fill_penalised_totals(best_totals, last_starts, table, growth, penalty, min_size)

    # The segments are read off from the last to the first.
    start_before = last_starts.tolist()
    breaks = []
    border = start_before[n]
    while border > 0:
        breaks.append(border)
        border = start_before[border]
    return np.array(breaks[::-1], np.int64)


def best_breaks(
    table: np.ndarray,
    max_breaks: int,
    min_size: int,
    report_progress: Callable[[float], object] = lambda share: None,
) -> list[tuple[np.ndarray, float]]:
    """Return the best breaks and their total score, for each number of breaks up to `max_breaks`.

    With I_L(a) the best total for the bins from a on, cut by L breaks, the recurrence is::

        I_0(a) = table[a, n - a]
        I_L(a) = max over k >= min_size of [table[a, k] + I_(L-1)(a + k)]

    This is the recurrence of Brault et al. (2018), run from the last bin to the first, so that each
    step reads one row of the table.

    Parameters
    ----------
    table : ndarray of shape (n, n + 1)
        It must hold segments of every length, and no score may be negative.
    max_breaks : int
    min_size : int
        The fewest bins that a segment may have.
    report_progress : callable
        It is called after each step, with that step's share of the whole work.

    Returns
    -------
    list of (ndarray, float)
        Item L holds the best L breaks and I_L(0). The list starts with L = 0.
    """
    n = len(table)
    best_totals = np.full((max_breaks + 1, n + 1), IMPOSSIBLE)
    for stop in range(n, 0, -_ROWS_PER_REPORT):
        first = max(0, stop - _ROWS_PER_REPORT)
        _fill_totals_by_n_breaks(best_totals, table, first, stop, min_size)
        # The work on row a is proportional to n - a.
        report_progress(((n - first) ** 2 - (n - stop) ** 2) / n**2)

    return [
        (_trace_breaks(best_totals, table, n_breaks, min_size), float(best_totals[n_breaks, 0]))
        for n_breaks in range(max_breaks + 1)
    ]


def segment_probabilities(table: np.ndarray) -> np.ndarray:
    """Return the share of all partitions that holds each segment.

    A partition counts as exp(its total score). The forward-backward algorithm sums that over all
    partitions of the bins before b, giving A(b), and of the bins from a on, giving B(a)::

        A(0) = 1,   A(b) = sum over k of A(b - k) * exp(table[b - k, k])
        B(n) = 1,   B(a) = sum over k of exp(table[a, k]) * B(a + k)
        share[a, k] = A(a) * exp(table[a, k]) * B(a + k) / B(0)

    Here no segment is longer than the table is wide. The shares have the table's shape,
    ``(n, max_length + 1)``, and are zero where the table has no segment.
    """
    n = table.shape[0]
    max_length = table.shape[1] - 1

    # The padding lets segments that run past the last bin be indexed like any other.
    log_forward = np.zeros(n + 1 + max_length)
    log_backward = np.zeros(n + 1 + max_length)
    _fill_forward_and_backward(log_forward, log_backward, table)

    lengths = np.arange(max_length + 1)
    stops = np.arange(n)[:, None] + lengths
    log_shares = log_forward[:n, None] + table + log_backward[stops] - log_backward[0]
    is_segment = (stops <= n) & (lengths > 0)
    return np.exp(np.where(is_segment, log_shares, -np.inf))


@kernel
def _fill_penalised_totals(
    best_totals: np.ndarray,
    last_starts: np.ndarray,
    table: np.ndarray,
    growth: np.ndarray,
    penalty: float,
    min_size: int,
) -> None:
    """Run the recurrence of `penalised_breaks`.

    ``best_totals[b]`` becomes F(b), and ``last_starts[b]`` the a that attains it.
    """
    n = table.shape[0]
    max_length = table.shape[1] - 1
    # All segments that are longer than the table gain the same from one more bin, so only the best
    # of them needs to be remembered. Its total is kept without the term G(b).
    long_total = IMPOSSIBLE
    long_start = 0
    for b in range(1, n + 1):
        # At each b, one more start comes to lie far enough back for a long segment.
        a = b - max(max_length + 1, min_size)
        if a >= 0:
            total = best_totals[a] + table[a, max_length] - growth[a + max_length]
            if total > long_total:
                long_total = total
                long_start = a

        best_total = long_total + growth[b]
        best_start = long_start
        for a in range(max(0, b - max_length), b - min_size + 1):
            total = best_totals[a] + table[a, b - a]
            if total > best_total:
                best_total = total
                best_start = a
        best_totals[b] = best_total - penalty
        last_starts[b] = best_start


@kernel
def _fill_totals_by_n_breaks(
    best_totals: np.ndarray, table: np.ndarray, first: int, stop: int, min_size: int
) -> None:
    """Run the recurrence of `best_breaks` for the starts a in ``first:stop``.

    ``best_totals[L, a]`` becomes I_L(a). The starts from `stop` on must be filled already.
    """
    n = len(table)
    for a in range(min(stop - 1, n - min_size), first - 1, -1):
        best_totals[0, a] = table[a, n - a]
        first_scores = table[a, min_size : n - a]
        for n_breaks in range(1, len(best_totals)):
            later_totals = best_totals[n_breaks - 1, a + min_size : n]
            # Floats from zero up are ordered like their bits read as integers, and the compiler
            # can vectorise a maximum of integers. An impossible total reads as a negative integer.
            best_bits = np.int64(-1)
            for k in range(len(first_scores)):
                total = np.float64(first_scores[k] + later_totals[k])
                best_bits = max(best_bits, total.view(np.int64))
            if best_bits >= 0:
                best_totals[n_breaks, a] = np.int64(best_bits).view(np.float64)
            else:
                best_totals[n_breaks, a] = IMPOSSIBLE


def _trace_breaks(
    best_totals: np.ndarray, table: np.ndarray, n_breaks: int, min_size: int
) -> np.ndarray:
    """Return the breaks that attain I_L(0) for L = `n_breaks`, by finding each maximum again."""
    n = len(table)
    breaks = []
    a = 0
    for n_later_breaks in range(n_breaks - 1, -1, -1):
        totals = table[a, min_size : n - a] + best_totals[n_later_breaks, a + min_size : n]
        a += min_size + int(totals.argmax())
        breaks.append(a)
    return np.array(breaks, np.int64)


@kernel
def _fill_forward_and_backward(
    log_forward: np.ndarray, log_backward: np.ndarray, table: np.ndarray
) -> None:
    """Run both recurrences of `segment_probabilities`, as log A and log B, which start as zeros."""
    n = table.shape[0]
    max_length = table.shape[1] - 1
    for b in range(1, n + 1):
        # As b moves in from the first bin, a moves in from the last.
        a = n - b
        log_forward[b] = IMPOSSIBLE
        log_backward[a] = IMPOSSIBLE
        for k in range(1, min(b, max_length) + 1):
            log_forward[b] = np.logaddexp(log_forward[b], log_forward[b - k] + table[b - k, k])
            log_backward[a] = np.logaddexp(log_backward[a], table[a, k] + log_backward[a + k])
