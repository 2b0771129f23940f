"""Genes and their exons, from GTF, GFF3 and BED12.

A genome's annotation has millions of lines. They are streamed, and only those near the region are
parsed, which the field's readers do not offer without an index or a database.
"""

import gzip
import os
import re
from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import islice
from typing import Any, NamedTuple
from urllib.parse import unquote

import pandas as pd

from .intervals import label
from .table import Table
from .view import Region

_LONGEST_GENE_BP = 3_000_000
_FEATURE = re.compile(r"([^\t]*\t){3}\d+\t\d+\t[^\t]*\t[-+.?]\t[012.]\t")
_ATTRIBUTE = re.compile(r'(\w+)(?:=([^;]*)| +"([^"]*)"| +([^;"]+))')
_GFF_COLUMNS = [
    "chrom",
    "source",
    "feature",
    "start",
    "end",
    "score",
    "strand",
    "frame",
    "attributes",
]


class Gene(NamedTuple):
    name: str
    strand: str
    start: int
    end: int
    exons: list[tuple[int, int]]


class _Feature(NamedTuple):
    kind: str
    span: tuple[int, int]
    strand: str
    attributes: dict[str, str]


def is_annotation(track: Any) -> bool:
    """A GTF or GFF3 file, or a table of one as bioframe reads it."""
    if isinstance(track, pd.DataFrame):
        return set(_GFF_COLUMNS) <= set(track.columns)
    if not (isinstance(track, str | os.PathLike) and os.path.isfile(os.path.expanduser(track))):
        return False
    with closing(_lines(track)) as lines:
        return any(map(_FEATURE.match, islice(lines, 5)))


def read_annotation(track: Any, region: Region) -> tuple[list[Gene], list[str]]:
    """The genes in a region, and the chromosomes that have any."""
    if isinstance(track, pd.DataFrame):
        cells = track[_GFF_COLUMNS].astype(object).fillna(".").itertuples(index=False)
        lines = ("\t".join(map(label, row)) for row in cells)
    else:
        lines = _lines(track)
    chroms, features, prefix = {}, [], ""
    for line in lines:
        if not (prefix and line.startswith(prefix)):
            prefix = line.partition("\t")[0] + "\t"
            chroms[prefix[:-1]] = True
        if prefix[:-1] == region.chrom:
            if not _FEATURE.match(line):
                raise ValueError(f"Cannot read {line[:80]!r} as GTF or GFF3. Correct or remove it.")
            _, _, kind, start, end, _, strand, _, text = line.split("\t", 8)
            if (
                int(end) > region.start - _LONGEST_GENE_BP
                and int(start) < region.end + _LONGEST_GENE_BP
            ):
                pairs = {key: "".join(value).strip() for key, *value in _ATTRIBUTE.findall(text)}
                features.append(_Feature(kind, (int(start) - 1, int(end)), strand, pairs))
    return _within(_genes(features), region), list(chroms)


def bed12_genes(table: Table, region: Region) -> list[Gene] | None:
    """None for any other table. Transcripts of one name that overlap are one gene."""
    rows = table.rows
    if rows.shape[1] < 12 or rows.columns[3] != "name" or rows.empty:
        return None
    counts, sizes, offsets = (rows.iloc[:, k].astype(str).str.strip(",") for k in (9, 10, 11))
    if not (
        offsets.str.fullmatch(r"0(,\d+)*")
        & sizes.str.fullmatch(r"\d+(,\d+)*")
        & counts.str.isdigit()
    ).all():
        return None
    genes: list[Gene] = []
    columns = (
        rows["chrom"],
        rows["name"].astype(str),
        table.strands,
        rows["start"],
        rows["end"],
        sizes,
        offsets,
    )
    for _, name, strand, start, end, *blocks in sorted(
        row for row in zip(*columns, strict=True) if row[0] == region.chrom
    ):
        pairs = zip(*(map(int, cell.split(",")) for cell in blocks), strict=False)
        exons = [(start + offset, start + offset + size) for size, offset in pairs]
        if genes and genes[-1][:2] == (name, strand) and start < genes[-1].end:
            genes[-1] = genes[-1]._replace(
                end=max(end, genes[-1].end), exons=genes[-1].exons + exons
            )
        else:
            genes.append(Gene(name, strand, start, end, exons))
    return _within(genes, region)


def _lines(path: str | os.PathLike[str]) -> Generator[str, None, None]:
    name = os.path.expanduser(path)
    with open(name, "rb") as file:
        opener = gzip.open if file.read(2) == b"\x1f\x8b" else open
    with opener(name, "rt", encoding="utf-8-sig", errors="replace") as text:
        for line in text:
            if line.startswith((">", "##FASTA")):
                return
            if not line.startswith(("#", "track ", "browser ")) and line.strip():
                yield line


def _genes(features: list[_Feature]) -> Iterator[Gene]:
    parents = {
        f.attributes.get("ID"): f.attributes.get("Parent", "").partition(",")[0] for f in features
    }
    families = defaultdict(list)
    for feature in features:
        own = feature.attributes
        key = own.get("Parent", "").partition(",")[0] or own.get("ID")
        for _ in range(3):  # from an exon, by way of its transcript
            key = parents.get(key) or key
        families[key or own.get("gene_id") or own.get("transcript_id"), feature.strand].append(
            feature
        )
    for (key, strand), family in families.items():
        exons, coding = ([f.span for f in family if f.kind == kind] for kind in ("exon", "CDS"))
        if key and (exons or coding or any(f.kind.endswith("gene") for f in family)):
            family.sort(key=lambda feature: "Parent" in feature.attributes)
            names = (f.attributes.get(k) for k in ("gene_name", "gene") for f in family)
            name = next(filter(None, names), family[0].attributes.get("Name", key))
            starts, ends = zip(*(feature.span for feature in family), strict=True)
            span = min(starts), max(ends)
            yield Gene(
                unquote(name).removeprefix("gene:"), strand, *span, exons or coding or [span]
            )


def _within(genes: Iterable[Gene], region: Region) -> list[Gene]:
    return [gene for gene in genes if gene.end > region.start and gene.start < region.end]
