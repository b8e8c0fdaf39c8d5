"""`track_peaks` against SciPy's spectrogram. Run as ``python -m benchmarks.speed.tracking``.

With ``vfdb`` as its argument, it writes the table of docs/validation/methods.md.
"""

import sys

import pandas as pd
from scipy.signal import spectrogram

import fibfreq_xr as ff
from fibfreq_tracking import track_peaks

from ..measure import Report, best_time, in_fresh_process, peak_megabytes, write_table

EPISODES = [
    ("VT", "428", 1925),
    ("VT", "602", 1249),
    ("VT", "611", 1198),
    ("VF", "430", 485),
    ("VF", "426", 648),
]


def record():
    """Return 35 minutes of simulated fibrillation at 250 Hz."""
    minutes = ff.simulate.oscillator(5, n_traces=35, damping=8, duration=60, fs=250)
    return ff.simulate.sinusoid(duration=35 * 60, fs=250).copy(data=minutes.values.ravel())


def process_megabytes():
    track_peaks(record())
    return peak_megabytes()


def speed():
    report, data = Report("tracking-speed"), record()
    ours = best_time(lambda: track_peaks(data), 3)
    scipy = best_time(lambda: spectrogram(data.values, 250, "barthann", 2048, 2038), 3)
    report.add("`track_peaks` on 35 minutes at 250 Hz", ours, "s")
    report.add("`track_peaks`, over SciPy's spectrogram", ours / scipy, "times", at_most=1)
    megabytes = in_fresh_process(process_megabytes)
    report.add("Peak memory of the whole process", megabytes, "MB", at_most=500, publish=False)
    report.finish()


def vfdb():
    rows = []
    for rhythm, name, start in EPISODES:
        ecg = ff.datasets.physionet("vfdb", name)[0].sel(time=slice(start, start + 35))
        tracks, paper = track_peaks(ecg), track_peaks(ecg, noise_band=(1, 3))
        figures = (tracks.n_peaks.mean(), tracks.longest_duration, paper.n_peaks.mean())
        rows.append((rhythm, name, start, *(f"{x.item():.1f}" for x in figures)))
    headings = [
        "Rhythm",
        "Record",
        "Start (s)",
        "Mean number of peaks",
        "Longest track (s)",
        "Mean number of peaks with the paper's floor",
    ]
    write_table("tracking-vfdb", pd.DataFrame(rows, columns=headings))


if __name__ == "__main__":
    {"speed": speed, "vfdb": vfdb}[[*sys.argv, "speed"][1]]()
