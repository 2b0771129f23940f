"""Agreement between two sets of boundaries."""

from dataclasses import dataclass, field, fields

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._messages import listing, warn
from .._types import Length, TableLike
from ..core.matching import chance_matches, match
from ..engine.options import whole_number
from ..engine.provenance import with_provenance
from ..io.chromosome_names import spelled_like
from ..io.tables.lists import called_sites, distances_to
from ..io.tables.table import WindowChoice
from ..warning_kinds import ChromosomeWarning


@dataclass(frozen=True, eq=False)
class Comparison:
    """How set a agrees with set b, which is taken as the reference.

    Attributes
    ----------
    shared : DataFrame
        The pairs: a's columns, b's with the suffix ``_b``, and ``distance``.
    only_a, only_b : DataFrame
        The other sites, with the ``distance`` to the nearest site of the other set.
    n_a, n_b, n_shared : int
        Counts of sites, and of pairs.
    precision, recall, f1, jaccard : float
        NaN where they would divide by zero.
    chance_shared, chance_f1 : float
        The mean over 100 rotations of b along the span that the sites cover on each chromosome.
    hausdorff_a_to_b, hausdorff_b_to_a : float
        The greatest distance from a site to the other set, over the chromosomes that both have.
    on_peaks : DataFrame or None
        From `compare_with_insulation`, if it was given peaks.
    """

    shared: pd.DataFrame = field(repr=False)
    only_a: pd.DataFrame = field(repr=False)
    only_b: pd.DataFrame = field(repr=False)
    n_a: int
    n_b: int
    n_shared: int
    precision: float
    recall: float
    f1: float
    jaccard: float
    chance_shared: float
    chance_f1: float
    hausdorff_a_to_b: float
    hausdorff_b_to_a: float
    on_peaks: pd.DataFrame | None = field(default=None, repr=False)

    def summary(self) -> pd.Series:
        """All the figures, without the tables."""
        return pd.Series(
            {f.name: getattr(self, f.name) for f in fields(self) if f.repr}, dtype=object
        )


@documented
def compare_boundaries(
    a: TableLike, b: TableLike, *, tolerance_bp: Length, window_bp: Length | None = None
) -> Comparison:
    """Match two sets of boundaries one to one, as many as possible and as closely as possible.

    Parameters
    ----------
    a, b : DataFrame or path
        A table of ours, a `cooltools.insulation` table, or any bedframe of sites; b is taken as the
        reference. A site stands at its ``position`` if the table has that column, else at its
        middle. Rejected candidates are left out, and a list of domains stands for its ends.
    window_bp : int, optional
        The window to take from a table that holds several.

    Returns
    -------
    Comparison
        The matched and unmatched sites, with ``precision``, ``recall``, ``f1`` and more.

    Examples
    --------
    >>> import pandas as pd
    >>> a = pd.DataFrame({"chrom": "chr1", "position": [1000, 5000]})
    >>> b = pd.DataFrame({"chrom": "chr1", "position": [1100, 9000]})
    >>> mp.compare_boundaries(a, b, tolerance_bp=200).f1
    0.5
    """
    arguments = dict(locals())
    tolerance = min(whole_number(tolerance_bp, "tolerance_bp", 0), 2**60)
    with WindowChoice(window_bp) as choice:
        a, b = called_sites(a, "a", choice), called_sites(b, "b", choice)
    b["chrom"] = spelled_like(b["chrom"], a["chrom"].unique(), "Set b", "set a")
    rows_a, rows_b = (table.groupby("chrom").indices for table in (a, b))
    if rows_a and rows_b and (lonely := sorted(rows_a.keys() ^ rows_b.keys())):
        warn(
            ChromosomeWarning,
            f"Only one set has sites on {listing(lonely)}. They count as unmatched, and are left "
            "out of the Hausdorff distances.",
        )

    pairs, chance = [np.empty((0, 2), np.int64)], 0.0
    places_a, places_b = a["position"].to_numpy(), b["position"].to_numpy()
    for chrom in sorted(rows_a.keys() & rows_b.keys()):
        i = rows_a[chrom][np.argsort(places_a[rows_a[chrom]], kind="stable")]
        j = rows_b[chrom][np.argsort(places_b[rows_b[chrom]], kind="stable")]
        matched = match(places_a[i], places_b[j], tolerance)
        pairs.append(np.c_[i[matched[:, 0]], j[matched[:, 1]]])
        chance += chance_matches(places_a[i], places_b[j], tolerance)
    in_a, in_b = np.array(sorted(np.concatenate(pairs).tolist()), np.int64).reshape(-1, 2).T

    partners = b.iloc[in_b].drop(columns="chrom").reset_index(drop=True)
    suffix = "_b"
    while any(f"{column}{suffix}" in a for column in partners):
        suffix += "_b"
    shared = a.iloc[in_a].reset_index(drop=True).join(partners.add_suffix(suffix))
    from_a, from_b = distances_to(a, b), distances_to(b, a)
    n_a, n_b, n_shared = len(a), len(b), len(shared)
    result = Comparison(
        shared=shared.assign(distance=np.abs(places_a[in_a] - places_b[in_b])),
        only_a=a.assign(distance=from_a).drop(index=in_a).reset_index(drop=True),
        only_b=b.assign(distance=from_b).drop(index=in_b).reset_index(drop=True),
        n_a=n_a,
        n_b=n_b,
        n_shared=n_shared,
        precision=_share(n_shared, n_a),
        recall=_share(n_shared, n_b),
        f1=_share(2 * n_shared, n_a + n_b),
        jaccard=_share(n_shared, n_a + n_b - n_shared),
        chance_shared=chance,
        chance_f1=_share(2 * chance, n_a + n_b),
        hausdorff_a_to_b=float(from_a.max()),
        hausdorff_b_to_a=float(from_b.max()),
    )
    for table in (result.shared, result.only_a, result.only_b):
        with_provenance(table, "compare_boundaries", arguments)
    return result


def _share(part: float, whole: int) -> float:
    return part / whole if whole else float("nan")
