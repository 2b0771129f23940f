"""The TADs of a map, as rows that never overlap."""

from functools import partial

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import (
    Coolers,
    Divisive,
    FdrScope,
    Length,
    MapFunctor,
    SizeOption,
    TableLike,
    TestName,
    ViewLike,
    WeightNames,
    WindowOption,
)
from ..core.domains.flat import between
from ..core.domains.tads import TadSize, choose_tads
from ..core.domains.triangles import Triangles, domain_strengths
from ..engine.domains import DomainsFound, GivenEnds, domain_coordinates, given_ends, max_gap_bins
from ..engine.options import tad_size, typical_size
from ..engine.plan import Plan, make_plan
from ..engine.provenance import with_provenance
from ..engine.region_maps import RegionMaps
from ..engine.result_tables import INTERVAL, make_table
from ..engine.run import run_regions
from ..engine.study import open_study, replicates
from ..engine.workers import Workers
from ..quality.depth import warn_if_coarse_for_tads

TAD = INTERVAL | {
    "strength": np.float64,
    "support": np.float64,
    "is_closed": bool,
    "size_bp": np.int64,
}


@documented
def tads(
    clr: Coolers,
    view_df: ViewLike | None = None,
    *,
    size_bp: SizeOption = "auto",
    boundary_df: TableLike | None = None,
    max_gap_bp: Length | None = None,
    window_bp: WindowOption = "auto",
    alpha: float = 0.05,
    fdr_scope: FdrScope = "region",
    test: TestName = "oriented",
    min_size_bp: Length | None = None,
    min_reach_bp: Length | None = None,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Call TADs: the best way to cut each region at its boundaries into domains of about one size.

    A stretch of over 2.5 Mb, or five times `size_bp` if that is more, is no TAD.

    Parameters
    ----------
    boundary_df : DataFrame or path, optional
        Boundaries to choose among, in place of calling them: ours, an insulation table, or any
        sites. If it holds several windows, `window_bp` picks one.
    max_gap_bp : int, optional
        No TAD runs across a longer masked stretch. By default, the window.
    window_bp : "auto" or int
        The window at which boundaries are sought, as in `boundaries`.

    Returns
    -------
    DataFrame
        A bedframe of rows that never overlap: ``chrom``, ``start``, ``end``, ``region``, and:

        - ``strength``: log2 of observed over expected inside, over that of the contacts that
          leave, as in `domains`.
        - ``support``: from 0 to 1, about the chance that a replicate has this TAD too.
        - ``is_closed``: false if one end is a masked stretch or the end of the region.
        - ``size_bp``: the size that was sought, which is the same in every row.

    Examples
    --------
    {map}
    >>> table = mp.tads(clr, size_bp=300_000)
    >>> mp.compare_boundaries(table, truth, tolerance_bp=clr.binsize).precision > 0.9
    True
    """
    arguments = dict(locals())
    workers = Workers(nproc, map_functor, verbose)
    study = open_study([replicates(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags)
    plan = make_plan(
        study, window_bp, test, alpha, min_size_bp, min_reach_bp, fdr_scope=fdr_scope, single=True
    )
    if boundary_df is not None:  # Given boundaries are not selected.
        plan = plan._replace(fdr_scope="region")
    genome, given = study.genome, given_ends(boundary_df, window_bp, min_reach_bp, study)
    typical = typical_size(size_bp, genome)
    warn_if_coarse_for_tads(genome.binsize, typical)
    size, max_gap = tad_size(typical, genome), max_gap_bins(max_gap_bp, genome)
    work = partial(_tads_of_region, plan=plan, max_gap=max_gap, size=size)
    found = run_regions(study, plan, workers, {r: partial(work, given=given[r]) for r in given})

    pieces = []
    for region, (spans, edges, columns) in found:
        columns |= domain_coordinates(genome, region, spans, edges, given[region])
        pieces.append((region, columns | {"size_bp": np.full(len(spans.first), typical)}))
    table = make_table(pieces, TAD)
    return with_provenance(table, "tads", arguments, study)


def _tads_of_region(
    maps: RegionMaps, *, given: GivenEnds | None, plan: Plan, max_gap: int | None, size: TadSize
) -> DomainsFound:
    levels, window = plan.levels(maps.fitted), plan.search.window
    ends = given or plan.call(maps, levels)[0]
    flat = between(levels[0].band.valid, ends.edges.borders, window if max_gap is None else max_gap)
    found, support = choose_tads(levels, flat, ends.edges, ends.margins, size)
    strengths, _ = domain_strengths(
        levels[0].obs_exp_without_noise, Triangles.whole(found.first, found.stop), 2 * window
    )
    return DomainsFound(found, ends.edges, {"strength": strengths, "support": support})
