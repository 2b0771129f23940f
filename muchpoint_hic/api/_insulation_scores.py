"""The rows and scores of `cooltools.insulation`, from any map that we can read."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..core.diamond import diamond_sums
from ..engine.region_maps import RegionMaps
from ..engine.result_tables import INTERVAL, Columns, Schema, make_table
from ..engine.study import Study
from ..engine.workers import Workers
from ..io.tables.view import Region


def insulation_scores(
    study: Study, workers: Workers, windows_bp: Sequence[int], min_dist_bad_bin: int = 0
) -> pd.DataFrame:
    """With the raw sums, and with each bin's number in the genome as ``bin``."""
    genome, regions = study.genome, [_overlapping_bins(r, study) for r in study.regions]
    windows = {length: length // genome.binsize for length in windows_bp}
    jobs = [
        (
            r,
            partial(
                _scores, study.maps(r, 2 * max(windows.values()))[0], windows, min_dist_bad_bin
            ),
        )
        for r in regions
        if r.n_bins
    ]
    pieces = []
    for (region, _), columns in zip(jobs, workers.run(jobs), strict=True):
        bins = np.arange(region.first, region.stop)
        columns |= {"bin": bins, "start": genome.starts[bins], "end": genome.ends[bins]}
        is_stored = genome.is_stored(region.first, region.stop)
        pieces.append((region, {name: values[is_stored] for name, values in columns.items()}))
    schema: Schema = INTERVAL | {"is_bad_bin": bool}
    schema |= {"dist_bad_bin": np.int64} if min_dist_bad_bin else {}
    for length in windows:
        names = "log2_insulation_score", "n_valid_pixels", "sum_counts", "sum_balanced"
        schema |= {f"{name}_{length}": np.float64 for name in names}
    return make_table(pieces, schema | {"bin": np.int64})


def _overlapping_bins(region: Region, study: Study) -> Region:
    """cooltools takes every bin that touches a region; we take those with their middle in it."""
    first, stop = study.genome.extents[region.chrom]
    low = np.searchsorted(study.genome.ends[first:stop], region.start, side="right")
    high = np.searchsorted(study.genome.starts[first:stop], region.end)
    return region._replace(first=first + int(low), stop=first + int(high))


def _scores(maps: RegionMaps, windows: dict[int, int], min_dist_bad_bin: int) -> Columns:
    band = replace(maps).as_stored  # of a copy, so that the band is let go of afterwards
    bins = np.arange(band.n_bins)
    # As in cooltools, what lies beyond the region counts as masked.
    masked = np.r_[-1, np.flatnonzero(~band.valid), len(bins)]
    after = np.searchsorted(masked, bins)
    distances = np.minimum(masked[after] - bins, bins - masked[after - 1])
    columns = {"is_bad_bin": ~band.valid, "dist_bad_bin": distances}
    for length, window in windows.items():
        pixels, counts, balanced = diamond_sums(band, window)
        with np.errstate(divide="ignore", invalid="ignore"):
            means = balanced / pixels
            scores = np.log2(means / np.median(means[pixels > 0] if pixels.any() else np.nan))
        is_known = np.isfinite(scores) & (distances >= min_dist_bad_bin)
        columns |= {
            f"log2_insulation_score_{length}": np.where(is_known, scores, np.nan),
            f"n_valid_pixels_{length}": pixels,
            f"sum_counts_{length}": counts,
            f"sum_balanced_{length}": balanced,
        }
    return columns
