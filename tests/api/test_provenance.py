"""The record of the maps, view and settings that a result came from."""

import gzip
import json
import os
from pathlib import Path

import pytest
from cli.helpers import run
from maps import BIN

import muchpoint_hic as mp


def test_a_result_says_where_it_came_from(tmp_path, clr):
    record = mp.tads(clr, "chr3", alpha=0.01).attrs["provenance"]
    assert (record["version"], record["binsize"]) == (mp.__version__, BIN)
    assert record["maps"] == [[clr.filename]] and record["view"] == ["chr3:0-4000000"]
    assert record["settings"]["alpha"] == 0.01
    words = ["tads", clr.uri, "--alpha", "0.01", "--provenance", str(tmp_path / "p.json")]
    assert not run(*words).exit_code
    assert json.loads((tmp_path / "p.json").read_text())["settings"]["alpha"] == 0.01


def test_a_long_view_is_cut_short_in_the_provenance(clr):
    view = [("chr1", k * 10 * BIN, (k + 1) * 10 * BIN) for k in range(80)]
    with pytest.warns(mp.MuchpointWarning):
        record = mp.boundaries(clr, view).attrs["provenance"]
    assert record["view"][-1] == "and 30 more"


def test_the_record_holds_what_each_auto_became(clr):
    table = mp.tads(clr, "chr3")
    record = table.attrs["provenance"]
    automatic = record["automatic"]
    assert record["settings"]["size_bp"] == "auto"
    assert automatic["size_bp"] == table["size_bp"].iloc[0]
    calls = mp.boundaries(clr, "chr3")
    assert automatic["window_bp"] == calls["window_bp"].iloc[0]
    assert set(calls["scale_bp"]) <= set(automatic["tested_windows_bp"])
    given = mp.tads(clr, "chr3", size_bp=200_000, window_bp=150_000).attrs["provenance"]
    assert not {"size_bp", "window_bp", "tested_windows_bp"} & given["automatic"].keys()
    compared = mp.compare_with_insulation(clr, "chr3").shared.attrs["provenance"]["automatic"]
    assert (compared["insulation_window_bp"], compared["tolerance_bp"]) == (100_000, 2 * BIN)


def test_a_record_can_be_gzipped_or_go_to_stdout(monkeypatch, tmp_path, clr):
    monkeypatch.chdir(tmp_path)
    words = "boundaries", clr.filename, "--view", "chr3", "--provenance"
    run(*words, "run.json.gz")
    record = json.loads(gzip.decompress(Path("run.json.gz").read_bytes()))
    assert json.loads(run(*words, "-", "-o", "calls.tsv").stdout) == record
    assert "Only one" in run(*words, "-", fails=True).stderr


@pytest.mark.parametrize("has_older_files", [True, False])
@pytest.mark.parametrize("failing", ["calls.tsv", "run.json"])
def test_a_failed_write_leaves_table_and_record_as_they_were(
    monkeypatch, tmp_path, clr, failing, has_older_files
):
    older = dict.fromkeys(["calls.tsv", "run.json"], "old") if has_older_files else {}
    for name, text in older.items():
        (tmp_path / name).write_text(text)
    failures = [OSError("No space left on device")]

    def replace(source, target):
        if target.name == failing and failures:
            raise failures.pop()
        os.replace(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    flags = "-o", tmp_path / "calls.tsv", "--provenance", tmp_path / "run.json"
    assert failing in run("boundaries", clr.filename, "--view", "chr3", *flags, fails=True).stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == older
