"""Check a call's arguments and settle them into a plan, before any work."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..._shared.errors import suggest, warn
from ..._shared.presets import PRESET_BANDS
from ..._shared.types import Band
from ..contracts.evidence import Explanation
from ..contracts.later_names import is_later
from ..contracts.methods import COMMON_OUTPUTS, Estimator, Output, Recipe
from ..contracts.options import REQUIRED, call_with
from ..contracts.presets import Preset
from ..contracts.registry import registry
from ..time.axis import TimeAxis
from ..time.windows import FEWEST_SAMPLES, Windows

MethodNames = str | Estimator | Sequence[str | Estimator]


@dataclass(frozen=True)
class Plan:
    """All that a worker needs to turn samples into results. It holds no labels."""

    estimators: tuple[Estimator, ...]
    options: tuple[dict[str, Any], ...]
    outputs: dict[str, Output]
    fs: float
    band: Band
    n_samples: int
    preset: Preset | None
    several: bool
    band_given: bool  # the caller gave a band or a preset
    # The outputs that each estimator leaves out, as a user has taken their names.
    withheld: tuple[frozenset[str], ...]

    @property
    def added_names(self) -> list[str]:
        """The variables and dimensions that a result has, and its input has not."""
        return [*self.outputs, "estimator"] if self.several else [*self.outputs]

    def explain(self, trace: np.ndarray) -> Explanation:
        """Return the evidence of a plan's only estimator, for one centred trace."""
        (estimator,), (options,) = self.estimators, self.options
        if estimator.explain is None:
            return Explanation()
        arguments = trace, self.fs, self.band
        evidence: Explanation = call_with(
            estimator.explain, arguments, options, band_given=self.band_given
        )
        return evidence


def make_plan(
    axis: TimeAxis,
    method: MethodNames,
    band: Any,
    windows: Windows | None,
    preset: str | None,
    options: Mapping[str, Any],
    labels: Collection[Hashable] = (),
) -> Plan:
    """`labels` are the names of the input's coordinates and dimensions."""
    estimators, several = find_estimators(method)
    chosen = check_preset(preset)
    n_samples = windows.length if windows else axis.size
    if n_samples < FEWEST_SAMPLES:
        raise ValueError(
            f"The record is too short: {axis.dim!r} has only {n_samples} samples. Check that the "
            "dimensions are named in the right order."
        )
    band_given = band is not None or preset is not None
    band = _resolve_band(band, chosen, axis.fs, n_samples)
    resolved = resolve_options(estimators, chosen, options)
    for estimator, own in zip(estimators, resolved, strict=True):
        check_requirements(estimator, axis.fs, n_samples, own, band=band, band_given=band_given)
    withheld = tuple(_withheld(estimator, estimators, labels) for estimator in estimators)
    outputs = _merge_outputs(estimators, withheld)
    return Plan(
        estimators,
        resolved,
        outputs,
        axis.fs,
        band,
        n_samples,
        chosen,
        several,
        band_given,
        withheld,
    )


def find_estimators(method: MethodNames) -> tuple[tuple[Estimator, ...], bool]:
    several = np.iterable(method) and not isinstance(method, str)
    names: list[Any] = list(method) if several else [method]  # type: ignore[arg-type]
    found = tuple(m if isinstance(m, Estimator) else registry().estimators.get(m) for m in names)
    if not found:
        raise ValueError("The list of methods is empty. See fibfreq_xr.methods() for the names.")
    if len({estimator.name for estimator in found}) < len(found):
        raise ValueError(f"A method is listed twice in {names}. List each once.")
    return found, several


def has_option(method: MethodNames, name: str) -> bool:
    return any(name in estimator._options for estimator in find_estimators(method)[0])


def check_preset(preset: str | Preset | None) -> Preset | None:
    if preset is None or isinstance(preset, Preset):
        return preset
    return registry().presets.get(preset)


def _resolve_band(band: Any, preset: Preset | None, fs: float, n_samples: int) -> Band:
    nyquist = fs / 2
    if band is None:
        if preset is None:
            return fs / n_samples, nyquist
        band = preset.band[0], min(preset.band[1], nyquist)
    return check_band(band, fs)


