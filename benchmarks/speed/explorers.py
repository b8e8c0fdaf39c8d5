"""How quickly the explorers answer."""

import itertools
import time

import numpy as np

import fibfreq_xr as ff
from benchmarks.measure import Report


def update_time(control, values):
    """Return the median time from setting a control to the finished picture."""
    times = []
    for value in itertools.islice(itertools.cycle(values), 12):
        began = time.perf_counter()
        control.value = value
        times.append(time.perf_counter() - began)
    return np.median(times)


def main():
    report = Report("explorers")
    short, long = (
        ff.simulate.electrogram_train(
            [4.0, 5.0], duration=duration, fs=360, snr=20
        ).fibfreq.explore(preset="human")
        for duration in (10, 2100)
    )
    base = update_time(short._settings.high, [14, 15])
    report.add("A new band, in a recording of 10 s", 1e3 * base, "ms", at_most=300)
    changes = {
        "a new band": (long._settings.high, [14, 15]),
        "scrubbing": (long._start, [900, 1500]),
        "another lead": (long._pickers["trace"], [1, 0]),
    }
    for name, change in changes.items():
        seconds = update_time(*change)
        report.add(
            f"{name.capitalize()}, in a recording of 35 min", 1e3 * seconds, "ms", at_most=300
        )
        report.add(
            f"35-minute record: {name}, over the 10 s record",
            seconds / base,
            "x",
            at_most=2,
            publish=False,
        )
    movie = ff.simulate.tissue("rotor", snr=20).voltage.fibfreq.explore(preset="human")
    before = movie.result
    report.add(
        "Picking a pixel in a movie",
        1e3 * update_time(movie._pickers["x"], [3, 9]),
        "ms",
        at_most=300,
    )
    report.add(
        "movie: maps recomputed by picking",
        float(movie.result is not before),
        at_most=0,
        publish=False,
    )
    report.finish()


if __name__ == "__main__":
    main()
