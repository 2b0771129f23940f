"""What became of each TAD between two conditions."""

from functools import partial
from typing import NamedTuple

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
    ViewLike,
    WeightNames,
    WindowOption,
)
from ..core.changes.boundary_changes import MeasuredSites, estimate_common_shift, site_changes
from ..core.changes.domain_changes import CalledDomains, side_changes
from ..core.changes.measures import Sites
from ..core.changes.tad_changes import TadChanges, overlay_tads, tad_changes
from ..core.domains.flat import Domains
from ..core.domains.triangles import MIN_ERROR
from ..core.fdr import qvalues
from ..core.statistic.windows import Edges
from ..engine.analysis import set_up
from ..engine.comparisons import (
    Experiment,
    design_experiment,
    measure_domains_and_sites,
    name_proven_changes,
    warn_of_shift,
    warn_of_weak_tests,
)
from ..engine.domains import find_domains, place_domains
from ..engine.plan import Plan
from ..engine.region_maps import RegionMap
from ..engine.run import run_regions
from ..engine.tables import INTERVAL_COLUMNS, Columns, make_table
from ..io.maps.genome import Genome
from ..io.tables.lists import spans_to_cell
from ..io.tables.view import Region
from ..quality.depth import warn_of_coarse_bins_for_tads

_ROW_COLUMNS = INTERVAL_COLUMNS | {
    "n_tads_a": np.int64,
    "n_tads_b": np.int64,
    "strength_a": np.float64,
    "strength_b": np.float64,
    "tested_difference": np.float64,
    "pvalue": np.float64,
    "change": str,
    "tads_a": str,
    "tads_b": str,
}


class _ComparedTads(NamedTuple):
    """The comparison of one region.

    Attributes
    ----------
    changes : TadChanges
        The rows and their tests.
    end_edges : Edges
        The edges to which the rows' ends refer.
    tads : list of Domains
        Each condition's own TADs.
    boundary_edges : list of Edges
        Each condition's own boundaries, to which the ends of its TADs refer.
    measured_sites : MeasuredSites
        The strengths of both conditions' boundaries, which show whether all of them shift together.
    has_replicates : bool
        Whether the region had replicates from which to learn their variation.
    """

    changes: TadChanges
    end_edges: Edges
    tads: list[Domains]
    boundary_edges: list[Edges]
    measured_sites: MeasuredSites
    has_replicates: bool


