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
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_LEAN: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}
KERNELS: list[Any] = []


class _OptionalCache(FunctionCache):
    """A full disk or a damaged entry costs a compilation, and nothing else."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file may raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _Notice(event.Listener):
    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] in KERNELS:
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
    compiled: Any = numba.njit(
        function, nogil=True, error_model="numpy", fastmath=fastmath, **_LEAN
    )
    KERNELS.append(compiled)
    with suppress(RuntimeError):  # neither the installation nor a cache folder can be written to
        compiled._cache = _OptionalCache(function)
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
