"""The paper's whole-matrix estimator on the regions of a cooler."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from .._docstrings import documented
from .._types import Coolers, Divisive, Length, MapFunctor, ViewLike, WeightNames
from ..core.bands.band import ObservedOverExpected
from ..core.paper.rank_statistic import (
    adjacent_tests,
    doubled_ranks,
    places_searched,
    segment_table,
)
from ..core.paper.surrogates import calibrate
from ..core.partition import best_breaks
from ..core.statistic.strength import edge_strengths
from ..core.statistic.windows import Flanks, Taper
from ..engine.options import bins_covering, checked_alpha, whole_number
from ..engine.provenance import with_provenance
from ..engine.region_maps import RegionMaps
from ..engine.result_tables import BOUNDARY, DETAILS, REACH, Columns, edge_table
from ..engine.run import run_regions
from ..engine.study import open_study, replicates
from ..engine.workers import Workers, progress
from ..quality.protocol import at_coverage_step
from ._arrays import DEFAULT_MEMORY_GB, check_memory

_COPIES = 3  # of the estimator's own memory, for the diagonals and the simulated maps


@documented
def block_boundaries(
    clr: Coolers,
    view_df: ViewLike | None = None,
    *,
    n_boundaries: int,
    alpha: float = 0.05,
    min_size_bp: Length | None = None,
    n_simulations: int = 30,
    seed: int = 0,
    max_memory_gb: float = DEFAULT_MEMORY_GB,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = 0,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool | None = None,
) -> pd.DataFrame:
    """Cut each region's whole balanced matrix into blocks, as the paper does.

    Parameters
    ----------
    n_boundaries : int
        Breaks in each region. All are returned; ``is_boundary`` says which pass their test.
    alpha : float
        Aimed-for chance that any break passes in a region without blocks.
    min_size_bp : int, optional
        Least size of a block, masked bins not counted. By default, one bin.
    n_simulations : int
        Maps with the region's decay and coverage that are drawn to calibrate the thresholds.
    seed : int
        Of those draws.
    max_memory_gb : float
        Refuse the view if one region needs more. A region of n bins takes about 72 n² bytes.
    ignore_diags : int or None
        Diagonals to set to zero: none by default, as in the paper. None follows the weights.
    verbose : bool, optional
        Show progress. By default, once the call has run for three seconds.

    Returns
    -------
    DataFrame
        The columns of `boundaries`. ``statistic`` is the paper's T between the two adjacent
        blocks, ``window_bp``, ``scale_bp`` and ``reach_bp`` the region's length, and ``qvalue`` the
        p-value times the number of places searched. The paper has no interval and no sides:
        ``position_low`` and ``position_high`` span both blocks, and ``statistic_left`` and
        ``statistic_right`` are NaN.

    Examples
    --------
    {map}
    >>> len(mp.block_boundaries(clr, "chr1:0-2M", n_boundaries=5))
    5
    """
    arguments = dict(locals())
    workers = Workers(nproc, map_functor, verbose)
    count = whole_number(n_boundaries, "n_boundaries", 1)
    study = open_study([replicates(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags)
    min_size = bins_covering(min_size_bp, study.genome.binsize, 1)
    for region in study.regions:
        check_memory(f"Region {region.name}", region.n_bins, count, max_memory_gb, _COPIES)
    needed = (count + 1) * min_size
    largest = max((region.n_bins for region in study.regions), default=needed)
    if needed > largest:
        raise ValueError(
            f"n_boundaries={count} is impossible: it needs {needed} bins, and the largest region "
            f"has {largest}. Ask for fewer boundaries, or use finer bins."
        )
    work = partial(
        _blocks_of_region,
        count=count,
        min_size=min_size,
        alpha=checked_alpha(alpha),
        n_draws=whole_number(n_simulations, "n_simulations", 5),
        seed=whole_number(seed, "seed", 0),
        announce=verbose if workers.is_serial else False,
    )
    found = run_regions(study, None, workers, work, min_bins=needed)
    table = edge_table(found, study.genome, BOUNDARY | DETAILS | REACH)
    return with_provenance(table, "block_boundaries", arguments, study)


def _blocks_of_region(
    maps: RegionMaps,
    *,
    count: int,
    min_size: int,
    alpha: float,
    n_draws: int,
    seed: int,
    announce: bool | None,
) -> list[Columns]:
    # The paper's matrix is used as it is.
    band = replace(maps.pooled.truncated(maps.pooled.n_bins), midpoints=None)
    bins = np.flatnonzero(band.valid)
    matrix = band.to_matrix(band.balanced)
    with progress(announce, total=n_draws + 1, desc="Fitting blocks", leave=False) as bar:
        with threadpool_limits(1):  # cores are shared out by region
            table = segment_table(doubled_ranks(matrix))
        breaks, _ = best_breaks(table, count, min_size)[count]
        tests = adjacent_tests(matrix, breaks)
        del table, matrix
        bar.update()
        rng = np.random.default_rng(seed)
        pvalues, thresholds = calibrate(band, breaks, tests, alpha, n_draws, rng, bar.update)
    firsts, stops = bins[np.r_[0, breaks]], bins[np.r_[breaks, len(bins)] - 1] + 1
    sides = Flanks(firsts[:-1], stops[:-1], firsts[1:], stops[1:], np.full(count, band.n_bins))
    statistics = np.array([law.standardise(s) for s, law in tests])
    untapered = Taper(np.ones(count), sides.window)
    strengths = edge_strengths(
        ObservedOverExpected.of(band, with_noise=False), sides, shape=untapered
    )[0]
    part = {
        "left": sides.left,
        "right": sides.right,
        "window": sides.window,
        "scale": sides.window,
        "low": sides.first + 1,
        "high": sides.stop - 1,
        "statistic_left": np.full(count, np.nan),
        "statistic_right": np.full(count, np.nan),
        "statistic": statistics,
        "threshold": thresholds,
        "pvalue": pvalues,
        "qvalue": np.minimum(1, pvalues * places_searched(len(bins), count)),
        "strength": strengths,
        "peak_strength": strengths,
        "at_coverage_step": at_coverage_step(maps.fitted[0], sides.left),
        "reach": sides.window,
        "is_boundary": statistics > thresholds,
    }
    return [part]
