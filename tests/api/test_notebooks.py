"""What a notebook or a pipeline needs around the calls."""

import json
import logging
import re
import subprocess
import sys

import cooltools
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from maps import BIN
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp
from muchpoint_hic.cli import main

VIEW = pd.DataFrame(
    [("chr1", 0, 3_000_000, "p"), ("chr1", 3_000_000, 8_000_000, "q")],
    columns=["chrom", "start", "end", "name"],
)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"view_df": VIEW},
        {"ignore_diags": 1, "append_raw_scores": True},
        {"min_dist_bad_bin": 2},
        {"clr_weight_name": None, "ignore_diags": 2},
    ],
    ids=lambda options: "-".join(options),
)
def test_insulation_has_the_rows_columns_and_scores_of_cooltools(clr, options):
    ours, theirs = (m.insulation(clr, [50_000, 100_000], **options) for m in (mp, cooltools))
    assert list(ours)[: theirs.shape[1]] == list(theirs)
    same = [name for name in theirs if "boundary" not in name]
    assert_frame_equal(ours[same], theirs[same], check_dtype=False, check_categorical=False)


def test_insulation_marks_our_calls_on_unmasked_bins(clr):
    called = mp.insulation(clr, 100_000).query("is_boundary_100000")
    calls = mp.boundaries(clr, window_bp=100_000)
    assert called["end"].tolist() == calls["end"].tolist() and not called["is_bad_bin"].any()
    np.testing.assert_allclose(called["boundary_strength_100000"], calls["strength"])
    np.testing.assert_allclose(called["qvalue_100000"], calls["qvalue"])


def test_insulations_options_work_or_are_refused(clr):
    table = mp.insulation(clr, 100_000, threshold=1.0).query("is_boundary_100000")
    assert table["boundary_strength_100000"].min() >= 1
    with pytest.raises(ValueError, match="a test decides"):
        mp.insulation(clr, 100_000, threshold="Otsu")
    with pytest.raises(ValueError, match="multiple of the bin size"):
        mp.insulation(clr, 105_000)


def test_a_graph_holds_the_column_that_is_asked_for(tmp_path, clr):
    track = mp.boundary_track(clr, "chr3")
    for column, held in ((None, "statistic"), ("strength", "strength")):
        mp.write(track, tmp_path / "t.bedgraph", column=column)
        values = pd.read_table(tmp_path / "t.bedgraph", header=None)[3]
        np.testing.assert_allclose(values, track[held].dropna(), rtol=1e-5)
    with pytest.raises(ValueError, match="strenght"):
        mp.write(track, tmp_path / "t.bedgraph", column="strenght")


def test_a_result_says_where_it_came_from(tmp_path, clr):
    record = mp.tads(clr, "chr3", alpha=0.01).attrs["provenance"]
    assert (record["version"], record["binsize"]) == (mp.__version__, BIN)
    assert record["maps"] == [[clr.filename]] and record["view"] == ["chr3:0-4000000"]
    assert record["settings"]["alpha"] == 0.01
    words = ["tads", clr.uri, "--alpha", "0.01", "--provenance", str(tmp_path / "p.json")]
    assert not CliRunner().invoke(main, words).exit_code
    assert json.loads((tmp_path / "p.json").read_text())["settings"]["alpha"] == 0.01


def test_a_long_view_is_cut_short_in_the_provenance(clr):
    view = [("chr1", k * 10 * BIN, (k + 1) * 10 * BIN) for k in range(80)]
    with pytest.warns(mp.MuchpointWarning):
        record = mp.boundaries(clr, view).attrs["provenance"]
    assert record["view"][-1] == "and 30 more"


def test_the_logger_reports_each_region_when_asked(caplog, clr):
    with caplog.at_level(logging.INFO):
        mp.boundaries(clr)
        assert not caplog.records
        with caplog.at_level(logging.INFO, "muchpoint_hic"):
            mp.boundaries(clr)
    assert [record.args[0] for record in caplog.records] == clr.chromnames


def test_only_debug_shows_a_traceback():
    command = [sys.executable, "-m", "muchpoint_hic"]
    plain, debug = (
        subprocess.run([*command, *flags, "tads", "missing.cool"], capture_output=True, text=True)
        for flags in ([], ["--debug"])
    )
    assert "Traceback" in debug.stderr and "Traceback" not in plain.stderr


@pytest.mark.parametrize("name", main.commands)
def test_help_says_to_repeat_only_what_may_be_repeated(name):
    for option in main.commands[name].params:
        if re.search(r"\b[Rr]epeat\b", getattr(option, "help", None) or ""):
            assert option.multiple, option.name
            if "-w" in option.opts:
                assert name not in ("tads", "diff", "diff-domains", "varying")
