"""Domains: the intervals between boundaries."""

from collections.abc import Sequence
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
from ..core.boundaries.calling import Boundaries
from ..core.domains.flat import between
from ..core.domains.nesting import Ends, nest
from ..core.domains.tads import TadSize, choose_tads
from ..core.domains.triangles import Triangles, domain_strengths
from ..core.statistic.windows import farthest_contact
from ..core.statistic.z_scores import one_sided_pvalues
from ..engine.domains import DomainsFound, GivenEnds, domain_coordinates, given_ends, max_gap_bins
from ..engine.options import tad_size
from ..engine.plan import Plan, make_plan
from ..engine.provenance import with_provenance
from ..engine.region_maps import RegionMaps
from ..engine.result_tables import INTERVAL, Schema, make_table
from ..engine.run import run_regions
from ..engine.study import open_study, replicates
from ..engine.workers import Workers
from ..io.tables.lists import ends_of
from ..io.tables.table import WindowChoice, load_table

DOMAIN = INTERVAL | {"window_bp": np.int64, "strength": np.float64, "is_closed": bool}
NESTING: Schema = dict.fromkeys(("domain_id", "parent_id", "level"), np.int64) | dict.fromkeys(
    ("statistic", "pvalue", "qvalue"), np.float64
)
NESTING |= {"is_gap": bool, "is_tad": bool}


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
    size_bp: SizeOption = "auto",
    fdr_scope: FdrScope = "region",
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
        Add the TADs of `tads`, other parents that join several domains, and children inside one,
        and mark the gaps between domains. No row crosses a TAD. Other parents span at most 2.4 Mb,
        or 100 bins if that is more. With `min_reach_bp`, there are no children.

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
          each of its sides. A parent or child that is no TAD is listed only if ``qvalue <= alpha``.
        - ``is_gap``: the stretch is clearly poorer than what lies beyond a side: no domain.
        - ``is_tad``: it is one of the rows of `tads`.

    Examples
    --------
    {map}
    >>> tree = mp.domains(clr, nested=True)
    >>> outermost = tree.query("level == 0")
    >>> set(outermost["parent_id"].tolist())
    {-1}
    """
    arguments = dict(locals())
    workers = Workers(nproc, map_functor, verbose)
    study = open_study([replicates(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags)
    plan = make_plan(study, window_bp, test, alpha, min_size_bp, min_reach_bp, fdr_scope=fdr_scope)
    if boundary_df is not None:  # Given boundaries are not selected.
        plan = plan._replace(fdr_scope="region")
    genome, given = study.genome, given_ends(boundary_df, window_bp, min_reach_bp, study)
    size = tad_size(size_bp, genome)
    work = partial(
        _domains_of_region,
        plan=plan,
        max_gap=max_gap_bins(max_gap_bp, genome),
        size=size if nested else None,
        longest=farthest_contact(genome.binsize),
    )
    found = run_regions(study, plan, workers, {r: partial(work, given=given[r]) for r in given})

    pieces, n_rows = [], 0
    for k, search in enumerate(plan.searches):
        for region, parts in found:
            spans, edges, columns = parts[k]
            columns |= domain_coordinates(genome, region, spans, edges, given[region])
            columns["window_bp"] = np.full(len(spans.first), search.window * genome.binsize)
            if nested:
                columns["domain_id"] = n_rows + np.arange(len(spans.first))
                columns["parent_id"] = np.where(
                    columns["parent"] < 0, -1, n_rows + columns["parent"]
                )
            n_rows += len(spans.first)
            pieces.append((region, columns))
    table = make_table(pieces, DOMAIN | NESTING if nested else DOMAIN)
    return with_provenance(table, "domains", arguments, study)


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
        ends = ends_of(load_table(domain_df, "domain_df").picked(choice))
    return with_provenance(ends, "domain_ends", {"domain_df": domain_df, "window_bp": window_bp})


def _domains_of_region(
    maps: RegionMaps,
    *,
    given: GivenEnds | None,
    plan: Plan,
    max_gap: int | None,
    size: TadSize | None,
    longest: int,
) -> list[DomainsFound]:
    """For each search. With the `size` of TADs, the domains are nested."""
    levels, parts = plan.levels(maps.fitted), []
    called: Sequence[Boundaries | GivenEnds] = (
        [given] * len(plan.searches) if given else plan.call(maps, levels)
    )
    for search, ends in zip(plan.searches, called, strict=True):
        gap = search.window if max_gap is None else max_gap
        found, columns = between(levels[0].band.valid, ends.edges.borders, gap), {}
        if size:
            if isinstance(ends, Boundaries):
                ranked = Ends.called(levels, ends, search)
            else:
                ranked = Ends.given(levels, ends.edges, search)
            tads = choose_tads(levels, found, ends.edges, ends.margins, size).domains
            children = not (given or search.min_reach)
            tree = nest(levels, found, tads, ranked, longest, search.alpha, with_children=children)
            found = tree.domains
            columns = {
                "parent": tree.parents,
                "level": tree.levels,
                "statistic": tree.statistics,
                "pvalue": one_sided_pvalues(tree.statistics),
                "qvalue": tree.qvalues,
                "is_gap": tree.is_gap,
                "is_tad": tree.is_tad,
            }
        strengths = domain_strengths(
            levels[0].obs_exp_without_noise,
            Triangles.whole(found.first, found.stop),
            2 * search.window,
        )
        parts.append(DomainsFound(found, ends.edges, columns | {"strength": strengths[0]}))
    return parts
