"""The one place that spreads work over regions: serially, over processes, or by a user's map."""

import logging
import multiprocessing
import os
import signal
import threading
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import dataclass, field
from multiprocessing import connection
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple

from tqdm import tqdm

from .._messages import listing
from .._types import MapFunctor
from ..io.tables.view import Region
from .options import whole_number

_EXIT_SECONDS = 3  # that an idle worker gets to exit
logger = logging.getLogger("muchpoint_hic")


@dataclass(frozen=True)
class _Task:
    number: int
    region: Region
    job: Callable[[], Any]
    # dask reuses the result of an equal task, though the file may have changed since.
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


class _Done(NamedTuple):
    number: int
    value: Any


@dataclass(frozen=True)
class Workers:
    nproc: int = 1
    map_functor: MapFunctor | None = None
    verbose: bool | None = False

    def __post_init__(self) -> None:
        whole_number(self.nproc, "nproc", 1)
        if self.map_functor is not None and not callable(self.map_functor):
            raise TypeError(
                "map_functor must be a callable like map, such as pool.map or client.map."
            )

    @property
    def is_serial(self) -> bool:
        return self.nproc == 1 and self.map_functor is None

    def run(self, jobs: Sequence[tuple[Region, Callable[[], Any]]]) -> list[Any]:
        """The result of every job in the order given, or an error that names a region."""
        tasks = [_Task(number, *job) for number, job in enumerate(jobs)]
        tasks.sort(key=lambda task: -task.region.n_bins)  # The longest regions start first.
        if self.map_functor is not None and tasks:
            stream = _through_functor(self.map_functor, tasks)
        elif self.nproc > 1 and len(tasks) > 1:
            stream = _through_processes(min(int(self.nproc), len(tasks)), tasks)
        else:
            stream = (_perform(task) for task in tasks)
        results = {}
        with closing(stream):
            for number, value in progress(
                self.verbose, iterable=stream, total=len(tasks), unit="region"
            ):
                results[number], region = value, jobs[number][0]
                counts = region.n_bins, len(results), len(tasks)
                # Importing cooltools opens the root logger to INFO, which alone must not fill a
                # notebook with a line for each region.
                level = logging.INFO if logger.level else logging.DEBUG
                logger.log(
                    level, "Region %s, of %d bins, is done (%d of %d).", region.name, *counts
                )
        if missing := [task.region.name for task in tasks if task.number not in results]:
            raise RuntimeError(
                f"map_functor gave no result for region {listing(missing)}. It must return one "
                "for each item, as map does."
            )
        return [results[number] for number in range(len(tasks))]


class RegionFailed(RuntimeError):
    """Work on a region failed, for a reason other than an unreadable file.

    The message names the region, and ``__cause__`` holds the error behind it.
    """


class _RegionUnreadable(OSError):
    """A file could not be read in the region that the message names."""


def _perform(task: _Task) -> _Done:
    try:
        return _Done(task.number, task.job())
    except OSError as error:
        raise _RegionUnreadable(f"Region {task.region.name}: {error}") from error
    except Exception as error:
        raise RegionFailed(f"Region {task.region.name} failed: {error!r}") from error


def _through_functor(map_functor: MapFunctor, tasks: list[_Task]) -> Generator[_Done, None, None]:
    pending = {task.number: task.region.name for task in tasks}
    items: Iterable[Any] = ()
    try:
        items = map_functor(_perform, tasks)
        for task, item in zip(tasks, items, strict=False):
            if hasattr(item, "result"):  # a future, as from dask's Client.map
                pending = {task.number: task.region.name}
                item = item.result()
            pending.pop(item.number, None)
            yield item
    except (RegionFailed, _RegionUnreadable):
        raise
    except Exception as error:
        raise RegionFailed(
            f"map_functor failed before finishing region {listing(pending.values())}: {error!r}"
        ) from error
    finally:
        for item in items if isinstance(items, list) else ():
            if hasattr(item, "cancel") and not item.done():
                item.cancel()


def _through_processes(nproc: int, tasks: list[_Task]) -> Generator[_Done, None, None]:
    waiting = tasks[::-1]
    running: dict[Future[_Done], _Task] = {}
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(nproc, initializer=_start_worker) as pool:
        try:
            while waiting or running:
                # One task a worker, so that the regions under way are known if one dies.
                while waiting and len(running) < nproc:
                    running[_submit(pool, waiting[-1])] = waiting[-1]
                    waiting.pop()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield future.result()
                    del running[future]
            _stop(pool, set(multiprocessing.active_children()) - others)
        except BrokenProcessPool as error:
            names = [task.region.name for task in running.values() or waiting[-1:]]
            raise RegionFailed(
                f"A worker died while working on region {' or '.join(names)}. If memory ran out, "
                "lower nproc. A script must call from under `if __name__ == '__main__':`."
            ) from error
        except BaseException:
            # Before Python 3.14, the executor has no way to stop work that is under way.
            for process in set(multiprocessing.active_children()) - others:
                process.kill()
            raise


def _stop(pool: ProcessPoolExecutor, processes: Iterable[BaseProcess]) -> None:
    """Once hictkpy is loaded, a forked worker can hang before it starts, and so never exit."""
    pool.shutdown(wait=False)
    for process in processes:
        if not connection.wait([process.sentinel], _EXIT_SECONDS):
            process.kill()


def _submit(pool: ProcessPoolExecutor, task: _Task) -> Future[_Done]:
    with warnings.catch_warnings():
        # It concerns that library's log messages alone, which workers have no use for.
        warnings.filterwarnings("ignore", "hictkpy: detected a call to fork")
        return pool.submit(_perform, task)


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


_QUIET_SECONDS = 3.0


class _Bar(tqdm):
    monitor_interval = 0  # no helper thread, which would outlive the call and hinder forking


def progress(verbose: bool | None, **options: Any) -> tqdm:
    """With `verbose` None, the bar appears only once the work has proved long."""
    hidden = verbose is not None and not verbose
    return _Bar(disable=hidden, delay=0 if verbose else _QUIET_SECONDS, **options)
