"""Programs written against a release keep working, and the files that it wrote keep opening."""

import json
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import interface
import pandas as pd
import pytest
from matplotlib.figure import Figure

import muchpoint_hic as mp

RELEASED = Path(__file__).parents[1] / "released"
RECORDS = {
    path.parent.name: json.loads(path.read_text()) for path in RELEASED.glob("*/interface.json")
}


def recorded(part):
    return [(version, name) for version in sorted(RECORDS) for name in RECORDS[version][part]]


def stored(*patterns):
    found = sorted(path for pattern in patterns for path in RELEASED.glob(f"*/{pattern}"))
    return pytest.mark.parametrize("path", found, ids=lambda p: f"{p.parent.name}/{p.name}")


@pytest.mark.parametrize(("version", "name"), recorded("functions"))
def test_parameters_stay_and_new_ones_are_optional_keywords(version, name):
    released, now = RECORDS[version]["functions"][name], interface.parameters(name)
    # A keyword may also become positional, after those that were. Every released call still works.
    now = [
        [word, "KEYWORD_ONLY", default]
        if [word, "KEYWORD_ONLY", default] in released
        else [word, kind, default]
        for word, kind, default in now
    ]
    assert [p for p in now if p in released] == released
    assert all(p[1] == "KEYWORD_ONLY" and p[2] != "required" for p in now if p not in released)
    module = import_module(RECORDS[version]["modules"][name])
    assert callable(getattr(module, name.split(".")[-1]))


@pytest.mark.parametrize("version", ["0.2.0", "0.3.0", "0.4.0"])
def test_classes_stay_where_a_pickle_looks_for_them(version):
    for name, module in RECORDS[version]["classes"].items():
        assert getattr(import_module(module), name) is getattr(mp, name)


def test_columns_keep_their_order_and_types_and_results_their_attributes(clr, truth, simulation):
    results = interface.results(clr, truth)
    for version, name in recorded("results"):
        released, now = RECORDS[version]["results"][name], interface.shape(results[name])
        if isinstance(results[name], pd.DataFrame):
            assert now[: len(released)] == released, name
        else:
            assert set(released) <= set(now), name
    assert simulation._fields == ("clr", "boundaries")


@pytest.mark.parametrize(("version", "command"), recorded("commands"))
def test_flags_stay(version, command):
    now, before = interface.flags(command), RECORDS[version]["commands"][command]
    for flag, released in before.items():
        assert set(released["choices"]) <= set(now[flag]["choices"]), flag
        assert now[flag]["default"] == released["default"], flag
        assert now[flag]["required"] <= released["required"], flag
        assert now[flag]["repeats"] >= released["repeats"], flag
    assert not any(now[flag]["required"] for flag in now.keys() - before)


@stored("boundaries.*")
def test_stored_boundaries_open(clr, path):
    table = path.with_suffix(".tsv")
    places = pd.read_table(table)["position"].tolist()
    same = mp.compare_boundaries(path, table, tolerance_bp=0)
    assert same.shared["position"].tolist() == places and same.f1 == 1
    assert (mp.score_boundaries(clr, path)["qvalue"] < 0.05).all()
    assert set(places) <= set(mp.domains(clr, "chr3", boundary_df=path)["start"])


@stored("domains.*", "nested.*", "tads.bed", "tads.bedpe", "tads.?sv")
def test_stored_domains_are_drawn_and_give_their_ends(clr, path):
    tables = {"domain_df": path, "track_df": path.with_name("track.tsv")}
    ax = mp.plotting.plot_region(clr, "chr3:0-2M", ax=Figure().add_subplot(), **tables)
    starts = pd.read_table(path.with_suffix(".tsv"))["start"].tolist()
    assert [line.get_xdata()[0] for line in ax.lines] == starts
    assert mp.compare_boundaries(path, path.with_name("boundaries.tsv"), tolerance_bp=0).recall == 1


@stored("changes.?sv")
def test_stored_changes_are_drawn(clr, path):
    n_rows = len(pd.read_table(path.with_suffix(".tsv")))
    ax = mp.plotting.plot_differential(clr, clr, "chr3:0-2M", path, ax=Figure().add_subplot())
    assert sum(len(line.get_xdata()) for line in ax.lines) == n_rows
    ax = mp.plotting.plot_strengths(path, ax=Figure().add_subplot())
    assert sum(len(points.get_offsets()) for points in ax.collections) == n_rows


@stored("boundaries.tsv")
def test_stored_candidates_windows_and_tracks_open(clr, path):
    for name, window in (("candidates.bed", None), ("windows.tsv", 100_000), ("domains.tsv", None)):
        other = path.with_name(name)
        assert mp.compare_boundaries(other, path, tolerance_bp=0, window_bp=window).f1 == 1
    tracks = {track.name: track for track in path.parent.glob("track.*")}
    if not find_spec("pybigtools"):
        del tracks["track.bw"]
    ax = mp.plotting.plot_region(clr, "chr3:0-2M", tracks=tracks, ax=Figure().add_subplot())
    table = pd.read_table(tracks["track.tsv"])
    for name in tracks.keys() - {"track.bed"}:
        column = "peak_statistic" if name == "track.tsv" else "statistic"
        highest = table.get(column, table["statistic"]).max()
        assert mp.plotting.panels_of(ax)[name].dataLim.y1 == pytest.approx(highest)


@stored("changed_domains.*")
def test_stored_changed_domains_are_scored_again(clr, path):
    starts = pd.read_table(path.with_suffix(".tsv"))["start"].tolist()
    assert mp.score_domains(clr, path)["start"].tolist() == starts


@stored("varying.?sv")
def test_stored_courses_are_drawn(path):
    ax = mp.plotting.plot_varying(path, ax=Figure().add_subplot())
    n_varying = pd.read_table(path.with_suffix(".tsv"))["is_differential"].sum()
    assert n_varying and sorted(ax.images[0].get_array().shape) == sorted([n_varying, 3])


@stored("insulation.?sv")
def test_stored_insulation_tables_give_their_calls(clr, path):
    table = pd.read_table(path.with_suffix(".tsv"))
    called = table.loc[table["is_boundary_100000"], "start"].tolist()
    ours = path.with_name("boundaries.tsv")
    same = mp.compare_boundaries(path, ours, tolerance_bp=clr.binsize, window_bp=100_000)
    assert same.shared["start"].tolist() == called and same.f1 == 1
    assert len(mp.tads(clr, "chr3:0-2M", boundary_df=path, window_bp=100_000)) >= len(called)


@stored("insulation.bedgraph", "insulation.bw")
def test_stored_insulation_scores_are_drawn(clr, path):
    if path.suffix == ".bw":
        pytest.importorskip("pybigtools")
    ax = mp.plotting.plot_region(clr, "chr3:0-2M", tracks={"it": path}, ax=Figure().add_subplot())
    highest = pd.read_table(path.with_suffix(".tsv"))["log2_insulation_score_100000"].max()
    assert mp.plotting.panels_of(ax)["it"].dataLim.y1 == pytest.approx(highest, rel=1e-5)


@stored("tads.provenance.json")
def test_provenance_keeps_its_entries_and_its_settings_still_run(clr, path):
    released = json.loads(path.read_text())
    now = getattr(mp, released["function"])(clr, **released["settings"]).attrs["provenance"]
    assert released.keys() <= now.keys() and released["settings"].keys() <= now["settings"].keys()
    assert (now["binsize"], now["view"]) == (released["binsize"], released["view"])
