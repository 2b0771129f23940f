"""Measure one sample at the sites and domains that all conditions share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..boundaries.calling import Settings
from ..domains.triangles import Triangles, domain_strengths, triangle_sums
from ..levels import Level
from ..scales import Window
from ..strength import log_ratios, measure_edges
from .shared_sites import Sites, flanks_between

NEAR = range(2, 22)  # the diagonals that the level of random ligations is given against
# Times, which takes in the window before. With 1, a changed boundary that had just dropped
# out of the running was taken for a change in its neighbours.
_NEARLY_AS_FAR = 1.5


class Sample(NamedTuple):
    levels: list[Level]
    backgrounds: list[float]  # the balanced value of random ligations, on each level

    @classmethod
    def of(cls, levels: list[Level], masks: Sequence[np.ndarray], background: float) -> "Sample":
        """Cut down to the bins in `masks`. `background` is a share of the mean pixel in `NEAR`."""
        kept = [
            Level(own.band.masked(m), own.number, lead=own.lead)
            for own, m in zip(levels, masks, strict=False)
        ]
        kept = [level for level in kept if len(level.edges.left)]
        backgrounds: list[float] = []
        for k, level in enumerate(kept):
            # Each level has weights of its own: go by a distance that two of them share.
            decay = level.band.expected
            if k:
                finer = _mean(kept[k - 1].band.expected[12:28])
                backgrounds.append(backgrounds[-1] * _mean(decay[6:14]) / finer if finer else 0.0)
            else:
                backgrounds.append(background * _mean(decay[NEAR.start : NEAR.stop]))
        return cls(kept, backgrounds)


def _mean(decay: np.ndarray) -> float:
    return float(decay.sum() / max(1, np.count_nonzero(decay)))


def measure_sites(
    sample: Sample, sites: Sites, called: Sites, usual: int, settings: Settings
) -> np.ndarray:
    """[(strength, its variance), site, window]: at the usual window, then at each that is sought.

    A site is measured up to its reach, and a window is cut at the calls that reach nearly as far.
    """
    windows = Window(0, usual), *settings.windows[: settings.n_sought]
    reaches = settings.spans[called.widest]
    found = np.full((2, len(sites.edges.left), len(windows)), np.nan)
    for k, (number, size) in enumerate(windows):
        if number < len(sample.levels):
            level, is_narrow = (
                sample.levels[number],
                size << number <= max(usual, settings.spans[0]),
            )
            _, exists = sample.levels[0].edges.find(sites.edges.borders)
            due = exists & (is_narrow | (sites.widest >= k - 1))
            edges = sample.levels[0].edges.take(sample.levels[0].nearest(sites.edges))
            neighbours = called.edges.take(is_narrow | (_NEARLY_AS_FAR * reaches >= size << number))
            flanks = flanks_between(level, edges.take(due), size, neighbours)
            # Cut to under half, a wide window sees no more than a narrower, and sees it blurred.
            is_roomy = is_narrow | (flanks.stop - flanks.first >= size)
            measured = measure_edges(level.ratios, flanks, sample.backgrounds[number])
            found[:, due, k] = np.where(is_roomy, measured, np.nan)
    return found


def measure_domains(sample: Sample, first: np.ndarray, stop: np.ndarray, usual: int) -> np.ndarray:
    """[(strength, its variance), domain, (near the diagonal, against the left, the right)]"""
    if not sample.levels:
        return np.full((2, len(first), 3), np.nan)
    near = domain_strengths(sample.levels[0].ratios, first, stop, 2 * usual, sample.backgrounds[0])
    sums = triangle_sums(sample.levels, Triangles.whole(first, stop), sample.backgrounds)
    return np.stack([near, *map(log_ratios, sums)], axis=-1)
