"""The one way in which domains are found between boundaries, and placed in base pairs.

`tads`, `domains` and the comparisons of both all go through `find_domains` and `place_domains`, so
that they agree on every domain and on its coordinates.
"""

from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from .._messages import warn
from .._types import TableLike
from ..core.boundaries.search import Boundaries, Search
from ..core.domains.flat import OPEN_END, Domains, flat_domains, unmasked_pieces
from ..core.domains.nesting import DomainTree, nest_domains
from ..core.domains.tads import Stretches, choose_tads
from ..core.domains.triangles import Triangles, domain_strengths
from ..core.statistic.levels import Level
from ..core.statistic.windows import Edges
from ..io.chromosome_names import rename_to_map
from ..io.maps.genome import Genome
from ..io.tables.lists import load_sites
from ..io.tables.table import WindowChoice
from ..io.tables.view import Region
from ..warning_kinds import SettingWarning
from .analysis import Analysis
from .options import Options, is_auto, listed_windows
from .plan import Plan
from .region_maps import RegionMap
from .run import run_regions
from .tables import Columns, by_window, edge_coordinates
from .user_lists import place_in_regions

# Flat domains run from one boundary to the next. "tads" joins them into stretches, of which some
# are TADs. The nested tree holds the flat domains and the TADs, with parents and children.
DomainKind = Literal["flat", "tads", "nested"]


class FoundDomains(NamedTuple):
    """The domains that one search found in one region.

    Attributes
    ----------
    domains : Domains
        The domains, in bins.
    boundaries : Boundaries
        The boundaries that their ends refer to.
    pieces : list of (int, int)
        The first and stop bin of each part of the region between its long masked stretches.
    strengths : ndarray
        Each domain's log2 ratio of the contacts inside over those that leave it.
    window : int
        The window of those strengths, in bins.
    stretches : Stretches or None
        For the kind "tads", which of the domains are TADs, and their support.
    tree : DomainTree or None
        For nested domains, their tests and their parents.
    """

    domains: Domains
    boundaries: Boundaries
    pieces: list[tuple[int, int]]
    strengths: np.ndarray
    window: int
    stretches: Stretches | None
    tree: DomainTree | None


def domains_of_view(
    analysis: Analysis, kind: DomainKind, boundary_df: TableLike | None
) -> list[tuple[Region, FoundDomains, Columns]]:
    """Find the domains of every region, between called boundaries or those of `boundary_df`.

    Each region's domains come with the columns that all kinds share. With several windows, all
    regions come at the first window, then at the second, and so on.
    """
    genome = analysis.study.genome
    work = partial(_domains_of_region, kind=kind)
    given_positions: dict[Region, np.ndarray] = {}
    if boundary_df is None:
        results = run_regions(analysis, work)
    else:
        _warn_of_unused_options(analysis.options, kind)
        work_by_region = {}
        given_positions = _given_positions(boundary_df, analysis)
        for region, positions in given_positions.items():
            borders = genome.nearest_borders(region.first, region.stop, positions)
            work_by_region[region] = partial(work, given_edges=Edges(borders, borders))
        results = run_regions(analysis.with_plan(calls_boundaries=False), work_by_region)

    placed = []
    for region, found in by_window(results):
        columns = place_domains(
            genome, region, found.domains, found.boundaries.edges, given_positions.get(region)
        )
        columns["strength"] = found.strengths
        columns["window_bp"] = np.full(len(found.strengths), found.window * genome.binsize)
        placed.append((region, found, columns))
    return placed


def find_domains(
    levels: list[Level],
    boundaries: Boundaries,
    plan: Plan,
    search: Search,
    kind: DomainKind,
    *,
    with_children: bool,
) -> FoundDomains:
    """Find one kind of domains between the `boundaries` of one region.

    `with_children` matters only for nested domains. A child is a smaller domain inside a flat one,
    with which it shares one end.
    """
    finest = levels[0]
    max_gap = search.window if plan.max_gap is None else plan.max_gap
    flat = flat_domains(finest.band.valid, boundaries.edges.borders, max_gap)
    stretches = None
    tree = None
    if kind == "flat":
        domains = flat
    elif kind == "tads":
        stretches = choose_tads(levels, flat, boundaries.edges, plan.tad_size)
        domains = stretches.domains
    else:
        tree = nest_domains(
            levels,
            flat,
            choose_tads(levels, flat, boundaries.edges, plan.tad_size).tads,
            boundaries,
            search,
            longest_parent=plan.tad_size.longest,
            with_children=with_children,
        )
        domains = tree.domains
    triangles = Triangles.whole(domains.first, domains.stop)
    strengths, _ = domain_strengths(finest.obs_exp_without_noise, triangles, 2 * search.window)
    pieces = unmasked_pieces(finest.band.valid, max_gap)
    return FoundDomains(domains, boundaries, pieces, strengths, search.window, stretches, tree)


