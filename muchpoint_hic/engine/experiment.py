"""Call every condition of a region, and measure every sample at what any of them has."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.tads.boundaries.calling import Calls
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


class Experiment(NamedTuple):
    plan: Plan
    design: Design
    backgrounds: list[list[float]]  # of random ligations, for each condition and replicate

    @classmethod
    def of(cls, study: Study, plan: Plan, *, paired: bool, ordered: bool = False) -> "Experiment":
        sizes = [len(replicates) for replicates in study.replicates]
        if paired and len(set(sizes)) > 1:
            raise ValueError(
                "paired=True (--paired) matches the k-th samples of the conditions, but they have "
                f"{' and '.join(map(str, sizes))} samples. Give each the same number, in one order."
            )
        pairs = np.concatenate([np.arange(size) * bool(paired) for size in sizes])
        design = Design(np.repeat(np.arange(len(sizes)), sizes), pairs, bool(ordered))
        backgrounds = [list(map(read_background, replicates)) for replicates in study.replicates]
        return cls(plan, design, backgrounds)

    def call(
        self,
        conditions: Sequence[RegionMaps],
        visit: Callable[[list[Level], Calls], None] = lambda levels, calls: None,
    ) -> Called:
        """One condition at a time, each of which `visit` gets to see."""
        calls, masks = [], []
        for maps in conditions:
            levels = self.plan.levels(maps.fitted)
            (own,) = self.plan.call(maps, levels)
            visit(levels, own)
            calls.append(own)
            masks.append([level.band.valid for level in levels])
            if len(conditions) > 2:
                maps.let_go()
        # A condition that failed here must not mask the others.
        sizes = [own[0].sum() for own in masks]
        sound = [own for own, size in zip(masks, sizes, strict=True) if 2 * size >= max(sizes)]
        shared = [np.all(level, axis=0) for level in zip(*sound, strict=False)]
        return Called(calls, shared)

    def measure(
        self,
        conditions: Sequence[RegionMaps],
        masks: list[np.ndarray],
        measure: Callable[[Sample], np.ndarray],
    ) -> np.ndarray:
        """[sample, (value, its variance), ...], from one sample at a time."""
        found = []
        for maps, backgrounds in zip(conditions, self.backgrounds, strict=True):
            each = np.array(
                [
                    measure(Sample.of(self.plan.levels(band), masks, background))
                    for band, background in zip(maps.replicates(), backgrounds, strict=True)
                ]
            )
            too_noisy = np.isfinite(each[:, 1]).any(axis=0) & ~(each[:, 1] <= MAX_VARIANCE).any(0)
            if len(each) > 1 and too_noisy.any() and not self.design.pairs.any():
                # Where no replicate has reads enough alone, their sum stands in for the first.
                levels, background = self.plan.levels(maps.fitted), float(np.mean(backgrounds))
                each[0][:, too_noisy] = measure(Sample.of(levels, masks, background))[:, too_noisy]
            maps.let_go()
            found.append(each)
        return np.concatenate(found)
