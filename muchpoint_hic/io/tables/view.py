"""Turn a view, in any form that users give it, into regions that are checked against the map.

A view may be a table or its file, chromosome sizes, a region string such as ``"chr2:10M-20M"``, a
tuple ``(chrom, start, end)``, or a list of any of these. Each is first made into one table of
intervals, and `resolve_view` then checks its rows and finds their bins.
"""

import numbers
import os
import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._messages import list_first_few, warn
from ..._types import ViewLike
from ...warning_kinds import ChromosomeWarning, TableWarning
from ..chromosome_names import find_renames, rename_to_reference, unknown_chrom_message
from ..maps.genome import Genome
from ..remote import URL
from .cell_values import parse_coordinate
from .input_files import TextFile, as_text_file, has_suffix
from .intervals import describe_row, load_intervals, name_as_text
from .layout import DELIMITERS, is_comment, split_cells

# In a table of chromosome sizes, the second column may have one of these headings.
_SIZE_HEADINGS = ("length", "size", "len")
# A string with a slash or one of these suffixes is taken for a path even if there is no such file,
# so that the error is about the missing file and not about an unknown chromosome.
_LOOKS_LIKE_PATH = re.compile(r"[/\\]|\.(bed|tsv|csv|txt|gz|sizes|fai)$", re.IGNORECASE)
# [1, 2, 3] lists three chromosomes, but (1, 2, 500_000) is an interval. If the second item could be
# a chromosome, the three are an interval only if the third is at least this, or is None.
_MIN_INTERVAL_END_BP = 1000


class Region(NamedTuple):
    """One row of a view.

    Attributes
    ----------
    name : str
        The name in the view. By default it is like ``chr2:0-500000``, or ``chr2`` for all of it.
    chrom : str
        The chromosome, as the map spells it.
    start, end : int
        The half-open interval in base pairs.
    first, stop : int
        The half-open run of the bins whose middles lie in it, counted over the whole map.
    """

    name: str
    chrom: str
    start: int
    end: int
    first: int
    stop: int

    @property
    def n_bins(self) -> int:
        return self.stop - self.first


def resolve_view(view: ViewLike | None, genome: Genome) -> list[Region]:
    """Return the regions of a view in the order given. None stands for all chromosomes."""
    if view is None:
        return [
            Region(chrom, chrom, 0, length, *genome.extents[chrom])
            for chrom, length in genome.lengths.items()
        ]
    table = _view_as_table(view, genome)
    table["chrom"] = rename_to_reference(table["chrom"], genome.lengths, "The view", "the map")
    if table.empty:
        warn(
            TableWarning,
            "The view has no regions, so nothing is looked at. Add rows to it, or give no view.",
        )

    names = table["name"] if "name" in table else [None] * len(table)
    rows = zip(table["chrom"], table["start"], table["end"], names, strict=True)
    regions = []
    for row_index, (chrom, start, end, name) in enumerate(rows):
        if problem := _describe_problem(chrom, start, end, genome):
            raise ValueError(f"View {describe_row(table, row_index)}: {problem}")
        if pd.isna(name) or name_as_text(name) in ("", "."):
            is_whole_chromosome = end - start == genome.lengths[chrom]
            name = chrom if is_whole_chromosome else f"{chrom}:{start}-{end}"
        first, stop = genome.bins_in(chrom, start, end)
        regions.append(Region(name_as_text(name), chrom, start, end, first, stop))
    _check_no_overlaps(regions, table)
    return regions


