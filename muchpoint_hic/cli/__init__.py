"""The command line: the group `muchpoint-hic`, and how it reports errors and warnings.

- commands.py has the commands that write a table, plot.py the one that draws, and simulated.py
  those that run on a simulated map.
- flags.py defines the flags that several commands share.
- running.py turns the values of those flags into a call of the library, and writes its result.

Help must be instant, so no module here imports numpy, pandas or the like until a command runs.
That is why many imports stand inside functions.
"""

import logging
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, NoReturn

import click

from .. import __version__
from ..io.gzipped_maps import ENDING_SIGNALS, inflating_once
from ..io.remote import without_secrets
from . import commands, plot, simulated

_COLUMNS_EPILOG = "The manual's page Columns (docs/columns.md) defines every output column."
_OUT_OF_MEMORY = "Out of memory. Use shorter regions or coarser bins."

# The words of the command line are kept under this key in click's context.
_ARGUMENTS_KEY = "muchpoint_hic.arguments"

# By the shell's convention, a process that a signal ends exits with this plus the signal's number.
_SIGNAL_EXIT_BASE = 128


class _ReportingGroup(click.Group):
    """A group that reports a user's error in one message, and warnings without a source line."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[_ARGUMENTS_KEY] = list(args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _exiting_on_signals(), inflating_once(), warnings.catch_warnings():
                warnings.showwarning = _WarningPrinter()
                return super().invoke(ctx)
        except BrokenPipeError:
            # A program such as `head` has stopped reading. Python flushes stdout at exit, and that
            # would fail again, so stdout is redirected to the null device.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return None
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            sys.exit(_SIGNAL_EXIT_BASE + signal.SIGINT)
        except click.ClickException as error:
            # click repeats any argument that it cannot place, and that may be a URL.
            message = error.format_message()
            for argument in ctx.meta[_ARGUMENTS_KEY]:
                # The URL may be the value in a word such as --flag=value.
                value = argument.partition("=")[2] if argument.startswith("--") else argument
                message = message.replace(value, without_secrets(value))
            if message != error.format_message():
                raise click.UsageError(message, getattr(error, "ctx", None)) from None
            raise
        except (click.exceptions.Exit, click.Abort):
            # click deals with these itself, but the next clause would catch them as RuntimeError.
            raise
        except (MemoryError, ValueError, OSError, RuntimeError) as error:
            if ctx.params["debug"]:
                raise
            message = _OUT_OF_MEMORY if isinstance(error, MemoryError) else str(error)
            raise click.ClickException(message) from error


@contextmanager
def _exiting_on_signals() -> Iterator[None]:
    """Within the block, exit in good order on SIGTERM and SIGHUP."""
    previous_handlers = {number: signal.getsignal(number) for number in ENDING_SIGNALS}
    for number, handler in previous_handlers.items():
        # Under nohup, SIGHUP is ignored, and must stay so.
        if handler is not signal.SIG_IGN:
            signal.signal(number, _exit_on_signal)
    try:
        yield
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)


def _exit_on_signal(signal_number: int, frame: FrameType | None) -> NoReturn:
    """Exit by raising an exception, so that a half-written output is removed on the way out."""
    sys.exit(_SIGNAL_EXIT_BASE + signal_number)


class _WarningPrinter:
    """A stand-in for `warnings.showwarning` that prints the message alone, and only once.

    A command may call several functions that find the same fault in its maps.
    """

    def __init__(self) -> None:
        self._printed: set[str] = set()

    def __call__(self, message: Warning | str, *args: Any, **kwargs: Any) -> None:
        if str(message) not in self._printed:
            self._printed.add(str(message))
            click.echo(f"Warning: {message}", err=True)


@click.group(
    cls=_ReportingGroup,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
    epilog=_COLUMNS_EPILOG,
)
@click.version_option(__version__, "-V", "--version")
@click.option("--debug", is_flag=True, help="Log each region, and show an error's traceback.")
def main(debug: bool) -> None:
    """Find TADs and their boundaries in Hi-C maps, with calibrated error rates."""
    if debug:
        logging.basicConfig(format="%(asctime)s %(name)s: %(message)s")
        logging.getLogger("muchpoint_hic").setLevel(logging.DEBUG)


# The help of a command that writes a table ends by saying where its columns are defined.
for _command in (
    commands.diagnose,
    commands.tads,
    commands.boundaries,
    commands.domains,
    commands.track,
    commands.insulation,
    commands.blocks,
    commands.score,
    commands.score_domains,
    commands.compare,
    commands.ends,
    commands.consensus,
    commands.diff_tads,
    commands.diff,
    commands.diff_domains,
    commands.varying,
):
    _command.epilog = _COLUMNS_EPILOG
    main.add_command(_command)

main.add_command(plot.plot)
main.add_command(simulated.demo)
main.add_command(simulated.compile_kernels)
