"""Simulate a Hi-C map with known boundaries.

`hic_cooler` first draws each chromosome's *layout*: its boundaries, coverage and masked bins. It
then draws the reads, and writes them a chunk at a time. Its docstring gives the model, and defines
the *effect* of a boundary and the *drift* of the decay.

A seed must always give the same map, so the order and the shapes of the random draws must stay as
they are. That includes `_PIXELS_PER_CHUNK`, since each chunk draws its noise and then its counts.
"""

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
from ..io.output_files import atomic_output

_DEFAULT_CHROMSIZES = {"chr1": 20_000_000, "chr2": 15_000_000, "chr3": 10_000_000}

# These are the defaults of domain_bp and reach_bp, in bins.
_DEFAULT_MEAN_DOMAIN_BINS = 30
_DEFAULT_N_DIAGONALS = 200

# No boundary lies nearer than this to another, to the centromere or to a chromosome's end.
_MIN_DOMAIN_BINS = 5

# A domain's bins beyond `_MIN_DOMAIN_BINS` follow a gamma distribution of this shape.
_DOMAIN_GAMMA_SHAPE = 3

# This share of the contacts gets through, however many boundaries lie between two bins.
_LEAK_SHARE = 0.25

# Each boundary divides the rest of the contacts by exp(effect), with an effect from this range.
_EFFECT_RANGE = (0.5, 1.8)

# Each bin is masked with this probability.
_MASK_PROBABILITY = 0.02

# The centromere starts between these shares of its chromosome's length.
_CENTROMERE_START_RANGE = (0.3, 0.5)

# The centromere masks this share of its chromosome.
_CENTROMERE_SHARE = 0.03

# The drift of the decay is smoothed with a Gaussian of this standard deviation.
_DRIFT_SD_BINS = 200

# That Gaussian is cut off at this many standard deviations.
_DRIFT_CUTOFF_SDS = 4

# The drift tilts the decay about a pivot: it changes nothing where 1 + distance has this value.
_DRIFT_PIVOT_BINS = 10

# About this many pixels are drawn at a time, which bounds the memory.
_PIXELS_PER_CHUNK = 2_000_000

# One seed feeds three independent streams of random numbers. A replicate thus keeps the layout, and
# adding a drift moves no boundary.
_LAYOUT_STREAM = 0
_REPLICATE_STREAM = 1
_DRIFT_STREAM = 2


class Simulation(NamedTuple):
    """A simulated map with its truth.

    Attributes
    ----------
    clr : Cooler
        The map.
    boundaries : DataFrame
        The boundaries that were planted in it.
    """

    clr: Any
    boundaries: pd.DataFrame


