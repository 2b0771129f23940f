"""Read the genes of one region, with their exons, from GTF, GFF3, BED12 and UCSC's gene tables.

GTF and GFF3 have a line for each *feature*, such as an exon, and `read_annotation` groups these
into transcripts. BED12 and UCSC's tables have a row for each transcript, which `genes_from_table`
reads. In both cases, the transcripts of one gene are then merged, so that it is drawn once.

A genome's annotation has millions of lines. They are streamed, and only those near the region are
parsed. Other packages can do that only with an index or a database.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple
from urllib.parse import unquote

import pandas as pd

from ..chromosome_names import find_renames
from .columns import GFF_COLUMNS, GFF_ROW
from .input_files import TextFile
from .intervals import name_as_text
from .table import Table
from .view import Region

# A file is GTF or GFF3 if any of this many lines at its top fits `GFF_ROW`, comments aside.
_N_PROBED_LINES = 5
# An attribute is `ID=gene1` in GFF3, and `gene_id "G1"` or `level 2` in GTF.
_ATTRIBUTE = re.compile(r'(\w+)(?:=([^;]*)| +"([^"]*)"| +([^;"]+))')
# Features make a gene only if one of them has such a type. This leaves out repeats and the like.
_GENE_FEATURE_TYPES = re.compile(r"exon|CDS|.*(gene|RNA|transcript|UTR)", re.IGNORECASE)
# Features are read this far beyond the region, so that a gene that reaches into it is complete.
_MAX_GENE_LENGTH_BP = 3_000_000
# From a feature's parent, at most this many further links are followed up to its gene.
_MAX_PARENT_LINKS = 3

_N_BED12_COLUMNS = 12
# These are the indices of the columns blockSizes and blockStarts in BED12.
_BLOCK_SIZES_INDEX = 10
_BLOCK_STARTS_INDEX = 11
_LIST_OF_INTEGERS = r"\d+(,\d+)*"


class Gene(NamedTuple):
    """A gene, or one transcript of it. All coordinates are 0-based and half-open.

    Attributes
    ----------
    name : str
        The name to show, or ``.`` if it has none.
    strand : str
        ``+`` or ``-``. Anything else means that the strand is not known.
    start, end : int
        The span from its first base pair to its last.
    exons : list of (int, int)
        The start and end of each exon, in any order. Those of several transcripts may overlap.
    """

    name: str
    strand: str
    start: int
    end: int
    exons: list[tuple[int, int]]


class _Feature(NamedTuple):
    """One line of GTF or GFF3, with 0-based and half-open coordinates."""

    type: str
    start: int
    end: int
    strand: str
    attributes: dict[str, str]


# A transcript comes with an identifier that it shares with the other transcripts of its gene.
_GeneIdAndTranscript = tuple[str, Gene]


def is_annotation(track: pd.DataFrame | TextFile) -> bool:
    """Say whether a track is a GTF or GFF3 file, or a table of one as bioframe reads it."""
    if isinstance(track, pd.DataFrame):
        return set(GFF_COLUMNS) <= set(track.columns)
    return any(map(GFF_ROW.match, islice(_feature_lines(track), _N_PROBED_LINES)))


def read_annotation(
    track: pd.DataFrame | TextFile, region: Region
) -> tuple[list[Gene] | None, list[str]]:
    """Return the genes of GTF or GFF3 that overlap a region, and all chromosomes of the track.

    The track may spell the region's chromosome in another way. In place of the genes, the result
    is None if the features on that chromosome are all of other types, such as boundaries.
    """
    if isinstance(track, pd.DataFrame):
        rows = track[list(GFF_COLUMNS)].astype(object).fillna(".").itertuples(index=False)
        lines: Iterator[str] = ("\t".join(map(name_as_text, row)) for row in rows)
    else:
        lines = _feature_lines(track)
    features, chroms, feature_types = _features_near(region, lines)
    if feature_types and not any(map(_GENE_FEATURE_TYPES.fullmatch, feature_types)):
        return None, chroms
    genes = _merge_transcripts(_group_into_transcripts(features))
    return _overlapping(genes, region), chroms


def genes_from_table(table: Table, region: Region) -> list[Gene] | None:
    """Return the genes of BED12 or a UCSC gene table that overlap a region.

    Any other table gives None. All rows must be on the region's chromosome.

    Take exons at 1100-1300 and 1700-1900. UCSC gives their starts and ends, as ``1100,1700,`` and
    ``1300,1900,``. BED12 gives their sizes and their offsets from the transcript's start, as
    ``200,200,`` and ``0,600,``.
    """
    rows = table.rows
    is_ucsc = "exonStarts" in rows and "exonEnds" in rows
    if is_ucsc:
        exon_columns = rows[["exonStarts", "exonEnds"]]
    elif rows.shape[1] >= _N_BED12_COLUMNS and rows.columns[3] == "name":
        exon_columns = rows.iloc[:, [_BLOCK_STARTS_INDEX, _BLOCK_SIZES_INDEX]]
    else:
        return None
    starts_or_offsets = exon_columns.iloc[:, 0].astype(str).str.strip(",")
    ends_or_sizes = exon_columns.iloc[:, 1].astype(str).str.strip(",")
    are_lists = all(
        cells.str.fullmatch(_LIST_OF_INTEGERS).all() for cells in (starts_or_offsets, ends_or_sizes)
    )
    if rows.empty or not are_lists:
        return None
    # Other tables have twelve columns too, but in BED12 the first offset is always 0.
    if not is_ucsc and not starts_or_offsets.str.match(r"0\b").all():
        return None

    # In UCSC's tables, `name` is that of the transcript, and the gene's is in another column.
    name_column = next(column for column in ("name2", "geneName", "name") if column in rows)
    transcripts = []
    for name, strand, start, end, first_list, second_list in zip(
        rows[name_column].astype(str),
        table.strands,
        rows["start"],
        rows["end"],
        starts_or_offsets,
        ends_or_sizes,
        strict=True,
    ):
        exons = list(zip(_parse_integers(first_list), _parse_integers(second_list), strict=False))
        if not is_ucsc:
            exons = [(start + offset, start + offset + size) for offset, size in exons]
        transcripts.append((name, Gene(name, strand, start, end, exons)))
    return _overlapping(_merge_transcripts(transcripts), region)


def _feature_lines(file: TextFile) -> Iterator[str]:
    """Yield the lines that are not comments, up to the sequences with which GFF3 may end."""
    for line in file.stream_lines():
        if line.startswith((">", "##FASTA")):
            return
        if not line.startswith(("#", "track ", "browser ")) and not line.isspace():
            yield line


def _features_near(
    region: Region, lines: Iterable[str]
) -> tuple[list[_Feature], list[str], set[str]]:
    """Return the features near the region, all chromosomes, and its chromosome's feature types."""
    search_start = region.start - _MAX_GENE_LENGTH_BP
    search_end = region.end + _MAX_GENE_LENGTH_BP
    features = []
    feature_types = set()
    is_region_chrom: dict[str, bool] = {}
    # Lines come in long runs on one chromosome, and within a run one quick test is enough.
    run_prefix = ""
    is_run_wanted = False
    for line in lines:
        if not (run_prefix and line.startswith(run_prefix)):
            chrom = line.partition("\t")[0]
            if chrom not in is_region_chrom:
                is_region_chrom[chrom] = chrom == region.chrom or bool(
                    find_renames([chrom], [region.chrom])
                )
            run_prefix = chrom + "\t"
            is_run_wanted = is_region_chrom[chrom]
        if not is_run_wanted:
            continue

        # The cells are those of `GFF_COLUMNS`. The last, with the attributes, may be missing.
        cells = line.split("\t", 8)
        if len(cells) < 8 or not (cells[3].isdecimal() and cells[4].isdecimal()):
            raise ValueError(f"Cannot read {line[:80]!r} as GTF or GFF3. Correct or remove it.")
        feature_type, start_text, end_text = cells[2:5]
        feature_types.add(feature_type)
        if int(end_text) > search_start and int(start_text) < search_end:
            features.append(_parse_feature(cells))
    return features, list(is_region_chrom), feature_types


