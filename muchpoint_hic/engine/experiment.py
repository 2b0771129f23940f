"""Call every condition of a region, and measure every sample at what any of them has."""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from ..core.band import Band
from ..core.tads.boundaries.calling import Calls
from ..core.tads.changes.deletions import find_deletions
from ..core.tads.changes.measures import Sample
from ..core.tads.changes.model import MAX_VARIANCE, Design
from ..core.tads.levels import Level
from .ligations import read_background
from .plan import Plan
from .region_maps import RegionMaps
from .study import Study


class Called(NamedTuple):
    calls: list[Calls]  # of each condition
    masks: list[np.ndarray]  # on each level, the bins that all sound conditions keep
    deletions: np.ndarray


class Experiment(NamedTuple):
    plan: Plan
    design: Design
    backgrounds: list[list[float]]  # of random ligations, for each condition and replicate

    @classmethod
    def of(
        cls, study: Study, plan: Plan, *, paired: bool, min_difference: float, ordered: bool = False
    ) -> "Experiment":
        if not (isinstance(min_difference, Real) and 0 <= float(min_difference) < np.inf):
            raise ValueError(
                f"min_difference must be a number of at least 0, not {min_difference!r}. It is in "
                "log2: 0.26 is a change by a fifth."
            )
        sizes = [len(replicates) for replicates in study.replicates]
        if paired and len(set(sizes)) > 1:
            raise ValueError(
                "paired=True (--paired) matches the k-th samples of the conditions, but they have "
                f"{' and '.join(map(str, sizes))} samples. Give each the same number, in one order."
            )
        pairs = np.concatenate([np.arange(size) * bool(paired) for size in sizes])
        design = Design(
            np.repeat(np.arange(len(sizes)), sizes), pairs, bool(ordered), float(min_difference)
        )
        backgrounds = [list(map(read_background, replicates)) for replicates in study.replicates]
        return cls(plan, design, backgrounds)

    def call(
        self,
        conditions: Sequence[RegionMaps],
        visit: Callable[[list[Level], Calls], None] = lambda levels, calls: None,
    ) -> Called:
        """One condition at a time, each of which `visit` gets to see."""
        calls, weights = [], []
        for maps in conditions:
            levels = self.plan.levels(maps.fitted)
            calls += self.plan.call(maps, levels)
            visit(levels, calls[-1])
            weights.append([level.band.weights for level in levels])
            if len(conditions) > 2:
                maps.let_go()
        # A condition that failed here must not mask the others.
        sizes = [np.isfinite(levels[0]).sum() for levels in weights]
        sound = [w for w, size in zip(weights, sizes, strict=True) if 2 * size >= max(sizes)]
        by_level = list(zip(*sound, strict=False))
        masks = [np.isfinite(level).all(axis=0) for level in by_level]
        return Called(calls, masks, find_deletions(by_level[0]))

    def measure(
        self,
        conditions: Sequence[RegionMaps],
        called: Called,
        measure: Callable[[Sample], np.ndarray],
    ) -> np.ndarray:
        """[sample, (value, its variance), ...], from one sample at a time."""

        def measured(fitted: list[Band], background: float) -> np.ndarray:
            levels = self.plan.levels(fitted)
            return measure(Sample.of(levels, called.masks, called.deletions, background))

        found = []
        for maps, backgrounds in zip(conditions, self.backgrounds, strict=True):
            each = np.array(list(map(measured, maps.replicates(), backgrounds)))
            too_noisy = np.isfinite(each[:, 1]).any(axis=0) & ~(each[:, 1] <= MAX_VARIANCE).any(0)
            if len(each) > 1 and too_noisy.any() and not self.design.pairs.any():
                # Where no replicate has reads enough alone, their sum stands in for the first.
                pooled = measured(maps.fitted, float(np.mean(backgrounds)))
                each[0][:, too_noisy] = pooled[:, too_noisy]
            maps.let_go()
            found.append(each)
        return np.concatenate(found)
