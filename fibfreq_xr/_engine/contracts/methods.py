"""What an estimator and a recipe are, and the decorators that make them."""

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from ..._shared.references import Reference
from .evidence import Explanation
from .options import call_with, check_name, read_options
from .presets import Preset

# The accessor takes these itself, so an option of the same name could never be set.
ENGINE_ARGUMENTS = frozenset(
    {"method", "band", "window", "step", "fs", "dim", "preset", "workers", "progress"}
    | {"ax", "lead_dim", "recipe", "options"}
)

Presets = Mapping[str, Mapping[str, Any]]
Requires = Callable[..., str | None]
Sentence = str | Callable[..., str]


@dataclass(frozen=True)
class Output:
    """A result variable that an estimator returns beside ``frequency``.

    Parameters
    ----------
    units
        Such as "Hz" or "s"; "1" for a pure number, "" for text, "signal" for the input's own.
    long_name
        A few words for an axis label.
    dtype
        ``float`` or ``str``. Counts and flags are stored as floats, so that they can be NaN.
    """

    units: str
    long_name: str
    dtype: type = float

    @property
    def _is_text(self) -> bool:
        return np.dtype(self.dtype).kind in "OSU"


COMMON_OUTPUTS = {
    "frequency": Output("Hz", "frequency"),
    "cycle_length": Output("ms", "cycle length"),
    "status": Output("", "status of the estimate", str),
}


class _Method:
    """A named function with options; calling it calls the function."""

    def __init__(
        self,
        name: str,
        function: Callable[..., Any],
        presets: Presets | None,
        requires: Requires | None,
        references: Sequence[Reference | str] = (),
        sentence: Sentence = "",
    ) -> None:
        self.name = check_name(name)
        self.function = function
        self.presets = {key.lower(): values for key, values in (presets or {}).items()}
        self.requires, self.sentence = requires, sentence
        cited = [references] if isinstance(references, Reference | str) else references
        self.references = tuple(r if isinstance(r, Reference) else Reference(note=r) for r in cited)
        self.__doc__ = inspect.getdoc(function) or ""
        self.summary = " ".join(self.__doc__.split("\n\n")[0].split())
        self._options = read_options(function)
        if reused := sorted(ENGINE_ARGUMENTS & {self.name, *self._options}):
            raise ValueError(f"{name!r} uses {reused}, which the engine takes itself. Rename it.")
        for preset, values in self.presets.items():
            if unknown := sorted(values.keys() - self._options.keys()):
                raise ValueError(f"Preset {preset!r} of {name!r} sets {unknown}: not its options.")

    def _preset(self, preset: Preset | None) -> Mapping[str, Any]:
        """Return the option values for a preset, or else for the one that it is like."""
        if preset is None:
            return {}
        return self.presets.get(preset.name, self.presets.get(preset.like or "", {}))

    def _sentence(self, options: Mapping[str, Any]) -> str:
        """Return what the Methods say of it, as a full sentence."""
        text = call_with(self.sentence, (), options) if callable(self.sentence) else self.sentence
        text = " ".join(str(text or "").split())
        return text if not text or text.endswith(".") else f"{text}."

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)

    def __repr__(self) -> str:
        options = ", ".join(map(str, self._options.values()))
        return f"<{type(self).__name__} {self.name}({options})>"

    def __reduce_ex__(self, protocol: Any) -> Any:
        module = self.function.__module__
        attribute = getattr(self.function, "__name__", "")
        if getattr(sys.modules.get(module), attribute, None) is self:
            if module != "__main__":
                # It goes to dask workers by name, so that they use their compiled kernels.
                return _import_attribute, (module, attribute)
            # One from a script or a notebook goes by value. The decorator took the function's
            # name, so pickle must be told where to find it.
            self.function.__qualname__ = f"{attribute}.function"
        return super().__reduce_ex__(protocol)


def _check_arguments(method: _Method, *names: str) -> None:
    try:
        inspect.signature(method.function).bind(*names, **method._options)
    except TypeError:
        wanted = f"({', '.join(names)}, *, options...)"
        raise ValueError(f"The function of {method.name!r} must take {wanted}.") from None


def _checked_outputs(outputs: Mapping[str, Output] | None, name: str) -> dict[str, Output]:
    for key, output in (outputs or {}).items():
        if key in COMMON_OUTPUTS:
            raise ValueError(f"{name!r} declares {key!r}, which every method has. Remove it.")
        if not isinstance(output, Output):
            raise ValueError(f"Output {key!r} of {name!r} must be Output(units, long_name).")
    return dict(outputs or {})


def _import_attribute(module: str, attribute: str) -> Any:
    return getattr(import_module(module), attribute)


class Estimator(_Method):
    """A frequency estimator. Make one with :func:`estimator`."""

    outputs: dict[str, Output]
    explain: Callable[..., Explanation] | None
    spectral: bool | Callable[..., bool]
    purpose: str
    _asks_if_band_given: bool
    # The same method with an `Explanation` of each trace as its output "marks", if that is quicker
    # than running it and then `explain`.
    _marking: "Estimator | None" = None

    def _is_spectral(self, options: Mapping[str, Any]) -> bool:
        if callable(self.spectral):
            return bool(call_with(self.spectral, (), options))
        return self.spectral


class Recipe(_Method):
    """A preprocessing recipe. Make one with :func:`recipe`."""

    across_leads: bool
    outputs: dict[str, Output]
    piece: float | None


