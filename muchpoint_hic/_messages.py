"""Helpers for warnings and errors: where a warning points, long lists, and missing packages."""

import sys
import warnings
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from types import FrameType, ModuleType

from .warning_kinds import MuchpointWarning

_PACKAGE_FOLDER = str(Path(__file__).parent)


class MissingPackage(ImportError, ValueError):
    """A file is valid, but reading or writing it needs a package that is not installed.

    It is a ValueError too, so the command line reports it in one message like any user's error.
    """


def warn(kind: type[MuchpointWarning], message: str) -> None:
    """Issue a warning that points at the user's line, however deep in the package it arises."""
    stacklevel = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame = frame.f_back
        stacklevel += 1
    warnings.warn(message, kind, stacklevel=stacklevel)


def list_first_few(items: Iterable[object], most: int = 5) -> str:
    """Name the first `most` items and count the rest, as in "chr1, chr2 and 21 more"."""
    names = [str(item) for item in items]
    text = ", ".join(names[:most])
    if len(names) > most:
        text += f" and {len(names) - most:,} more"
    return text


def import_optional(
    module: str, purpose: str, packages: str, extra: str, advice: str = ""
) -> ModuleType:
    """Import an optional dependency, or raise `MissingPackage` with the way to install it.

    Parameters
    ----------
    module : str
        The module to import.
    purpose : str
        What needs the module. It is the subject of the message, as in "The .hic file a.hic".
    packages : str
        What to write after ``pip install``.
    extra : str
        The extra of this package that installs the module.
    advice : str
        A sentence to end the message with.
    """
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingPackage(
            f"{purpose} needs the extra '{extra}'. Install it with `pip install {packages}`, or in "
            f"a clone with `pip install '.[{extra}]'`. {advice}".rstrip()
        ) from error
