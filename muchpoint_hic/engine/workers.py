"""The one place that shares out the regions: to this process, to new ones, or to a user's `map`."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import uuid
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from tqdm import tqdm

from .._messages import list_first_few
from .._types import MapFunctor
from ..io.maps import hic
from ..io.tables.view import Region
from .options import whole_number

Result = TypeVar("Result")

# With verbose=None, a progress bar appears once the work has run for this many seconds.
_QUIET_SECONDS = 3.0

logger = logging.getLogger("muchpoint_hic")


class RegionFailed(RuntimeError):
    """Work on a region failed, for a reason other than an unreadable file.

    The message names the region, and ``__cause__`` holds the error behind it.
    """


class _RegionUnreadable(OSError):
    """A file could not be read in the region that the message names."""


@dataclass(frozen=True)
class _Task:
    """One region's job, as it is sent to a worker."""

    region: Region
    job: Callable[[], Any]
    # The token makes every task unique. Otherwise dask would reuse the result of an equal task,
    # although the file may have changed since.
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


class _Outcome(NamedTuple):
    """A task's result. It names its region, as results may come back in any order."""

    region: Region
    result: Any


@dataclass(frozen=True)
class Workers:
    """The options `nproc`, `map_functor` and `verbose` of a call."""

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

    def run(self, jobs: Mapping[Region, Callable[[], Result]]) -> dict[Region, Result]:
        """Return every job's result in the order given, or raise an error that names a region."""
        # The longest regions start first, so that no worker is left with one at the end.
        longest_first = sorted(jobs, key=lambda region: -region.n_bins)
        tasks = [_Task(region, jobs[region]) for region in longest_first]
        if self.map_functor is not None and tasks:
            outcomes = _run_with_functor(self.map_functor, tasks)
        elif self.nproc > 1 and len(tasks) > 1:
            outcomes = _run_in_processes(min(int(self.nproc), len(tasks)), tasks)
        else:
            outcomes = (_perform(task) for task in tasks)

        results = {}
        with closing(outcomes):
            bar = progress(self.verbose, iterable=outcomes, total=len(tasks), unit="region")
            for region, result in bar:
                results[region] = result
                _log_region(region, len(results), len(tasks))
        missing = [region.name for region in longest_first if region not in results]
        if missing:
            raise RuntimeError(
                f"map_functor gave no result for region {list_first_few(missing)}. It must return "
                "one for each item, as map does."
            )
        return {region: results[region] for region in jobs}


class _ProgressBar(tqdm):
    # tqdm's monitor thread is switched off, as it would outlive the call and hinder forking.
    monitor_interval = 0


def progress(verbose: bool | None, **options: Any) -> tqdm:
    """A progress bar as plain text on stderr, which terminals and notebooks both show.

    With `verbose` None, the bar appears only once the work has proved long.
    """
    is_hidden = verbose is not None and not verbose
    return _ProgressBar(disable=is_hidden, delay=0 if verbose else _QUIET_SECONDS, **options)


def _log_region(region: Region, n_done: int, n_regions: int) -> None:
    # Importing cooltools sets the root logger to INFO. That alone must not fill a notebook with a
    # line for each region, so INFO is used only if the user has set our logger's own level.
    level = logging.INFO if logger.level else logging.DEBUG
    message = "Region %s, of %d bins, is done (%d of %d)."
    logger.log(level, message, region.name, region.n_bins, n_done, n_regions)


def _perform(task: _Task) -> _Outcome:
    """Run one task, and put its region's name on any error."""
    try:
        return _Outcome(task.region, task.job())
    except OSError as error:
        raise _RegionUnreadable(f"Region {task.region.name}: {error}") from error
    except Exception as error:
        raise RegionFailed(f"Region {task.region.name} failed: {error!r}") from error


def _run_with_functor(
    map_functor: MapFunctor, tasks: list[_Task]
) -> Generator[_Outcome, None, None]:
    """Run the tasks through the user's `map`, which returns outcomes or, like dask's, futures."""
    # These are the regions that an error is blamed on.
    unfinished = {task.region: task.region.name for task in tasks}
    returned: Iterable[Any] = ()
    try:
        returned = map_functor(_perform, tasks)
        for task, outcome in zip(tasks, returned, strict=False):
            is_future = not isinstance(outcome, _Outcome)
            if is_future:
                # If this future fails, only its own region is to blame.
                unfinished = {task.region: task.region.name}
                outcome = outcome.result()
            unfinished.pop(outcome.region, None)
            yield outcome
    except (RegionFailed, _RegionUnreadable):
        raise
    except Exception as error:
        names = list_first_few(unfinished.values())
        raise RegionFailed(
            f"map_functor failed before finishing region {names}: {error!r}"
        ) from error
    finally:
        if isinstance(returned, list):
            for future in returned:
                if hasattr(future, "cancel") and not future.done():
                    future.cancel()


def _run_in_processes(nproc: int, tasks: list[_Task]) -> Generator[_Outcome, None, None]:
    """Run the tasks in a pool of our own, which leaves no process behind."""
    waiting = tasks[::-1]
    running: dict[Future[_Outcome], _Task] = {}
    earlier_children = set(multiprocessing.active_children())
    # The user may have imported hictkpy, even if no .hic file is read here.
    if "hictkpy" in sys.modules:
        hic.stop_log_thread()
    with ProcessPoolExecutor(nproc, initializer=_start_worker) as pool:
        try:
            while waiting or running:
                # Each worker gets one task at a time, so that we know the regions if one dies.
                while waiting and len(running) < nproc:
                    with hic.ignoring_fork_warning():
                        running[pool.submit(_perform, waiting[-1])] = waiting[-1]
                    waiting.pop()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield future.result()
                    del running[future]
        except BrokenProcessPool as error:
            # If no task was running, the pool broke as the next one was submitted.
            names = [task.region.name for task in running.values() or waiting[-1:]]
            raise RegionFailed(
                f"A worker died while working on region {' or '.join(names)}. If memory ran out, "
                "lower nproc. A script must call from under `if __name__ == '__main__':`."
            ) from error
        except BaseException:
            # Before Python 3.14, the executor has no way to stop work that is under way.
            for process in set(multiprocessing.active_children()) - earlier_children:
                process.kill()
            raise


def _start_worker() -> None:
    """Make a new worker leave Ctrl-C to its parent, and exit when the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)