def estimator(
    name: str,
    *,
    outputs: Mapping[str, Output] | None = None,
    presets: Presets | None = None,
    requires: Requires | None = None,
    explain: Callable[..., Explanation] | None = None,
    references: Sequence[Reference | str] = (),
    sentence: Sentence = "",
    spectral: bool | Callable[..., bool] = False,
    purpose: str = "",
) -> Callable[[Callable[..., Mapping[str, Any]]], Estimator]:
    """Turn ``f(x, fs, band, *, ...)`` into an estimator.

    ``x`` is (n_traces, n_samples) float64: finite, not flat, mean removed. ``band`` is a
    (low, high) pair in Hz. Keyword-only parameters are the options. ``f`` returns a dict with one
    value per trace for "frequency", for each of `outputs` and, if it likes, for "status". A status
    other than "ok" and "band_edge" sets the frequency to NaN. It may also return "advice": what a
    warning should tell the user to do, as one text or as one for each trace.

    A fourth parameter named ``band_given`` is told whether the caller gave a band or a preset.

    Parameters
    ----------
    name
        What users pass as ``method``.
    outputs
        The other result variables, by name.
    presets
        Option values for any :func:`preset`, such as ``{"mouse": {"hold": 0.026}}``.
        Without its own, "vf" gets those of "human".
    requires
        ``requires(fs, n_samples, ...)`` returns None, or what is lacking, worded to follow
        "needs": "at least 2 s". It runs before any work. It gets ``band``, ``band_given`` and any
        option that it names, or all options as ``**options``.
    explain
        ``explain(x, fs, band, ...)`` returns an :class:`Explanation` of the 1-D trace ``x``. It
        gets ``band_given`` and options as `requires` does.
    references
        What :func:`fibfreq_xr.cite` lists for it: each a :class:`Reference`, or plain text.
    sentence
        What :func:`fibfreq_xr.cite` says of it after its name and options, in place of its summary:
        text, or a function that takes the options that it names.
    spectral
        It takes the largest wave that it finds, so with no band a rate under 0.5 Hz is flagged as
        drift. This too may be a function of the options.
    purpose
        A few words on what it is for, shown in menus and by :func:`fibfreq_xr.methods`.

    See Also
    --------
    fibfreq_xr.register : Use it without packaging it.
    fibfreq_xr.testing.check_estimator : Test it against the contract.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> @ff.plugin.estimator("peak")
    ... def peak(x, fs, band):
    ...     return {"frequency": ff.dsp.spectral_peak(x, fs, band)}
    >>> round(ff.simulate.sinusoid(5.0).fibfreq.estimate(peak).frequency.item(), 2)
    5.0
    """

    def decorate(function: Callable[..., Mapping[str, Any]]) -> Estimator:
        made = Estimator(name, function, presets, requires, references, sentence)
        parameters = inspect.signature(function).parameters
        positional = [key for key in parameters if key not in made._options]
        made._asks_if_band_given = positional[3:4] == ["band_given"]
        if made._asks_if_band_given:
            _check_arguments(made, "x", "fs", "band", "band_given")
        else:
            _check_arguments(made, "x", "fs", "band")
        made.outputs = _checked_outputs(outputs, name)
        made.explain, made.spectral, made.purpose = explain, spectral, purpose
        return made

    if callable(name):
        raise ValueError('Give the estimator a name: @estimator("name").')
    return decorate


def recipe(
    name: str,
    *,
    across_leads: bool = False,
    presets: Presets | None = None,
    requires: Requires | None = None,
    references: Sequence[Reference | str] = (),
    sentence: Sentence = "",
    outputs: Mapping[str, Output] | None = None,
    piece: float | None = None,
) -> Callable[[Callable[..., Any]], Recipe]:
    """Turn ``f(x, fs, *, ...)`` into a preprocessing recipe.

    ``x`` is (n_traces, n_samples) float64 and finite; ``f`` returns an array of the same shape.

    Parameters
    ----------
    name
        What users pass to ``preprocess``.
    across_leads
        Call ``f(x, fs, leads, *, ...)`` with the whole (lead, time) array, NaNs included, and the
        list of lead names. It may return ``(array, reasons)``, with one reason per lead and ""
        for those kept. Rejected leads become NaN, and the reasons the coordinate ``rejected``.
        Or it may return ``(array, {name: values})``, with one value per lead under each name. Each
        becomes a coordinate, and "rejected" may be among them.
    outputs
        The units and labels of those coordinates. Lazy input gets only those declared here.
    piece
        With `across_leads`: give it about this many seconds at a time, with 2 s to spare at each
        end, so that it takes recordings of any length, in any chunks. A coordinate is then the mean
        over the pieces, or the text that they all share.
    presets, requires, references, sentence
        As in :func:`estimator`. A stretch between gaps that fails `requires` becomes NaN. With
        `across_leads`, `requires` may also name ``leads``.

    See Also
    --------
    estimator, fibfreq_xr.register

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> @ff.plugin.recipe("rectified")
    ... def rectified(x, fs):
    ...     return abs(x)
    >>> bool(ff.simulate.sinusoid().fibfreq.preprocess(rectified).min() >= 0)
    True
    """

    def decorate(function: Callable[..., Any]) -> Recipe:
        made = Recipe(name, function, presets, requires, references, sentence)
        arguments = ("x", "fs", "leads") if across_leads else ("x", "fs")
        _check_arguments(made, *arguments)
        if outputs and not across_leads:
            raise ValueError(f"{name!r} declares outputs, which need across_leads=True.")
        if piece is not None and not (across_leads and piece > 0):
            raise ValueError(f"piece needs across_leads=True and positive seconds; got {piece!r}.")
        made.piece = piece
        made.across_leads, made.outputs = across_leads, _checked_outputs(outputs, name)
        return made

    if callable(name):
        raise ValueError('Give the recipe a name: @recipe("name").')
    return decorate
