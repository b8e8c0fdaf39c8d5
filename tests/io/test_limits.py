"""Vast and damaged files cost neither memory nor time. Each test runs under a cap of 1 GB."""

import json
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import wfdb

from tests.io.test_binary import VALUES, WRITERS
from tests.io.test_matlab import save_v73
from tests.io.test_text import LABCHART, text_of

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
CAPPED = """
import json, resource, sys, time, warnings
resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))
warnings.simplefilter("ignore")
import fibfreq_xr as ff
from benchmarks.measure import peak_megabytes
for path, arguments in json.load(sys.stdin):
    began = time.process_time()
    try:
        outcome = list(ff.read(path, **arguments).shape)
    except ValueError as error:
        outcome = str(error)
    print(json.dumps([outcome, time.process_time() - began, peak_megabytes()]), flush=True)
"""


def capped(calls):
    """Return each call's shape or error, after checking what it cost."""
    asked = json.dumps([(str(path), arguments) for path, arguments in calls])
    root = Path(__file__).parents[2]
    run = subprocess.run(
        [sys.executable, "-c", CAPPED], input=asked, cwd=root, capture_output=True, text=True
    )
    results = [json.loads(line) for line in run.stdout.splitlines()]
    assert run.returncode == 0, (calls[len(results)], run.stderr[-2000:])
    for (path, _), (outcome, seconds, megabytes) in zip(calls, results, strict=True):
        assert seconds < 5 and megabytes < 500, path
        assert isinstance(outcome, list) or (str(path) in outcome and "more memory" not in outcome)
    return [outcome for outcome, _, _ in results]


def sparse(path, start, size):
    with path.open("wb") as file:
        file.write(start)
        file.truncate(size)


def packed_zeros(name, n_bytes):
    """Return a MAT v7 variable that claims so many bytes. Only its start is ever unpacked."""
    inside = struct.pack("<4I4I", 6, 8, 6, 0, 5, 8, n_bytes // 8, 1) + struct.pack(
        "<2H4s", 1, 1, name
    )
    inside += struct.pack("<2I", 9, n_bytes)
    packed = zlib.compress(struct.pack("<2I", 14, len(inside) + n_bytes) + inside + bytes(1 << 20))
    return struct.pack("<2I", 15, len(packed)) + packed


def test_limits_are_checked_before_memory_is_spent(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        layout = {"descr": "<f8", "fortran_order": False, "shape": (12, 10**8)}
        np.lib.format.write_array_header_1_0(file, layout)
        file.truncate(128 + 96 * 10**8)
    scipy.io.savemat(tmp_path / "v7.mat", {"ecg": VALUES, "fs": 250}, do_compression=True)
    with (tmp_path / "v7.mat").open("ab") as file:
        file.writelines(packed_zeros(name, 3 << 30) for name in (b"a", b"b", b"c"))
    save_v73(tmp_path / "v73.mat", {"ecg": VALUES, "fs": 250.0})
    with h5py.File(tmp_path / "v73.mat", "r+") as file:
        file.create_dataset("vast", (10**9, 12), "f8", chunks=(10**4, 12))
    (tmp_path / "r.hea").write_text("r 2 500\nr.dat 16\nr.dat 16\n")
    sparse(tmp_path / "r.dat", b"", 4 * 10**9)
    book = openpyxl.Workbook()
    for row in VALUES.T.tolist():
        book.active.append(row)
    book.active["XFD1048576"] = "x"
    book.save(tmp_path / "a.xlsx")
    (tmp_path / "wide.csv").write_text((",".join(["1.5"] * 20000) + "\n") * 30 + "1\n" * 10**5)
    calls = {
        ("a.npy", "fs", 500): "8.9 GiB",
        ("v7.mat", "fs", 250): "9.0 GiB",
        ("v7.mat", "variable", "ecg"): [2, 1000],
        ("v73.mat", "variable", "vast"): "89.4 GiB",
        ("v73.mat", "variable", "ecg"): [2, 1000],
        ("r.hea", "fs", 500): "14.9 GiB",
        ("r.hea", "chunks", "auto"): [2, 10**9],
        ("a.xlsx", "fs", 250): [2, 1000],
        ("wide.csv", "fs", 250): "14.9 GiB",
    }
    outcomes = capped([(tmp_path / name, {key: value}) for name, key, value in calls])
    for outcome, expected in zip(outcomes, calls.values(), strict=True):
        assert outcome == expected or expected in outcome


def spoilt(raw, random):
    """Cut a file short, or overwrite a few of its bytes, most often near its start."""
    if random.random() < 0.25:
        return raw[: random.integers(len(raw))]
    changed = bytearray(raw)
    for _ in range(random.integers(1, 5)):
        at = random.integers(min(len(raw), random.choice([64, 400, 1200, len(raw)])))
        fill = [random.bytes(1), b"\0", b"\xff\xff\xff\x7f", b"99999999", b"-", b"\n", b"e9", b" "]
        new = fill[random.integers(len(fill))]
        changed[at : at + len(new)] = new
    return bytes(changed)


def fuzz(folder, rounds, seed):
    source = folder / "whole"
    source.mkdir()
    for name in ("a.edf", "a.bdf", "a.hea", "a.npz", "struct.mat"):
        WRITERS[name](source / name)
    marks = {"aux_note": ["(N", "", "(VT"], "fs": 250, "write_dir": source}
    wfdb.wrann("a", "atr", np.array([9, 300, 5000]), list("+N+"), **marks)
    (source / "all.hea").write_text("all/3 2 250 2500\na 1000\n~ 500\na 1000\n")
    cells = {"s": {"fs": 250, "label": np.array(["II", "V1"], object), "x": VALUES}}
    scipy.io.savemat(source / "cells.mat", cells)
    scipy.io.savemat(source / "packed.mat", cells, do_compression=True)
    scipy.io.savemat(source / "v4.mat", {"fs": 250.0, "x": VALUES}, format="4")
    np.save(source / "a.npy", VALUES)
    (source / "a.csv").write_text("fs: 250 Hz\n" + text_of("When", index=True, units=True), "utf-8")
    (source / "a.txt").write_text(LABCHART)
    random, calls = np.random.default_rng(seed), []
    for file in sorted(source.iterdir()):
        for i in range(rounds):
            (copy := folder / f"{file.name}-{i}").mkdir()
            for name in ("a.hea", "a.dat") if file.suffix in (".hea", ".dat", ".atr") else ():
                (copy / name).write_bytes((source / name).read_bytes())
            (copy / file.name).write_bytes(spoilt(file.read_bytes(), random))
            arguments = {"allow_truncated": bool(i % 2), "fs": 250 if "npy" in file.name else None}
            calls.append((copy / file.name.replace(".atr", ".hea"), arguments))
    return capped(calls)


def test_spoilt_files_are_read_or_refused_by_name(tmp_path):
    outcomes = fuzz(tmp_path, rounds=25, seed=0)
    assert 0.2 < np.mean([isinstance(outcome, str) for outcome in outcomes]) < 0.9
