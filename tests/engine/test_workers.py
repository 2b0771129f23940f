import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest
from cli.helpers import run
from distributed import Client, LocalCluster
from maps import as_hic, from_matrix, toy_counts

import muchpoint_hic as mp
from muchpoint_hic.engine.workers import Workers
from muchpoint_hic.io.tables.view import Region


def jobs(**work):
    return {Region(name, name, 0, 1, 0, 1): job for name, job in work.items()}


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(**options, scheduler_kwargs={"allowed_failures": 0}) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize(
    "function",
    [
        mp.boundaries,
        mp.domains,
        mp.boundary_track,
        mp.diagnose,
        partial(mp.domains, nested=True),
        partial(mp.block_boundaries, n_boundaries=3, n_simulations=5),
    ],
)
def test_nproc_changes_nothing(clr, function):
    assert function(clr, nproc=2).equals(function(clr))


def test_under_spawn(clr):
    script = """
import multiprocessing, sys, muchpoint_hic as mp
multiprocessing.set_start_method("spawn")
assert mp.boundaries(sys.argv[1], nproc=2).equals(mp.boundaries(sys.argv[1]))
"""
    subprocess.run([sys.executable, "-c", script, clr.filename], check=True, timeout=200)


def test_any_map_like_callable(clr, calls):
    with ThreadPoolExecutor(2) as threads:
        for functor in (map, threads.map, lambda f, items: [f(item) for item in items][::-1]):
            assert mp.boundaries(clr, map_functor=functor).equals(calls)


def test_workers_get_no_matrix(clr):
    def measuring(function, items):
        assert max(len(pickle.dumps(item)) for item in items) < 2000
        return map(function, items)

    assert len(mp.boundaries(clr, map_functor=measuring))


def test_a_functor_that_drops_a_region_gives_no_partial_table(clr):
    with pytest.raises(RuntimeError, match="no result for region chr3"):
        mp.boundaries(clr, map_functor=lambda f, items: map(f, items[:-1]))


@pytest.mark.parametrize(
    ("nproc", "fault"), [(1, partial(int, "x")), (2, partial(int, "x")), (2, partial(os._exit, 1))]
)
def test_a_worker_that_raises_or_dies_is_named_and_stops_the_rest(nproc, fault):
    before = set(multiprocessing.active_children())
    with pytest.raises(mp.RegionFailed, match="faulty"):
        Workers(nproc).run(jobs(faulty=fault, endless=partial(time.sleep, 3600)))
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_stopping_the_call_leaves_no_process(stop):
    script = """
import functools, signal, time
from muchpoint_hic.engine.workers import Workers, Region
signal.signal(signal.SIGINT, signal.default_int_handler)
endless = functools.partial(time.sleep, 3600)
Workers(2).run({Region(name, name, 0, 1, 0, 1): endless for name in "abcd"})
"""
    parent = psutil.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL)
    while len(workers := parent.children(recursive=True)) < 2:
        assert parent.poll() is None
        time.sleep(0.1)
    time.sleep(0.5)
    parent.send_signal(stop)
    parent.wait(60)
    _, alive = psutil.wait_procs(workers, timeout=5)
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in alive)


def test_dask_from_python_and_the_command_line(client, clr, calls):
    assert mp.boundaries(clr, map_functor=client.map).equals(calls)
    serial, remote = (
        run("boundaries", clr.filename, *flags)
        for flags in ([], ["--scheduler", client.scheduler.address])
    )
    assert remote.exit_code == 0 and remote.stdout == serial.stdout


@pytest.mark.parametrize("fault", [partial(int, "x"), partial(os._exit, 1)])
def test_a_dask_worker_that_raises_or_dies_is_named(client, fault):
    with pytest.raises(mp.RegionFailed, match="faulty"):
        Workers(map_functor=client.map).run(jobs(faulty=fault))


def test_dask_does_not_answer_for_a_rewritten_file_from_memory(tmp_path, client):
    futures = []

    def keeping(function, items):
        futures.append(client.map(function, items))
        return futures[-1]

    for step in (30, 50):
        path = from_matrix(tmp_path / "map.cool", toy_counts(step=step)).filename
        assert len(mp.boundaries(path, map_functor=keeping)) == 600 // step - 1


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks its workers.")
@pytest.mark.parametrize(
    "call",
    ["mp.boundaries(cooler_path, nproc=2)", "mp.boundaries(hic_path); os.fork() or os._exit(0)"],
)
def test_no_worker_is_forked_while_the_log_thread_of_hictkpy_runs(tmp_path, clr, call):
    """That thread may hold a lock, for which the worker would wait for ever."""
    script = f"""
import multiprocessing, os, sys, muchpoint_hic as mp
multiprocessing.set_start_method("fork")
cooler_path, hic_path = sys.argv[1:]
mp.boundaries(cooler_path)
threads = lambda: set(os.listdir("/proc/self/task"))
earlier_threads = threads()
import hictkpy
log_threads = threads() - earlier_threads
assert log_threads, "hictkpy starts no thread any more, so stop_log_thread can go."
fork, forks = os.fork, []
def checked_fork():
    forks.append(log_threads & threads())
    return fork()
os.fork = checked_fork
{call}
assert forks and not any(forks)
"""
    hic_path = as_hic(clr, tmp_path / "m.hic")
    subprocess.run([sys.executable, "-c", script, clr.filename, hic_path], check=True, timeout=200)
