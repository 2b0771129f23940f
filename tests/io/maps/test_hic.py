"""Juicer's .hic files."""

import subprocess
import sys
from pathlib import Path

import pytest
from cli.helpers import run
from maps import BIN, as_hic, f1, write
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


def test_a_hic_file_gives_the_calls_of_its_cooler(hic_path, clr, calls):
    uri = f"{hic_path}::/resolutions/{BIN}"
    assert_frame_equal(mp.boundaries(uri), calls)
    assert_frame_equal(mp.boundaries(uri, nproc=2), calls)
    assert not mp.differential_boundaries(uri, clr)["is_differential"].any()
    assert mp.diagnose(hic_path, "chr3")["binsize"].tolist() == [BIN, 2 * BIN]
    result = run("boundaries", hic_path, "--resolution", "10kb")
    assert result.stdout.count("\n") == len(calls) + 1
    with pytest.raises(ValueError, match="holds several"):
        mp.boundaries(hic_path)
    with pytest.raises(ValueError, match="no normalisation 'KR'"):
        mp.boundaries(uri, clr_weight_name="KR")


def test_reading_a_hic_file_beside_cooltools_prints_nothing(hic_path):
    script = "import sys, cooltools, muchpoint_hic as mp; mp.boundaries(sys.argv[1])"
    command = [sys.executable, "-c", script, f"{hic_path}::/resolutions/{BIN}"]
    assert b"hictkpy" not in subprocess.run(command, capture_output=True, check=True).stderr


def test_an_empty_chromosome_of_a_hic_file(tmp_path, clr, calls):
    kept = write(tmp_path / "m.cool", clr.bins()[:], clr.pixels()[:].query("bin1_id < 800"))
    with pytest.warns(UserWarning, match="2 of 3 regions"):
        assert (
            f1(mp.boundaries(as_hic(kept, tmp_path / "m.hic")), calls.query("chrom == 'chr1'"), 0)
            == 1
        )


def test_version_8_with_juicers_vectors(data):
    uri = f"{data}/foreign/fly_wt_chrX_25kb_v8.hic::/resolutions/25000"
    default, named = (mp.boundaries(uri, "X", clr_weight_name=name) for name in ("weight", "KR"))
    assert len(default) > 20
    assert_frame_equal(default, named)


def test_a_hic_file_that_ends_in_zeros_is_refused(tmp_path, clr):
    path = Path(as_hic(clr, tmp_path / "m.hic"))
    assert len(mp.boundaries(path, "chr3", clr_weight_name="NONE")) > 5
    data = path.read_bytes()
    path.write_bytes(data[: len(data) // 2].ljust(len(data), b"\0"))
    with pytest.raises(OSError, match="truncated or corrupt"):
        mp.boundaries(path)
