"""Read one region of one condition: each sample's band, their pool, and its fitted levels."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..core.bands.band import Band
from ..core.bands.coverage import n_fit_diagonals
from ..core.bands.pooling import Pool
from ..core.bands.pyramid import MIN_BINS, add_wider_levels, fit_levels
from ..core.boundaries.search import Boundaries
from ..core.statistic.levels import Level
from ..io.maps.genome import FileRows, Genome
from ..io.maps.pixels import Strip, read_diagonals
from ..io.maps.source import MapSource
from ..io.tables.view import Region
from ..quality.checks import SampleChecks
from .study import Sample, Study

# A study of up to this many samples may keep all their bands in memory. In a larger one, each is
# read again when it is needed, so that memory does not grow with the samples.
MAX_KEPT_SAMPLES = 4

# The bands that were read. A key has everything that decides what its bands hold.
BandCache = dict[tuple[object, ...], "_SampleBands"]

_SHARED_CACHE: ContextVar[BandCache | None] = ContextVar("shared_band_cache", default=None)


@contextmanager
def reading_once() -> Iterator[None]:
    """Let the public functions within the block share their bands, if the samples are few."""
    token = _SHARED_CACHE.set({})
    try:
        yield
    finally:
        _SHARED_CACHE.reset(token)


class SampleRows(NamedTuple):
    """Where a region's bins lie in one sample's file, and which replicate the sample belongs to.

    `rows` has the bins whose middle lies in the region, and `touched_rows` all that overlap it. The
    second is None if it is not wanted, or would be the same as the first.
    """

    source: MapSource
    rows: FileRows
    touched_rows: FileRows | None
    replicate: int


class _SampleBands(NamedTuple):
    """The bands of a sample's `rows` and `touched_rows`. Only its stored weights mask any bins."""

    band: Band
    touched_band: Band | None


class Reading(NamedTuple):
    """One condition's reads in one region, with their stored weights.

    Attributes
    ----------
    pooled : Band
        All samples together, with the wider levels. Bins without reads are masked.
    for_insulation : Band
        The finest level as cooltools takes it. In a single sample, a bin without reads is not
        masked unless its weight is NaN. With `Plan.reads_touched_bins`, the band has all the bins
        that overlap the region.
    checks : list of SampleChecks
        The checks of each sample, if they were asked for.
    """

    pooled: Band
    for_insulation: Band
    checks: list[SampleChecks]


@dataclass(frozen=True, eq=False)
class RegionReader:
    """Reads one region of one condition. It is small enough to send to a worker.

    Attributes
    ----------
    samples : list of SampleRows
        The condition's samples.
    n_diagonals : tuple of int
        How many diagonals to read on each level, finest first.
    ignore_diags : int
        How many diagonals are left out of the tests. A `Band` calls this `first_diagonal`.
    midpoints : ndarray or None
        The middle of each bin in bp, if the bins differ in size.
    fits_in_memory : bool
        Whether the study has so few samples that all their bands may be kept.
    keeps_bands : bool
        Whether a band that was read is kept for the next use.
    """

    samples: list[SampleRows]
    n_diagonals: tuple[int, ...]
    ignore_diags: int
    midpoints: np.ndarray | None
    fits_in_memory: bool
    keeps_bands: bool
    _own_cache: BandCache = field(default_factory=dict, init=False, repr=False)

    def read(self, which: Sequence[int] | None = None, *, with_checks: bool = False) -> Reading:
        """Read and pool the samples with the indices `which`, or by default all of them."""
        which = range(len(self.samples)) if which is None else which
        pool = Pool(len(which))
        touched_pool = Pool(len(which))
        checks = []
        for k in which:
            band, touched_band = self._read_sample(k)
            if with_checks:
                checks.append(SampleChecks.of(band.without_empty_bins()))
            pool.add(band)
            if touched_band:
                touched_pool.add(touched_band)
        pooled = pool.finish()
        for_insulation = touched_pool.finish() if self.samples[0].touched_rows else pooled
        # A pool of several samples has masked its empty bins already.
        if len(which) == 1:
            pooled = pooled.without_empty_bins()
        return Reading(pooled, replace(for_insulation, wider=None), checks)

    def fit(self, pooled: Band) -> list[Band]:
        """Fit the coverage on each level of `pooled`, which must be the pool of all samples.

        The wider levels of `pooled` may be overwritten, and must not be used afterwards.
        """
        # Fitting in place saves memory. But the pool of one sample is that sample's own band, which
        # must stay as it is if it is cached.
        is_cached = len(self.samples) == 1 and self._cache() is not None
        return fit_levels(pooled, overwrite=not is_cached)

    def _cache(self) -> BandCache | None:
        """The cache of `reading_once`, or else the reader's own, or None if no band is kept."""
        shared_cache = _SHARED_CACHE.get()
        if shared_cache is not None and self.fits_in_memory:
            return shared_cache
        return self._own_cache if self.keeps_bands else None

    def _read_sample(self, k: int) -> _SampleBands:
        cache = self._cache()
        if cache is None:
            return self._read_from_file(k)
        source, rows, touched_rows, _ = self.samples[k]
        weighting = source.weight_names, source.divisive
        extents = [(r.first, r.stop, r.n_bins) for r in (rows, touched_rows) if r]
        key = k, source.location.address, weighting, *extents, self.n_diagonals, self.ignore_diags
        if key not in cache:
            cache[key] = self._read_from_file(k)
        return cache[key]

    def _read_from_file(self, k: int) -> _SampleBands:
        """Read all that is wanted of sample k, in one pass over its pixels."""
        source, rows, touched_rows, _ = self.samples[k]
        # These count diagonals. The finest level has the usual number, unless a window needs more.
        n_usual = n_fit_diagonals(self.ignore_diags)
        n_finest = max(self.n_diagonals[0], n_usual)
        n_wider = self.n_diagonals[1:]
        # No result may depend on the other windows, so the wider levels are always summed from the
        # usual diagonals. If a window needs more, the finest level is also read as a second strip.
        strips = {"levels": Strip(rows, (n_usual if n_wider else n_finest, *n_wider))}
        if n_wider and n_finest > n_usual:
            strips["extended"] = Strip(rows, (n_finest,))
        if touched_rows:
            strips["touched"] = Strip(touched_rows, (n_finest,))
        read = dict(zip(strips, read_diagonals(source, list(strips.values())), strict=True))

        (counts, *far_counts), weights = read["levels"]
        band = Band(counts, weights, self.ignore_diags, self.midpoints, origin=rows.origin)
        band = add_wider_levels(band, far_counts)
        if "extended" in read:
            (counts,), _ = read["extended"]
            band = replace(band, counts=counts)
        if "touched" not in read:
            return _SampleBands(band, None)
        (counts,), weights = read["touched"]
        return _SampleBands(band, Band(counts, weights, self.ignore_diags))


