"""Simulated fibrillation and block from `finitewave`, whose models are in no fit.

`ff.simulate.tissue` is of the Mitchell-Schaeffer kind. These sheets are Aliev-Panfilov and
Fenton-Karma, and only this benchmark needs them: pip install finitewave
"""

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter

from benchmarks.accuracy.folds import as_array
from training.examples import Examples

CELLS, SECONDS, SETTLING, FS = 160, 4, 1.0, 1000
N_SITES, SNR = 48, 20  # in each run; dB
UPSTROKE, RECOVERED = 0.5, 0.3  # a cell fires when its voltage passes the first from the second
# The model, its milliseconds per unit of time, steps per millisecond, spacing, and parameters.
MODELS = {
    "Aliev-Panfilov": ("AlievPanfilov", 6.0, 5, 0.7, {"a": 0.1, "mu1": 0.07}),
    "Fenton-Karma": (
        "FentonKarma",
        1.0,
        6,
        1.8,
        {"tau_d": 0.2, "tau_r": 33, "tau_si": 29, "tau_w_m": 41, "tau_w_p": 870}
        | {"tau_v_p": 3.33, "tau_v_m": 60},
    ),
}
# The parameter that lengthens the action potential where it is lower, and by how much it varies.
UNEVEN = {"Aliev-Panfilov": ("mu1", 0.4), "Fenton-Karma": ("tau_si", 0.04)}


def movie(name, condition, rng):
    """Return the voltage, as (time, y, x), of spirals that break up or paced waves in block."""
    import finitewave as fw

    class Camera(fw.Tracker):
        def initialize(self, model):
            self.model, self.frames = model, []

        def _track(self):
            self.frames.append(self.model.u[1:-1, 1:-1].astype(np.float32))

    kind, ms_per_unit, steps, spacing, parameters = MODELS[name]
    model = getattr(fw, kind)()
    vars(model).update(parameters, dt=1 / steps / ms_per_unit, dr=spacing, prog_bar=False)
    patches = gaussian_filter(rng.standard_normal((CELLS, CELLS)), 10)
    patches /= patches.std()
    if condition == "block":
        patches = 0.2 * patches - 2.0 * (np.arange(CELLS) > 0.6 * CELLS)
    uneven, spread = UNEVEN[name]
    setattr(model, uneven, parameters[uneven] * np.exp(spread * patches))
    model.cardiac_tissue = fw.CardiacTissue([CELLS, CELLS])
    model.stim_sequence, model.tracker_sequence = fw.StimSequence(), fw.TrackerSequence()
    if condition == "block":  # paced from one edge, too fast for the far side
        stimuli = [(ms, CELLS, 5) for ms in range(0, 6000, rng.integers(170, 230))]
    else:  # a plane wave and then a burst in one corner, which breaks on a wave's tail
        corners = [(ms, *rng.integers(CELLS // 3, CELLS // 2, 2)) for ms in range(150, 700, 45)]
        stimuli = [(0, 5, CELLS), *corners]
    for ms, rows, columns in stimuli:
        model.stim_sequence.add_stim(fw.StimVoltageCoord(ms / ms_per_unit, 1, 0, rows, 0, columns))
    camera = Camera()
    camera.step, camera.start_time = steps, 1000 * SETTLING / ms_per_unit
    model.tracker_sequence.add_tracker(camera)
    model.t_max = 1000 * (SETTLING + SECONDS) / ms_per_unit
    model.run()
    frames = np.array(camera.frames)
    return frames[: np.flatnonzero(frames.max(axis=(1, 2)) > UPSTROKE)[-1]]  # it may die out


def firing_rate(voltage):
    states = np.select([voltage > UPSTROKE, voltage < RECOVERED], [1, -1])
    at = np.flatnonzero(states)
    upstrokes = at[1:][np.diff(states[at]) > 0]
    return FS / np.diff(upstrokes).mean() if len(upstrokes) > 3 else np.nan


def record(voltage, rng):
    """Return unipolar and bipolar electrograms and pixels at random sites, and the true rates."""
    sites = rng.integers(12, voltage.shape[1] - 12, (N_SITES, 2))
    y, x = np.indices(voltage.shape[1:])

    def potential(places):  # the volume conductor's integral, three cells above the sheet
        fields = []
        for row, column in places:
            slopes = np.gradient(((y - row) ** 2 + (x - column) ** 2 + 3.0**2) ** -0.5)
            sealed = (np.pad(slope[1:-1, 1:-1], 1) for slope in slopes)
            fields.append(sum(np.gradient(slope, axis=k) for k, slope in enumerate(sealed)).ravel())
        return np.float32(fields) @ voltage.reshape(len(voltage), -1).T

    unipolar = potential(sites)
    turn = rng.uniform(0, 2 * np.pi, N_SITES)
    bipolar = unipolar - potential(sites + 4 * np.column_stack([np.sin(turn), np.cos(turn)]))
    pixels = uniform_filter(voltage, (1, 3, 3))[:, *sites.T].T
    truth = [firing_rate(cell) for cell in voltage[:, *sites.T].T]
    return {"unipolar": unipolar, "bipolar": bipolar, "pixels": pixels}, np.array(truth)


def sets():
    """Return lists of arrays, by condition and kind of recording."""
    found = {}
    for index, name in enumerate(MODELS):
        for seed, condition in enumerate(("fibrillation", "fibrillation", "block", "block")):
            rng = np.random.default_rng([index, seed])
            traces, truth = record(movie(name, condition, rng), rng)
            for kind, x in traces.items():
                noise = x.std(axis=1, keepdims=True) * rng.standard_normal(x.shape)
                examples = Examples(name, x + 10 ** (-SNR / 20) * noise, FS, truth)
                array = as_array(examples.take(np.isfinite(truth)))
                found.setdefault(f"{condition}, {kind}", []).append(array)
    return found
