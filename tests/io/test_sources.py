""".hic files, coolers on a server, and contacts in other formats."""

import gzip
import os
import re
import shlex
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import cooler
import h5py
import numpy as np
import pytest
from click.testing import CliRunner
from cooler.cli import cli as cooler_command
from maps import BIN, as_hic, f1, toy_bins, write
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp
from muchpoint_hic.cli import main
from muchpoint_hic.io import remote


@pytest.fixture(scope="module")
def hic(tmp_path_factory, clr):
    return as_hic(clr, tmp_path_factory.mktemp("hic") / "map.hic", [BIN, 2 * BIN])


def test_a_hic_file_gives_the_calls_of_its_cooler(hic, clr, calls):
    uri = f"{hic}::/resolutions/{BIN}"
    assert_frame_equal(mp.boundaries(uri), calls)
    assert_frame_equal(mp.boundaries(uri, nproc=2), calls)
    assert not mp.differential_boundaries(uri, clr)["is_differential"].any()
    assert mp.diagnose(hic, "chr3")["binsize"].tolist() == [BIN, 2 * BIN]
    result = CliRunner().invoke(main, ["boundaries", hic, "--resolution", "10kb"])
    assert result.stdout.count("\n") == len(calls) + 1
    with pytest.raises(ValueError, match="holds several"):
        mp.boundaries(hic)
    with pytest.raises(ValueError, match="no normalisation 'KR'"):
        mp.boundaries(uri, clr_weight_name="KR")


def test_reading_a_hic_file_beside_cooltools_prints_nothing(hic):
    script = "import sys, cooltools, muchpoint_hic as mp; mp.boundaries(sys.argv[1])"
    command = [sys.executable, "-c", script, f"{hic}::/resolutions/{BIN}"]
    assert b"hictkpy" not in subprocess.run(command, capture_output=True, check=True).stderr


def test_an_empty_chromosome_of_a_hic_file(tmp_path, clr, calls):
    kept = write(tmp_path / "m.cool", clr.bins()[:], clr.pixels()[:].query("bin1_id < 800"))
    with pytest.warns(UserWarning, match="2 of 3 regions"):
        assert (
            f1(mp.boundaries(as_hic(kept, tmp_path / "m.hic")), calls.query("chrom == 'chr1'"), 0)
            == 1
        )


def test_version_8_with_juicers_vectors(data):
    uri = f"{data}/foreign/fly_wt_chrX_25kb_v8.hic::/resolutions/25000"
    default, named = (mp.boundaries(uri, "X", clr_weight_name=name) for name in ("weight", "KR"))
    assert len(default) > 20
    assert_frame_equal(default, named)


def test_a_missing_extra_is_named(monkeypatch, hic, server):
    for module, given, command in (("hictkpy", hic, "hictkpy"), ("fsspec", server.url, "'fsspec")):
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(ImportError, match=f"pip install {command}"):
            mp.boundaries(given)


class Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.answer(with_body=False)

    def do_GET(self):
        self.answer(with_body=True)

    def answer(self, with_body):
        server, data = self.server, self.server.data
        server.paths.append(self.path)
        if server.n_busy:
            server.n_busy -= 1
            self.send_response(503)
            self.send_header("Retry-After", "0")
            self.send_header("Content-Length", "0")
            return self.end_headers()
        span = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        is_partial = span and server.fault != "no ranges"
        body = data[int(span[1]) : int(span[2]) + 1] if is_partial else data
        self.send_response(404 if server.fault == "404" else 206 if is_partial else 200)
        self.send_header("Content-Length", str(len(body)))
        if is_partial:
            self.send_header("Content-Range", f"bytes {span[1]}-{span[2]}/{len(data)}")
        self.end_headers()
        if with_body:
            fails = server.sent > len(data) / 2 and server.fault in ("stall", "broken")
            if fails and server.fault == "stall":
                server.ended.wait(20)
            server.sent += len(body)
            self.wfile.write(body[:10] if fails else body)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(clr, monkeypatch):
    monkeypatch.setattr(remote, "_BLOCK", 1 << 14)  # so that a small map takes many requests
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.data, server.fault, server.sent = Path(clr.filename).read_bytes(), None, 0
        server.url, server.ended = (
            f"http://127.0.0.1:{server.server_port}/m.cool",
            threading.Event(),
        )
        server.paths, server.n_busy = [], 0
        server.handle_error = lambda *args: None  # the client hangs up on a faulty answer
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.ended.set()
        server.shutdown()


