"""The chromosomes of a list, held against those of a map."""

from collections.abc import Iterable

import pandas as pd

from ..._messages import listing, warn
from ...warning_kinds import ChromosomeWarning
from ..chromosome_names import match_names


def spelled_like(chroms: pd.Series, known: Iterable[str], what: str, other: str) -> pd.Series:
    renames = match_names(chroms.unique(), known, what, other)
    return chroms.replace(renames) if renames else chroms


def on_map(
    chroms: pd.Series, known: Iterable[str], what: str, *, needs_all: bool = False
) -> pd.Series:
    """A list's chromosomes as the map spells them.

    A list of the whole genome is no surprise on a map of a part, unless it `needs_all` its rows.
    """
    known = list(known)
    chroms = spelled_like(chroms, known, what, "the map")
    names, held = chroms.unique(), set(known)
    unknown = [name for name in names if name not in held]
    if unknown and (needs_all or len(unknown) == len(names)):
        warn(
            ChromosomeWarning,
            f"The map has no chromosome {listing(unknown)}, so the rows of {what} there are not "
            f"used. It has {listing(known)}.",
        )
    return chroms