@documented
def differential_tads(
    clrs_a: Coolers,
    clrs_b: Coolers,
    view_df: ViewLike | None = None,
    *,
    size_bp: SizeOption = "auto",
    paired: bool = False,
    min_difference: float = 0,
    window_bp: WindowOption = "auto",
    alpha: float = 0.05,
    fdr_scope: FdrScope = "region",
    min_size_bp: Length | None = None,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Tell what became of the TADs of condition a in b: which merged, split, shifted or weakened.

    Each condition's TADs are called as `tads` calls them. Two such lists differ through noise and
    depth alone, so a change is named only if a test of the maps bears it out. With replicates, the
    spread between them enters that test. Without, only sampling noise is allowed for, and a warning
    says so.

    Parameters
    ----------
    window_bp : "auto" or int
        As in `differential_boundaries`.
    alpha : float
        False discovery rate of the differential rows over the whole view, and of the boundaries
        of each condition.

    Returns
    -------
    DataFrame
        A bedframe of rows that never overlap. TADs that merge, split or shift are one row together.
        The columns are ``chrom``, ``start``, ``end``, ``region``, and:

        - ``n_tads_a``, ``n_tads_b``: how many TADs each condition has there.
        - ``strength_a``, ``strength_b``: the strengths that were tested, in log2. If TADs merged,
          split or shifted, these are of the boundary inside the row that changed most clearly.
          Otherwise they are of the row's contrast with what lies to its left and right.
        - ``tested_difference``: ``strength_b - strength_a``.
        - ``pvalue``: the p-value of that difference. It is doubled, because boundaries and TADs
          together give about two tests for each row.
        - ``qvalue``: the p-value adjusted over all rows.
        - ``is_differential``: ``qvalue <= alpha``.
        - ``change``: stronger, weaker, merged, split, shifted, gained or lost (all in b), or else
          unchanged or untested. A row whose test is not significant is unchanged, even if
          ``n_tads_a`` and ``n_tads_b`` differ.
        - ``tads_a``, ``tads_b``: the TADs that were counted, with the coordinates that `tads` gives
          them, as in ``"400000-900000;900000-1500000"``, or ``"."`` for none. Where the lists
          differ without a proven change, a TAD may extend beyond the row and be in several rows.

    Examples
    --------
    {map}
    {knockout}
    >>> changes = mp.differential_tads(clr, knockout, size_bp=300_000)
    >>> changes.query("change == 'merged'")[["n_tads_a", "n_tads_b"]].to_numpy().tolist()
    [[2, 1], [2, 1], [2, 1]]
    """
    analysis = set_up("differential_tads", locals(), one_window=True)
    study, plan = analysis.study, analysis.plan
    experiment = design_experiment(study, paired=paired, min_difference=min_difference)
    warn_of_coarse_bins_for_tads(plan.binsize, plan.tad_size_bp)
    compared = run_regions(analysis, partial(_compare_region, experiment=experiment))

    pieces = [(region, _place_rows(study.genome, region, compared[region])) for region in compared]
    table = make_table(pieces, _ROW_COLUMNS)
    pvalues = table["pvalue"].to_numpy()
    warn_of_weak_tests(pvalues, has_replicates=any(c.has_replicates for c in compared.values()))
    measured_sites = [c.measured_sites for c in compared.values()]
    warn_of_shift(estimate_common_shift(measured_sites, experiment.design))

    adjusted = qvalues(pvalues)
    is_differential = adjusted <= plan.search.alpha
    table["change"] = name_proven_changes(table["change"].to_numpy(), pvalues, is_differential)
    table.insert(table.columns.get_loc("change"), "qvalue", adjusted)
    table.insert(table.columns.get_loc("change"), "is_differential", is_differential)
    return analysis.record_provenance(table.astype({"change": str}))


def _compare_region(plan: Plan, *maps: RegionMap, experiment: Experiment) -> _ComparedTads:
    """Call both conditions' TADs in one region, and test where they differ."""
    search, design = plan.search, experiment.design
    boundaries = [region_map.boundaries[0] for region_map in maps]
    sites = Sites.called_in(boundaries, search)
    called = [_call_tads(plan, region_map) for region_map in maps]
    tads = [of_condition.domains for of_condition in called]
    overlay = overlay_tads(tads, boundaries, sites.edges)

    first, stop = overlay.parts.first, overlay.parts.stop
    _, against_sides, measured_sites = measure_domains_and_sites(
        plan, maps, experiment, first, stop, sites
    )
    margins = np.array([of_condition.margins_at(first, stop) for of_condition in called])
    of_parts = side_changes(against_sides, margins, len(first), design, min_error=MIN_ERROR)
    at_sites = site_changes(measured_sites, search.sought_spans, design)
    changes = tad_changes(overlay, at_sites, of_parts, search.alpha)
    boundary_edges = [calls.edges for calls in boundaries]
    return _ComparedTads(
        changes, overlay.end_edges, tads, boundary_edges, measured_sites, of_parts.has_replicates
    )


def _call_tads(plan: Plan, region_map: RegionMap) -> CalledDomains:
    """One condition's TADs, each with the margin by which it passed the test against its sides."""
    boundaries = region_map.boundaries[0]
    stretches = find_domains(
        region_map.levels, boundaries, plan, plan.search, "tads", with_children=False
    ).stretches
    assert stretches is not None
    return CalledDomains(stretches.domains, stretches.margins).take(stretches.kinds == "tad")


def _place_rows(genome: Genome, region: Region, compared: _ComparedTads) -> Columns:
    """One region's rows in bp. Their ``change`` is what they are called if it is significant."""
    changes = compared.changes
    strength_a, strength_b = changes.tested_strengths
    columns = place_domains(genome, region, changes.rows, compared.end_edges) | {
        "strength_a": strength_a,
        "strength_b": strength_b,
        "tested_difference": strength_b - strength_a,
        "pvalue": changes.pvalues,
        "change": changes.verdicts,
    }
    for k, condition in enumerate("ab"):
        tads = place_domains(genome, region, compared.tads[k], compared.boundary_edges[k])
        spans = np.c_[tads["start"], tads["end"]]
        cells = [
            spans_to_cell(spans[first : first + n])
            for first, n in zip(changes.first_tads[k], changes.n_tads[k], strict=True)
        ]
        columns[f"n_tads_{condition}"] = changes.n_tads[k]
        columns[f"tads_{condition}"] = np.array(cells, object)
    return columns
