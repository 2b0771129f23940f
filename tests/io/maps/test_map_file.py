"""Files that are open already, locked, damaged, or replaced during a run."""

import errno
import io
import os
import shutil
from pathlib import Path

import cooler
import h5py
import pytest
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


def test_a_cooler_on_an_open_file_or_a_file_object(clr, calls):
    with h5py.File(clr.filename) as file:
        assert_frame_equal(mp.boundaries(cooler.Cooler(file), nproc=2), calls)
    with h5py.File(io.BytesIO(Path(clr.filename).read_bytes())) as file:
        assert_frame_equal(mp.boundaries(cooler.Cooler(file)), calls)
        with pytest.warns(UserWarning, match="one process"):
            assert_frame_equal(mp.boundaries(cooler.Cooler(file), nproc=2), calls)


@pytest.mark.parametrize("error_number", [errno.ENOLCK, errno.ENOSYS, errno.EAGAIN])
def test_a_file_system_without_locks(monkeypatch, clr, calls, error_number):
    original_init = h5py.File.__init__

    def lockless(self, name, *args, **options):
        if isinstance(name, str) and options.get("locking") is not False:
            raise OSError(error_number, "Unable to open file (unable to lock file)")
        original_init(self, name, *args, **options)

    monkeypatch.setattr(h5py.File, "__init__", lockless)
    if error_number == errno.EAGAIN:
        with pytest.raises(OSError, match="no other is writing"):
            mp.boundaries(clr.filename)
    else:
        assert_frame_equal(mp.boundaries(clr.filename), calls)


def test_damaged_files_are_named(tmp_path, clr):
    with h5py.File(clr.filename) as file:
        chunk = file["pixels/count"].id.get_chunk_info(3)
    with open(clr.filename, "rb") as file:
        content = bytearray(file.read())
    (tmp_path / "cut.cool").write_bytes(content[: len(content) // 2])
    content[chunk.byte_offset + chunk.size // 2] ^= 0xFF
    (tmp_path / "flipped.cool").write_bytes(content)
    for name in ("cut.cool", "flipped.cool"):
        for options in ({}, {"window_bp": 80_000, "nproc": 2}):
            with pytest.raises(OSError, match=f"{name}.*truncated or corrupt"):
                mp.boundaries(tmp_path / name, **options)


def test_a_map_that_is_replaced_during_the_run_is_refused(tmp_path, clr, shallow):
    path = shutil.copy(clr.filename, tmp_path / "m.cool")

    def replacing_map(function, jobs):
        for job in jobs:
            yield function(job)
            os.replace(shutil.copy(shallow.filename, tmp_path / "new.cool"), path)

    with pytest.raises((OSError, mp.RegionFailed), match="replaced during the run"):
        mp.boundaries(path, map_functor=replacing_map)
