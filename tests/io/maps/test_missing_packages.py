"""The errors that name an optional package when a file needs it."""

import sys

import pytest
from cli.helpers import run

import muchpoint_hic as mp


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
    result = run("track", clr.filename, "-o", tmp_path / "t.bw", fails=True)
    assert result.exit_code == 1 and "pip install pybigtools" in result.stderr
    assert not list(tmp_path.iterdir())
