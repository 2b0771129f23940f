"""Whether a map is good enough to call boundaries on, and what to do if not."""

import html
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import Coolers, Divisive, MapFunctor, ViewLike, WeightNames
from ..core.bands.band import Band
from ..core.bands.coverage import fit_weights_and_noise, in_read_counts
from ..core.bands.pyramid import fit_levels, link_levels
from ..core.boundaries.calling import call_boundaries
from ..core.statistic.levels import Level
from ..engine.options import whole_number
from ..engine.plan import Plan, make_plan
from ..engine.provenance import with_provenance
from ..engine.region_maps import RegionMaps
from ..engine.result_tables import INTERVAL, make_table
from ..engine.run import Report, report_regions
from ..engine.study import Study, for_each_cooler, open_study, resolutions
from ..engine.workers import Workers
from ..io.maps.source import has_weights
from ..io.tables.lines import rereadable
from ..io.tables.view import Region
from ..quality.advice import (
    SATURATED,
    Resolution,
    Trial,
    advise,
    emptied,
    halved,
    is_hopeless,
    recommend,
)
from ..quality.checks import SampleChecks
from ..quality.depth import COARSEST_BINSIZE, Problem, masked_share
from ..quality.protocol import MULTIWAY, Protocol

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
_MOST_COARSENINGS = 3  # doublings of the bin size that are tried


