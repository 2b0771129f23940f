"""Time and memory, beside a peer in the same run."""

import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import cooltools
import numpy as np
import pandas as pd
import ruptures
from maps import BIN, as_hic
from pages import DOCS, markdown, seconds
from scipy.stats import rankdata

import muchpoint_hic as mp

LAST_RELEASE = "a806f25"
# Unlike getrusage, this figure does not inherit the peak of the parent process.
PEAK = (
    "import sys, muchpoint_hic as mp; {}; "
    "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
)


def simulated(path, n_chroms, bins_each, **options):
    genome = {f"chr{k}": bins_each * BIN for k in range(n_chroms)}
    return mp.simulate.hic_cooler(path, chromsizes=genome, **options).clr


def against_insulation(scratch):
    maps = {
        "Ordinary": simulated(scratch / "ordinary.cool", 6, 10_000, depth=2500, reach_bp=750 * BIN),
        "Deep, with trans contacts": simulated(
            scratch / "deep.cool", 4, 5000, depth=3000, reach_bp=2000 * BIN, background=0.95
        ),
    }
    rows = []
    for name, clr in maps.items():
        ours, theirs = seconds(
            partial(mp.boundaries, clr), partial(cooltools.insulation, clr, [100_000])
        )
        bins, pixels = clr.info["nbins"], clr.info["nnz"]
        rows.append(
            [
                name,
                f"{bins:,}",
                f"{pixels // bins:,}",
                f"{ours:.2f} s",
                f"{theirs:.2f} s",
                f"{theirs / ours:.1f}",
            ]
        )
    return markdown(["Map", "Bins", "Pixels a row", "Ours", "Insulation", "Times as fast"], rows)


def scaling(scratch):
    small, whole, long = (
        simulated(scratch / f"{k}.cool", *shape)
        for k, shape in enumerate([(2, 15_000), (20, 15_000), (2, 150_000)])
    )
    cases = {
        "30,000 bins in 2 chromosomes": partial(mp.boundaries, small),
        "300,000 bins in 2 chromosomes": partial(mp.boundaries, long),
        "300,000 bins in 20 chromosomes": partial(mp.boundaries, whole),
        "The same with `nproc=2`": partial(mp.boundaries, whole, nproc=2),
    }
    with ProcessPoolExecutor(2) as pool:
        loops = [lambda run=run: list(run(sum, [range(40_000_000)] * 2)) for run in (map, pool.map)]
        *times, one, two = seconds(*cases.values(), *loops, rounds=4)
    rows = [
        [name, f"{t:.2f} s", f"{t / times[0]:.1f}"] for name, t in zip(cases, times, strict=True)
    ]
    table = markdown(["Call", "Time", "Relative to the first"], rows)
    return (
        f"{table}\n\nTwo processes are {times[2] / times[3]:.2f} times as fast as one. In the same "
        f"run, a bare busy loop gained {one / two:.2f} from the second core."
    )


def other_calls(scratch):
    clr, other = (simulated(scratch / f"{k}.cool", 2, 15_000, replicate=k) for k in range(2))
    long = simulated(scratch / "long.cool", 2, 150_000)
    cases = {
        "`boundaries`": partial(mp.boundaries, clr),
        "`tads`": partial(mp.tads, clr),
        "`tads` on ten times the bins": partial(mp.tads, long),
        "`domains`, nested": partial(mp.domains, clr, nested=True),
        "`insulation`, 100 kb": partial(mp.insulation, clr, 100_000),
        "`consensus_boundaries`, two maps": partial(mp.consensus_boundaries, [clr, other]),
        "`differential_boundaries`, two maps": partial(mp.differential_boundaries, clr, other),
        "`diagnose`": partial(mp.diagnose, clr),
    }
    times = seconds(*cases.values())
    rows = [
        [name, f"{t:.2f} s", f"{t / times[0]:.1f}"] for name, t in zip(cases, times, strict=True)
    ]
    return markdown(["Call", "Time", "Relative to the first"], rows)


def changed_tads(scratch):
    rows = []
    for n_bins, n_replicates in ((30_000, 1), (30_000, 2), (300_000, 1)):
        maps = [
            simulated(scratch / f"{n_bins}_{k}.cool", 2, n_bins // 2, replicate=k)
            for k in range(2 * n_replicates)
        ]
        sides = maps[:n_replicates], maps[n_replicates:]
        of_tads, of_boundaries = seconds(
            partial(mp.differential_tads, *sides), partial(mp.differential_boundaries, *sides)
        )
        cells = [f"{of_tads:.2f} s", f"{of_boundaries:.2f} s", f"{of_tads / of_boundaries:.2f}"]
        rows.append([f"{n_bins:,}", f"{n_replicates} against {n_replicates}", *cells])
    header = ["Bins", "Samples", "`differential_tads`", "`differential_boundaries`", "Ratio"]
    return markdown(header, rows)


def python(script, *arguments, **environment):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=True
    ).stdout


def peak_gb(call, *arguments):
    return int(python(PEAK.format(call), *arguments)) * 1024 / 1e9


def memory(scratch):
    clr, _ = mp.simulate.hic_cooler(
        scratch / "fine.cool", chromsizes={"chr1": 250_000_000}, binsize=1000, domain_bp=100_000
    )
    calls = {
        "`boundaries`": "mp.boundaries(sys.argv[1])",
        "`tads`": "mp.tads(sys.argv[1])",
        "Insulation": "import cooler, cooltools; "
        "cooltools.insulation(cooler.Cooler(sys.argv[1]), [25_000])",
    }
    mp.tads(clr, "chr1:0-10M")  # Compiling takes memory of its own.
    return markdown(calls, [[f"{peak_gb(call, clr.filename):.2f} GB" for call in calls.values()]])


