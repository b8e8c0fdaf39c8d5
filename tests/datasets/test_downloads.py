"""Downloads, against a real HTTP server on loopback."""

import hashlib
import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import edfio
import numpy as np
import pytest
import wfdb

import fibfreq_xr as ff
from fibfreq_xr.datasets import _physionet_records as physionet_records
from tests.signals import tone


class Server(HTTPServer):
    """Serves `files`; each fault listed for a name spoils one request for it."""

    def __init__(self, files):
        super().__init__(("127.0.0.1", 0), Handler)
        self.files, self.faults, self.requests = files, {}, []


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.removeprefix("/testdb/1.0.0/")
        self.server.requests.append(name)
        faults = self.server.faults.get(name)
        fault = faults.pop() if faults else None
        if name not in self.server.files or fault == "error":
            return self.send_error(503 if fault else 404)
        body = b"<html>Log in</html>" if fault == "corrupt" else self.server.files[name]
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def log_message(self, *args):
        pass


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FIBFREQ_DATA", str(tmp_path / "cache"))
    return tmp_path / "cache" / "testdb"


@pytest.fixture
def server(tmp_path, monkeypatch, cache):
    wfdb.wrsamp(
        "r1", 500, ["mV"] * 2, ["a", "b"], tone([5.0, 7.0]).T, fmt=["16"] * 2, write_dir=tmp_path
    )
    wfdb.wrann("r1", "atr", np.array([250]), ["+"], aux_note=["(VT\0"], write_dir=tmp_path)
    edfio.Edf([edfio.EdfSignal(tone(5.0), 500, label="a")]).write(tmp_path / "r2.edf")
    wfdb.wrann("r2", "qrs", np.array([250]), ["N"], write_dir=tmp_path)
    (tmp_path / "r2.qrs").rename(tmp_path / "r2.edf.qrs")
    (tmp_path / "r3.hea").write_text(
        "r3 2 250 100\nr3.dat 16x2 1 0 0 0 0 0 a\nr3.dat 16 1 0 0 0 0 0 b"
    )
    (tmp_path / "r3.dat").write_bytes(bytes(600))
    files = {f"set/{path.name}": path.read_bytes() for path in tmp_path.glob("r?.*")}
    sums = "".join(f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in files.items())
    with Server(files | {"SHA256SUMS.txt": sums.encode()}) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(physionet_records, "_URL", f"http://127.0.0.1:{running.server_port}/")
        monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield running
        running.shutdown()


def kept(cache):
    return sorted(path.name for path in cache.rglob("*") if path.is_file())


def test_a_record_is_downloaded_once(server, cache, capsys):
    for _ in range(2):
        np.testing.assert_array_equal(
            ff.datasets.physionet("testdb", "set/r1").fibfreq.estimate("maxp").frequency, [5, 7]
        )
    assert server.requests == ["SHA256SUMS.txt", "set/r1.hea", "set/r1.dat", "set/r1.atr"]
    assert (cache / "set" / "r1.dat").is_file() and "100%" in capsys.readouterr().err
    marks = ff.datasets.physionet_annotations("testdb", "set/r1")
    assert marks.loc[0, ["time", "symbol", "note"]].tolist() == [0.5, "+", "(VT"]


@pytest.mark.parametrize("fault", ["error", "cut", "corrupt"])
@pytest.mark.parametrize("name", ["set/r1.dat", "SHA256SUMS.txt"])
def test_failures_are_retried_and_never_cached(server, cache, name, fault):
    server.faults[name] = [fault] * 5
    with pytest.raises(ff.datasets.DownloadError, match=name):
        ff.datasets.physionet("testdb", "set/r1")
    assert kept(cache) == ([] if name.endswith("txt") else ["SHA256SUMS.txt", "r1.hea"])
    assert ff.datasets.physionet("testdb", "set/r1").shape == (2, 2000)


def test_a_damaged_copy_is_replaced(server, cache):
    expected = ff.datasets.physionet("testdb", "set/r1")
    (cache / "set" / "r1.dat").write_bytes(bytes(8000))
    assert ff.datasets.physionet("testdb", "set/r1").equals(expected)


def test_offline_the_error_says_what_to_put_where(server, cache):
    server.shutdown()
    server.server_close()
    with pytest.raises(ff.datasets.DownloadError) as caught:
        ff.datasets.physionet("testdb", "set/r1")
    assert f"/testdb/1.0.0/SHA256SUMS.txt and put it at {cache / 'SHA256SUMS.txt'}" in str(
        caught.value
    )


def test_wrong_names(server):
    with pytest.raises(ValueError, match="Did you mean 'set/r1'"):
        ff.datasets.physionet("testdb", "r1")
    with pytest.raises(ValueError, match=r"no file 'set/r7.hea'\. Records"):
        ff.datasets.physionet("testdb", "set/r7")
    with pytest.raises(ValueError, match="not a database"):
        ff.datasets.physionet("../up", "r1")


def test_annotations_come_with_the_record_and_are_not_needed(server):
    server.faults["set/r1.atr"] = ["error"] * 3
    with pytest.warns(ff.FibfreqWarning, match="annotations are missing"):
        assert ff.datasets.physionet("testdb", "set/r1").shape == (2, 2000)
    assert ff.datasets.physionet("testdb", "set/r1").annotation_text == ["(VT"]


def test_a_record_with_several_rates(server):
    with pytest.raises(ValueError, match="rate="):
        ff.datasets.physionet("testdb", "set/r3")
    assert ff.datasets.physionet("testdb", "set/r3", rate=500).shape == (1, 200)
    assert ff.datasets.physionet("testdb", "set/r3", leads="b").fs == 250


@pytest.mark.parametrize("record", ["set/r2", "set/r2.edf"])
def test_an_edf_record(server, record):
    assert ff.datasets.physionet("testdb", record).fibfreq.estimate("maxp").frequency == 5
    marks = ff.datasets.physionet_annotations("testdb", record, extension="qrs")
    assert marks["time"].tolist() == [0.5]


def test_the_checksums_are_parsed_once(server):
    physionet_records._parsed.cache_clear()
    for _ in range(2):
        ff.datasets.physionet("testdb", "set/r1")
    assert physionet_records._parsed.cache_info().misses == 1


@pytest.mark.parametrize(("umask", "mode"), [(0o022, 0o644), (0o007, 0o660)])
def test_downloads_can_be_shared(server, cache, umask, mode):
    before = os.umask(umask)
    try:
        ff.datasets.physionet("testdb", "set/r1")
    finally:
        os.umask(before)
    assert {path.stat().st_mode & 0o777 for path in cache.rglob("*") if path.is_file()} == {mode}
