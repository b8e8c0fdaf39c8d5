"""Finding and measuring a day's episodes, a study of many files, and a review of many changes."""

import shutil
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fibfreq_xr as ff
from benchmarks.measure import Report, best_times, in_fresh_process, peak_megabytes
from benchmarks.speed.explorers import update_time

FS, HOUR, CHANGES = 250, 3600, 1000


def write(path, hours):
    """Write two simulated leads as WFDB, with a minute of VT in each hour."""
    how = {"fs": FS, "shape": "qrs", "snr": 25, "jitter": 0.03}
    hour = ff.simulate.electrogram_train([1.2, 1.2], duration=HOUR, **how).values
    hour[:, : 60 * FS] = ff.simulate.sinusoid([4.0, 4.0], duration=60, fs=FS, snr=20).values
    np.tile((1000 * hour.T).astype("<i2"), (hours, 1))[: round(hours * HOUR * FS)].tofile(path)
    lines = [f"{path.stem} 2 {FS}", *(f"{path.name} 16 1000/mV 16 0 0 0 0 L{i}" for i in (0, 1))]
    path.with_suffix(".hea").write_text("\n".join(lines) + "\n")
    return path


def from_disk(path):
    assert len(ff.find_episodes(ff.read(path, chunks="auto"))) == 24
    return peak_megabytes()


def many_files(folder, day):
    folders = {count: Path(folder, str(count)) for count in (20, 200)}
    np.save(first := Path(folder, "0.npy"), day.values[:, : 120 * FS])
    for count, own in folders.items():
        own.mkdir()
        for k in range(count):
            shutil.copy(first, own / f"{k}.npy")
    run = partial(ff.study, by="found", fs=FS, progress=False)
    times = best_times({count: partial(run, own) for count, own in folders.items()}, rounds=1)
    return times[200] / times[20]


def reviewed(day, path):
    """Make changes of every kind in turn, spread over the day."""
    review, rng = ff.Review(day, path), np.random.default_rng(0)
    for k, at in enumerate(5.0 * np.sort(rng.choice(24 * HOUR // 5 - 9, CHANGES, replace=False))):
        if k % 5 == 0:
            review.exclude(at, at + 2)
        elif k % 5 == 1:
            review.set_rate(at - 5, at + 5, 2.0)
        elif k % 5 == 2:
            review.set_episode(at, at + 20, "VT")
        elif k % 5 == 3:
            review.add_activation(at + 2, "L0")
        else:
            marks = day[0].sel(time=slice(at, at + 5)).fibfreq.events()
            review.remove_activation(marks.time.iloc[2], "L0")
    return review


def edit_time(explorer):
    """Return the slowest kind's median time, from an edit to the finished picture."""
    explorer._go_to(30.0)  # in the first minute's VT
    start = explorer._start.value
    actions = {
        "rate": lambda k: explorer._scale("frequency", 0.5 if k % 2 else 2),
        "mark": lambda k: explorer._toggle_mark(start + 2 + k, 0.05),
        "episode": lambda k: explorer._drag_episode(start + 1 + k, start + 1.7 + k, 0.05),
    }
    times = pd.DataFrame(index=range(7), columns=list(actions), dtype=float)
    for name, action in actions.items():
        for k in times.index:
            n_changes, began = len(explorer._review.changes), time.perf_counter()
            explorer._act(action, k)
            times.loc[k, name] = time.perf_counter() - began
            # The explorer shows an error and does not raise it.
            assert len(explorer._review.changes) > n_changes, explorer._message.value
    return times.median().max()


def main():
    report = Report("studies")
    with tempfile.TemporaryDirectory() as folder:
        day = ff.read(path := write(Path(folder, "day.dat"), 24))
        calls = {"find": partial(ff.find_episodes, day, progress=False)}
        calls["estimate"] = partial(day.fibfreq.estimate, window=4, progress=False)
        times = best_times(calls, rounds=2)
        report.add("Finding the episodes of a day of two leads", times["find"], "s")
        report.add(
            "Finding episodes, over `estimate(window=4)`",
            times["find"] / times["estimate"],
            "x",
            at_most=1,
        )
        report.add(
            "Finding a day's episodes from disk: peak memory",
            in_fresh_process(from_disk, path),
            "MB",
            at_most=1000,
        )
        report.add("A study of 200 files, over one of 20", many_files(folder, day), "x", at_most=12)

        day.attrs |= {"annotation_time": [0], "annotation_text": ["(N"]}
        review = reviewed(day, Path(folder, "day.review.csv"))
        calls = {"plain": partial(ff.measure, day, progress=False)}
        calls["open"] = partial(review.measure, progress=False)
        calls["reopened"] = lambda: ff.Review(day, review.path).measure(progress=False)
        times = best_times(calls, rounds=2)
        for name, state in (("open", "in the review that made them"), ("reopened", "just opened")):
            label = f"Measuring a day with 1,000 reviewed changes, {state}, over none"
            ratio = times[name] / times["plain"]
            report.add(label, ratio, "x", at_most=1.5, publish=name == "reopened")
        other = day.fibfreq.explore()
        scrub, edit = (
            update_time(other._start, [900, 1500]),
            edit_time(review.explore(progress=False)),
        )
        report.add(
            "An edit in the explorer of a review with 1,000 changes", 1e3 * edit, "ms", at_most=300
        )
        report.add(
            "The same, over scrubbing in its plain explorer",
            edit / scrub,
            "x",
            at_most=1.5,
            publish=False,
        )
    report.finish()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    main()
