"""What an explorer can't do, it says; and what it shows can be told apart."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.backend_bases import LocationEvent, MouseEvent
from matplotlib.figure import Figure

import fibfreq_xr as ff
from fibfreq_xr._plot.episodes import label_colours
from tests.widgets.test_explorers import part


@pytest.mark.usefixtures("real_data")
def test_a_torso_says_why_it_shows_the_raw_leads():
    leads = ff.datasets.physionet("ludb", "data/38").sel(time=slice(0, 2.5))
    notice = leads.fibfreq.explore(view="torso").children[0].value
    assert "may be the ventricles" in notice and "be cancelled" in notice


def test_a_fifth_method_is_said_to_have_no_map():
    explorer = ff.simulate.torso(duration=4).fibfreq.explore(["maxp", "uzc", "m2m", "df", "avp"])
    assert "none of avp" in part(explorer, "message").value
    assert "# da is your data" in part(explorer, "code").value


def test_a_drag_that_leaves_the_picture_ends_there():
    pixels = ff.simulate.sinusoid(np.arange(3, 15), fs=100).values.T.reshape(-1, 3, 4)
    explorer = xr.DataArray(pixels, dims=("time", "y", "x")).fibfreq.explore("maxp", fs=100)
    canvas, place = explorer._map.figure.canvas, explorer._ax.transData.transform
    for name, at in (("button_press_event", (2, 1)), ("motion_notify_event", (3, 2))):
        canvas.callbacks.process(name, MouseEvent(name, canvas, *place(at), 1))
    canvas.callbacks.process(
        "figure_leave_event", LocationEvent("figure_leave_event", canvas, 0, 0)
    )
    assert "y 1–2, x 2–3: 4 pixels" in part(explorer, "region").value


def test_labels_and_legends_keep_apart():
    assert len(set(label_colours(["VF", "VT/VF", "a", "b", "c"]).values())) == 5
    figure = Figure((9, 4), layout="constrained")
    axes = figure.subplots(2)
    ff.simulate.electrogram_train([4, 5], duration=3, snr=20).fibfreq.plot(ax=axes)
    figure.draw_without_rendering()
    assert axes[0].get_legend().get_window_extent().y0 >= axes[0]._left_title.get_window_extent().y1
