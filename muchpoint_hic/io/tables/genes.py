"""Genes and their exons, from GTF, GFF3, BED12 and UCSC's gene tables.

A genome's annotation has millions of lines. They are streamed, and only those near the region are
parsed, which the field's readers do not offer without an index or a database.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple
from urllib.parse import unquote

import pandas as pd

from ..chromosome_names import respelled
from .lines import TextFile
from .table import Table
from .text import label
from .view import Region

_LONGEST_GENE_BP = 3_000_000
_FEATURE = re.compile(r"([^\t]*\t){3}\d+\t\d+\t[^\t]*\t[-+.?]\t[012.](\t|$)")
_ATTRIBUTE = re.compile(r'(\w+)(?:=([^;]*)| +"([^"]*)"| +([^;"]+))')
_GENE_PARTS = re.compile(r"exon|CDS|.*(gene|RNA|transcript|UTR)", re.IGNORECASE)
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
_BLOCKS = r"\d+(,\d+)*"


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


def is_annotation(track: pd.DataFrame | TextFile) -> bool:
    """A GTF or GFF3 file, or a table of one as bioframe reads it."""
    if isinstance(track, pd.DataFrame):
        return set(_GFF_COLUMNS) <= set(track.columns)
    return any(map(_FEATURE.match, islice(_lines(track), 5)))


def read_annotation(track: pd.DataFrame | TextFile, region: Region) -> tuple[list[Gene], list[str]]:
    """The genes in a region, however the file spells its chromosome; and the file's chromosomes."""
    if isinstance(track, pd.DataFrame):
        cells = track[_GFF_COLUMNS].astype(object).fillna(".").itertuples(index=False)
        lines: Iterator[str] = ("\t".join(map(label, row)) for row in cells)
    else:
        lines = _lines(track)
    chroms, features, prefix, is_wanted = {}, [], "", False
    low, high = region.start - _LONGEST_GENE_BP, region.end + _LONGEST_GENE_BP
    for line in lines:
        if not (prefix and line.startswith(prefix)):
            chrom = line.partition("\t")[0]
            if chrom not in chroms:
                chroms[chrom] = chrom == region.chrom or bool(respelled([chrom], [region.chrom]))
            prefix, is_wanted = chrom + "\t", chroms[chrom]
        if is_wanted:
            fields = line.split("\t", 8)
            if len(fields) < 8 or not (fields[3].isdecimal() and fields[4].isdecimal()):
                raise ValueError(f"Cannot read {line[:80]!r} as GTF or GFF3. Correct or remove it.")
            if int(fields[4]) > low and int(fields[3]) < high:
                found = _ATTRIBUTE.findall("".join(fields[8:]))
                attributes = {key: "".join(value).strip() for key, *value in found}
                span = int(fields[3]) - 1, int(fields[4])
                features.append(_Feature(fields[2], span, fields[6], attributes))
    return _within(_merged(_transcripts(features)), region), list(chroms)


def table_genes(table: Table, region: Region) -> list[Gene] | None:
    """Of BED12 or a UCSC gene table on the region's chromosome; None for any other table."""
    rows = table.rows
    if {"exonStarts", "exonEnds"} <= set(rows.columns):
        blocks, is_bed = rows[["exonStarts", "exonEnds"]], False
    elif rows.shape[1] >= 12 and rows.columns[3] == "name":
        blocks, is_bed = rows.iloc[:, [11, 10]], True  # each exon's offset and size
    else:
        return None
    firsts, seconds = (blocks.iloc[:, k].astype(str).str.strip(",") for k in range(2))
    are_lists = firsts.str.fullmatch(_BLOCKS) & seconds.str.fullmatch(_BLOCKS)
    if rows.empty or not are_lists.all() or (is_bed and not firsts.str.match(r"0\b").all()):
        return None
    names = rows[next(name for name in ("name2", "geneName", "name") if name in rows)].astype(str)
    transcripts = []
    for name, strand, start, end, *cells in zip(
        names, table.strands, rows["start"], rows["end"], firsts, seconds, strict=True
    ):
        exons = list(zip(*(map(int, cell.split(",")) for cell in cells), strict=False))
        if is_bed:
            exons = [(start + offset, start + offset + size) for offset, size in exons]
        transcripts.append((name, Gene(name, strand, start, end, exons)))
    return _within(_merged(transcripts), region)


def _lines(file: TextFile) -> Iterator[str]:
    for line in file.streamed_lines():
        if line.startswith((">", "##FASTA")):
            return
        if not line.startswith(("#", "track ", "browser ")) and not line.isspace():
            yield line


def _transcripts(features: list[_Feature]) -> Iterator[tuple[str, Gene]]:
    """Each with what identifies its gene. A gene's own row counts as a transcript without exons."""
    parents = {
        f.attributes["ID"]: f.attributes["Parent"].partition(",")[0]
        for f in features
        if {"ID", "Parent"} <= f.attributes.keys()
    }
    groups = defaultdict(list)
    for number, feature in enumerate(features):
        attributes = feature.attributes
        key = attributes.get("Parent", "").partition(",")[0] or attributes.get("ID", "")
        for _ in range(3):  # from an exon, by way of its transcript
            key = parents.get(key, key)
        # In GFF3 the parents tie a gene together. In GTF only a transcript is sure to be one locus.
        unit = key or attributes.get("transcript_id") or attributes.get("gene_id") or number
        key = key or _first_of([feature], "gene_id", "transcript_id", "gene", "Name") or str(number)
        groups[key, unit, feature.strand].append(feature)
    for (key, _, strand), group in groups.items():
        if any(_GENE_PARTS.fullmatch(feature.kind) for feature in group):
            group.sort(key=lambda feature: "Parent" in feature.attributes)
            name = _first_of(group, "gene_name", "gene") or _first_of(
                group[:1], "Name", "locus_tag"
            )
            name = name or (
                key if _first_of(group, "ID", "Parent", "gene_id", "transcript_id") else "."
            )
            exons, coding = ([f.span for f in group if f.kind == kind] for kind in ("exon", "CDS"))
            starts, ends = zip(*(feature.span for feature in group), strict=True)
            name = unquote(name).removeprefix("gene:")
            yield key, Gene(name, strand, min(starts), max(ends), exons or coding)


def _first_of(features: list[_Feature], *keys: str) -> str:
    return next(filter(None, (f.attributes.get(key) for key in keys for f in features)), "")


def _merged(transcripts: Iterable[tuple[str, Gene]]) -> list[Gene]:
    """Transcripts of one gene that overlap become one. Those at another locus stay apart."""
    genes: list[Gene] = []
    last_key = None
    for key, gene in sorted(transcripts, key=lambda pair: (pair[0], *pair[1][1:4])):
        if (key, gene.strand) == last_key and gene.start < genes[-1].end:
            earlier = genes.pop()
            name = gene.name if earlier.name == key else earlier.name
            end, exons = max(gene.end, earlier.end), earlier.exons + gene.exons
            gene = Gene(name, gene.strand, earlier.start, end, exons)
        genes.append(gene)
        last_key = key, gene.strand
    return [gene._replace(exons=gene.exons or [(gene.start, gene.end)]) for gene in genes]


def _within(genes: Iterable[Gene], region: Region) -> list[Gene]:
    return [gene for gene in genes if gene.end > region.start and gene.start < region.end]
