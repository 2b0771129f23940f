"""Domains: the intervals between boundaries."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._types import Length, MapFunctor, WindowOption
from ..checks.options import checked_alpha, min_size_bins, whole_number
from ..core.band import Band
from ..core.refit import refit
from ..core.tads.calling import Rules, call_boundaries
from ..core.tads.domains import between
from ..core.tads.strength import domain_strengths
from ..io.tables.sites import called_sites, check_naming
from ..regions.plan import Plan, as_list, is_automatic, make_plan
from ..regions.scan import Findings, scan
from ..regions.study import open_study
from ..regions.tables import INTERVAL, edge_coordinates, make_table
from ..regions.workers import Mapper

DOMAIN = INTERVAL | {"window_bp": np.int64, "strength": np.float64, "is_closed": bool}


def domains(
    clr: Any,
    view_df: Any = None,
    *,
    boundary_df: Any = None,
    max_gap_bp: Length | None = None,
    window_bp: WindowOption = "auto",
    alpha: float = 0.05,
    test: str = "oriented",
    min_size_bp: Length | None = None,
    clr_weight_name: str | None = "weight",
    divisive_weights: bool | None = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """The intervals between boundaries. The other options are those of `boundaries`.

    Parameters
    ----------
    boundary_df : DataFrame or path, optional
        Boundaries to use in place of calling them: ours, an insulation table, or any sites.
        If it holds several windows, `window_bp` picks one.
    max_gap_bp : int, optional
        No domain runs across a longer masked stretch. By default, the window.

    Returns
    -------
    DataFrame
        A bedframe with columns chrom, start, end, region, window_bp, strength (log2 of contacts
        inside over contacts that leave) and is_closed (false if one end is a masked stretch or
        the end of the region).
    """
    mapper = Mapper(nproc, map_functor, verbose)
    study = open_study([clr], view_df, clr_weight_name, divisive_weights, ignore_diags)
    genome = study.genome
    max_gap = None
    if max_gap_bp is not None:
        max_gap = whole_number(max_gap_bp, "max_gap_bp", 0) // genome.binsize
    alpha = checked_alpha(alpha)
    min_size = min_size_bins(min_size_bp, genome.binsize, study.ignore_diags)
    given = {}
    if boundary_df is not None:
        single = not is_automatic(window_bp) and len(as_list(window_bp)) == 1
        sites = called_sites(boundary_df, "boundary_df", as_list(window_bp)[0] if single else None)
        check_naming(sites["chrom"].unique(), genome.lengths, "boundary_df", "the cooler")
        given = {chrom: np.unique(rows) for chrom, rows in sites.groupby("chrom")["position"]}
    plan = make_plan(study, window_bp, test, calling=boundary_df is None)

    common = partial(
        _domains_of_region,
        plan=plan,
        max_gap=max_gap,
        alpha=alpha,
        min_size=min_size,
    )
    places, work = {}, {}
    for region in study.regions:
        borders = None
        if boundary_df is not None:
            places[region] = given.get(region.chrom, np.empty(0, np.int64))
            borders = genome.nearest_borders(region.first, region.stop, places[region])
        work[region] = partial(common, borders=borders)
    found = scan(study, mapper, work, depth=plan.read_depth)

    pieces = []
    for k, (window, _) in enumerate(plan.scales):
        for region, parts in found:
            part = parts[k]
            cuts = places.get(region)
            if cuts is None:
                cuts = edge_coordinates(genome, region, part)["position"]
            starts = np.maximum(region.start, genome.starts[region.first + part["first"]])
            ends = np.minimum(region.end, genome.ends[region.first + part["stop"] - 1])
            opened, closed = part["opened_by"] >= 0, part["closed_by"] >= 0
            starts[opened], ends[closed] = (
                cuts[part["opened_by"][opened]],
                cuts[part["closed_by"][closed]],
            )
            columns = {
                "start": starts,
                "end": ends,
                "window_bp": np.full(len(starts), window * genome.binsize),
                "strength": part["strength"],
                "is_closed": opened & closed,
            }
            pieces.append((region, columns))
    return make_table(pieces, DOMAIN)


def _domains_of_region(
    bands: list[Band],
    *,
    borders: np.ndarray | None,
    plan: Plan,
    max_gap: int | None,
    alpha: float,
    min_size: int,
) -> Findings:
    band, scores = plan.score(bands[0]) if borders is None else (refit(bands[0]), None)
    parts, tested = [], 1.0
    for window, ladder in plan.scales:
        left = right = borders
        if scores is not None:
            calls = call_boundaries(scores, Rules(ladder, plan.test, alpha, min_size))
            left, right = calls.edges.take(calls.accepted)
            tested = min(tested, calls.tested_share)
        assert left is not None and right is not None
        found = between(band.valid, (left + right) // 2, window if max_gap is None else max_gap)
        strengths = domain_strengths(band, found.first, found.stop, 2 * window)
        parts.append(found._asdict() | {"left": left, "right": right, "strength": strengths})
    return Findings(parts, tested)
