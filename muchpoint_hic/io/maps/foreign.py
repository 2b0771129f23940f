"""What to tell someone whose file is no map that we read: the command that makes it one."""

import gzip
import re
import shlex
from contextlib import suppress
from pathlib import Path

_HEAD = 1 << 12


def not_a_map(path: str) -> str:
    lines, given = _first_lines(path), shlex.quote(path)
    stem = path.removesuffix(".gz")
    out = renamed(stem, ".cool")
    if re.fullmatch(r"\d+\s+\d+\s+[\d.e+-]+", lines[0]):
        bins = shlex.quote(re.sub(r"(_iced)?\.matrix$", "", stem) + "_abs.bed")
        floats = "" if lines[0].split()[2].isdigit() else " --count-as-float"
        return (
            f"{path} looks like a HiC-Pro matrix, not a cooler. Convert it with its file of bins, "
            f"best from the raw counts: cooler load -f coo --one-based{floats} {bins} {given} {out}"
        )
    is_valid_pairs = re.match(r"\S+\t\S+\t\d+\t[+-]\t\S+\t\d+\t[+-]", lines[0])
    if is_valid_pairs or re.match(r"## pairs format|\S+(\t\S+\t\d+){2}\t[+-]\t[+-]", lines[0]):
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
