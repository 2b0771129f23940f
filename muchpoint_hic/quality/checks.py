"""The checks of a whole sample, gathered over its regions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._messages import listing, warn
from ..core.bands.band import Band
from ..io.maps.source import Source
from ..io.tables.view import Region
from ..warning_kinds import MapWarning
from .files import Contribution, Noise, Rounding, Weights
from .protocol import Protocol


class SampleChecks(NamedTuple):
    noise: Noise
    weights: Weights
    contribution: Contribution
    rounding: Rounding

    @classmethod
    def of(cls, band: Band) -> "SampleChecks":
        return cls(Noise.of(band), Weights.of(band), Contribution.of(band), Rounding.of(band))

    @classmethod
    def total(cls, by_region: Iterable["SampleChecks"]) -> "SampleChecks":
        checks = zip(*by_region, strict=True)
        return cls(*(type(sums[0])(*np.sum(sums, axis=0)) for sums in checks))

    def complaints(self, source: Source, *, is_compared: bool = False) -> list[str]:
        weights = None if self.noise.negative else self.weights.complaint(source)
        rounding = self.rounding.complaint() if is_compared else None
        return [text for text in (self.noise.complaint() or rounding, weights) if text]


ByRegion = Sequence[tuple[Region, Sequence[SampleChecks]]]  # with the checks of each file


def warn_of_samples(sources: Sequence[Source], by_region: ByRegion, *, is_compared: bool) -> None:
    named = defaultdict(list)
    for source, total in _totals(sources, by_region):
        for complaint in total.complaints(source, is_compared=is_compared):
            named[complaint].append(source.uri)
    for complaint, uris in named.items():
        warn(MapWarning, f"In {listing(uris, 3)}, {complaint}.")
    _warn_of_missing_weights(sources, by_region)


def warn_of_protocol(sources: Sequence[Source], by_region: Sequence[Protocol]) -> None:
    """For the files of one condition, from their pooled reads."""
    if complaint := Protocol.total(by_region).complaint():
        warn(MapWarning, f"In {listing((source.uri for source in sources), 3)}, {complaint}.")


def warn_of_weights(sources: Sequence[Source], by_region: ByRegion) -> None:
    """For pictures, which any values suit."""
    for source, total in _totals(sources, by_region):
        if not total.noise.negative and (complaint := total.weights.complaint(source)):
            warn(MapWarning, f"In {source.uri}, {complaint}.")
    _warn_of_missing_weights(sources, by_region)


def _totals(sources: Sequence[Source], by_region: ByRegion) -> list[tuple[Source, SampleChecks]]:
    by_file = zip(*(checks for _, checks in by_region), strict=True)
    return list(zip(sources, map(SampleChecks.total, by_file), strict=False))


def _warn_of_missing_weights(sources: Sequence[Source], by_region: ByRegion) -> None:
    """Juicer's normalisations often fail on a whole chromosome, and leave no values there."""
    for k, source in enumerate(sources):
        names = [
            region.name
            for region, checks in by_region
            if checks[k].contribution.contacts and not checks[k].contribution.bins
        ]
        # cooler's own weights mask a region on purpose, which is told of with the other masks.
        if names and source.weight_name not in (None, "weight"):
            warn(
                MapWarning,
                f"In {source.uri}, the normalisation {source.weight_name!r} is missing on "
                f"{listing(names)}, although there are reads. Name another with clr_weight_name "
                "(--clr-weight-name), such as VC_SQRT, or NONE for the raw counts.",
            )
