"""The pieces of a map that the pictures show."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._types import Length
from ..checks.options import whole_number
from ..core.band import Band
from ..io.tables.sites import called_sites, check_naming
from ..io.tables.view import Region
from .study import open_study

MAX_PIXELS = 50_000_000
_DEFAULT_DEPTH_BINS = 150
_DEFAULT_FLANK_BINS = 20


class Strip(NamedTuple):
    region: Region
    borders: np.ndarray  # of the bins, in bp
    bands: list[Band]  # one for each sample

    def matrix(self) -> np.ndarray:
        """The first sample, balanced, with NaN for masked bins."""
        band = self.bands[0]
        matrix = np.full((band.n_bins, band.n_bins), np.nan)
        matrix[np.ix_(band.valid, band.valid)] = band.dense(band.balanced)
        return matrix


def read_strip(
    clrs: Any,
    region: Any,
    depth_bp: Length | None,
    clr_weight_name: str | None,
    divisive_weights: bool | None,
    *,
    square: bool = False,
) -> Strip:
    study = open_study(as_samples(clrs, "clr"), region, clr_weight_name, divisive_weights, 0)
    if len(study.regions) != 1 or study.regions[0].n_bins < 2:
        raise ValueError(
            "A picture shows one region of at least two bins. Name one, as in 'chr1:10M-15M'."
        )
    (shown,), genome = study.regions, study.genome
    depth = shown.n_bins if square else min(_DEFAULT_DEPTH_BINS, shown.n_bins // 3 + 1)
    if depth_bp is not None:
        depth = min(shown.n_bins, whole_number(depth_bp, "depth_bp", 1) // genome.binsize + 1)
    _check_size(depth, shown, "a shorter region")
    bands = [
        replace(b, midpoints=None) for b in study.request(shown.first, shown.stop, depth).read()
    ]
    return Strip(
        shown, np.r_[genome.starts[shown.first : shown.stop], genome.ends[shown.stop - 1]], bands
    )


def average_map(
    clr: Any,
    sites_df: Any,
    view_df: Any,
    flank_bp: Length | None,
    clr_weight_name: str | None,
    divisive_weights: bool | None,
) -> tuple[np.ndarray, int, int]:
    """Mean observed over expected around the sites, the flank in bp, and the number of sites."""
    study = open_study([clr], view_df, clr_weight_name, divisive_weights, None)
    genome, sites = study.genome, called_sites(sites_df, "sites_df")
    check_naming(sites["chrom"].unique(), genome.lengths, "sites_df", "the cooler")
    flank = _DEFAULT_FLANK_BINS
    if flank_bp is not None:
        flank = whole_number(flank_bp, "flank_bp", 2 * genome.binsize) // genome.binsize
    for region in study.regions:
        _check_size(2 * flank, region, "a shorter flank_bp")
    i, j = np.triu_indices(2 * flank)
    totals, sizes, n_sites = np.zeros(len(i)), np.zeros(len(i)), 0
    on_chrom = {chrom: places.to_numpy() for chrom, places in sites.groupby("chrom")["position"]}
    for region in study.regions:
        borders = genome.nearest_borders(
            region.first, region.stop, on_chrom.get(region.chrom, np.empty(0))
        )
        borders = borders[(borders >= flank) & (borders + flank <= region.n_bins)]
        if not len(borders):
            continue
        (band,) = study.request(region.first, region.stop, 2 * flank).read()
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
    average = np.empty((2 * flank, 2 * flank))
    average[i, j] = average[j, i] = totals / np.where(sizes > 0, sizes, np.nan)
    return average, flank * genome.binsize, n_sites


def _check_size(depth: int, region: Region, remedy: str) -> None:
    if depth * max(depth, region.n_bins) > MAX_PIXELS:
        raise ValueError(
            f"Drawing {region.name} would read more than the limit of {MAX_PIXELS:,} pixels. Use "
            f"{remedy}, or a coarser resolution."
        )
