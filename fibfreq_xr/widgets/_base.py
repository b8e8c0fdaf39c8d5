"""What the explorers share: the data, the time span, and how results and errors are shown."""

import html
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr

from .._engine.time.annotations import with_annotations_placed
from .._engine.time.axis import time_axis
from .._plot.trace import plot_trace
from .._plot.weighed import REASONS
from .._shared.errors import FibfreqWarning, caught_warnings, texts_of
from .._summaries.summary import summarize
from ._calls import Call, selection
from ._picture import Picture
from ._settings import MethodControls, control

# Jupyter would typeset $...$ in a user's lead name, except inside these. As a block, the text
# keeps its own line height, which is two thirds of a widget's.
_VERBATIM = '<code style="display:block;white-space:pre-wrap;line-height:1.4;{style}">{text}</code>'
_WHY = '<details style="line-height:1.3;font-size:12px"><summary>why</summary>{}</details>'
WIDTH = 6.0  # inches beside the controls, in a window of 1280 pixels with the file browser open
_MOST_LISTED = 2000
_ROOMY = 130  # screen pixels of a panel's height
_MOST_COLUMNS = 6
_FIRST = ("frequency", "cycle_length", "status", "verdict", "confidence", "alternative_frequency")
_ABOVE, _BETWEEN, _BELOW = 0.28, 0.8, 0.47  # inches round the evidence's panels, for their labels
_BESIDE, _BESIDE_TIMELINE = 0.15, 1.55  # inches on the right; a timeline has two scales there


def verbatim(text: object, style: str = "") -> str:
    return _VERBATIM.format(text=html.escape(str(text)), style=style)


# The colours are the theme's, so that they can be read in the dark one.
def as_warning(notes: Sequence[object]) -> str:
    return (
        verbatim(" ".join(texts_of(notes)), "color:var(--jp-warn-color0,#8a5a00)") if notes else ""
    )


def as_hint(text: str) -> str:
    return verbatim(text, "color:var(--jp-content-font-color2,#666)")


def as_error(error: Exception) -> str:
    return verbatim(
        error if isinstance(error, ValueError) else repr(error),
        "color:var(--jp-error-color1,#b00020)",
    )


class Source:
    """The data, and how the user's code refers to it."""

    def __init__(
        self, array: xr.DataArray, expression: str, fs: float | None, dim: Hashable
    ) -> None:
        self.expression, self.dim = expression, dim
        self.axis = time_axis(array, fs=fs, dim=dim)
        self.array = with_annotations_placed(array, self.axis)
        self.duration = self.axis.size / self.axis.fs
        self.keywords: dict[str, Any] = {} if dim == "time" else {"dim": dim}
        if fs is not None or dim not in array.coords:
            self.keywords["fs"] = self.axis.fs

    def picker(self, dim: Hashable, is_pixel: bool = False) -> Any:
        """Return a control whose value is a position along `dim`. It shows the label there."""
        labels = self.array[dim].values
        if labels.dtype.kind in "OU" and len(labels) <= _MOST_LISTED:
            return control(
                widgets.Dropdown,
                str(dim),
                options=[(str(name), i) for i, name in enumerate(labels)],
            )
        if not is_pixel and not np.array_equal(labels, np.arange(len(labels))):
            names = (f"{name:g}" if isinstance(name, float) else str(name) for name in labels)
            options = [(name, i) for i, name in enumerate(names)]
            return control(
                widgets.SelectionSlider, str(dim), options=options, continuous_update=False
            )
        return control(widgets.IntSlider, str(dim), max=len(labels) - 1, continuous_update=False)

    def shown(self, code: str) -> str:
        """Return code for the user to copy, which says which name to set if we have made it up."""
        name = self.expression.partition("[")[0]
        return verbatim(f"{code}  # {name} is your data" if name in ("da", "ds") else code)

    def pick(self, positions: dict[Hashable, int]) -> list[Call]:
        """Select by name where names are unique, which reads better, and else by position."""
        named = {}
        for dim, position in positions.items():
            index = self.array.indexes.get(dim)
            if index is not None and isinstance(index[position], str) and index.is_unique:
                named[dim] = str(index[position])
        return selection("sel", named) + selection(
            "isel", {d: i for d, i in positions.items() if d not in named}
        )


