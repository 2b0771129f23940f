import os
import subprocess
import sys

from muchpoint_hic.core import jit

SCRIPT = "from muchpoint_hic.core.ranks import *; print(centred_ranks(np.array([[5, 1, 5]])))"


def run(script, **environment):
    command = [sys.executable, "-c", script]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=True
    ).stdout


def test_a_second_process_loads_the_compiled_kernels(tmp_path):
    environment = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    assert "data saved" in run(SCRIPT, **environment)
    again = run(SCRIPT, **environment)
    assert "data loaded" in again and "data saved" not in again


def test_kernels_run_where_nothing_can_be_written():
    # Permissions do not bind root, so the probe that numba makes of each folder is made to fail.
    refuse = """
import tempfile
def refuse(*args, **options): raise PermissionError
tempfile.TemporaryFile = refuse
"""
    assert run(refuse + SCRIPT, NUMBA_DEBUG_CACHE="1") == "[[ 0.5 -1.   0.5]]\n"


def test_a_full_disk_or_a_damaged_cache_costs_only_time(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)); "
    expected = run(limit + SCRIPT, NUMBA_CACHE_DIR=str(tmp_path))
    assert expected == run(SCRIPT, NUMBA_CACHE_DIR=str(tmp_path)) == "[[ 0.5 -1.   0.5]]\n"
    for entry in list(tmp_path.rglob("*.nb[ic]")):
        entry.write_bytes(entry.read_bytes()[:40])
    assert run(SCRIPT, NUMBA_CACHE_DIR=str(tmp_path)) == expected


def test_the_private_parts_of_numba_are_still_there():
    """If this fails, kernels compile more slowly and a damaged cache is no longer forgiven."""
    assert jit._lean_options().keys() == {"_nrt", "no_cfunc_wrapper"}
    assert isinstance(jit.kernel(run)._cache, jit._ForgivingCache)
    jit.KERNELS.pop()


def test_kernels_run_without_those_parts(tmp_path):
    hide = "from muchpoint_hic.core import jit; jit._lean_options = dict; "
    assert run(hide + SCRIPT, NUMBA_CACHE_DIR=str(tmp_path)) == "[[ 0.5 -1.   0.5]]\n"
