"""Files that are no maps, and the commands that the errors advise for converting them."""

import shlex
from pathlib import Path

import cooler
import h5py
import pytest
from click.testing import CliRunner
from cooler.cli import cli as cooler_command
from maps import toy_bins

import muchpoint_hic as mp

# These positions count from 1, and lie on the first or last base pair of a bin, or inside one.
PAIRS = [(1, 10_000), (10_001, 25_000), (10_001, 30_000)]


TEXT_FORMATS = {
    "my sample_10000.matrix": "1\t1\t1\n2\t3\t2\n",
    "s.pairs": "## pairs format v1.0\n"
    + "".join(f"r\tchr1\t{a}\tchr1\t{b}\t+\t-\n" for a, b in PAIRS),
    "s.allValidPairs": "".join(f"r\tchr1\t{a}\t+\tchr1\t{b}\t-\t300\n" for a, b in PAIRS),
}


def test_files_that_are_no_coolers(tmp_path):
    (tmp_path / "my map.hic").write_bytes(b"HIC\0\x08")
    (tmp_path / "text.cool").write_text("chr1 1 2")
    h5py.File(tmp_path / "other.h5", "w").close()
    with h5py.File(tmp_path / "explorer.h5", "w") as file:
        file.create_group("matrix")
        file.create_group("intervals")
    for name, message in {
        "my map.hic": "truncated or corrupt",
        "text.cool": "not an HDF5 file",
        "other.h5": "no cooler in it",
        "explorer.h5": "HiCExplorer.*hicConvertFormat",
        "absent.cool": "no file",
    }.items():
        with pytest.raises((ValueError, OSError), match=message):
            mp.boundaries(tmp_path / name)


def test_a_juicer_dump_is_named(tmp_path):
    (tmp_path / "dump.txt").write_text("0\t0\t9.0\n0\t25000\t4.0\n25000\t50000\t3.0\n")
    with pytest.raises(ValueError, match=r"Juicer.*chrom\.sizes:25000"):
        mp.boundaries(tmp_path / "dump.txt")


@pytest.mark.parametrize("name", TEXT_FORMATS)
def test_the_advised_command_gives_the_right_bins(monkeypatch, tmp_path, name):
    monkeypatch.chdir(tmp_path)
    Path(name).write_text(TEXT_FORMATS[name])
    Path("chrom.sizes").write_text("chr1\t40000\n")
    # The fourth column of HiC-Pro's bins numbers them from 1.
    bins = toy_bins({"chr1": 40_000}).assign(weight=[1, 2, 3, 4])
    bins.to_csv("my sample_10000_abs.bed", sep="\t", header=False, index=False)
    with pytest.raises(ValueError, match=": cooler ") as error:
        mp.boundaries(name)
    words = shlex.split(str(error.value).partition(": cooler ")[2])
    assert CliRunner().invoke(cooler_command, words, catch_exceptions=False).exit_code == 0
    assert cooler.Cooler(words[-1]).pixels()[:].to_numpy().tolist() == [[0, 0, 1], [1, 2, 2]]
    with pytest.raises(ValueError, match="is a contact map"):
        mp.write(bins, name)
