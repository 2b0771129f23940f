"""Domains that differ between two conditions."""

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
    TableLike,
    ViewLike,
    WeightNames,
    WindowOption,
)
from ..core.changes.boundary_changes import MeasuredSites, signed_scores, site_changes
from ..core.changes.domain_changes import KINDS, DomainChanges, Listed, domain_changes, either
from ..core.changes.measures import Sites, measure_domains, measure_sites
from ..core.domains.flat import Domains
from ..core.fdr import qvalues
from ..core.statistic.windows import Edges
from ..engine.analysis import set_up
from ..engine.comparisons import (
    Experiment,
    design_experiment,
    join_regions,
    measure_replicates,
    warn_of_limits,
)
from ..engine.domains import find_domains, place_domains
from ..engine.plan import Plan
from ..engine.region_maps import RegionMap
from ..engine.run import run_regions
from ..engine.tables import INTERVAL_COLUMNS, make_table
from ..engine.user_lists import UserList

# This stands in for a given domain that lies in no tested region.
_UNTESTED_DOMAIN = DomainChanges(
    strengths=np.full((2, 1), np.nan),
    is_found=np.zeros((2, 1), bool),
    kinds=np.zeros(1, np.int64),
    differences=np.full(1, np.nan),
    pvalues=np.full(1, np.nan),
    has_replicates=np.zeros(1, bool),
)


class _TestedDomains(NamedTuple):
    """The tests of one region.

    Attributes
    ----------
    domains : Domains
        The domains of both conditions.
    boundary_edges : Edges
        The boundaries that their ends refer to.
    changes : DomainChanges
        The changes of those domains, and then of any that the user gave.
    """

    domains: Domains
    boundary_edges: Edges
    changes: DomainChanges


@documented
def differential_domains(
    clrs_a: Coolers,
    clrs_b: Coolers,
    view_df: ViewLike | None = None,
    *,
    domain_df: TableLike | None = None,
    paired: bool = False,
    window_bp: WindowOption = "auto",
    alpha: float = 0.05,
    min_size_bp: Length | None = None,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
    min_difference: float = 0,
    fdr_scope: FdrScope = "region",
    size_bp: SizeOption = "auto",
) -> pd.DataFrame:
    """Test each domain of either condition for having grown stronger or weaker, split or merged.

    Replicates, depth and selection are allowed for as in `differential_boundaries`.

    Parameters
    ----------
    domain_df : DataFrame or path, optional
        Test these, keeping their rows and columns. By default, the nested domains of both
        conditions that run from boundary to boundary, their TADs among them.
    window_bp : "auto" or int
        As in `differential_boundaries`.
    alpha : float
        False discovery rate of the differential rows over the whole view, and of each side's calls.

    Returns
    -------
    DataFrame
        A bedframe. With `domain_df`, the caller's columns stand in place of the first four.

        - ``chrom``, ``start``, ``end``, ``region``, ``window_bp``: as in `domains`.
        - ``is_domain_a``, ``is_domain_b``: found on that side, with about the same ends.
        - ``strength_a``, ``strength_b``, ``difference``: the ``strength`` of `domains`, with random
          ligations taken off; and b less a.
        - ``tested_difference``: b less a against both sides, or against one that has all but
          gone. For a domain that split or merged, in the boundary inside.
        - ``statistic``, ``pvalue``, ``qvalue``: a z-score with that sign, its two-sided p-value,
          and that adjusted over all rows.
        - ``is_differential``: ``qvalue <= alpha``.
        - ``change``: stronger or weaker (in b), unchanged or untested; split, for a domain of a
          that gains a boundary inside; or merged, for one of b whose boundary inside keeps under a
          third of its strength.

    Examples
    --------
    {map}
    {knockout}
    >>> changes = mp.differential_domains(clr, knockout)
    >>> int((changes["change"] == "merged").sum())
    3
    """
    analysis = set_up("differential_domains", locals(), one_window=True)
    study = analysis.study
    given = None if domain_df is None else UserList.of_domains(domain_df, study)
    experiment = design_experiment(study, paired=paired, min_difference=min_difference)

    # A region that has none of the given domains matters only to an error rate that all share.
    regions = given.borders if given and fdr_scope == "region" else study.regions
    given_spans = given.borders if given else {}
    no_spans = np.empty((2, 0), np.int64)
    work = {
        region: partial(
            _test_region, experiment=experiment, given_spans=given_spans.get(region, no_spans)
        )
        for region in regions
    }
    tested = run_regions(analysis, work)

    changes_by_region = {region: of_region.changes for region, of_region in tested.items()}
    changes = DomainChanges(*join_regions(changes_by_region, _UNTESTED_DOMAIN, given))
    pvalues = changes.pvalues
    warn_of_limits(pvalues, has_replicates=bool(changes.has_replicates.any()))
    adjusted = given.qvalues(pvalues) if given else qvalues(pvalues)
    is_differential = adjusted <= analysis.plan.search.alpha
    names = np.where(is_differential, np.array(KINDS)[changes.kinds], "unchanged").astype(object)
    names[np.isnan(pvalues)] = "untested"
    strength_a, strength_b = changes.strengths
    columns = {
        "window_bp": np.full(len(pvalues), analysis.plan.window_bp),
        "is_domain_a": changes.is_found[0],
        "is_domain_b": changes.is_found[1],
        "strength_a": strength_a,
        "strength_b": strength_b,
        "difference": strength_b - strength_a,
        "tested_difference": changes.differences,
        "statistic": signed_scores(pvalues, changes.differences),
        "pvalue": pvalues,
        "qvalue": adjusted,
        "is_differential": is_differential,
        "change": names,
    }
    if given:
        table = given.with_columns(columns)
    else:
        pieces = [
            (region, place_domains(study.genome, region, domains, boundary_edges))
            for region, (domains, boundary_edges, _) in tested.items()
        ]
        table = make_table(pieces, INTERVAL_COLUMNS).assign(**columns)
    return analysis.with_provenance(table.astype({"change": str}))


def _test_region(
    plan: Plan, *maps: RegionMap, experiment: Experiment, given_spans: np.ndarray
) -> _TestedDomains:
    """Test the domains of both conditions, and then those of the bins in `given_spans`."""
    search = plan.search
    boundaries = [region_map.boundaries[0] for region_map in maps]
    lists = []
    for region_map, called in zip(maps, boundaries, strict=True):
        found = find_domains(region_map.levels, called, plan, search, "nested", with_children=False)
        assert found.tree is not None
        lists.append(Listed.of(found.tree, called))
    domains = either(lists[0], lists[1], n_boundaries_of_a=len(boundaries[0].statistics))
    boundary_edges = Edges(*np.hstack([called.edges for called in boundaries]))
    spans = np.hstack([[domains.first, domains.stop], given_spans])
    first, stop = spans

    # The boundaries are measured too, as a domain splits or merges when one inside it changes.
    sites = Sites.called_in(boundaries, search)
    measures = [
        partial(measure_domains, first=first, stop=stop, usual=search.window),
        partial(measure_sites, sites=sites, called=sites, search=search),
    ]
    at_domains, at_sites = measure_replicates(plan, maps, experiment, measures)
    boundary_changes = site_changes(
        MeasuredSites(sites, at_sites, len(sites.widest)), search.sought_spans, experiment.design
    )
    margins = np.array([of_condition.margins_at(first, stop) for of_condition in lists])
    changes = domain_changes(
        spans,
        at_domains,
        margins,
        len(domains.first),
        sites,
        boundary_changes,
        search.spans,
        experiment.design,
    )
    return _TestedDomains(domains, boundary_edges, changes)