def _view_as_table(view: Any, genome: Genome) -> pd.DataFrame:
    """Return any form of view as one table of intervals."""
    if _is_path(view, genome):
        file = as_text_file(view)
        sizes = _read_sizes(file)
        if sizes is None:
            return load_intervals(file, "view_df")
    else:
        sizes = _as_sizes(view)
    if sizes is not None:
        view = _whole_chromosomes(sizes, genome)
    elif isinstance(view, pd.DataFrame):
        return load_intervals(view, "view_df")

    is_single_region = np.isscalar(view) or _is_interval_tuple(view, genome)
    items = [view] if is_single_region else list(view)
    if any(isinstance(item, pd.DataFrame) or _is_path(item, genome) for item in items):
        tables = [_view_as_table(item, genome) for item in items]
        # A single table keeps its index, so that messages can give the lines of its file.
        return tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True)
    rows = [_region_as_row(item, genome) for item in items]
    return load_intervals(pd.DataFrame(rows, columns=["chrom", "start", "end", "name"]), "view_df")


def _is_path(view: Any, genome: Genome) -> bool:
    """Say whether the view names a file. A chromosome wins over a file of the same name."""
    if not isinstance(view, str) or view in genome.lengths:
        return isinstance(view, os.PathLike)
    return bool(os.path.exists(view) or URL.match(view) or _LOOKS_LIKE_PATH.search(view))


def _read_sizes(file: TextFile) -> dict[str, int] | None:
    """Read a chrom.sizes file or a FASTA index. Return None for any other table.

    Both have lines that start like ``chr1  248956422``. Only a FASTA index may have more columns.
    """
    for delimiter in DELIMITERS:
        if rows := _read_two_columns(file, delimiter):
            has_header = rows[0][1].lower() in _SIZE_HEADINGS
            sizes = {chrom: parse_coordinate(size) or 0 for chrom, size in rows[int(has_header) :]}
            if all(sizes.values()):
                return sizes
    return None


def _read_two_columns(file: TextFile, delimiter: str) -> list[list[str]] | None:
    """Return the cells of every row, or None as soon as a row does not have exactly two."""
    is_fasta_index = has_suffix(file, ".fai")
    rows = []
    for _, line in file.lines():
        if is_comment(line):
            continue
        cells = split_cells(line, delimiter)
        rows.append(cells[:2] if is_fasta_index else cells)
        if len(rows[-1]) != 2:
            return None
    return rows


def _as_sizes(view: Any) -> dict[Any, int] | None:
    """Return the chromosome sizes in a mapping, a Series or a table of two columns, or None."""
    if isinstance(view, pd.DataFrame):
        # The heading is 1 if pandas has read the file without a header.
        holds_sizes = view.shape[1] == 2 and view.columns[1] in (1, *_SIZE_HEADINGS)
        return dict(view.to_numpy().tolist()) if holds_sizes else None
    if isinstance(view, pd.Series):
        # Integers are sizes if names index them, as in `Cooler.chromsizes`.
        holds_sizes = view.dtype.kind in "iu" and view.index.dtype.kind == "O"
        return dict(view.items()) if holds_sizes else None
    return dict(view.items()) if isinstance(view, Mapping) else None


def _whole_chromosomes(sizes: dict[Any, int], genome: Genome) -> list[tuple[str, int, int]]:
    """Return an interval for each chromosome, and warn where the sizes do not fit the map.

    An assembly's sizes often list contigs that the map was built without, so those are left out. If
    the map has none of the chromosomes, all are kept, and `resolve_view` refuses the first.
    """
    intervals = [(name_as_text(chrom), 0, size) for chrom, size in sizes.items()]
    chroms = [chrom for chrom, _, _ in intervals]
    lengths = _lengths_in_map(chroms, genome)
    in_map = [(chrom, start, end) for chrom, start, end in intervals if chrom in lengths]
    if not in_map:
        return intervals
    if absent := [chrom for chrom in chroms if chrom not in lengths]:
        warn(
            ChromosomeWarning,
            f"The cooler has no chromosome {list_first_few(absent)}: left out of the view.",
        )
    if shorter := [chrom for chrom, _, end in in_map if end < lengths[chrom]]:
        warn(
            ChromosomeWarning,
            f"The view ends {list_first_few(shorter)} before the cooler does. Check that both are "
            "of one assembly.",
        )
    return in_map


