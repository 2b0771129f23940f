"""One-to-one matchings between two sorted sets of positions."""

import numpy as np

from .jit import kernel


def match(a: np.ndarray, b: np.ndarray, tolerance: int) -> np.ndarray:
    """Index pairs of the largest matching within `tolerance`; of those, the one that is closest."""
    lows, highs = np.searchsorted(b, a - tolerance), np.searchsorted(b, a + tolerance, side="right")
    offsets = np.r_[0, np.cumsum(highs - lows)]
    best, pairs = np.zeros((3, len(b) + 1), np.int64), np.zeros((offsets[-1], 3), np.int64)
    best[2], chosen = -1, np.zeros((len(a), 2), np.int64)
    return chosen[: _match(chosen, best, pairs, a, b, lows, highs, offsets)]


@kernel
def _match(
    chosen: np.ndarray,
    best: np.ndarray,
    pairs: np.ndarray,  # i, j, and the pair before
    a: np.ndarray,
    b: np.ndarray,
    lows: np.ndarray,
    highs: np.ndarray,
    offsets: np.ndarray,
) -> int:
    """On a line, some best matching has no crossing pairs, so it is found like an alignment."""
    # For b[:j] and the part of a seen so far: pairs, their summed distance, and the last pair.
    counts, lengths, last = best[0], best[1], best[2]
    filled = 0
    for i in range(len(a)):
        for j in range(filled, highs[i]):
            counts[j + 1], lengths[j + 1], last[j + 1] = counts[j], lengths[j], last[j]
        filled = highs[i]
        count, length, before = counts[lows[i]], lengths[lows[i]], last[lows[i]]
        for j in range(lows[i], highs[i]):
            pair = offsets[i] + j - lows[i]
            pairs[pair, 0], pairs[pair, 1], pairs[pair, 2] = i, j, before
            paired = (count + 1, -(length + abs(a[i] - b[j])), pair)
            count, length, before = counts[j + 1], lengths[j + 1], last[j + 1]
            for option in (paired, (counts[j], -lengths[j], last[j])):
                if option[:2] > (counts[j + 1], -lengths[j + 1]):
                    counts[j + 1], lengths[j + 1], last[j + 1] = option[0], -option[1], option[2]

    pair = last[filled]
    for k in range(counts[filled] - 1, -1, -1):
        chosen[k, 0], chosen[k, 1], pair = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
    return counts[filled]


def chance_matches(a: np.ndarray, b: np.ndarray, tolerance: int, n_shifts: int = 100) -> float:
    """Mean size of the matching as b is rotated in even steps around the span of both sets."""
    low = min(a[0], b[0])
    span = max(a[-1], b[-1]) - low
    span += span // max(len(a), len(b)) + 1  # Otherwise the last site could land on the first.
    shifts = (np.arange(n_shifts) * 2 + 1) * span // (2 * n_shifts)
    return float(
        np.mean([len(match(a, np.sort(low + (b - low + s) % span), tolerance)) for s in shifts])
    )
