"""Save a table in any format of the commands."""

import os

import pandas as pd

from .._docstrings import documented
from .._types import CoolerLike, FileFormat, FilePath, Length
from ..io.maps.source import open_source
from ..io.tables.formats import format_of, write_table
from ..io.tables.output import check_target
from ..io.tables.table import WindowChoice


@documented
def write(
    table: pd.DataFrame,
    path: FilePath,
    *,
    format: FileFormat | None = None,
    clr: CoolerLike | None = None,
    window_bp: Length | None = None,
    column: str | None = None,
) -> None:
    """Write a table, as the commands do. An older file is replaced only once the new is complete.

    Parameters
    ----------
    table : DataFrame
        Any table of ours, or a bedframe of your own.
    path : path
        The file to write, or "-" for stdout. A last suffix ``.gz`` compresses text.
    format : {"tsv", "csv", "bed", "bedpe", "bedgraph", "bigwig"}, optional
        By default as the suffix says, else TSV.
    clr : Cooler, path or URI, optional
        Gives the chromosome sizes that a bigWig needs.
    window_bp : int, optional
        The window to take from a table that holds several.
    column : str, optional
        The values of a bedGraph or bigWig. By default, the table's chief measure: ``statistic`` for
        a track, whose ``peak_statistic`` agrees better with the calls.

    Returns
    -------
    None

    Examples
    --------
    {map}
    >>> mp.write(mp.boundary_track(clr), f"{folder.name}/track.bedgraph")
    >>> mp.write(mp.boundaries(clr), f"{folder.name}/calls.bed")
    >>> len(mp.domains(clr, boundary_df=f"{folder.name}/calls.bed")) == len(mp.domains(clr))
    True
    """
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"table must be a DataFrame, not {type(table).__name__}. The table comes first, and "
            "then the path."
        )
    target = None if path in ("-", "/dev/stdout") else os.path.expanduser(os.fspath(path))
    source, genome = (None, None) if clr is None else open_source(clr, None, None)
    if target is not None:
        check_target(target, [source and source.uri])
    file_format = format_of(target, format)
    if file_format == "bigwig" and (genome is None or target is None):
        raise ValueError(
            "A bigWig needs a file name, and the chromosome sizes: pass the map as clr."
        )
    with WindowChoice(window_bp) as choice:
        write_table(table, target, file_format, choice, genome.lengths if genome else None, column)
