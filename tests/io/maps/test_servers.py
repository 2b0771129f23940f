"""Maps and lists on a server, which may be busy or faulty."""

import shutil
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from cli.helpers import run
from click.testing import CliRunner
from maps import BIN
from pandas.testing import assert_frame_equal
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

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


@pytest.fixture
def ftp_url(tmp_path, monkeypatch):
    """Yield the URL of a local FTP server that serves `tmp_path`."""
    monkeypatch.setattr(remote, "_BLOCK_BYTES", 1 << 15)
    authorizer = DummyAuthorizer()
    authorizer.add_anonymous(str(tmp_path))
    handler = type("Handler", (FTPHandler,), {"authorizer": authorizer, "auth_failed_timeout": 0})
    server = FTPServer(("127.0.0.1", 0), handler, ioloop=IOLoop())
    test_ended = threading.Event()

    def serve():
        while not test_ended.is_set():
            server.serve_forever(timeout=0.02, blocking=False, handle_exit=False)
        server.close_all()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    yield f"ftp://127.0.0.1:{server.address[1]}"
    test_ended.set()
    thread.join()


def test_maps_and_lists_on_an_ftp_server(tmp_path, ftp_url, clr, calls):
    shutil.copy(clr.filename, tmp_path / "GSE1_map.cool")
    (tmp_path / "view.bed").write_text("chr3\t0\t4000000\n")
    assert_frame_equal(mp.boundaries(f"{ftp_url}/GSE1_map.cool", nproc=2), calls)
    escaped = mp.boundaries(f"{ftp_url}/GSE1%5Fmap.cool", f"{ftp_url}/view.bed")
    assert_frame_equal(escaped, mp.boundaries(clr, "chr3"))
    with pytest.raises(OSError, match="not found"):
        mp.boundaries(f"{ftp_url}/other.cool")
    with pytest.raises(OSError, match=r"ftp://\*\*\*@.* answered 530"):
        mp.boundaries(ftp_url.replace("//", "//me:s3cr3t@") + "/GSE1_map.cool")


def test_the_proxy_of_the_environment_is_used_unless_it_is_excepted(monkeypatch, server, calls):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        unreachable = f"http://127.0.0.1:{closed.getsockname()[1]}"
        monkeypatch.setenv("http_proxy", server.url.removesuffix("/m.cool"))
        assert_frame_equal(mp.boundaries(f"{unreachable}/m.cool"), calls)
        assert set(server.requested_paths) == {f"{unreachable}/m.cool"}
        monkeypatch.setenv("http_proxy", unreachable)
        with pytest.raises(OSError, match="Check http_proxy"):
            mp.boundaries(server.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        assert_frame_equal(mp.boundaries(server.url), calls)


def test_a_steady_download_may_take_any_time(monkeypatch, server):
    server.content = b"".join(b"chr1\t%d00000\t%d00000\n" % (k, k + 1) for k in range(1, 50))
    server.fault = "slow"
    # By this clock, each line takes three seconds.
    clock = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 3 * server.n_lines_sent)
    assert len(mp.domain_ends(server.url)) == 50


def test_a_query_hides_no_suffix(server, clr):
    server.content = b"chr1\t100000\t300000\tchr1\t200000\t900000\n"
    ends = mp.domain_ends(server.url.replace(".cool", ".bedpe?download=1"))
    assert ends["position"].tolist() == [100_000, 900_000]
    server.content = b"chr3\t4000000\t6\t60\t61\n"
    calls = mp.boundaries(clr, server.url.replace(".cool", ".fa.fai?download=1"))
    assert_frame_equal(calls, mp.boundaries(clr, "chr3"))


@pytest.mark.parametrize(
    "mistype",
    [
        lambda url: f" {url}",
        lambda url: f'"{url}"',
        lambda url: url.replace("http", "htp"),
        lambda url: url.replace("://", ":/"),
        lambda url: url.replace("://", "//"),
        lambda url: url.removeprefix("http://"),
        lambda url: url.replace("?", "::/none?"),
        Path,
    ],
)
def test_no_message_shows_the_secrets_of_a_mistyped_url(server, clr, calls, mistype):
    url = mistype(server.url.replace("//", "//me:s3cr3t@") + "?token=s3cr3t")
    for use in (
        mp.boundaries,
        mp.domain_ends,
        lambda url: mp.boundaries(clr, url),
        lambda url: mp.write(calls, url),
    ):
        with pytest.raises((OSError, ValueError)) as caught:
            use(url)
        assert "s3cr3t" not in str(caught.value)
    for words in (
        [url],
        ["ends", "a.bed", url],
        ["boundaries", clr.filename, f"--alpha={url}"],
        ["boundaries", clr.filename, "--provenance", url],
        ["plot", clr.filename, "chr1", "-o", url],
    ):
        assert "s3cr3t" not in run(*words, fails=True).output


@pytest.mark.parametrize("text", ["chr1:0-5", "a@b/m.mcool::/resolutions/10", "C:/me@lab/m#1.cool"])
def test_ordinary_text_is_not_starred_out(text):
    assert remote.without_secrets(text) == text


@pytest.mark.parametrize("scheme", ["https://", ""])
@pytest.mark.parametrize(
    "login", ["me:123/s3cr3t", "me:/s3cr3t", "me@lab.org:a/s3cr3t", "me:a@b/s3cr3t", "me:a?s3cr3t"]
)
def test_a_password_is_hidden_whatever_it_holds(scheme, login):
    shown = remote.without_secrets(f"{scheme}{login}@host/m.cool?to=a@b&token=s3cr3t")
    assert "s3cr3t" not in shown and shown.endswith("***@host/m.cool?***")
