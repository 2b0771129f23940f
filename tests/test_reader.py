"""The band reader against `Cooler.matrix`."""

import shutil

import cooler
import h5py
import numpy as np
import pytest
from maps import write

import muchpoint_hic as mp
from muchpoint_hic.io.coolers.chunks import Column
from muchpoint_hic.io.coolers.pixels import Rows, read_diagonals
from muchpoint_hic.io.coolers.source import open_source


def assert_reads_like_cooler(uri, spans, like=None, depth=25):
    source, _, _ = open_source(uri, None, None)
    for first, stop in spans:
        counts, _ = read_diagonals(source, first, stop, depth)
        matrix = (
            cooler.Cooler(like or uri)
            .matrix(balance=False, sparse=True)[first:stop, first:stop]
            .tocsr()
        )
        for d in range(min(depth, stop - first)):
            assert np.array_equal(counts[d, : stop - first - d], np.nan_to_num(matrix.diagonal(d)))


def restored(clr, path, order=slice(None), dtypes=None, **storage):
    shutil.copy(clr.filename, path)
    with h5py.File(path, "r+") as file:
        for name in ("bin2_id", "count"):
            values = file["pixels"].pop(name)[:][order]
            file["pixels"].create_dataset(
                name, data=values.astype((dtypes or {}).get(name, values.dtype)), **storage
            )
    return str(path)


@pytest.mark.parametrize(
    ("storage", "direct"),
    [
        ({"compression": "gzip", "shuffle": True, "chunks": (37,)}, True),
        ({"compression": "gzip", "compression_opts": 1, "chunks": (100_000,)}, True),
        ({"compression": "gzip", "shuffle": True, "fletcher32": True}, False),
        ({"compression": "gzip", "scaleoffset": 0}, False),
        ({"compression": "lzf", "shuffle": True}, False),
        ({"chunks": (1000,)}, False),
        ({}, False),
    ],
)
@pytest.mark.parametrize(
    "dtypes", [{}, {"bin2_id": "u2", "count": "f4"}, {"bin2_id": ">i4", "count": ">i2"}]
)
def test_any_storage(tmp_path, clr, storage, direct, dtypes):
    path = restored(clr, tmp_path / "stored.cool", dtypes=dtypes, **storage)
    with h5py.File(path) as file:
        assert Column(file["pixels/count"]).direct == direct
    assert_reads_like_cooler(path, [(0, 800), (933, 940), (1401, 1801)], like=clr.uri)


def test_unwritten_and_unfiltered_chunks(tmp_path):
    with h5py.File(tmp_path / "odd.h5", "w") as file:
        dataset = file.create_dataset(
            "x", (30,), "i4", chunks=(10,), compression="gzip", fillvalue=7
        )
        dataset[:10] = np.arange(10)
        dataset.id.write_direct_chunk((20,), np.arange(20, 30, dtype="i4").tobytes(), filter_mask=1)
    with h5py.File(tmp_path / "odd.h5") as file:
        assert Column(file["x"]).take(np.array([3, 15, 29])).tolist() == [3, 7, 29]


def test_rows_out_of_order(tmp_path, clr):
    bin1 = clr.pixels()["bin1_id"][:].to_numpy()
    order = np.lexsort((np.random.default_rng(0).random(len(bin1)), bin1))
    assert_reads_like_cooler(
        restored(clr, tmp_path / "unsorted.cool", order), [(0, 800)], like=clr.uri
    )


def test_square_storage(tmp_path, clr, calls):
    upper = clr.pixels()[:]
    lower = upper.query("bin1_id != bin2_id").rename(
        columns={"bin1_id": "bin2_id", "bin2_id": "bin1_id"}
    )
    both = upper.merge(lower, how="outer").sort_values(["bin1_id", "bin2_id"])
    square = write(tmp_path / "square.cool", clr.bins()[:], both, symmetric_upper=False)
    assert_reads_like_cooler(square.uri, [(0, 800), (900, 1200)])
    assert mp.boundaries(square).equals(calls)


def test_known_rows_are_used_and_change_nothing(clr):
    source, _, _ = open_source(clr, "weight", None)
    whole, tile = (read_diagonals(source, *span)[0] for span in ((0, 800, 20), (200, 300, 50)))
    assert np.array_equal(read_diagonals(source, 0, 800, 20, [Rows(200, tile)])[0], whole)
    assert not read_diagonals(source, 0, 800, 20, [Rows(200, 0 * tile)])[0][:, 200:300].any()


def test_every_public_cooler(data):
    paths = sorted(data.glob("*/*cool"))
    assert paths
    for path in paths:
        for group in cooler.fileops.list_coolers(str(path)) or ["/"]:
            _, genome, _ = open_source(f"{path}::{group}", None, None)
            assert_reads_like_cooler(f"{path}::{group}", list(genome.extents.values())[:3])


def test_damaged_files_are_named(tmp_path, clr):
    with h5py.File(clr.filename) as file:
        chunk = file["pixels/count"].id.get_chunk_info(3)
    with open(clr.filename, "rb") as file:
        content = bytearray(file.read())
    (tmp_path / "cut.cool").write_bytes(content[: len(content) // 2])
    content[chunk.byte_offset + chunk.size // 2] ^= 0xFF
    (tmp_path / "flipped.cool").write_bytes(content)
    for name in ("cut.cool", "flipped.cool"):
        for options in ({}, {"window_bp": 80_000, "nproc": 2}):
            with pytest.raises(OSError, match=f"{name}.*truncated or corrupt"):
                mp.boundaries(tmp_path / name, **options)
