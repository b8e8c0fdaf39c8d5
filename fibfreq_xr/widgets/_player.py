"""Play a movie, or its phase, frame by frame."""

import io
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
import matplotlib
import numpy as np
from matplotlib.image import imsave

from .._shared.drawing.palettes import FAINT

_SIDE = 205  # screen pixels
_TICK = 60  # ms on the screen from one picture to the next
_ADVANCE = 0.005  # s of the recording in that time: a mouse's beat then takes ten pictures
_COLOURS = {"signal": "magma", "phase": "twilight"}


class Player(widgets.VBox):
    """Pictures are coloured directly: a matplotlib figure would be too slow to play."""

    def __init__(self, fs: float, on_error: Callable[[Exception], None]) -> None:
        self._fs, self._on_error, self._start = fs, on_error, 0.0
        self._sources: dict[str, Callable[[], np.ndarray]] = {}
        self._loaded: dict[str, tuple[np.ndarray, Any, Any]] = {}
        self._shown = widgets.Dropdown(options=list(_COLOURS), layout={"width": "90px"})
        self._play = widgets.Play(interval=_TICK, step=max(1, round(_ADVANCE * fs)))
        self._play.show_repeat, self._play.repeat, self._play.layout.width = False, True, "110px"
        self._frame = widgets.IntSlider(readout=False, layout={"width": "140px"})
        self._time = widgets.Label()
        self._picture = widgets.Image(format="png", layout={"object_fit": "contain"})
        self._picture.layout.width = self._picture.layout.height = f"{_SIDE}px"
        names = {"playback": self._shown, "play": self._play, "frame": self._frame}
        for name, item in (names | {"player": self._picture}).items():
            item.add_class(f"fibfreq-{name}")
        self._link = widgets.jslink((self._play, "value"), (self._frame, "value"))
        rows = [widgets.HBox([self._shown, self._play]), widgets.HBox([self._frame, self._time])]
        super().__init__([self._picture, *rows], layout={"flex": "0 0 auto"})
        for item in (self._shown, self._frame):
            item.observe(lambda change: self._draw(), "value")

    def load(self, signal: np.ndarray, phase: Callable[[], np.ndarray], start: float) -> None:
        """Take a (time, y, x) movie that begins at `start` seconds. `phase` is called if needed."""
        self._sources, self._loaded = {"signal": lambda: signal, "phase": phase}, {}
        self._start = start
        self._play.max = self._frame.max = len(signal) - 1
        self._draw()

    def _frames(self, name: str) -> tuple[np.ndarray, Any, Any]:
        """Return the frames, and the values that get the first and the last colour."""
        if name not in self._loaded:
            frames = self._sources[name]()
            own = (extreme.reduce(frames).astype(float) for extreme in (np.fmin, np.fmax))
            low, high = (-np.pi, np.pi) if name == "phase" else own
            self._loaded[name] = frames, low, high
        return self._loaded[name]

    def _draw(self) -> None:
        if not self._sources:
            return
        try:
            frames, low, high = self._frames(self._shown.value)
        except ValueError as error:  # a movie without a rhythm has no phase
            self._shown.value = "signal"
            self._on_error(error)
            return
        with np.errstate(invalid="ignore"):
            shares = (frames[self._frame.value] - low) / (high - low)
        colours = matplotlib.colormaps[_COLOURS[self._shown.value]].with_extremes(bad=FAINT)
        zoom = -(-_SIDE // max(shares.shape))  # the browser would blur a small picture
        picture = colours(shares, bytes=True).repeat(zoom, axis=0).repeat(zoom, axis=1)
        buffer = io.BytesIO()
        imsave(buffer, picture, format="png", origin="upper", pil_kwargs={"compress_level": 1})
        self._picture.value = buffer.getvalue()
        self._time.value = f"{self._start + self._frame.value / self._fs:.3f} s"
