"""The automatic window: the narrowest that shows nearly as many clear boundaries as any."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from .band import Band
from .edges import edge_windows
from .scores import empty_scores, rank_band
from .statistic import edge_statistics

LADDER = (4, 5, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50)
FALLBACK = 10  # for maps with too few clear boundaries to go by
CLEAR = 4.0  # statistic of a clear boundary
NEARLY = 0.95
MIN_CLEAR = 5
_LONG_GAP = 10  # bins
_MARGIN = LADDER[-1] + 10  # bins from an end or a long gap within which peaks do not count
_ROOM = 2  # bins past the ignored diagonals, so that each side has contacts of its own


def ladder(first_diagonal: int) -> list[int]:
    return [w for w in LADDER if w >= first_diagonal + _ROOM] or [2 * first_diagonal]


def choose_window(sample: Sequence[Band], first_diagonal: int, test: str) -> int:
    """Climb the ladder of windows until the number of clear boundaries has stopped growing."""
    windows = ladder(first_diagonal)
    scores = [empty_scores(band) for band in sample]
    interiors = [_interior(band.valid) for band in sample]
    counts: list[float] = []
    ranked = 0
    for window in windows:
        count = 0.0
        for band, piece, counted in zip(sample, scores, interiors, strict=True):
            rank_band(band, piece, ranked, 2 * window)
            track = edge_statistics(piece, edge_windows(band.valid, window), window, test)
            count += clear_peaks(track, counted)
        ranked = 2 * window
        counts.append(count)
        if len(counts) > 1 and counts[-2] >= MIN_CLEAR and count < 1.01 * counts[-2]:
            break
    if max(counts) < MIN_CLEAR:
        return next((w for w in windows if w >= FALLBACK), windows[-1])
    return windows[int(np.argmax(np.array(counts) >= NEARLY * max(counts)))]


def clear_peaks(track: np.ndarray, counted: np.ndarray) -> float:
    """Count the peaks above `CLEAR`, softly, so that the choice does not hang on one of them."""
    padded = np.pad(np.nan_to_num(track, nan=-np.inf), 2, constant_values=-np.inf)
    nearby = np.maximum.reduce([padded[k : k + len(track)] for k in (0, 1, 3, 4)])
    return float(ndtr(2 * (track[counted & (track > nearby)] - CLEAR)).sum())


def _interior(valid: np.ndarray) -> np.ndarray:
    """Which edges lie well away from the ends and from long gaps.

    Balancing inflates the bins next to those, and wide windows would chase that as structure.
    """
    bins = np.flatnonzero(valid)
    gaps = np.flatnonzero(np.diff(bins) > _LONG_GAP)
    ends = np.sort(np.r_[bins[:1], bins[gaps], bins[gaps + 1], bins[-1:]])
    after = np.searchsorted(ends, bins[1:])
    low, high = ends[after - 1], ends[after]
    return np.minimum(bins[1:] - low, high - bins[1:]) >= np.minimum(_MARGIN, (high - low) / 4)
