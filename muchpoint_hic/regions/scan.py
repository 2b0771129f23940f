"""Apply a function to the samples of every region, and warn of what stood in its way."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._messages import warn
from ..core.band import Band
from ..core.symptoms import Symptoms, crossing_contacts, masked_share
from ..core.tads.scales import ladder
from ..io.tables.view import Region
from .doubts import Problem, warn_of_narrow_windows, warn_of_regions, warn_of_samples
from .samples import Samples
from .study import MIN_REGION_BINS, Study
from .tables import Columns
from .workers import Mapper

# Pixels with a read across an edge. With few, even a twofold drop is mostly missed; with the
# fewest, hardly any is found.
FEW_CONTACTS, FEWEST_CONTACTS = 130, 50
_FEW_CALLS = 1 / 300  # for each bin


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
    outcomes = examine(study, mapper, work, depth, min_bins)
    warn_of_samples(study.sources, [o.symptoms for _, o in outcomes if o.symptoms])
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
    """Like `scan`, but for every region, and with its doubts returned rather than warned of."""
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
    symptoms = [found for samples in conditions for found in samples.symptoms.values()]
    n_valid = min(int(band.valid.sum()) for band in bands)
    findings = work(*conditions) if n_valid >= min_bins else Findings([], 0.0)

    problem = None
    is_masked = max(masked_share(band) for band in bands) > 0.5
    is_shallow = _is_shallow(bands, widest, findings.n_calls, n_valid)
    if not n_valid:
        problem = Problem.MASKED
    elif is_shallow and (n_valid >= min_bins or is_masked):
        problem = Problem.SHALLOW
    elif is_masked:
        problem = Problem.MOSTLY_MASKED
    elif n_valid < min_bins:
        problem = Problem.SHORT
    elif findings.tested < 0.5:
        problem = Problem.PATCHY if findings.tested else Problem.SPARSE
    return Outcome(findings, problem, symptoms)


def _is_shallow(bands: list[Band], window: int, n_calls: int | None, n_bins: int) -> bool:
    if n_calls is not None and n_calls >= _FEW_CALLS * n_bins:
        return False
    limit = FEWEST_CONTACTS if n_calls is None else FEW_CONTACTS
    crossing = (crossing_contacts(band, window) for band in bands)
    return any(contacts < min(limit, pixels / 4) for contacts, pixels in crossing)
