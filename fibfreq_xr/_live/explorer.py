"""The widget of a running monitor. It is drawn as SVG, as matplotlib would hold up the readings."""

import threading
import time
from html import escape
from itertools import takewhile
from math import isnan
from typing import Any

import ipywidgets
import numpy as np

from .._plot.style import thinned
from .readings import Reading

_REFRESH = 0.2  # seconds
_OLD = 1.0  # seconds, beyond the step, after which a reading that has no successor is not shown
_TRACE_SECONDS, _TREND_SECONDS, _MOST_LEADS = 5.0, 60.0, 3
_WIDTH, _LEFT, _LEAD_HEIGHT, _TREND_HEIGHT, _LINE = 720, 52, 80, 110, 18  # pixels
_BLUE, _ORANGE, _GREY = "#2a7fc1", "#e07b00", "#909090"  # which show on white and on black


class LiveExplorer(ipywidgets.VBox):
    """Shows a monitor's last seconds, its trend and its rate, until it is closed."""

    def __init__(self, monitor: Any) -> None:
        self.monitor = monitor
        self._number, self._picture = ipywidgets.HTML(), ipywidgets.HTML()
        self._button = ipywidgets.Button(description="Stop")
        self._button.on_click(self._toggle)
        buttons = [] if monitor._feeder is None else [self._button]
        spread = {"justify_content": "space-between", "align_items": "center"}
        top = ipywidgets.HBox([self._number, *buttons], layout=spread)
        super().__init__([top, self._picture], layout={"max_width": f"{_WIDTH}px"})
        self.add_class("fibfreq-live")
        self._closing = threading.Event()
        self._n_seen, self._seen_at = -1, time.monotonic()
        self.refresh()
        threading.Thread(target=self._run, name="fibfreq explorer", daemon=True).start()

    def _run(self) -> None:
        while self.monitor.state != "ended" and not self._closing.wait(_REFRESH):
            self.refresh()
        if not self._closing.is_set():
            self.refresh()

    def _toggle(self, _: Any) -> None:
        if self.monitor.state == "stopped":
            self.monitor.start()
        else:
            self.monitor.stop()
        self.refresh()

    def close(self) -> None:
        """Stop drawing. The monitor goes on."""
        if hasattr(self, "_closing"):
            self._closing.set()
        super().close()

    def refresh(self) -> None:
        """Show the monitor as it is now."""
        monitor = self.monitor
        if monitor._n_samples != self._n_seen:
            self._n_seen, self._seen_at = monitor._n_samples, time.monotonic()
            self._picture.value = _picture(monitor)
        state = monitor.state
        if state == "running" and time.monotonic() - self._seen_at > _OLD:
            state = "waiting for samples"
        self._number.value = _headline(monitor.latest, state, monitor.n_skipped)
        self._button.description = "Start" if state == "stopped" else "Stop"
        self._button.disabled = state == "ended"


def _headline(reading: Reading | None, state: str, n_skipped: int) -> str:
    number, notes, is_steady = "–", [state], False
    if state == "running" and reading is None:
        notes = ["filling the first window"]
    elif state == "running" and reading is not None:
        notes = [] if reading.status == "ok" else [reading.status.replace("_", " ")]
        if not isnan(reading.frequency):
            number, is_steady = (
                f"{reading.frequency:.2f} Hz · {reading.cycle_length:.0f} ms",
                reading.steady,
            )
            notes += ["steady" if is_steady else "not steady"]
            notes += [f"median of 3 s: {reading.median_frequency:.2f} Hz"]
    if n_skipped:
        notes.append(f"{n_skipped} readings skipped")
    colour = "inherit" if is_steady else _GREY
    return (
        f'<div class="fibfreq-rate" style="font-size:40px;line-height:48px;color:{colour}">'
        f'{number}</div><div class="fibfreq-state">{escape(", ".join(notes))}</div>'
    )


