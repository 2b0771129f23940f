"""Domains that differ between two conditions."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import (
    Coolers,
    Divisive,
    Length,
    MapFunctor,
    TableLike,
    ViewLike,
    WeightNames,
    WindowOption,
)
from ..core.fdr import qvalues
from ..core.tads.boundaries.calling import Calls
from ..core.tads.changes.domain_tests import Listed, chief_splits, either, strength_change
from ..core.tads.changes.measures import Sample, measure_domains, measure_sites
from ..core.tads.changes.model import allow_for_selection, fit_changes
from ..core.tads.changes.shared_sites import Sites
from ..core.tads.changes.site_tests import signed_scores, site_changes
from ..core.tads.domains.flat import between
from ..core.tads.domains.nesting import Ends, nest
from ..core.tads.domains.tiling import TadSize, choose_tads
from ..core.tads.levels import Level
from ..core.tads.scales import farthest_contact
from ..engine.experiment import Experiment
from ..engine.plan import make_plan
from ..engine.region_maps import RegionMaps
from ..engine.result_tables import INTERVAL, make_table
from ..engine.run import run_regions
from ..engine.study import Study, open_study, replicates
from ..engine.tad_size import tad_size
from ..engine.user_lists import UserList
from ..engine.workers import Workers
from ..io.tables.view import Region
from ._changes import MeasuredSites, no_site, places_of, warn_of_limits


class _MeasuredDomains(NamedTuple):
    spans: np.ndarray  # [(first, stop), domain]
    margins: np.ndarray  # [condition, domain]; NaN where it is not among the condition's own
    splits: np.ndarray  # [condition, domain]: the site that splits it in the other one, or -1
    measured: np.ndarray  # [sample, (strength, variance), domain, (near, left side, right side)]
    sites: MeasuredSites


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
) -> pd.DataFrame:
    """Test each domain of either condition for having grown stronger or weaker, split or merged.

    Replicates, depth and selection are allowed for as in `differential_boundaries`.

    Parameters
    ----------
    domain_df : DataFrame or path, optional
        Test these, keeping their rows and columns. By default, the nested domains of both
        conditions that run from boundary to boundary.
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
          that gains a boundary inside; or merged, for one of b that has lost one.

    Examples
    --------
    {map}
    {knockout}
    >>> changes = mp.differential_domains(clr, knockout)
    >>> int((changes["change"] == "merged").sum())
    3
    """
    workers = Workers(nproc, map_functor, verbose)
    maps = replicates(clrs_a, "clrs_a"), replicates(clrs_b, "clrs_b")
    study = open_study(maps, view_df, clr_weight_name, divisive_weights, ignore_diags)
    plan = make_plan(study, window_bp, "oriented", alpha, min_size_bp, single=True)
    given = None if domain_df is None else UserList.domains(domain_df, study)
    experiment, binsize = Experiment.of(study, plan, paired=paired), study.genome.binsize
    work = partial(
        _measure_region,
        experiment=experiment,
        size=tad_size("auto", study.genome),
        longest=farthest_contact(binsize),
    )
    jobs = {r: partial(work, spans=spans) for r, spans in given.borders.items()} if given else work
    found = run_regions(given.study if given else study, plan, workers, jobs)

    def rows(values: list[np.ndarray], like: np.ndarray, axis: int) -> np.ndarray:
        if given:
            return given.gather(zip([r for r, _ in found], values, strict=True), like, axis)
        return np.concatenate([like.take([], axis), *values], axis)

    # One more site at the end stands for none.
    site_margins, nowhere, site_measures = no_site(experiment)
    inner = site_changes(
        np.concatenate([*(own.sites.measured for _, own in found), site_measures], 2),
        np.hstack([*(own.sites.sites.margins for _, own in found), site_margins]),
        np.hstack([*(places_of(r, own.sites.sites) for r, own in found), nowhere]),
        plan.sought_spans,
        experiment.design,
        is_selected=True,
    )
    starts = np.cumsum([0, *(len(own.sites.sites.widest) for _, own in found)])
    splits = [
        np.where(d.splits < 0, -1, k + d.splits) for k, (_, d) in zip(starts, found, strict=False)
    ]
    gained, lost = rows(splits, np.full((2, 1), -1), 1)
    margins = rows([own.margins for _, own in found], site_margins, 1)
    measured = rows([own.measured for _, own in found], site_measures[..., [0, 0, 0]], 2)
    near, sides = (
        fit_changes(measured[:, 0, :, k], measured[:, 1, :, k], experiment.design)
        for k in (0, slice(1, 3))
    )

    # Each row has up to three tests: of a split, of a merger, and of its strength.
    scores = sides.statistics if given else allow_for_selection(sides, margins[..., None])
    own_pvalues, own_effects = strength_change(sides.means, scores)
    tests = np.array([inner.pvalues[gained], inner.pvalues[lost], own_pvalues])
    effects = np.array([inner.differences[gained], inner.differences[lost], own_effects])
    tests[:2][effects[:2] * [[1], [-1]] < 0] = 1
    tests = np.minimum(1, tests * np.isfinite(tests).sum(axis=0))
    pvalues = np.fmin.reduce(tests, axis=0)
    adjusted = given.qvalues(pvalues) if given else qvalues(pvalues)
    is_differential = adjusted <= plan.settings.alpha
    passes = tests <= pvalues[is_differential].max(initial=-1)
    kind = np.where(is_differential, passes.argmax(axis=0), 2)
    effect = np.take_along_axis(effects, kind[None], axis=0)[0]
    labels = np.choose(kind, ["split", "merged", np.where(effect > 0, "stronger", "weaker")])
    labels = np.select([np.isnan(pvalues), is_differential], ["untested", labels], "unchanged")
    warn_of_limits(pvalues, has_replicates=sides.has_replicates)
    added = {
        "window_bp": np.full(len(pvalues), plan.settings.window * binsize),
        "is_domain_a": ~np.isnan(margins[0]),
        "is_domain_b": ~np.isnan(margins[1]),
        "strength_a": near.means[0],
        "strength_b": near.means[1],
        "difference": near.means[1] - near.means[0],
        "tested_difference": effect,
        "statistic": signed_scores(pvalues, effect),
        "pvalue": pvalues,
        "qvalue": adjusted,
        "is_differential": is_differential,
        "change": labels.astype(object),
    }
    table = given.with_columns(added) if given else _intervals(found, study).assign(**added)
    return table.astype({"change": str})


def _intervals(found: list[tuple[Region, _MeasuredDomains]], study: Study) -> pd.DataFrame:
    pieces = []
    for region, own in found:
        first, stop = region.first + own.spans
        starts, ends = study.genome.starts[first], study.genome.ends[stop - 1]
        columns = {"start": np.maximum(starts, region.start), "end": np.minimum(ends, region.end)}
        pieces.append((region, columns))
    return make_table(pieces, INTERVAL)


def _measure_region(
    *conditions: RegionMaps,
    experiment: Experiment,
    size: TadSize,
    longest: int,
    spans: np.ndarray | None = None,
) -> _MeasuredDomains:
    settings, lists = experiment.plan.settings, []
    usual = settings.window

    def list_domains(levels: list[Level], calls: Calls) -> None:
        flat = between(levels[0].band.valid, calls.edges.borders, usual)
        ends = Ends.called(levels, calls, settings)
        tads = choose_tads(levels, flat, calls.edges, calls.margins, size).domains
        tree = nest(levels, flat, tads, ends, longest, settings.alpha, with_children=False)
        lists.append(Listed.of(tree, calls))

    called = experiment.call(conditions, list_domains)
    sites = Sites.called_in(called.calls, settings)
    first, stop = either(*lists) if spans is None else spans
    margins = np.array([own.margins_at(first, stop) for own in lists])
    splits = chief_splits(first, stop, sites, settings.spans)
    if spans is None:  # only a condition's own domain can have been split or merged
        splits[np.isnan(margins)] = -1

    def measure(sample: Sample) -> np.ndarray:
        at_sites = measure_sites(sample, sites, sites, usual, settings)
        at_domains = measure_domains(sample, first, stop, usual)
        return np.hstack([at_domains.reshape(2, -1), at_sites.reshape(2, -1)])

    both = experiment.measure(conditions, called.masks, measure)
    at_domains = both[..., : 3 * len(first)].reshape(len(both), 2, len(first), 3)
    at_sites = both[..., 3 * len(first) :].reshape(
        len(both), 2, len(sites.widest), 1 + settings.n_sought
    )
    return _MeasuredDomains(
        np.array([first, stop]), margins, splits, at_domains, MeasuredSites(sites, at_sites)
    )
