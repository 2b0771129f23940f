"""Contacts in formats that we do not read: how to know them, and how to make a cooler of them."""

import gzip
import math
import os
import re
import shlex
from contextlib import suppress
from pathlib import Path

import h5py

_HEAD = 1 << 12
_MATRIX = re.compile(r"\d+\s+\d+\s+([\d.e+-]+|nan)", re.IGNORECASE)
_LEAST_BIN_BP = 100
_VALID_PAIRS = re.compile(r"\S+\t\S+\t\d+\t[+-]\t\S+\t\d+\t[+-]")
_PAIRS = re.compile(r"## pairs format|\S+(\t\S+\t\d+){2}\t[+-]\t[+-]")


def holds_contacts(path: str) -> bool:
    """Whether the file holds contacts, even in a format that we do not read."""
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    line = _first_lines(path)[0]
    is_matrix = _MATRIX.fullmatch(line) and path.removesuffix(".gz").endswith(".matrix")
    is_binary = line.startswith(("HIC\0", "\ufffdHDF")) or h5py.is_hdf5(path)
    return bool(is_binary or is_matrix or _PAIRS.match(line) or _VALID_PAIRS.match(line))


def not_a_map(path: str) -> str:
    lines, given = _first_lines(path), shlex.quote(path)
    stem = path.removesuffix(".gz")
    out = renamed(stem, ".cool")
    if _MATRIX.fullmatch(lines[0]) and (binsize := _dump_binsize(lines)):
        return (
            f"{path} looks like a dump of Juicer or straw, which counts in bp and names no "
            "chromosome. Give the .hic file itself. Or load it as bg2, with its name for CHROM "
            f"and your assembly's chrom.sizes: gzip -cdf {given} | awk -v OFS='\\t' "
            f'\'$3 != "NaN" {{print "CHROM", $1, $1 + 1, "CHROM", $2, $2 + 1, $3}}\' | '
            f"cooler load -f bg2 --count-as-float chrom.sizes:{binsize} - {out}"
        )
    if _MATRIX.fullmatch(lines[0]):
        bins = shlex.quote(re.sub(r"(_iced)?\.matrix$", "", stem) + "_abs.bed")
        floats = "" if lines[0].split()[2].isdigit() else " --count-as-float"
        return (
            f"{path} looks like a HiC-Pro matrix, not a cooler. Convert it with its file of bins, "
            f"best from the raw counts: cooler load -f coo --one-based{floats} {bins} {given} {out}"
        )
    is_valid_pairs = _VALID_PAIRS.match(lines[0])
    if is_valid_pairs or _PAIRS.match(lines[0]):
        second = "-c2 5 -p2 6" if is_valid_pairs else "-c2 4 -p2 5"
        return (
            f"{path} lists read pairs, and is not a cooler. Bin them, here at 10 kb, with your "
            f"assembly's chrom.sizes: cooler cload pairs -c1 2 -p1 3 {second} chrom.sizes:10000 "
            f"{given} {out}"
        )
    return (
        f"{path} is not a cooler: it is not an HDF5 file. Give a .cool, .mcool or .hic file; "
        "`cooler cload` and `cooler load` build one from text."
    )


def _dump_binsize(lines: list[str]) -> int | None:
    """A dump gives each bin's start, where HiC-Pro numbers its bins."""
    rows = (line.split() for line in lines[: max(1, len(lines) - 1)] if _MATRIX.fullmatch(line))
    step = math.gcd(*(int(cell) for row in rows for cell in row[:2]))
    return step if step >= _LEAST_BIN_BP else None


def renamed(path: str, suffix: str) -> str:
    return shlex.quote(str(Path(path).with_suffix(suffix)))


def _first_lines(path: str) -> list[str]:
    with suppress(OSError, EOFError), open(path, "rb") as file:
        head = (
            gzip.GzipFile(fileobj=file).read(_HEAD)
            if file.peek(2)[:2] == b"\x1f\x8b"
            else file.read(_HEAD)
        )
        return head.decode(errors="replace").splitlines() or [""]
    return [""]