def _picture(monitor: Any) -> str:
    with monitor._lock:
        fs, now, marks = monitor._fs, monitor._n_samples / monitor._fs, monitor._marks
        samples = monitor._held()[:_MOST_LEADS, -round(_TRACE_SECONDS * fs) :].copy()
        recent = list(
            takewhile(lambda r: now - r.time < _TREND_SECONDS, reversed(monitor._readings))
        )
    bottom = _LEAD_HEIGHT * len(samples)
    parts = [
        f'<path d="M{_x(now - at, _TRACE_SECONDS):.0f} 0V{bottom}" stroke="{_ORANGE}"/>'
        for at in marks
        if now - at < _TRACE_SECONDS
    ]
    for row, (lead, name) in enumerate(zip(samples, monitor._leads, strict=False)):
        parts.append(_trace(lead, fs, row * _LEAD_HEIGHT))
        if len(monitor._leads) > 1:
            parts.append(_text(_LEFT - 6, (row + 0.5) * _LEAD_HEIGHT, name[:7], "end"))
    parts.append(_time_labels(bottom + _LINE - 4, _TRACE_SECONDS, f"{now:.1f} s"))
    top = bottom + 2 * _LINE
    parts += [
        _trend(recent, now, top),
        _time_labels(top + _TREND_HEIGHT + _LINE, _TREND_SECONDS, "now"),
    ]
    box = f"0 0 {_WIDTH} {top + _TREND_HEIGHT + _LINE + 4}"
    return f'<svg viewBox="{box}" width="100%" font-size="12" fill="none">{"".join(parts)}</svg>'


def _x(age: Any, span: float) -> Any:
    return _WIDTH - (_WIDTH - _LEFT) * age / span


def _text(x: float, y: float, text: str, anchor: str) -> str:
    place = f'x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"'
    return f'<text {place} fill="currentColor">{escape(text)}</text>'


def _time_labels(y: float, span: float, newest: str) -> str:
    return _text(_LEFT, y, f"{span:g} s ago", "start") + _text(_WIDTH, y, newest, "end")


def _trace(lead: np.ndarray, fs: float, top: float) -> str:
    is_known = np.isfinite(lead)
    if not is_known.any():
        return ""
    ages, values = thinned(np.arange(len(lead))[::-1] / fs, np.where(is_known, lead, np.nan))
    low, size = np.nanmin(lead[is_known]), np.ptp(lead[is_known]) or 1.0
    heights = top + _LEAD_HEIGHT * (0.95 - 0.9 * (values - low) / size)
    steps, command = [], "M"
    for x, y in zip(_x(ages, _TRACE_SECONDS), heights, strict=True):
        if not isnan(y):
            steps.append(f"{command}{x:.1f} {y:.0f}")
        command = "M" if isnan(y) else "L"
    return f'<path d="{"".join(steps)}" stroke="currentColor" stroke-linejoin="round"/>'


def _trend(readings: list[Reading], now: float, top: float) -> str:
    rated = [reading for reading in readings if not isnan(reading.frequency)]
    highest = 2 * np.ceil(0.55 * max((reading.frequency for reading in rated), default=8))
    parts = []
    for share in (0, 0.5, 1):
        y = top + _TREND_HEIGHT * (1 - share)
        parts.append(f'<path d="M{_LEFT} {y:.0f}H{_WIDTH}" stroke="{_GREY}" opacity=".4"/>')
        parts.append(_text(_LEFT - 6, y + 4, f"{share * highest:g} Hz", "end"))
    for is_steady, colour in ((False, _GREY), (True, _BLUE)):
        dots = "".join(
            f"M{_x(now - one.time, _TREND_SECONDS):.0f} "
            f"{top + _TREND_HEIGHT * (1 - one.frequency / highest):.0f}h0"
            for one in rated
            if one.steady == is_steady
        )
        parts.append(
            f'<path d="{dots}" stroke="{colour}" stroke-width="3" stroke-linecap="round"/>'
        )
    return "".join(parts)
