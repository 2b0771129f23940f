"""Apply a function to the samples of every region, and warn of what kept it from finding anything."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._messages import warn
from ..core.symptoms import Symptoms, crossing_contacts, masked_share
from ..core.tads.scales import ladder
from ..io.tables.view import Region
from .doubts import Problem, warn_of_narrow_windows, warn_of_regions, warn_of_samples
from .samples import Samples
from .study import MIN_REGION_BINS, Study
from .tables import Columns
from .workers import Mapper

FEW_CONTACTS = 130  # across an edge; with fewer, even a twofold drop is mostly missed
_FEW_CALLS = 0.01  # for each bin


class Findings(NamedTuple):
    parts: list[Columns]  # one for each window
    tested: float = 1.0  # share of the region's edges
    n_calls: int = 0
    # For each given window, in bins: its calls, and the scales of those that the ladder makes.
    rivals: Mapping[int, tuple[int, np.ndarray]] = {}


Work = Callable[..., Findings]  # takes the `Samples` of each condition


class _Outcome(NamedTuple):
    findings: Findings
    problem: Problem | None
    symptoms: list[Symptoms]


def scan(
    study: Study,
    mapper: Mapper,
    work: Work | Mapping[Region, Work],
    *,
    depth: int | None,
    min_bins: int = 0,
) -> list[tuple[Region, list[Columns]]]:
    """What `work` finds on the first `depth` diagonals (None: all) of each region."""
    min_bins = max(min_bins, MIN_REGION_BINS)
    widest = ladder(study.genome.binsize, study.ignore_diags, "oriented")[-1]
    problems = [(r, Problem.SHORT) for r in study.regions if r.n_bins < min_bins]
    jobs = []
    for region in study.regions:
        if region.n_bins >= min_bins:
            samples = study.samples(region, depth or region.n_bins)
            own = work if callable(work) else work[region]
            jobs.append((region, partial(_examine, samples, own, min_bins, widest)))
    outcomes = usable_mapper(study, mapper).run(jobs)

    pairs = [(region, outcome) for (region, _), outcome in zip(jobs, outcomes, strict=True)]
    warn_of_samples(study.sources, [outcome.symptoms for outcome in outcomes])
    warn_of_narrow_windows([o.findings.rivals for o in outcomes], study.genome.binsize)
    warn_of_regions(problems + [(r, o.problem) for r, o in pairs if o.problem], len(study.regions))
    return [(region, outcome.findings.parts) for region, outcome in pairs if outcome.findings.parts]


def usable_mapper(study: Study, mapper: Mapper) -> Mapper:
    if mapper.is_serial or all(source.location.store.is_on_disk for source in study.sources):
        return mapper
    warn(
        "A cooler on a file object cannot be sent to workers, so this runs in one process. To use "
        "nproc or map_functor, give the path of a file."
    )
    return Mapper(verbose=mapper.verbose)


def _examine(conditions: list[Samples], work: Work, min_bins: int, widest: int) -> _Outcome:
    # Copies, so that the bands are let go of when the region is done.
    conditions = [replace(samples, symptoms={}, _held={}) for samples in conditions]
    bands = [samples.pooled for samples in conditions]
    symptoms = [found for samples in conditions for found in samples.symptoms.values()]
    n_valid = min(int(band.valid.sum()) for band in bands)
    findings = work(*conditions) if n_valid >= min_bins else Findings([], 0.0)

    problem = None
    few_calls = findings.n_calls < _FEW_CALLS * n_valid
    if not n_valid:
        problem = Problem.MASKED
    elif few_calls and any(_is_shallow(*crossing_contacts(band, widest)) for band in bands):
        problem = Problem.SHALLOW
    elif max(masked_share(band) for band in bands) > 0.5:
        problem = Problem.MOSTLY_MASKED
    elif n_valid < min_bins:
        problem = Problem.SHORT
    elif findings.tested < 0.5:
        problem = Problem.PATCHY if findings.tested else Problem.SPARSE
    return _Outcome(findings, problem, symptoms)


def _is_shallow(contacts: float, pixels: float) -> bool:
    return contacts < min(FEW_CONTACTS, pixels / 4)
