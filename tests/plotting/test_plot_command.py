"""How the command `plot` reports a picture that it cannot write."""

import pytest
from click.testing import CliRunner

from muchpoint_hic.cli import main


@pytest.mark.parametrize("suffix", ["png", "pdf"])
def test_a_failed_write_is_one_line(tmp_path, clr, suffix):
    path_in_missing_folder = tmp_path / "no" / f"p.{suffix}"
    arguments = ["plot", clr.filename, "chr3:0-1M", "--tads", "-o", str(path_in_missing_folder)]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code != 0
    assert "Traceback" not in result.output
    assert f"p.{suffix}" in result.output
