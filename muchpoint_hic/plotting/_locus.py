"""The piece of a map that a picture of a region shows."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._types import Length
from ..core.band import Band
from ..engine.options import whole_number
from ..engine.study import Study
from ..io.tables.chromosomes import on_map
from ..io.tables.table import Table
from ..io.tables.view import Region
from ..quality.sample_checks import warn_of_weights

MAX_PIXELS = 50_000_000
USUAL_DEPTH_BP, _USUAL_DEPTH_BINS = 3_000_000, 150  # whichever is more holds any TAD


class Locus(NamedTuple):
    region: Region
    chromosomes: list[str]  # of the map
    span: tuple[int, int]  # of the region's bins, in bp
    borders: np.ndarray  # of the bins that were read, which may reach beyond it
    bands: list[Band]  # for each condition, its samples together

    @property
    def depth_bp(self) -> float:
        return max(1, len(self.bands[0].counts) - 1) * float(np.median(np.diff(self.borders)))

    def cut_into(self, n_parts: int) -> list["Locus"]:
        """Parts of equal length, which share the bands."""
        if n_parts == 1:
            return [self]
        cuts = np.linspace(*self.span, n_parts + 1).astype(int).tolist()
        return [
            self._replace(region=self.region._replace(start=start, end=end), span=(start, end))
            for start, end in pairwise(cuts)
        ]

    def matrix(self) -> np.ndarray:
        """Of the first condition, balanced, with NaN for masked bins."""
        band = self.bands[0]
        matrix = np.full((band.n_bins, band.n_bins), np.nan)
        matrix[np.ix_(band.valid, band.valid)] = band.dense(band.balanced)
        return matrix

    def on_chromosome(self, table: Table) -> Table:
        chroms = on_map(table.rows["chrom"], self.chromosomes, table.what)
        return table.where((chroms == self.region.chrom).to_numpy())

    def inside(self, table: Table) -> Table:
        rows = (table := self.on_chromosome(table)).rows
        return table.where(
            ((rows["end"] >= self.region.start) & (rows["start"] <= self.region.end)).to_numpy()
        )


def read_locus(study: Study, depth_bp: Length | None, *, square: bool = False) -> Locus:
    """A rotated map also needs half its depth to each side, to fill its corners."""
    if len(study.regions) != 1 or study.regions[0].n_bins < 2:
        raise ValueError(
            "A picture shows one region of at least two bins. Name one, as in 'chr1:10M-15M'."
        )
    (shown,), genome = study.regions, study.genome
    depth = shown.n_bins if square else usual_depth(genome.binsize, shown.n_bins)
    if depth_bp is not None:
        depth = min(shown.n_bins, whole_number(depth_bp, "depth_bp", 1) // genome.binsize + 1)
    check_size(depth, shown, "a shorter region")
    (low, high), margin = genome.extents[shown.chrom], 0 if square else depth // 2 + 1
    read = shown._replace(first=max(low, shown.first - margin), stop=min(high, shown.stop + margin))
    conditions = study.maps(read, depth)
    bands = [replace(maps.pooled.nearest(depth), midpoints=None) for maps in conditions]
    checks = [found for maps in conditions for found in maps.checks.values()]
    warn_of_weights(study.sources, [(shown, checks)])
    if not square:  # many maps are stored as a band
        filled = np.flatnonzero(np.any([band.counts.any(axis=1) for band in bands], axis=0))
        stored = max(1, filled[-1]) if len(filled) else depth
        bands = [band.nearest(stored + 1) for band in bands]
    span = int(genome.starts[shown.first]), int(genome.ends[shown.stop - 1])
    borders = np.r_[genome.starts[read.first : read.stop], genome.ends[read.stop - 1]]
    return Locus(shown, list(genome.lengths), span, borders, bands)


def usual_depth(binsize: int, n_bins: int) -> int:
    """In bins, for a region of `n_bins`."""
    affordable = min(USUAL_DEPTH_BP // binsize, MAX_PIXELS // 4 // n_bins)
    return min(n_bins, max(_USUAL_DEPTH_BINS, affordable))


def check_size(depth: int, region: Region, remedy: str) -> None:
    if depth * max(depth, region.n_bins) > MAX_PIXELS:
        raise ValueError(
            f"Drawing {region.name} would read more than the limit of {MAX_PIXELS:,} pixels. Use "
            f"{remedy}, or a coarser resolution."
        )
