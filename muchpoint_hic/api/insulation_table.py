"""The table of `cooltools.insulation`: its rows and scores (Crane et al. 2015), with our calls."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import Coolers, Divisive, FdrScope, Length, MapFunctor, ViewLike, WeightNames
from ..core.bands.band import Band
from ..core.statistic.windows import WINDOW_PER_DIAMOND
from ..engine.analysis import Analysis, set_up
from ..engine.options import whole_number
from ..engine.plan import Plan
from ..engine.region_maps import RegionMap, RegionReader, region_readers, with_touched_bins
from ..engine.run import run_regions
from ..engine.tables import INTERVAL_COLUMNS, Columns, EdgeRows, Schema, make_table
from .boundaries import boundary_rows, boundary_table

# Each window has a column of each of these kinds, with the window in bp as a suffix.
_SCORE_COLUMNS = ("log2_insulation_score", "n_valid_pixels", "sum_counts", "sum_balanced")


@documented
def insulation(
    clr: Coolers,
    window_bp: Length | Sequence[Length] | np.ndarray,
    view_df: ViewLike | None = None,
    ignore_diags: int | None = None,
    clr_weight_name: WeightNames = "weight",
    min_frac_valid_pixels: float = 0,
    min_dist_bad_bin: int = 0,
    threshold: float | str | None = None,
    append_raw_scores: bool = False,
    chunksize: int | None = None,
    verbose: bool = False,
    nproc: int = 1,
    *,
    alpha: float = 0.05,
    fdr_scope: FdrScope = "region",
    min_size_bp: Length | None = None,
    divisive_weights: Divisive = None,
    map_functor: MapFunctor | None = None,
) -> pd.DataFrame:
    """Stand in for `cooltools.insulation`: its rows, columns and scores, with our calls.

    The arguments up to `nproc` are those of cooltools, and may be given by position as there.

    Parameters
    ----------
    window_bp : int or list of int
        The sides of the diamonds, each a multiple of the bin size. A diamond reaches twice its side
        from the diagonal, so its calls are those of `boundaries` at twice that window.
    min_frac_valid_pixels : float
        Drop the calls whose ``n_valid_pixels`` is under this share of the highest in the table.
        cooltools' default is 0.66. Our test allows for masked bins, so by default none is dropped.
    min_dist_bad_bin : int
        Give no score or call to a bin that is nearer than so many bins to a masked one.
    threshold : float, optional
        The least strength of a call. "Li" and "Otsu" are refused, as `alpha` takes their place.
    append_raw_scores : bool
        Add ``sum_counts_<window>`` and ``sum_balanced_<window>``.
    chunksize : int, optional
        Accepted for cooltools' sake, but not used. Pixels are always read in small batches.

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
    >>> int(table["is_boundary_100000"].sum()) == len(mp.boundaries(clr, window_bp=200_000))
    True
    """
    analysis = set_up("insulation", locals(), windows_are_diamonds=True)
    analysis = analysis.with_plan(keep_candidates=True)
    genome = analysis.study.genome
    windows_bp = [diamond * genome.binsize for diamond in analysis.plan.diamonds]
    least_strength = _least_strength(threshold)
    min_dist_bad_bin = whole_number(min_dist_bad_bin, "min_dist_bad_bin", 0)
    if chunksize is not None:
        whole_number(chunksize, "chunksize", 0)
    if not (isinstance(min_frac_valid_pixels, Real) and 0 <= float(min_frac_valid_pixels) <= 1):
        raise ValueError(
            f"min_frac_valid_pixels must lie between 0 and 1, not {min_frac_valid_pixels!r}."
        )
    candidates, table = boundaries_and_insulation(analysis, windows_bp, min_dist_bad_bin)

    # A candidate stands on the unmasked bin after its edge, which ends where the candidate does.
    # The region is a key too, as a bin that two regions share has a row in each.
    keys = ["chrom", "region", "end"]
    candidates_by_bin = {}
    for length_bp in windows_bp:
        is_of_diamond = candidates["window_bp"] == WINDOW_PER_DIAMOND * length_bp
        rows = table[keys].merge(candidates[is_of_diamond], "left", keys)
        n_pixels = table[f"n_valid_pixels_{length_bp}"]
        is_kept = n_pixels >= min_frac_valid_pixels * n_pixels.max()
        if min_dist_bad_bin:
            is_kept &= table["dist_bad_bin"] >= min_dist_bad_bin
        candidates_by_bin[length_bp] = rows[["strength", "pvalue", "qvalue"]].where(is_kept, axis=0)

    # cooltools goes through its windows as a set here, which decides the order of these columns.
    for length_bp in set(windows_bp):
        table[f"boundary_strength_{length_bp}"] = candidates_by_bin[length_bp]["strength"]
    for length_bp, rows in candidates_by_bin.items():
        is_called = rows["qvalue"] <= analysis.plan.search.alpha
        # A call whose strength is NaN is not known to be too weak, and so stays.
        is_too_weak = rows["strength"] < least_strength
        table[f"is_boundary_{length_bp}"] = is_called & ~is_too_weak
    for length_bp, rows in candidates_by_bin.items():
        table[f"pvalue_{length_bp}"] = rows["pvalue"]
        table[f"qvalue_{length_bp}"] = rows["qvalue"]

    # As in cooltools, the index has each bin's number in the file.
    bins = table.pop("bin").to_numpy()
    table.index = pd.Index(bins if genome.file_bins is None else genome.file_bins[bins])
    table["chrom"] = pd.Categorical(table["chrom"], list(genome.lengths), ordered=True)
    if not append_raw_scores:
        table = table.drop(columns=table.filter(regex="^sum_").columns)
    return analysis.record_provenance(table)


def boundaries_and_insulation(
    analysis: Analysis, windows_bp: Sequence[int], min_dist_bad_bin: int = 0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of `boundaries`, and the table of cooltools' insulation scores.

    The second has the raw sums too, and each bin's number in the genome as ``bin``.
    """
    genome = analysis.study.genome
    windows = {window_bp: window_bp // genome.binsize for window_bp in windows_bp}
    score = partial(_insulation_scores, windows=windows, min_dist_bad_bin=min_dist_bad_bin)
    tested = run_regions(
        analysis.with_plan(reads_touched_bins=True),
        partial(_boundaries_and_scores, score=score),
        min_bins=analysis.plan.min_region_bins,
    )
    rows = {region: region_rows for region, (region_rows, _) in tested.items()}
    scores = {region: region_scores for region, (_, region_scores) in tested.items()}

    # A region with too few unmasked bins for a call still has its rows of scores.
    jobs = {}
    for region in analysis.study.regions:
        touched = with_touched_bins(region, genome)
        if region not in tested and touched.n_bins:
            (reader,) = region_readers(analysis.study, touched, [2 * max(windows.values())])
            jobs[region] = partial(_scores_alone, reader, score)
    if jobs:
        scores |= analysis.workers.run(jobs)

    pieces = []
    for region in analysis.study.regions:
        if region not in scores:
            continue
        columns = scores[region]
        touched = with_touched_bins(region, genome)
        bins = np.arange(touched.first, touched.stop)
        columns |= {"bin": bins, "start": genome.starts[bins], "end": genome.ends[bins]}
        # A bin that only fills a hole between the file's bins gets no row.
        is_stored = genome.is_in_file(touched.first, touched.stop)
        pieces.append((region, {name: values[is_stored] for name, values in columns.items()}))
    schema: Schema = INTERVAL_COLUMNS | {"is_bad_bin": bool}
    if min_dist_bad_bin:
        schema["dist_bad_bin"] = np.int64
    for window_bp in windows:
        schema |= {f"{name}_{window_bp}": np.float64 for name in _SCORE_COLUMNS}
    return boundary_table(analysis, rows), make_table(pieces, schema | {"bin": np.int64})


def _least_strength(threshold: float | str | None) -> float:
    try:
        return -np.inf if threshold is None else float(threshold)
    except ValueError as error:
        raise ValueError(
            f"threshold={threshold!r} is not offered: a test decides what is a boundary here, not "
            "the histogram of strengths. Drop it and set alpha, or give a number."
        ) from error


def _boundaries_and_scores(
    plan: Plan, region_map: RegionMap, *, score: Callable[[Band], Columns]
) -> tuple[list[EdgeRows], Columns]:
    assert region_map.reading is not None
    return boundary_rows(plan, region_map), score(region_map.reading.for_insulation)


def _scores_alone(reader: RegionReader, score: Callable[[Band], Columns]) -> Columns:
    # The bands that a reader keeps go to a copy of it, and so are freed with the region.
    return score(replace(reader).read().for_insulation)


def _insulation_scores(band: Band, windows: dict[int, int], min_dist_bad_bin: int) -> Columns:
    """cooltools' columns for one region. `windows` maps each window in bp to its bins.

    A bin's score is log2 of the mean balanced pixel in its diamond, over the median of those means.
    """
    # This finds each bin's distance to the nearest masked one. As in cooltools, what lies beyond
    # the region counts as masked.
    bins = np.arange(band.n_bins)
    masked_bins = np.r_[-1, np.flatnonzero(~band.valid), band.n_bins]
    next_masked = np.searchsorted(masked_bins, bins)
    distances = np.minimum(masked_bins[next_masked] - bins, bins - masked_bins[next_masked - 1])

    columns = {"is_bad_bin": ~band.valid, "dist_bad_bin": distances}
    for window_bp, window in windows.items():
        n_pixels, sum_counts, sum_balanced = _diamond_sums(band, window)
        with np.errstate(divide="ignore", invalid="ignore"):
            means = sum_balanced / n_pixels
            median = np.median(means[n_pixels > 0]) if n_pixels.any() else np.nan
            scores = np.log2(means / median)
        scores = np.where(np.isfinite(scores) & (distances >= min_dist_bad_bin), scores, np.nan)
        values = scores, n_pixels, sum_counts, sum_balanced
        for name, column in zip(_SCORE_COLUMNS, values, strict=True):
            columns[f"{name}_{window_bp}"] = column
    return columns


def _diamond_sums(band: Band, window: int) -> np.ndarray:
    """Sum each bin's diamond, which for bin b has the pixels (i, j) with::

        b - window < i <= b <= j < b + window

    Returns an array of shape ``(3, n_bins)``: the number of unmasked pixels, the raw counts, and
    the balanced counts. As in cooltools, the raw counts include those of masked bins.
    """
    n_bins = band.n_bins
    bins = np.arange(n_bins)
    sums = np.zeros((3, n_bins))
    for d in range(band.first_diagonal, min(2 * window - 1, n_bins, len(band.counts))):
        n_pixels = n_bins - d
        pixel_weights = band.weights_or_zero[:n_pixels] * band.weights_or_zero[d:]
        counts = band.counts[d, :n_pixels]
        running_totals = np.zeros((3, n_pixels + 1))
        terms = [pixel_weights > 0, counts, counts * pixel_weights]
        np.cumsum(terms, axis=1, out=running_totals[:, 1:])
        # Each diamond holds the rows first:stop of this diagonal.
        first = np.clip(bins - min(d, window - 1), 0, n_pixels)
        stop = np.clip(bins + 1 - max(0, d - window + 1), first, n_pixels)
        sums += running_totals[:, stop] - running_totals[:, first]
    return sums