def test_a_url_gives_the_calls_of_its_file(server, calls):
    assert_frame_equal(mp.boundaries(server.url), calls)
    assert_frame_equal(mp.boundaries(f"{server.url}::/", nproc=2), calls)


def test_a_signed_url_is_sent_as_it_is_and_its_secrets_go_nowhere(server):
    query = "?Signature=s3cr3t%2Fa%3D&x=%7E"
    url = server.url.replace("//", "//me:s3cr3t@") + query
    assert "s3cr3t" not in str(mp.boundaries(url, "chr3").attrs)
    assert set(server.paths) == {f"/m.cool{query}"}
    server.fault = "404"
    result = CliRunner().invoke(main, ["--debug", "boundaries", url])
    assert result.exit_code and "s3cr3t" not in f"{result.output}{result.exception}"


def test_a_busy_server_is_asked_again_but_not_for_ever(server, calls):
    server.n_busy = 3
    assert_frame_equal(mp.boundaries(server.url), calls)
    server.n_busy = 1000
    with pytest.raises(OSError, match=r"busy.*503"):
        mp.boundaries(server.url)


def test_a_url_serves_as_a_view_and_as_a_list(server, clr):
    server.data, url = b"chr3\t1000000\t3000000\n", server.url.replace(".cool", ".bed")
    assert_frame_equal(*(mp.boundaries(clr, view) for view in (url, "chr3:1M-3M")))
    assert mp.score_domains(clr, url)["start"].tolist() == [1_000_000]


def test_a_remote_hic_is_known_by_its_first_bytes(server, hic):
    server.data = Path(hic).read_bytes()
    with pytest.raises(ValueError, match=r"\.hic"):
        mp.boundaries(server.url)


def test_a_hic_file_that_ends_in_zeros_is_refused(tmp_path, clr):
    path = Path(as_hic(clr, tmp_path / "m.hic"))
    assert len(mp.boundaries(path, "chr3", clr_weight_name="NONE")) > 5
    data = path.read_bytes()
    path.write_bytes(data[: len(data) // 2].ljust(len(data), b"\0"))
    with pytest.raises(OSError, match="truncated or corrupt"):
        mp.boundaries(path)


def test_a_gzipped_map_is_read(tmp_path, clr, calls):
    (tmp_path / "m.cool.gz").write_bytes(gzip.compress(Path(clr.filename).read_bytes()))
    assert_frame_equal(mp.boundaries(tmp_path / "m.cool.gz"), calls)


def test_a_map_that_is_replaced_during_the_run_is_refused(tmp_path, clr, shallow):
    path = shutil.copy(clr.filename, tmp_path / "m.cool")

    def replacing_map(function, jobs):
        for job in jobs:
            yield function(job)
            os.replace(shutil.copy(shallow.filename, tmp_path / "new.cool"), path)

    with pytest.raises((OSError, mp.RegionFailed), match="replaced during the run"):
        mp.boundaries(path, map_functor=replacing_map)


def test_a_juicer_dump_is_named(tmp_path):
    (tmp_path / "dump.txt").write_text("0\t0\t9.0\n0\t25000\t4.0\n25000\t50000\t3.0\n")
    with pytest.raises(ValueError, match=r"Juicer.*chrom\.sizes:25000"):
        mp.boundaries(tmp_path / "dump.txt")


def test_only_the_view_is_fetched(tmp_path, server):
    big = mp.simulate.hic_cooler(tmp_path / "m.cool", chromsizes={"chr1": 30_000 * BIN}).clr
    server.data, view = Path(big.filename).read_bytes(), "chr1:10M-15M"
    assert_frame_equal(mp.boundaries(server.url, view), mp.boundaries(big, view))
    assert server.sent < len(server.data) / 4


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("404", "not found"),
        ("no ranges", "byte ranges"),
        ("stall", "stalled"),
        ("broken", "connection failed"),
    ],
)
def test_a_faulty_server_gives_an_error_and_no_table(monkeypatch, tmp_path, server, fault, message):
    monkeypatch.setattr(remote, "SILENT_SECONDS", 0.5)
    server.fault = fault
    result = CliRunner().invoke(main, ["boundaries", server.url, "-o", str(tmp_path / "out.tsv")])
    assert result.exit_code == 1 and message in result.stderr and server.url in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("fault", ["no ranges", "broken"])
