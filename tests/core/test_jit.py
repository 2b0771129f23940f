"""Kernels are cached on disk, and still run when the cache or numba's private parts fail."""

import os
import subprocess
import sys

from muchpoint_hic.core import jit

# This script runs one small kernel.
RUN_KERNEL = """
import numpy as np
from muchpoint_hic.core.paper.rank_statistic import centred_ranks
print(centred_ranks(np.array([[5, 1, 5]])))
"""
KERNEL_OUTPUT = "[[ 0.5 -1.   0.5]]\n"


def run_python(script, **environment):
    """Run a script in a new process with these environment variables, and return what it prints."""
    command = [sys.executable, "-c", script]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=True
    ).stdout


def test_a_second_process_loads_the_compiled_kernels(tmp_path):
    environment = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    assert "data saved" in run_python(RUN_KERNEL, **environment)
    second_output = run_python(RUN_KERNEL, **environment)
    assert "data loaded" in second_output
    assert "data saved" not in second_output


def test_kernels_run_where_nothing_can_be_written():
    # Permissions do not bind root, so the probe that numba makes of each folder is made to fail.
    refuse_writing = """
import tempfile
def refuse(*args, **options): raise PermissionError
tempfile.TemporaryFile = refuse
"""
    assert run_python(refuse_writing + RUN_KERNEL, NUMBA_DEBUG_CACHE="1") == KERNEL_OUTPUT


def test_a_full_disk_or_a_damaged_cache_costs_only_time(tmp_path):
    limit_file_size = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert run_python(limit_file_size + RUN_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)) == KERNEL_OUTPUT
    assert run_python(RUN_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)) == KERNEL_OUTPUT

    for cache_file in list(tmp_path.rglob("*.nb[ic]")):
        cache_file.write_bytes(cache_file.read_bytes()[:40])
    assert run_python(RUN_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)) == KERNEL_OUTPUT


def test_the_private_parts_of_numba_are_still_there():
    """If this fails, kernels compile more slowly and a damaged cache is no longer forgiven."""
    assert jit._private_options().keys() == {"_nrt", "no_cfunc_wrapper"}
    # Any function will do, as it is never called and so never compiled.
    assert isinstance(jit.kernel(run_python)._cache, jit._ForgivingCache)
    jit.KERNELS.pop()


def test_kernels_run_without_the_private_options(tmp_path):
    drop_options = "from muchpoint_hic.core import jit; jit._private_options = lambda: {}"
    assert run_python(drop_options + RUN_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)) == KERNEL_OUTPUT
