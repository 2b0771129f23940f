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
from ..core.boundaries.calling import Boundaries
from ..core.changes.boundary_changes import MeasuredSites, signed_scores, site_changes
from ..core.changes.domain_changes import KINDS, DomainChanges, Listed, domain_changes, either
from ..core.changes.measures import Sample, Sites, measure_domains, measure_sites
from ..core.domains.flat import between
from ..core.domains.nesting import Ends, nest
from ..core.domains.tads import TadSize, choose_tads
from ..core.fdr import qvalues
from ..core.statistic.levels import Level
from ..core.statistic.windows import farthest_contact
from ..engine.comparisons import Experiment, rows_of, warn_of_limits
from ..engine.options import tad_size
from ..engine.plan import make_plan
from ..engine.provenance import with_provenance
from ..engine.region_maps import RegionMaps
from ..engine.result_tables import INTERVAL, make_table
from ..engine.run import run_regions
from ..engine.study import Study, open_study, replicates
from ..engine.user_lists import UserList
from ..engine.workers import Workers
from ..io.tables.view import Region


class _TestedDomains(NamedTuple):
    """Of one region. The maps' own domains come first, and then any of the caller's."""

    listed: np.ndarray  # [(first, stop), domain]: the maps' own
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
    arguments = dict(locals())
    workers = Workers(nproc, map_functor, verbose)
    maps = replicates(clrs_a, "clrs_a"), replicates(clrs_b, "clrs_b")
    study = open_study(maps, view_df, clr_weight_name, divisive_weights, ignore_diags)
    plan = make_plan(
        study, window_bp, "oriented", alpha, min_size_bp, fdr_scope=fdr_scope, single=True
    )
    given = None if domain_df is None else UserList.domains(domain_df, study)
    experiment = Experiment.of(study, plan, paired=paired, min_difference=min_difference)
    binsize, no_spans = study.genome.binsize, np.empty((2, 0), np.int64)
    work = partial(
        _test_region,
        experiment=experiment,
        size=tad_size(size_bp, study.genome),
        longest=farthest_contact(binsize),
    )
    spans = given.borders if given else {}
    jobs = {region: partial(work, given=spans.get(region, no_spans)) for region in study.regions}
    # A region that has none of the given domains matters only to an error rate that all share.
    needed = given.study if given and fdr_scope == "region" else study
    found = run_regions(needed, plan, workers, jobs)

    results = [(region, listed.shape[1], changes) for region, (listed, changes) in found]
    changes = DomainChanges(*rows_of(results, _UNTESTED, given))
    pvalues, (strength_a, strength_b) = changes.pvalues, changes.strengths
    adjusted = given.qvalues(pvalues) if given else qvalues(pvalues)
    is_differential = adjusted <= plan.search.alpha
    kinds = np.array(KINDS)[changes.kinds]
    labels = np.select([np.isnan(pvalues), is_differential], ["untested", kinds], "unchanged")
    warn_of_limits(pvalues, has_replicates=changes.has_replicates.any())
    added = {
        "window_bp": np.full(len(pvalues), plan.search.window * binsize),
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
        "change": labels.astype(object),
    }
    table = given.with_columns(added) if given else _intervals(found, study).assign(**added)
    table = table.astype({"change": str})
    return with_provenance(table, "differential_domains", arguments, study)


_UNTESTED = DomainChanges(
    strengths=np.full((2, 1), np.nan),
    is_found=np.zeros((2, 1), bool),
    kinds=np.zeros(1, np.int64),
    differences=np.full(1, np.nan),
    pvalues=np.full(1, np.nan),
    has_replicates=np.zeros(1, bool),
)


def _intervals(found: list[tuple[Region, _TestedDomains]], study: Study) -> pd.DataFrame:
    pieces = []
    for region, (listed, _) in found:
        first, stop = region.first + listed
        starts, ends = study.genome.starts[first], study.genome.ends[stop - 1]
        columns = {"start": np.maximum(starts, region.start), "end": np.minimum(ends, region.end)}
        pieces.append((region, columns))
    return make_table(pieces, INTERVAL)


def _test_region(
    *conditions: RegionMaps, experiment: Experiment, size: TadSize, longest: int, given: np.ndarray
) -> _TestedDomains:
    search, design, lists = experiment.plan.search, experiment.design, []

    def list_domains(levels: list[Level], calls: Boundaries) -> None:
        flat = between(levels[0].band.valid, calls.edges.borders, search.window)
        tads = choose_tads(levels, flat, calls.edges, calls.margins, size).domains
        ends = Ends.called(levels, calls, search)
        tree = nest(levels, flat, tads, ends, longest, search.alpha, with_children=False)
        lists.append(Listed.of(tree, calls))

    called = experiment.call(conditions, list_domains)
    sites, listed = Sites.called_in(called.calls, search), np.array(either(*lists))
    first, stop = spans = np.hstack([listed, given])

    def measure(sample: Sample) -> np.ndarray:
        """Both in one array, so that each sample is read once."""
        at_domains = measure_domains(sample, first, stop, search.window)
        at_sites = measure_sites(sample, sites, sites, search)
        return np.hstack([at_domains.reshape(2, -1), at_sites.reshape(2, -1)])

    both, n_sites = experiment.measure(conditions, called, measure), len(sites.widest)
    at_domains = both[..., : 3 * len(first)].reshape(len(both), 2, len(first), 3)
    at_sites = both[..., 3 * len(first) :].reshape(len(both), 2, n_sites, 1 + search.n_sought)
    inner = site_changes(
        MeasuredSites(sites, at_sites, n_sites), experiment.plan.sought_spans, design
    )
    margins = np.array([domains.margins_at(first, stop) for domains in lists])
    changes = domain_changes(
        spans, at_domains, margins, listed.shape[1], sites, inner, search.spans, design
    )
    return _TestedDomains(listed, changes)
