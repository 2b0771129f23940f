"""Where a command's table goes, and in what format."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

import muchpoint_hic as mp

from .options import Decorator, stack

if TYPE_CHECKING:
    import pandas as pd

    from .._types import CoolerLike


def output_flags(*formats: str) -> Decorator:
    return stack(
        click.option("--output", "-o", metavar="PATH", help="File to write. By default, stdout."),
        click.option(
            "--format",
            "file_format",
            type=click.Choice(["tsv", "csv", *formats], case_sensitive=False),
            help="By default as the output's suffix says, else TSV with a header.",
        ),
    )


@dataclass(frozen=True)
class Output:
    path: str
    format: Any

    @classmethod
    def take(cls, flags: dict[str, Any], *inputs: Any) -> Output:
        """Remove the output flags from `flags`, and check them before any work is done."""
        from ..io.tables.bigwig import bigwig_library
        from ..io.tables.formats import format_of
        from ..io.tables.output import check_target

        path = os.path.expanduser(flags.pop("output") or "-")
        chosen = format_of(path, flags.pop("file_format"))
        command = click.get_current_context().command
        (allowed,) = (
            p.type.choices
            for p in command.params
            if isinstance(p.type, click.Choice) and p.name == "file_format"
        )
        if chosen not in allowed:
            raise click.ClickException(
                f"{command.name} cannot write {chosen}. Use {' or '.join(allowed)}."
            )
        if path not in ("-", "/dev/stdout"):
            check_target(path, [*inputs, *(flags.get("view_df") or ())])
        elif chosen == "bigwig":
            raise click.ClickException("A bigWig cannot go to stdout. Name a file with --output.")
        if chosen == "bigwig":
            bigwig_library(path)
        windows = flags.get("window_bp")
        holds_one = chosen in ("bedgraph", "bigwig") or (chosen, command.name) == ("bed", "track")
        if holds_one and isinstance(windows, list) and len(windows) > 1:
            raise click.ClickException(f"A {chosen} track holds one window. Give only one.")
        return cls(path, chosen)

    def write(self, table: pd.DataFrame, clr: CoolerLike | None = None) -> None:
        mp.write(table, self.path, format=self.format, clr=clr if self.format == "bigwig" else None)
