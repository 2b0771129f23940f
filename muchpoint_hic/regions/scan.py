"""Apply a function to the bands of every region, and report in one warning what gave nothing."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from .._messages import listing, warn
from ..core.band import Band
from ..core.coverage import coverage_spread, weights_do_harm
from ..core.tads.pooling import kept_by_most
from ..io.tables.view import Region
from .study import Study
from .tables import Columns
from .workers import Mapper

MIN_REGION_BINS = 16  # with fewer, a diagonal is too short to rank

_MASKED = "all masked"
_SHORT = "too short (use longer regions or finer bins)"
_SPARSE = "too sparse for a valid test (use coarser bins or a wider window)"
_PATCHY = "too sparse for a valid test at most edges, which got no call"


class Findings(NamedTuple):
    parts: list[Columns]  # one for each window
    tested: float = 1.0  # share of the region's edges


Work = Callable[[list[Band]], Findings]


class _Outcome(NamedTuple):
    parts: list[Columns]
    problem: str | None
    spreads: np.ndarray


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
    problems = defaultdict(list)
    jobs = []
    for region in study.regions:
        if region.n_bins < min_bins:
            problems[_SHORT].append(region.name)
            continue
        request = study.request(region.first, region.stop, depth or region.n_bins)
        own = work if callable(work) else work[region]
        jobs.append((region, partial(_examine, request.read, own, min_bins)))

    found = []
    spreads = np.zeros((len(study.sources), 3))
    for (region, _), outcome in zip(jobs, mapper.run(jobs), strict=True):
        spreads += outcome.spreads
        if outcome.problem:
            problems[outcome.problem].append(region.name)
        if outcome.parts:
            found.append((region, outcome.parts))

    for source, spread in zip(study.sources, spreads, strict=True):
        if weights_do_harm(spread):
            warn(
                f"The weights {source.weight_name!r} of {source.uri} make coverage less even. "
                f"They were taken as {'divisive' if source.divisive else 'multiplicative'}: try "
                f"divisive_weights={not source.divisive}, or balance the cooler again."
            )
    if problems:
        reasons = "; ".join(
            f"{len(names):,} {why}: {listing(names)}" for why, names in problems.items()
        )
        total = sum(map(len, problems.values()))
        warn(f"{total:,} of {len(study.regions):,} regions were not fully tested. {reasons}.")
    return found


def _examine(read: Callable[[], list[Band]], work: Work, min_bins: int) -> _Outcome:
    bands = read()
    spreads = np.array([coverage_spread(band) for band in bands])
    n_valid = kept_by_most([band.valid for band in bands]).sum()
    if n_valid < min_bins:
        return _Outcome([], _SHORT if n_valid else _MASKED, spreads)
    parts, tested = work(bands)
    return _Outcome(parts, None if tested >= 0.5 else _PATCHY if tested else _SPARSE, spreads)
