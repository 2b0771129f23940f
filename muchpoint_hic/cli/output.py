"""Where a command's table goes, and in what format."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from .options import Decorator, stack

if TYPE_CHECKING:
    import pandas as pd

SCORE_PER_STRENGTH = 250  # BED's top score of 1000 is then a 16-fold drop in contacts

_FORMAT_OF = {".bed": "bed", ".bedpe": "bedpe", ".bw": "bigwig", ".bigwig": "bigwig"}


def output_flags(*formats: str) -> Decorator:
    return stack(
        click.option("--output", "-o", metavar="PATH", help="File to write. By default, stdout."),
        click.option(
            "--format",
            "file_format",
            type=click.Choice(["tsv", *formats], case_sensitive=False),
            help="By default as the output's suffix says, else TSV with a header.",
        ),
    )


def check_target(path: str, inputs: Iterable[Any]) -> None:
    """Fail before the work is done, not after."""
    folder = os.path.dirname(os.path.abspath(path))
    if os.path.isdir(path) or not os.path.isdir(folder):
        raise click.ClickException(
            f"Cannot write {path}: give a file name in a folder that exists."
        )
    if os.path.exists(path) and not os.path.isfile(path):
        return
    if not os.access(folder, os.W_OK):
        raise click.ClickException(f"Cannot write {path}: its folder is read-only. Choose another.")
    for source in (str(name).rsplit("::", 1)[0] for name in inputs if name):
        if os.path.exists(path) and os.path.exists(source) and os.path.samefile(path, source):
            raise click.ClickException(f"The output {path} is also an input. Choose another name.")


@dataclass(frozen=True)
class Output:
    path: str | None
    format: str

    @classmethod
    def take(cls, flags: dict[str, Any], *inputs: Any) -> Output:
        """Remove the output flags from `flags`, and check them."""
        path, chosen = flags.pop("output"), flags.pop("file_format")
        path = None if path in ("-", "/dev/stdout") else path
        suffix = os.path.splitext((path or "").lower().removesuffix(".gz"))[1]
        chosen = chosen or _FORMAT_OF.get(suffix, "tsv")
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
        if path is not None:
            check_target(path, [*inputs, flags.get("view_df")])
        elif chosen == "bigwig":
            raise click.ClickException("A bigWig cannot go to stdout. Name a file with --output.")
        return cls(path, chosen)

    def write(self, table: pd.DataFrame, names: Any = ".", scores: Any = None) -> None:
        """`names` and `scores` are for the BED formats; scores come from `strength` by default."""
        from ..io.tables.output import as_bed, as_bedpe, write_text

        if self.format != "tsv":
            table = as_bed(
                table, names, SCORE_PER_STRENGTH * table["strength"] if scores is None else scores
            )
        write_text(
            as_bedpe(table) if self.format == "bedpe" else table,
            self.path,
            header=self.format == "tsv",
        )

    def write_boundaries(self, table: pd.DataFrame) -> None:
        self.write(
            table, ["boundary" if called else "candidate" for called in table["is_boundary"]]
        )
