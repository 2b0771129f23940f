"""Maps and lists on a server, which may be busy or faulty."""

import subprocess
import sys
from pathlib import Path

import pytest
from cli.helpers import run
from click.testing import CliRunner
from maps import BIN
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp
from muchpoint_hic.cli import main
from muchpoint_hic.io import remote


def test_a_url_gives_the_calls_of_its_file(server, calls):
    assert_frame_equal(mp.boundaries(server.url), calls)
    assert_frame_equal(mp.boundaries(f"{server.url}::/", nproc=2), calls)


def test_only_the_view_is_fetched(tmp_path, server):
    big = mp.simulate.hic_cooler(tmp_path / "m.cool", chromsizes={"chr1": 30_000 * BIN}).clr
    server.content = Path(big.filename).read_bytes()
    view = "chr1:10M-15M"
    assert_frame_equal(mp.boundaries(server.url, view), mp.boundaries(big, view))
    assert server.n_bytes_sent < len(server.content) / 4


def test_a_url_serves_as_a_view_and_as_a_list(server, clr):
    server.content = b"chr3\t1000000\t3000000\n"
    url = server.url.replace(".cool", ".bed")
    assert_frame_equal(*(mp.boundaries(clr, view) for view in (url, "chr3:1M-3M")))
    assert mp.score_domains(clr, url)["start"].tolist() == [1_000_000]


def test_a_signed_url_is_sent_as_it_is_and_its_secrets_go_nowhere(server):
    query = "?Signature=s3cr3t%2Fa%3D&x=%7E"
    url = server.url.replace("//", "//me:s3cr3t@") + query
    assert "s3cr3t" not in str(mp.boundaries(url, "chr3").attrs)
    assert set(server.requested_paths) == {f"/m.cool{query}"}
    server.fault = "404"
    result = CliRunner().invoke(main, ["--debug", "boundaries", url])
    assert result.exit_code and "s3cr3t" not in f"{result.output}{result.exception}"


def test_a_remote_hic_is_known_by_its_first_bytes(server, hic_path):
    server.content = Path(hic_path).read_bytes()
    with pytest.raises(ValueError, match=r"\.hic"):
        mp.boundaries(server.url)


def test_a_busy_server_is_asked_again_but_not_for_ever(server, calls):
    server.n_busy_answers = 3
    assert_frame_equal(mp.boundaries(server.url), calls)
    server.n_busy_answers = 1000
    with pytest.raises(OSError, match=r"busy.*503"):
        mp.boundaries(server.url)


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
    # On a busy machine, so short a limit would make any other fault look like a stall.
    if fault == "stall":
        monkeypatch.setattr(remote, "_STALL_SECONDS", 0.5)
    server.fault = fault
    result = run("boundaries", server.url, "-o", tmp_path / "out.tsv", fails=True)
    assert result.exit_code == 1 and message in result.stderr and server.url in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("fault", ["no ranges", "broken"])
def test_python_exits_cleanly_though_a_servers_error_is_still_held(server, fault):
    server.fault = fault
    script = (
        "import ctypes, sys, muchpoint_hic as mp\n"
        "from muchpoint_hic.io import remote; remote._BLOCK_BYTES = 1 << 14\n"
        "try: mp.boundaries(sys.argv[1])\n"
        "except OSError as error: ctypes.pythonapi.Py_IncRef(ctypes.py_object(error)); print(error)"
    )
    result = subprocess.run([sys.executable, "-c", script, server.url], capture_output=True)
    assert result.returncode == 0 and b"Cannot read" in result.stdout
