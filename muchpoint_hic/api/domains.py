"""Domains: the intervals between boundaries."""

from functools import partial

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import (
    Coolers,
    Divisive,
    Length,
    MapFunctor,
    TableLike,
    TestName,
    ViewLike,
    WeightNames,
    WindowOption,
)
from ..core.tads.domains.flat import between
from ..core.tads.domains.nesting import Ends, nest
from ..core.tads.domains.triangles import domain_strengths
from ..core.tads.edges import Edges
from ..core.tads.scales import farthest_contact
from ..core.tads.tails import upper_tail
from ..engine.options import whole_number
from ..engine.plan import Plan, as_list, is_automatic, make_plan
from ..engine.region_maps import RegionMaps
from ..engine.result_tables import INTERVAL, Columns, Schema, edge_coordinates, make_table
from ..engine.run import run_regions
from ..engine.study import Study, open_study, replicates
from ..engine.workers import Workers
from ..io.maps.genome import Genome
from ..io.tables.chromosomes import check_chromosomes
from ..io.tables.domains import ends_of
from ..io.tables.sites import called_sites
from ..io.tables.table import load_table
from ..io.tables.view import Region
from ..io.tables.windows import WindowChoice

DOMAIN = INTERVAL | {"window_bp": np.int64, "strength": np.float64, "is_closed": bool}
NESTING: Schema = dict.fromkeys(("domain_id", "parent_id", "level"), np.int64) | dict.fromkeys(
    ("statistic", "pvalue", "qvalue"), np.float64
)
NESTING |= {"is_gap": bool}


