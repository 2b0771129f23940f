"""Where a command's table goes, and in what format."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

import muchpoint_hic as mp

from .options import Decorator, stack

if TYPE_CHECKING:
    import pandas as pd

    from .._types import CoolerLike


_provenance_flag = click.option(
    "--provenance", metavar="FILE", help="Also write the version, maps and settings here, as JSON."
)
_column_flag = click.option("--column", help="The column whose values a bedGraph or bigWig holds.")


def output_flags(*formats: str) -> Decorator:
    return stack(
        click.option("--output", "-o", metavar="PATH", help="File to write. By default, stdout."),
        click.option(
            "--format",
            "file_format",
            type=click.Choice(["tsv", "csv", *formats], case_sensitive=False),
            help="By default as the output's suffix says, else TSV with a header.",
        ),
        *([_column_flag] if "bedgraph" in formats else []),
        _provenance_flag,
    )


@dataclass(frozen=True)
class Output:
    path: str
    format: Any
    column: str | None
    provenance_path: str | None

    @classmethod
    def take(cls, flags: dict[str, Any], *inputs: Any) -> Output:
        """Remove the output flags from `flags`, and check them before any work is done."""
        from ..io.tables.bigwig import bigwig_library
        from ..io.tables.formats import check_column_suits, format_of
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
        check_column_suits(column := flags.pop("column", None), chosen)
        inputs = *inputs, *(flags.get("view_df") or ())
        if provenance := os.path.expanduser(flags.pop("provenance") or ""):
            check_target(provenance, inputs)
            if os.path.realpath(provenance) == os.path.realpath(path):
                raise click.ClickException("--provenance and --output name one file. Give two.")
        if path not in ("-", "/dev/stdout"):
            check_target(path, inputs)
        elif chosen == "bigwig":
            raise click.ClickException("A bigWig cannot go to stdout. Name a file with --output.")
        if chosen == "bigwig":
            bigwig_library(path)
        windows = flags.get("window_bp")
        holds_one = chosen in ("bedgraph", "bigwig") or (chosen, command.name) == ("bed", "track")
        if holds_one and isinstance(windows, list) and len(windows) > 1:
            raise click.ClickException(f"A {chosen} track holds one window. Give only one.")
        return cls(path, chosen, column, provenance or None)

    def write(self, table: pd.DataFrame, clr: CoolerLike | None = None) -> None:
        from ..io.tables.output import replacing

        sizes_from = clr if self.format == "bigwig" else None
        mp.write(table, self.path, format=self.format, clr=sizes_from, column=self.column)
        if self.provenance_path:
            with replacing(self.provenance_path) as scratch:
                scratch.write_text(json.dumps(table.attrs["provenance"], indent=2) + "\n")
