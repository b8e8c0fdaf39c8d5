"""The calls whose outputs are frozen, on seeded simulated signals.

`outputs/` holds one file for each method, recipe and function. Where one is meant to change, renew
its file alone, and say in the commit why the numbers moved:

    python tests/frozen/cases.py avt
    python tests/frozen/cases.py recipe_atrial df_map

The signals are made here, from NumPy's legacy generator, whose stream never changes. Every one
holds some noise, so that no answer hangs on a tie that another CPU would break the other way.
"""

import json
import sys
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
import xarray as xr

import fibfreq_xr  # noqa: F401
from fibfreq_bspm import atrial_rate, df_map
from fibfreq_tracking import track_peaks

OUTPUTS = Path(__file__).parent / "outputs"
DIGITS = 9
KEPT_SAMPLES = 6  # of a variable over time, beside its root mean square


def _labelled(rows, fs, dim="trace"):
    time = ("time", np.arange(len(rows[0])) / fs, {"units": "s"})
    return xr.DataArray(np.array(rows), {"time": time}, (dim, "time"), attrs={"units": "mV"})


def _beat_times(random, rate, duration, jitter):
    return np.cumsum(1 + jitter * random.randn(int(1.2 * rate * duration) + 2)) / rate - 0.6 / rate


def _deflections(time, beats, width, sizes=1.0, biphasic=True):
    lag = (time[:, None] - beats) / width
    return (sizes * np.exp(-(lag**2) / 2) * (-lag if biphasic else 1)).sum(axis=1)


