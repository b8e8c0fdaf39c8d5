"""A matplotlib figure inside a widget. pyplot never hears of it, so none is left behind."""

import io
from collections.abc import Callable
from typing import Any
from unittest import mock

import ipywidgets as widgets
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

LEAST_DRAG = 5  # screen pixels; a shorter drag is a click


class Picture:
    """Draw on `figure`, then call `show`. With `on_click`, it is live if ipympl is installed."""

    def __init__(
        self, size: tuple[float, float], name: str, on_click: Callable[[Any], None] | None = None
    ) -> None:
        self.figure = Figure(size, dpi=100)
        self.figure.set_layout_engine("none")  # fixed margins draw twice as fast
        self.widget: Any = _live_canvas(self.figure) if on_click else None
        self.is_live = self.widget is not None
        if on_click and self.is_live:
            self.figure.canvas.mpl_connect("button_press_event", on_click)
        else:
            FigureCanvasAgg(self.figure)
            self.widget = widgets.Image(
                format="png", layout={"width": f"{size[0] * 100:.0f}px", "max_width": "100%"}
            )
        self.widget.add_class(f"fibfreq-{name}")

    def show(self) -> None:
        if self.is_live:
            self.figure.canvas.draw_idle()
            return
        buffer = io.BytesIO()
        self.figure.canvas.print_png(buffer, pil_kwargs={"compress_level": 1})  # type: ignore[attr-defined]
        self.widget.value = buffer.getvalue()


def _live_canvas(figure: Figure) -> Any:
    try:
        # Importing ipympl switches the backend of the user's whole notebook, unless stopped.
        with mock.patch("matplotlib.use"):
            from ipympl.backend_nbagg import Canvas, FigureManager
    except ImportError:
        return None
    canvas = Canvas(figure)
    FigureManager(canvas, 0)
    canvas.toolbar_visible = canvas.header_visible = canvas.footer_visible = canvas.resizable = (
        False
    )
    return canvas
