"""A user's list of sites or domains to test: where its rows lie, and the table that is returned."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._messages import warn
from .._types import TableLike
from ..core.fdr import qvalues
from ..io.chromosome_names import rename_to_map
from ..io.maps.genome import Genome
from ..io.tables.lists import (
    check_holds_domains,
    site_positions,
    warn_if_in_bins,
    warn_if_like_domains,
)
from ..io.tables.table import Table, load_table
from ..io.tables.view import Region
from ..warning_kinds import ChromosomeWarning
from .study import Study


@dataclass(frozen=True)
class UserList:
    """The rows of a user's list, and their places in the regions of the view.

    Attributes
    ----------
    table : DataFrame
        The list as it was given, with the user's own spelling of the chromosomes.
    rows : dict
        For each region that has any, the numbers of the table's rows that lie in it.
    borders : dict
        For the same regions, those rows' nearest borders. The shape is ``(n_rows,)`` for sites,
        and ``(2, n_rows)`` for the first and stop bins of domains.
    test_numbers : ndarray
        The number of each row's test. Rows with the same coordinates are one test, and share it.
    """

    table: pd.DataFrame
    rows: dict[Region, np.ndarray]
    borders: dict[Region, np.ndarray]
    test_numbers: np.ndarray

    @classmethod
    def of_sites(cls, sites_df: TableLike, study: Study) -> "UserList":
        table = _load(sites_df, "sites_df")
        warn_if_like_domains(table)
        return cls._placed(table, site_positions(table.rows, "sites_df"), study)

    @classmethod
    def of_domains(cls, domain_df: TableLike, study: Study) -> "UserList":
        table = _load(domain_df, "domain_df")
        check_holds_domains(table)
        return cls._placed(table, table.rows[["start", "end"]].to_numpy().T, study)

    @classmethod
    def _placed(cls, table: Table, coordinates: np.ndarray, study: Study) -> "UserList":
        chroms = rename_to_map(
            table.rows["chrom"], study.genome.lengths, table.name, needs_all_rows=True
        )
        placed = place_in_regions(chroms, coordinates, study, table.name)
        chrom_numbers, _ = pd.factorize(chroms)
        _, test_numbers = np.unique(
            np.vstack([chrom_numbers, coordinates]), axis=1, return_inverse=True
        )
        return cls(
            table=table.rows,
            rows={region: rows for region, (rows, _) in placed.items()},
            borders={region: borders for region, (_, borders) in placed.items()},
            test_numbers=test_numbers.ravel(),
        )

    def qvalues(self, pvalues: np.ndarray) -> np.ndarray:
        """Adjust the rows' p-values. Rows that repeat each other count as one test."""
        _, first_row_of_test = np.unique(self.test_numbers, return_index=True)
        return qvalues(pvalues[first_row_of_test])[self.test_numbers]

    def gather(self, by_region: Mapping[Region, np.ndarray], untested: np.ndarray) -> np.ndarray:
        """Put the regions' values in the order of the table. The rows are the last axis.

        `untested` has one row, which stands in for every row that no region has a value for.
        """
        values = np.repeat(untested, len(self.table), axis=-1)
        for region, region_values in by_region.items():
            values[..., self.rows[region]] = region_values
        return values

    def with_columns(self, added: Mapping[str, Any]) -> pd.DataFrame:
        """Add our columns to the user's table. One of theirs with the same name gains "_input"."""
        table = self.table
        # When such a table is read back, every column from window_bp on counts as ours. So a user's
        # own window_bp is always renamed, or their later columns would be mistaken for ours.
        for name in table.columns.intersection(["window_bp", *added]):
            new_name = f"{name}_input"
            while new_name in table:
                new_name += "_input"
            table = table.rename(columns={name: new_name})
        return table.assign(**added)


def place_in_regions(
    chroms: pd.Series, coordinates: np.ndarray, study: Study, table_name: str
) -> dict[Region, tuple[np.ndarray, np.ndarray]]:
    """For each region that has any: the rows that lie in it, and their nearest borders.

    `coordinates` has the shape ``(n_rows,)`` for sites. For intervals it has the shape
    ``(2, n_rows)``, and each interval belongs to the region that holds its middle.
    """
    middles = np.atleast_2d(coordinates).mean(axis=0)
    _warn_of_rows_past_the_end(chroms, middles, study.genome, table_name)
    places = pd.DataFrame({"chrom": chroms.to_numpy(), "start": middles, "end": middles})
    warn_if_in_bins(places, table_name, len(study.genome.starts))
    rows_by_chrom = chroms.groupby(chroms.to_numpy()).indices
    placed = {}
    for region in study.regions:
        rows = rows_by_chrom.get(region.chrom, np.empty(0, np.intp))
        rows = rows[(region.start <= middles[rows]) & (middles[rows] < region.end)]
        if len(rows):
            borders = study.genome.nearest_borders(
                region.first, region.stop, coordinates[..., rows]
            )
            placed[region] = rows, borders
    return placed


def _warn_of_rows_past_the_end(
    chroms: pd.Series, middles: np.ndarray, genome: Genome, table_name: str
) -> None:
    # Some tools pad a chromosome's last bin to its full width, so one bin more is let pass.
    lengths = chroms.astype(object).map(genome.lengths).to_numpy(float)
    is_past = middles > lengths + genome.binsize
    if is_past.any():
        row = int(is_past.argmax())
        warn(
            ChromosomeWarning,
            f"{table_name}: {is_past.sum():,} of {len(is_past):,} rows lie past the end of their "
            f"chromosome, and are not used. The first is at {chroms.iloc[row]}:{middles[row]:.0f}, "
            f"where the map ends at {lengths[row]:.0f}. Check that both are of one assembly.",
        )


def _load(given: TableLike, name: str) -> Table:
    """A DataFrame keeps its index. The rows of a file are numbered from zero."""
    table = load_table(given, name)
    if isinstance(given, pd.DataFrame):
        return table
    return replace(table, rows=table.rows.reset_index(drop=True))