def _parse_feature(cells: list[str]) -> _Feature:
    _, _, feature_type, one_based_start, end, _, strand, _, *attribute_cells = cells
    # The pattern has a group for each of the three forms of a value, and two of them stay empty.
    attributes = {
        key: "".join(value_groups).strip()
        for key, *value_groups in _ATTRIBUTE.findall("".join(attribute_cells))
    }
    return _Feature(feature_type, int(one_based_start) - 1, int(end), strand, attributes)


def _group_into_transcripts(features: list[_Feature]) -> Iterator[_GeneIdAndTranscript]:
    """Group the features that surely lie at one locus, and yield each group as a transcript.

    In GFF3, the links from ``Parent`` to ``ID`` tie a whole gene together. In GTF, one ``gene_id``
    may occur at several loci, so features are grouped by ``transcript_id``, and a gene's own line
    becomes a transcript without exons.
    """
    parent_of = {
        feature.attributes["ID"]: _first_parent(feature)
        for feature in features
        if "ID" in feature.attributes and "Parent" in feature.attributes
    }
    groups = defaultdict(list)
    for index, feature in enumerate(features):
        # The root is the feature's topmost ancestor in GFF3. In GTF it is empty.
        root_id = _first_parent(feature) or feature.attributes.get("ID", "")
        for _ in range(_MAX_PARENT_LINKS):
            root_id = parent_of.get(root_id, root_id)
        # A feature that has no identifier at all stands alone, under its index.
        locus_id = root_id or _first_attribute([feature], "transcript_id", "gene_id") or index
        gene_id = (
            root_id
            or _first_attribute([feature], "gene_id", "transcript_id", "gene", "Name")
            or str(index)
        )
        groups[gene_id, locus_id, feature.strand].append(feature)

    for (gene_id, _, strand), group in groups.items():
        if not any(_GENE_FEATURE_TYPES.fullmatch(feature.type) for feature in group):
            continue
        # The gene's own line has no parent. It goes first, so that its name is the one found.
        group.sort(key=lambda feature: "Parent" in feature.attributes)
        start = min(feature.start for feature in group)
        end = max(feature.end for feature in group)
        exons = _spans_of_type(group, "exon") or _spans_of_type(group, "CDS")
        yield gene_id, Gene(_gene_name(group, gene_id), strand, start, end, exons)


