"""What a call works on: one or more coolers on the same bins, and a view."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks.options import whole_number
from ..core.band import Band
from ..io.coolers.genome import Genome, first_difference
from ..io.coolers.pixels import read_diagonals
from ..io.coolers.source import DEFAULT_IGNORE_DIAGS, Source, open_source
from ..io.tables.view import Region, resolve_view


@dataclass(frozen=True)
class BandRequest:
    """All that a worker needs to read one region of each sample."""

    sources: tuple[Source, ...]
    first: int
    stop: int
    depth: int
    ignore_diags: int
    midpoints: np.ndarray | None
    n_spare: int

    def read(self) -> list[Band]:
        pieces = (read_diagonals(s, self.first, self.stop, self.depth) for s in self.sources)
        return [Band(*piece, self.ignore_diags, self.midpoints, self.n_spare) for piece in pieces]


@dataclass(frozen=True)
class Study:
    sources: tuple[Source, ...]
    genome: Genome
    regions: list[Region]
    ignore_diags: int
    n_spare: int  # ignored diagonals that may help to place calls

    def request(self, first: int, stop: int, depth: int) -> BandRequest:
        midpoints = self.genome.middles(first, stop) if self.genome.variable else None
        return BandRequest(
            self.sources, first, stop, depth, self.ignore_diags, midpoints, self.n_spare
        )


def open_study(
    clrs: Sequence[Any],
    view_df: Any,
    clr_weight_name: str | None,
    divisive_weights: bool | None,
    ignore_diags: int | None,
) -> Study:
    sources, genomes = zip(
        *(open_source(clr, clr_weight_name, divisive_weights) for clr in clrs), strict=True
    )
    for source, genome in zip(sources[1:], genomes[1:], strict=True):
        if difference := first_difference(genomes[0], genome):
            raise ValueError(
                f"{sources[0].uri} and {source.uri} do not have the same bins: {difference}. "
                "Bin all samples on one assembly at one resolution."
            )
    n_spare = 0
    if ignore_diags is None:
        ignore_diags = max(source.ignore_diags for source in sources)
        n_spare = int(ignore_diags == DEFAULT_IGNORE_DIAGS)
    return Study(
        sources=sources,
        genome=genomes[0],
        regions=resolve_view(view_df, genomes[0]),
        ignore_diags=whole_number(ignore_diags, "ignore_diags", 0),
        n_spare=n_spare,
    )


def as_samples(clrs: Any, name: str) -> list[Any]:
    """One cooler, or any collection of them, as a list."""
    single = isinstance(clrs, str) or not hasattr(clrs, "__iter__")
    samples = [clrs] if single else list(clrs.values() if isinstance(clrs, dict) else clrs)
    if not samples:
        raise ValueError(f"{name} is empty. Give at least one cooler.")
    return samples
