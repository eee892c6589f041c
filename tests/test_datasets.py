import hashlib
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pandas as pd
import pytest

import relbook as rb
from relbook import _download

PUBLISHED = _download.REMOTES["appliance_b"]


@pytest.mark.parametrize("name", rb.datasets.names())
def test_each_data_set_loads_as_a_fresh_table(name):
    table = rb.datasets.load(name)
    table["mine"] = 1
    assert len(table) > 0
    assert "mine" not in rb.datasets.load(name)


@pytest.mark.parametrize("name", ["device_b", "printed/meneses", None])
def test_an_unknown_name_gets_the_list(name):
    with pytest.raises(rb.DataError, match="device_a"):
        rb.datasets.load(name)


def test_loading_the_real_appliance_b_points_to_fetch_and_the_stand_in():
    with pytest.raises(rb.DataError, match=r"fetch.*appliance_b_simulated"):
        rb.datasets.load("appliance_b")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(self.server.body) + self.server.missing))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def point(monkeypatch):
    """No test here has the real address: ``point`` sends fetch to a port on this computer."""
    monkeypatch.setitem(_download.REMOTES, "appliance_b", PUBLISHED._replace(url=""))
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def to(port, sha256=PUBLISHED.sha256):
        remote = PUBLISHED._replace(url=f"http://127.0.0.1:{port}/applianceb.rda", sha256=sha256)
        monkeypatch.setitem(_download.REMOTES, "appliance_b", remote)

    return to


@pytest.fixture(scope="module")
def rda(tmp_path_factory):
    """The stand-in as an R data file, with the published file's columns and words."""
    pytest.importorskip("pooch")
    rdata = pytest.importorskip("rdata")
    table = rb.datasets.load("appliance_b_simulated")
    words = {
        "source": table["source"].str.title().str.replace("_", ""),
        "event": table["failed"].map({0: "Censored", 1: "Failed"}),
        "mode": table["mode"].str.title().replace("Crack", "Cracked"),
    }
    factors = {name: pd.Categorical(cells.astype(object)) for name, cells in words.items()}
    published = pd.DataFrame(factors | {"count": table["count"], "days": table["time"]})
    path = tmp_path_factory.mktemp("published") / "applianceb.rda"
    rdata.write_rda(path, {"applianceb": published})
    return path.read_bytes()


@pytest.fixture
def server(rda, point):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.status, server.missing, server.requests = rda, 200, 0, 0
        point(server.server_port, hashlib.sha256(rda).hexdigest())
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def test_fetch_gives_the_tidy_table_quietly_and_downloads_once(server, tmp_path, capfd):
    for _ in range(2):
        table = rb.datasets.fetch("appliance_b", cache=tmp_path / "new")
        pd.testing.assert_frame_equal(table, rb.datasets.load("appliance_b_simulated"))
    assert server.requests == 1
    assert capfd.readouterr() == ("", "")


def test_the_default_cache_is_the_users(server, tmp_path, monkeypatch):
    monkeypatch.setattr("pooch.os_cache", lambda project: tmp_path / project)
    rb.datasets.fetch("appliance_b")
    assert (tmp_path / "relbook" / "appliance_b.rda").read_bytes() == server.body


def test_a_damaged_copy_is_downloaded_again(server, tmp_path):
    (tmp_path / "appliance_b.rda").write_bytes(server.body[:100])
    rb.datasets.fetch("appliance_b", cache=tmp_path)
    assert (tmp_path / "appliance_b.rda").read_bytes() == server.body


@pytest.mark.parametrize(
    ("fault", "error", "message"),
    [
        ({"body": b"<html>Please sign in</html>"}, rb.DataError, "wrong checksum"),
        ({"status": 404}, ConnectionError, "could not be downloaded"),
        ({"body": b"half", "missing": 4}, ConnectionError, "could not be downloaded"),
    ],
)
def test_a_failed_download_says_so_and_leaves_no_file(server, tmp_path, fault, error, message):
    vars(server).update(fault)
    with pytest.raises(error, match=message):
        rb.datasets.fetch("appliance_b", cache=tmp_path)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("silent", [False, True])
def test_offline_it_says_so_and_a_saved_copy_serves(rda, point, tmp_path, monkeypatch, silent):
    monkeypatch.setattr(_download, "_TIMEOUT", 0.1)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if silent:
            own.listen()
        point(own.getsockname()[1], hashlib.sha256(rda).hexdigest())
        with pytest.raises(ConnectionError, match=r"online.*appliance_b\.rda"):
            rb.datasets.fetch("appliance_b", cache=tmp_path)
        assert list(tmp_path.iterdir()) == []
        (tmp_path / "appliance_b.rda").write_bytes(rda)
        assert rb.datasets.fetch("appliance_b", cache=tmp_path)["count"].sum() == 4758


def test_the_published_file_has_the_pinned_checksum_and_layout(server, point, outside, tmp_path):
    server.body = outside("applianceb.rda").read_bytes()
    point(server.server_port)
    table = rb.datasets.fetch("appliance_b", cache=tmp_path)
    pd.testing.assert_frame_equal(table, pd.read_csv(outside("appliance_b.csv")))


def test_without_the_extra_fetch_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pooch", None)
    with pytest.raises(ImportError, match="pip install pooch rdata"):
        rb.datasets.fetch("appliance_b", cache=tmp_path)


def test_fetch_refuses_an_unknown_name():
    with pytest.raises(rb.DataError, match="appliance_b"):
        rb.datasets.fetch("device_a")