def _first_parent(feature: _Feature) -> str:
    """Return the ID of a feature's parent, the first if it has several, or an empty string."""
    return feature.attributes.get("Parent", "").partition(",")[0]


def _first_attribute(features: list[_Feature], *keys: str) -> str:
    """Return the value of the first of the keys that any feature has, or an empty string."""
    for key in keys:
        for feature in features:
            if value := feature.attributes.get(key):
                return value
    return ""


def _spans_of_type(features: list[_Feature], feature_type: str) -> list[tuple[int, int]]:
    return [(feature.start, feature.end) for feature in features if feature.type == feature_type]


def _gene_name(group: list[_Feature], gene_id: str) -> str:
    """Return the name that a group of features gives its gene, or else its identifier."""
    name = _first_attribute(group, "gene_name", "gene")
    if not name:
        # Transcripts and exons have a `Name` of their own, so only the first feature is asked.
        name = _first_attribute(group[:1], "Name", "locus_tag")
    if not name:
        has_identifier = _first_attribute(group, "ID", "Parent", "gene_id", "transcript_id")
        name = gene_id if has_identifier else "."
    # GFF3 escapes characters as URLs do, and Ensembl writes identifiers as `gene:ENSG...`.
    return unquote(name).removeprefix("gene:")


def _parse_integers(text: str) -> list[int]:
    return [int(number) for number in text.split(",")]


def _merge_transcripts(transcripts: Iterable[_GeneIdAndTranscript]) -> list[Gene]:
    """Merge the transcripts of each gene that overlap. Those at another locus stay apart."""

    def sort_key(item: _GeneIdAndTranscript) -> tuple[str, str, int, int]:
        gene_id, transcript = item
        return gene_id, transcript.strand, transcript.start, transcript.end

    genes: list[Gene] = []
    previous_id = None
    for gene_id, transcript in sorted(transcripts, key=sort_key):
        is_same_gene = gene_id == previous_id and transcript.strand == genes[-1].strand
        if is_same_gene and transcript.start < genes[-1].end:
            gene = genes[-1]
            genes[-1] = gene._replace(
                # A gene that has only its identifier for a name may get a better one here.
                name=transcript.name if gene.name == gene_id else gene.name,
                end=max(transcript.end, gene.end),
                exons=gene.exons + transcript.exons,
            )
        else:
            genes.append(transcript)
        previous_id = gene_id
    # A gene whose exons are not given is drawn as one exon.
    return [gene._replace(exons=gene.exons or [(gene.start, gene.end)]) for gene in genes]


def _overlapping(genes: Iterable[Gene], region: Region) -> list[Gene]:
    return [gene for gene in genes if gene.end > region.start and gene.start < region.end]
