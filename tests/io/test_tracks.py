"""Tracks, gene tables and long lists, as other tools write them."""

import gzip

import numpy as np
import pandas as pd
import pytest

import muchpoint_hic as mp
from muchpoint_hic.io.chromosome_names import respelled
from muchpoint_hic.io.tables import lines
from muchpoint_hic.io.tables.table import Kind
from muchpoint_hic.io.tables.text import read_table
from muchpoint_hic.io.tables.tracks import read_track
from muchpoint_hic.io.tables.view import Region

LOCUS = Region("locus", "chr1", 0, 3_000_000, 0, 300)


def track_of(path, text):
    path.write_text(text)
    return read_track(path, "track", LOCUS)


def gff(*rows):
    return "".join(f"chr1\tx\t{kind}\t{a}\t{b}\t.\t+\t.\t{notes}\n" for kind, a, b, notes in rows)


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
    genes = track_of(tmp_path / name, GENE_FILES[name])
    assert sorted((gene.start, gene.end) for gene in genes) == [(1000, 2000), (900_000, 905_000)]


def test_a_score_for_every_bin_is_a_signal(tmp_path):
    scores = np.random.default_rng(0).normal(size=50).round(3)
    text = "".join(f"chr1\t{k * 100}\t{k * 100 + 100}\t.\t{x}\n" for k, x in enumerate(scores))
    track = track_of(tmp_path / "scores.bed", text)
    assert track.kind is Kind.SIGNAL and track.values.tolist() == scores.tolist()


def test_a_bigbed_is_a_list(tmp_path, pybigtools):
    path = str(tmp_path / "peaks.bb")
    pybigtools.open(path, "w").write(
        {"chr1": 10**6}, [("chr1", 10, 50, "a"), ("chr1", 70, 90, "b")]
    )
    assert read_table(path).to_numpy().tolist() == [["chr1", 10, 50, "a"], ["chr1", 70, 90, "b"]]


def test_names_are_matched_beside_a_shared_scaffold_but_never_ambiguously():
    assert respelled(["1", "X", "GL1.1"], ["chr1", "chrX", "GL1.1"]) == {"1": "chr1", "X": "chrX"}
    assert not respelled(["1"], ["chr1", "Chr1"])


def test_row_numbers_are_not_taken_for_chromosomes(tmp_path):
    rows = "".join(f"{k + 1}\t{k * 500_000}\t{(k + 1) * 500_000}\t7\n" for k in range(8))
    (tmp_path / "tads.tsv").write_text(f"#\tstart\tend\tscore\n{rows}")
    with pytest.raises(ValueError, match="chrom"):
        mp.domain_ends(tmp_path / "tads.tsv")


@pytest.mark.parametrize("suffix", ["tsv", "csv"])
def test_a_carriage_return_splits_no_row(tmp_path, calls, suffix):
    mp.write(calls[:2].assign(note=["a\r=1+1", "b"]), tmp_path / f"t.{suffix}")
    table = pd.read_csv(tmp_path / f"t.{suffix}", sep={"tsv": "\t", "csv": ","}[suffix])
    assert len(table) == 2 and table["note"].str[0].tolist() == ["a", "b"]


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_LINE_BYTES"])
def test_a_list_past_a_limit_is_refused(monkeypatch, tmp_path, limit):
    monkeypatch.setattr(lines, limit, 100_000)
    (tmp_path / "big.bed.gz").write_bytes(gzip.compress(b"chr1\t0\t9\t" + b"x" * 3_000_000))
    with pytest.raises(ValueError, match="the limit of"):
        read_table(tmp_path / "big.bed.gz")


@pytest.mark.parametrize("place", [0, 5000, 20_000])
def test_one_odd_line_is_seen_anywhere_in_a_long_list(tmp_path, place):
    rows = [f"chr1\t{k}\t{k + 1}\tpeak\t{k}" for k in range(20_000)]
    rows.insert(place, "chr1\t1,000,000\t1,000,001\t odd \t007")
    (tmp_path / "long.bed").write_text("\n".join(rows))
    table = read_table(tmp_path / "long.bed")
    assert len(table) == 20_001
    assert table.iloc[place].tolist() == ["chr1", 1_000_000, 1_000_001, "odd", "007"]


def test_a_spreadsheets_numbers_are_read_or_warned_of(tmp_path):
    def values(*cells):
        text = "".join(f"chr1\t{k}\t{k + 1}\t{cell}\n" for k, cell in enumerate(cells))
        return track_of(tmp_path / "t.tsv", f"chrom\tstart\tend\tvalue\n{text}").values.tolist()

    assert values("1,5", "\u22122,250", "3") == [1.5, -2.25, 3]
    with pytest.warns(mp.TableWarning, match="such as '3,000'"):
        assert np.isnan(values("1.5", "3,000")[1])