@cache
def traces(rate, fs, duration, seed=0):
    """One trace of each kind, at about `rate` Hz."""
    random, time = np.random.RandomState(seed), np.arange(round(duration * fs)) / fs
    turns, width = 2 * np.pi * rate * time, max(0.015 / rate, 1 / fs)
    steady, uneven = (_beat_times(random, rate, duration, jitter) for jitter in (0.02, 0.12))
    breaks = np.repeat(random.uniform(-1.5, 1.5, 8).cumsum(), -(-len(time) // 8))[: len(time)]
    sharp = _deflections(time, steady, width)
    kinds = {
        "tone": np.sin(1.07 * turns + 0.4),
        "harmonics": np.sin(0.8 * turns) + 1.2 * np.sin(1.6 * turns + 1) + np.sin(2.4 * turns) / 2,
        "phase breaks": np.sin(turns + breaks) + 0.3 * random.randn(len(time)),
        "action potentials": np.exp(-3 * (0.9 * rate * time % 1)) + 0.1 * time,
        "electrogram": sharp,
        "irregular": _deflections(time, uneven, width, 1 + 0.3 * random.randn(len(uneven))),
        "double potentials": sharp + 0.6 * _deflections(time, steady + 0.42 / rate, width),
        "hum and wander": sharp + 0.1 * np.sin(2 * np.pi * 50 * time) + np.sin(1.9 * time) / 2,
        "noise": random.randn(len(time)),
        "gap": np.where(np.abs(time - 0.6 * duration) < 0.02, np.nan, sharp),
    }
    rows = [row + 0.02 * random.randn(len(time)) for row in kinds.values()]
    return _labelled([*rows, np.full(len(time), 0.3)], fs).assign_coords(trace=[*kinds, "flat"])


@cache
def surface_leads(n_leads, fs, duration=12.0, seed=0):
    """ECG leads in atrial fibrillation, with ectopic beats and one lead of each fault."""
    random, time = np.random.RandomState(seed), np.arange(round(duration * fs)) / fs
    beats = _beat_times(random, 1.4, duration, 0.15)
    ectopic = np.arange(len(beats)) % 5 == 3
    sources = [
        _deflections(time, beats[~ectopic], 0.012),
        _deflections(time, beats[~ectopic], 0.015, biphasic=False),
        _deflections(time, beats + 0.25, 0.045, 0.25, biphasic=False),
        _deflections(time, beats[ectopic], 0.03, 1.5),
        0.06 * np.sin(2 * np.pi * 6.3 * time + np.sin(1.1 * time)),
        0.04 * np.sin(2 * np.pi * 4.9 * time + np.sin(0.7 * time)),
        0.03 * np.sin(2 * np.pi * 50 * time),
        0.3 * np.sin(1.3 * time),
    ]
    rows = random.randn(n_leads, len(sources)) @ sources + 0.005 * random.randn(n_leads, len(time))
    rows[3] = 0.2
    rows[4] += 0.6 * random.randn(len(time))
    rows[5] = rows[5].clip(*np.quantile(rows[5], [0.1, 0.9]))
    rows[6, round(5 * fs) : round(5.3 * fs)] = np.nan
    rows[7, round(2 * fs) : round(4.5 * fs)] = rows[7, round(2 * fs)]
    rows[8] = 0.005 * random.randn(len(time))
    names = ["RA", "LA", "LL", *(f"V{number}" for number in range(3, n_leads))]
    return _labelled(rows, fs, "lead").assign_coords(lead=names)


HUMAN, MOUSE = partial(traces, 6.1, 1000.0, 5.0), partial(traces, 21.0, 2000.0, 1.5)
SLOWLY_SAMPLED = partial(traces, 4.3, 250.0, 11.004)
FEW_LEADS, VEST = partial(surface_leads, 10, 500.0), partial(surface_leads, 28, 256.0)
PRESETS = [(HUMAN, {}), (HUMAN, {"preset": "af"}), (MOUSE, {"preset": "mouse"})]
PRESETS += [(SLOWLY_SAMPLED, {"preset": "human"})]
METHOD_OPTIONS = {
    "auto": [{"remove_hum": False}],
    "maxp": [{"taper": "hann"}],
    "avp": [],
    "lorentz": [{"start": "peak"}],
    "sinfit": [{"frequencies": np.arange(2, 12, 0.05)}, {"frequencies": [4.9, 5.5, 6.1, 6.5, 9.8]}],
    "uzc": [{"subsample": True}],
    "m2m": [{"span": 81}],
    "icd": [{"hold": 0.1, "floor": 0.1, "span": 21}],
    "centroid": [],
    "avt": [
        {"threshold": 0.03},
        {"merge": 0.02},
        {"merge": 0.04, "polarity": "negative", "pair": False},
        {"deflections": "smooth"},
    ],
    "foa": [{"max_harmonic_frequency": 60.0}],
    "dfa": [{"rectify": False, "segment": 2.0}, {"index_band": (2, 200), "passband": (30, 200)}],
    "df": [{"segment": 2.0}, {"half_width": 0.8}],
    "fft_ssa": [{"ssa_window": 0.25}],
    "wa_cycle": [{"ssa_window": 0.1}],
    "median_ssa": [{"ssa_window": 0.1}],
    "four": [],
    "four_lms": [{"time_constant": 0.5}],
    "four_lms_mod": [{"time_constant": 0.5}],
}
RECIPE_CALLS = {
    "mouse": [(MOUSE, {}), (MOUSE, {"lowpass": 80.0})],
    "human": [(HUMAN, {}), (SLOWLY_SAMPLED, {"lowpass": 30.0, "highpass": 2.0})],
    "botteron": [*PRESETS[::2], (SLOWLY_SAMPLED, {"passband": (30, 200), "lowpass": 15.0})],
    "ssa": [*PRESETS, (HUMAN, {"ssa_window": 0.3, "low": 2.0, "high": 8.0})],
    "atrial": [
        (FEW_LEADS, {}),
        (FEW_LEADS, {"cancel": False, "reject": False, "wilson": False}),
        (FEW_LEADS, {"mains": 50.0, "highpass": 2.0, "lowpass": 30.0}),
        (VEST, {}),
    ],
    "far_field": [(FEW_LEADS, {"reference": "RA"})],
}


def _estimate(method, signal, **options):
    return signal.fibfreq.estimate(method, **options)


def _preprocess(recipe, signal, **options):
    return signal.fibfreq.preprocess(recipe, **options).to_dataset(name="signal")


# For each file of `outputs/`: a function, and the signals and options that it is called with.
CASES = {
    **{
        method: (
            partial(_estimate, method),
            PRESETS + [(HUMAN, {"band": (2, 20), **options}) for options in more],
        )
        for method, more in METHOD_OPTIONS.items()
    },
    **{
        f"recipe_{recipe}": (partial(_preprocess, recipe), calls)
        for recipe, calls in RECIPE_CALLS.items()
    },
    "track_peaks": (
        partial(track_peaks, max_peaks=2),
        [
            (SLOWLY_SAMPLED, {}),
            (HUMAN, {"window": 2.0, "step": 0.1, "keep_harmonics": True, "floor": 0.3}),
            (MOUSE, {"window": 1.0, "band": (5, 80), "noise_band": (2, 4)}),
        ],
    ),
    "atrial_rate": (atrial_rate, [(VEST, {}), (FEW_LEADS, {}), (FEW_LEADS, {"band": (3, 5.5)})]),
    "df_map": (df_map, [(VEST, {}), (FEW_LEADS, {"method": "maxp", "band": (4, 10)})]),
}


def _summaries(result):
    """Yield each variable's name and values. One over time gives a few samples, and its RMS."""
    if "rejected" in result.coords:
        result = result.reset_coords("rejected")
    for name, variable in result.data_vars.items():
        if "time" in variable.dims:
            kept = np.linspace(0, variable.sizes["time"] - 1, KEPT_SAMPLES).astype(int)
            yield f"{name} rms", np.sqrt((variable**2).mean("time"))
            yield f"{name} missing", variable.isnull().sum("time")
            variable = variable.isel(time=kept)
        yield name, variable


def compute(name):
    """Return the flattened values of every variable, by "call: variable"."""
    function, calls = CASES[name]
    found = {}
    for signal, options in calls:
        shown = [f"{key}={np.ravel(value)[:3].tolist()}" for key, value in options.items()]
        call = " ".join([f"{signal.func.__name__}{signal.args}", *shown])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # some traces are bad on purpose
            result = function(signal(), **options)
        for variable, values in _summaries(result):
            found[f"{call}: {variable}"] = values.values.ravel()
    return found


def _stored(value):
    if isinstance(value, str):
        return value
    return None if np.isnan(value) else float(f"{value:.{DIGITS}g}")


def renew(name):
    lines = [
        f"{json.dumps(key)}: {json.dumps([_stored(v) for v in values], separators=(',', ':'))}"
        for key, values in compute(name).items()
    ]
    (OUTPUTS / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    if not sys.argv[1:] or set(sys.argv[1:]) - set(CASES):
        sys.exit(f"Name what to renew, out of: {' '.join(CASES)}")
    for chosen in sys.argv[1:]:
        renew(chosen)
