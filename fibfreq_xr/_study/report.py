"""``--report``: one HTML page, which needs no other file, with each file's figure and numbers."""

import argparse
import base64
import io
import warnings
from collections.abc import Sequence
from html import escape

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from .._plot.style import plain
from .._plot.trace import plot_trace
from .._shared.drawing.limits import colour_limits
from .._shared.errors import warn
from .._version import __version__
from ._arguments import methods_of
from ._done import Done
from ._terminal import readable

_MOST_LEADS = 12  # in a figure; the table has them all
_WIDTH, _DPI = 9.0, 100  # inches
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 940px; margin: 2em auto; }
section { border-top: 1px solid #ccc; margin-top: 2em; } h2 { overflow-wrap: anywhere; }
table { border-collapse: collapse; margin: 1em 0; } td, th { padding: 2px 10px; text-align: left; }
th { border-bottom: 1px solid #888; } .number { text-align: right; } img { max-width: 100%; }
.warning { color: #8a5a00; } .error { color: #b00020; }
"""
# Even if some text were to escape, the page could run nothing and fetch nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def draw(data: xr.DataArray, result: xr.Dataset, arguments: argparse.Namespace) -> bytes:
    """Return a file's figure as a PNG. One that can't be drawn costs no result."""
    figure, buffer = Figure(layout="constrained", dpi=_DPI), io.BytesIO()
    try:
        with warnings.catch_warnings(action="ignore"):  # the estimate has given them
            (_draw_leads if data.ndim <= 2 else _draw_image)(figure, data, result, arguments)
            figure.savefig(buffer, format="png")
    except Exception as error:
        warn(f"The report has no figure of it: {error}")
    return buffer.getvalue()


def _draw_leads(
    figure: Figure, data: xr.DataArray, _: xr.Dataset, arguments: argparse.Namespace
) -> None:
    data = data.isel({dim: slice(_MOST_LEADS) for dim in data.dims if dim != "time"})
    count, is_over_time = data.size // data.sizes["time"], arguments.window is not None
    height = 5.4 if count == 1 else 0.7 + count * (1.7 if is_over_time else 1.0)
    figure.set_size_inches(_WIDTH, height)
    axes = figure.subplots(max(count, 2), 1, sharex=count > 1 or is_over_time)
    settings = {name: getattr(arguments, name) for name in ("band", "window", "step", "preset")}
    plot_trace(data, methods_of(arguments), dict(arguments.option), axes, **settings)
    if count > 1 and is_over_time:
        figure.supylabel("frequency (Hz)", fontsize="medium")


def _draw_image(
    figure: Figure, _: xr.DataArray, result: xr.Dataset, __: argparse.Namespace
) -> None:
    frequency = result["frequency"].isel(estimator=0)
    frequency = frequency.median("time") if "time" in frequency.dims else frequency
    figure.set_size_inches(6, 4.5)
    ax = figure.subplots()
    low, high = colour_limits(frequency.values)
    image = ax.imshow(frequency, vmin=low, vmax=high, aspect="auto", interpolation="nearest")
    ax.set(ylabel=plain(frequency.dims[0]), xlabel=plain(frequency.dims[1]))
    figure.colorbar(image, label="frequency (Hz)")


def page(everything: Sequence[Done]) -> str:
    n_failed = sum(done.result is None for done in everything)
    links = "".join(
        f'<li><a href="#file-{index}">{escape(done.file)}</a>{" (failed)" * (done.result is None)}'
        for index, done in enumerate(everything)
    )
    return (
        f'<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>fibfreq report</title><style>{_STYLE}</style><h1>Frequency report</h1>"
        f"<p>Made by fibfreq-xr {__version__}. For research, not diagnosis. "
        f"Files: {len(everything)}; failed: {n_failed}.</p><ul>{links}</ul>\n"
        + "\n".join(_section(index, done) for index, done in enumerate(everything))
        + "</html>\n"
    )


def _section(index: int, done: Done) -> str:
    parts = [f'<section id="file-{index}"><h2>{escape(done.file)}</h2>']
    parts += [f'<p class="error">{escape(done.error)}</p>'] * bool(done.error)
    parts += [f'<p class="warning">{escape(text)}</p>' for text in done.warnings]
    if done.figure:
        data = base64.b64encode(done.figure).decode()
        parts.append(
            f'<img alt="The evidence for the estimates" src="data:image/png;base64,{data}">'
        )
    if done.summary is not None:
        labels = [str(name) for name in done.summary.columns[1 : done.summary.columns.get_loc("n")]]
        parts.append(_table(readable(done.summary, labels)))
    if done.result is not None:
        settings = pd.DataFrame(done.result.attrs.items(), columns=["setting", "value"]).astype(str)
        parts.append(f"<details><summary>Settings</summary>{_table(settings)}</details>")
    return "".join(parts) + "</section>"


def _table(text: pd.DataFrame) -> str:
    numeric = text.attrs.get("numeric", [False] * text.shape[1])
    kinds = [' class="number"' * is_number for is_number in numeric]

    def row(tag: str, cells: Sequence[object]) -> str:
        pairs = zip(cells, kinds, strict=True)
        return "<tr>" + "".join(f"<{tag}{k}>{escape(str(c))}</{tag}>" for c, k in pairs) + "</tr>"

    rows = [row("th", list(text)), *(row("td", cells) for cells in text.itertuples(index=False))]
    return f"<table>{''.join(rows)}</table>"
