"""Fit the table of `atrial_rate`: ``python -m training.atrial``."""

import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import fibfreq_xr as ff
from fibfreq_bspm._atrial import atrial
from fibfreq_bspm._f_waves import BACKGROUND, find_f_waves
from fibfreq_bspm._ventricles import judge_ventricles
from fibfreq_bspm._verdict import PATH, SPECTRUM, WITH_BEATS, in_step_kind
from training import atrial_examples as kinds
from training.curves import Model, fit_choices, place_points
from training.fit import write_table

_ALTERED = 0.3  # the weight of a copy
_WEIGHTS = {"ecg-arrhythmia": 1.0, "ludb": 1.0, "mitdb": 1.0, "cpsc2021": 1.0, "aftdb": 0.7}
_WEIGHTS |= {"pieced": 0.3, "simulated": 0.3}
# Among real records, these would only tell which database one is from.
_SIZES = ("seconds", "independent_leads")
# These curves end at the usual height of f-waves. Beyond it, the few tall artefacts would teach
# that a taller peak is less likely to be atrial.
_HEIGHTS = {"prominence", "best_lead", "best_leads", "over_slope", "line"}
_CAUTION = 1.5  # a rate where there is none is worse than no rate


def evidence(ecg):
    """Return the spectral evidence and that of the beats, or None where there is none."""
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    has_beats = ecg.source != "simulated"
    try:
        signal = atrial(ecg.x.copy(), ecg.fs, [""] * len(ecg.x), cancel=has_beats)[0]
    except ValueError:
        return None, None
    found = find_f_waves(signal, ecg.fs, (3, 12), BACKGROUND)
    return found, judge_ventricles(ecg.x, signal, ecg.fs) if has_beats else None


def gather(ecgs):
    with ProcessPoolExecutor(2) as pool:
        return list(zip(ecgs, pool.map(evidence, ecgs, chunksize=50), strict=True))


def _rows(cases):
    """Yield each case's kind of score, whether it has waves, its weight and its features."""
    for ecg, (waves, beats) in cases:
        if waves is None or ecg.kind == kinds.OTHER:
            continue
        weight = _WEIGHTS.get(ecg.source, _ALTERED)
        has_waves = ecg.kind in (kinds.AF, kinds.FLUTTER)
        # Whether flutter in step leaves anything in the spectrum is a matter of chance.
        is_locked = ecg.kind == kinds.LOCKED or (
            ecg.kind == kinds.FLUTTER and beats and beats.in_step
        )
        if not is_locked and ecg.source != kinds.TREMOR:  # only the beats can tell tremor
            yield SPECTRUM, has_waves, weight * (1 if has_waves else _CAUTION), waves.features
        if beats and not is_locked:
            both = {k: v for k, v in waves.features.items() if k not in _SIZES} | beats.features
            yield WITH_BEATS, has_waves, weight * (1 if has_waves else _CAUTION), both
        if beats and beats.in_step and (is_locked or not has_waves):
            yield in_step_kind(beats), bool(is_locked), weight, beats.in_step


def fit(cases, held_out=None):
    rows = list(_rows(case for case in cases if held_out not in case[0].folds))
    table = {}
    for kind in dict.fromkeys(row[0] for row in rows):
        _, truth, weight, features = zip(*(row for row in rows if row[0] == kind), strict=True)
        features = {name: column.to_numpy() for name, column in pd.DataFrame(features).items()}
        for name in features.keys() & _HEIGHTS:
            features[name] = np.minimum(features[name], np.median(features[name][np.array(truth)]))
        model = Model({kind: {name: place_points(values) for name, values in features.items()}})
        design, each = model.design(kind, features), np.arange(len(truth))
        vector = fit_choices(model, design, each, np.array(truth), 1.0, np.array(weight))
        table |= model.table(vector, {kind: features})
    return table


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    write_table(fit(gather(kinds.examples())), PATH)
