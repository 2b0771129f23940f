"""The pieces of a map that the pictures show."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._types import Length
from ..checks.options import whole_number
from ..core.band import Band
from ..io.tables.sites import check_naming
from ..io.tables.view import Region
from ..quality.samples import SampleChecks, warn_of_weights
from ..regions.study import Study

MAX_PIXELS = 50_000_000
_DEFAULT_DEPTH_BINS = 150
_DEFAULT_FLANK_BINS = 20


class Strip(NamedTuple):
    region: Region
    span: tuple[int, int]  # of the region's bins, in bp
    borders: np.ndarray  # of the bins that were read, which may reach beyond it
    bands: list[list[Band]]  # for each condition, each sample

    def matrix(self) -> np.ndarray:
        """The first sample, balanced, with NaN for masked bins."""
        band = self.bands[0][0]
        matrix = np.full((band.n_bins, band.n_bins), np.nan)
        matrix[np.ix_(band.valid, band.valid)] = band.dense(band.balanced)
        return matrix


def read_strip(study: Study, depth_bp: Length | None, *, square: bool = False) -> Strip:
    """A rotated map also needs half its depth to each side, to fill its corners."""
    if len(study.regions) != 1 or study.regions[0].n_bins < 2:
        raise ValueError(
            "A picture shows one region of at least two bins. Name one, as in 'chr1:10M-15M'."
        )
    (shown,), genome = study.regions, study.genome
    depth = shown.n_bins if square else min(_DEFAULT_DEPTH_BINS, shown.n_bins // 3 + 1)
    if depth_bp is not None:
        depth = min(shown.n_bins, whole_number(depth_bp, "depth_bp", 1) // genome.binsize + 1)
    _check_size(depth, shown, "a shorter region")
    (low, high), margin = genome.extents[shown.chrom], 0 if square else depth // 2 + 1
    read = shown._replace(first=max(low, shown.first - margin), stop=min(high, shown.stop + margin))
    conditions = study.samples(read, depth)
    bands = [
        [replace(band.nearest(depth), midpoints=None) for band in samples] for samples in conditions
    ]
    warn_of_weights(
        study.sources, [found for samples in conditions for found in samples.checks.values()]
    )
    span = int(genome.starts[shown.first]), int(genome.ends[shown.stop - 1])
    return Strip(
        shown, span, np.r_[genome.starts[read.first : read.stop], genome.ends[read.stop - 1]], bands
    )


def average_map(
    study: Study, sites: pd.DataFrame, flank_bp: Length | None
) -> tuple[np.ndarray, int, int]:
    """Mean observed over expected around the sites, the flank in bp, and the number of sites."""
    genome = study.genome
    check_naming(sites["chrom"].unique(), genome.lengths, "sites_df", "the cooler")
    flank = _DEFAULT_FLANK_BINS
    if flank_bp is not None:
        flank = whole_number(flank_bp, "flank_bp", 2 * genome.binsize) // genome.binsize
    for region in study.regions:
        _check_size(2 * flank, region, "a shorter flank_bp")
    i, j = np.triu_indices(2 * flank)
    totals, sizes, n_sites = np.zeros(len(i)), np.zeros(len(i)), 0
    checks = []
    on_chrom = {chrom: places.to_numpy() for chrom, places in sites.groupby("chrom")["position"]}
    for region in study.regions:
        borders = genome.nearest_borders(
            region.first, region.stop, on_chrom.get(region.chrom, np.empty(0))
        )
        borders = borders[(borders >= flank) & (borders + flank <= region.n_bins)]
        if not len(borders):
            continue
        (samples,) = study.samples(region, 2 * flank)
        band = samples.pooled.nearest(2 * flank)
        checks.append(samples.checks[0])
        ratios = band.balanced / np.where(band.expected > 0, band.expected, np.nan)[:, None]
        for border in borders:
            snippet = ratios[j - i, border - flank + i]
            totals += np.nan_to_num(snippet)
            sizes += np.isfinite(snippet)
        n_sites += len(borders)
    if not n_sites:
        raise ValueError(
            "No site lies inside the view with a whole flank to each side. Give more sites, "
            "or a shorter flank_bp."
        )
    warn_of_weights(study.sources, [SampleChecks.total(checks)])
    average = np.empty((2 * flank, 2 * flank))
    average[i, j] = average[j, i] = totals / np.where(sizes > 0, sizes, np.nan)
    return average, flank * genome.binsize, n_sites


def _check_size(depth: int, region: Region, remedy: str) -> None:
    if depth * max(depth, region.n_bins) > MAX_PIXELS:
        raise ValueError(
            f"Drawing {region.name} would read more than the limit of {MAX_PIXELS:,} pixels. Use "
            f"{remedy}, or a coarser resolution."
        )
