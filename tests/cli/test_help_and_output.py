"""The help tells the truth, only `--debug` shows a traceback, and written TADs read back."""

import re
import subprocess
import sys

import pytest
from api.helpers import spans
from cli.helpers import run

import muchpoint_hic as mp
from muchpoint_hic.cli import main


@pytest.mark.parametrize("name", main.commands)
def test_help_says_to_repeat_only_what_may_be_repeated(name):
    for option in main.commands[name].params:
        if re.search(r"\b[Rr]epeat\b", getattr(option, "help", None) or ""):
            assert option.multiple, option.name
            if "-w" in option.opts:
                assert name not in ("tads", "diff", "diff-tads", "diff-domains", "varying")


def test_only_debug_shows_a_traceback():
    command = [sys.executable, "-m", "muchpoint_hic"]
    plain, debug = (
        subprocess.run([*command, *flags, "tads", "missing.cool"], capture_output=True, text=True)
        for flags in ([], ["--debug"])
    )
    assert "Traceback" in debug.stderr and "Traceback" not in plain.stderr


@pytest.mark.parametrize("suffix", ["tsv", "csv", "bed", "bedpe"])
def test_the_commands_files_read_back_as_domains(tmp_path, clr, suffix):
    path = tmp_path / f"tads.{suffix}"
    assert not run("tads", clr.filename, "-o", path).exit_code
    assert spans(mp.score_domains(clr, path)) == spans(mp.tads(clr))
