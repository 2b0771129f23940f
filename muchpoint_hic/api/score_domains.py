"""The test of a domain, for a list that was made elsewhere."""

from functools import partial

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import Coolers, Divisive, MapFunctor, TableLike, ViewLike, WeightNames, WindowOption
from ..core.domains.nesting import domain_statistics
from ..core.domains.triangles import Triangles, domain_strengths
from ..core.statistic.z_scores import one_sided_pvalues
from ..engine.plan import Plan, make_plan
from ..engine.provenance import with_provenance
from ..engine.region_maps import RegionMaps
from ..engine.run import run_regions
from ..engine.study import open_study, replicates
from ..engine.user_lists import UserList
from ..engine.workers import Workers


@documented
def score_domains(
    clr: Coolers,
    domain_df: TableLike,
    view_df: ViewLike | None = None,
    *,
    window_bp: WindowOption = "auto",
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Test each domain for being richer in contacts than what lies beyond both of its sides.

    The p-values are too small if the domains were called on the same map.

    Parameters
    ----------
    window_bp : "auto" or int
        The window of ``strength``, as in `domains`.

    Returns
    -------
    DataFrame
        The rows and columns of `domain_df`, with ``window_bp``, ``strength``, ``statistic`` and
        ``pvalue`` as in `domains`, and ``qvalue`` over all the rows. They are NaN for a domain
        that lies outside the view, is masked, or spans under three bins or over about 10 Mb. A
        column of `domain_df` that has one of these names gains the suffix ``_input``.

    Examples
    --------
    {map}
    {knockout}
    >>> scored = mp.score_domains(knockout, mp.domains(clr))
    >>> bool(scored["strength"].min() < scored["strength_input"].min())
    True
    """
    arguments = dict(locals())
    workers = Workers(nproc, map_functor, verbose)
    study = open_study([replicates(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags)
    given = UserList.domains(domain_df, study)
    plan = make_plan(study, window_bp, "oriented", single=True)
    work = {r: partial(_score_region, spans=s, plan=plan) for r, s in given.borders.items()}
    found = run_regions(given.study, plan, workers, work)
    strengths, statistics = given.gather(found, np.full((2, 1), np.nan))
    table = given.with_columns(
        {
            "window_bp": np.full(len(strengths), plan.search.window * study.genome.binsize),
            "strength": strengths,
            "statistic": statistics,
            "pvalue": one_sided_pvalues(statistics),
            "qvalue": given.qvalues(one_sided_pvalues(statistics)),
        }
    )
    return with_provenance(table, "score_domains", arguments, study)


def _score_region(maps: RegionMaps, *, spans: np.ndarray, plan: Plan) -> np.ndarray:
    """[(strength, statistic), domain]"""
    levels, (first, stop) = plan.levels(maps.fitted), spans
    strengths, _ = domain_strengths(
        levels[0].obs_exp, Triangles.whole(first, stop), 2 * plan.search.window
    )
    _, statistics = domain_statistics(levels, Triangles.whole(first, stop))
    return np.array([strengths, statistics])
