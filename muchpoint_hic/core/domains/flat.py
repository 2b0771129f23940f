"""Flat domains, which run from one boundary to the next, and runs of several of them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

# The next two constants stand in place of a boundary's index, at an end that is no boundary.

# An open end lies at a long masked stretch or at the end of the region. As an index, -1 picks the
# last entry of an array, so callers append the value that an open end should have.
OPEN_END = -1
# A child is a small domain at one end of a flat one (see `nesting`). This marks its inner end.
CHILD_END = -2

# Two domains count as the same if the distance between their starts plus that between their ends is
# at most this share of their length. It was chosen on public maps, against their pictures.
SAME_DOMAIN_SHARE = 0.1
# However short they are, they count as the same if those distances add up to at most this.
_SAME_DOMAIN_BINS = 2


class Domains(NamedTuple):
    """Stretches of a region. Every array has the shape ``(n_domains,)``.

    Attributes
    ----------
    first, stop : ndarray
        Each domain holds the bins ``first:stop``.
    left_boundary, right_boundary : ndarray
        The index of the boundary at each end, or else `OPEN_END` or `CHILD_END`.
    """

    first: np.ndarray
    stop: np.ndarray
    left_boundary: np.ndarray
    right_boundary: np.ndarray

    @classmethod
    def concatenate(cls, *parts: "Domains") -> "Domains":
        return cls(*np.hstack(parts))

    @property
    def lengths(self) -> np.ndarray:
        return self.stop - self.first

    def take(self, which: np.ndarray) -> "Domains":
        """The domains that an index or a boolean mask picks."""
        return Domains(*(field[which] for field in self))

    def renumbered(self, n_earlier: int) -> "Domains":
        """The same domains, after `n_earlier` boundaries are put at the front of the list."""
        left, right = self.left_boundary, self.right_boundary
        return self._replace(
            left_boundary=np.where(left >= 0, left + n_earlier, left),
            right_boundary=np.where(right >= 0, right + n_earlier, right),
        )

    def joined(self, leftmost: np.ndarray, rightmost: np.ndarray) -> "Domains":
        """New domains, each from the start of domain `leftmost` to the end of `rightmost`."""
        return Domains(
            self.first[leftmost],
            self.stop[rightmost],
            self.left_boundary[leftmost],
            self.right_boundary[rightmost],
        )


def unmasked_pieces(valid: np.ndarray, max_gap: int) -> list[tuple[int, int]]:
    """The first and stop of each piece of a region between runs of over `max_gap` masked bins."""
    unmasked = np.flatnonzero(valid)
    if not len(unmasked):
        return []
    before_gap = np.flatnonzero(np.diff(unmasked) > max_gap + 1)
    firsts = unmasked[np.r_[0, before_gap + 1]]
    stops = unmasked[np.r_[before_gap, -1]] + 1
    return list(zip(firsts.tolist(), stops.tolist(), strict=True))


def flat_domains(valid: np.ndarray, borders: np.ndarray, max_gap: int) -> Domains:
    """Cut a region at the `borders` of its boundaries, and at its long masked stretches.

    More than `max_gap` masked bins in a row belong to no domain, and divide the region into pieces.
    What lies between two cuts is no domain if neither is a boundary, or if all its bins are masked.
    """
    rows = []
    for piece_first, piece_stop in unmasked_pieces(valid, max_gap):
        inside = np.flatnonzero((piece_first < borders) & (borders < piece_stop))
        inside = inside[np.argsort(borders[inside], kind="stable")]
        inner_cuts = zip(borders[inside].tolist(), inside.tolist(), strict=True)
        cuts = [(piece_first, OPEN_END), *inner_cuts, (piece_stop, OPEN_END)]
        for (first, left_boundary), (stop, right_boundary) in pairwise(cuts):
            has_boundary = left_boundary != OPEN_END or right_boundary != OPEN_END
            if has_boundary and valid[first:stop].any():
                rows.append((first, stop, left_boundary, right_boundary))
    return Domains(*np.array(rows, np.int64).reshape(-1, 4).T.copy())


def runs_of_domains(flat: Domains, longest: int) -> tuple[np.ndarray, np.ndarray]:
    """List each flat domain alone, and each run of touching ones of at most `longest` bins.

    A run is left out if neither of its ends is a boundary.

    Returns
    -------
    leftmost, rightmost : ndarray of shape (n_runs,)
        The index of each run's first and last flat domain. The runs are sorted by the first, and
        then by the last.
    """
    indices = np.arange(len(flat.first))
    # Domains that touch each other share the number of their piece of the region.
    follows_gap = np.r_[False, flat.stop[:-1] != flat.first[1:]][: len(indices)]
    piece_numbers = np.cumsum(follows_gap)
    first_in_next_piece = np.searchsorted(piece_numbers, piece_numbers, side="right")
    first_too_far = np.searchsorted(flat.stop, flat.first + longest, side="right")
    stops = np.maximum(np.minimum(first_too_far, first_in_next_piece), indices + 1)

    leftmost, rightmost = expand_ranges(indices, stops)
    has_boundary = (flat.left_boundary[leftmost] >= 0) | (flat.right_boundary[rightmost] >= 0)
    return leftmost[has_boundary], rightmost[has_boundary]


def same_domain_tolerances(lengths: np.ndarray) -> np.ndarray:
    """The most bins by which both ends together may differ, for two domains to count as one."""
    return np.maximum(_SAME_DOMAIN_BINS, SAME_DOMAIN_SHARE * lengths).astype(np.int64)


def expand_ranges(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair every k with each number in ``range(starts[k], stops[k])``.

    For example, the starts [5, 0] and the stops [7, 1] give [0, 0, 1] and [5, 6, 0].
    """
    sizes = np.maximum(stops - starts, 0)
    range_of_pair = np.repeat(np.arange(len(sizes)), sizes)
    first_pair_of_range = np.cumsum(sizes) - sizes
    steps = np.arange(len(range_of_pair)) - first_pair_of_range[range_of_pair]
    return range_of_pair, starts[range_of_pair] + steps
