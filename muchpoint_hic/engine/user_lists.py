"""A caller's list of sites: which region and border each falls on, and the table given back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._types import TableLike
from ..core.fdr import qvalues
from ..io.chromosome_names import on_map
from ..io.tables.lists import check_is_domains, positions, warn_if_like_domains
from ..io.tables.table import Table, load_table
from ..io.tables.view import Region
from .study import Study


@dataclass(frozen=True)
class UserList:
    """A caller's sites or domains."""

    table: pd.DataFrame
    rows: dict[Region, np.ndarray]  # of the table, for each region that has any
    borders: dict[Region, np.ndarray]  # [site] or [(first, stop), domain], in the region's bins
    study: Study  # of those regions alone
    places: np.ndarray  # of each row: a number that it shares with those that repeat it

    @classmethod
    def sites(cls, sites_df: TableLike, study: Study) -> "UserList":
        table = _load(sites_df, "sites_df")
        warn_if_like_domains(table)
        return cls._placed(table, positions(table.rows, "sites_df"), study)

    @classmethod
    def domains(cls, domain_df: TableLike, study: Study) -> "UserList":
        table = _load(domain_df, "domain_df")
        check_is_domains(table)
        return cls._placed(table, table.rows[["start", "end"]].to_numpy().T, study)

    @classmethod
    def _placed(cls, table: Table, places: np.ndarray, study: Study) -> "UserList":
        """The table keeps the caller's spelling of the chromosomes."""
        chroms = on_map(table.rows["chrom"], study.genome.lengths, table.what, needs_all=True)
        placed = place_in_regions(chroms, places, study)
        rows, borders = ({region: pair[k] for region, pair in placed.items()} for k in range(2))
        keys = np.vstack([pd.factorize(chroms)[0], places])
        numbers = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
        return cls(table.rows, rows, borders, replace(study, regions=list(rows)), numbers)

    def qvalues(self, pvalues: np.ndarray) -> np.ndarray:
        """Rows that repeat each other are one test."""
        return qvalues(pvalues[np.unique(self.places, return_index=True)[1]])[self.places]

    def gather(self, found: Iterable[tuple[Region, np.ndarray]], blank: np.ndarray) -> np.ndarray:
        """From each region's values to those of all rows, which are the last axis.

        `blank` has one row, which stands in where there is no value.
        """
        values = np.repeat(blank, len(self.table), axis=-1)
        for region, some in found:
            values[..., self.rows[region]] = some
        return values

    def with_columns(self, added: Mapping[str, Any]) -> pd.DataFrame:
        """A column of the caller's that has one of the new names gains a suffix."""
        table = self.table
        # A table's own columns are known by this one, so that of the input must give way.
        for name in table.columns.intersection(["window_bp", *added]):
            kept = f"{name}_input"
            while kept in table:
                kept += "_input"
            table = table.rename(columns={name: kept})
        return table.assign(**added)


def place_in_regions(
    chroms: pd.Series, places: np.ndarray, study: Study
) -> dict[Region, tuple[np.ndarray, np.ndarray]]:
    """For each region with any: the rows that lie in it, and their nearest borders.

    `places` is [row], or [(start, end), row] for intervals, which go by their middles.
    """
    middles, found = np.atleast_2d(places).mean(axis=0), {}
    on_chrom = chroms.groupby(chroms.to_numpy()).indices
    for region in study.regions:
        rows = on_chrom.get(region.chrom, np.empty(0, np.intp))
        if len(rows := rows[(region.start <= middles[rows]) & (middles[rows] < region.end)]):
            borders = study.genome.nearest_borders(region.first, region.stop, places[..., rows])
            found[region] = rows, borders
    return found


def _load(given: TableLike, what: str) -> Table:
    table = load_table(given, what)
    if isinstance(given, pd.DataFrame):
        return table
    return replace(table, rows=table.rows.reset_index(drop=True))
