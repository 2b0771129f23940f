"""Maps that are gzipped, or compressed with an HDF5 plug-in."""

import bz2
import gc
import gzip
import lzma
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import cooler
import h5py
import numpy as np
import pytest
from cli.helpers import run
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


def gzipped(path, folder):
    copy = folder / f"{Path(path).name}.gz"
    copy.write_bytes(gzip.compress(Path(path).read_bytes(), 1))
    return str(copy)


@pytest.fixture
def copies(monkeypatch):
    """Return the list to which the folder of each inflated copy is added."""
    folders, make_folder = [], tempfile.mkdtemp

    def noting(*args, **options):
        folder = make_folder(*args, **options)
        if "muchpoint-hic-" in os.path.basename(folder):
            folders.append(folder)
        return folder

    monkeypatch.setattr(tempfile, "mkdtemp", noting)
    return folders


def test_a_gzipped_map_is_read(tmp_path, clr, calls):
    (tmp_path / "m.cool.gz").write_bytes(gzip.compress(Path(clr.filename).read_bytes()))
    assert_frame_equal(mp.boundaries(tmp_path / "m.cool.gz"), calls)


def test_a_cooler_compressed_with_a_plug_in(tmp_path, clr, calls):
    import hdf5plugin

    path = shutil.copy(clr.filename, tmp_path / "zstd.cool")
    with h5py.File(path, "r+") as file:
        counts = np.array(file["pixels"].pop("count"))
        file["pixels"].create_dataset("count", data=counts, **hdf5plugin.Zstd())
    result = subprocess.run(
        [sys.executable, "-m", "muchpoint_hic", "boundaries", path], capture_output=True, check=True
    )
    assert result.stdout.count(b"\n") == len(calls) + 1


def test_a_call_on_the_cells_of_a_gzipped_file_inflates_it_once(tmp_path, clr, copies):
    pixels = {name: clr.pixels()[:] for name in "abc"}
    cooler.create_scool(str(tmp_path / "m.scool"), clr.bins()[:], pixels)
    path = gzipped(tmp_path / "m.scool", tmp_path)
    cells = {name: f"{path}::/cells/{name}" for name in pixels}
    mp.consensus_boundaries(cells, "chr3")
    assert len(copies) == 1
    mp.plotting.side_by_side(mp.plotting.plot_square, cells, "chr3", axes=Figure().subplots(1, 3))
    assert len(copies) == 2
    gc.collect()
    assert not any(map(os.path.exists, copies))
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_a_command_inflates_a_map_once(tmp_path, clr, copies):
    run("plot", gzipped(clr.filename, tmp_path), "chr3", "-r", "10kb", "-o", tmp_path / "p.svg")
    # matplotlib may hold on to the frames of a call until the garbage is collected.
    gc.collect()
    assert len(copies) == 1 and not os.path.exists(copies[0])


def test_workers_read_the_same_copy(tmp_path, clr, calls):
    assert_frame_equal(mp.boundaries(gzipped(clr.filename, tmp_path), nproc=2), calls)


@pytest.mark.skipif(os.name != "posix", reason="It needs SIGHUP and a named pipe.")
@pytest.mark.parametrize("signal_name", ["SIGTERM", "SIGHUP"])
@pytest.mark.parametrize(
    "call",
    [
        "import muchpoint_hic as mp; mp.boundaries(path, view)",
        "from muchpoint_hic.cli import main; main(['boundaries', path, '--view', view])",
    ],
)
def test_a_signal_that_ends_the_process_removes_the_copy(tmp_path, clr, call, signal_name):
    (tmp_path / "temporary").mkdir()
    os.mkfifo(tmp_path / "view")
    script = "import signal, sys; signal.signal(signal.SIGHUP, signal.SIG_DFL)\n"
    script += f"path, view = sys.argv[1:]\n{call}"
    command = [sys.executable, "-c", script, gzipped(clr.filename, tmp_path), tmp_path / "view"]
    process = subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path / "temporary")})
    # The process waits for its view from the pipe, and by then it has inflated the map.
    with open(tmp_path / "view", "w"):
        assert len(os.listdir(tmp_path / "temporary")) == 1
        number = getattr(signal, signal_name)
        process.send_signal(number)
        assert process.wait(60) in (-number, 128 + number)
    assert not os.listdir(tmp_path / "temporary")


@pytest.mark.parametrize(("compress", "name"), [(bz2.compress, "bzip2"), (lzma.compress, "xz")])
def test_another_kind_of_compression_is_named_with_its_remedy(tmp_path, clr, compress, name):
    (tmp_path / "packed").write_bytes(compress(b"chr1\t0\t500000\n"))
    for read in (
        mp.boundaries,
        mp.domain_ends,
        lambda path: mp.boundaries(clr, path),
        lambda path: mp.plotting.plot_region(
            clr, "chr1", tracks={"it": path}, ax=Figure().add_subplot()
        ),
    ):
        with pytest.raises(ValueError, match=f"`{name} -d`"):
            read(tmp_path / "packed")
