"""Do a list and a map name their chromosomes alike?"""

from collections.abc import Iterable

from ..._messages import listing, warn
from ...warning_kinds import ChromosomeWarning
from ..maps.genome import similar_chrom


def check_naming(names: Iterable[str], known: Iterable[str], what: str, other: str) -> None:
    """Refuse two sets of chromosomes that would meet if only they were spelled alike."""
    names, known = set(names), set(known)
    for name in sorted(names) if names.isdisjoint(known) else ():
        if match := similar_chrom(name, sorted(known)):
            raise ValueError(
                f"{what} names its chromosomes like {name!r}, and {other} like {match!r}. "
                "Rename them in one of the two."
            )


def check_chromosomes(
    names: Iterable[str], known: Iterable[str], what: str, *, needs_all: bool = False
) -> None:
    """Of a list against a map. A list of the whole genome is no surprise on a map of a part."""
    names, known = list(dict.fromkeys(names)), list(known)
    check_naming(names, known, what, "the map")
    held = set(known)
    unknown = [name for name in names if name not in held]
    if len(unknown) < len(names) and not needs_all:
        unused = held.difference(names)
        unknown = [name for name in unknown[:100] if similar_chrom(name, unused)]
    if unknown:
        warn(
            ChromosomeWarning,
            f"The map has no chromosome {listing(unknown)}, so the rows of {what} there are not "
            f"used. It has {listing(known)}.",
        )
