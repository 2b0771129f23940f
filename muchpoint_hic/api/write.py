"""`write` saves a table in any of the formats that the commands write.

It checks the arguments, and leaves the formats themselves to ``io/tables/output_formats.py``.
"""

import os

import pandas as pd

from .._docstrings import documented
from .._types import CoolerLike, FileFormat, FilePath, Length
from ..io.maps.source import open_source
from ..io.output_files import STDOUT_PATHS, check_output_path
from ..io.tables.output_formats import choose_format, write_table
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
    """Write a table to a file, as the commands do.

    An older file is replaced only once the new one is complete.

    Parameters
    ----------
    table : DataFrame
        Any table of ours, or a bedframe of your own.
    path : path
        The file to write, or "-" for stdout. Text is compressed if the name ends in ``.gz``.
    format : {"tsv", "csv", "bed", "bedpe", "bedgraph", "bigwig"}, optional
        By default the suffix decides, and an unknown suffix gives TSV.
    clr : Cooler, path or URI, optional
        The map, which gives the chromosome sizes that a bigWig needs.
    window_bp : int, optional
        The window to take from a table that holds several.
    column : str, optional
        The column that a bedGraph or bigWig holds. By default it is the table's chief measure. For
        a track that is ``statistic``, although ``peak_statistic`` agrees better with the calls.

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
    # From here on, None stands for stdout.
    output_path = None if path in STDOUT_PATHS else os.path.expanduser(os.fspath(path))
    input_uris = []
    chrom_lengths = None
    if clr is not None:
        # Only the map's chromosomes are needed, so no weights are asked for.
        source, genome = open_source(clr, None, None)
        input_uris.append(source.uri)
        chrom_lengths = genome.lengths
    if output_path is not None:
        check_output_path(output_path, input_uris)

    file_format = choose_format(output_path, format)
    if file_format == "bigwig" and (chrom_lengths is None or output_path is None):
        raise ValueError(
            "A bigWig needs a file name, and the chromosome sizes: pass the map as clr."
        )
    with WindowChoice(window_bp) as choice:
        write_table(table, output_path, file_format, choice, chrom_lengths, column)
