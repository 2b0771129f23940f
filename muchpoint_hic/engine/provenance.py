"""Where a result came from.

pandas copies a table's ``attrs`` at every step, so long lists are cut short and tables are only
counted.
"""

import os
from collections.abc import Collection, Mapping
from itertools import islice
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .. import __version__
from ..io.remote import without_secrets
from .study import Study

Table = TypeVar("Table", bound=pd.DataFrame)

_MOST_ITEMS = 50
_MAP_ARGUMENTS = ("clr", "clrs", "clrs_a", "clrs_b")  # these are told in full under "maps"


def with_provenance(
    table: Table, function: str, arguments: Mapping[str, Any], *studies: Study
) -> Table:
    """Note in ``attrs`` how the table was made. `diagnose` has a study for each resolution."""
    settings = {k: _plain(value) for k, value in arguments.items() if k not in _MAP_ARGUMENTS}
    record: dict[str, Any] = {
        "package": "muchpoint-hic",
        "version": __version__,
        "function": function,
    }
    if studies:
        first, binsizes = studies[0], [study.genome.binsize for study in studies]
        regions = [f"{region.chrom}:{region.start}-{region.end}" for region in first.regions]
        record |= {
            "maps": [
                _plain(dict.fromkeys(member.source.uri for member in members).keys())
                for study in studies
                for members in study.conditions
            ],
            "binsize": binsizes if len(studies) > 1 else binsizes[0],
            "view": _plain(regions),
        }
        settings["ignore_diags"] = first.ignore_diags
    table.attrs["provenance"] = record | {"settings": settings}
    return table


def _plain(value: Any) -> Any:
    """The value in a form that JSON can hold."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, bool | int | float):
        return value
    if isinstance(value, str | os.PathLike):
        return without_secrets(str(os.fspath(value)))
    if isinstance(value, pd.DataFrame | pd.Series):
        return f"a table of {len(value):,} rows"
    if isinstance(value, Collection):
        items = [_plain(item) for item in islice(value, _MOST_ITEMS)]
        return items + [f"and {len(value) - len(items):,} more"] * (len(value) > len(items))
    return getattr(value, "__qualname__", type(value).__name__)
