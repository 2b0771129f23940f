"""Measure one sample at the sites and domains that all conditions share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..boundaries.calling import Settings
from ..domains.triangles import Triangles, domain_strengths, triangle_sums
from ..levels import Level
from ..scales import Window
from ..strength import log_ratios, measure_edges
from .deletions import limits_between, without_contacts_across
from .shared_sites import Sites, flanks_between

NEAR = range(2, 22)  # the diagonals that the level of random ligations is given against
# A window is cut at the calls whose reach, times this, is as wide. That takes in the calls which
# reach one window less far. With 1, their changes were taken for changes in their neighbours.
_NEARLY_AS_FAR = 1.5


class Sample(NamedTuple):
    levels: list[Level]
    backgrounds: list[float]  # the balanced value of random ligations, on each level
    deletions: np.ndarray  # of any condition, as borders between the finest bins

    @classmethod
    def of(
        cls,
        levels: list[Level],
        masks: Sequence[np.ndarray],
        deletions: np.ndarray,
        background: float,
    ) -> "Sample":
        """Cut down to the bins in `masks`. `background` is a share of the mean pixel in `NEAR`."""
        kept = []
        for level, mask in zip(levels, masks, strict=False):
            band = level.band.masked(mask)
            if len(deletions) and band.valid.any():
                band = without_contacts_across(band, level.rounded(deletions))
            if band.valid.sum() < 2:
                break
            kept.append(Level(band, level.number, lead=level.lead))
        backgrounds: list[float] = []
        for k, level in enumerate(kept):
            # Each level has weights of its own, so go by a distance that two of them share.
            decay = level.band.expected
            if k:
                finer = _mean(kept[k - 1].band.expected[12:28])
                backgrounds.append(backgrounds[-1] * _mean(decay[6:14]) / finer if finer else 0.0)
            else:
                backgrounds.append(background * _mean(decay[NEAR.start : NEAR.stop]))
        return cls(kept, backgrounds, deletions)


def _mean(decay: np.ndarray) -> float:
    return float(decay.sum() / max(1, np.count_nonzero(decay)))


def measure_sites(sample: Sample, sites: Sites, called: Sites, settings: Settings) -> np.ndarray:
    """[(strength, its variance), site, window]: at the usual window, then at each that is sought.

    A site is measured up to its reach. A window ends at a deletion, and at the `called` boundaries
    that reach nearly as far.
    """
    windows = Window(0, settings.window), *settings.windows[: settings.n_sought]
    found = np.full((2, len(sites.edges.left), len(windows)), np.nan)
    if not sample.levels:
        return found
    finest, reaches = sample.levels[0], settings.spans[called.widest]
    nearest, exists = finest.edges.find(sites.edges.borders)
    edges = finest.edges.take(nearest)
    limits = limits_between(sample.deletions, edges.borders, finest.band.n_bins)
    for k, window in enumerate(windows):
        if window.level < len(sample.levels):
            level = sample.levels[window.level]
            is_narrow = window.span <= max(settings.window, settings.spans[0])
            due = exists & (is_narrow | (sites.widest >= k - 1))
            neighbours = called.edges.take(is_narrow | (_NEARLY_AS_FAR * reaches >= window.span))
            flanks = flanks_between(level, edges.take(due), window.size, neighbours)
            flanks = flanks.within(*level.rounded(limits[:, due]))
            # Cut to under half, a wide window sees no more than a narrower, and sees it blurred.
            is_roomy = is_narrow | (flanks.stop - flanks.first >= window.size)
            measured = measure_edges(level.ratios, flanks, sample.backgrounds[window.level])
            found[:, due, k] = np.where(is_roomy, measured, np.nan)
    found[:, np.isin(edges.borders, sample.deletions)] = np.nan
    return found


def measure_domains(sample: Sample, first: np.ndarray, stop: np.ndarray, usual: int) -> np.ndarray:
    """[(strength, its variance), domain, (near the diagonal, against the left, the right)]

    A domain that holds a deletion is not measured, and none is compared with what lies past one.
    """
    if not sample.levels:
        return np.full((2, len(first), 3), np.nan)
    finest = sample.levels[0]
    before, after = limits_between(sample.deletions, first, finest.band.n_bins)
    triangles = Triangles.whole(first, stop)._replace(before=before, after=after)
    near = domain_strengths(finest.ratios, triangles, 2 * usual, sample.backgrounds[0])
    sums = triangle_sums(sample.levels, triangles, sample.backgrounds)
    found = np.stack([near, *map(log_ratios, sums)], axis=-1)
    found[:, stop > after] = np.nan
    return found
