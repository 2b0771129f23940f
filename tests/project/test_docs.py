import re
from pathlib import Path

import nbformat
import pytest
from cli.helpers import run
from figures import run_page
from nbclient import NotebookClient

import muchpoint_hic as mp
from muchpoint_hic.cli import main

ROOT = Path(__file__).parents[2]


def test_the_tutorial_runs_with_progress_and_pictures(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("6/6" in output.get("text", "") for output in outputs)
    stored = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    assert shown(notebook) == shown(stored) and shown(stored).count(["image/png"]) == 2


def shown(notebook):
    """The kinds of table and picture under each cell."""
    return [
        [
            kind
            for output in cell.get("outputs", [])
            for kind in ("image/png", "text/html")
            if kind in output.get("data", {})
        ]
        for cell in notebook.cells
    ]


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    names = [*mp.__all__, *mp.plotting.__all__, *mp.simulate.__all__, *main.commands]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", reference)] == []


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_columns_page_defines_every_column(clr):
    page, sites = (ROOT / "docs/columns.md").read_text(encoding="utf-8"), mp.boundaries(clr)
    tables = [
        mp.consensus_boundaries([clr]),
        mp.tads(clr, keep_gaps=True),
        mp.boundary_track(clr),
        mp.score_boundaries(clr, sites[["chrom", "start", "end"]]),
        mp.domains(clr, nested=True),
        mp.differential_boundaries(clr, clr),
        mp.differential_domains(clr, clr),
        mp.differential_tads(clr, clr),
        mp.varying_boundaries({"<label>": clr, "b": clr}, ordered=True),
        mp.diagnose(clr, "chr3"),
    ]
    assert {column for table in tables for column in table if f"`{column}`" not in page} == set()
    for words in (["--help"], ["boundaries", "--help"]):
        assert "docs/columns.md" in run(*words).stdout


def test_the_example_of_changed_tads_prints_what_the_page_shows(tmp_path, data, capsys):
    with pytest.warns(mp.ShiftWarning):
        run_page("samples.md", data, tmp_path, n_blocks=1)
    page = (ROOT / "docs/samples.md").read_text(encoding="utf-8")
    assert f"```text\n{capsys.readouterr().out}```" in page


def test_the_next_steps_of_an_insulation_notebook_run(tmp_path, data):
    _, names = run_page("from-insulation.md", data, tmp_path)
    assert names["share_on_ctcf"] > 0.7 and len(names["between"]) > 50
    assert 0.05 < names["calls"]["is_compartment_border"].mean() < 0.5
    if "average" in names:
        assert names["average"][4:8, 12:16].mean() < -0.2
