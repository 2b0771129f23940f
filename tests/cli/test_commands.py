import io
import os
import subprocess
import sys

import bioframe
import numpy as np
import pandas as pd
import pytest
from cli.helpers import run
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp
from muchpoint_hic.io.output_files import atomic_output

COMMAND = [sys.executable, "-m", "muchpoint_hic"]


def table_of(*words):
    return pd.read_table(io.StringIO(run(*words).stdout))


def test_commands_write_what_the_functions_return(tmp_path, clr, calls, truth):
    path, sites = clr.filename, tmp_path / "sites.tsv"
    truth.to_csv(sites, sep="\t", index=False)
    (tmp_path / "view.bed").write_text("chr2\t0\t5000000\tarm\n")
    flags = [
        "-w",
        "50kb",
        "-w",
        "100000",
        "--alpha",
        "0.01",
        "--ignore-diags",
        "3",
        "--keep-candidates",
        "-p",
        "2",
        "-r",
        "10000",
    ]
    options = {
        "window_bp": [50_000, 100_000],
        "alpha": 0.01,
        "ignore_diags": 3,
        "keep_candidates": True,
    }
    for words, expected in [
        (["boundaries", path], calls),
        (
            ["boundaries", path, "--view", tmp_path / "view.bed", *flags],
            mp.boundaries(clr, [("chr2", 0, 5e6, "arm")], **options),
        ),
        (["boundaries", path, "--clr-weight-name", ""], mp.boundaries(clr, clr_weight_name=None)),
        (["domains", path, "--boundaries", sites], mp.domains(clr, boundary_df=truth)),
        (["track", path], mp.boundary_track(clr)),
        (["score", path, sites], mp.score_boundaries(clr, truth)),
        (
            ["blocks", path, "--view", "chr3", "-n", 3],
            mp.block_boundaries(clr, "chr3", n_boundaries=3),
        ),
        (
            ["boundaries", path, "--view", "chr3", "--view", "chr1"],
            mp.boundaries(clr, ["chr3", "chr1"]),
        ),
        (["domains", path, "--nested"], mp.domains(clr, nested=True)),
        (
            ["diff", path, path, "--relative", "--sites", sites],
            mp.differential_boundaries(clr, clr, relative=True, sites_df=truth),
        ),
        (["ends", tmp_path / "view.bed"], mp.domain_ends(tmp_path / "view.bed")),
        (
            ["consensus", path, path, "--clr-weight-name", "weight", "--clr-weight-name", ""],
            mp.consensus_boundaries([clr, clr], clr_weight_name=["weight", None]),
        ),
        (["consensus", path, path], mp.consensus_boundaries([clr, clr])),
        (
            ["boundaries", path, path, "--min-reach", "500kb"],
            mp.boundaries([clr, clr], min_reach_bp=500_000),
        ),
        (
            ["score-domains", path, tmp_path / "view.bed"],
            mp.score_domains(clr, tmp_path / "view.bed"),
        ),
        (
            ["diff-tads", "-a", path, "-a", path, "-b", path, "--size-bp", "300kb"],
            mp.differential_tads([clr, clr], clr, size_bp=300_000),
        ),
        (["diff-domains", path, path], mp.differential_domains(clr, clr)),
        (
            ["varying", f"a={path}", f"b={path}", f"a={path}", "--ordered"],
            mp.varying_boundaries({"a": [clr, clr], "b": clr}, ordered=True),
        ),
        (["diff", path, path], mp.differential_boundaries(clr, clr)),
        (["diff", "-a", path, "-a", path, "-b", path], mp.differential_boundaries([clr, clr], clr)),
    ]:
        assert_frame_equal(table_of(*words), expected)


def test_compare_reads_our_output_and_insulation(tmp_path, clr, calls, insulation):
    ours, theirs = tmp_path / "ours.tsv.gz", tmp_path / "theirs.tsv"
    assert run("boundaries", clr.filename, "-o", ours).stdout == ""
    insulation.to_csv(theirs, sep="\t", index=False, na_rep="nan")
    expected = mp.compare_boundaries(calls, insulation, tolerance_bp=10_000, window_bp=50_000)
    words = ["compare", ours, theirs, "-t", "10kb", "-w", 50_000]
    assert table_of(*words).iloc[0].to_dict() == pytest.approx(expected.summary().to_dict())
    assert (
        table_of(*words, "--table", "only-b")["start"].tolist() == expected.only_b["start"].tolist()
    )