class Explorer(widgets.VBox):
    """A Jupyter widget for choosing a trace and a method, and seeing the evidence.

    Attributes
    ----------
    result : xarray.Dataset or None
        The current estimate, in memory: one trace's, or the whole map. Each change of a setting
        puts a new Dataset here, so one that you have kept stays as it was. It is None while a
        setting is wrong.
    code : str
        One Python expression that gives `result`, and needs no name but that of the data. It is
        "" while a setting is wrong.
    """

    _evidence_size = (WIDTH, 3.6)  # inches

    def __init__(self, source: Source, settings: MethodControls, span: float) -> None:
        super().__init__()
        self.result: xr.Dataset | None = None
        self.code = ""
        self._error: Exception | None = None  # the last
        self._standing_notes: list[
            FibfreqWarning
        ] = []  # of a map, which outlasts a change of place
        self._source, self._settings = source, settings
        first = source.axis._start
        span = source.duration if source.duration < 1.5 * span else span
        self._start = control(
            widgets.FloatSlider,
            "start (s)",
            min=first,
            max=first + source.duration,
            value=first,
            step=min(0.1, source.duration / 100),
            continuous_update=False,
        )
        width, height = self._evidence_size
        self._start.layout.width = f"{100 * width:.0f}px"
        self._span = control(widgets.FloatText, "span (s)", value=span)
        self._message = widgets.HTML().add_class("fibfreq-message")
        self._numbers = widgets.HTML().add_class("fibfreq-numbers")
        self._code = widgets.HTML().add_class("fibfreq-code")
        self._evidence = Picture(self._evidence_size, "evidence")
        panel = (height - _ABOVE - _BETWEEN - _BELOW) / 2
        margins = {
            "top": 1 - _ABOVE / height,
            "bottom": _BELOW / height,
            "hspace": _BETWEEN / panel,
        }
        self._evidence.figure.subplots(2, 1, gridspec_kw={"left": 0.14, **margins})
        self.add_class("fibfreq-explorer")

    def _lay_out(self, pickers: list[Any], above: list[Any], others: Sequence[Any] = ()) -> None:
        """A change of `pickers` causes an update; `others` are controls that see to themselves."""
        controls = [*pickers, *others, self._span, self._settings]
        left = widgets.VBox(controls, layout={"flex": "0 0 auto"})
        right = widgets.VBox(
            [self._message, *above, self._start, self._numbers, self._evidence.widget],
            layout={"min_width": "0"},
        )
        self.children = [widgets.HBox([left, right]), self._code]
        self._settings.on_change = self._refresh
        for item in (*pickers, self._start, self._span):
            item.observe(lambda change: self._refresh(), "value")
        self._refresh()

    def _update(self) -> None:
        """Compute and draw for the controls' present values."""
        raise NotImplementedError

    def _refresh(self) -> None:
        try:
            with caught_warnings() as notes:
                self._update()
            self._message.value = as_warning([*self._standing_notes, *notes])
        except Exception as error:  # a callback's traceback would go to a log that nobody reads
            self._fail(error)
        # A picture of the old settings must not pass for the new.
        self._evidence.widget.layout.visibility = "hidden" if self.result is None else "visible"

    def _fail(self, error: Exception) -> None:
        self.result, self.code, self._error = None, "", error
        self._numbers.value = self._code.value = ""
        self._tell(error)

    def _tell(self, error: Exception) -> None:
        self._message.value = as_error(error)

    def _samples(self) -> slice:
        """Return the chosen stretch, moved back if it would overrun the end."""
        axis = self._source.axis
        if not self._span.value > 0:
            raise ValueError(f"The span must be positive; got {self._span.value:g} s.")
        count = min(round(self._span.value * axis.fs), axis.size)
        first = min(round((self._start.value - axis._start) * axis.fs), axis.size - count)
        return slice(first, first + count)

    def _samples_shown(self) -> slice:
        """Return the stretch whose evidence is drawn."""
        return self._samples()

    def _preparation(self, positions: dict[Hashable, int]) -> list[Call]:
        """Return the calls that cut the span, pick the trace and apply the recipe."""
        source, samples = self._source, self._samples()
        whole = samples.stop - samples.start == source.axis.size
        cut = selection("isel", {} if whole else {source.dim: samples})
        if (recipe := self._settings.chosen_recipe()) is None:
            return source.pick(positions) + cut
        keywords = source.keywords | self._settings.recipe_arguments(recipe)
        # A recipe across leads must see them all, so the lead is picked after it.
        later: dict[Hashable, int] = {
            d: i for d, i in positions.items() if d == "lead" and recipe.across_leads
        }
        sooner = {d: i for d, i in positions.items() if d not in later}
        load = [Call("compute")] if source.array.chunks else []
        return [
            *source.pick(sooner),
            *cut,
            *load,
            Call("fibfreq.preprocess", (recipe.name,), keywords),
            *source.pick(later),
        ]

    def _estimation(self, **more: float) -> Call:
        method, keywords, options = self._settings.estimate_arguments()
        return Call(
            "fibfreq.estimate", (method,), self._source.keywords | keywords | more | options
        )

    def _publish(self, result: xr.Dataset, calls: list[Call]) -> None:
        self.result, self.code = result, self._source.expression + "".join(map(str, calls))
        self._code.value = self._source.shown(self.code)

    def _show_trace(self, trace: xr.DataArray, result: xr.Dataset, **more: Any) -> None:
        """Show one trace's numbers and evidence."""
        method, keywords, options = self._settings.estimate_arguments()
        axes, source = self._evidence.figure.axes, self._source
        if "fs" in source.keywords:  # the cut may have no times of its own to show
            samples = self._samples_shown()
            trace = trace.assign_coords(
                {source.dim: source.axis.labels(np.arange(samples.start, samples.stop))}
            )
        for ax in axes:
            ax.clear()
        margin = _BESIDE_TIMELINE if more else _BESIDE
        axes[-1].figure.subplots_adjust(right=1 - margin / self._evidence_size[0])
        plot_trace(trace, method, options, axes, **self._source.keywords, **keywords, **more)
        for ax in axes:  # a long name would run out of a low panel
            ax.yaxis.label.set_fontsize("medium" if ax.bbox.height > _ROOMY else "x-small")
        reasons = [text for text in axes[-1].texts if text.get_gid() == REASONS]
        for text in reasons:  # the fixed margins have no room for them
            text.remove()
        self._evidence.show()
        self._numbers.value = (_summary(result) if more else _table(result)) + "".join(
            _WHY.format(verbatim(text.get_text(), "font-size:11px")) for text in reasons
        )