def _lengths_in_map(chroms: list[str], genome: Genome) -> dict[str, int]:
    """Return the length of each of these chromosomes that the map has, under any spelling."""
    has_unknown_names = any(chrom not in genome.lengths for chrom in chroms)
    renames = find_renames(chroms, genome.lengths) if has_unknown_names else {}
    name_in_map = {chrom: renames.get(chrom, chrom) for chrom in chroms}
    return {
        chrom: genome.lengths[name] for chrom, name in name_in_map.items() if name in genome.lengths
    }


def _is_interval_tuple(item: Any, genome: Genome) -> bool:
    """Tell ``(chrom, start, end)``, perhaps with a name, from a list of three or four regions."""
    if not (isinstance(item, tuple | list) and len(item) in (3, 4)):
        return False
    _, start, end = item[:3]
    if not isinstance(start, numbers.Real):
        return start is None
    has_plausible_end = end is None or (
        isinstance(end, numbers.Real) and float(end) >= _MIN_INTERVAL_END_BP
    )
    # In [1, 2, 3] or [1, 2, "X"], what stands in the place of the start is a chromosome.
    return has_plausible_end or not _lengths_in_map([name_as_text(start)], genome)


def _region_as_row(item: Any, genome: Genome) -> tuple[Any, ...]:
    """Return the chromosome, start, end and name (or None) of a tuple or a region string."""
    if not _is_interval_tuple(item, genome):
        return (*_parse_region_string(name_as_text(item), genome), None)
    chrom, start, end = item[:3]
    name = item[3] if len(item) == 4 else None
    # As in bioframe, None stands for the start or the end of the chromosome.
    start = start or 0
    if end is None:
        _, _, end = _parse_region_string(name_as_text(chrom), genome)
    return chrom, start, end, name


def _parse_region_string(text: str, genome: Genome) -> tuple[str, int, int]:
    """Read ``chr2``, ``chr2:10M-20M`` or ``chr2:10M-`` as a chromosome, a start and an end."""
    # The name of a contig may itself hold a colon.
    if text in genome.lengths or ":" not in text:
        chrom = text
        # A span with neither start nor end is the whole chromosome.
        span = "-"
    else:
        chrom, span = text.rsplit(":", 1)
    lengths = _lengths_in_map([chrom], genome)
    if not lengths:
        raise ValueError(f"View {text!r}: {unknown_chrom_message(chrom, genome.lengths)}")

    start_text, dash, end_text = map(str.strip, span.replace("\N{EN DASH}", "-").partition("-"))
    start = parse_coordinate(start_text) if start_text else 0
    end = parse_coordinate(end_text) if end_text else lengths[chrom]
    if not dash or start is None or end is None:
        raise ValueError(
            f"Cannot read the region {text!r}. Write it as {chrom}:1,000,000-2,000,000."
        )
    return chrom, start, end


def _describe_problem(chrom: str, start: int, end: int, genome: Genome) -> str | None:
    """Say why an interval cannot be a region of the map, or return None if it can."""
    if chrom not in genome.lengths:
        return unknown_chrom_message(chrom, genome.lengths)
    length = genome.lengths[chrom]
    if end > length or start >= length:
        return (
            f"it lies outside the cooler, whose {chrom} ends at {length}. Trim it, and check that "
            "view and cooler are of one assembly."
        )
    if start == end:
        return "it is empty. Make end larger than start."
    return None


def _check_no_overlaps(regions: list[Region], table: pd.DataFrame) -> None:
    """Refuse regions that overlap, and name their rows in the view's table."""
    order = sorted(
        range(len(regions)), key=lambda k: (regions[k].chrom, regions[k].start, regions[k].end)
    )
    for left, right in pairwise(order):
        if regions[left].chrom == regions[right].chrom and regions[right].start < regions[left].end:
            raise ValueError(
                f"View {describe_row(table, right)} overlaps {describe_row(table, left)}. Trim or "
                "merge them, or call them one at a time."
            )
