"""Match chromosome names that two inputs spell differently, such as chr1 and 1.

Two names match if they differ only in case, a ``chr`` prefix or leading zeros. MT also matches M.
Each of these functions builds on the next:

- `rename_to_map` renames a table's chromosomes to the map's, and warns of rows that the map lacks.
- `rename_to_reference` renames a table's chromosomes to those of any other input.
- `checked_renames` finds the new names, warns of them, and refuses an ambiguous name.
- `find_renames` finds the new names silently.

The arguments that end in ``label`` are what the messages call each input, such as "The view".
"""

from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from .._messages import list_first_few, warn
from ..warning_kinds import ChromosomeWarning


def rename_to_map(
    chroms: pd.Series, map_names: Iterable[str], label: str, *, needs_all_rows: bool = False
) -> pd.Series:
    """Return a table's column of chromosomes as the map spells them.

    A list of the whole genome is often used with a map of a part of it. So chromosomes that the
    map lacks get a warning only if no row is left, or if `needs_all_rows` is set.
    """
    map_names = list(map_names)
    chroms = rename_to_reference(chroms, map_names, label, "the map")
    names = chroms.unique()
    map_name_set = set(map_names)
    missing = [name for name in names if name not in map_name_set]
    if missing and (needs_all_rows or len(missing) == len(names)):
        warn(
            ChromosomeWarning,
            f"The map has no chromosome {list_first_few(missing)}, so the rows of {label} there "
            f"are not used. It has {list_first_few(map_names)}.",
        )
    return chroms


def rename_to_reference(
    chroms: pd.Series, reference_names: Iterable[str], label: str, reference_label: str
) -> pd.Series:
    """Return a column of chromosomes as the reference spells them, and warn of any change."""
    renames = checked_renames(chroms.unique(), reference_names, label, reference_label)
    return chroms.replace(renames) if renames else chroms


def checked_renames(
    names: Iterable[str], reference_names: Iterable[str], label: str, reference_label: str
) -> dict[str, str]:
    """Return the new names that `find_renames` finds, and warn if there are any.

    A name that could stand for several of the reference's chromosomes is an error.
    """
    names = list(dict.fromkeys(names))
    reference_names = list(reference_names)
    renames = find_renames(names, reference_names)
    spellings = _group_by_bare_name(reference_names)
    unmatched = set(names).difference(reference_names, renames)
    for name in unmatched:
        if matches := spellings.get(bare_name(name)):
            raise ValueError(
                f"{label} has the chromosome {name!r}, which may be {list_first_few(matches)} of "
                f"{reference_label}. Rename it to one of those."
            )
    if renames:
        examples = list_first_few((f"{old} for {new}" for old, new in renames.items()), 3)
        warn(
            ChromosomeWarning,
            f"{label} spells its chromosomes differently from {reference_label}, and they are "
            f"matched by name: {examples}. Check that both are of one assembly.",
        )
    return renames


def find_renames(names: Iterable[str], reference_names: Iterable[str]) -> dict[str, str]:
    """Return the reference's spelling of each name that it spells differently.

    A name is left out if the reference has it as it is, or has no match for it, or has several.
    """
    reference_names = list(reference_names)
    reference_name_set = set(reference_names)
    spellings = _group_by_bare_name(reference_names)
    renames = {}
    for name in names:
        if name in reference_name_set:
            continue
        matches = spellings.get(bare_name(name), [])
        if len(matches) == 1:
            renames[name] = matches[0]
    return renames


def unknown_chrom_message(name: str, map_names: Iterable[str]) -> str:
    """Return the end of an error message about a chromosome that the map does not have."""
    return f"the cooler has no chromosome {name!r}. Use one of {list_first_few(map_names, 8)}."


def bare_name(name: str) -> str:
    """Return what all the spellings of a chromosome's name have in common."""
    name = name.lower().removeprefix("chr").lstrip("0")
    return "m" if name == "mt" else name


def _group_by_bare_name(names: Iterable[str]) -> dict[str, list[str]]:
    spellings = defaultdict(list)
    for name in dict.fromkeys(names):
        spellings[bare_name(name)].append(name)
    return spellings
