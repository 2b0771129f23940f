"""The pixels and chunks that we read, against `Cooler.matrix`."""

import shutil

import cooler
import h5py
import numpy as np
import pandas as pd
import pytest
from maps import BIN, toy_bins, write

import muchpoint_hic as mp
from muchpoint_hic.core.bands.band import Band
from muchpoint_hic.core.bands.pyramid import add_wider_levels
from muchpoint_hic.io.maps.chunks import ChunkIndex, ColumnReader
from muchpoint_hic.io.maps.genome import FileRows
from muchpoint_hic.io.maps.pixels import Strip, read_diagonals
from muchpoint_hic.io.maps.source import open_source


def assert_reads_like_cooler(uri, spans, like=None, n_diagonals=25):
    """Compare the diagonals of each run of bins with cooler's, for `like` or else for `uri`."""
    source, _ = open_source(uri, None, None)
    for first, stop in spans:
        strip = Strip(FileRows(first, stop, stop - first, 0), (n_diagonals,))
        [((counts,), _)] = read_diagonals(source, [strip])
        matrix = (
            cooler.Cooler(like or uri)
            .matrix(balance=False, sparse=True)[first:stop, first:stop]
            .tocsr()
        )
        for d in range(min(n_diagonals, stop - first)):
            assert np.array_equal(counts[d, : stop - first - d], np.nan_to_num(matrix.diagonal(d)))


def with_pixels_rewritten(clr, path, order=slice(None), dtypes=None, **storage):
    """Return the path of a copy whose pixels have another order, dtype or HDF5 storage."""
    shutil.copy(clr.filename, path)
    with h5py.File(path, "r+") as file:
        for name in ("bin2_id", "count"):
            values = file["pixels"].pop(name)[:][order]
            file["pixels"].create_dataset(
                name, data=values.astype((dtypes or {}).get(name, values.dtype)), **storage
            )
    return str(path)


@pytest.mark.parametrize(
    ("storage", "decodes_chunks"),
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
def test_any_storage(tmp_path, clr, storage, decodes_chunks, dtypes):
    path = with_pixels_rewritten(clr, tmp_path / "stored.cool", dtypes=dtypes, **storage)
    with h5py.File(path) as file:
        assert ColumnReader(file["pixels/count"], ChunkIndex(), 0).decodes_chunks == decodes_chunks
    assert_reads_like_cooler(path, [(0, 800), (933, 940), (1401, 1801)], like=clr.uri)


def test_unwritten_and_unfiltered_chunks(tmp_path):
    with h5py.File(tmp_path / "odd.h5", "w") as file:
        dataset = file.create_dataset(
            "x", (30,), "i4", chunks=(10,), compression="gzip", fillvalue=7
        )
        dataset[:10] = np.arange(10)
        dataset.id.write_direct_chunk((20,), np.arange(20, 30, dtype="i4").tobytes(), filter_mask=1)
    with h5py.File(tmp_path / "odd.h5") as file:
        # With nothing planned the chunks are looked up one by one, and otherwise they are listed.
        for n_planned in (0, 30):
            column = ColumnReader(file["x"], ChunkIndex(), n_planned)
            for k, expected in ((3, 3), (15, 7), (29, 29)):
                values, first = column.read_covering(np.array([k]))
                assert values[k - first] == expected
            assert column.read_bin_ids(9, 22).tolist() == [9, *[7] * 10, 20, 21]


def test_rows_out_of_order(tmp_path, clr):
    bin1 = clr.pixels()["bin1_id"][:].to_numpy()
    order = np.lexsort((np.random.default_rng(0).random(len(bin1)), bin1))
    assert_reads_like_cooler(
        with_pixels_rewritten(clr, tmp_path / "unsorted.cool", order), [(0, 800)], like=clr.uri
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


@pytest.mark.parametrize("seed", range(25))
def test_random_coolers(tmp_path, seed):
    """Rows come in any order and storage, and pixels may be repeated or below the diagonal."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 80, 3)
    i, j = rng.integers(0, sizes.sum(), (2, rng.integers(1, 4000)))
    if seed % 5:
        i, j = np.minimum(i, j), np.maximum(i, j)
    counts = rng.integers(1, 50, len(i)).astype(rng.choice(["i4", "i8", "u2", "f4", "f8"]))
    pixels = pd.DataFrame({"bin1_id": i, "bin2_id": j, "count": counts}).sort_values("bin1_id")
    bins = toy_bins({f"c{k}": size * BIN for k, size in enumerate(sizes)})
    clr = write(tmp_path / "m.cool", bins, pixels, triucheck=False)
    storage = {
        "chunks": (int(rng.integers(1, len(i) + 1)),),
        "shuffle": bool(seed % 2),
        "compression": "gzip",
    }
    path = with_pixels_rewritten(
        clr, tmp_path / "stored.cool", dtypes={"bin2_id": rng.choice(["i8", "i4", "u2"])}, **storage
    )
    spans = [
        (0, sizes.sum()),
        *[sorted(rng.choice(sizes.sum() + 1, 2, replace=False)) for _ in range(3)],
    ]
    assert_reads_like_cooler(path, spans, like=clr.uri, n_diagonals=int(rng.integers(1, 60)))


def test_every_public_cooler(data):
    paths = sorted(data.glob("*/*cool"))
    assert paths
    for path in paths:
        for group in cooler.fileops.list_coolers(str(path)) or ["/"]:
            _, genome = open_source(f"{path}::{group}", None, None)
            assert_reads_like_cooler(f"{path}::{group}", list(genome.extents.values())[:3])


@pytest.mark.parametrize("first", [0, 13, 14])
def test_wider_levels_sum_their_unmasked_pixels_on_the_chromosomes_own_grid(clr, first):
    source, _ = open_source(clr, "weight", None)
    span = FileRows(first, 701, 701 - first, origin=first)
    [((counts, *far), weights)] = read_diagonals(source, [Strip(span, (40, 30, 33))])
    matrix = np.triu(clr.matrix(balance=False)[first:701, first:701])
    matrix = matrix * np.outer(np.isfinite(weights), np.isfinite(weights))
    numbers = np.arange(first, 701)
    for level in add_wider_levels(Band(counts, weights, 2, origin=first), far).levels[1:]:
        numbers, pairs = np.unique(numbers // 2, return_index=True)
        assert level.origin == numbers[0]
        matrix = np.add.reduceat(np.add.reduceat(matrix, pairs, axis=0), pairs, axis=1)
        for d, values in enumerate(level.counts):
            assert np.array_equal(values[: len(matrix) - d], np.diag(matrix, d))


def test_strips_that_are_read_in_one_pass_equal_those_read_alone(clr):
    source, _ = open_source(clr, "weight", None)
    strips = [
        Strip(FileRows(first, stop, stop - first, origin=first), n_diagonals)
        for first, stop, n_diagonals in ((14, 700, (40, 30)), (13, 701, (150,)), (600, 610, (5,)))
    ]
    for strip, (levels, weights) in zip(strips, read_diagonals(source, strips), strict=True):
        [(alone, weights_alone)] = read_diagonals(source, [strip])
        assert all(map(np.array_equal, levels, alone)) and levels[0].any()
        assert np.array_equal(weights, weights_alone, equal_nan=True)
