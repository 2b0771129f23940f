"""Read one region of one condition: each sample's band, their pool, and its fitted levels."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..core.bands.band import Band
from ..core.bands.coverage import n_fit_diagonals
from ..core.bands.pooling import pool_bands
from ..core.bands.pyramid import MIN_BINS, add_wider_levels, fit_levels
from ..core.boundaries.search import Boundaries
from ..core.statistic.levels import Level
from ..io.maps.genome import Span
from ..io.maps.pixels import Strip, read_diagonals
from ..io.maps.source import Source
from ..io.tables.view import Region
from ..quality.checks import SampleChecks
from .study import Study

# A study of up to this many samples may keep all their bands in memory. In a larger one, each is
# read again when it is needed, so that memory does not grow with the samples.
MOST_KEPT_SAMPLES = 4

# Bands that were read, by everything that decides what they hold.
BandCache = dict[tuple[object, ...], Band]

_SHARED_CACHE: ContextVar[BandCache | None] = ContextVar("shared_band_cache", default=None)


@contextmanager
def reading_once() -> Iterator[None]:
    """Let all calls within the block share the bands that the first of them reads."""
    token = _SHARED_CACHE.set({})
    try:
        yield
    finally:
        _SHARED_CACHE.reset(token)


class SampleSpan(NamedTuple):
    """Where a region's bins lie in one sample's file, and which replicate the sample belongs to."""

    source: Source
    span: Span
    replicate: int


@dataclass(frozen=True, eq=False)
class RegionReader:
    """Reads one region of one condition. It is small enough to send to a worker.

    Attributes
    ----------
    samples : list of SampleSpan
        The condition's samples.
    n_diagonals : tuple of int
        The diagonals to read on each level, finest first.
    ignore_diags : int
        The first diagonal that is tested.
    midpoints : ndarray or None
        The middle of each bin in bp, if the bins differ in size.
    fits_in_memory : bool
        Whether the study has so few samples that all their bands may be kept.
    keeps_bands : bool
        Whether a band that was read is kept for the next use.
    """

    samples: list[SampleSpan]
    n_diagonals: tuple[int, ...]
    ignore_diags: int
    midpoints: np.ndarray | None
    fits_in_memory: bool
    keeps_bands: bool
    _own_cache: BandCache = field(default_factory=dict, init=False, repr=False)

    def read_sample(self, k: int) -> Band:
        """The band of sample k, with only those bins masked that its stored weights mask."""
        source, span, _ = self.samples[k]
        weighting = source.weight_names, source.divisive
        extent = span.first, span.stop, span.n_bins, self.n_diagonals, self.ignore_diags
        key = k, source.location.address, weighting, extent
        cache = self._cache()
        if cache is None:
            return self._read_from_file(k)
        if key not in cache:
            cache[key] = self._read_from_file(k)
        return cache[key]

    def read_pool(self, which: Sequence[int] | None = None) -> Band:
        """The pooled reads of some samples, or by default of all."""
        which = range(len(self.samples)) if which is None else which
        return _pool(map(self.read_sample, which), len(which))

    def read_and_check(self) -> tuple[Band, list[SampleChecks]]:
        """The pooled reads of all samples, and the checks of each, which share one reading."""
        checks = []

        def checked_bands() -> Iterator[Band]:
            for k in range(len(self.samples)):
                band = self.read_sample(k)
                checks.append(SampleChecks.of(band.without_empty_bins()))
                yield band

        return _pool(checked_bands(), len(self.samples)), checks

    def fit(self, pooled: Band) -> list[Band]:
        """Fit the levels of a pool of all samples. Its wider levels must not be used afterwards."""
        # Fitting in place saves memory, but must spare a band that is kept.
        is_kept = len(self.samples) == 1 and self._cache() is not None
        return fit_levels(pooled, overwrite=not is_kept)

    def _cache(self) -> BandCache | None:
        """Where bands are kept, if they are."""
        shared_cache = _SHARED_CACHE.get()
        if shared_cache is not None and self.fits_in_memory:
            return shared_cache
        return self._own_cache if self.keeps_bands else None

    def _read_from_file(self, k: int) -> Band:
        source, span, _ = self.samples[k]
        n_finest, *n_wider = self.n_diagonals
        n_usual = n_fit_diagonals(self.ignore_diags)
        # The wider levels are always summed from the same pixels in the same order. So any extra
        # diagonals that a wide window needs are a strip of their own.
        strips = {"finest": Strip(span, (max(n_finest, n_usual),))}
        if n_wider:
            strips["levels"] = Strip(span, (n_usual, *n_wider))
            if n_finest <= n_usual:
                del strips["finest"]
        read = dict(zip(strips, read_diagonals(source, list(strips.values())), strict=True))

        (counts, *far_counts), weights = read.get("levels") or read["finest"]
        band = Band(counts, weights, self.ignore_diags, self.midpoints, origin=span.origin)
        band = add_wider_levels(band, far_counts)
        if "finest" in read:
            (all_finest_counts,), _ = read["finest"]
            band = replace(band, counts=all_finest_counts)
        return band


class RegionMap(NamedTuple):
    """One condition in one region, as a public function's own work receives it.

    Attributes
    ----------
    reader : RegionReader
        For work that needs the single samples.
    stored : Band or None
        The finest level of the pooled reads, with the stored weights. It is None in a comparison.
    levels : list of Level
        The pooled reads with fitted weights, finest first. The list is empty in a comparison of
        so many conditions that they do not all fit in memory.
    fitted_weights : list of ndarray
        The weights of each level, which are there in either case.
    boundaries : list of Boundaries
        The result of each of the plan's searches. The list is empty if the plan calls none.
    """

    reader: RegionReader
    stored: Band | None
    levels: list[Level]
    fitted_weights: list[np.ndarray]
    boundaries: list[Boundaries]


def region_readers(
    study: Study, region: Region, n_diagonals: Sequence[int], *, keeps_bands: bool = False
) -> list[RegionReader]:
    """A reader for each condition. Levels on which the region has too few bins are left out."""
    genome = study.genome
    midpoints = genome.middles(region.first, region.stop) if genome.variable else None
    origin = region.first - genome.extents[region.chrom][0]
    n_diagonals = tuple(
        n for level, n in enumerate(n_diagonals) if level == 0 or region.n_bins >> level >= MIN_BINS
    )
    fits_in_memory = len(study.sources) <= MOST_KEPT_SAMPLES
    readers = []
    for samples in study.conditions:
        spans = [
            SampleSpan(s.source, s.genome.span(region.chrom, origin, region.n_bins), s.replicate)
            for s in samples
        ]
        # Replicates are often measured one by one, after their pool has been called.
        keeps = fits_in_memory and (keeps_bands or len(samples) > 1)
        readers.append(
            RegionReader(spans, n_diagonals, study.ignore_diags, midpoints, fits_in_memory, keeps)
        )
    return readers


def _pool(bands: Iterable[Band], n_bands: int) -> Band:
    if n_bands > 1:
        return pool_bands(bands)
    (band,) = bands
    return band.without_empty_bins()