def times_in_turns(function, path, trees, rounds=12):
    """Seconds by source tree and round. The trees take turns, so that a busy spell hits all."""
    script = (
        "import sys, timeit; sys.path.insert(0, sys.argv[1]); import muchpoint_hic as mp\n"
        "call = getattr(mp, sys.argv[2]); call(sys.argv[3])\n"
        "while sys.stdin.readline():\n"
        "    print(timeit.timeit(lambda: call(sys.argv[3]), number=1), flush=True)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    processes = [
        subprocess.Popen([sys.executable, "-c", script, tree, function, path], **pipes)
        for tree in trees
    ]
    times = np.empty((len(trees), rounds + 1))
    for turn in range(rounds + 1):
        for k, process in enumerate(processes):
            process.stdin.write("\n")
            times[k, turn] = float(process.stdout.readline())
    for process in processes:
        process.communicate()
    # In the first round, the other process may still be starting.
    return times[:, 1:]


def unpack_last_release(folder):
    """The last release comes out of git's history, and runs in processes of its own."""
    archive = subprocess.run(
        ["git", "archive", LAST_RELEASE, "muchpoint_hic"],
        cwd=DOCS.parent,
        capture_output=True,
        check=True,
    )
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)


def against_release(scratch):
    unpack_last_release(scratch)
    clr = simulated(scratch / "map.cool", 6, 10_000, depth=2500, reach_bp=750 * BIN)
    rows = []
    for function in ("boundaries", "tads"):
        # A process can be lucky in how its memory is laid out, so each version gets several.
        new, old = np.hstack(
            [times_in_turns(function, clr.filename, [DOCS.parent, scratch]) for _ in range(5)]
        )
        cells = [
            f"{np.median(new):.2f} s",
            f"{np.median(old):.2f} s",
            f"{np.median(new / old):.2f}",
        ]
        rows.append([f"`{function}`", *cells])
    return markdown(["Call", "Now", "0.4.0", "Ratio"], rows)


READ_TRACK = """
import sys, timeit
sys.path.insert(0, sys.argv[1])
from muchpoint_hic.io.tables.tracks import read_track
from muchpoint_hic.io.tables.view import Region
region = Region("locus", "chr1", 0, 3_000_000, 0, 300)
print(min(timeit.repeat(lambda: read_track(sys.argv[2], "track", region), number=1, repeat=5)))
"""


def lists(scratch):
    unpack_last_release(scratch)
    starts, rng, rows = np.arange(1_000_000) * 100, np.random.default_rng(0), []
    track = pd.DataFrame({"chrom": "chr1", "start": starts, "end": starts + 100})
    track["value"] = rng.random(len(track)).round(4)
    for name, table, has_header in (
        ("track.bedgraph", track, False),
        ("with_header.bedgraph", track, True),
        ("track.bedgraph.gz", track, False),
        ("peaks.bed", track.assign(value="peak", score=0, strand="+"), False),
    ):
        path = scratch / name
        table.to_csv(path, sep="\t", index=False, header=has_header)
        new, old = (float(python(READ_TRACK, folder, path)) for folder in (DOCS.parent, scratch))
        (bare,) = seconds(partial(pd.read_csv, path, sep="\t"), rounds=3)
        rows.append([f"`{name}`", f"{new:.2f} s", f"{new / old:.1f}", f"{new / bare:.1f}"])
    return markdown(["File", "Time", "Ratio to 0.4.0", "Ratio to `pandas.read_csv`"], rows)


def start_up(scratch):
    clr = simulated(scratch / "map.cool", 1, 2000)
    call = "import sys, muchpoint_hic as mp; mp.boundaries(sys.argv[1])"
    process = partial(python, call, clr.filename, NUMBA_CACHE_DIR=str(scratch / "cache"))
    (first,) = seconds(process, rounds=1)
    later, usage = seconds(
        process, partial(python, "from muchpoint_hic.cli import main; main()", "--help")
    )
    return markdown(
        ["First process, compiling", "Later processes", "`--help`"],
        [[f"{t:.2f} s" for t in (first, later, usage)]],
    )


def against_ruptures(scratch):
    matrix, found = mp.simulate.chessboard(4000, n_blocks=76, parameter=2).matrix, {}

    def exact():
        found["ours"] = mp.segment(matrix, 75, verbose=False).breaks.tolist()

    def peer():
        found["peer"] = (
            ruptures.KernelCPD("linear", min_size=1)
            .fit(rankdata(matrix, axis=1).T.copy())
            .predict(75)[:-1]
        )

    ours, theirs = seconds(exact, peer, rounds=4)
    row = [
        f"{ours:.2f} s",
        f"{theirs:.1f} s",
        f"{theirs / ours:.1f}",
        "yes" if found["ours"] == found["peer"] else "no",
    ]
    return markdown(["`segment`", "ruptures", "Times as fast", "Same breaks"], [row])


def hic_files(scratch):
    clr = simulated(scratch / "map.cool", 3, 10_000, depth=2500, reach_bp=750 * BIN)
    maps = clr, as_hic(clr, scratch / "map.hic")
    cool, hic = seconds(*(partial(mp.boundaries, m, clr_weight_name=None) for m in maps), rounds=3)
    row = [f"{cool:.2f} s", f"{hic:.2f} s", f"{hic / cool:.1f}"]
    return markdown(["Cooler", ".hic", "Ratio"], [row])
