"""A .hic file and a local web server, which several test files use."""

import os
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from maps import BIN, as_hic

from muchpoint_hic.io import remote


@pytest.fixture(scope="session")
def hic_path(tmp_path_factory, clr):
    """Return a .hic file with the counts of `clr`, at its own bin size and at twice that."""
    return as_hic(clr, tmp_path_factory.mktemp("hic") / "map.hic", [BIN, 2 * BIN])


class MapServer(ThreadingHTTPServer):
    """A local server that answers every path with one file, and can be made to misbehave.

    Attributes
    ----------
    content : bytes
        The file.
    fault : str or None
        "404", "no ranges" and "slow" apply to every request. "stall" and "broken" begin once half
        of the file has been sent.
    n_busy_answers : int
        So many of the next requests are answered with 503.
    requested_paths : list of str
        The path and query of each request so far.
    n_bytes_sent : int
        The size of all the answers' bodies so far.
    n_lines_sent : int
        The number of lines that a slow server has sent.
    """

    def __init__(self, content):
        super().__init__(("127.0.0.1", 0), RangeHandler)
        self.url = f"http://127.0.0.1:{self.server_port}/m.cool"
        self.content = content
        self.fault = None
        self.n_busy_answers = 0
        self.requested_paths = []
        self.n_bytes_sent = 0
        self.n_lines_sent = 0
        self.test_ended = threading.Event()

    def handle_error(self, *args):
        """Print nothing, as the client is expected to hang up on a faulty answer."""


class RangeHandler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.answer(with_body=False)

    def do_GET(self):
        self.answer(with_body=True)

    def answer(self, with_body):
        server = self.server
        content = server.content
        server.requested_paths.append(self.path)
        if server.n_busy_answers:
            server.n_busy_answers -= 1
            self.send_response(503)
            self.send_header("Retry-After", "0")
            self.send_header("Content-Length", "0")
            self.end_headers()
            return

        byte_range = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        is_partial = byte_range and server.fault != "no ranges"
        body = content[int(byte_range[1]) : int(byte_range[2]) + 1] if is_partial else content
        if server.fault == "404":
            self.send_response(404)
        else:
            self.send_response(206 if is_partial else 200)
        self.send_header("Content-Length", str(len(body)))
        if is_partial:
            self.send_header(
                "Content-Range", f"bytes {byte_range[1]}-{byte_range[2]}/{len(content)}"
            )
        self.end_headers()

        if with_body:
            is_past_half = server.n_bytes_sent > len(content) / 2
            is_cut_short = is_past_half and server.fault in ("stall", "broken")
            if is_cut_short and server.fault == "stall":
                server.test_ended.wait(20)
            server.n_bytes_sent += len(body)
            if server.fault == "slow":
                self.trickle(body)
            else:
                self.wfile.write(body[:10] if is_cut_short else body)

    def trickle(self, body):
        for line in body.splitlines(keepends=True):
            self.wfile.write(line)
            time.sleep(0.02)
            self.server.n_lines_sent += 1

    def log_message(self, *args):
        pass


@pytest.fixture
def server(clr, monkeypatch):
    """Yield a running `MapServer` with the file of `clr`."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    # With small blocks, even a small map takes many requests.
    monkeypatch.setattr(remote, "_BLOCK_BYTES", 1 << 14)
    with MapServer(Path(clr.filename).read_bytes()) as server:
        threading.Thread(
            target=server.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True
        ).start()
        yield server
        server.test_ended.set()
        server.shutdown()
