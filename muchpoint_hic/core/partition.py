"""Dynamic programmes over a table of segment scores.

``table[a, k]`` is the score of the segment of k bins that starts at bin a.
"""

from collections.abc import Callable

import numpy as np

from .jit import kernel

IMPOSSIBLE = -1e300
_ROWS_PER_STEP = 256


def penalised_breaks(table: np.ndarray, penalty: float, min_size: int) -> np.ndarray:
    """The breaks that maximise the summed scores less `penalty` for each.

    Segments may be longer than the table is wide, provided that from its last two columns on,
    what one more bin adds does not depend on where the segment starts. That holds in a band,
    and leaves no cap on segment length.
    """
    n, longest = table.shape[0], table.shape[1] - 1
    growth = np.zeros(n + 1)  # growth[b] - growth[c]: what a long segment gains from c to b
    inner = table[1 : max(1, n + 1 - longest)]
    growth[longest + 1 :] = np.cumsum(inner[:, -1].astype(float) - inner[:, -2])
    previous = np.zeros(n + 1, np.int64)
    _last_breaks(previous, np.zeros(n + 1), table, growth, penalty, min_size)
    breaks, links = [n], previous.tolist()
    while breaks[-1]:
        breaks.append(links[breaks[-1]])
    return np.array(breaks[-2:0:-1], np.int64)


@kernel
def _last_breaks(
    previous: np.ndarray,
    best: np.ndarray,
    table: np.ndarray,
    growth: np.ndarray,
    penalty: float,
    min_size: int,
) -> None:
    n, longest = table.shape[0], table.shape[1] - 1
    long_best, long_start = IMPOSSIBLE, 0
    for b in range(1, n + 1):
        a = b - max(longest + 1, min_size)
        if a >= 0:
            value = best[a] + table[a, longest] - growth[a + longest]
            if value > long_best:
                long_best, long_start = value, a
        top, start = long_best + growth[b], long_start
        for a in range(max(0, b - longest), b - min_size + 1):
            if best[a] + table[a, b - a] > top:
                top, start = best[a] + table[a, b - a], a
        best[b], previous[b] = top - penalty, start


def segment_shares(table: np.ndarray) -> np.ndarray:
    """Each segment's share of all partitions, where one counts as e to its summed scores.

    The shares are laid out like the table. No segment is longer than the table is wide.
    """
    n, longest = table.shape[0], table.shape[1] - 1
    before, after = np.zeros((2, n + 1 + longest))
    _sum_partitions(before, after, table)
    stops = np.arange(n)[:, None] + np.arange(longest + 1)
    logs = before[:n, None] + table + after[stops] - after[0]
    return np.exp(np.where((stops <= n) & (np.arange(longest + 1) > 0), logs, -np.inf))


@kernel
def _sum_partitions(before: np.ndarray, after: np.ndarray, table: np.ndarray) -> None:
    """The log of the summed weights of all partitions of what lies before each place, and after."""
    n, longest = table.shape[0], table.shape[1] - 1
    for count in range(1, n + 1):
        start = n - count
        before[count] = after[start] = IMPOSSIBLE
        for k in range(1, min(count, longest) + 1):
            before[count] = np.logaddexp(before[count], before[count - k] + table[count - k, k])
            after[start] = np.logaddexp(after[start], table[start, k] + after[start + k])


def best_breaks(
    table: np.ndarray,
    max_breaks: int,
    min_size: int,
    advance: Callable[[float], object] = lambda share: None,
) -> list[tuple[np.ndarray, float]]:
    """The best breaks and their summed score, for each number of breaks from 0 to `max_breaks`.

    Scores must not be negative.
    """
    n = len(table)
    best = np.full((max_breaks + 1, n + 1), IMPOSSIBLE)  # [breaks to come, first bin]
    for stop in range(n, 0, -_ROWS_PER_STEP):
        first = max(0, stop - _ROWS_PER_STEP)
        _extend(table, best, first, stop, min_size)
        advance(((n - first) ** 2 - (n - stop) ** 2) / n**2)

    path = []
    for count in range(max_breaks + 1):
        breaks, a = [], 0
        for left in range(count - 1, -1, -1):
            totals = table[a, min_size : n - a] + best[left, a + min_size : n]
            a += min_size + int(totals.argmax())
            breaks.append(a)
        path.append((np.array(breaks, np.int64), float(best[count, 0])))
    return path


@kernel
def _extend(table: np.ndarray, best: np.ndarray, first: int, stop: int, min_size: int) -> None:
    n = len(table)
    for a in range(min(stop - 1, n - min_size), first - 1, -1):
        best[0, a] = table[a, n - a]
        head = table[a, min_size : n - a]
        for count in range(1, len(best)):
            rest = best[count - 1, a + min_size : n]
            # Floats from zero up are ordered like their bits, and an integer maximum vectorises.
            top = np.int64(-1)
            for k in range(len(head)):
                top = max(top, np.float64(head[k] + rest[k]).view(np.int64))
            best[count, a] = np.int64(top).view(np.float64) if top >= 0 else IMPOSSIBLE
