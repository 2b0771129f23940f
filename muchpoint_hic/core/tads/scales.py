"""The windows that are used when the caller gives none. They depend on the bin size alone."""

LADDER = (6, 9, 13, 20, 30, 45, 68, 100, 150)
_WIDEST_BP = 150_000  # the ladder ends at its first window of this length and `_WIDEST_BINS`
_WIDEST_BINS = 45
_USUAL_BP = 100_000
_FEWEST_USUAL_BINS, _MOST_USUAL_BINS = 10, 50
_LARGEST_PARENT_BP = 2_000_000
_LARGEST_PARENT_BINS = (100, 800)
_ROOM = 2  # bins past the ignored diagonals, so that each side has contacts of its own


def ladder(binsize: int, first_diagonal: int, test: str) -> tuple[int, ...]:
    """The omnibus test stays with the narrower ones, as its time grows with their square."""
    widest = max(_WIDEST_BINS, _WIDEST_BP / binsize if test == "oriented" else 0)
    windows = LADDER[: 1 + sum(window < widest for window in LADDER)]
    return tuple(w for w in windows if w >= first_diagonal + _ROOM) or (2 * first_diagonal,)


def usual_window(binsize: int, first_diagonal: int) -> int:
    """The one window of tracks and strengths, which therefore compare between maps."""
    return max(usual_reach(binsize, _FEWEST_USUAL_BINS), 2 * first_diagonal)


def usual_reach(binsize: int, least: int) -> int:
    """100 kb in bins, held to between `least` and 50."""
    return max(least, min(_MOST_USUAL_BINS, round(_USUAL_BP / binsize)))


def largest_parent(binsize: int) -> int:
    """In bins. So many diagonals are read to find nested domains."""
    least, most = _LARGEST_PARENT_BINS
    return max(least, min(most, _LARGEST_PARENT_BP // binsize))
