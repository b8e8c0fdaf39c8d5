"""Real recordings, clean and in trouble, as lists of (trace, lead, time) arrays."""

from dataclasses import replace
from functools import cache

import numpy as np
import scipy.io
import wfdb

import fibfreq_xr as ff
from benchmarks.accuracy.folds import as_array
from training import recordings, trouble
from training.examples import EVERY_FOLD, Examples

SEED = 1  # apart from the fit's


def _named(sources, name, n_leads):
    return [as_array(source, n_leads) for source in sources if source.name.endswith(name)]


def mitdb(name):
    return _named(recordings.mitdb(), f"mitdb, {name}", 2)


def ludb(name):
    return _named(recordings.ludb(), name, 12)


def cpsc2021():
    return _named(recordings.cpsc2021(), "cpsc2021", 2)


def noise(kind):
    return _named(recordings.noise_windows(), kind, 1)


def fibrillation():
    """Return the 5 s windows of every lead that lie wholly in labelled VF, without a truth."""
    windows = _named(recordings.ventricular(), "VF", 1)
    return [array.assign_coords(true_frequency=np.nan) for array in windows]


def mitdb_in_motion(snr=6.0):
    """Add `em` noise at one gain for each record and lead, as nstdb's own records have it."""
    rng, found = np.random.default_rng(SEED), []
    for source in recordings.mitdb():
        size = np.median(trouble.qrs_rms(source.x, source.fs).reshape(-1, 2), axis=0)
        level = np.resize(size, (len(source.x), 1)) * 10 ** (-snr / 20)
        noisy = source.x + level * trouble.noise_cuts("em", source.fold, source.x.shape, rng)
        found.append(as_array(replace(source, x=noisy), 2))
    return found


def ecg_with(artefact):
    """Return every fourth regular window of mitdb, both leads, with one artefact in each."""
    rng, found = np.random.default_rng(SEED), []
    for array in mitdb("regular"):
        array = array[::4].copy()
        for trace in array.values.reshape(-1, array.sizes["time"]):
            trace[:] = trouble.with_artefact(trace, artefact, array.attrs["fs"], rng)
        found.append(array)
    return found


def with_spikes(array, rate=1.2):
    """Add one-sample spikes as tall as each trace's range."""
    cycles = rate * (array["time"] + 0.3)
    is_spike = np.floor(cycles) > np.floor(cycles - rate / array.attrs["fs"])
    return array.copy(data=array + is_spike * (array.max("time") - array.min("time")))


def _optional(*parts):
    path = ff.datasets.cache_path().joinpath(*parts)
    return path if path.is_file() else None


def optical_trace(name, snr, count=200):
    """Return noisy copies of one of the averaged traces of Tomek et al.'s COMB, if it is cached."""
    if not (path := _optional("optical", f"{name}.mat")):
        return []
    trace = scipy.io.loadmat(path)["avgTrace"].ravel().astype(float)
    white = np.random.default_rng(SEED).standard_normal((count, len(trace)))
    cycle = int(name.split("_")[0].removeprefix("bcl")) / 1000
    x = trace + trace.std() * 10 ** (-snr / 20) * white
    return [as_array(Examples(name, x, 1000, 1 / cycle, EVERY_FOLD))]


def optical_movie(name):
    if not (path := _optional("optical", f"{name}.npz")):
        return []
    frames = np.load(path)["frames"]
    return [as_array(Examples(name, frames.reshape(len(frames), -1).T, 1000, 1 / 0.15))]


def stimulated_electrograms():
    """Return PFEIFER's Run0004, paced at 171 a minute, without its idle channels."""
    if not (path := _optional("pfeifer", "Run0004.mat")):
        return []
    x = scipy.io.loadmat(path, simplify_cells=True)["ts"]["potvals"]
    return [as_array(Examples("Run0004", x[np.arange(len(x)) % 4 != 3], 1000, 1 / 0.375))]


def physiozoo():
    """Return windows of about twelve beats of a dog, a rabbit and a mouse."""
    found = []
    for name, seconds in (("Dog_01", 6), ("Rabbit_02_part_2", 3), ("Mouse_24", 1)):
        if not (path := _optional("physiozoo", f"{name}.hea")):
            continue
        data = ff.read(path)
        fs, beats = data.attrs["fs"], wfdb.rdann(str(path.with_suffix("")), "qrs").sample
        size = round(seconds * fs)
        starts = np.arange(beats[0], beats[-1] - size, size)[:150]
        inside = [beats[(beats >= start) & (beats < start + size)] for start in starts]
        x = [data.values.ravel()[start : start + size] for start in starts]
        truth = [fs / np.diff(some).mean() if len(some) > 2 else np.nan for some in inside]
        found.append(as_array(Examples(name, x, fs, truth).take(np.isfinite(truth))))
    return found


@cache
def bipoles(record):
    return ff.datasets.physionet("iafdb", record).isel(lead=slice(4, None))
