"""Whether a map is good enough to call boundaries on, and what to do if not."""

from functools import partial

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import Coolers, Divisive, MapFunctor, ViewLike, WeightNames
from ..checks.options import whole_number
from ..core.band import Band
from ..core.pyramid import linked
from ..core.reads import fitted, in_reads
from ..io.coolers.locate import Location, locate_levels
from ..io.coolers.source import has_weights
from ..io.tables.view import Region
from ..quality.advice import SATURATED, advise, recommend
from ..quality.depth import Problem, masked_share
from ..quality.noise import SMOOTH
from ..quality.trials import emptied, halved
from ..regions.plan import Plan, make_plan
from ..regions.samples import Samples
from ..regions.scan import Findings, Outcome, examine
from ..regions.study import Study, open_study, replicates
from ..regions.tables import INTERVAL, make_table
from ..regions.workers import Mapper

DIAGNOSIS = INTERVAL | {
    "binsize": np.int64,
    "near_reads": np.float64,
    "masked_share": np.float64,
    "testable_share": np.float64,
    "roughness": np.float64,
    "is_independent": bool,
    "n_calls": np.int64,
    "half_depth_share": np.float64,
    "is_saturated": bool,
    "false_calls": np.float64,
    "is_recommended": bool,
    "advice": str,
}
_NEAR_BINS = 10
_UNMEASURED = dict.fromkeys(
    ("near_reads", "masked_share", "half_depth_share", "false_calls"), np.nan
)


@documented
def diagnose(
    clr: Coolers,
    view_df: ViewLike | None = None,
    *,
    alpha: float = 0.05,
    n_simulations: int = 2,
    seed: int = 0,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    nproc: int = 1,
    map_functor: MapFunctor | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Tell whether each region of a map is good enough for `boundaries`, and what to do if not.

    Parameters
    ----------
    clr : Cooler, path or URI
        The map. An .mcool file with no level named has all its levels compared.
    n_simulations : int
        Empty maps to draw for each region.
    seed : int
        Of those draws, and of the half of the reads that is taken.

    Returns
    -------
    DataFrame
        A bedframe with a row for each level and region: ``chrom``, ``start``, ``end``, ``region``,
        ``binsize``, and:

        - ``near_reads``: the mean reads that a bin has on the first ten tested diagonals.
        - ``masked_share``: of the bins, long stretches without any read aside.
        - ``testable_share``: of the edges, at some window.
        - ``roughness``, ``is_independent``: about 1 if pixels have independent noise, and under
          0.85 if they were smoothed or imputed.
        - ``n_calls``, ``half_depth_share``: the calls, and their number with half of the reads as
          a share of that.
        - ``is_saturated``: that share is 0.8 or more, so more reads would add few calls.
        - ``false_calls``: the mean calls on empty maps with this one's decay, coverage and mask.
        - ``is_recommended``: true for the level to use.
        - ``advice``: empty if all is well, and otherwise what to do.

    Examples
    --------
    {map}
    >>> mp.diagnose(clr)["advice"].tolist()
    ['']
    """
    mapper, levels = Mapper(nproc, map_functor, verbose), locate_levels(clr)
    n_draws, seed = whole_number(n_simulations, "n_simulations", 1), whole_number(seed, "seed", 0)
    tables: dict[Location, pd.DataFrame] = {}
    for level in levels:
        # A missing default column is something to advise on; a mistyped name is an error.
        is_bare = (len(levels) > 1 or clr_weight_name == "weight") and not has_weights(
            level, clr_weight_name
        )
        name = None if is_bare else clr_weight_name
        study = open_study([replicates(level)], view_df, name, divisive_weights, ignore_diags)
        plan = make_plan(study, "auto", "oriented", alpha, quiet=True)
        work = partial(_try_region, plan=plan, n_draws=n_draws, seed=seed)
        tables[level] = _level_table(
            study,
            examine(study, mapper, work, plan.depths),
            clr_weight_name if is_bare else None,
        )
    return recommend(tables)


def _level_table(
    study: Study, outcomes: list[tuple[Region, Outcome]], missing_weights: str | None
) -> pd.DataFrame:
    pieces = []
    for region, outcome in outcomes:
        findings, checks = outcome.findings, outcome.checks
        row = _UNMEASURED | (findings.result or {})
        if outcome.problem is Problem.MASKED:
            row["masked_share"] = 1.0
        roughness = checks[0].noise.roughness if checks else np.nan
        row |= {
            "start": region.start,
            "end": region.end,
            "binsize": study.genome.binsize,
            "testable_share": findings.tested,
            "roughness": roughness,
            "is_independent": not roughness < SMOOTH,
            "n_calls": findings.n_calls or 0,
            "is_saturated": row["half_depth_share"] >= SATURATED,
            "is_recommended": True,
        }
        columns = {name: np.array([value]) for name, value in row.items()}
        complaints = [text for found in checks for text in found.complaints(study.sources[0])]
        advice = advise(row, outcome.problem, complaints, missing_weights)
        pieces.append((region, columns | {"advice": np.array([advice], object)}))
    return make_table(pieces, DIAGNOSIS)


def _try_region(samples: Samples, *, plan: Plan, n_draws: int, seed: int) -> Findings:
    def count(band: Band) -> int:
        return len(plan.call(plan.levels(band))[0][0].scales)

    _, findings = plan.call(plan.levels(samples.pooled))
    rng, reads = np.random.default_rng(seed), in_reads(samples.pooled)
    model, near = fitted(reads), reads.nearest(reads.first_diagonal + _NEAR_BINS)
    figures = {
        "near_reads": 2
        * sum(near.counts[d, near.present(d)].sum(dtype=float) for d in near.diagonals)
        / max(1, near.valid.sum()),
        "masked_share": masked_share(samples.pooled),
        "half_depth_share": count(linked([halved(in_reads(b), rng) for b in samples.pooled.levels]))
        / (findings.n_calls or np.nan),
        "false_calls": np.mean(
            [
                count(linked([emptied(fitted(in_reads(b)), rng) for b in samples.pooled.levels]))
                for _ in range(n_draws)
            ]
        ),
    }
    return findings.holding(figures)
