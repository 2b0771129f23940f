"""A caller's list of sites: which region and border each falls on, and the table given back."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._messages import listing, warn
from .._types import TableLike
from ..io.tables.intervals import load_intervals
from ..io.tables.sites import check_naming, positions, warn_if_like_domains
from ..io.tables.view import Region
from .study import Study


class GivenSites(NamedTuple):
    table: pd.DataFrame
    rows: dict[Region, np.ndarray]  # of the table, for each region that has any
    borders: dict[Region, np.ndarray]
    study: Study  # of those regions alone

    @classmethod
    def place(cls, sites_df: TableLike, study: Study) -> "GivenSites":
        table, genome = load_intervals(sites_df, "sites_df"), study.genome
        if not isinstance(sites_df, pd.DataFrame):
            table = table.reset_index(drop=True)
        check_naming(table["chrom"].unique(), genome.lengths, "sites_df", "the cooler")
        warn_if_like_domains(table, "sites_df")
        places, on_chrom = positions(table, "sites_df"), table.groupby("chrom").indices
        if unknown := [chrom for chrom in on_chrom if chrom not in genome.lengths]:
            warn(f"The cooler has no chromosome {listing(unknown)}: sites there are not scored.")
        rows, borders = {}, {}
        for region in study.regions:
            own = on_chrom.get(region.chrom, np.empty(0, np.intp))
            own = own[(region.start <= places[own]) & (places[own] < region.end)]
            if len(own):
                rows[region] = own
                borders[region] = genome.nearest_borders(region.first, region.stop, places[own])
        return cls(table, rows, borders, replace(study, regions=list(rows)))

    def gather(self, found: Mapping[Region, np.ndarray], missing: Any = np.nan) -> np.ndarray:
        """One value for each row, from those of each region's sites."""
        values = np.full(len(self.table), missing)
        for region, some in found.items():
            values[self.rows[region]] = some
        return values

    def with_columns(self, added: Mapping[str, Any]) -> pd.DataFrame:
        """A column of the caller's that has one of the new names gains a suffix."""
        table = self.table
        for name in table.columns.intersection(list(added)):
            kept = f"{name}_input"
            while kept in table:
                kept += "_input"
            table = table.rename(columns={name: kept})
        return table.assign(**added)
