"""The review explorer. Each control is one call of the `Review`, and holds no logic of its own."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd
import xarray as xr

from .._engine.run.estimate import estimate
from .._engine.run.plan import has_option
from .._episodes.annotated import on_axis, with_episodes
from .._episodes.leads import electrical_leads
from .._shared.errors import caught_warnings
from .._summaries.consensus import consensus
from .._summaries.description import sentence
from ..widgets._base import Source, as_error, as_hint, as_warning, verbatim
from ..widgets._overview import Overview
from ..widgets._settings import control
from . import record
from .applying import Stale, marks_in, rated_spans, revised
from .strips import Strips
from .windows import ShownWindows, by_lead

_MOST_LEADS = 8
_MOST_LISTED = 200  # actions, the newest first
_LIST = "<details><summary>the changes</summary>{}</details>"
_WINDOWS_IN_VIEW = 3
_REACH = 0.008  # of the view: a press this near a mark or an episode's edge means that
_NO_MOUSE = 'To select and edit with the mouse, pip install "fibfreq-xr[notebook]".'
_TOOLS = {
    "select": "Click a window to select it.",
    "marks": "Click a mark to remove it, or elsewhere to add one.",
    "exclude": "Drag over a span to exclude it.",
    "episode": "Drag an episode's edge to move it, or elsewhere to add an episode.",
}


class ReviewExplorer(widgets.VBox):
    """Shows the windows of ``review.measure()``, and saves each change at once."""

    def __init__(
        self,
        review: Any,
        method: str,
        window: float,
        leads: Any,
        width: float,
        arguments: Mapping[str, Any],
    ) -> None:
        super().__init__()
        self._review, self._method, self._window = review, method, window
        self._arguments = arguments = dict(arguments)
        self._is_consensus = not has_option(method, "consensus") and arguments.pop(
            "consensus", False
        )
        self._recording = recording = review._recording
        names = recording.leads[:_MOST_LEADS] if leads is None else np.ravel(leads)
        self._leads = [recording.lead_named(name) for name in names]
        self._windows = ShownWindows(recording, self._leads, method, window, arguments)
        self._episodes: pd.DataFrame | None = None
        self._episode_changes: list[record.Change] = []
        self._seen: set[float] = set()  # the starts of the windows that have been selected
        self._selected, self._row, self._is_moving = recording.span[0], 0, False
        source = Source(recording.array, "", review._axis["fs"], recording.axis.dim)
        self._overview = Overview(source, partial(self._act, self._go_to), width)
        self._strips = Strips(self._leads, width, partial(self._act, self._mouse))
        self._lay_out(width)
        self.add_class("fibfreq-review")
        with caught_warnings():  # a wrong argument is raised here; the warnings are shown next
            self._follow_episodes(review._record.read())
        self._episodes = None
        self._act(lambda: None)

    def _lay_out(self, width: float) -> None:
        first, last = self._recording.span

        def button(name: str, action: Callable[[], None]) -> widgets.Button:
            made = widgets.Button(description=name, layout={"width": "auto"})
            made.on_click(lambda _: self._act(action))
            return made.add_class(f"fibfreq-{name.replace(' ', '-')}")

        def field(kind: type, name: str, pixels: int, **traits: Any) -> Any:
            made = control(kind, name, **traits)
            made.layout.width, made.style.description_width = f"{pixels}px", "initial"
            return made

        self._start = field(
            widgets.FloatSlider,
            "start (s)",
            round(100 * width) - 170,
            min=first,
            max=last,
            value=first,
            continuous_update=False,
        )
        self._span = field(
            widgets.BoundedFloatText,
            "span (s)",
            140,
            min=0.5,
            max=600,
            value=_WINDOWS_IN_VIEW * self._window,
        )
        self._tool = widgets.ToggleButtons(
            options=list(_TOOLS), tooltips=list(_TOOLS.values()), style={"button_width": "80px"}
        )
        self._tool.add_class("fibfreq-tool")
        self._every_lead = field(widgets.Checkbox, "all leads", 90, value=False, indent=False)
        self._rate = field(widgets.FloatText, "rate (Hz)", 140)
        self._label = field(widgets.Text, "label", 130, value="VT")
        self._note = field(widgets.Text, "note", 260, placeholder="goes with the next change")
        self._alternative = button(
            "take alternative", lambda: self._scale("alternative_frequency", 1)
        )
        self._progress, self._message, self._list = (
            widgets.HTML().add_class(f"fibfreq-{n}") for n in ("progress", "message", "changes")
        )
        for item in (self._start, self._span, self._tool):
            item.observe(self._moved, "value")
        rows = (
            [
                button("next doubtful", self._next_doubt),
                button("next episode", self._next_episode),
                self._overview.zoom_out,
                button("undo", self._review.undo),
                self._progress,
            ],
            [self._message],
            [self._overview.picture.widget],
            [self._start, self._span],
            [self._strips.picture.widget],
            [
                self._alternative,
                button("halve", lambda: self._scale("frequency", 0.5)),
                button("double", lambda: self._scale("frequency", 2)),
                self._rate,
                button("set rate", lambda: self._set_rate(self._rate.value)),
                button("exclude window", lambda: self._exclude(*self._chosen())),
                self._every_lead,
            ],
            [
                self._tool,
                self._label,
                button("relabel episode", self._relabel),
                button("reject episode", self._reject),
            ],
            [self._note, self._list],
        )
        self.children = [widgets.HBox(row, layout={"flex_flow": "row wrap"}) for row in rows]

    def _act(self, action: Callable[..., None], *arguments: Any) -> None:
        """Do something and redraw. A callback's traceback would go to a log that nobody reads."""
        try:
            with caught_warnings() as notes:
                before = record.actions(self._review._record.read())
                action(*arguments)
                after = record.actions(self._review._record.read())
                self._draw()
            said = ""
            if len(after) > len(before):
                said, self._note.value = record.action_in_words(after[-1]), ""
            elif len(after) < len(before):
                gone = next(
                    (old for old, now in zip(before, after, strict=False) if old != now), before[-1]
                )
                said = f"Undone: {record.action_in_words(gone)}"
            text = verbatim(said) if said else as_hint(self._hint())
            self._message.value = (text if said or not notes else "") + as_warning(notes)
        except Exception as error:
            self._message.value = as_error(error)

    def _moved(self, _: Any) -> None:
        if not self._is_moving:
            self._act(lambda: None)

    def _go_to(self, time: float) -> None:
        self._selected, self._is_moving = time, True
        try:
            start, end = self._chosen() if self._windows.holds(time) else (time, time)
            self._start.value = max((start + end - self._span.value) / 2, self._start.min)
        finally:
            self._is_moving = False
        self._seen.add(start)

    def _chosen(self) -> tuple[float, float]:
        if not self._windows.holds(self._selected):
            raise ValueError(
                f"No window holds {self._selected:.1f} s, so it is not measured: it is left over "
                "at the end of an episode. Click inside a window."
            )
        index = self._windows.nearest(self._selected)
        return float(self._windows.starts[index]), float(self._windows.ends[index])

    def _doubts(self) -> list[float]:
        starts = self._windows.starts[self._windows.unchanged_doubts(self._review._record.read())]
        return [start for start in starts.tolist() if start not in self._seen]

    def _next_doubt(self) -> None:
        if not (doubts := self._doubts()):
            raise ValueError("No doubtful window is left to look at.")
        self._go_to(next((start for start in doubts if start >= self._selected), doubts[0]) + 1e-3)

    def _next_episode(self) -> None:
        if not (starts := self._review._episodes()["start"].tolist()):
            raise ValueError("There is no episode. Add one with the tool 'episode'.")
        self._go_to(next((start for start in starts if start > self._selected), starts[0]) + 0.01)

    def _lead(self) -> str | None:
        return None if self._every_lead.value else self._leads[self._row]

    def _selected_result(self) -> xr.Dataset:
        """Return every lead's result in the selected window, as it now stands."""
        index = self._windows.nearest(self._selected)
        return self._revised(slice(index, index + 1))

    def _scale(self, name: str, factor: float) -> None:
        """Give each lead a multiple of its own rate."""
        span, result, recording = self._chosen(), self._selected_result(), self._recording
        rates = by_lead(result[name], recording.axis.dim)[:, 0] if name in result else np.empty(0)
        own = {
            lead: rate
            for lead, rate in zip(recording.leads, rates, strict=False)
            if rate > 0 and self._lead() in (None, lead)
        }
        if not own:
            raise ValueError(f"The selected window has no {name.replace('_', ' ')}. Type a rate.")
        with self._review.action():
            for lead, rate in own.items():
                self._review.set_rate(*span, factor * rate, lead, self._note.value)

    def _set_rate(self, rate: float) -> None:
        self._review.set_rate(*self._chosen(), rate, self._lead(), self._note.value)

    def _exclude(self, start: float, end: float) -> None:
        self._review.exclude(start, end, self._lead(), self._note.value)

    def _episode(self) -> Any:
        episodes, time = self._review._episodes(), self._selected
        holding = episodes[(episodes["start"] <= time) & (time < episodes["end"])]
        if holding.empty:
            raise ValueError("The selected time is in no episode.")
        return holding.iloc[-1]

    def _relabel(self) -> None:
        episode = self._episode()
        self._review.set_episode(
            episode["start"], episode["end"], self._label.value, self._note.value
        )

    def _reject(self) -> None:
        self._review.remove_episode(self._episode()["start"], self._note.value)

    def _mouse(self, row: int, pressed: float, released: float) -> None:
        tool, reach, self._row = self._tool.value, _REACH * self._span.value, row
        self._selected = pressed
        if tool == "marks":
            self._toggle_mark(pressed, reach)
        elif tool == "exclude" and pressed != released:
            self._exclude(*sorted((pressed, released)))
        elif tool == "episode" and pressed != released:
            self._drag_episode(pressed, released, reach)
        if self._windows.holds(self._selected):
            self._seen.add(self._chosen()[0])

    def _toggle_mark(self, time: float, reach: float) -> None:
        lead, changes = self._leads[self._row], self._review._record.read()
        marks = marks_in(self._recording, lead, [(time - 1, time + 1)], changes, Stale())[0]
        nearest = min(marks.times, key=lambda at: abs(at - time), default=np.inf)
        is_on_mark = (
            abs(nearest - time) <= min(reach, 0.3 * np.diff(marks.times).min(initial=1)) + 0.01
        )
        kind, at = (record.REMOVE_MARK, nearest) if is_on_mark else (record.ADD_MARK, time)
        if why := marks.apply(record.Change(kind, at)):
            raise ValueError(f"That can't be done: {why}.")
        getattr(self._review, kind)(at, lead, self._note.value)

    def _drag_episode(self, pressed: float, released: float, reach: float) -> None:
        episodes, note = self._review._episodes().to_dict("records"), self._note.value
        edges = [
            (e, edge)
            for edge in ("start", "end")
            for e in episodes
            if abs(e[edge] - pressed) <= reach
        ]
        if not edges:
            self._review.set_episode(*sorted((pressed, released)), self._label.value, note)
            self._selected = (pressed + released) / 2
            return
        # Where two episodes meet, the one that grows trims the other.
        grows = "start" if released < pressed else "end"
        episode, edge = min(edges, key=lambda pair: pair[1] != grows)
        moved = episode | {edge: released}
        with self._review.action():
            if edge != grows:
                self._review.remove_episode(episode["start"], note)
            self._review.set_episode(moved["start"], moved["end"], episode["label"], note)
        # Select the episode whose onset was moved, or else the one whose end was.
        is_onset = any(edge == "start" for _, edge in edges)
        self._selected = released + (1e-3 if is_onset else -1e-3)

    def _revised(self, some: Any) -> xr.Dataset:
        windows, recording = self._windows, self._recording
        result, starts, ends = (
            windows.automatic.isel({recording.axis.dim: some}),
            windows.starts[some],
            windows.ends[some],
        )
        first, last = starts.min(initial=np.inf), ends.max(initial=-np.inf)
        near = [
            c for c in self._review._record.read() if c.start < last and (c.end or c.start) >= first
        ]
        return revised(result, starts, ends, recording, near)

    def _draw(self) -> None:
        recording, axis, changes = (
            self._recording,
            self._recording.axis,
            self._review._record.read(),
        )
        self._follow_episodes(changes)
        count = min(round(self._span.value * axis.fs), axis.size)
        first = min(round((self._start.value - axis._start) * axis.fs), axis.size - count)
        time = axis._start + np.arange(first, first + count) / axis.fs
        is_seen = (self._windows.starts < time[-1]) & (self._windows.ends > time[0])
        shown = np.flatnonzero(is_seen) if is_seen.any() else [self._windows.nearest(time[0])]
        result, spans = (
            self._revised(shown),
            np.column_stack([self._windows.starts[shown], self._windows.ends[shown]]),
        )
        # Nothing out of view may be changed.
        if not min(spans[0, 0], time[0]) <= self._selected <= max(spans[-1, 1], time[-1]):
            self._selected = float(np.median(time))
        chosen = self._chosen() if self._windows.holds(self._selected) else (self._selected,) * 2
        for row, lead in enumerate(self._leads):
            index = recording.leads.index(lead)
            trace = xr.DataArray(
                recording.samples[index, first : first + count].values,
                attrs=self._shading(changes, lead),
            )
            marks = marks_in(recording, lead, [(time[0], time[-1])], changes, Stale())[0]
            self._strips.draw(row, time, trace, marks)
            own = {str(name): by_lead(values, axis.dim)[index] for name, values in result.items()}
            texts = [
                _caption({name: values[k] for name, values in own.items()})
                for k in range(len(spans))
            ]
            self._strips.label(
                row,
                spans,
                texts,
                own["reviewed"] != "",
                chosen if row == self._row else None,
            )
        self._strips.picture.show()
        self._draw_overview(slice(first, first + count))
        left = (
            f"{len(self._doubts())} of {self._windows.n_doubtful} doubtful windows left to look at"
        )
        made = record.actions(changes)
        self._progress.value = verbatim(f" {left}; changes saved: {len(made)}", "padding-top:5px")
        listed = "\n".join(map(record.action_in_words, made[::-1][:_MOST_LISTED]))
        self._list.value = _LIST.format(verbatim(listed)) if made else ""

    def _hint(self) -> str:
        hint = _TOOLS[self._tool.value] if self._strips.picture.is_live else _NO_MOUSE
        if self._is_consensus and self._recording.lead_dim and self._windows.holds(self._selected):
            voted = consensus(electrical_leads(self._selected_result()), self._recording.lead_dim)
            hint += f" The leads' consensus: {sentence(voted.squeeze())}."
        return hint

    def _follow_episodes(self, changes: list[record.Change]) -> None:
        """Lay the windows out anew if the episodes have changed."""
        own = [change for change in changes if "episode" in change.kind]
        if self._episodes is None or own != self._episode_changes:
            episodes = self._review._episodes()
            self._windows.lay_out(episodes, rated_spans(episodes, changes))
            self._episodes, self._episode_changes = episodes, own
            lead = {self._recording.lead_dim: self._windows.best_lead()}
            first_lead = self._recording.array.isel(lead, missing_dims="ignore")
            self._backdrop = with_episodes(
                first_lead, on_axis(episodes, self._recording.axis), self._recording.axis
            )

    def _shading(self, changes: list[record.Change], lead: str) -> dict[str, list[Any]]:
        """Return the episodes and one lead's exclusions near the view, as annotations."""
        assert self._episodes is not None
        spans = list(self._episodes[["start", "end", "label"]].itertuples(index=False))
        spans += [
            (c.start, c.end, "excluded")
            for c in changes
            if c.kind == record.EXCLUDE and c.lead in ("", lead)
        ]
        first, last = self._start.value - self._span.value, self._start.value + self._span.value
        near = [
            (start, end - start, label)
            for start, end, label in spans
            if start < last and end > first
        ]
        names = ("annotation_time", "annotation_duration", "annotation_text")
        return {name: [span[k] for span in near] for k, name in enumerate(names)}

    def _draw_overview(self, samples: slice) -> None:
        options = {
            k: v for k, v in self._arguments.items() if k not in ("step", "workers", "progress")
        }
        engine = {name: options.pop(name, None) for name in ("band", "preset")}
        fs = self._recording.axis.fs
        of_windows = partial(
            estimate, method=self._method, options=options, fs=fs, progress=False, **engine
        )
        self._overview.draw(self._backdrop, of_windows, self._window, (), samples)


def _caption(window: Mapping[str, Any]) -> str:
    if np.isnan(rate := window["frequency"]):
        return str(window["status"]).replace("_", " ")
    if window["reviewed"]:
        was = window["automatic_frequency"]
        return f"{rate:.2f} Hz (was {'none' if np.isnan(was) else f'{was:.2f}'})"
    confidence, other = (
        window.get(name, np.nan) for name in ("confidence", "alternative_frequency")
    )
    doubts = [f"confidence {confidence:.2f}"] if confidence < 0.9 else []
    doubts += [f"or {other:.2f}"] if other > 0 else []
    return f"{rate:.2f} Hz" + (f" ({'; '.join(doubts)})" if doubts else "")