def _table(result: xr.Dataset) -> str:
    if "estimator" not in result.dims:
        result = result.expand_dims(estimator=[result.attrs["method"]])
    names = [name for name in result.data_vars if "estimator" in result[name].dims]
    names = list(dict.fromkeys([*(name for name in _FIRST if name in names), *names]))
    names = names[:_MOST_COLUMNS]
    units = [result[name].attrs["units"] for name in names]
    head = [
        "",
        *(
            f"{n} ({u})" if u not in ("", "1") else str(n)
            for n, u in zip(names, units, strict=True)
        ),
    ]
    rows = [head] + [
        [str(method), *(_cell(result[name].values[i]) for name in names)]
        for i, method in enumerate(result["estimator"].values)
    ]
    return _html(rows)


def _summary(result: xr.Dataset) -> str:
    table = summarize(result.drop_vars("lead", errors="ignore"))
    names = table.get("estimator", [result.attrs["method"]])
    rows = [
        [
            name,
            _cell(row.frequency_hz),
            _cell(row.q25_hz),
            _cell(row.q75_hz),
            f"{row.answered:.0%} of {row.n}",
        ]
        for name, row in zip(names, table.itertuples(), strict=True)
    ]
    return _html(
        [["", "median (Hz)", "lower quartile", "upper quartile", "windows answered"], *rows]
    )


def _html(rows: list[list[str]]) -> str:
    cell: Callable[[str], str] = '<td style="padding:0 8px;text-align:right">{}</td>'.format
    body = "".join(f"<tr>{''.join(cell(html.escape(text)) for text in row)}</tr>" for row in rows)
    return f'<table class="tex2jax_ignore" style="line-height:1.5;font-size:12px">{body}</table>'


def _cell(value: Any) -> str:
    return value if isinstance(value, str) else "" if np.isnan(value) else f"{value:.4g}"
