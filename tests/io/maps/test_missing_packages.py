"""The errors that name an optional package when a file needs it."""

import sys

import pytest
from click.testing import CliRunner

import muchpoint_hic as mp
from muchpoint_hic.cli import main


def test_a_missing_extra_is_named(monkeypatch, hic_path, server):
    for module, given, command in (
        ("hictkpy", hic_path, "hictkpy"),
        ("fsspec", server.url, "'fsspec"),
    ):
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(ImportError, match=f"pip install {command}"):
            mp.boundaries(given)


def test_without_pybigtools_a_bigwig_says_what_to_install(monkeypatch, tmp_path, clr):
    monkeypatch.setitem(sys.modules, "pybigtools", None)
    result = CliRunner().invoke(main, ["track", clr.filename, "-o", str(tmp_path / "t.bw")])
    assert result.exit_code == 1 and "pip install pybigtools" in result.stderr
    assert not list(tmp_path.iterdir())
