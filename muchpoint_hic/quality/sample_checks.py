"""The checks of a whole sample, gathered over its regions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._messages import listing, warn
from ..core.band import Band
from ..io.maps.source import Source
from ..warning_kinds import MapWarning
from .noise import Noise
from .protocol import Protocol
from .replicates import Contribution
from .rounding import Rounding
from .weights import Weights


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


def warn_of_samples(
    sources: Sequence[Source], by_region: Sequence[Sequence[SampleChecks]], *, is_compared: bool
) -> None:
    named = defaultdict(list)
    for source, checks in zip(sources, zip(*by_region, strict=True), strict=False):
        for complaint in SampleChecks.total(checks).complaints(source, is_compared=is_compared):
            named[complaint].append(source.uri)
    for complaint, uris in named.items():
        warn(MapWarning, f"In {listing(uris, 3)}, {complaint}.")


def warn_of_protocol(sources: Sequence[Source], by_region: Sequence[Protocol]) -> None:
    """For the files of one condition, from their pooled reads."""
    if complaint := Protocol.total(by_region).complaint():
        warn(MapWarning, f"In {listing((source.uri for source in sources), 3)}, {complaint}.")


def warn_of_weights(sources: Sequence[Source], checks: Sequence[SampleChecks]) -> None:
    """For pictures, which any values suit."""
    for source, found in zip(sources, checks, strict=True):
        if not found.noise.negative and (complaint := found.weights.complaint(source)):
            warn(MapWarning, f"In {source.uri}, {complaint}.")
