"""The maps of one condition in one region, read as they are needed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.bands.band import Band
from ..core.bands.coverage import n_fit_diagonals
from ..core.bands.pooling import pool_bands
from ..core.bands.pyramid import add_wider_levels, fit_levels
from ..core.boundaries.calling import Selection
from ..io.maps.genome import Span
from ..io.maps.pixels import Strip, read_diagonals
from ..io.maps.source import Source
from ..quality.checks import SampleChecks
from ..quality.depth import WindowYield

MOST_HELD = 4  # with more files than this, each is read again when needed, so memory does not grow
_SHELF: ContextVar[dict[tuple[object, ...], Band] | None] = ContextVar("shelf", default=None)


@contextmanager
def reading_once() -> Iterator[None]:
    """Within it, calls on the same regions share the bands that the first of them reads."""
    token = _SHELF.set({})
    try:
        yield
    finally:
        _SHELF.reset(token)


class Piece(NamedTuple):
    """One file's part in a region."""

    source: Source
    span: Span
    replicate: int  # within its condition; the cells of one file share theirs


@dataclass(eq=False)
class RegionMaps:
    """All that a worker needs to read one region of each sample of a condition."""

    pieces: list[Piece]
    depths: tuple[int, ...]  # the diagonals of each level
    ignore_diags: int
    midpoints: np.ndarray | None
    holds_bands: bool
    is_checked: bool = True
    # For each search, if the error rate is shared with other regions.
    selections: dict[int, Selection] = field(default_factory=dict)
    # What the work on the region came across, from which warnings are made.
    checks: dict[int, SampleChecks] = field(default_factory=dict, init=False)  # of the files read
    tested_share: float = field(default=1.0, init=False)  # of the region's edges
    n_calls: int | None = field(default=None, init=False)  # None if no boundaries were sought
    window_yields: dict[int, WindowYield] = field(default_factory=dict, init=False)
    _held: dict[tuple[object, ...], Band] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.pieces)

    def __iter__(self) -> Iterator[Band]:
        """Each file, with its bins that have no reads masked."""
        return (self._read(k).without_empty_bins() for k in range(len(self)))

    @cached_property
    def pooled(self) -> Band:
        return self._pool(range(len(self)))

    @property
    def as_stored(self) -> Band:
        """With only the bins masked that the weights mask. Several files are pooled."""
        return self._read(0) if len(self) == 1 else self.pooled

    @cached_property
    def fitted(self) -> list[Band]:
        """The levels of the pooled band."""
        band = self.pooled
        # Its wider levels are seldom needed again, and can be read again if they are.
        overwrite = band.wider is not None and _SHELF.get() is None
        if overwrite:
            del self.pooled
        if overwrite and len(self) == 1:
            self._held.clear()
        return fit_levels(band, overwrite=overwrite)

    def let_go(self) -> None:
        """Of the pooled band, if there are too many conditions to hold them all."""
        if not self.holds_bands:
            vars(self).pop("pooled", None)
            vars(self).pop("fitted", None)

    def replicates(self) -> Iterator[list[Band]]:
        """The fitted levels of each replicate."""
        numbers = np.array([piece.replicate for piece in self.pieces])
        if not numbers.any():
            yield self.fitted
            return
        for number in range(numbers.max() + 1):
            yield fit_levels(self._pool(np.flatnonzero(numbers == number).tolist()))

    def _pool(self, which: Sequence[int]) -> Band:
        if len(which) == 1:
            return self._read(which[0]).without_empty_bins()
        return pool_bands(map(self._read, which))

    def _read(self, k: int) -> Band:
        (source, span, _), shelf = self.pieces[k], _SHELF.get()
        held = self._held if shelf is None else shelf
        key = (
            k,
            source.location.address,
            source.weight_names,
            source.divisive,
            span[:3],
            self.depths,
            self.ignore_diags,
        )
        if (band := held.get(key)) is None:
            band = self._read_band(source, span)
        if self.is_checked and k not in self.checks:
            self.checks[k] = SampleChecks.of(band.without_empty_bins())
        if self.holds_bands:
            held[key] = band
        return band

    def _read_band(self, source: Source, span: Span) -> Band:
        """The wider levels are summed from the same pixels, however deep the finest one is."""
        (depth, *wider), usual = self.depths, n_fit_diagonals(self.ignore_diags)
        strips = [Strip(span, (max(depth, usual),))]
        if wider:
            strips = [Strip(span, (usual, *wider)), *strips * (depth > usual)]
        found = read_diagonals(source, strips)
        (counts, *far), weights = found[0]
        finest = Band(counts, weights, self.ignore_diags, self.midpoints, origin=span.origin)
        return replace(add_wider_levels(finest, far), counts=found[-1][0][0])
