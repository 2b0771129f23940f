"""Whether a map is good enough to call boundaries on, and what to do if not.

Each resolution is called as `boundaries` would call it. Each region is then called again in three
trials: with half of its reads, with coarser bins, and on empty maps. An empty map is simulated with
the region's decay and coverage, but without any boundary. `quality.advice` puts the result into
words.
"""

import html
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import Coolers, Divisive, MapFunctor, ViewLike, WeightNames
from ..core.bands.band import Band
from ..core.bands.coverage import fit_weights_and_noise, to_read_counts
from ..core.bands.pyramid import fit_levels, link_levels
from ..core.boundaries.calling import call_boundaries
from ..engine.analysis import record_provenance, set_up
from ..engine.options import whole_number
from ..engine.plan import Plan
from ..engine.region_maps import RegionMap
from ..engine.run import Report, report_regions
from ..engine.study import LocatedMaps, Study, for_each_map, locate_shared_resolutions
from ..engine.tables import INTERVAL_COLUMNS, make_table
from ..io.maps.source import MapSource, has_weights
from ..io.tables.input_files import make_rereadable
from ..io.tables.view import Region
from ..quality.advice import (
    ResolutionResult,
    TrialResult,
    advise_on_region,
    is_too_shallow,
    recommend_resolution,
)
from ..quality.checks import SampleChecks, totals_by_sample
from ..quality.depth import COARSEST_BINSIZE, RegionProblem, masked_share
from ..quality.protocol import ProtocolChecks, describe_sharp_breaks