def test_bed_bedpe_and_bigwig_read_back(tmp_path, clr, calls, pybigtools):
    for command, name in (("boundaries", "b.bed"), ("domains", "d.bedpe"), ("track", "t.bw")):
        run(command, clr.filename, "-o", tmp_path / name)
    bed = bioframe.read_table(tmp_path / "b.bed", schema="bed6")
    assert_frame_equal(bed.iloc[:, :3], calls.iloc[:, :3], check_dtype=False)
    assert bed["score"].tolist() == (250 * calls["peak_strength"]).round().tolist()
    bedpe, domains = (
        bioframe.read_table(tmp_path / "d.bedpe", schema="bedpe", comment="#"),
        mp.domains(clr),
    )
    assert bedpe["start1"].tolist() == bedpe["start2"].tolist() == domains["start"].tolist()
    track = mp.boundary_track(clr).query("chrom == 'chr2'").dropna()
    stored = list(pybigtools.open(str(tmp_path / "t.bw")).records("chr2"))
    np.testing.assert_allclose(stored, track[["start", "end", "statistic"]], rtol=1e-5)
    assert sorted(os.listdir(tmp_path)) == ["b.bed", "d.bedpe", "t.bw"]


def test_after_compile_nothing_else_compiles(tmp_path, clr):
    def stderr(*words):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.run(
            [*COMMAND, *words], env=environment, capture_output=True, text=True, check=True
        ).stderr

    assert stderr("compile").count("compiling kernels") == 1
    # No command below runs the kernel of `plot_enrichment`, so it is looked for in the cache.
    assert list(tmp_path.rglob("rotations._add_neighbours*"))
    path = clr.filename
    for words in (
        ["domains", path, "--nested"],
        ["diff", "-a", path, "-a", path, "-b", path],
        ["demo"],
    ):
        assert "compiling" not in stderr(*words)


def test_diagnose(clr):
    assert (
        table_of("diagnose", clr.filename)["n_calls"].tolist()
        == mp.diagnose(clr)["n_calls"].tolist()
    )


def test_demo():
    assert float(run("demo").stdout.split("F1 ")[1].split()[0]) > 0.95


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["boundaries", "absent.cool"], "no file absent.cool"),
        (["boundaries", "MAP", "--alpha", 2], "between 0 and 1"),
        (["boundaries", "MAP", "--view", "absent.bed"], "no file absent.bed"),
        (["boundaries", "MAP", "-w", "wide"], "not a length"),
        (["boundaries", "MAP", "-o", "MAP"], "also an input"),
        (["boundaries", "MAP", "-o", "absent/out.tsv"], "folder that exists"),
        (["boundaries", "MAP", "-o", "out.bw"], "cannot write bigwig"),
        (["track", "MAP", "--format", "bigwig"], "--output"),
        (["track", "MAP", "-w", "50kb", "-w", "80kb", "-o", "t.bedgraph"], "one window"),
        (["plot", "MAP", "chr1", "-o", "p.png", "--log-ratio"], "--versus"),
        (["diff", "MAP"], "two coolers"),
        (["plot", "MAP", "chr9", "-o", "p.png"], "no chromosome 'chr9'"),
    ],
)
def test_errors_are_one_message(tmp_path, monkeypatch, clr, words, message):
    monkeypatch.chdir(tmp_path)
    result = run(*[clr.filename if word == "MAP" else word for word in words], fails=True)
    assert message in result.stderr and result.stderr.count("Error") == 1
    assert not result.stdout and not os.listdir(tmp_path)


def test_warnings_go_to_stderr(clr):
    result = subprocess.run(
        [*COMMAND, "boundaries", clr.filename, "--view", "chr1:0-50000"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert result.stderr.startswith("Warning: 1 of 1 regions") and result.stderr.count("\n") == 1
    assert result.stdout.startswith("chrom\t") and result.stdout.count("\n") == 1


def test_a_closed_pipe_is_quiet(clr):
    with subprocess.Popen(
        [*COMMAND, "track", clr.filename], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()
        assert process.stderr.read() == b"" and process.wait() == 0


def test_help_imports_nothing_heavy():
    for words in (["--help"], ["boundaries", "--help"]):
        result = subprocess.run(
            [sys.executable, "-X", "importtime", *COMMAND[1:], *words],
            capture_output=True,
            text=True,
            check=True,
        )
        assert "Usage:" in result.stdout and "numpy" not in result.stderr


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    (tmp_path / "out").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_output(tmp_path / "out") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert os.listdir(tmp_path) == ["out"] and (tmp_path / "out").read_text() == "old"
