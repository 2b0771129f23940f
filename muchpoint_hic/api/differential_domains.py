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
from ..core.changes.boundary_changes import signed_z_scores, site_changes
from ..core.changes.domain_changes import (
    VERDICTS,
    CalledDomains,
    DomainChanges,
    MeasuredDomains,
    domain_changes,
    union_of_domains,
)
from ..core.changes.measures import Sites
from ..core.domains.flat import Domains
from ..core.fdr import qvalues
from ..core.statistic.windows import Edges
from ..engine.analysis import set_up
from ..engine.comparisons import (
    Experiment,
    design_experiment,
    join_regions,
    measure_domains_and_sites,
    name_proven_changes,
    warn_of_weak_tests,
)
from ..engine.domains import find_domains, place_domains
from ..engine.plan import Plan
from ..engine.region_maps import RegionMap
from ..engine.run import run_regions
from ..engine.tables import INTERVAL_COLUMNS, make_table
from ..engine.user_lists import UserList

# This stands in for a given domain that lies in no tested region.
_UNTESTED_DOMAIN = DomainChanges(
    reported_strengths=np.full((2, 1), np.nan),
    is_called=np.zeros((2, 1), bool),
    verdicts=np.zeros(1, np.int64),
    tested_differences=np.full(1, np.nan),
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

    As in `differential_boundaries`, the test allows for the spread between replicates, for the
    depth of each, and for a domain's having been picked by a call. For TADs alone, in rows that
    never overlap, use `differential_tads`.

    Parameters
    ----------
    domain_df : DataFrame or path, optional
        Test these, keeping their rows and columns. By default, the nested domains of both
        conditions that run from boundary to boundary, their TADs among them.
    window_bp : "auto" or int
        As in `differential_boundaries`.
    alpha : float
        False discovery rate of the differential rows over the whole view, and of the calls in each
        condition.

    Returns
    -------
    DataFrame
        A bedframe. With `domain_df`, its own columns stand in place of the first four. Read
        ``is_differential``, ``change``, ``tested_difference`` and ``qvalue`` first.

        - ``chrom``, ``start``, ``end``, ``region``, ``window_bp``: as in `domains`.
        - ``is_domain_a``, ``is_domain_b``: found in that condition, with about the same ends.
        - ``strength_a``, ``strength_b``: the ``strength`` of `domains`, with random ligations
          taken off.
        - ``difference``: ``strength_b - strength_a``. It is not what is tested, and can have the
          opposite sign to ``tested_difference``.
        - ``tested_difference``: the change from a to b in the domain's contrast with what lies to
          its left and right. That is the mean over both sides, or one side alone if the contrast
          there all but comes or goes. For a domain that split or merged, it is the change in the
          strength of the boundary inside.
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

    # A region without any given domain is skipped. But with fdr_scope="view" it must be read, as
    # the calls in the other regions depend on it.
    regions = given.borders if given and fdr_scope == "region" else study.regions
    given_borders = given.borders if given else {}
    no_borders = np.empty((2, 0), np.int64)
    work = {
        region: partial(
            _test_region, experiment=experiment, given_borders=given_borders.get(region, no_borders)
        )
        for region in regions
    }
    tested = run_regions(analysis, work)

    changes_by_region = {region: of_region.changes for region, of_region in tested.items()}
    changes = DomainChanges(*join_regions(changes_by_region, _UNTESTED_DOMAIN, given))
    pvalues = changes.pvalues
    warn_of_weak_tests(pvalues, has_replicates=bool(changes.has_replicates.any()))
    adjusted = given.qvalues(pvalues) if given else qvalues(pvalues)
    is_differential = adjusted <= analysis.plan.search.alpha
    verdicts = np.array(VERDICTS)[changes.verdicts]
    strength_a, strength_b = changes.reported_strengths
    columns = {
        "window_bp": np.full(len(pvalues), analysis.plan.window_bp),
        "is_domain_a": changes.is_called[0],
        "is_domain_b": changes.is_called[1],
        "strength_a": strength_a,
        "strength_b": strength_b,
        "difference": strength_b - strength_a,
        "tested_difference": changes.tested_differences,
        "statistic": signed_z_scores(pvalues, changes.tested_differences),
        "pvalue": pvalues,
        "qvalue": adjusted,
        "is_differential": is_differential,
        "change": name_proven_changes(verdicts, pvalues, is_differential),
    }
    if given:
        table = given.with_columns(columns)
    else:
        pieces = [
            (region, place_domains(study.genome, region, domains, boundary_edges))
            for region, (domains, boundary_edges, _) in tested.items()
        ]
        table = make_table(pieces, INTERVAL_COLUMNS).assign(**columns)
    return analysis.record_provenance(table.astype({"change": str}))


def _test_region(
    plan: Plan, *maps: RegionMap, experiment: Experiment, given_borders: np.ndarray
) -> _TestedDomains:
    """Test the domains of both conditions in one region, and then the user's.

    `given_borders` has the shape ``(2, n_given)``: the first bins (index 0) and the stops (1).
    """
    search = plan.search
    boundaries = [region_map.boundaries[0] for region_map in maps]
    called_a, called_b = (_call_domains(plan, region_map) for region_map in maps)
    domains = union_of_domains(called_a, called_b, n_boundaries_of_a=len(boundaries[0].statistics))
    given_first, given_stop = given_borders
    first = np.r_[domains.first, given_first]
    stop = np.r_[domains.stop, given_stop]

    # The boundaries are measured too, as a domain splits or merges when one inside it changes.
    sites = Sites.called_in(boundaries, search)
    near_diagonal, against_sides, measured_sites = measure_domains_and_sites(
        plan, maps, experiment, first, stop, sites
    )
    measured_domains = MeasuredDomains(
        first,
        stop,
        n_called=len(domains.first),
        margins=np.array([called_a.margins_at(first, stop), called_b.margins_at(first, stop)]),
        near_diagonal=near_diagonal,
        against_sides=against_sides,
    )

    design = experiment.design
    changes_at_sites = site_changes(measured_sites, search.sought_spans, design)
    changes = domain_changes(measured_domains, sites, changes_at_sites, search.spans, design)
    boundary_edges = Edges(*np.hstack([calls.edges for calls in boundaries]))
    return _TestedDomains(domains, boundary_edges, changes)


def _call_domains(plan: Plan, region_map: RegionMap) -> CalledDomains:
    """One condition's nested domains that run from boundary to boundary."""
    boundaries = region_map.boundaries[0]
    tree = find_domains(
        region_map.levels, boundaries, plan, plan.search, "nested", with_children=False
    ).tree
    assert tree is not None
    return CalledDomains.from_tree(tree, boundaries)
