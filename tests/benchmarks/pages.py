"""Fill the marked blocks of a docs page with what has just been measured."""

import argparse
import logging
import os
import platform
import re
import sys
import tempfile
import time
import warnings
from importlib.metadata import version
from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs"
sys.path.insert(0, str(DOCS.parent / "tests"))  # for the maps that tests build too


def public(name):
    return str(Path(os.environ["MUCHPOINT_HIC_DATA"]) / name)


def markdown(header, rows):
    def line(cells):
        return (
            "| " + " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in cells) + " |"
        )

    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)])


def seconds(*calls, rounds=5):
    """The best time of each call. They take turns, so that a busy spell hits all alike."""
    best = [float("inf")] * len(calls)
    for _ in range(rounds):
        for k, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[k] = min(best[k], time.perf_counter() - start)
    return best


def hardware(scratch):
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    versions = ", ".join(
        f"{p} {version(p)}" for p in ("numpy", "numba", "cooler", "cooltools", "ruptures")
    )
    return (
        f"Measured on {os.cpu_count()} cores of {model[1] if model else platform.machine()}, "
        f"{platform.system()}, Python {platform.python_version()}, {versions}."
    )


def regenerate(page, sections, need_data):
    by_name = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=f"Regenerate docs/{page}.")
    parser.add_argument("sections", nargs="*", help=f"by default all: {' '.join(by_name)}")
    names = parser.parse_args().sections or list(by_name)
    if unknown := set(names) - set(by_name):
        parser.error(f"no section {', '.join(unknown)}")
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    for name in names:
        if by_name[name] in need_data and not os.environ.get("MUCHPOINT_HIC_DATA"):
            print(f"Left {name} as it is: MUCHPOINT_HIC_DATA does not name the public maps.")
            continue
        with tempfile.TemporaryDirectory() as scratch:
            block = by_name[name](Path(scratch))
        print(f"{name}\n{block}\n", flush=True)
        opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
        before, rest = (DOCS / page).read_text().split(opening)
        (DOCS / page).write_text(f"{before}{opening}\n{block}\n{closing}{rest.split(closing)[1]}")
