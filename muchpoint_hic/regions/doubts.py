"""Warnings about maps on which the test cannot hold, each with its remedy."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from enum import Enum

import numpy as np

from .._messages import listing, warn
from ..core.symptoms import SMOOTH, Symptoms
from ..io.coolers.source import Source
from ..io.tables.view import Region

SMOOTHED = (
    "neighbouring pixels are correlated, as in a smoothed or imputed map, so p-values are too "
    "small and calls may be false. Use the raw counts, with coarser bins if they are sparse"
)
NEGATIVE = (
    "some values are negative, as in a log ratio or a z-score, and the error rate is known only "
    "for contacts. Use the counts, and compare two maps with differential_boundaries"
)
_FAR_FEWER = 3  # times
_LEAST_MISSED = 5


class Problem(Enum):
    SHORT = "too short (use longer regions or finer bins)"
    MASKED = "all masked"
    MOSTLY_MASKED = "mostly masked (use coarser bins, or clr_weight_name=None to unmask them)"
    SHALLOW = "too sparse to show most boundaries, with too few reads (use coarser bins)"
    SPARSE = "too sparse for a valid test (use coarser bins or a wider window)"
    PATCHY = "too sparse for a valid test at most edges (use coarser bins or a wider window)"


def warn_of_regions(problems: Sequence[tuple[Region, Problem]], n_regions: int) -> None:
    names = defaultdict(list)
    for region, problem in sorted(problems, key=lambda pair: list(Problem).index(pair[1])):
        names[problem.value].append(region.name)
    if problems:
        reasons = "; ".join(f"{len(some):,} {why}: {listing(some)}" for why, some in names.items())
        warn(f"{len(problems):,} of {n_regions:,} regions were not fully tested. {reasons}.")


def warn_of_samples(sources: Sequence[Source], by_region: Sequence[Sequence[Symptoms]]) -> None:
    if not by_region:
        return
    ailing = defaultdict(list)
    for source, sums in zip(sources, np.sum(by_region, axis=0), strict=True):
        for ailment in ailments(source, Symptoms(*sums)):
            ailing[ailment].append(source.uri)
    for ailment, uris in ailing.items():
        warn(f"In {listing(uris, 3)}, {ailment}.")


def warn_of_weights(sources: Sequence[Source], symptoms: Sequence[Symptoms]) -> None:
    """For pictures, which any values suit."""
    for source, found in zip(sources, symptoms, strict=True):
        if found.weights_do_harm and not found.negative:
            warn(f"In {source.uri}, {_harmful_weights(source)}.")


def ailments(source: Source, symptoms: Symptoms) -> list[str]:
    if symptoms.negative:
        return [NEGATIVE]
    found = [SMOOTHED] if symptoms.roughness < SMOOTH else []
    return found + [_harmful_weights(source)] * bool(symptoms.weights_do_harm)


def _harmful_weights(source: Source) -> str:
    return (
        f"the weights {source.weight_name!r} make coverage less even. They were taken as "
        f"{'divisive' if source.divisive else 'multiplicative'}: try "
        f"divisive_weights={not source.divisive}, or clr_weight_name=None if the values are "
        "corrected already"
    )


def warn_of_narrow_windows(
    by_region: Sequence[Mapping[int, tuple[int, np.ndarray]]], binsize: int
) -> None:
    counts, scales = Counter[int](), defaultdict[int, list[int]](list)
    for rivals in by_region:
        for window, (count, found) in rivals.items():
            counts[window] += count
            scales[window] += found.tolist()
    for window, count in counts.items():
        rival = len(scales[window])
        if rival >= max(_FAR_FEWER * count, count + _LEAST_MISSED):
            usual = max(window + 1, int(np.quantile(scales[window], 0.9)))
            warn(
                f"A window of {window * binsize} bp is too narrow for this map: it finds {count:,} "
                f"boundaries where the default finds {rival:,}. Use window_bp='auto', or "
                f"{usual * binsize} or more."
            )
