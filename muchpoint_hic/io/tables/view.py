"""Views: the regions to work on, checked against a cooler."""

import numbers
import os
import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._messages import listing, warn
from ..._types import ViewLike
from ...warning_kinds import ChromosomeWarning, TableWarning
from ..chromosome_names import respelled, spelled_like, unknown_chrom
from ..maps.genome import Genome
from ..remote import URL
from .cells import parse_coordinate
from .lines import text_file
from .text import SIZE_NAMES, describe_row, label, load_intervals, read_sizes

_SHORTEST_END = 1000  # bp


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


def resolve_view(view: ViewLike | None, genome: Genome) -> list[Region]:
    """The regions of a DataFrame, a file, a region string or a list of them, in the order given."""
    if view is None:
        return [Region(c, c, 0, size, *genome.extents[c]) for c, size in genome.lengths.items()]
    table = _as_table(view, genome)
    table["chrom"] = spelled_like(table["chrom"], genome.lengths, "The view", "the map")
    if table.empty:
        warn(
            TableWarning,
            "The view has no regions, so nothing is looked at. Add rows to it, or give no view.",
        )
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
    is_file = _names_a_file(view, genome)
    view = text_file(view) if is_file else view
    if (sizes := read_sizes(view) if is_file else _as_sizes(view)) is not None:
        view = _whole_chromosomes(sizes, genome)
    elif is_file or isinstance(view, pd.DataFrame):
        return load_intervals(view, "view_df")
    items = [view] if np.isscalar(view) or _is_interval(view, genome) else list(view)
    if any(isinstance(item, pd.DataFrame) or _names_a_file(item, genome) for item in items):
        tables = [_as_table(item, genome) for item in items]
        return tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True)
    rows = [_row(item, genome) for item in items]
    return load_intervals(pd.DataFrame(rows, columns=["chrom", "start", "end", "name"]), "view_df")


def _as_sizes(view: Any) -> dict[Any, int] | None:
    if (
        isinstance(view, pd.DataFrame)
        and view.shape[1] == 2
        and view.columns[1] in (1, *SIZE_NAMES)
    ):
        return dict(view.to_numpy().tolist())
    is_series = isinstance(view, pd.Series) and view.dtype.kind in "iu"
    if isinstance(view, Mapping) or (is_series and view.index.dtype.kind == "O"):
        return dict(view.items())
    return None


def _whole_chromosomes(sizes: dict[Any, int], genome: Genome) -> list[tuple[str, int, int]]:
    """An assembly's sizes often list contigs that the cooler was built without."""
    rows = [(label(chrom), 0, size) for chrom, size in sizes.items()]
    lengths = _lengths_as_spelled([chrom for chrom, _, _ in rows], genome)
    known = [row for row in rows if row[0] in lengths]
    if known and (absent := [chrom for chrom, _, _ in rows if chrom not in lengths]):
        warn(
            ChromosomeWarning,
            f"The cooler has no chromosome {listing(absent)}: left out of the view.",
        )
    if shorter := [chrom for chrom, _, size in known if size < lengths[chrom]]:
        warn(
            ChromosomeWarning,
            f"The view ends {listing(shorter)} before the cooler does. Check that both are of one "
            "assembly.",
        )
    return known or rows


def _lengths_as_spelled(names: list[str], genome: Genome) -> dict[str, int]:
    """The length of each of these chromosomes that the map has, in any spelling."""
    renames = respelled(names, genome.lengths) if set(names) - genome.lengths.keys() else {}
    pairs = ((name, renames.get(name, name)) for name in names)
    return {name: genome.lengths[chrom] for name, chrom in pairs if chrom in genome.lengths}


def _is_interval(item: Any, genome: Genome) -> bool:
    if not (isinstance(item, tuple | list) and len(item) in (3, 4)):
        return False
    _, start, end = item[:3]
    has_end = end is None or (isinstance(end, numbers.Real) and float(end) >= _SHORTEST_END)
    if (
        isinstance(start, numbers.Real)
        and not has_end
        and _lengths_as_spelled([label(start)], genome)
    ):
        return False  # numbered chromosomes, as in [1, 2, 3]
    return start is None or isinstance(start, numbers.Real)


def _row(item: Any, genome: Genome) -> tuple[Any, ...]:
    if not _is_interval(item, genome):
        return (*_parse(label(item), genome), None)
    chrom, start, end, name = (*item, None)[:4]
    # As in bioframe, None stands for the end of the chromosome.
    return chrom, start or 0, _parse(label(chrom), genome)[2] if end is None else end, name


def _names_a_file(view: Any, genome: Genome) -> bool:
    if not isinstance(view, str) or view in genome.lengths:
        return isinstance(view, os.PathLike)
    return (
        os.path.exists(view)
        or bool(URL.match(view))
        or bool(re.search(r"[/\\]|\.(bed|tsv|csv|txt|gz|sizes|fai)$", view, re.IGNORECASE))
    )


def _parse(text: str, genome: Genome) -> tuple[str, int, int]:
    chrom, span = (text, "-") if text in genome.lengths or ":" not in text else text.rsplit(":", 1)
    if not (lengths := _lengths_as_spelled([chrom], genome)):
        raise ValueError(f"View {text!r}: {unknown_chrom(chrom, genome.lengths)}")
    low, dash, high = (part.strip() for part in span.replace("\u2013", "-").partition("-"))
    start = parse_coordinate(low) if low else 0
    end = parse_coordinate(high) if high else lengths[chrom]
    if not dash or start is None or end is None:
        raise ValueError(
            f"Cannot read the region {text!r}. Write it as {chrom}:1,000,000-2,000,000."
        )
    return chrom, start, end
