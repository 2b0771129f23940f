"""Does every replicate pull its weight?"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from .._messages import listing, warn
from ..core.band import Band
from ..io.maps.source import Source
from ..io.tables.view import Region
from ..warning_kinds import DepthWarning

_LEAST_BINS = 0.5  # of those that the fullest replicate keeps
_LEAST_CONTACTS = 0.05  # of the pixels with a read that it has


class Contribution(NamedTuple):
    bins: float
    contacts: float

    @classmethod
    def of(cls, band: Band) -> "Contribution":
        return cls(band.valid.sum(), band.occupied.sum(dtype=float))

    def shortfall(self, others: Sequence["Contribution"]) -> str | None:
        if self.contacts < _LEAST_CONTACTS * max(other.contacts for other in others):
            return "has next to no reads beside its replicates. Check whether the library failed"
        if self.bins < _LEAST_BINS * max(other.bins for other in others):
            return (
                "masks most of the bins that its replicates keep. Check its depth and its weights, "
                "or pass clr_weight_name=None"
            )
        return None


def warn_of_replicates(
    sources: Sequence[Source], by_region: Sequence[tuple[Region, Sequence[Contribution]]]
) -> None:
    """For the files of one condition. Single cells are expected to differ."""
    places = defaultdict(list)
    for region, contributions in by_region:
        for source, contribution in zip(sources, contributions, strict=True):
            if not source.location.is_cell and (shortfall := contribution.shortfall(contributions)):
                places[source.uri, shortfall].append(region.name)
    for (uri, shortfall), names in places.items():
        warn(
            DepthWarning,
            f"In {listing(names)}, {uri} {shortfall}. The other samples carry the result there.",
        )
