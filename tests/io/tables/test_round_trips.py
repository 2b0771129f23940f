"""Our files read back as what was written, and a user's columns come back as they were typed."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cli.helpers import run
from maps import f1

import muchpoint_hic as mp


@pytest.mark.parametrize("name", ["d.tsv", "d.csv.gz", "d.bed", "d.bedpe"])
@pytest.mark.parametrize("nested", [False, True])
def test_our_domains_stand_for_our_boundaries(tmp_path, clr, calls, name, nested):
    table = mp.domains(clr, nested=nested, boundary_df=calls)
    mp.write(table, tmp_path / name)
    result = mp.compare_boundaries(tmp_path / name, calls, tolerance_bp=0)
    # BED does not say which ends are open, so those of the arms come too.
    assert result.recall == 1 and len(result.only_a) <= (12 if "bed" in name else 0)


@pytest.mark.parametrize("name", ["c.bed", "c.csv", "c.bedgraph"])
def test_rejected_candidates_do_not_come_back_as_boundaries(tmp_path, clr, calls, name):
    mp.write(mp.boundaries(clr, keep_candidates=True), tmp_path / name)
    assert f1(tmp_path / name, calls, 0) == 1


def test_users_columns_come_back_as_typed(clr):
    rows = [
        "chrom\tstart\tend\tentrez\tclone\tStrand\tfold\tflag",
        "chr1\t299990\t300010\t7157\t1E5\t-\t0.50\tTRUE",
        "chr1\t599990\t600010\tNA\t2E3\t+\t1.23456789012\tFALSE",
    ]
    Path("sites.tsv").write_text("\n".join(rows))
    output = run("score", clr.filename, "sites.tsv").stdout.splitlines()
    assert [line[: len(row) + 1] for line, row in zip(output, rows, strict=True)] == [
        f"{row}\t" for row in rows
    ]
    # The columns that we add have six significant digits, and perhaps a decimal point.
    assert all(len(cell.lstrip("-0.").split("e")[0]) <= 7 for cell in output[1].split("\t")[9:])
    scored = mp.score_boundaries(clr, "sites.tsv")
    assert scored.loc[0, ["entrez", "clone", "fold", "flag"]].tolist() == [7157, "1E5", 0.5, True]
    mp.write(scored, "out.bed")
    mp.write(scored, "out.tsv")
    assert pd.read_table("out.bed", header=None)[5].tolist() == ["-", "+"]
    assert (
        "\t7157\t" in Path("out.tsv").read_text() and "1.23456789012" in Path("out.tsv").read_text()
    )


def test_a_formula_stays_text_in_csv(clr):
    names = ["=1+1", "@peak", "-A1", "'=x", "'plain", "-1.5"]
    sites = pd.DataFrame(
        {"chrom": "chr1", "position": np.arange(1, 7) * 10**6, "name": names, "=x": "+"}
    )
    mp.write(sites, "out.csv")
    saved = pd.read_csv("out.csv")
    assert saved["name"].tolist() == ["'=1+1", "'@peak", "'-A1", "''=x", "'plain", "-1.5"]
    assert saved["'=x"].tolist() == ["+"] * 6
    back = mp.score_boundaries(clr, "out.csv")
    assert back["name"].tolist() == names and "=x" in back