class _Diagnosis(pd.DataFrame):
    """Shows its verdict above itself. Whatever is made of it is a plain DataFrame."""

    def __repr__(self) -> str:
        return f"{self.attrs['verdict']}\n\n{super().__repr__()}"

    def _repr_html_(self) -> str | None:
        table = super()._repr_html_()
        return table and f"<p><b>{html.escape(self.attrs['verdict'])}</b></p>\n{table}"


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
    clr : Cooler, path, URI or list of them
        The map, or its replicates. An .mcool or .hic file with no level named has all its levels
        compared.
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
          0.9 if they were smoothed or imputed. Deep, coarse maps fall under it too, but count as
          independent if their values scatter as reads do.
        - ``n_calls``, ``half_depth_share``: the calls, and their number with half of the reads as
          a share of that.
        - ``is_saturated``: that share is 0.8 or more, so more reads would add few calls.
        - ``false_calls``: the mean calls on empty maps with this one's decay, coverage and mask.
        - ``is_recommended``: true for the level to use, which is the sound one with the most calls.
          If none is fit, it is false throughout.
        - ``advice``: empty if all is well, and otherwise what to do.

        It opens with a verdict, which is also in ``attrs["verdict"]``.

    Examples
    --------
    {map}
    >>> mp.diagnose(clr)["advice"].tolist()
    ['']
    """
    arguments = dict(locals())
    workers, levels, found = Workers(nproc, map_functor, verbose), resolutions(clr), []
    n_draws, seed = whole_number(n_simulations, "n_simulations", 1), whole_number(seed, "seed", 0)
    view_df, studies = rereadable(view_df), []
    for maps in levels:
        # A missing default column is something to advise on; a mistyped name is an error.
        names = for_each_cooler(clr_weight_name, [maps], "clr_weight_name")
        missing = [
            name if (len(levels) > 1 or name == "weight") and not has_weights(first, name) else None
            for (first, *_), name in zip(maps, names, strict=True)
        ]
        names = [None if absent else name for name, absent in zip(names, missing, strict=True)]
        study = open_study([maps], view_df, names, divisive_weights, ignore_diags)
        plan, binsize = (
            make_plan(study, "auto", "oriented", alpha, quiet=True),
            study.genome.binsize,
        )
        work = partial(_try_region, plan=plan, binsize=binsize, n_draws=n_draws, seed=seed)
        studies.append(study)
        found.append(_resolution(study, report_regions(study, plan, workers, work), missing))
    table, verdict = recommend(found)
    table = _Diagnosis(table)
    table.attrs["verdict"] = verdict
    return with_provenance(table, "diagnose", arguments, *studies)


def _resolution(
    study: Study, reports: list[tuple[Region, Report[Trial]]], missing: Sequence[str | None]
) -> Resolution:
    examined, binsize = [report for _, report in reports if report.checks], study.genome.binsize
    totals = [
        SampleChecks.total(checks) for checks in zip(*(o.checks for o in examined), strict=True)
    ]
    protocol = Protocol.total([report.protocols[0] for report in examined])
    faults = [protocol.complaint(), *(checks.noise.complaint() for checks in totals)]
    complaints = [f"{text[0].upper()}{text[1:]}." for text in faults[:1] if text]
    for source, checks in zip(study.sources, totals, strict=False):
        texts = checks.complaints(source)
        if len(totals) > 1 and not source.location.is_cell:
            shortfall = checks.contribution.shortfall([other.contribution for other in totals])
            complaints += [f"{source.uri} {shortfall}."] * bool(shortfall)
            texts = [f"in {source.uri}, {text}" for text in texts]
        complaints += [f"{text[0].upper()}{text[1:]}." for text in texts]
    complaints += [
        f"There is no column {name!r}: run `cooler balance`, or pass clr_weight_name=None."
        for name in dict.fromkeys(filter(None, missing))
    ]

    pieces, trials = [], []
    for region, report in reports:
        trial, n_calls = report.result or Trial(), report.n_calls or 0
        roughness = np.fmin.reduce([np.nan, *(checks.noise.roughness for checks in report.checks)])
        is_smoothed = any(checks.noise.is_smoothed for checks in report.checks)
        advice = complaints + advise(trial, n_calls, binsize, report.problem)
        advice += [report.enrichment.complaint(region, study.genome)] if report.enrichment else []
        if not advice and not n_calls:
            advice = ["No boundary was found, though there are reads enough to show a clear one."]
        row: dict[str, Any] = trial._asdict() | {
            "start": region.start,
            "end": region.end,
            "binsize": binsize,
            "testable_share": report.tested_share,
            "roughness": roughness,
            "is_independent": not (is_smoothed or faults[0] == MULTIWAY),
            "n_calls": n_calls,
            "is_saturated": trial.half_depth_share >= SATURATED,
            "is_recommended": False,
            "advice": " ".join(advice),
        }
        if report.problem is Problem.MASKED:
            row["masked_share"] = 1.0
        pieces.append((region, {name: np.array([value], object) for name, value in row.items()}))
        trials.append(trial)
    table = make_table(pieces, DIAGNOSIS)
    uri = ", ".join(source.uri for source in study.sources)
    return Resolution(uri, table, is_hopeless(trials), not any(faults))


def _try_region(maps: RegionMaps, *, plan: Plan, binsize: int, n_draws: int, seed: int) -> Trial:
    def count(levels: list[Level]) -> int:
        return len(call_boundaries(levels, plan.search).scales)

    def count_in(raw: list[Band]) -> int:
        return count(plan.levels(fit_levels(link_levels(raw))))

    (calls,) = plan.call(maps, plan.levels(maps.fitted))
    rng, reads = np.random.default_rng(seed), [in_read_counts(band) for band in maps.pooled.levels]
    models, near = (
        list(map(fit_weights_and_noise, reads)),
        reads[0].truncated(reads[0].first_diagonal + _NEAR_BINS),
    )
    n_near = sum(near.counts[d, near.unmasked_rows(d)].sum(dtype=float) for d in near.diagonals)
    wider = range(1, min(1 + _MOST_COARSENINGS, len(maps.fitted)))
    trial = Trial(
        near_reads=2 * n_near / max(1, near.valid.sum()),
        masked_share=masked_share(maps.pooled),
        half_depth_share=count_in([halved(b, rng) for b in reads]) / (maps.n_calls or np.nan),
        false_calls=float(
            np.mean([count_in([emptied(model, rng) for model in models]) for _ in range(n_draws)])
        ),
        firm_calls=int((calls.statistics >= np.sqrt(2) * calls.threshold).sum()),
        unmasked_bp=int(near.valid.sum()) * binsize,
        coarser_calls=tuple(
            count(plan.levels(maps.fitted[k:]))
            for k in wider
            if binsize << k <= COARSEST_BINSIZE and len(maps.fitted[k].counts) >= plan.scored_depth
        ),
    )
    return trial