def test_python_exits_cleanly_though_a_servers_error_is_still_held(server, fault):
    server.fault = fault
    script = (
        "import ctypes, sys, muchpoint_hic as mp\n"
        "from muchpoint_hic.io import remote; remote._BLOCK = 1 << 14\n"
        "try: mp.boundaries(sys.argv[1])\n"
        "except OSError as error: ctypes.pythonapi.Py_IncRef(ctypes.py_object(error)); print(error)"
    )
    result = subprocess.run([sys.executable, "-c", script, server.url], capture_output=True)
    assert result.returncode == 0 and b"Cannot read" in result.stdout


PAIRS = [(1, 10_000), (10_001, 25_000), (10_001, 30_000)]  # 1-based: the first and last bp of bins
TEXT_FORMATS = {
    "my sample_10000.matrix": "1\t1\t1\n2\t3\t2\n",
    "s.pairs": "## pairs format v1.0\n"
    + "".join(f"r\tchr1\t{a}\tchr1\t{b}\t+\t-\n" for a, b in PAIRS),
    "s.allValidPairs": "".join(f"r\tchr1\t{a}\t+\tchr1\t{b}\t-\t300\n" for a, b in PAIRS),
}


@pytest.mark.parametrize("name", TEXT_FORMATS)
def test_the_advised_command_gives_the_right_bins(monkeypatch, tmp_path, name):
    monkeypatch.chdir(tmp_path)
    Path(name).write_text(TEXT_FORMATS[name])
    Path("chrom.sizes").write_text("chr1\t40000\n")
    bins = toy_bins({"chr1": 40_000}).assign(weight=[1, 2, 3, 4])  # HiC-Pro numbers them from 1
    bins.to_csv("my sample_10000_abs.bed", sep="\t", header=False, index=False)
    with pytest.raises(ValueError, match=": cooler ") as error:
        mp.boundaries(name)
    words = shlex.split(str(error.value).partition(": cooler ")[2])
    assert CliRunner().invoke(cooler_command, words, catch_exceptions=False).exit_code == 0
    assert cooler.Cooler(words[-1]).pixels()[:].to_numpy().tolist() == [[0, 0, 1], [1, 2, 2]]
    with pytest.raises(ValueError, match="is a contact map"):
        mp.write(bins, name)


def test_a_cooler_compressed_with_a_plug_in(tmp_path, clr, calls):
    import hdf5plugin

    path = shutil.copy(clr.filename, tmp_path / "zstd.cool")
    with h5py.File(path, "r+") as file:
        counts = np.array(file["pixels"].pop("count"))
        file["pixels"].create_dataset("count", data=counts, **hdf5plugin.Zstd())
    result = subprocess.run(
        [sys.executable, "-m", "muchpoint_hic", "boundaries", path], capture_output=True, check=True
    )
    assert result.stdout.count(b"\n") == len(calls) + 1


def test_without_pybigtools_a_bigwig_says_what_to_install(monkeypatch, tmp_path, clr):
    monkeypatch.setitem(sys.modules, "pybigtools", None)
    result = CliRunner().invoke(main, ["track", clr.filename, "-o", str(tmp_path / "t.bw")])
    assert result.exit_code == 1 and "pip install pybigtools" in result.stderr
    assert not list(tmp_path.iterdir())
