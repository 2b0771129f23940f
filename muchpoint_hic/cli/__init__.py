"""The command line. Nothing heavy is imported until a command runs, so that help is instant."""

import logging
import os
import signal
import sys
import warnings
from typing import Any

import click

from .. import __version__
from . import commands, plot, simulated

COLUMNS = "The manual's page Columns (docs/columns.md) defines every output column."
_OUT_OF_MEMORY = "Out of memory. Use shorter regions or coarser bins."


class _Commands(click.Group):
    """Reports a user's error in one message, and warnings without their source line."""

    def invoke(self, ctx: click.Context) -> Any:
        # Ending by an exception lets a half-written output be removed.
        previous = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return None
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            sys.exit(128 + signal.SIGINT)
        except (click.exceptions.Exit, click.Abort):
            raise
        except (MemoryError, ValueError, OSError, RuntimeError) as error:
            if ctx.params["debug"]:
                raise
            message = _OUT_OF_MEMORY if isinstance(error, MemoryError) else str(error)
            raise click.ClickException(message) from error
        finally:
            signal.signal(signal.SIGTERM, previous)


def _show_warning(message: Warning | str, *details: Any, **named: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(
    cls=_Commands,
    commands=[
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
        commands.diff,
        commands.diff_domains,
        commands.varying,
        plot.plot,
        simulated.demo,
        simulated.compile_kernels,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
    epilog=COLUMNS,
)
@click.version_option(__version__, "-V", "--version")
@click.option("--debug", is_flag=True, help="Log each region, and show an error's traceback.")
def main(debug: bool) -> None:
    """Find TADs and their boundaries in Hi-C maps, with calibrated error rates."""
    if debug:
        logging.basicConfig(format="%(asctime)s %(name)s: %(message)s")
        logging.getLogger("muchpoint_hic").setLevel(logging.DEBUG)


for _command in main.commands.values():
    if any(option.name == "file_format" for option in _command.params):
        _command.epilog = COLUMNS