def place_domains(
    genome: Genome,
    region: Region,
    domains: Domains,
    boundary_edges: Edges,
    given_positions: np.ndarray | None = None,
) -> Columns:
    """The ``start``, ``end`` and ``is_closed`` of each domain.

    A domain ends at the very position of its boundary. That may lie inside a bin: at the middle of
    the masked bins on a called boundary, or wherever the user's list has it.
    """
    positions = given_positions
    if positions is None:
        positions = edge_coordinates(genome, region, boundary_edges)["position"]
    starts = np.maximum(region.start, genome.starts[region.first + domains.first])
    ends = np.minimum(region.end, genome.ends[region.first + domains.stop - 1])
    for coordinates, boundary in ((starts, domains.left_boundary), (ends, domains.right_boundary)):
        # An end that is no boundary has a negative index, and stays where its bin begins or ends.
        is_at_boundary = boundary >= 0
        coordinates[is_at_boundary] = positions[boundary[is_at_boundary]]
    is_closed = (domains.left_boundary != OPEN_END) & (domains.right_boundary != OPEN_END)
    return {"start": starts, "end": ends, "is_closed": is_closed}


def _domains_of_region(
    plan: Plan, region_map: RegionMap, *, kind: DomainKind, given_edges: Edges | None = None
) -> list[FoundDomains]:
    """The domains of each of the plan's searches."""
    # A child domain has one end that is no boundary. With boundary_df or min_reach_bp the user has
    # said where domains may end, so there are no children.
    with_children = given_edges is None and not plan.search.min_reach
    results = []
    for k, search in enumerate(plan.searches):
        if given_edges is None:
            boundaries = region_map.boundaries[k]
        else:
            # The reach of given boundaries is not measured. They all get the same one, which is
            # the widest window of the finest level.
            widest_index = sum(window.level == 0 for window in search.windows) - 1
            reach_windows = np.full(len(given_edges.left), widest_index)
            boundaries = Boundaries.untested(given_edges)._replace(reach_windows=reach_windows)
        results.append(
            find_domains(
                region_map.levels, boundaries, plan, search, kind, with_children=with_children
            )
        )
    return results


def _warn_of_unused_options(options: Options, kind: DomainKind) -> None:
    """Warn of the options that were set, but act only on the calling that a given list replaces."""
    names = ["test", "fdr_scope", "min_size_bp"]
    # The parents among nested domains are still tested at alpha.
    if kind != "nested":
        names.append("alpha")
    defaults = Options()
    unused = [name for name in names if getattr(options, name) != getattr(defaults, name)]
    if unused:
        warn(
            SettingWarning,
            "No boundaries are called with boundary_df (--boundaries), so these options have no "
            f"effect: {', '.join(unused)}. Drop them and filter the list, or drop boundary_df.",
        )


def _given_positions(boundary_df: TableLike, analysis: Analysis) -> dict[Region, np.ndarray]:
    """The sorted positions of the user's boundaries in each region, each position once."""
    window_bp = analysis.options.window_bp
    min_reach_bp = analysis.options.min_reach_bp
    has_one_window = not is_auto(window_bp) and len(listed_windows(window_bp)) == 1
    # In a `with` block, the choice would warn if the table lacks this window. That is no mistake
    # here, because window_bp also sets the window of the domains' strengths.
    choice = WindowChoice(listed_windows(window_bp)[0] if has_one_window else None)
    sites = load_sites(boundary_df, "boundary_df", choice)
    sites["chrom"] = rename_to_map(sites["chrom"], analysis.study.genome.lengths, "boundary_df")
    if min_reach_bp:
        if "reach_bp" not in sites:
            raise ValueError(
                "boundary_df has no column reach_bp for min_reach_bp (--min-reach) to go by. Give "
                "the TSV of `boundaries`, or drop one of the two."
            )
        sites = sites[sites["reach_bp"] >= min_reach_bp]

    positions = sites["position"].to_numpy()
    by_region = {region: np.empty(0, np.int64) for region in analysis.study.regions}
    placed = place_in_regions(sites["chrom"], positions, analysis.study, "boundary_df")
    for region, (rows, _) in placed.items():
        by_region[region] = np.unique(positions[rows])
    return by_region