@documented
def domains(
    clr: Coolers,
    view_df: ViewLike | None = None,
    *,
    boundary_df: TableLike | None = None,
    max_gap_bp: Length | None = None,
    window_bp: WindowOption = "auto",
    alpha: float = 0.05,
    test: TestName = "oriented",
    min_size_bp: Length | None = None,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
    nested: bool = False,
    min_reach_bp: Length | None = None,
) -> pd.DataFrame:
    """List the intervals between boundaries, or the tree of domains that nest.

    A stretch with no boundary at either end is no domain.

    Parameters
    ----------
    boundary_df : DataFrame or path, optional
        Boundaries to use in place of calling them: ours, an insulation table, or any sites. If it
        holds several windows, `window_bp` picks one. No domain then ends anywhere else.
    max_gap_bp : int, optional
        No domain runs across a longer masked stretch. By default, the window.
    nested : bool
        Add parents that join several domains and children inside one, each with its own test, and
        mark the gaps between domains. Parents span at most 2.4 Mb, or 100 bins if that is more.
        With `min_reach_bp`, there are no children.

    Returns
    -------
    DataFrame
        A bedframe with ``chrom``, ``start``, ``end``, ``region``, ``window_bp``, and:

        - ``strength``: log2 of observed over expected inside, over that of the contacts that
          leave, up to two windows' distance.
        - ``is_closed``: false if one end is a masked stretch or the end of the region.

        With `nested`, no two rows cross, a parent comes before its children, and there are also:

        - ``domain_id``, ``parent_id``: a number for each row, and that of the smallest domain that
          holds it, or -1.
        - ``level``: 0 for the outermost.
        - ``statistic``, ``pvalue``, ``qvalue``: for the domain being richer than what lies beyond
          each of its sides. Parents and children are listed only if ``qvalue <= alpha``.
        - ``is_gap``: the stretch is clearly poorer than what lies beyond a side: no domain.

    Examples
    --------
    {map}
    >>> tree = mp.domains(clr, nested=True)
    >>> outermost = tree.query("level == 0")
    >>> set(outermost["parent_id"].tolist())
    {-1}
    """
    workers = Workers(nproc, map_functor, verbose)
    study = open_study([replicates(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags)
    genome, max_gap = study.genome, None
    if max_gap_bp is not None:
        max_gap = whole_number(max_gap_bp, "max_gap_bp", 0) // genome.binsize
    plan = make_plan(study, window_bp, test, alpha, min_size_bp, min_reach_bp)
    longest = farthest_contact(genome.binsize) if nested else 0
    common = partial(_domains_of_region, plan=plan, max_gap=max_gap, longest=longest)
    places = (
        {} if boundary_df is None else _given_places(boundary_df, window_bp, min_reach_bp, study)
    )
    work = {
        r: partial(
            common, borders=genome.nearest_borders(r.first, r.stop, places[r]) if places else None
        )
        for r in study.regions
    }
    found = run_regions(study, plan, workers, work)

    pieces, n_rows = [], 0
    for k, settings in enumerate(plan.searches):
        for region, parts in found:
            part = parts[k]
            cuts = places[region] if places else edge_coordinates(genome, region, part)["position"]
            columns = part | _coordinates(genome, region, part, cuts)
            columns["window_bp"] = np.full(len(part["first"]), settings.window * genome.binsize)
            if nested:
                columns["domain_id"] = n_rows + np.arange(len(part["first"]))
                columns["parent_id"] = np.where(part["parent"] < 0, -1, n_rows + part["parent"])
            n_rows += len(part["first"])
            pieces.append((region, columns))
    return make_table(pieces, DOMAIN | NESTING if nested else DOMAIN)


@documented
def domain_ends(domain_df: TableLike, *, window_bp: Length | None = None) -> pd.DataFrame:
    """Turn a list of domains into sites: each distinct start or end, once.

    Our own tables, BEDPE, and Arrowhead's and TopDom's lists are known as domains wherever sites
    are taken. A plain BED file of domains cannot be told from one of sites, and needs this.

    Parameters
    ----------
    domain_df : DataFrame or path
        Any intervals. Where ``is_closed`` is false, an end that no other domain shares is left out.
    window_bp : int, optional
        The window to take from a table that holds several.

    Returns
    -------
    DataFrame
        A bedframe of one bp for each site: ``chrom``, ``start``, ``end`` and ``position``.

    Examples
    --------
    >>> import pandas as pd
    >>> published = pd.DataFrame({"chrom": "chr1", "start": [100, 500], "end": [500, 900]})
    >>> mp.domain_ends(published)["position"].tolist()
    [100, 500, 900]
    """
    with WindowChoice(window_bp) as choice:
        return ends_of(load_table(domain_df, "domain_df").picked(choice))


def _given_places(
    boundary_df: TableLike, window_bp: WindowOption, min_reach_bp: Length | None, study: Study
) -> dict[Region, np.ndarray]:
    single = not is_automatic(window_bp) and len(as_list(window_bp)) == 1
    # The window is that of the strengths too, so it is not idle if it picks nothing.
    sites = called_sites(
        boundary_df, "boundary_df", WindowChoice(as_list(window_bp)[0] if single else None)
    )
    check_chromosomes(sites["chrom"].unique(), study.genome.lengths, "boundary_df")
    if min_reach_bp and "reach_bp" not in sites:
        raise ValueError(
            "boundary_df has no column reach_bp for min_reach_bp (--min-reach) to go by. Give the "
            "TSV of `boundaries`, or drop one of the two."
        )
    sites = sites[sites["reach_bp"] >= min_reach_bp] if min_reach_bp else sites
    given = {chrom: np.unique(rows) for chrom, rows in sites.groupby("chrom")["position"]}
    return {region: given.get(region.chrom, np.empty(0, np.int64)) for region in study.regions}


def _coordinates(genome: Genome, region: Region, part: Columns, cuts: np.ndarray) -> Columns:
    starts = np.maximum(region.start, genome.starts[region.first + part["first"]])
    ends = np.minimum(region.end, genome.ends[region.first + part["stop"] - 1])
    for places, which in ((starts, part["opened_by"]), (ends, part["closed_by"])):
        places[which >= 0] = cuts[which[which >= 0]]
    return {
        "start": starts,
        "end": ends,
        "is_closed": (part["opened_by"] != -1) & (part["closed_by"] != -1),
    }


def _domains_of_region(
    maps: RegionMaps,
    *,
    borders: np.ndarray | None,
    plan: Plan,
    max_gap: int | None,
    longest: int,
) -> list[Columns]:
    levels, parts = plan.levels(maps.fitted), []
    if borders is None:
        by_scale = plan.call(maps, levels)
    for k, settings in enumerate(plan.searches):
        window = settings.window
        edges = by_scale[k].edges if borders is None else Edges(borders, borders)
        found = between(levels[0].band.valid, edges.borders, window if max_gap is None else max_gap)
        part = edges._asdict()
        if longest:
            if borders is None:
                ends = Ends.called(levels, by_scale[k], settings)
            else:
                ends = Ends.given(levels, edges, settings)
            with_children = borders is None and not settings.min_reach
            tree = nest(levels, found, ends, longest, settings.alpha, with_children=with_children)
            found = tree.domains
            part |= {
                "parent": tree.parents,
                "level": tree.levels,
                "statistic": tree.statistics,
                "pvalue": upper_tail(tree.statistics),
                "qvalue": tree.qvalues,
                "is_gap": tree.is_gap,
            }
        strengths = domain_strengths(levels[0].ratios, found.first, found.stop, 2 * window)[0]
        parts.append(part | found._asdict() | {"strength": strengths})
    return parts
