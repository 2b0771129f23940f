"""Programs written against a release keep working, and the files that it wrote keep opening."""

import json
from importlib import import_module
from pathlib import Path

import interface
import pandas as pd
import pytest
from matplotlib.figure import Figure

import muchpoint_hic as mp

RELEASED = Path(__file__).parents[1] / "released"
RECORD = json.loads((RELEASED / "interface-0.1.0.json").read_text())


@pytest.mark.parametrize("name", RECORD["functions"])
def test_parameters_stay_and_new_ones_are_optional_keywords(name):
    released, now = RECORD["functions"][name], interface.parameters(name)
    assert [p for p in now if p in released] == released
    assert all(p[1] == "KEYWORD_ONLY" and p[2] != "required" for p in now if p not in released)
    assert callable(getattr(import_module(RECORD["modules"][name]), name.split(".")[-1]))


def test_columns_keep_their_order_and_types_and_results_their_attributes(clr, truth, simulation):
    results = interface.results(clr, truth)
    for name, released in RECORD["results"].items():
        now = interface.shape(results[name])
        if isinstance(results[name], pd.DataFrame):
            assert now[: len(released)] == released, name
        else:
            assert set(released) <= set(now), name
    assert simulation._fields == ("clr", "boundaries")


@pytest.mark.parametrize("command", RECORD["commands"])
def test_flags_stay(command):
    now = interface.flags(command)
    for flag, released in RECORD["commands"][command].items():
        assert set(released["choices"]) <= set(now[flag]["choices"]), flag
        assert now[flag]["default"] == released["default"], flag
        assert now[flag]["required"] <= released["required"], flag
        assert now[flag]["repeats"] >= released["repeats"], flag
    assert not any(now[flag]["required"] for flag in now.keys() - RECORD["commands"][command])


@pytest.mark.parametrize("name", ["boundaries.tsv", "boundaries.bed"])
def test_stored_boundaries_open(clr, name):
    places = pd.read_table(RELEASED / "boundaries.tsv")["position"].tolist()
    same = mp.compare_boundaries(RELEASED / name, RELEASED / "boundaries.tsv", tolerance_bp=0)
    assert same.shared["position"].tolist() == places and same.f1 == 1
    assert (mp.score_boundaries(clr, RELEASED / name)["qvalue"] < 0.05).all()
    cut = mp.domains(clr, "chr3", boundary_df=RELEASED / name)
    assert set(places) <= set(cut["start"])


@pytest.mark.parametrize("domains", ["domains.tsv", "domains.bed", "domains.bedpe"])
def test_stored_tables_are_drawn(clr, domains):
    tables = {"domain_df": RELEASED / domains, "track_df": RELEASED / "track.tsv"}
    ax = mp.plotting.plot_region(clr, "chr3:0-2M", ax=Figure().add_subplot(), **tables)
    assert [line.get_xdata()[0] for line in ax.lines] == list(
        pd.read_table(RELEASED / "domains.tsv")["start"]
    )
    ax = mp.plotting.plot_differential(
        clr, clr, "chr3:0-2M", RELEASED / "changes.tsv", ax=Figure().add_subplot()
    )
    assert len(ax.lines[0].get_xdata()) == len(pd.read_table(RELEASED / "changes.tsv"))


def test_stored_candidates_windows_and_tracks_open(clr):
    stored = RELEASED / "boundaries.tsv"
    for name, window in (("candidates.bed", None), ("windows.tsv", 100_000), ("domains.tsv", None)):
        assert (
            mp.compare_boundaries(RELEASED / name, stored, tolerance_bp=0, window_bp=window).f1 == 1
        )
    tracks = {name: RELEASED / name for name in ("track.bw", "track.tsv", "track.bed")}
    ax = mp.plotting.plot_region(clr, "chr3:0-2M", tracks=tracks, ax=Figure().add_subplot())
    panels, highest = (
        mp.plotting.panels_of(ax),
        pd.read_table(tracks["track.tsv"])["statistic"].max(),
    )
    assert [panels[name].dataLim.y1 for name in ("track.bw", "track.tsv")] == pytest.approx(
        [highest] * 2
    )
