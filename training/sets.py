"""What `auto` is fitted on. The mouse, optical, physiozoo, pfeifer and iafdb data test it."""

from dataclasses import replace

import numpy as np

from training import arrhythmias, recordings, sheets, simulations, trouble

SEED = 2026
# Each call gives a batch of eight traces.
_SIMULATED = {
    simulations.electrograms: 420,
    simulations.fibrillation_electrograms: 300,
    simulations.blocked_electrograms: 40,
    simulations.optical: 680,
    simulations.brief_transients: 260,
    simulations.stimulated_electrograms: 260,
    simulations.oscillations: 400,
    simulations.ecgs: 600,
    simulations.tachycardias: 220,
    simulations.no_rhythm: 1000,
    arrhythmias.sharp_pairs: 450,
    simulations.noisy_bipoles: 90,
    simulations.steady_tones: 80,
    arrhythmias.patterned: 1100,
    arrhythmias.irregular: 450,
    arrhythmias.device_electrograms: 160,
    arrhythmias.slow_transients: 120,
    arrhythmias.severe_alternans: 60,
    simulations.troubled_tones: 120,
    arrhythmias.high_grade_block: 90,
    simulations.rodents_with_hum: 120,
}
# Clean patterns are easily learned, and at full weight would make every pause look real.
_WEIGHTS = {simulations.no_rhythm: 1.3, arrhythmias.patterned: 0.7, simulations.ecgs: 0.6}
# Without these weights, hum passes for alternans and a stimulus for a beat.
_WEIGHTS |= {simulations.rodents_with_hum: 4.0, simulations.stimulated_electrograms: 2.0}
_TISSUE_RUNS = 60
_SHEET_RUNS, _SHEET_SECONDS = 14, 4  # for each cell model


def simulated():
    for index, (make, count) in enumerate(_SIMULATED.items()):
        rng = np.random.default_rng([SEED, index])
        paced = 0.0 if make in (simulations.no_rhythm, simulations.electrograms) else 0.04
        for _ in range(count):
            examples = trouble.troubled(make(rng), rng, chance=0.06, paced=paced)
            yield replace(examples, weight=_WEIGHTS.get(make, 1.0))


def simulated_tissue():
    rng = np.random.default_rng([SEED, 50])
    for _ in range(_TISSUE_RUNS):
        for examples in simulations.tissue(rng):
            yield replace(trouble.troubled(examples, rng, chance=0.04, paced=0.02), weight=1.5)


def simulated_sheets():
    for index, model in enumerate(sheets.MODELS):
        for run in range(_SHEET_RUNS):
            rng = np.random.default_rng([SEED, 60 + index, run])
            recording = sheets.record(model, _SHEET_SECONDS, rng)
            for examples in simulations.sheet_electrograms(recording, rng):
                yield replace(trouble.troubled(examples, rng, chance=0.03, paced=0), weight=2.0)


def real():
    rng = np.random.default_rng([SEED, 100])
    ecgs = recordings.mitdb() + recordings.cpsc2021() + recordings.aftdb()
    twelve_leads = recordings.ludb()
    ventricular = recordings.ventricular()
    yield from (replace(examples, weight=2.0) for examples in ecgs)
    yield from (replace(examples, weight=2.0) for examples in twelve_leads + ventricular)
    yield from (replace(examples, weight=3.5) for examples in recordings.noise_windows())
    yield from trouble.with_artefacts(ecgs, rng)
    for seconds, count in ((3, 50), (5, 90), (8, 190), (12, 50), (30, 15), (90, 10)):
        sources = (
            recordings.mitdb(seconds) + recordings.cpsc2021(seconds) + recordings.aftdb(seconds)
        )
        sources = [source for source in sources if len(source.x)]
        yield from trouble.troubled_recordings(sources, "ECGs in trouble", count, rng)
    yield from trouble.troubled_recordings(twelve_leads, "ECGs in trouble", 130, rng)
    # Electrode motion is the hardest noise, as it looks like beats.
    only_motion = {"real_noise": 1.0, "paced": 0.0, "kinds": ["em"], "chance": 0.0}
    for sources, count in ((ecgs, 900), (twelve_leads, 250)):
        moved = trouble.troubled_recordings(sources, "ECGs in motion", count, rng, **only_motion)
        yield from (replace(examples, weight=1.7) for examples in moved)
    for seconds, count in ((2, 30), (4, 70), (8, 50), (20, 10), (60, 6)):
        sources = recordings.ventricular(seconds)
        yield from trouble.troubled_recordings(
            sources, "VT and VF in trouble", count, rng, 0.1, 0.3
        )
    for seconds, count in ((2, 25), (4, 40), (8, 40), (20, 15), (60, 6)):
        sources = recordings.noise_windows(seconds)
        yield from trouble.troubled_recordings(sources, "noise in trouble", count, rng, 0.3, 0.0)
    yield from trouble.with_pacing(ventricular, rng)
    yield from (replace(examples, weight=1.5) for examples in recordings.brief_runs(rng))


def balanced(examples):
    """The sheets teach that small deflections count, so weigh up the artefacts, which don't."""
    if {"trouble", "artefact", "motion"} & set(examples.name.split()):
        return replace(examples, weight=1.5 * examples.weight)
    return examples
