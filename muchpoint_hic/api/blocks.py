"""The whole-matrix estimator of the MuChPoint paper (Brault et al. 2018), on a cooler's regions."""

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
    n_tests_searched,
    segment_table,
)
from ..core.paper.surrogates import calibrate_on_surrogates
from ..core.partition import best_breaks
from ..core.statistic.strength import edge_strengths
from ..core.statistic.windows import Edges, Flanks, Taper
from ..engine.analysis import set_up
from ..engine.options import bins_to_cover, whole_number
from ..engine.plan import Plan
from ..engine.region_maps import RegionMap
from ..engine.run import run_regions
from ..engine.tables import BOUNDARY_COLUMNS, EdgeRows, edge_table
from ..engine.workers import progress
from ..quality.protocol import at_break, at_coverage_step
from ._arrays import DEFAULT_MAX_MEMORY_GB, check_memory

# With the band and the simulated maps, a region takes this many times the estimator's own memory.
_MEMORY_FACTOR = 3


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
    max_memory_gb: float = DEFAULT_MAX_MEMORY_GB,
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
        How many breaks to make in each region. All are returned, and ``is_boundary`` says which
        pass their test.
    alpha : float
        The thresholds aim at this chance that any break passes in a region without blocks.
    min_size_bp : int, optional
        Least size of a block, masked bins not counted. By default, one bin.
    n_simulations : int
        Maps with the region's decay and coverage that are drawn to calibrate the thresholds.
    seed : int
        The seed of those draws.
    max_memory_gb : float
        Refuse the view if one region needs more. A region of n bins takes about 72 n² bytes.
    ignore_diags : int or None
        Diagonals to set to zero. The default is 0, as in the paper. With None, it is as many as
        were left out in balancing.
    verbose : bool, optional
        Show progress. By default, once the call has run for three seconds.

    Returns
    -------
    DataFrame
        The columns of `boundaries`. ``statistic`` is the paper's T between the two adjacent
        blocks, and ``qvalue`` is the p-value times the number of places searched. The method has
        no window, so ``window_bp``, ``scale_bp`` and ``reach_bp`` are the region's length. It gives
        no interval for a position, so ``position_low`` and ``position_high`` span both blocks.
        ``statistic_left`` and ``statistic_right`` are NaN.

    Examples
    --------
    {map}
    >>> len(mp.block_boundaries(clr, "chr1:0-2M", n_boundaries=5))
    5
    """
    analysis = set_up("block_boundaries", locals())
    analysis = analysis.with_plan(n_diagonals=None, calls_boundaries=False)
    n_breaks = whole_number(n_boundaries, "n_boundaries", 1)
    min_size = max(1, bins_to_cover(min_size_bp, "min_size_bp", analysis.plan.binsize))
    regions = analysis.study.regions
    for region in regions:
        check_memory(
            f"Region {region.name}", region.n_bins, n_breaks, max_memory_gb, _MEMORY_FACTOR
        )
    bins_needed = (n_breaks + 1) * min_size
    largest = max((region.n_bins for region in regions), default=bins_needed)
    if bins_needed > largest:
        raise ValueError(
            f"n_boundaries={n_breaks} is impossible: it needs {bins_needed} bins, and the largest "
            f"region has {largest}. Ask for fewer boundaries, or use finer bins."
        )
    work = partial(
        _blocks_of_region,
        n_breaks=n_breaks,
        min_size=min_size,
        n_simulations=whole_number(n_simulations, "n_simulations", 5),
        seed=whole_number(seed, "seed", 0),
        verbose=verbose if analysis.workers.is_serial else False,
    )
    rows = run_regions(analysis, work, min_bins=bins_needed)
    table = edge_table(rows.items(), analysis.study.genome, BOUNDARY_COLUMNS)
    return analysis.record_provenance(table)


def _blocks_of_region(
    plan: Plan,
    region_map: RegionMap,
    *,
    n_breaks: int,
    min_size: int,
    n_simulations: int,
    seed: int,
    verbose: bool | None,
) -> EdgeRows:
    # The paper takes the balanced matrix as it is: with its stored weights, and as if all bins had
    # one size.
    assert region_map.reading is not None
    pooled = region_map.reading.pooled
    band = replace(pooled.truncated(pooled.n_bins), midpoints=None)
    matrix = band.to_matrix(band.balanced)
    with progress(verbose, total=n_simulations + 1, desc="Fitting blocks", leave=False) as bar:
        # The cores are shared out by region, so BLAS must not take more than one.
        with threadpool_limits(1):
            segment_scores = segment_table(doubled_ranks(matrix))
        breaks, _ = best_breaks(segment_scores, n_breaks, min_size)[n_breaks]
        tests = adjacent_tests(matrix, breaks)
        del segment_scores, matrix
        bar.update()
        rng = np.random.default_rng(seed)
        pvalues, thresholds = calibrate_on_surrogates(
            band, breaks, tests, plan.search.alpha, n_simulations, rng, bar.update
        )
    statistics = np.array([law.standardise(s) for s, law in tests])

    # The breaks count unmasked bins only, so they are turned into the region's own bins here.
    unmasked = np.flatnonzero(band.valid)
    block_firsts = unmasked[np.r_[0, breaks]]
    block_stops = unmasked[np.r_[breaks, len(unmasked)] - 1] + 1
    edges = Edges(block_stops[:-1], block_firsts[1:])

    # A break's strength takes in the whole block on each side, with no less weight on far pixels.
    whole_region = np.full(n_breaks, band.n_bins)
    flanks = Flanks(block_firsts[:-1], edges.left, edges.right, block_stops[1:], whole_region)
    no_taper = Taper(np.ones(n_breaks), whole_region)
    obs_exp = ObservedOverExpected.of(band, with_noise=False)
    strengths, _ = edge_strengths(obs_exp, flanks, taper=no_taper)

    region_bp = whole_region * plan.binsize
    columns = {
        "window_bp": region_bp,
        "statistic": statistics,
        "threshold": thresholds,
        "pvalue": pvalues,
        "qvalue": np.minimum(1, pvalues * n_tests_searched(len(unmasked), n_breaks)),
        "strength": strengths,
        "is_boundary": statistics > thresholds,
        "scale_bp": region_bp,
        "statistic_left": np.full(n_breaks, np.nan),
        "statistic_right": np.full(n_breaks, np.nan),
        "reach_bp": region_bp,
        "peak_strength": strengths,
        "at_coverage_step": at_coverage_step(region_map.levels[0].band, edges.left),
        "at_break": at_break(region_map.levels[0].band, edges.left),
    }
    # The interval of a break's position has every border inside its two blocks.
    return EdgeRows(edges, flanks.first + 1, flanks.stop - 1, columns)
