"""The bands of one region, read as they are needed."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..core.band import EMPTY_REACH, Band
from ..core.pooling import pool
from ..io.coolers.genome import Span
from ..io.coolers.pixels import read_diagonals
from ..io.coolers.source import Source
from ..quality.samples import SampleChecks

_MOST_HELD = 4  # more samples than this are read again when needed, so that memory does not grow


@dataclass(eq=False)
class Samples:
    """All that a worker needs to read one region of each sample of a condition."""

    pieces: list[tuple[Source, Span]]
    depth: int
    ignore_diags: int
    n_spare: int
    midpoints: np.ndarray | None
    checks: dict[int, SampleChecks] = field(
        default_factory=dict, init=False
    )  # of the samples read so far
    _held: dict[int, Band] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.pieces)

    def __iter__(self) -> Iterator[Band]:
        """Each sample, with its bins that have no reads masked."""
        return (band.masked(band.occupied > 0) for band in self._as_stored())

    @cached_property
    def pooled(self) -> Band:
        return next(iter(self)) if len(self) == 1 else pool(self._as_stored())

    def _as_stored(self) -> Iterator[Band]:
        for k, (source, span) in enumerate(self.pieces):
            band = self._held.get(k)
            if band is None:
                counts, weights = read_diagonals(source, span, max(self.depth, EMPTY_REACH))
                band = Band(counts, weights, self.ignore_diags, self.midpoints, self.n_spare)
            if k not in self.checks:
                self.checks[k] = SampleChecks.of(band.masked(band.occupied > 0))
            if len(self) <= _MOST_HELD:
                self._held[k] = band
            yield band
