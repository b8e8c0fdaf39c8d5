"""The rates that other Python packages' QRS detectors give, where they are installed."""

import warnings
from importlib.util import find_spec

import numpy as np


def _sleepecg(trace, fs):
    import sleepecg

    return sleepecg.detect_heartbeats(trace, fs)


def _neurokit(trace, fs):
    import neurokit2

    cleaned = neurokit2.ecg_clean(trace, sampling_rate=fs)
    return neurokit2.ecg_findpeaks(cleaned, sampling_rate=fs)["ECG_R_Peaks"]


DETECTORS = {
    name: detector
    for name, module, detector in (
        ("SleepECG", "sleepecg", _sleepecg),
        ("NeuroKit2", "neurokit2", _neurokit),
    )
    if find_spec(module)
}


def rate(detector, trace, fs):
    """Return one over the mean interval between the beats found; NaN if the detector fails."""
    try:
        with warnings.catch_warnings(action="ignore"):
            beats = detector(trace, fs)
    except (ValueError, IndexError):
        return np.nan
    return fs / np.diff(beats).mean() if len(beats) > 1 else np.nan


def percent_right(detector, arrays, tolerance):
    errors = [
        rate(detector, trace, array.attrs["fs"]) / truth - 1
        for array in arrays
        for leads, truth in zip(array.values, array["true_frequency"].values, strict=True)
        for trace in leads
    ]
    return 100 * np.mean(np.abs(errors) <= tolerance)