@dataclass
class _Chromosome:
    """What determines the expected counts of one chromosome.

    Attributes
    ----------
    first : int
        The number of its first bin in the genome.
    coverage : ndarray of shape (n_bins,)
        The coverage of each bin, masked or not.
    valid : ndarray of bool, of shape (n_bins,)
        Whether each bin is unmasked.
    borders : ndarray of int, of shape (n_boundaries,)
        The bin after each boundary, counted from the chromosome's start.
    effects : ndarray of shape (n_boundaries,)
        The effect of each boundary. A boundary that has been removed has zero.
    drift : ndarray of shape (n_bins,), or None
        What is added to the decay's exponent at each bin. None stands for no drift.
    """

    first: int
    coverage: np.ndarray
    valid: np.ndarray
    borders: np.ndarray
    effects: np.ndarray
    drift: np.ndarray | None = None

    @property
    def n_bins(self) -> int:
        return len(self.valid)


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

    Contacts fall with distance, and fall further with each boundary that they cross. For bins i and
    j of one chromosome, at a distance of d = j - i bins that is under `reach_bp`::

        count[i, j] ~ Poisson(coverage[i] * coverage[j] * decay * crossing * noise)

        decay    = depth / (1 + d) * ((1 + d) / 10) ** drift[(i + j) // 2]
        crossing = 0.25 + 0.75 * exp(-(sum of the effects of the boundaries between i and j))
        noise    ~ Gamma with mean 1 and variance dispersion

    All pixels beyond `reach_bp`, and those between chromosomes, are
    ``Poisson(coverage[i] * coverage[j] * background)``.

    - A boundary's effect is uniform between 0.5 and 1.8. Each replicate multiplies it by
      ``exp(Normal(0, replicate_sd ** 2))``.
    - A domain has five bins, plus a gamma variable of shape 3 that brings its mean to `domain_bp`.
    - The coverage is log-normal with mean 1, and the weights are its exact inverse.
    - The drift is Gaussian noise that is smoothed over about 200 bins, and then has a standard
      deviation of `decay_drift`.
    - On each chromosome, a centromere of 3% of its length is masked, and so are 2% of the other
      bins. Masked bins have no reads.

    Parameters
    ----------
    path : path
        The file to write. It replaces an older one only once it is complete.
    binsize : int
        The bin size in bp.
    chromsizes : mapping, optional
        Lengths in bp. By default, three chromosomes of 45 Mb in all.
    depth : float
        Mean count of a pixel on the main diagonal.
    domain_bp, reach_bp : int, optional
        Mean size of a domain, and the distance at which the decay gives way to the background. By
        default 30 and 200 bins. This `reach_bp` is not the reach of a boundary.
    background : float
        Mean count of every pixel past `reach_bp`, those between chromosomes included.
    coverage_sd, dispersion : float
        Standard deviation of the bins' log coverage, and variance of the noise that multiplies each
        pixel's mean. With a `dispersion` of 0, the counts are Poisson.
    seed, replicate : int
        `seed` fixes boundaries and coverage; each `replicate` draws its own reads from them.
    replicate_sd : float
        Standard deviation of the log of each boundary's effect between replicates.
    without : DataFrame, optional
        Boundaries to remove: rows of the table that the same `seed` returned.
    decay_drift : float
        Standard deviation of the decay's exponent along a chromosome. The exponent changes over
        hundreds of bins. Real maps have 0.05 to 0.2.

    Returns
    -------
    clr : Cooler
        The map that was written.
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
    seed = whole_number(seed, "seed", 0)
    replicate = whole_number(replicate, "replicate", 0)
    mean_domain_bins = _DEFAULT_MEAN_DOMAIN_BINS
    if domain_bp is not None:
        least_domain_bp = (_MIN_DOMAIN_BINS + 1) * binsize
        mean_domain_bins = whole_number(domain_bp, "domain_bp", least_domain_bp) // binsize
    n_diagonals = _DEFAULT_N_DIAGONALS
    if reach_bp is not None:
        n_diagonals = whole_number(reach_bp, "reach_bp", binsize) // binsize
    _check_finite_and_not_negative(
        depth=depth,
        background=background,
        coverage_sd=coverage_sd,
        dispersion=dispersion,
        replicate_sd=replicate_sd,
        decay_drift=decay_drift,
    )
    lengths = _checked_chromsizes(chromsizes)

    layout_rng = np.random.default_rng([seed, _LAYOUT_STREAM])
    replicate_rng = np.random.default_rng([seed, _REPLICATE_STREAM, replicate])
    drift_rng = np.random.default_rng([seed, _DRIFT_STREAM])

    chromosomes = {}
    first = 0
    for chrom, length in lengths.items():
        n_bins = (length + binsize - 1) // binsize
        chromosome = _draw_chromosome(first, n_bins, mean_domain_bins, coverage_sd, layout_rng)
        chromosome.effects *= replicate_rng.lognormal(0, replicate_sd, len(chromosome.borders))
        if decay_drift:
            chromosome.drift = decay_drift * _draw_smooth_noise(n_bins, drift_rng)
        chromosomes[chrom] = chromosome
        first += n_bins
    if without is not None:
        _remove_boundaries(chromosomes, without, binsize)

    bins = cooler.binnify(pd.Series(lengths), binsize)
    bins["weight"] = np.concatenate(
        [
            np.where(chromosome.valid, 1 / chromosome.coverage, np.nan)
            for chromosome in chromosomes.values()
        ]
    )
    pixel_chunks = _draw_pixels(
        list(chromosomes.values()), n_diagonals, depth, background, dispersion, replicate_rng
    )
    _write_cooler(path, bins, pixel_chunks)
    return Simulation(cooler.Cooler(os.fspath(path)), _boundary_table(chromosomes, binsize))


def _check_finite_and_not_negative(**options: float) -> None:
    for name, value in options.items():
        if not 0 <= value < np.inf:
            raise ValueError(f"{name} must be a finite number of at least 0, not {value!r}.")


def _checked_chromsizes(chromsizes: Mapping[str, int] | pd.Series | None) -> dict[str, int]:
    """Return the length of each chromosome in bp, by name."""
    if chromsizes is None:
        chromsizes = _DEFAULT_CHROMSIZES
    lengths = {
        str(chrom): whole_number(length, f"The length of {chrom}", 1)
        for chrom, length in dict(chromsizes).items()
    }
    if not lengths:
        raise ValueError("chromsizes is empty. Give at least one chromosome and its length.")
    return lengths


def _draw_chromosome(
    first: int, n_bins: int, mean_domain_bins: int, coverage_sd: float, rng: np.random.Generator
) -> _Chromosome:
    """Draw the boundaries, masked bins and coverage of a chromosome, which all replicates share."""
    # This many domains would fill the chromosome even if all of them had the least size.
    n_domains = n_bins // _MIN_DOMAIN_BINS + 1
    gamma_scale = (mean_domain_bins - _MIN_DOMAIN_BINS) / _DOMAIN_GAMMA_SHAPE
    extra_bins = rng.gamma(_DOMAIN_GAMMA_SHAPE, gamma_scale, n_domains)
    borders = np.cumsum(_MIN_DOMAIN_BINS + np.rint(extra_bins).astype(np.int64))

    centromere_first = int(n_bins * rng.uniform(*_CENTROMERE_START_RANGE))
    centromere_stop = centromere_first + int(n_bins * _CENTROMERE_SHARE)
    is_before_centromere = borders <= centromere_first - _MIN_DOMAIN_BINS
    is_after_centromere = borders >= centromere_stop + _MIN_DOMAIN_BINS
    is_before_end = borders <= n_bins - _MIN_DOMAIN_BINS
    borders = borders[(is_before_centromere | is_after_centromere) & is_before_end]

    valid = rng.random(n_bins) >= _MASK_PROBABILITY
    valid[centromere_first:centromere_stop] = False

    # A log-normal variable has mean 1 if its logarithm has a mean of minus half its variance.
    coverage = rng.lognormal(-(coverage_sd**2) / 2, coverage_sd, n_bins)
    effects = rng.uniform(*_EFFECT_RANGE, len(borders))
    return _Chromosome(first, coverage, valid, borders, effects)


def _draw_smooth_noise(n_bins: int, rng: np.random.Generator) -> np.ndarray:
    """Draw a standard normal value for each bin, which changes slowly from bin to bin."""
    filter_length = 2 * _DRIFT_CUTOFF_SDS * _DRIFT_SD_BINS + 1
    offsets_in_sds = np.linspace(-_DRIFT_CUTOFF_SDS, _DRIFT_CUTOFF_SDS, filter_length)
    gaussian = np.exp(-0.5 * offsets_in_sds**2)
    white_noise = rng.standard_normal(n_bins + filter_length - 1)
    # A filter with a Euclidean norm of 1 leaves the variance of white noise as it is.
    return np.convolve(white_noise, gaussian / np.linalg.norm(gaussian), "valid")


def _remove_boundaries(
    chromosomes: dict[str, _Chromosome], without: pd.DataFrame, binsize: int
) -> None:
    """Set the effects of the boundaries that `without` lists to zero, in place."""
    for chrom, position in zip(without["chrom"], without["position"], strict=True):
        chromosome = chromosomes.get(chrom)
        if chromosome is None or position not in chromosome.borders * binsize:
            raise ValueError(
                f"There is no boundary at {chrom}:{position} to remove. Take `without` from the "
                "table that the same seed and genome returned."
            )
        chromosome.effects[chromosome.borders * binsize == position] = 0


def _draw_pixels(
    chromosomes: list[_Chromosome],
    n_diagonals: int,
    depth: float,
    background: float,
    dispersion: float,
    rng: np.random.Generator,
) -> Iterator[dict[str, np.ndarray]]:
    """Draw the counts of the upper triangle, and yield its nonzero pixels a few rows at a time.

    A chunk is an array of shape ``(n_rows, n_distances)``, in which ``[i, d]`` is the pixel of the
    chunk's i-th bin with the bin that lies d further along the genome. The decay holds on the first
    `n_diagonals` distances, as far as they stay on the chromosome, and the background on the rest.
    """
    coverage = np.concatenate(
        [np.where(chromosome.valid, chromosome.coverage, 0) for chromosome in chromosomes]
    )
    n_genome_bins = len(coverage)

    for chromosome in chromosomes:
        n_bins = chromosome.n_bins
        n_distances = min(n_diagonals, n_bins)
        if background:
            # Any pixel may have reads, so the rows run to the end of the genome.
            n_distances = n_genome_bins - chromosome.first
        band_distances = np.arange(min(n_diagonals, n_distances))
        rows_per_chunk = max(1, _PIXELS_PER_CHUNK // n_distances)

        for first_row in range(0, n_bins, rows_per_chunk):
            stop_row = min(n_bins, first_row + rows_per_chunk)
            rows = np.arange(first_row, stop_row)[:, None]

            band_means = _expected_contacts(chromosome, rows, band_distances, depth)
            if dispersion:
                band_means *= rng.gamma(1 / dispersion, dispersion, band_means.shape)
            is_on_chromosome = rows + band_distances < n_bins
            means = np.full((len(rows), n_distances), float(background))
            means[:, band_distances] = np.where(is_on_chromosome, band_means, background)

            bin1 = chromosome.first + rows
            bin2 = bin1 + np.arange(n_distances)
            is_in_genome = bin2 < n_genome_bins
            means *= coverage[bin1] * coverage.take(bin2, mode="clip") * is_in_genome

            counts = rng.poisson(means)
            i, d = np.nonzero(counts)
            yield {"bin1_id": bin1[i, 0], "bin2_id": bin2[i, d], "count": counts[i, d]}


def _expected_contacts(
    chromosome: _Chromosome, rows: np.ndarray, distances: np.ndarray, depth: float
) -> np.ndarray:
    """Return ``decay * crossing`` of the model in `hic_cooler`, for each row and distance.

    `rows` has shape ``(n_rows, 1)`` and counts from the chromosome's start, and the result has
    shape ``(n_rows, len(distances))``. Its values past the chromosome's end mean nothing.
    """
    columns = np.minimum(rows + distances, chromosome.n_bins - 1)
    effect_by_bin = np.bincount(
        chromosome.borders, weights=chromosome.effects, minlength=chromosome.n_bins
    )
    # `effect_before[i]` sums the effects of all boundaries to the left of bin i.
    effect_before = effect_by_bin.cumsum()
    effect_between = effect_before[columns] - effect_before[rows]
    crossing = _crossing_share(effect_between)
    expected = depth / (1 + distances) * crossing
    if chromosome.drift is not None:
        midpoints = (rows + columns) // 2
        expected *= ((1 + distances) / _DRIFT_PIVOT_BINS) ** chromosome.drift[midpoints]
    return expected


def _crossing_share(total_effect: np.ndarray) -> np.ndarray:
    """Return the share of the contacts that crosses boundaries with this sum of effects."""
    return _LEAK_SHARE + (1 - _LEAK_SHARE) * np.exp(-total_effect)


def _write_cooler(
    path: FilePath, bins: pd.DataFrame, pixel_chunks: Iterator[dict[str, np.ndarray]]
) -> None:
    """Write the cooler, with the attributes that balancing would leave on its weights."""
    import cooler

    with atomic_output(path) as scratch_path:
        # The pixels are drawn in order, once each and in the upper triangle, so need no checks.
        cooler.create_cooler(
            str(scratch_path),
            bins,
            pixel_chunks,
            ordered=True,
            boundscheck=False,
            triucheck=False,
            dupcheck=False,
        )
        with h5py.File(scratch_path, "r+") as file:
            file["bins/weight"].attrs.update(ignore_diags=2, divisive_weights=False)


def _boundary_table(chromosomes: dict[str, _Chromosome], binsize: int) -> pd.DataFrame:
    """List the boundaries that have not been removed. Each row spans the two bins beside one."""
    n_boundaries = [len(chromosome.borders) for chromosome in chromosomes.values()]
    chroms = np.repeat(list(chromosomes), n_boundaries)
    borders = np.concatenate([chromosome.borders for chromosome in chromosomes.values()])
    effects = np.concatenate([chromosome.effects for chromosome in chromosomes.values()])
    positions = borders * binsize
    table = pd.DataFrame(
        {
            "chrom": pd.Series(chroms, dtype=str),
            "start": positions - binsize,
            "end": positions + binsize,
            "position": positions,
            "strength": -np.log2(_crossing_share(effects)),
        }
    )
    return table[effects > 0].reset_index(drop=True)