class RegionMap(NamedTuple):
    """One condition in one region, as a public function's own work receives it.

    Attributes
    ----------
    reader : RegionReader
        For work that reads the samples again, such as one by one.
    reading : Reading or None
        The finest level with the stored weights. It is None in a comparison.
    levels : list of Level
        The pooled reads with fitted weights, finest first. The list is empty in a comparison of
        over two conditions that has more than `MAX_KEPT_SAMPLES` samples in all.
    fitted_weights : list of ndarray
        The weights of each level. They are kept even if `levels` is empty.
    boundaries : list of Boundaries
        The result of each of the plan's searches. The list is empty if the plan calls none.
    """

    reader: RegionReader
    reading: Reading | None
    levels: list[Level]
    fitted_weights: list[np.ndarray]
    boundaries: list[Boundaries]


def region_readers(
    study: Study,
    region: Region,
    n_diagonals: Sequence[int],
    *,
    rereads_lone_sample: bool = False,
    reads_touched_bins: bool = False,
) -> list[RegionReader]:
    """A reader for each condition. Levels on which the region has too few bins are left out."""
    genome = study.genome
    midpoints = genome.midpoints(region.first, region.stop) if genome.has_variable_bins else None
    n_diagonals = tuple(
        n for level, n in enumerate(n_diagonals) if level == 0 or region.n_bins >> level >= MIN_BINS
    )
    touched = with_touched_bins(region, genome) if reads_touched_bins else region

    def rows_in(sample: Sample, bins: Region) -> FileRows:
        # Samples may order their chromosomes differently, so bins are counted within this one.
        origin = bins.first - genome.extents[bins.chrom][0]
        return sample.genome.file_rows(bins.chrom, origin, bins.n_bins)

    fits_in_memory = len(study.sources) <= MAX_KEPT_SAMPLES
    readers = []
    for samples in study.conditions:
        sample_rows = [
            SampleRows(
                source=sample.source,
                rows=rows_in(sample, region),
                touched_rows=None if touched == region else rows_in(sample, touched),
                replicate=sample.replicate,
            )
            for sample in samples
        ]
        # Replicates are often measured one by one, after their pool has been called.
        keeps = fits_in_memory and (rereads_lone_sample or len(samples) > 1)
        readers.append(
            RegionReader(
                sample_rows, n_diagonals, study.ignore_diags, midpoints, fits_in_memory, keeps
            )
        )
    return readers


def with_touched_bins(region: Region, genome: Genome) -> Region:
    """The region with every bin that overlaps it, as cooltools takes them.

    Our own regions have the bins whose middle lies in them, and so up to one fewer at each end.
    """
    chrom_first, chrom_stop = genome.extents[region.chrom]
    n_before = np.searchsorted(genome.ends[chrom_first:chrom_stop], region.start, side="right")
    n_up_to_end = np.searchsorted(genome.starts[chrom_first:chrom_stop], region.end)
    return region._replace(first=chrom_first + int(n_before), stop=chrom_first + int(n_up_to_end))
