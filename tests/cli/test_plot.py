"""The command `plot`."""

from unittest import mock

import cooler
import pytest
from cli.helpers import run
from matplotlib.image import imread

import muchpoint_hic as mp
from muchpoint_hic.engine import region_maps


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--scales --min-reach 300kb --stretch",
        "--versus MAP --nested --track t.bw",
        "--versus MAP --log-ratio --vmin -1 --vmax 1",
        "--nested --track t.bw --track Calls=b.bed --cmap Greys --vmin 1 --no-colorbar -w 95kb",
    ],
)
def test_plot(tmp_path, monkeypatch, clr, calls, flags, pybigtools):
    monkeypatch.chdir(tmp_path)
    mp.write(calls, "b.bed"), mp.write(mp.boundary_track(clr), "t.bw", clr=clr)
    words = [clr.filename if word == "MAP" else word for word in flags.split()]
    result = run("plot", clr.filename, "chr1:1M-3M", "-o", "p.png", "--size", 4, 3, *words)
    picture = imread("p.png")[..., :3]
    assert picture.shape == (900, 1200, 3) and picture.std() > 0.05 and "picks" not in result.stderr
    assert ((picture[..., 0] - picture[..., 2] > 0.2).mean() < 0.001) == (
        "Greys" in flags
    ) or "ratio" in flags


def test_plot_names_its_maps_keeps_text_and_reads_the_chromosome_once(tmp_path, monkeypatch, clr):
    monkeypatch.chdir(tmp_path)
    for name in ("wild", "mutant"):
        cooler.fileops.cp(clr.uri, f"{name}.mcool::/resolutions/10000")
    a, b = (f"{name}.mcool::/resolutions/10000" for name in ("wild", "mutant"))
    for flags, labels in (([], ["wild", "mutant"]), (["--labels", "WT", "KO"], ["WT", "KO"])):
        run("plot", a, "chr3", "--versus", b, "--versus", a, "-o", "p.svg", *flags)
        assert all(f">{label}</text>" in (tmp_path / "p.svg").read_text() for label in labels)
    with mock.patch.object(region_maps, "read_diagonals", wraps=region_maps.read_diagonals) as read:
        run("plot", a, "chr1:1M-2M", "--nested", "--dpi", 50, "-o", "p.png")
    # The chromosome is read for the analyses, and then the region for the picture.
    assert [call.args[1][0].rows.n_bins for call in read.call_args_list] == [800, 202]
    assert imread("p.png").shape[:2] == (275, 550)


def test_two_conditions_get_their_tads_from_a_flag_or_a_table(tmp_path, monkeypatch, clr):
    monkeypatch.chdir(tmp_path)
    run("diff-tads", clr.filename, clr.filename, "-o", "tads.tsv")
    for flags in (["--tads"], ["--boundaries", "tads.tsv"]):
        run("plot", clr.filename, "chr3", "--versus", clr.filename, "-o", "p.svg", *flags)
        assert ">TAD unchanged</text>" in (tmp_path / "p.svg").read_text()


@pytest.mark.filterwarnings("always")
def test_a_warning_of_both_comparisons_is_printed_once(tmp_path, clr):
    words = ["plot", clr.filename, "chr3", "--versus", clr.filename, "--tads"]
    lines = run(*words, "-o", tmp_path / "p.png", "--dpi", 30).stderr.splitlines()
    assert sum(line.startswith("Warning") and "replicates" in line for line in lines) == 1


@pytest.mark.parametrize("picture", ["", "--scales", "--versus MAP"])
@pytest.mark.parametrize("flag", ["--insulation", "--track"])
def test_the_window_picks_from_a_table_of_several(tmp_path, clr, insulation, picture, flag):
    other_window = [name for name in insulation if name.endswith("_50000")]
    words = [clr.filename if word == "MAP" else word for word in picture.split()]

    def drawn_with(table):
        table.to_csv(tmp_path / "scores.tsv", sep="\t", index=False)
        flags = [flag, tmp_path / "scores.tsv", "-w", "100kb", "--dpi", 50, *words]
        result = run("plot", clr.filename, "chr3:0-2M", "-o", tmp_path / "p.png", *flags)
        assert "picks" not in result.stderr
        return imread(tmp_path / "p.png")

    assert (drawn_with(insulation) == drawn_with(insulation.drop(columns=other_window))).all()


@pytest.mark.parametrize("suffix", ["png", "pdf"])
def test_a_failed_write_is_one_line(tmp_path, clr, suffix):
    path_in_missing_folder = tmp_path / "no" / f"p.{suffix}"
    result = run(
        "plot", clr.filename, "chr3:0-1M", "--tads", "-o", path_in_missing_folder, fails=True
    )
    assert "Traceback" not in result.output
    assert f"p.{suffix}" in result.output
