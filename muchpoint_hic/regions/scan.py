"""Apply a function to the samples of every region, and warn of what stood in its way."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._messages import warn
from ..core.tads.scales import ladder
from ..io.tables.view import Region
from ..quality.depth import Problem, problem_of, warn_of_regions
from ..quality.samples import SampleChecks, warn_of_samples
from ..quality.windows import warn_of_narrow_windows
from .samples import Samples
from .study import MIN_REGION_BINS, Study
from .tables import Columns
from .workers import Mapper


class Findings(NamedTuple):
    parts: list[Columns]  # one for each window
    tested: float = 1.0  # share of the region's edges
    n_calls: int | None = None  # None if the work calls no boundaries
    # For each given window, in bins: its calls, and the scales of those that the ladder makes.
    rivals: Mapping[int, tuple[int, np.ndarray]] = {}


Work = Callable[..., Findings]  # takes the `Samples` of each condition


class Outcome(NamedTuple):
    findings: Findings
    problem: Problem | None
    checks: list[SampleChecks]


def scan(
    study: Study,
    mapper: Mapper,
    work: Work | Mapping[Region, Work],
    *,
    depth: int | None,
    min_bins: int = 0,
) -> list[tuple[Region, list[Columns]]]:
    """What `work` finds on the first `depth` diagonals (None: all) of each region."""
    outcomes = examine(study, mapper, work, depth, min_bins)
    warn_of_samples(study.sources, [o.checks for _, o in outcomes if o.checks])
    warn_of_narrow_windows([o.findings.rivals for _, o in outcomes], study.genome.binsize)
    warn_of_regions([(region, o.problem) for region, o in outcomes if o.problem], len(outcomes))
    return [(region, o.findings.parts) for region, o in outcomes if o.findings.parts]


def examine(
    study: Study,
    mapper: Mapper,
    work: Work | Mapping[Region, Work],
    depth: int | None,
    min_bins: int = 0,
) -> list[tuple[Region, Outcome]]:
    """Like `scan`, but for every region, and with its problems returned rather than warned of."""
    min_bins = max(min_bins, MIN_REGION_BINS)
    widest = ladder(study.genome.binsize, study.ignore_diags, "oriented")[-1]
    jobs = {}
    for region in study.regions:
        if region.n_bins >= min_bins:
            samples = study.samples(region, depth or region.n_bins)
            own = work if callable(work) else work[region]
            jobs[region] = partial(_examine, samples, own, min_bins, widest)
    done = dict(zip(jobs, _usable_mapper(study, mapper).run(list(jobs.items())), strict=True))
    too_short = Outcome(Findings([], 0.0), Problem.SHORT, [])
    return [(region, done.get(region, too_short)) for region in study.regions]


def _usable_mapper(study: Study, mapper: Mapper) -> Mapper:
    if mapper.is_serial or all(source.location.store.is_on_disk for source in study.sources):
        return mapper
    warn(
        "A cooler on a file object cannot be sent to workers, so this runs in one process. To use "
        "nproc or map_functor, give the path of a file."
    )
    return Mapper(verbose=mapper.verbose)


def _examine(conditions: list[Samples], work: Work, min_bins: int, widest: int) -> Outcome:
    # Copies, so that the bands are let go of when the region is done.
    conditions = [replace(samples) for samples in conditions]
    bands = [samples.pooled for samples in conditions]
    checks = [found for samples in conditions for found in samples.checks.values()]
    n_valid = min(int(band.valid.sum()) for band in bands)
    findings = work(*conditions) if n_valid >= min_bins else Findings([], 0.0)
    problem = problem_of(bands, widest, min_bins, findings.n_calls, findings.tested)
    return Outcome(findings, problem, checks)
