"""The record of the maps, view and settings that a result came from."""

import json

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
