"""Maps that are gzipped, or compressed with an HDF5 plug-in."""

import gzip
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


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
