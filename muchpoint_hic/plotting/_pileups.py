"""The mean of observed over expected contacts around many sites, or over many domains."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.band import Band
from ..engine.study import Study
from ..engine.user_lists import place_in_regions
from ..io.tables.chromosomes import on_map
from ..io.tables.view import Region
from ..quality.sample_checks import warn_of_weights
from ._locus import check_size

DOMAIN_PIXELS = 30  # along the rescaled domain
_DOMAIN_DEPTH = 120  # diagonals; a domain that needs more is taken in wider bins


class Pileup(NamedTuple):
    logs: np.ndarray  # log2 of the mean
    size: int


def around_sites(study: Study, sites: pd.DataFrame, flank: int, flipped: np.ndarray) -> Pileup:
    chroms = on_map(sites["chrom"], study.genome.lengths, "sites_df")
    placed = place_in_regions(chroms, sites["position"].to_numpy(), study)
    for region in placed:
        check_size(2 * flank, region, "a shorter flank_bp")

    def snippets() -> Iterator[np.ndarray]:
        for region, band in _bands(study, list(placed), (2 * flank,)):
            ratios = _ratios(band.nearest(2 * flank))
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
    chroms = on_map(domains["chrom"], study.genome.lengths, "domain_df")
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
        (samples,) = study.maps(region, *depths)
        yield region, samples.pooled
        checks.append((region, list(samples.checks.values())))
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
