"""What the Methods say of each step that is taken with a movie."""

from fibfreq_xr._shared.sentences import joined_with_and, listed
from fibfreq_xr._shared.steps import METHOD, PREPARATION, Attributes, Step
from fibfreq_xr._shared.types import Band


def light_step(how: str) -> Step:
    text = f"Light that was common to all pixels was {how}."
    return Step(PREPARATION, "remove_light", {"light": how}, text)


def cleaning_step(mask: str, smooth: float | str, detrend: float) -> Step:
    step = Step(PREPARATION, "prepare_movie", {"mask": mask, "smooth": smooth, "detrend": detrend})
    is_done = {"masked": mask != "none", "smoothed": smooth != 0, "freed of drift": detrend != 0}
    if done := [what for what in is_done if is_done[what]]:
        step.text = f"The movie was {joined_with_and(done)}{listed(step)}."
    return step


def phase_step(band: Band) -> Step:
    text = (
        f"Each pixel's phase was taken by the Hilbert transform, after a band-pass from "
        f"{band[0]:.3g} to {band[1]:.3g} Hz."
    )
    return Step(METHOD, "phase_map", {"band": band}, text)


def rotors_step(min_rotations: float, max_jump: float) -> Step:
    step = Step("rotors", "find_rotors", {"min_rotations": min_rotations, "max_jump": max_jump})
    step.text = f"Rotors were tracked as singularities of the phase{listed(step)}."
    return step


def old_steps(settings: Attributes) -> list[Step]:
    steps = []
    if str(settings.get("light")) in ("subtracted", "blanked"):
        steps.append(light_step(settings["light"]))
    # Where a method had an option of the same name, the movie's setting got a prefix.
    mask, smooth, detrend = (
        settings.get(f"optical_{name}", settings.get(name))
        for name in ("mask", "smooth", "detrend")
    )
    if str(mask) in ("auto", "none", "own") and smooth is not None and detrend is not None:
        steps.append(cleaning_step(mask, smooth, detrend))
    if {"min_rotations", "max_jump"} <= settings.keys():
        steps.append(rotors_step(settings["min_rotations"], settings["max_jump"]))
    return steps