def check_band(band: Any, fs: float, name: str = "band") -> Band:
    """Return a (low, high) pair in Hz, or refuse it as ``estimate`` does, calling it `name`.

    See Also
    --------
    time_axis

    Examples
    --------
    >>> from fibfreq_xr.plugin import check_band
    >>> check_band([3, 12], fs=250)
    (3.0, 12.0)
    """
    nyquist = fs / 2
    edges = list(band) if np.iterable(band) and not isinstance(band, str) else []
    if len(edges) != 2 or not all(isinstance(edge, Real) for edge in edges):
        hint = f" For a preset, pass preset={band!r}." if str(band) in PRESET_BANDS else ""
        raise ValueError(f"{name} must be (low, high) in Hz; got {band!r}.{hint}")
    low, high = map(float, edges)
    if not 0 <= low < high:
        raise ValueError(f"{name} must have 0 <= low < high; got ({low:g}, {high:g}) at {fs:g} Hz.")
    if high > nyquist and not math.isclose(high, nyquist, rel_tol=1e-9):
        raise ValueError(
            f"{name} ({low:g}, {high:g}) reaches above the Nyquist frequency, {nyquist:g} Hz. "
            f"Lower it, or check the sampling rate ({fs:g} Hz) and the time coordinate's units."
        )
    return low, min(high, nyquist)


def resolve_options(
    methods: Sequence[Estimator | Recipe], preset: Preset | None, given: Mapping[str, Any]
) -> tuple[dict[str, Any], ...]:
    """Give each method its options: default, then preset, then shared, then its own dict."""
    by_name = {method.name: method for method in methods}
    shared, own = {}, {}
    for key, value in given.items():
        if key.lower() in by_name and isinstance(value, Mapping):
            own[key.lower()] = value
            _refuse_unknown(value, [by_name[key.lower()]])
        else:
            shared[key] = value
    _refuse_unknown(shared, methods)
    resolved = []
    for method in methods:
        chosen = {
            **method._preset(preset),
            **shared,
            **own.get(method.name, {}),
        }
        values = {}
        for name, option in method._options.items():
            if name not in chosen and option.default is REQUIRED:
                raise ValueError(f"{method.name!r} needs the option {name}=.")
            values[name] = (
                option.check(chosen[name], method.name) if name in chosen else option.default
            )
        resolved.append(values)
    return tuple(resolved)


def _refuse_unknown(given: Mapping[str, Any], methods: Sequence[Estimator | Recipe]) -> None:
    is_recipe = isinstance(methods[0], Recipe)
    engine = ["fs", "dim", "preset", *(["lead_dim"] if is_recipe else ["band", "window", "step"])]
    known = [name for method in methods for name in method._options]
    for key in given:
        if key not in known:
            accepted = "; ".join(
                f"{m.name} takes {', '.join(m._options) or 'none'}" for m in methods
            )
            hint = suggest(key, [*known, *engine])
            if key == "recipe":
                hint = f" Filter first: .fibfreq.preprocess({given[key]!r}).fibfreq.estimate()."
            raise ValueError(
                f"Unknown option {key!r}.{hint} Accepted options: {accepted}. The call itself "
                f"takes {', '.join(engine)}."
            )


def find_lack(
    method: Estimator | Recipe, fs: float, n_samples: int, options: Mapping[str, Any], **more: Any
) -> str | None:
    """Return what the method says that it lacks, if anything."""
    if method.requires is None:
        return None
    lack: str | None = call_with(method.requires, (fs, n_samples), options, **more)
    return lack


def check_requirements(
    method: Estimator | Recipe, fs: float, n_samples: int, options: Mapping[str, Any], **more: Any
) -> None:
    if lack := find_lack(method, fs, n_samples, options, **more):
        raise ValueError(
            f"{method.name!r} needs {lack.removeprefix('needs ').rstrip('.')}. "
            f"(It was given {n_samples} samples at {fs:g} Hz: {n_samples / fs:g} s.)"
        )


def _withheld(
    estimator: Estimator, others: Sequence[Estimator], labels: Collection[Hashable]
) -> frozenset[str]:
    """Return those of its outputs added after 1.0 whose names a user's program already uses."""
    names = set()
    for name, output in estimator.outputs.items():
        if not is_later(estimator, name):
            continue
        theirs = [o.outputs[name] for o in others if name in o.outputs and not is_later(o, name)]
        clashes = any(
            (other.units, other._is_text) != (output.units, output._is_text) for other in theirs
        )
        if name in labels or clashes:
            whose = "another of the methods" if clashes else "the input"
            warn(f"{estimator.name!r} leaves out its {name!r}, as {whose} has one of that name.")
            names.add(name)
    return frozenset(names)


def _merge_outputs(
    estimators: Sequence[Estimator], withheld: Sequence[frozenset[str]]
) -> dict[str, Output]:
    merged = dict(COMMON_OUTPUTS)
    for estimator, left_out in zip(estimators, withheld, strict=True):
        for name, output in estimator.outputs.items():
            if name in left_out:
                continue
            first = merged.setdefault(name, output)
            if (first.units, first._is_text) != (output.units, output._is_text):
                raise ValueError(
                    f"{estimator.name!r} gives {name!r} in {output.units!r}, but another of these "
                    f"methods gives it in {first.units!r}. Run them in separate calls."
                )
    return merged
