"""One-to-one matching of two lists of positions on a chromosome.

The number of pairs measures how well two sets of boundaries agree. `rotations` tells how many two
unrelated lists with the same spacing would give.
"""

import numpy as np

from .jit import kernel

# Each pair of a matching points to the pair before it. This marks the end of that chain.
_NO_PAIR = -1


def match(a: np.ndarray, b: np.ndarray, tolerance: int) -> np.ndarray:
    """Pair as many positions of `a` as possible with positions of `b` within `tolerance`.

    No position is used twice. Of the matchings with the most pairs, the one with the least summed
    distance is returned.

    On a line, some best matching has no pairs that cross, so it can be found like an alignment of
    two sequences. With M(i, j) the best matching of ``a[:i]`` and ``b[:j]``, the recurrence is::

        M(i + 1, j + 1) = the best of
            M(i, j + 1)                   a[i] stays unpaired,
            M(i, j) plus the pair (i, j)  if |a[i] - b[j]| <= tolerance,
            M(i + 1, j)                   b[j] stays unpaired.

    Of equally good options, the first is taken.

    Parameters
    ----------
    a, b : ndarray of int
        Both must be sorted.
    tolerance : int
        The greatest distance within a pair.

    Returns
    -------
    ndarray of shape (n_pairs, 2)
        Each row holds an index into `a` and an index into `b`. The rows are sorted.
    """
    # The possible partners of a[i] are b[partner_firsts[i] : partner_stops[i]].
    partner_firsts = np.searchsorted(b, a - tolerance)
    partner_stops = np.searchsorted(b, a + tolerance, side="right")
    possible_pairs = np.zeros(((partner_stops - partner_firsts).sum(), 3), np.int64)

    matchings = np.zeros((3, len(b) + 1), np.int64)
    matchings[2] = _NO_PAIR
    pairs = np.zeros((len(a), 2), np.int64)
    n_pairs = _align(pairs, matchings, possible_pairs, a, b, partner_firsts, partner_stops)
    return pairs[:n_pairs]


@kernel
def _align(
    pairs: np.ndarray,
    matchings: np.ndarray,
    possible_pairs: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    partner_firsts: np.ndarray,
    partner_stops: np.ndarray,
) -> int:
    """Run the recurrence of `match`, write the best matching into `pairs`, and return its size.

    Parameters
    ----------
    matchings : ndarray of shape (3, len(b) + 1)
        Column j describes M(i, j) for the current i, and is overwritten as i advances. It holds the
        number of pairs, their summed distance, and the last pair as a row of `possible_pairs`.
    possible_pairs : ndarray of shape (n_possible_pairs, 3)
        Each pair within the tolerance gets a row: its i, its j, and the row of the pair that comes
        before it in the best matching that it ends.
    """
    sizes = matchings[0]
    distances = matchings[1]
    last_pairs = matchings[2]
    last_column = 0
    pair = 0
    for i in range(len(a)):
        # No earlier position of `a` can pair with these positions of `b`, so they add nothing yet.
        for j in range(last_column, partner_stops[i]):
            sizes[j + 1] = sizes[j]
            distances[j + 1] = distances[j]
            last_pairs[j + 1] = last_pairs[j]
        last_column = partner_stops[i]

        # M(i, j) is set aside, because M(i + 1, j) takes its column before it is needed.
        j = partner_firsts[i]
        set_aside = (sizes[j], distances[j], last_pairs[j])
        for j in range(partner_firsts[i], partner_stops[i]):
            size, distance, last_pair = set_aside
            set_aside = (sizes[j + 1], distances[j + 1], last_pairs[j + 1])
            possible_pairs[pair, 0] = i
            possible_pairs[pair, 1] = j
            possible_pairs[pair, 2] = last_pair

            # Column j + 1 still holds M(i, j + 1), which is the first of the three options.
            with_pair = (size + 1, distance + abs(a[i] - b[j]), pair)
            without_b = (sizes[j], distances[j], last_pairs[j])
            for size, distance, last_pair in (with_pair, without_b):
                if size > sizes[j + 1] or (size == sizes[j + 1] and distance < distances[j + 1]):
                    sizes[j + 1] = size
                    distances[j + 1] = distance
                    last_pairs[j + 1] = last_pair
            pair += 1

    # The best matching is read off from its last pair to its first.
    pair = last_pairs[last_column]
    for k in range(sizes[last_column] - 1, -1, -1):
        pairs[k, 0] = possible_pairs[pair, 0]
        pairs[k, 1] = possible_pairs[pair, 1]
        pair = possible_pairs[pair, 2]
    return sizes[last_column]
