"""The pieces of a map that pictures show: one locus, or the mean of many."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._types import Length
from ..core.bands.band import Band
from ..engine.options import whole_number
from ..engine.region_maps import region_readers
from ..engine.study import Study
from ..engine.user_lists import place_in_regions
from ..io.chromosome_names import rename_to_map
from ..io.tables.table import Table
from ..io.tables.view import Region
from ..quality.checks import warn_of_weights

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
        matrix[np.ix_(band.valid, band.valid)] = band.to_matrix(band.balanced)
        return matrix

    def on_chromosome(self, table: Table) -> Table:
        chroms = rename_to_map(table.rows["chrom"], self.chromosomes, table.what)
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
    depth = shown.n_bins if square else default_n_diagonals(genome.binsize, shown.n_bins)
    if depth_bp is not None:
        depth = min(shown.n_bins, whole_number(depth_bp, "depth_bp", 1) // genome.binsize + 1)
    check_size(depth, shown, "a shorter region")
    (low, high), margin = genome.extents[shown.chrom], 0 if square else depth // 2 + 1
    read = shown._replace(first=max(low, shown.first - margin), stop=min(high, shown.stop + margin))
    bands, checks = [], []
    for reader in region_readers(study, read, [depth]):
        pooled, _, sample_checks = reader.read(with_checks=True)
        bands.append(replace(pooled.truncated(depth), midpoints=None))
        checks += sample_checks
    warn_of_weights(study.sources, [(shown, checks)])
    if not square:  # many maps are stored as a band
        filled = np.flatnonzero(np.any([band.counts.any(axis=1) for band in bands], axis=0))
        stored = max(1, filled[-1]) if len(filled) else depth
        bands = [band.truncated(stored + 1) for band in bands]
    span = int(genome.starts[shown.first]), int(genome.ends[shown.stop - 1])
    borders = np.r_[genome.starts[read.first : read.stop], genome.ends[read.stop - 1]]
    return Locus(shown, list(genome.lengths), span, borders, bands)


def default_n_diagonals(binsize: int, n_bins: int) -> int:
    """In bins, for a region of `n_bins`."""
    affordable = min(USUAL_DEPTH_BP // binsize, MAX_PIXELS // 4 // n_bins)
    return min(n_bins, max(_USUAL_DEPTH_BINS, affordable))


def check_size(depth: int, region: Region, remedy: str) -> None:
    if depth * max(depth, region.n_bins) > MAX_PIXELS:
        raise ValueError(
            f"Drawing {region.name} would read more than the limit of {MAX_PIXELS:,} pixels. Use "
            f"{remedy}, or a coarser resolution."
        )


DOMAIN_PIXELS = 30  # along the rescaled domain
_DOMAIN_DEPTH = 120  # diagonals; a domain that needs more is taken in wider bins


class Pileup(NamedTuple):
    logs: np.ndarray  # log2 of the mean
    size: int


def around_sites(study: Study, sites: pd.DataFrame, flank: int, flipped: np.ndarray) -> Pileup:
    chroms = rename_to_map(sites["chrom"], study.genome.lengths, "sites_df")
    placed = place_in_regions(chroms, sites["position"].to_numpy(), study)
    for region in placed:
        check_size(2 * flank, region, "a shorter flank_bp")

    def snippets() -> Iterator[np.ndarray]:
        for region, band in _bands(study, list(placed), (2 * flank,)):
            ratios = _ratios(band.truncated(2 * flank))
            for row, border in zip(*placed[region], strict=True):
                if flank <= border <= region.n_bins - flank:
                    step = -1 if flipped[row] else 1
                    yield _square(ratios, border - flank, border + flank)[::step, ::step]

    return _mean(
        snippets(),
        "No site lies inside the view with a whole flank to each side. Give more sites, or a "
        "shorter flank_bp.",
    )


def over_domains(study: Study, domains: pd.DataFrame, flank: int) -> Pileup:
    """With `flank` of the rescaled pixels to each side."""
    chroms = rename_to_map(domains["chrom"], study.genome.lengths, "domain_df")
    placed = place_in_regions(chroms, domains[["start", "end"]].to_numpy().T, study)
    cuts = np.arange(-flank, DOMAIN_PIXELS + flank + 1) / DOMAIN_PIXELS
    longest = np.ptp(cuts) * max((np.ptp(s, axis=0).max() for _, s in placed.values()), default=1)
    n_levels = 1 + int(np.ceil(np.log2(max(1, longest / (_DOMAIN_DEPTH - 2)))))

    def snippets() -> Iterator[np.ndarray]:
        for region, band in _bands(study, list(placed), (_DOMAIN_DEPTH,) * n_levels):
            levels = [_ratios(level) for level in band.levels]
            for first, stop in placed[region][1].T:
                places, k = first + cuts * (stop - first), 0
                while np.ptp(places) > _DOMAIN_DEPTH - 2 and k + 1 < len(levels):
                    places, k = (places + band.levels[k].origin % 2) / 2, k + 1
                if stop - first > band.first_diagonal:
                    yield _rescaled(levels[k], places)

    return _mean(
        snippets(), "No domain of three bins or more lies inside the view. Check both of them."
    )


def _bands(
    study: Study, regions: list[Region], depths: tuple[int, ...]
) -> Iterator[tuple[Region, Band]]:
    checks = []
    for region in regions:
        (reader,) = region_readers(study, region, depths)
        pooled, _, sample_checks = reader.read(with_checks=True)
        yield region, pooled
        checks.append((region, sample_checks))
    warn_of_weights(study.sources, checks)


def _ratios(band: Band) -> np.ndarray:
    return band.balanced / np.where(band.expected > 0, band.expected, np.nan)[:, None]


def _square(diagonals: np.ndarray, first: int, stop: int) -> np.ndarray:
    """NaN beyond the band and the region."""
    bins = np.arange(first, stop)
    rows, distances = np.minimum.outer(bins, bins), np.abs(bins[:, None] - bins)
    known = (rows >= 0) & (rows < diagonals.shape[1]) & (distances < len(diagonals))
    return np.where(known, diagonals[distances * known, rows * known], np.nan)


def _rescaled(diagonals: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """The mean between each two cuts, to which a bin adds as much of it as lies there."""
    bins = np.arange(int(np.floor(cuts[0])), int(np.ceil(cuts[-1])))
    shares = np.diff(np.clip(cuts[:, None] - bins, 0, 1), axis=0)
    square = _square(diagonals, bins[0], bins[-1] + 1)
    totals, areas = (shares @ x @ shares.T for x in (np.nan_to_num(square), np.isfinite(square)))
    return totals / np.where(areas > 1e-9, areas, np.nan)


def _mean(snippets: Iterator[np.ndarray], complaint: str) -> Pileup:
    totals, sizes, count = np.zeros(1), np.zeros(1), 0
    for snippet in snippets:
        totals, sizes = totals + np.nan_to_num(snippet), sizes + np.isfinite(snippet)
        count += 1
    if not count:
        raise ValueError(complaint)
    return Pileup(np.log2(np.where(totals > 0, totals, np.nan) / np.maximum(sizes, 1)), count)
