"""Simulated sheets in fibrillation: new runs of the models in `auto`'s fit, and two others."""

import numpy as np

import fibfreq_xr as ff
from benchmarks.accuracy.folds import as_array
from training import sheets
from training.examples import Examples

SNR, SECONDS, SEEDS = 20, 4, range(1000, 1003)  # dB; the fit has other seeds
UNSEEN = {"fenton_karma": "Fenton-Karma", "courtemanche": "Courtemanche"}


def recordings():
    for model in sheets.MODELS:
        for seed in SEEDS:
            yield (
                f"{model}, which is in the fit",
                sheets.record(model, SECONDS, np.random.default_rng(seed)),
            )
    if (path := ff.datasets.cache_path() / "tissue" / "sheets.npz").is_file():
        saved = np.load(path)
        for key, model in UNSEEN.items():
            parts = (saved[f"{key}_{part}"].astype(float) for part in sheets.Recording._fields)
            yield f"{model}, which is in no fit", sheets.Recording(*parts)


def sets():
    """Return lists of arrays, by model and kind of electrogram."""
    found, rng = {}, np.random.default_rng(0)
    for model, recording in recordings():
        for kind, x in (("unipolar", recording.unipolar), ("bipolar", recording.bipolar)):
            noise = x.std(axis=1, keepdims=True) * rng.standard_normal(x.shape)
            examples = Examples(model, x + 10 ** (-SNR / 20) * noise, sheets.FS, recording.rate)
            array = as_array(examples.take(np.isfinite(recording.rate)))
            found.setdefault((model, kind), []).append(array)
    return found
