"""What `domains` and `tads` share: the boundaries that a caller gives, and ends in base pairs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._types import Length, TableLike, WindowOption
from ..core.domains.flat import Domains
from ..core.statistic.windows import Edges
from ..io.chromosome_names import on_map
from ..io.maps.genome import Genome
from ..io.tables.lists import called_sites
from ..io.tables.table import WindowChoice
from ..io.tables.view import Region
from .options import whole_number
from .plan import as_list, is_automatic
from .result_tables import Columns, edge_coordinates
from .study import Study


class GivenEnds(NamedTuple):
    """The caller's boundaries in one region, sorted."""

    places: np.ndarray  # in bp
    edges: Edges
    margins: np.ndarray  # by how much each cleared its threshold; infinite if the table is silent


def given_ends(
    boundary_df: TableLike | None,
    window_bp: WindowOption,
    min_reach_bp: Length | None,
    study: Study,
) -> dict[Region, GivenEnds | None]:
    if boundary_df is None:
        return dict.fromkeys(study.regions)
    single = not is_automatic(window_bp) and len(as_list(window_bp)) == 1
    # The window is that of the strengths too, so it is not idle if it picks nothing.
    choice = WindowChoice(as_list(window_bp)[0] if single else None)
    sites = called_sites(boundary_df, "boundary_df", choice)
    sites["chrom"] = on_map(sites["chrom"], study.genome.lengths, "boundary_df")
    if min_reach_bp and "reach_bp" not in sites:
        raise ValueError(
            "boundary_df has no column reach_bp for min_reach_bp (--min-reach) to go by. Give the "
            "TSV of `boundaries`, or drop one of the two."
        )
    sites = sites[sites["reach_bp"] >= min_reach_bp] if min_reach_bp else sites
    scores = sites.reindex(columns=["statistic", "threshold"]).apply(pd.to_numeric, errors="coerce")
    margins = (scores["statistic"] - scores["threshold"]).to_numpy(float, na_value=np.inf)
    positions, on_chrom = sites["position"].to_numpy(), sites.groupby("chrom").indices
    found: dict[Region, GivenEnds | None] = {}
    for region in study.regions:
        rows = on_chrom.get(region.chrom, np.empty(0, np.intp))
        rows = rows[(region.start <= positions[rows]) & (positions[rows] <= region.end)]
        places, first = np.unique(positions[rows], return_index=True)
        borders = study.genome.nearest_borders(region.first, region.stop, places)
        found[region] = GivenEnds(places, Edges(borders, borders), margins[rows[first]])
    return found


def max_gap_bins(max_gap_bp: Length | None, genome: Genome) -> int | None:
    if max_gap_bp is None:
        return None
    return whole_number(max_gap_bp, "max_gap_bp", 0) // genome.binsize


def domain_coordinates(
    genome: Genome, region: Region, domains: Domains, edges: Edges, given: GivenEnds | None
) -> Columns:
    """A domain ends at the very position of its boundary, which may lie inside a bin."""
    cuts = given.places if given else edge_coordinates(genome, region, edges._asdict())["position"]
    starts = np.maximum(region.start, genome.starts[region.first + domains.first])
    ends = np.minimum(region.end, genome.ends[region.first + domains.stop - 1])
    for places, which in ((starts, domains.opened_by), (ends, domains.closed_by)):
        places[which >= 0] = cuts[which[which >= 0]]
    is_closed = (domains.opened_by != -1) & (domains.closed_by != -1)
    return {"start": starts, "end": ends, "is_closed": is_closed}


class DomainsFound(NamedTuple):
    """The domains that one search found in one region."""

    domains: Domains
    edges: Edges  # the boundaries that they lie between
    columns: Columns
