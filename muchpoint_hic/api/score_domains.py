"""The test of a domain, for a list that was made elsewhere."""

from functools import partial

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import Coolers, Divisive, MapFunctor, TableLike, ViewLike, WeightNames, WindowOption
from ..core.domains.nesting import domain_statistics
from ..core.domains.triangles import Triangles, domain_strengths
from ..core.statistic.z_scores import one_sided_pvalues
from ..engine.analysis import set_up
from ..engine.plan import Plan
from ..engine.region_maps import RegionMap
from ..engine.run import run_regions
from ..engine.user_lists import UserList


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
        ``pvalue`` as in `domains`, and ``qvalue`` over all the rows. All but ``window_bp`` are NaN
        for a domain that lies outside the view, is masked, or spans under three bins. A domain
        that is longer than both 400 bins and about 10 Mb has a strength but no test. A column of
        `domain_df` that has one of these names gains the suffix ``_input``.

    Examples
    --------
    {map}
    {knockout}
    >>> scored = mp.score_domains(knockout, mp.domains(clr))
    >>> bool(scored["strength"].min() < scored["strength_input"].min())
    True
    """
    analysis = set_up("score_domains", locals(), one_window=True).with_plan(calls_boundaries=False)
    given = UserList.of_domains(domain_df, analysis.study)
    work = {
        region: partial(_score_region, first=first, stop=stop)
        for region, (first, stop) in given.borders.items()
    }
    scored = run_regions(analysis, work)
    strengths, statistics = given.gather(scored, untested=np.full((2, 1), np.nan))
    pvalues = one_sided_pvalues(statistics)
    columns = {
        "window_bp": np.full(len(pvalues), analysis.plan.window_bp),
        "strength": strengths,
        "statistic": statistics,
        "pvalue": pvalues,
        "qvalue": given.qvalues(pvalues),
    }
    return analysis.record_provenance(given.with_columns(columns))


def _score_region(
    plan: Plan, region_map: RegionMap, *, first: np.ndarray, stop: np.ndarray
) -> np.ndarray:
    """The strength and then the z-score of each domain, with the shape ``(2, n_domains)``."""
    levels = region_map.levels
    triangles = Triangles.whole(first, stop)
    strengths, _ = domain_strengths(levels[0].obs_exp, triangles, 2 * plan.search.window)
    _, statistics = domain_statistics(levels, triangles)
    return np.array([strengths, statistics])
