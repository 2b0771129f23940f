"""The one way that kernels are compiled.

A kernel is plain loops over arrays that its caller made: it allocates nothing, and returns a number
at most. Numba's allocation and reference counts would double the time that compiling takes.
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

KERNELS: list[Any] = []


@cache
def _lean_options() -> dict[str, Any]:
    """These are private to numba. One that lacks them compiles more slowly, and no worse."""
    try:
        from numba.core.registry import CPUTarget

        known = CPUTarget.options
    except (ImportError, AttributeError):
        return {}
    wanted = {"_nrt": False, "no_cfunc_wrapper": True}
    return {name: value for name, value in wanted.items() if hasattr(known, name)}


class _ForgivingCache:
    """Wraps numba's cache, so that a full disk or a damaged entry costs only a compilation."""

    def __init__(self, wrapped: Any) -> None:
        self._wrapped = wrapped

    def __getattr__(self, name: str) -> Any:
        return getattr(self._wrapped, name)

    def load_overload(self, *args: Any, **options: Any) -> Any:
        try:
            return self._wrapped.load_overload(*args, **options)
        except Exception:  # unpickling a damaged file may raise anything
            with suppress(Exception):
                self._wrapped.flush()
            return None

    def save_overload(self, *args: Any, **options: Any) -> None:
        with suppress(Exception):
            self._wrapped.save_overload(*args, **options)


class _Notice(event.Listener):
    def on_start(self, compilation: Any) -> None:
        if compilation.data.get("dispatcher") in KERNELS:
            _say_compiling()

    def on_end(self, compilation: Any) -> None:
        pass


@cache
def _say_compiling() -> None:
    """Once, and of a pool's workers only in the first."""
    if multiprocessing.current_process().name.rpartition("-")[2] in ("MainProcess", "1"):
        print(
            "muchpoint-hic: compiling kernels, which takes some seconds. They are kept for later "
            "runs; `muchpoint-hic compile` builds them all ahead of time.",
            file=sys.stderr,
            flush=True,
        )


event.register("numba:compile", _Notice())


def _compile(function: Function, fastmath: set[str] | bool) -> Function:
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath, **_lean_options()}
    try:
        compiled: Any = numba.njit(function, cache=True, **options)
    except RuntimeError:  # neither the installation nor a cache folder can be written to
        compiled = numba.njit(function, **options)
    if hasattr(compiled, "_cache"):  # private too; without it, a damaged entry is numba's to report
        compiled._cache = _ForgivingCache(compiled._cache)
    KERNELS.append(compiled)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk where that is possible."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, for loops whose sums may be reordered for SIMD.

    Only for kernels that Python calls. One that another kernel calls is optimised twice, and a
    fresh process and one that loads the cache may then round differently.
    """
    return _compile(function, fastmath={"reassoc", "nsz", "contract"})