DIAGNOSIS_COLUMNS = INTERVAL_COLUMNS | {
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

# The column near_reads counts the reads on this many diagonals.
_NEAR_READS_DIAGONALS = 10
# The bin size is doubled up to this many times, to see whether coarser bins would find more.
_MAX_DOUBLINGS = 3


class _Diagnosis(pd.DataFrame):
    """A table that shows its verdict above itself. Whatever is made of it is a plain DataFrame.

    A pickled diagnosis refers to this class by its name.
    """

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
        The map, or its replicates. For an .mcool or .hic file with no resolution named, all its
        resolutions are compared.
    n_simulations : int
        How many empty maps, which have reads but no boundary, to simulate for each region.
    seed : int
        The seed of those maps, and of the half of the reads that is taken.

    Returns
    -------
    DataFrame
        A bedframe with a row for each resolution and region: ``chrom``, ``start``, ``end``,
        ``region``, ``binsize``, and:

        - ``near_reads``: the mean reads that a bin has on the first ten tested diagonals.
        - ``masked_share``: the share of the bins that are masked, not counting long stretches
          without any read.
        - ``testable_share``: the share of the edges between bins that some window can test.
        - ``roughness``: about 1 if pixels have independent noise, and under 0.9 if they were
          smoothed or imputed.
        - ``is_independent``: the pixels' noise is independent, as the test assumes. A deep, coarse
          map may have a roughness under 0.9 and still pass, if its values scatter as reads do.
        - ``n_calls``: the number of boundaries that are called.
        - ``half_depth_share``: the number called with half of the reads, over ``n_calls``.
        - ``is_saturated``: that share is 0.8 or more, so more reads would add few calls.
        - ``false_calls``: the mean calls on empty maps with this one's decay, coverage and mask.
        - ``is_recommended``: true for the resolution to use, which has the most calls among those
          that are fit for calling. If none is fit, it is false throughout.
        - ``advice``: empty if all is well, and otherwise what to do.

        When shown, the table has a verdict above it, which is also in ``attrs["verdict"]``.

    Examples
    --------
    {map}
    >>> mp.diagnose(clr)["advice"].tolist()
    ['']
    """
    arguments = dict(locals())
    n_simulations = whole_number(n_simulations, "n_simulations", 1)
    work = partial(_try_region, n_simulations=n_simulations, seed=whole_number(seed, "seed", 0))
    maps_by_resolution = locate_shared_resolutions(clr)
    # The view is read for each resolution, which a pipe would not allow.
    view_df = make_rereadable(view_df)

    studies = []
    resolutions = []
    for maps in maps_by_resolution:
        weight_names, missing_weights = _usable_weights(
            maps, clr_weight_name, is_one_of_several=len(maps_by_resolution) > 1
        )
        options = arguments | {"view_df": view_df, "clr_weight_name": weight_names}
        analysis = set_up("diagnose", options, conditions=[maps])
        analysis = analysis.with_plan(rereads_lone_sample=True)
        studies.append(analysis.study)
        resolutions.append(_assess(analysis.study, report_regions(analysis, work), missing_weights))
    table, verdict = recommend_resolution(resolutions)
    diagnosis = _Diagnosis(table)
    diagnosis.attrs["verdict"] = verdict
    return record_provenance(diagnosis, "diagnose", arguments, studies)


def _usable_weights(
    maps: LocatedMaps, clr_weight_name: WeightNames, *, is_one_of_several: bool
) -> tuple[list[str | None], list[str]]:
    """The column of weights to use for each map, and the names of the columns that are missing.

    If the default column is missing, or any column at one of several resolutions, the raw counts
    are used and the advice says so. Any other name may be mistyped, and is left to raise an error.
    """
    names = []
    missing = []
    for locations, name in zip(
        maps, for_each_map(clr_weight_name, [maps], "clr_weight_name"), strict=True
    ):
        may_be_missing = is_one_of_several or name == "weight"
        if may_be_missing and not has_weights(locations[0], name):
            missing.append(name)
            name = None
        names.append(name)
    return names, list(dict.fromkeys(missing))


def _try_region(plan: Plan, region_map: RegionMap, *, n_simulations: int, seed: int) -> TrialResult:
    """Count a region's calls with half of its reads, on empty maps, and with coarser bins."""
    (called,) = region_map.boundaries
    rng = np.random.default_rng(seed)
    pooled = region_map.reader.read().pooled
    read_counts = [to_read_counts(band) for band in pooled.levels]

    def n_calls(fitted_bands: list[Band]) -> int:
        _, summary = call_boundaries(plan.levels(fitted_bands), plan.search)
        return summary.n_calls

    def n_calls_after_fit(bands: list[Band]) -> int:
        return n_calls(fit_levels(link_levels(bands)))

    n_with_half = n_calls_after_fit([_with_half_of_reads(band, rng) for band in read_counts])
    models = [fit_weights_and_noise(band) for band in read_counts]
    n_on_empty_maps = [
        n_calls_after_fit([_draw_empty_map(model, rng) for model in models])
        for _ in range(n_simulations)
    ]
    # Level k is the map in bins 2**k times as wide, so the levels from k on stand for that map.
    # Level k is then scored as the finest, and the others move down with it. So a level with fewer
    # diagonals than are scored is left out, as the widest is with bins of 25 kb.
    fitted_bands = [
        level.band
        for level in region_map.levels
        if len(level.band.counts) >= plan.n_scored_diagonals
    ]
    n_with_coarser_bins = [
        n_calls(fitted_bands[k:])
        for k in range(1, min(1 + _MAX_DOUBLINGS, len(fitted_bands)))
        if plan.binsize << k <= COARSEST_BINSIZE
    ]

    near = read_counts[0].truncated(pooled.first_diagonal + _NEAR_READS_DIAGONALS)
    n_near_reads = sum(
        near.counts[d, near.unmasked_rows(d)].sum(dtype=float) for d in near.diagonals
    )
    n_unmasked = int(near.valid.sum())
    return TrialResult(
        # Each read counts for both of its bins.
        near_reads=2 * n_near_reads / max(1, n_unmasked),
        masked_share=masked_share(pooled),
        half_depth_share=n_with_half / (len(called.statistics) or np.nan),
        false_calls=float(np.mean(n_on_empty_maps)),
        # A firm call would pass with half of the reads, which divides its z-score by sqrt(2).
        n_firm_calls=int((called.statistics >= np.sqrt(2) * called.thresholds).sum()),
        unmasked_bp=n_unmasked * plan.binsize,
        n_calls_with_coarser_bins=tuple(n_with_coarser_bins),
    )


def _with_half_of_reads(read_counts: Band, rng: np.random.Generator) -> Band:
    """Return the band with each read kept with a probability of one half."""
    has_reads = read_counts.counts > 0
    n_reads = np.rint(read_counts.counts[has_reads]).astype(np.int64)
    counts = np.zeros_like(read_counts.counts)
    counts[has_reads] = rng.binomial(n_reads, 0.5)
    return replace(read_counts, counts=counts)


def _draw_empty_map(model: Band, rng: np.random.Generator) -> Band:
    """Draw new reads with the decay, coverage and mask of a fitted band, and no other structure.

    The count of pixel (i, i + d) is Poisson, with the mean ``expected[d] * c[i] * c[i + d]``. The
    coverage c is one over the weights, and zero for masked bins.
    """
    coverage = np.nan_to_num(1 / model.weights)
    counts = np.zeros(model.counts.shape, np.float32)
    for d in model.diagonals:
        n_pixels = model.n_bins - d
        means = max(model.expected[d], 0) * coverage[:n_pixels] * coverage[d:]
        counts[d, :n_pixels] = rng.poisson(means)
    # The new values are plain read counts in equal bins, whatever the model's were.
    return replace(model, counts=counts, midpoints=None, noise_weights=None)


def _assess(
    study: Study, reports: Mapping[Region, Report[TrialResult]], missing_weights: Sequence[str]
) -> ResolutionResult:
    """Make the rows of one resolution, each with its advice, and judge it as a whole."""
    region_checks = [report.checks for report in reports.values() if report.checks.was_read]
    totals = totals_by_sample(study.sources, (checks.samples for checks in region_checks))
    protocol = ProtocolChecks.total([checks.conditions[0].protocol for checks in region_checks])
    protocol_complaint = protocol.complaint()

    # What is wrong with the map as a whole stands in every row.
    map_advice = [_as_sentence(protocol_complaint)] if protocol_complaint else []
    map_advice += _advice_on_samples(totals)
    map_advice += [
        f"There is no column {name!r}: run `cooler balance`, or pass clr_weight_name=None."
        for name in missing_weights
    ]

    pieces = []
    for region, report in reports.items():
        row = _row(region, report, study, map_advice, is_multiway=protocol.is_multiway)
        pieces.append((region, {name: np.array([value], object) for name, value in row.items()}))
    has_faulty_noise = any(total.noise.complaint() for _, total in totals)
    sharp_breaks = {region: report.checks.sharp_breaks for region, report in reports.items()}
    return ResolutionResult(
        uri=", ".join(source.uri for source in study.sources),
        table=make_table(pieces, DIAGNOSIS_COLUMNS),
        is_too_shallow=is_too_shallow(
            [report.result or TrialResult() for report in reports.values()]
        ),
        meets_assumptions=not (protocol_complaint or has_faulty_noise),
        sharp_breaks_text=describe_sharp_breaks(sharp_breaks, study.genome),
    )


def _advice_on_samples(totals: Sequence[tuple[MapSource, SampleChecks]]) -> list[str]:
    """Return a sentence for each fault of a sample. Among replicates, it names the sample."""
    contributions = [total.contribution for _, total in totals]
    advice = []
    for source, total in totals:
        complaints = total.complaints(source)
        if len(totals) > 1 and not source.location.is_cell:
            weakness = total.contribution.complaint(contributions)
            if weakness:
                advice.append(f"{source.uri} {weakness}.")
            complaints = [f"in {source.uri}, {complaint}" for complaint in complaints]
        advice += map(_as_sentence, complaints)
    return advice


def _row(
    region: Region,
    report: Report[TrialResult],
    study: Study,
    map_advice: list[str],
    *,
    is_multiway: bool,
) -> dict[str, Any]:
    """Return a region's row. `map_advice` and `is_multiway` hold for the whole map."""
    trial = report.result or TrialResult()
    checks = report.checks
    n_calls = checks.n_calls or 0
    problem = checks.problem

    advice = list(map_advice)
    region_advice = advise_on_region(trial, n_calls, study.genome.binsize, problem)
    if region_advice:
        advice.append(region_advice)
    if checks.enriched_stretch:
        advice.append(checks.enriched_stretch.message(region, study.genome))
    # This stays last, as the verdict cuts the advice here and names the breaks of all regions.
    if len(checks.sharp_breaks):
        advice.append(describe_sharp_breaks({region: checks.sharp_breaks}, study.genome))
    if not advice and not n_calls:
        advice = ["No boundary was found, though there are reads enough to show a clear one."]

    noise_checks = [sample.noise for sample in checks.samples]
    return {
        "start": region.start,
        "end": region.end,
        "binsize": study.genome.binsize,
        "near_reads": trial.near_reads,
        "masked_share": 1.0 if problem is RegionProblem.ALL_MASKED else trial.masked_share,
        "testable_share": checks.tested_share,
        # This is the least roughness that is known for any sample, or NaN if none is.
        "roughness": np.fmin.reduce([np.nan, *(noise.roughness for noise in noise_checks)]),
        "is_independent": not (is_multiway or any(noise.is_smoothed for noise in noise_checks)),
        "n_calls": n_calls,
        "half_depth_share": trial.half_depth_share,
        "is_saturated": trial.is_saturated,
        "false_calls": trial.false_calls,
        # `recommend_resolution` sets this once it has seen every resolution.
        "is_recommended": False,
        "advice": " ".join(advice),
    }


def _as_sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."
