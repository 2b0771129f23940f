"""The decorators `kernel` and `vector_kernel`, through which numba compiles all our inner loops.

A kernel is plain loops over arrays that its caller made. It allocates nothing, writes its results
into those arrays, and returns a number at most. Numba's support for allocation and reference counts
can then be switched off; it would double the time that compiling takes.

A kernel is compiled on first use, and its machine code is cached on disk. The rest of this module
sees to it that trouble with the cache costs only time, and tells the user why a first run is slow.
"""

import multiprocessing
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Every kernel is listed here, to tell our compilations from those of other packages that use numba.
KERNELS: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile a function on first use, with its floating-point operations exactly as written."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Compile a function like `kernel`, but let its sums be reordered for SIMD instructions.

    Use this only for kernels that are called from Python. One that another kernel calls is
    optimised twice, so a process that compiles it and a process that loads it from the cache may
    round differently.
    """
    # These flags allow reordering, ignoring the sign of zero, and fused multiply-adds. Unlike
    # `fastmath=True`, they leave the handling of NaN and infinity as it is.
    return _compile(function, fastmath={"reassoc", "nsz", "contract"})


def _compile(function: Function, fastmath: set[str] | bool) -> Function:
    """Wrap a function with numba, and give it a cache on disk where that is possible."""
    # With numpy's error model, a division by zero gives infinity or NaN instead of raising.
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath, **_private_options()}
    try:
        compiled: Any = numba.njit(function, cache=True, **options)
    except RuntimeError:
        # Numba can write neither to the installation nor to a cache folder.
        compiled = numba.njit(function, **options)
    # This attribute is private to numba. Should it go, numba reports a damaged cache itself.
    if hasattr(compiled, "_cache"):
        compiled._cache = _ForgivingCache(compiled._cache)
    KERNELS.append(compiled)
    return cast(Function, compiled)


@cache
def _private_options() -> dict[str, Any]:
    """Return the options that switch off numba's memory runtime and its wrapper for C callers.

    They are private to numba, so only those that the installed version knows are returned. Without
    them, kernels take longer to compile and work just as well.
    """
    try:
        from numba.core.registry import CPUTarget

        known_options = CPUTarget.options
    except (ImportError, AttributeError):
        return {}
    wanted = {"_nrt": False, "no_cfunc_wrapper": True}
    return {name: value for name, value in wanted.items() if hasattr(known_options, name)}


class _ForgivingCache:
    """Numba's cache, wrapped so that a full disk or a damaged entry costs only a compilation."""

    def __init__(self, numba_cache: Any) -> None:
        self._numba_cache = numba_cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._numba_cache, name)

    def load_overload(self, *args: Any, **options: Any) -> Any:
        """Return the cached machine code, or None to have the kernel compiled."""
        try:
            return self._numba_cache.load_overload(*args, **options)
        except Exception:
            # Unpickling a damaged file may raise anything. Flushing empties the kernel's index, so
            # that the new compilation can be saved.
            with suppress(Exception):
                self._numba_cache.flush()
            return None

    def save_overload(self, *args: Any, **options: Any) -> None:
        """Save the machine code if the disk allows it."""
        with suppress(Exception):
            self._numba_cache.save_overload(*args, **options)


class _CompilationListener(event.Listener):
    """A listener that prints a notice when numba starts to compile one of our kernels."""

    def on_start(self, compilation: Any) -> None:
        if compilation.data.get("dispatcher") in KERNELS:
            _print_notice_once()

    def on_end(self, compilation: Any) -> None:
        """Do nothing. Numba requires this method of every listener."""


@cache
def _print_notice_once() -> None:
    """Say that kernels are being compiled. Of a pool's workers, only the first says so."""
    # Workers have names such as "SpawnPoolWorker-1".
    name_ending = multiprocessing.current_process().name.rpartition("-")[2]
    if name_ending in ("MainProcess", "1"):
        print(
            "muchpoint-hic: compiling kernels, which takes some seconds. They are kept for later "
            "runs; `muchpoint-hic compile` builds them all ahead of time.",
            file=sys.stderr,
            flush=True,
        )


event.register("numba:compile", _CompilationListener())
