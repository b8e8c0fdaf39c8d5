"""A day of 12 leads from disk, and a whole movie. Needs 2.5 GB in the temporary folder."""

import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import edfio
import numpy as np
import scipy.fft
import xarray as xr

import fibfreq_xr as ff
from benchmarks.measure import Report, best_times, in_fresh_process, peak_megabytes
from benchmarks.speed.methods import BAND, GOALS

FS, LEADS, PIECE = 500, 12, 864  # a piece lasts a hundredth of a day
RATES = np.linspace(3, 8.5, LEADS)


def write(path, n_pieces, rates=RATES):
    """Write simulated leads as WFDB, EDF or npy, repeating one piece."""
    piece = (1000 * ff.simulate.sinusoid(rates, duration=PIECE, fs=FS, snr=10).values).astype("<i2")
    n_samples = n_pieces * PIECE * FS
    header, body = b"", piece.T.tobytes()
    if path.suffix == ".dat":
        lines = [
            f"{path.stem} {len(rates)} {FS} {n_samples}",
            *(f"{path.name} 16 1000/mV 16 0 0 0 0 L{i}" for i in range(len(rates))),
        ]
        path.with_suffix(".hea").write_text("\n".join(lines) + "\n")
    elif path.suffix == ".edf":
        whole = edfio.Edf(
            [edfio.EdfSignal(row / 1000, FS, label=f"L{i}") for i, row in enumerate(piece)]
        ).to_bytes()
        header = whole[:236] + b"%-8d" % (n_pieces * PIECE) + whole[244 : 256 * (len(rates) + 1)]
        body = whole[len(header) :]
    with path.open("wb") as file:
        if path.suffix == ".npy":
            np.lib.format.write_array_header_1_0(
                file, {"descr": "<i2", "fortran_order": False, "shape": (n_samples, len(rates))}
            )
        file.write(header)
        for _ in range(n_pieces):
            file.write(body)


def from_disk(path):
    def run(length=None):
        data = ff.read(path, fs=FS, chunks="auto")[:, :length]
        return data.fibfreq.estimate("maxp", window=5, band=(0.5, 15)).compute()

    run(10_000)  # imports are not what is timed
    times = []
    for _ in range(3):
        began = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - began)
    assert np.abs(result.frequency - RATES[:, None]).median() < 0.11
    return min(times), peak_megabytes()


def transform(traces):
    """One rfft of all, in pieces: a single vast output would spend its time on page faults."""
    for piece in np.array_split(traces, 64):
        scipy.fft.rfft(piece, workers=1)


def main():
    report = Report("large")
    for suffix in (".dat", ".edf", ".npy"):
        with tempfile.TemporaryDirectory() as folder:
            figures = []
            for n_pieces in (10, 100):
                write(path := Path(folder, f"r{n_pieces}{suffix}"), n_pieces)
                figures.append(in_fresh_process(from_disk, path))
        (tenth, _), (whole, memory) = figures
        label, publish = f"A day of 12 leads from `{suffix}`", suffix == ".edf"
        report.add(label, whole, "s", publish=publish)
        report.add(f"{label}, over a tenth of it", whole / tenth, "x", at_most=12, publish=False)
        report.add(f"{label}: peak memory", memory, "MB", at_most=1000, publish=publish)
    pixels = (
        ff.simulate.oscillator(n_traces=128 * 16, duration=5).fibfreq.preprocess("mouse").values
    )
    frames = np.tile((2000 + 300 * pixels.T).astype("uint16"), 8).reshape(5000, 128, 128)
    movie = xr.DataArray(frames, dims=("time", "y", "x"), attrs={"fs": 1000})
    traces = np.ascontiguousarray(frames.reshape(5000, -1).T, dtype=float)  # rfft's fastest layout
    calls = {m: partial(movie.fibfreq.estimate, m, band=BAND, progress=False) for m in GOALS}
    times = best_times(calls | {"rfft": lambda: transform(traces)}, rounds=2)
    for method, goal in GOALS.items():
        ratio = times[method] / times["rfft"]
        label, publish = f"`{method}` on a movie of 128 × 128 × 5,000", method in ("auto", "maxp")
        report.add(label, ratio, "Fourier transforms", at_most=goal, publish=publish)
    report.finish()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    main()
