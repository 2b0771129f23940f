"""A Hi-C map with known boundaries."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import h5py
import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import FilePath, Length
from ..engine.options import whole_number
from ..io.tables.output import replacing

_DEFAULT_GENOME = {"chr1": 20_000_000, "chr2": 15_000_000, "chr3": 10_000_000}
_LEAK = 0.25  # share of the contacts that cross any number of boundaries
_INSULATION = (0.5, 1.8)  # range of a boundary's log fold effect on the rest
_SMALLEST_DOMAIN = 5  # bins
_MASKED_SHARE = 0.02
_CENTROMERE_SHARE = 0.03
_DRIFT_BINS = 200  # over which the decay is smoothed
_DRIFT_PIVOT = 10  # bins: the distance at which a drift changes nothing
_PIXELS_PER_CHUNK = 2_000_000


class Simulation(NamedTuple):
    clr: Any
    boundaries: pd.DataFrame


@dataclass
class _Chromosome:
    first: int
    coverage: np.ndarray
    masked: np.ndarray
    edges: np.ndarray  # first bin after each boundary
    insulation: np.ndarray
    drift: np.ndarray | None = None  # of the decay's exponent, at each bin


@documented
def hic_cooler(
    path: FilePath,
    *,
    chromsizes: Mapping[str, int] | pd.Series | None = None,
    binsize: Length = 10_000,
    depth: float = 100.0,
    domain_bp: Length | None = None,
    reach_bp: Length | None = None,
    background: float = 0.0,
    coverage_sd: float = 0.3,
    dispersion: float = 0.02,
    seed: int = 0,
    replicate: int = 0,
    replicate_sd: float = 0.0,
    without: pd.DataFrame | None = None,
    decay_drift: float = 0.0,
) -> Simulation:
    """Write a balanced cooler, a chunk at a time, and return it with its true boundaries.

    Contacts fall as ``depth / (1 + distance in bins)``, and each boundary that they cross cuts
    them by its own factor. Some bins and a centromere on each chromosome are masked. The weights
    are the exact inverse of the coverage.

    Parameters
    ----------
    path : path
        The file to write. It replaces an older one only once it is complete.
    binsize : int
        In bp.
    chromsizes : mapping, optional
        Lengths in bp. By default, three chromosomes of 45 Mb in all.
    depth : float
        Mean count of a pixel on the main diagonal.
    domain_bp, reach_bp : int, optional
        Mean size of a domain, and the distance up to which the decay is drawn. By default 30 and
        200 bins.
    background : float
        Mean count of every pixel past `reach_bp`, those between chromosomes included.
    coverage_sd, dispersion : float
        Spread of the bins' log coverage, and squared relative spread of pixels beyond Poisson.
    seed, replicate : int
        `seed` fixes boundaries and coverage; each `replicate` draws its own reads from them.
    replicate_sd : float
        Spread between replicates of the log of each boundary's effect.
    without : DataFrame, optional
        Boundaries to remove: rows of the table that the same `seed` returned.
    decay_drift : float
        Spread of the decay's exponent along a chromosome, over which it changes within hundreds of
        bins. Real maps have 0.05 to 0.2.

    Returns
    -------
    clr : Cooler
    boundaries : DataFrame
        chrom, start, end, position, and strength: log2 of the drop in contacts.

    Examples
    --------
    {map}
    >>> int(clr.binsize), clr.chromnames, list(truth.columns)
    (10000, ['chr1'], ['chrom', 'start', 'end', 'position', 'strength'])
    """
    import cooler

    binsize = whole_number(binsize, "binsize", 1)
    seed, replicate = whole_number(seed, "seed", 0), whole_number(replicate, "replicate", 0)
    domain = (
        30
        if domain_bp is None
        else whole_number(domain_bp, "domain_bp", (_SMALLEST_DOMAIN + 1) * binsize) // binsize
    )
    reach = 200 if reach_bp is None else whole_number(reach_bp, "reach_bp", binsize) // binsize
    rates = {
        "depth": depth,
        "background": background,
        "coverage_sd": coverage_sd,
        "dispersion": dispersion,
        "replicate_sd": replicate_sd,
        "decay_drift": decay_drift,
    }
    for name, value in rates.items():
        if not 0 <= value < np.inf:
            raise ValueError(f"{name} must be a finite number of at least 0, not {value!r}.")
    lengths = _DEFAULT_GENOME if chromsizes is None else dict(chromsizes)
    lengths = {str(c): whole_number(size, f"The length of {c}", 1) for c, size in lengths.items()}
    if not lengths:
        raise ValueError("chromsizes is empty. Give at least one chromosome and its length.")

    layout_rng, sample_rng = (
        np.random.default_rng([seed, 0]),
        np.random.default_rng([seed, 1, replicate]),
    )
    chromosomes, first = {}, 0
    for chrom, length in lengths.items():
        chromosome = _lay_out(first, -(-length // binsize), domain, coverage_sd, layout_rng)
        chromosome.insulation *= sample_rng.lognormal(0, replicate_sd, len(chromosome.edges))
        chromosomes[chrom], first = chromosome, first + len(chromosome.masked)
    drift_rng = np.random.default_rng([seed, 2])
    for chromosome in chromosomes.values() if decay_drift else ():
        chromosome.drift = decay_drift * _smooth_noise(len(chromosome.masked), drift_rng)
    if without is not None:
        _remove(chromosomes, without, binsize)

    bins = cooler.binnify(pd.Series(lengths), binsize)
    bins["weight"] = np.concatenate(
        [np.where(c.masked, np.nan, 1 / c.coverage) for c in chromosomes.values()]
    )
    pixels = _pixels(list(chromosomes.values()), depth, reach, background, dispersion, sample_rng)
    with replacing(path) as scratch:
        checks = dict.fromkeys(("boundscheck", "triucheck", "dupcheck"), False)
        cooler.create_cooler(str(scratch), bins, pixels, ordered=True, **checks)
        with h5py.File(scratch, "r+") as file:
            file["bins/weight"].attrs.update(ignore_diags=2, divisive_weights=False)
    return Simulation(cooler.Cooler(os.fspath(path)), _truth(chromosomes, binsize))


def _lay_out(
    first: int, n: int, domain: int, coverage_sd: float, rng: np.random.Generator
) -> _Chromosome:
    sizes = rng.gamma(3, (domain - _SMALLEST_DOMAIN) / 3, n // _SMALLEST_DOMAIN + 1)
    edges = np.cumsum(_SMALLEST_DOMAIN + np.rint(sizes).astype(np.int64))
    low = int(n * rng.uniform(0.3, 0.5))
    high = low + int(n * _CENTROMERE_SHARE)
    in_arm = (edges <= low - _SMALLEST_DOMAIN) | (edges >= high + _SMALLEST_DOMAIN)
    edges = edges[in_arm & (edges <= n - _SMALLEST_DOMAIN)]
    masked = rng.random(n) < _MASKED_SHARE
    masked[low:high] = True
    coverage = rng.lognormal(-(coverage_sd**2) / 2, coverage_sd, n)
    return _Chromosome(first, coverage, masked, edges, rng.uniform(*_INSULATION, len(edges)))


def _smooth_noise(n: int, rng: np.random.Generator) -> np.ndarray:
    """With a variance of one."""
    weights = np.exp(-0.5 * np.linspace(-4, 4, 8 * _DRIFT_BINS + 1) ** 2)
    noise = rng.standard_normal(n + len(weights) - 1)
    return np.convolve(noise, weights / np.linalg.norm(weights), "valid")


def _remove(chromosomes: dict[str, _Chromosome], without: pd.DataFrame, binsize: int) -> None:
    for chrom, position in zip(without["chrom"], without["position"], strict=True):
        if chrom not in chromosomes or position not in chromosomes[chrom].edges * binsize:
            raise ValueError(
                f"There is no boundary at {chrom}:{position} to remove. Take `without` from the "
                "table that the same seed and genome returned."
            )
        chromosomes[chrom].insulation[chromosomes[chrom].edges * binsize == position] = 0


def _passing(insulation: np.ndarray) -> np.ndarray:
    return _LEAK + (1 - _LEAK) * np.exp(-insulation)


def _pixels(
    chromosomes: list[_Chromosome],
    depth: float,
    reach: int,
    background: float,
    dispersion: float,
    rng: np.random.Generator,
) -> Iterator[dict[str, np.ndarray]]:
    coverage = np.concatenate([np.where(c.masked, 0, c.coverage) for c in chromosomes])
    for chromosome in chromosomes:
        n = len(chromosome.masked)
        crossed = np.bincount(chromosome.edges, chromosome.insulation, n).cumsum()
        width = len(coverage) - chromosome.first if background else min(reach, n)
        near = np.arange(min(reach, width))
        step = max(1, _PIXELS_PER_CHUNK // width)
        for low in range(0, n, step):
            rows = np.arange(low, min(n, low + step))[:, None]
            columns = np.minimum(rows + near, n - 1)
            decay = depth / (1 + near) * _passing(crossed[columns] - crossed[rows])
            if chromosome.drift is not None:
                decay *= ((1 + near) / _DRIFT_PIVOT) ** chromosome.drift[(rows + columns) // 2]
            if dispersion:
                decay *= rng.gamma(1 / dispersion, dispersion, decay.shape)
            means = np.full((len(rows), width), float(background))
            means[:, near] = np.where(rows + near < n, decay, background)
            bin1 = chromosome.first + rows
            bin2 = bin1 + np.arange(width)
            means *= coverage[bin1] * coverage.take(bin2, mode="clip") * (bin2 < len(coverage))
            counts = rng.poisson(means)
            i, j = np.nonzero(counts)
            yield {"bin1_id": bin1[i, 0], "bin2_id": bin2[i, j], "count": counts[i, j]}


def _truth(chromosomes: dict[str, _Chromosome], binsize: int) -> pd.DataFrame:
    chroms = np.repeat(list(chromosomes), [len(c.edges) for c in chromosomes.values()])
    positions = np.concatenate([c.edges for c in chromosomes.values()]) * binsize
    insulation = np.concatenate([c.insulation for c in chromosomes.values()])
    table = pd.DataFrame(
        {
            "chrom": pd.Series(chroms, dtype=str),
            "start": positions - binsize,
            "end": positions + binsize,
            "position": positions,
            "strength": -np.log2(_passing(insulation)),
        }
    )
    return table[insulation > 0].reset_index(drop=True)
