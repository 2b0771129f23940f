"""Our calls in the table of `cooltools.insulation`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import Coolers, Divisive, FdrScope, Length, MapFunctor, ViewLike, WeightNames
from ..core.bands.band import Band
from ..engine.options import whole_number
from ..engine.plan import as_list, make_plan
from ..engine.provenance import with_provenance
from ..engine.region_maps import RegionMaps
from ..engine.result_tables import INTERVAL, Columns, Schema, make_table
from ..engine.study import Study, open_study, replicates
from ..engine.workers import Workers
from ..io.tables.view import Region
from .boundaries import call_study


@documented
def insulation(
    clr: Coolers,
    window_bp: Length | Sequence[Length] | np.ndarray,
    view_df: ViewLike | None = None,
    *,
    ignore_diags: int | None = None,
    clr_weight_name: WeightNames = "weight",
    min_frac_valid_pixels: float = 0,
    min_dist_bad_bin: int = 0,
    threshold: float | str | None = None,
    append_raw_scores: bool = False,
    chunksize: int | None = None,
    verbose: bool = False,
    nproc: int = 1,
    alpha: float = 0.05,
    fdr_scope: FdrScope = "region",
    min_size_bp: Length | None = None,
    divisive_weights: Divisive = None,
    map_functor: MapFunctor | None = None,
) -> pd.DataFrame:
    """Stand in for `cooltools.insulation`: its rows, columns and scores, with our calls.

    Parameters
    ----------
    window_bp : int or list of int
        The windows, each a multiple of the bin size.
    min_frac_valid_pixels : float
        Drop the calls whose bin has less than this share of the most valid pixels that any has.
        cooltools needs 0.66; our test allows for masked bins, so by default none is dropped.
    min_dist_bad_bin : int
        Give no score or call to a bin that is nearer than so many bins to a masked one.
    threshold : float, optional
        The least strength of a call. "Li" and "Otsu" are refused, as `alpha` takes their place.
    append_raw_scores : bool
        Add ``sum_counts_<window>`` and ``sum_balanced_<window>``.
    chunksize : int, optional
        Changes no result, as in cooltools. Pixels are always read in small batches.

    Returns
    -------
    DataFrame
        A row for each bin: ``chrom``, ``start``, ``end``, ``region``, ``is_bad_bin``, and for each
        window:

        - ``log2_insulation_score_<window>``, ``n_valid_pixels_<window>``: as in cooltools.
        - ``boundary_strength_<window>``: the ``strength`` of each candidate of `boundaries`, on the
          first unmasked bin after its edge; NaN elsewhere.
        - ``is_boundary_<window>``: true for the candidates that are called.
        - ``pvalue_<window>``, ``qvalue_<window>``: those of the candidates.

    Examples
    --------
    {map}
    >>> table = mp.insulation(clr, [100_000])
    >>> int(table["is_boundary_100000"].sum()) == len(mp.boundaries(clr, window_bp=100_000))
    True
    """
    arguments = dict(locals())
    workers, least_strength = Workers(nproc, map_functor, verbose), _least_strength(threshold)
    if not (isinstance(min_frac_valid_pixels, Real) and 0 <= float(min_frac_valid_pixels) <= 1):
        raise ValueError(
            f"min_frac_valid_pixels must lie between 0 and 1, not {min_frac_valid_pixels!r}."
        )
    least_distance = whole_number(min_dist_bad_bin, "min_dist_bad_bin", 0)
    study = open_study([replicates(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags)
    genome, windows = study.genome, _windows(window_bp, study.genome.binsize)
    plan = make_plan(study, windows, "oriented", alpha, min_size_bp, fdr_scope=fdr_scope)
    candidates = call_study(study, workers, plan, keep_rejected=True)
    table = insulation_scores(study, workers, windows, least_distance)

    # A bin that two regions share has a row in each, and a candidate's end is that of its bin.
    keys, found = ["chrom", "region", "end"], {}
    for window in windows:
        rows = table[keys].merge(candidates[candidates["window_bp"] == window], "left", keys)
        pixels = table[f"n_valid_pixels_{window}"]
        is_sound = pixels >= min_frac_valid_pixels * pixels.max()
        is_sound &= table.get("dist_bad_bin", 0) >= least_distance
        found[window] = rows[["strength", "pvalue", "qvalue"]].where(is_sound, axis=0)
    # cooltools goes through its windows as a set here, which decides the order of these columns.
    for window in set(windows):
        table[f"boundary_strength_{window}"] = found[window]["strength"]
    for window, rows in found.items():
        is_called = rows["qvalue"] <= plan.search.alpha
        table[f"is_boundary_{window}"] = is_called & ~(rows["strength"] < least_strength)
    for window, rows in found.items():
        table[f"pvalue_{window}"], table[f"qvalue_{window}"] = rows["pvalue"], rows["qvalue"]

    bins = table.pop("bin").to_numpy()
    table.index = pd.Index(bins if genome.stored is None else genome.stored[bins])
    table["chrom"] = pd.Categorical(table["chrom"], list(genome.lengths), ordered=True)
    if not append_raw_scores:
        table = table.drop(columns=table.filter(regex="^sum_").columns)
    return with_provenance(table, "insulation", arguments, study)


def _windows(window_bp: Length | Sequence[Length] | np.ndarray, binsize: int) -> list[int]:
    windows = [whole_number(length, "window_bp", 1) for length in as_list(window_bp)]
    if uneven := [length for length in windows if length % binsize]:
        raise ValueError(
            f"A window of {uneven[0]} bp is no multiple of the bin size, {binsize} bp, as the "
            f"insulation score needs. Use {max(3, round(uneven[0] / binsize)) * binsize}."
        )
    return list(dict.fromkeys(windows))


def _least_strength(threshold: float | str | None) -> float:
    try:
        return -np.inf if threshold is None else float(threshold)
    except ValueError as error:
        raise ValueError(
            f"threshold={threshold!r} is not offered: a test decides what is a boundary here, not "
            "the histogram of strengths. Drop it and set alpha, or give a number."
        ) from error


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


def diamond_sums(band: Band, window: int) -> np.ndarray:
    """[(pixels, raw counts, balanced counts), bin], over the square that each bin is a corner of.

    The square has the pixels (i, j) with i and j less than `window` bins before and after the bin.
    Raw counts are summed for masked bins too.
    """
    n = band.n_bins
    sums, bins = np.zeros((3, n)), np.arange(n)
    for d in range(band.first_diagonal, min(2 * window - 1, n, len(band.counts))):
        factors, counts = (
            band.weights_or_zero[: n - d] * band.weights_or_zero[d:],
            band.counts[d, : n - d],
        )
        running = np.zeros((3, n - d + 1))
        np.cumsum([factors > 0, counts, counts * factors], axis=1, out=running[:, 1:])
        first = np.clip(bins - min(d, window - 1), 0, n - d)
        stop = np.clip(bins + 1 - max(0, d - window + 1), first, n - d)
        sums += running[:, stop] - running[:, first]
    return sums
