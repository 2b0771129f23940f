"""What a call works on: one or more coolers on the same bins, and a view."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..core.band import Band
from ..io.genome import Genome, first_difference
from ..io.pixels import Rows, read_diagonals
from ..io.source import Source, open_source
from ..io.view import Region, resolve_view
from .options import whole_number


@dataclass(frozen=True)
class BandRequest:
    """All that a worker needs to read one region of each sample."""

    sources: tuple[Source, ...]
    first: int
    stop: int
    depth: int
    ignore_diags: int
    midpoints: np.ndarray | None

    def read(self, known: Mapping[Source, list[Rows]] | None = None) -> list[Band]:
        pieces = (
            read_diagonals(s, self.first, self.stop, self.depth, (known or {}).get(s, ()))
            for s in self.sources
        )
        return [Band(*piece, self.ignore_diags, self.midpoints) for piece in pieces]


@dataclass(frozen=True)
class Study:
    sources: tuple[Source, ...]
    usable: np.ndarray  # [sample, bin], as far as it is known without reading pixels
    genome: Genome
    regions: list[Region]
    ignore_diags: int
    sampled: dict[Source, list[Rows]] = field(default_factory=dict)

    def request(self, first: int, stop: int, depth: int) -> BandRequest:
        midpoints = self.genome.middles(first, stop) if self.genome.variable else None
        return BandRequest(self.sources, first, stop, depth, self.ignore_diags, midpoints)

    def read_ahead(self, first: int, stop: int, depth: int) -> list[Band]:
        """Read some bins ahead of their region, and keep them for when it is read."""
        bands = self.request(first, stop, depth).read()
        for source, band in zip(self.sources, bands, strict=True):
            self.sampled.setdefault(source, []).append(Rows(first, band.counts))
        return bands

    def samples(self, which: slice) -> "Study":
        return replace(self, sources=self.sources[which], usable=self.usable[which])


def open_study(
    clrs: Sequence[Any],
    view_df: Any,
    clr_weight_name: str | None,
    divisive_weights: bool | None,
    ignore_diags: int | None,
) -> Study:
    sources, genomes, usable = zip(
        *(open_source(clr, clr_weight_name, divisive_weights) for clr in clrs), strict=True
    )
    for source, genome in zip(sources[1:], genomes[1:], strict=True):
        if difference := first_difference(genomes[0], genome):
            raise ValueError(
                f"{sources[0].uri} and {source.uri} do not have the same bins: {difference}. "
                "Bin all samples on one assembly at one resolution."
            )
    if ignore_diags is None:
        ignore_diags = max(source.ignore_diags for source in sources)
    return Study(
        sources=sources,
        usable=np.array(usable),
        genome=genomes[0],
        regions=resolve_view(view_df, genomes[0]),
        ignore_diags=whole_number(ignore_diags, "ignore_diags", 0),
    )


def as_samples(clrs: Any, name: str) -> list[Any]:
    """One cooler, or any collection of them, as a list."""
    single = isinstance(clrs, str) or not hasattr(clrs, "__iter__")
    samples = [clrs] if single else list(clrs.values() if isinstance(clrs, dict) else clrs)
    if not samples:
        raise ValueError(f"{name} is empty. Give at least one cooler.")
    return samples
