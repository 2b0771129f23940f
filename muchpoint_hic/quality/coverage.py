"""Does coverage jump, as at a change of copy number or the edge of a capture?"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._messages import warn
from ..core.band import Band
from ..io.maps.genome import Genome
from ..io.tables.view import Region
from ..warning_kinds import MapWarning

# In log coverage. A doubling of copies gives 0.35 to 0.7; on most public maps, under one call in
# ten has this much.
_STEP = 0.25
_FLANK_BINS = (25, 100)  # it must be both sudden and lasting
_LEAST_CALLS = 3
_ENRICHED = 5  # times the median coverage; no public map stays that high for long


def at_coverage_step(band: Band, borders: np.ndarray) -> np.ndarray:
    """For a band with fitted weights."""
    logs, places = np.log(band.weights[band.valid]), np.r_[0, np.cumsum(band.valid)][borders]
    marked, signs = np.ones(len(places), bool), np.zeros(len(places))
    # A mean for the long flanks: among domains rich and poor by turns, a median would flip.
    averages: tuple[Callable[..., np.ndarray], ...] = np.median, np.mean
    for size, average in zip(_FLANK_BINS, averages, strict=True):
        padded = np.pad(logs, size, "symmetric")
        flanks = places[marked, None, None] + np.arange(2 * size).reshape(2, size)
        steps = np.diff(average(padded[flanks], axis=2))[:, 0]
        signs[marked] += np.sign(steps)
        marked[marked] = np.abs(steps) > _STEP
    return marked & (signs != 0)


def warn_of_coverage_steps(marked: np.ndarray) -> None:
    if marked.sum() >= max(_LEAST_CALLS, len(marked) / 2):
        warn(
            MapWarning,
            f"{marked.sum():,} of {len(marked):,} calls lie on a step in coverage, as at a change "
            "of copy number or the edge of a capture, and may be false. Drop the rows with "
            "at_coverage_step, or end the view's regions there.",
        )


class Enrichment(NamedTuple):
    """A stretch of bins with far more reads than the rest of its region."""

    first: int
    stop: int
    fold: float

    def complaint(self, region: Region, genome: Genome) -> str:
        start, end = (
            genome.starts[region.first + self.first],
            genome.ends[region.first + self.stop - 1],
        )
        return (
            f"{region.chrom}:{start}-{end} has {self.fold:.0f} times the coverage of the rest of "
            f"{region.name}, as in a region capture or an amplification. Calls outside it and near "
            "its ends may be false: give it as a region of the view."
        )


def enrichment(band: Band) -> Enrichment | None:
    """The longest, in a band with fitted weights."""
    bins = np.flatnonzero(band.valid)
    folds = np.median(band.weights[bins]) / band.weights[bins] if len(bins) else bins
    if (folds > _ENRICHED).sum() < _FLANK_BINS[0]:
        return None
    mostly = np.convolve(folds > _ENRICHED, np.ones(_FLANK_BINS[0]), "same") > _FLANK_BINS[0] / 2
    is_high = np.r_[False, mostly, False]
    runs = np.flatnonzero(np.diff(is_high)).reshape(-1, 2).tolist()
    low, high = max(runs, key=np.ptp, default=(0, 0))
    if high - low < _FLANK_BINS[0]:
        return None
    return Enrichment(bins[low], bins[high - 1] + 1, float(np.median(folds[low:high])))
