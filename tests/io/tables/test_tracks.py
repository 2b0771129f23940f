"""Tracks are recognised as genes or as a signal, in the forms that other tools write."""

import numpy as np
import pytest

import muchpoint_hic as mp
from muchpoint_hic.io.tables.table import TableKind
from muchpoint_hic.io.tables.tracks import read_track
from muchpoint_hic.io.tables.view import Region

LOCUS = Region("locus", "chr1", 0, 3_000_000, 0, 300)


def read_as_track(path, text):
    path.write_text(text)
    return read_track(path, "track", LOCUS)


def gff(*features):
    return "".join(
        f"chr1\tx\t{feature_type}\t{start}\t{end}\t.\t+\t.\t{attributes}\n"
        for feature_type, start, end, attributes in features
    )


GENE_FILES = {
    "two_loci.gtf": gff(
        ("exon", 1001, 2000, 'gene_id "G"; transcript_id "T1";'),
        ("exon", 900_001, 905_000, 'gene_id "G"; transcript_id "T2";'),
    ),
    "no_ids.gff3": gff(("gene", 1001, 2000, "Name=A"), ("gene", 900_001, 905_000, "Name=B")),
    "transcripts.gff3": gff(("mRNA", 1001, 2000, "ID=A"), ("mRNA", 900_001, 905_000, "ID=B")),
    "refGene.txt": "".join(
        f"585\tNM_{a}\tchr1\t+\t{a}\t{b}\t{a}\t{b}\t1\t{a},\t{b},\t0\tG{a}\tcmpl\tcmpl\t0,\n"
        for a, b in ((1000, 2000), (900_000, 905_000))
    ),
}


@pytest.mark.parametrize("name", GENE_FILES)
def test_each_gene_keeps_its_locus(tmp_path, name):
    genes = read_as_track(tmp_path / name, GENE_FILES[name])
    assert sorted((gene.start, gene.end) for gene in genes) == [(1000, 2000), (900_000, 905_000)]


def test_a_score_for_every_bin_is_a_signal(tmp_path):
    scores = np.random.default_rng(0).normal(size=50).round(3)
    text = "".join(f"chr1\t{k * 100}\t{k * 100 + 100}\t.\t{x}\n" for k, x in enumerate(scores))
    track = read_as_track(tmp_path / "scores.bed", text)
    assert track.kind is TableKind.SIGNAL and track.values.tolist() == scores.tolist()


def test_a_spreadsheets_numbers_are_read_or_warned_of(tmp_path):
    def values(*cells):
        text = "".join(f"chr1\t{k}\t{k + 1}\t{cell}\n" for k, cell in enumerate(cells))
        return read_as_track(
            tmp_path / "t.tsv", f"chrom\tstart\tend\tvalue\n{text}"
        ).values.tolist()

    assert values("1,5", "\u22122,250", "3") == [1.5, -2.25, 3]
    with pytest.warns(mp.TableWarning, match="such as '3,000'"):
        assert np.isnan(values("1.5", "3,000")[1])


def test_decimal_commas_in_a_bed_of_scores(tmp_path):
    def read(scores):
        text = "".join(f"chr1\t{k * 100}\t{k * 100 + 100}\t.\t{x}\n" for k, x in enumerate(scores))
        return read_as_track(
            tmp_path / "scores.bed", text.replace("\t.\t", "\tx\t").replace(".", ",")
        )

    scores = np.random.default_rng(0).normal(size=50).round(2)
    track = read(scores)
    assert track.kind is TableKind.SIGNAL and track.values.tolist() == scores.tolist()
    with pytest.warns(mp.TableWarning, match="such as '1,001'"):
        read(f"1.{2 * k + 1:03}" for k in range(50))


def test_a_gff_without_genes_gives_its_features(tmp_path):
    features = [("boundary", 1001, 2000, "ID=B1"), ("boundary", 900_001, 905_000, "ID=B2")]
    track = read_as_track(tmp_path / "b.gff", gff(*features) + "##FASTA\n>chr1\nACGT\n")
    assert track.rows[["start", "end"]].to_numpy().tolist() == [[1000, 2000], [900_000, 905_000]]
    # With genes elsewhere on the chromosome, the region is merely one without any.
    far_gene = "gene", 50_000_001, 50_001_000, "ID=G"
    assert read_as_track(tmp_path / "b.gff", gff(*features, far_gene)) == []


@pytest.mark.parametrize(
    "steps", ["fixedStep chrom=chr1 start=1 step=10\n1\n", "variableStep chrom=chr1\n1 2\n"]
)
def test_wiggle_is_named_with_a_remedy(tmp_path, steps):
    with pytest.raises(ValueError, match=r"wiggle format.*wigToBigWig"):
        read_as_track(tmp_path / "signal.wig", f"track type=wiggle_0\n{steps}")


def test_a_gene_name_may_start_with_a_digit(tmp_path):
    row = "0610005C13Rik\tNR_1\tchr1\t+\t100\t900\t150\t850\t2\t100,700,\t300,900,\n"
    (gene,) = read_as_track(tmp_path / "refFlat.txt", row)
    assert gene.name == "0610005C13Rik"
