"""Wording that warnings and errors share."""

import sys
import warnings
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from types import FrameType, ModuleType

from .warning_kinds import MuchpointWarning

_PACKAGE = str(Path(__file__).parent)


def warn(kind: type[MuchpointWarning], message: str) -> None:
    """Warn at the line that called into the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


def listing(items: Iterable[object], most: int = 5) -> str:
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


class MissingPackage(ImportError, ValueError):
    """The input is sound, but reading or writing it needs a package that is not installed."""


def optional(module: str, purpose: str, packages: str, extra: str, advice: str = "") -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingPackage(
            f"{purpose} needs the extra '{extra}'. Install it with `pip install {packages}`, or in "
            f"a clone with `pip install '.[{extra}]'`. {advice}".rstrip()
        ) from error
