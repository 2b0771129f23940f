"""Agreement between two sets of boundaries."""

from dataclasses import dataclass, field, fields

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._messages import list_first_few, warn
from .._types import Length, TableLike
from ..core.matching import match
from ..core.rotations import chance_matches
from ..engine.analysis import record_provenance
from ..engine.options import whole_number
from ..io.chromosome_names import rename_to_reference
from ..io.tables.lists import load_sites, warn_if_in_bins
from ..io.tables.table import WindowChoice
from ..warning_kinds import ChromosomeWarning

# Few maps have bins of fewer base pairs than this.
_FINEST_USUAL_BINSIZE = 500
# With the lists' true places, these rotations make a thousand, so the least p-value is 0.001.
_N_ROTATIONS = 999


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
        What `n_shared` and `f1` would be by chance. They are means over 999 rotations of b
        along the span that the sites cover on each chromosome, without its long gaps.
    hausdorff_a_to_b, hausdorff_b_to_a : float
        The greatest distance from a site to the other set, over the chromosomes that both have.
    on_peaks : DataFrame or None
        From `compare_with_insulation`, if it was given peaks.
    pvalue : float
        The chance of at least `n_shared` matches if the sets were unrelated, from those rotations.
        It is never under 0.001, and is 1 if nothing matches.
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
    pvalue: float = float("nan")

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
        The matched and unmatched sites, with ``precision``, ``recall``, ``f1`` and more. Its
        ``pvalue`` is the chance that unrelated sets would have at least as many matches.

    Examples
    --------
    >>> import pandas as pd
    >>> a = pd.DataFrame({"chrom": "chr1", "position": [1000, 5000]})
    >>> b = pd.DataFrame({"chrom": "chr1", "position": [1100, 9000]})
    >>> mp.compare_boundaries(a, b, tolerance_bp=200).f1
    0.5
    """
    arguments = dict(locals())
    # A greater tolerance would overflow when it is added to a position.
    tolerance_bp = min(whole_number(tolerance_bp, "tolerance_bp", 0), 2**60)
    with WindowChoice(window_bp) as choice:
        a = load_sites(a, "a", choice)
        b = load_sites(b, "b", choice)
    for sites, name, others in ((a, "a", b), (b, "b", a)):
        # No map is at hand, but the other set shows how long the genome is.
        warn_if_in_bins(sites, name, others["position"].max() / _FINEST_USUAL_BINSIZE)
    b["chrom"] = rename_to_reference(b["chrom"], a["chrom"].unique(), "Set b", "set a")
    paired_a, paired_b, n_shared_by_chance = _match_by_chromosome(a, b, tolerance_bp)

    partners = b.iloc[paired_b].drop(columns="chrom").reset_index(drop=True)
    suffix = "_b"
    while any(f"{column}{suffix}" in a for column in partners):
        suffix += "_b"
    shared = a.iloc[paired_a].reset_index(drop=True).join(partners.add_suffix(suffix))
    apart = np.abs(a["position"].to_numpy()[paired_a] - b["position"].to_numpy()[paired_b])
    a_to_b = distances_to_nearest(a, b)
    b_to_a = distances_to_nearest(b, a)
    n_shared = len(shared)
    chance_shared = float(n_shared_by_chance.mean())
    # The true places count as one more rotation, which reaches `n_shared`.
    pvalue = (1 + int((n_shared_by_chance >= n_shared).sum())) / (1 + _N_ROTATIONS)
    comparison = Comparison(
        shared=shared.assign(distance=apart),
        only_a=a.assign(distance=a_to_b).drop(index=paired_a).reset_index(drop=True),
        only_b=b.assign(distance=b_to_a).drop(index=paired_b).reset_index(drop=True),
        n_a=len(a),
        n_b=len(b),
        n_shared=n_shared,
        precision=_share(n_shared, len(a)),
        recall=_share(n_shared, len(b)),
        f1=_share(2 * n_shared, len(a) + len(b)),
        jaccard=_share(n_shared, len(a) + len(b) - n_shared),
        chance_shared=chance_shared,
        chance_f1=_share(2 * chance_shared, len(a) + len(b)),
        hausdorff_a_to_b=float(a_to_b.max()),
        hausdorff_b_to_a=float(b_to_a.max()),
        pvalue=pvalue,
    )
    for table in (comparison.shared, comparison.only_a, comparison.only_b):
        record_provenance(table, "compare_boundaries", arguments)
    return comparison


def distances_to_nearest(sites: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    """Return each site's distance in bp to the nearest of the others on its chromosome, or NaN."""
    import bioframe

    def as_points(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[["chrom"]].assign(start=rows["position"], end=rows["position"] + 1)

    if sites.empty or others.empty:
        return pd.Series(np.nan, index=sites.index)
    nearest = bioframe.closest(
        as_points(sites), as_points(others), return_index=True, suffixes=("", "_other")
    ).set_index("index")
    distances = (nearest["start"] - nearest["start_other"]).abs().reindex(sites.index)
    return pd.Series(distances.to_numpy(np.float64, na_value=np.nan), index=sites.index)


def _match_by_chromosome(
    a: pd.DataFrame, b: pd.DataFrame, tolerance_bp: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The paired rows of a and of b, in the order of a, and how many pairs each rotation gives."""
    rows_of_a = a.groupby("chrom").indices
    rows_of_b = b.groupby("chrom").indices
    in_one_set_only = sorted(rows_of_a.keys() ^ rows_of_b.keys())
    if rows_of_a and rows_of_b and in_one_set_only:
        warn(
            ChromosomeWarning,
            f"Only one set has sites on {list_first_few(in_one_set_only)}. They count as "
            "unmatched, and are left out of the Hausdorff distances.",
        )
    positions_a = a["position"].to_numpy()
    positions_b = b["position"].to_numpy()
    pairs = [np.empty((0, 2), np.int64)]
    chromosomes = []
    for chrom in sorted(rows_of_a.keys() & rows_of_b.keys()):
        sorted_a = rows_of_a[chrom][np.argsort(positions_a[rows_of_a[chrom]], kind="stable")]
        sorted_b = rows_of_b[chrom][np.argsort(positions_b[rows_of_b[chrom]], kind="stable")]
        chromosomes.append((positions_a[sorted_a], positions_b[sorted_b]))
        matched = match(*chromosomes[-1], tolerance_bp)
        pairs.append(np.c_[sorted_a[matched[:, 0]], sorted_b[matched[:, 1]]])
    paired_a, paired_b = np.concatenate(pairs).T
    order = np.argsort(paired_a)
    return paired_a[order], paired_b[order], chance_matches(chromosomes, tolerance_bp, _N_ROTATIONS)


def _share(part: float, whole: int) -> float:
    return part / whole if whole else float("nan")
