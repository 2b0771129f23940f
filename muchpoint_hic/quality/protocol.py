"""Does the protocol give what the test assumes: a bias that is a product, and separate contacts?"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._messages import warn
from ..core.bands.band import NEAR_DIAGONALS, Band
from ..core.bands.coverage import value_of_one_read
from ..core.jit import vector_kernel
from ..io.maps.genome import Genome
from ..io.tables.view import Region
from ..warning_kinds import MapWarning
from .files import mixed_difference, sampled

# On public maps, contacts do not rise with the mismatch of two bins' coverage. In simulated
# captures and haplotypes with false calls, the slope was 0.24 or more.
_SLOPE, _LEAST_SPREAD, _CERTAIN = 0.2, 0.2, 8.0
_SLOPE_DIAGONALS, _SLOPE_BINS = slice(4, NEAR_DIAGONALS, 8), 4000
# Simulated reads of four to twelve fragments, which give false calls, close triangles by 0.006 or
# more. Public maps stay under the first limit, or else under the second, which allows for what
# loops add and is multiplied by a pixel's reads to the power of 1.5. The deepest fly map lies
# just under that, and the deepest simulation just over it.
_CLOSURE, _CLOSURE_BY_LOOPS = 0.005, 5e-5
_CLOSURE_BINS, _CLOSURE_DIAGONALS = 2000, (24, 64)  # the least and the most diagonals
_NEAREST_SIDE = 4  # bins; the noise of nearer pixels is not told apart
NO_PRODUCT = (
    "pixels between a well and a poorly covered bin are richer than balancing expects, as in a "
    "region capture or a phased haplotype. Calls where coverage changes may be false, with or "
    "without at_coverage_step. For a capture, give the probes' span as the view; for a haplotype, "
    "check the calls against the unphased map"
)
MULTIWAY = (
    "contacts are not independent, but close triangles, as when multi-way (Pore-C) reads are "
    "expanded into all pairs. Calls may be false: keep only the pairs of adjacent fragments"
)


class Protocol(NamedTuple):
    """Sums over bands with fitted weights, which add up over regions."""

    excess: float  # of observed over expected, times the squared mismatch of log coverage
    mismatch: float  # its squares
    excess_variance: float
    triangles: float
    closure: float  # products of three pixels' noise, over triangles of bins
    closure_variance: float
    closure_by_loops: float

    @classmethod
    def of(cls, band: Band) -> "Protocol":
        return cls._make([*_mismatch(band), *_closure(band)])

    @classmethod
    def total(cls, by_region: Sequence["Protocol"]) -> "Protocol":
        return cls._make(np.reshape(by_region, (-1, len(cls._fields))).sum(axis=0))

    def complaint(self) -> str | None:
        if self.excess > max(_SLOPE * self.mismatch, _CERTAIN * np.sqrt(self.excess_variance)):
            return NO_PRODUCT
        least = _CLOSURE * self.triangles, _CERTAIN * np.sqrt(self.closure_variance)
        return MULTIWAY if self.closure > max(*least, self.closure_by_loops) else None


def _mismatch(band: Band) -> np.ndarray:
    logs, sums = np.log(band.weights), np.zeros(3)
    if not band.valid.any() or np.nanstd(logs) < _LEAST_SPREAD:  # it is structure that varies
        return sums
    for d in band.diagonals[_SLOPE_DIAGONALS]:
        rows = band.unmasked_rows(d)[:: 1 + band.n_bins // _SLOPE_BINS]
        if len(rows) and band.expected[d] > 0:
            ratios = band.counts[d, rows] * np.exp(logs[rows] + logs[rows + d]) / band.expected[d]
            x = np.minimum((logs[rows] - logs[rows + d]) ** 2, 2)
            terms = (x - x.mean()) * (ratios - ratios.mean())
            sums += terms.sum(), x.var() * len(x), terms @ terms
    return sums


def _closure(band: Band) -> tuple[float, float, float, float]:
    """A read that joins three bins raises all three of their pixels."""
    least, most = _CLOSURE_DIAGONALS
    part = sampled(band.truncated(most + 1), _CLOSURE_BINS)
    depth = min(int(np.flatnonzero(part.expected).max(initial=0)), part.n_bins // 4)
    part, holds_reads = part.truncated(depth + 1), band.is_pooled or value_of_one_read(band) == 1
    if not (holds_reads and depth >= least and part.expected[least // 2 :].all()):
        return 0, 0, 0, 0
    ratios = part.balanced / np.where(part.expected > 0, part.expected, np.nan)[:, None]
    noise = np.pad(mixed_difference(mixed_difference(ratios)), ((2, 0), (1, 1)))
    others = sliding_window_view(np.r_[part.weights_or_zero, np.zeros(depth)], part.n_bins)[
        : len(noise)
    ]
    noise = np.nan_to_num(noise / np.sqrt(np.where(others > 0, others * part.weights, np.nan)))
    present = np.maximum(np.count_nonzero(noise, axis=1), 1)[:, None]
    noise /= np.sqrt((noise**2).sum(axis=1, keepdims=True) / present) + 1e-12
    noise = np.clip(noise, -4, 4).astype(np.float32)
    noise -= noise.mean(axis=1, keepdims=True)
    sums = np.zeros(3)
    _sum_triangles(sums, np.ascontiguousarray(noise))
    (size, total, variance), reads = sums, part.expected[10] / np.nanmedian(part.weights) ** 2
    return size, total, variance, size * _CLOSURE_BY_LOOPS * reads**1.5


@vector_kernel
def _sum_triangles(sums: np.ndarray, noise: np.ndarray) -> None:
    """The number of triangles of bins, and the sums of their pixels' products and of its square."""
    for d in range(_NEAREST_SIDE, len(noise)):
        for e in range(_NEAREST_SIDE, len(noise) - d):
            first, second, across = noise[d], noise[e, d:], noise[d + e]
            size = total = squares = np.float32(0)
            for i in range(len(second)):
                product = first[i] * second[i] * across[i]
                size += np.float32(abs(product) > np.float32(1e-4))
                total += product
                squares += product * product
            sums[0] += size
            sums[1] += total
            sums[2] += squares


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
