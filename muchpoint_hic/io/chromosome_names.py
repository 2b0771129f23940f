"""Chromosome names that two inputs spell differently, such as chr1 and 1."""

from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from .._messages import listing, warn
from ..warning_kinds import ChromosomeWarning


def _bare(chrom: str) -> str:
    """Without case, a `chr` prefix or leading zeros."""
    chrom = chrom.lower().removeprefix("chr").lstrip("0")
    return "m" if chrom == "mt" else chrom


def _by_bare_name(names: Iterable[str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in dict.fromkeys(names):
        groups[_bare(name)].append(name)
    return groups


def respelled(names: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """The `known` name for each name that differs from it in spelling alone, and from no other."""
    names, known = list(names), list(known)
    others, held = _by_bare_name(known), set(known)
    return {
        name: matches[0]
        for name in names
        if name not in held and len(matches := others.get(_bare(name), [])) == 1
    }


def match_names(
    names: Iterable[str], known: Iterable[str], what: str, other: str
) -> dict[str, str]:
    """Like `respelled`, and the caller is told. Names that could mean several are refused."""
    names, known = list(dict.fromkeys(names)), list(known)
    renames, others = respelled(names, known), _by_bare_name(known)
    for name in set(names).difference(known, renames):
        if matches := others.get(_bare(name)):
            raise ValueError(
                f"{what} has the chromosome {name!r}, which may be {listing(matches)} of {other}. "
                "Rename it to one of those."
            )
    if renames:
        pairs = listing((f"{old} for {new}" for old, new in renames.items()), 3)
        warn(
            ChromosomeWarning,
            f"{what} spells its chromosomes differently from {other}, and they are matched by "
            f"name: {pairs}. Check that both are of one assembly.",
        )
    return renames


def unknown_chrom(name: str, known: Iterable[str]) -> str:
    """What to say of a chromosome that the map does not have."""
    return f"the cooler has no chromosome {name!r}. Use one of {listing(known, 8)}."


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
