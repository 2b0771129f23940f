"""Views: the regions to work on, checked against a cooler."""

import numbers
import os
import re
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..coolers.genome import Genome, unknown_chrom
from .coordinates import parse_coordinate
from .intervals import describe_row, label, load_intervals


class Region(NamedTuple):
    name: str
    chrom: str
    start: int
    end: int
    first: int  # bins, counted over the whole cooler
    stop: int

    @property
    def n_bins(self) -> int:
        return self.stop - self.first


def resolve_view(view: Any, genome: Genome) -> list[Region]:
    """The regions of a DataFrame, a file, a region string or a list of them, in the order given."""
    if view is None:
        return [Region(c, c, 0, size, *genome.extents[c]) for c, size in genome.lengths.items()]
    table = _as_table(view, genome)
    names = table["name"] if "name" in table else [None] * len(table)
    regions = []
    for k, (chrom, start, end, name) in enumerate(
        zip(table["chrom"], table["start"], table["end"], names, strict=True)
    ):
        if problem := _problem(chrom, start, end, genome):
            raise ValueError(f"View {describe_row(table, k)}: {problem}")
        if pd.isna(name) or label(name) in ("", "."):
            name = chrom if end - start == genome.lengths[chrom] else f"{chrom}:{start}-{end}"
        regions.append(Region(label(name), chrom, start, end, *genome.bins_in(chrom, start, end)))
    for a, b in pairwise(sorted(range(len(regions)), key=lambda k: regions[k][1:4])):
        if regions[a].chrom == regions[b].chrom and regions[b].start < regions[a].end:
            raise ValueError(
                f"View {describe_row(table, b)} overlaps {describe_row(table, a)}. Trim or merge "
                "them, or call them one at a time."
            )
    return regions


def _problem(chrom: str, start: int, end: int, genome: Genome) -> str | None:
    if chrom not in genome.lengths:
        return unknown_chrom(chrom, genome.lengths)
    if end > genome.lengths[chrom] or start >= genome.lengths[chrom]:
        return (
            f"it lies outside the cooler, whose {chrom} ends at {genome.lengths[chrom]}. Trim it, "
            "and check that view and cooler are of one assembly."
        )
    return "it is empty. Make end larger than start." if start == end else None


def _as_table(view: Any, genome: Genome) -> pd.DataFrame:
    if isinstance(view, pd.DataFrame | os.PathLike) or _names_a_file(view, genome):
        return load_intervals(view, "view_df")
    if isinstance(view, dict) or (
        isinstance(view, pd.Series) and view.dtype.kind in "iu" and view.index.dtype.kind == "O"
    ):
        view = [(chrom, 0, length) for chrom, length in view.items()]  # chromosome sizes
    elif np.isscalar(view) or _is_interval(view):
        view = [view]
    rows = [_row(item, genome) for item in view]
    return load_intervals(pd.DataFrame(rows, columns=["chrom", "start", "end", "name"]), "view_df")


def _is_interval(item: Any) -> bool:
    is_tuple = isinstance(item, tuple | list) and len(item) in (3, 4)
    return is_tuple and (item[1] is None or isinstance(item[1], numbers.Real))


def _row(item: Any, genome: Genome) -> tuple[Any, ...]:
    if not _is_interval(item):
        return (*_parse(label(item), genome), None)
    chrom, start, end, name = (*item, None)[:4]
    # As in bioframe, None stands for the end of the chromosome.
    return chrom, start or 0, _parse(label(chrom), genome)[2] if end is None else end, name


def _names_a_file(view: Any, genome: Genome) -> bool:
    if not isinstance(view, str) or view in genome.lengths:
        return False
    return os.path.exists(view) or bool(
        re.search(r"[/\\]|\.(bed|tsv|csv|txt|gz)$", view, re.IGNORECASE)
    )


def _parse(text: str, genome: Genome) -> tuple[str, int, int]:
    chrom, span = (text, "-") if text in genome.lengths or ":" not in text else text.rsplit(":", 1)
    if chrom not in genome.lengths:
        raise ValueError(f"View {text!r}: {unknown_chrom(chrom, genome.lengths)}")
    low, dash, high = (part.strip() for part in span.replace("\u2013", "-").partition("-"))
    start = parse_coordinate(low) if low else 0
    end = parse_coordinate(high) if high else genome.lengths[chrom]
    if not dash or start is None or end is None:
        raise ValueError(
            f"Cannot read the region {text!r}. Write it as {chrom}:1,000,000-2,000,000."
        )
    return chrom, start, end
