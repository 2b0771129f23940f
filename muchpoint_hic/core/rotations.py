"""What chance gives for two lists of sites: how they agree once one is moved away from its place.

On each chromosome, the stretch that the two lists cover is closed into a `Circle`, and list b is
rotated around it in even steps. That keeps the spacing of each list, clusters included, and breaks
the link between them. Two things that unrelated lists often share would pass for such a link:

- Both lack sites in the same long gaps, such as centromeres. So those are closed up.
- Both lie on the same grid of bins, which makes near hits more likely. So b moves by whole bins.

`chance_matches` counts the pairs that `matching.match` would find after each rotation, and
`chance_neighbours` counts the sites of b at given distances from those of a.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .jit import kernel

# One chromosome's sorted positions in list a and in list b. Neither may be empty.
ListPair = tuple[np.ndarray, np.ndarray]

# A stretch without any site of either list is a gap if it is longer than this many mean spacings of
# the sparser list. With random sites, at most one stretch in 150 is that long. With clustered sites
# more are, and closing them raises the chance matches by a few percent, which is the safe side.
_GAP_SPACINGS = 5


class Circle(NamedTuple):
    """One chromosome's two lists on a circle, and the rotations to try.

    Attributes
    ----------
    a, b : ndarray of int
        The sorted positions, from 0 to under the circumference.
    circumference : int
    shifts : ndarray of shape (n_rotations,)
        By how much each rotation moves b.
    """

    a: np.ndarray
    b: np.ndarray
    circumference: int
    shifts: np.ndarray


def make_circles(chromosomes: Sequence[ListPair], n_rotations: int, flank: int = 0) -> list[Circle]:
    """Close each chromosome into a circle, with room for `flank` beyond the outer sites of a.

    The rotations and the lists' true place together divide the circle into equal arcs, as nearly as
    the `shared_grid` allows.
    """
    grid = shared_grid(chromosomes)
    circles = []
    for a, b in chromosomes:
        positions = np.union1d(a, b)
        spacings = np.diff(positions)
        extent = int(positions[-1] - positions[0])

        # A gap shrinks by whole bins to about the mean spacing of the denser list.
        mean_spacing = extent // max(len(a), len(b)) + 1
        is_gap = spacings > _GAP_SPACINGS * extent / min(len(a), len(b))
        spacings[is_gap] -= (spacings[is_gap] - mean_spacing) // grid * grid

        # Before the first position and after the last, there is room for half such a spacing, or
        # for the flank if that reaches farther.
        room_before = max(mean_spacing // 2, positions[0] - (a[0] - flank))
        room_after = max(mean_spacing - mean_spacing // 2, a[-1] + flank - positions[-1])
        on_circle = room_before + np.r_[0, np.cumsum(spacings)]
        n_steps = math.ceil((on_circle[-1] + room_after) / grid)
        steps = np.rint(np.arange(1, n_rotations + 1) / (n_rotations + 1) * n_steps)
        circles.append(
            Circle(
                a=on_circle[np.searchsorted(positions, a)],
                b=on_circle[np.searchsorted(positions, b)],
                circumference=n_steps * grid,
                shifts=steps.astype(np.int64) % n_steps * grid,
            )
        )
    return circles


def shared_grid(chromosomes: Sequence[ListPair]) -> int:
    """Return the step of the grid that the sites of both lists lie on, or 1 if there is none.

    Each two successive spacings of a list have a greatest common divisor, and the most frequent of
    these is the list's own step. Unlike the divisor of all spacings, that is not upset by a few
    sites off the grid. The shared step is the greatest that divides the steps of both lists.

    Very short or evenly spaced lists may seem to lie on a coarser grid than they do. That leaves
    fewer rotations, and so errs towards a high p-value.
    """
    grid = 0
    for positions_by_chromosome in zip(*chromosomes, strict=True):
        spacings = np.concatenate([np.diff(np.unique(p)) for p in positions_by_chromosome])
        if len(spacings):
            divisors, counts = np.unique(np.gcd(spacings, np.roll(spacings, 1)), return_counts=True)
            grid = math.gcd(grid, int(divisors[counts.argmax()]))
    return grid or 1


def chance_matches(chromosomes: Sequence[ListPair], tolerance: int, n_rotations: int) -> np.ndarray:
    """Return the number of one-to-one pairs within `tolerance`, for each rotation of the genome."""
    counts_by_chromosome = []
    for circle in make_circles(chromosomes, n_rotations):
        counts = np.zeros(n_rotations, np.int64)
        _count_matches(counts, circle, tolerance)
        counts_by_chromosome.append(sorted(counts.tolist()))
    # Chromosomes rotate independently, so each one's counts are shuffled before they are added. The
    # fixed seed and the sorting make the sums the same for any names and order of the chromosomes.
    rng = np.random.default_rng(0)
    shuffled = (rng.permutation(counts) for counts in sorted(counts_by_chromosome))
    return sum(shuffled, np.zeros(n_rotations, np.int64))


def chance_neighbours(
    chromosomes: Sequence[ListPair], step: int, n_steps: int, n_rotations: int
) -> np.ndarray:
    """Count the pairs of a site of a and a site of b by their offset, after each rotation.

    The result has a row for each rotation, and a column for each k from ``-n_steps`` to `n_steps`.
    That counts the pairs with ``(k - 0.5) * step <= b - a < (k + 0.5) * step``.
    """
    counts = np.zeros((n_rotations, 2 * n_steps + 1), np.int64)
    flank = n_steps * step + step // 2
    for circle in make_circles(chromosomes, n_rotations, flank):
        _add_neighbours(counts, circle, -flank, step)
    return counts


@kernel
def _count_matches(counts: np.ndarray, circle: Circle, tolerance: int) -> None:
    """Write the number of pairs after each rotation into `counts`.

    Each site of b, from left to right, takes the first free site of a within the tolerance. On a
    line, no matching has more pairs than that.
    """
    a, b, circumference, shifts = circle
    for r in range(len(shifts)):
        i = 0
        # The sites that the shift takes past the end of the circle come first, one lap back.
        for lap in (circumference, 0):
            for j in range(len(b)):
                position = b[j] + shifts[r] - lap
                if 0 <= position < circumference:
                    while i < len(a) and a[i] < position - tolerance:
                        i += 1
                    if i < len(a) and a[i] <= position + tolerance:
                        counts[r] += 1
                        i += 1


@kernel
def _add_neighbours(counts: np.ndarray, circle: Circle, least_offset: int, step: int) -> None:
    """Add each pair to ``counts[r, k]``, where k counts the whole steps from `least_offset`."""
    a, b, circumference, shifts = circle
    range_length = counts.shape[1] * step
    for r in range(len(shifts)):
        for site in a:
            # The range is the stretch around the site in which b is counted. To move b forwards is
            # to move it backwards.
            range_start = (site + least_offset - shifts[r]) % circumference
            j = np.searchsorted(b, range_start)
            # A range that runs past the end of the circle goes on in the next lap.
            while range_start + range_length > 0:
                while j < len(b) and b[j] < range_start + range_length:
                    counts[r, (b[j] - range_start) // step] += 1
                    j += 1
                range_start -= circumference
                j = 0
