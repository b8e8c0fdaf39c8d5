import sys

import ipywidgets
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.backend_bases import MouseEvent

import fibfreq_xr as ff
from fibfreq_xr.plugin import estimator
from tests.signals import labelled, tone

pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
NAMES = ["II", r"<b>$\a$&"]


def part(widget, name):
    if f"fibfreq-{name}" in widget._dom_classes:
        return widget
    return next(
        filter(None, (part(child, name) for child in getattr(widget, "children", ()))), None
    )


def leads(duration=4.0):
    return labelled(tone([5.0, 7.0], 250, duration), 250, ("lead", "time")).assign_coords(
        lead=NAMES
    )


def movie():
    return labelled(
        tone(np.arange(3.0, 15).reshape(3, 4), 100, 3).transpose(2, 0, 1), 100, ("time", "y", "x")
    )


def assert_reproducible(explorer, da):
    assert explorer.result is not None, part(explorer, "message").value
    xr.testing.assert_identical(eval(explorer.code, {"da": da}), explorer.result)


def test_every_control_reaches_the_result_and_the_code(example_plugin):
    data = leads()
    explorer = data.fibfreq.explore("maxp")
    changes = {
        "lead": 1,
        "span": 2.0,
        "start": 1.0,
        "recipe": "human",
        "lowpass": 15.0,
        "methods": ["icd", "mean_bin"],
        "preset": "human",
        "high": 9.0,
        "hold": "0.25",
        "power": 0.5,
    }
    for name, value in changes.items():
        before = explorer.code, part(explorer, "evidence").value
        part(explorer, name).value = value
        assert explorer.code != before[0] and part(explorer, "evidence").value != before[1], name
        assert_reproducible(explorer, data)
    assert (
        explorer.result.frequency[1] == pytest.approx(7, abs=1.5)
        and explorer.result.hold[0] == 0.25
    )
    assert explorer.result.attrs["mean_bin_power"] == 0.5


@pytest.mark.parametrize(
    ("name", "bad", "message"),
    [
        ("high", 900.0, "Nyquist"),
        ("span", 0.0, "positive"),
        ("methods", [], "at least one"),
        ("taper", "<i>", "&lt;i&gt;"),
    ],
)
def test_a_bad_setting_shows_its_message_and_can_be_undone(name, bad, message):
    explorer = leads().fibfreq.explore("maxp")
    good, part(explorer, name).value = part(explorer, name).value, bad
    assert message in part(explorer, "message").value and explorer.result is None
    part(explorer, name).value = good
    assert explorer.result.frequency == 5 and not part(explorer, "message").value


def test_a_hundred_updates_leave_nothing_behind_and_spare_another_explorer(capsys):
    first, second = leads(1).fibfreq.explore("maxp"), leads(1).fibfreq.explore("maxp")
    before = second.code, part(second, "evidence").value, plt.get_fignums()
    n_widgets = len(ipywidgets.widgets.widget._instances)
    for i in range(100):
        part(first, "lead").value = (i + 1) % 2
    assert (second.code, part(second, "evidence").value, plt.get_fignums()) == before
    assert len(ipywidgets.widgets.widget._instances) == n_widgets and capsys.readouterr() == (
        "",
        "",
    )
    assert [len(ax.lines) for ax in first._evidence.figure.axes] == [1, 2]


def test_the_overview_shows_frequency_and_episodes_and_follows_the_scrubbing(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipympl.backend_nbagg", None)
    data = labelled(np.r_[tone(4.0, 100, 60), tone(9.0, 100, 60)], 100)
    data.attrs |= {"annotation_time": [0, 60], "annotation_text": ["(VT", "(VF"]}
    explorer = data.fibfreq.explore("maxp")
    (ax,) = explorer._overview.picture.figure.axes
    times, rates = ax.lines[1].get_data()
    assert set(rates[times < 57]) == {4} and set(rates[times > 63]) == {9}
    assert [text.get_text() for text in ax.texts] == ["VT", "VF"]
    before = part(explorer, "overview").value
    part(explorer, "start").value = 119
    assert explorer.result.frequency == 9 and part(explorer, "overview").value != before
    assert_reproducible(explorer, data)
    assert part(leads().fibfreq.explore(), "overview") is None


def test_a_window_gives_the_frequency_over_time():
    data = leads(8.0)
    explorer = data.fibfreq.explore(["maxp", "auto"], window="2s")
    assert explorer.result.frequency.shape == (2, 4) and "window=2.0" in explorer.code
    assert "100% of 4" in part(explorer, "numbers").value
    assert_reproducible(explorer, data)
    assert "slice(0, 100)" in movie().fibfreq.explore("maxp", window=1).code


def test_methods_are_listed_by_purpose_with_the_chosen_in_view():
    labels = [label for label, _ in part(leads().fibfreq.explore("uzc"), "methods").options]
    assert labels[:3] == ["uzc: zero crossings", "auto: any raw signal", "df: dominant frequency"]
    assert all(": " in label for label in labels)


@pytest.mark.usefixtures("own_registry")
@pytest.mark.parametrize("ipympl", [True, False])
def test_picking_a_pixel_does_not_recompute_the_map(monkeypatch, ipympl):
    batches = []

    @ff.register
    @estimator("counted")
    def counted(x, fs, band):
        batches.append(len(x))
        return {"frequency": np.abs(np.fft.rfft(x)).argmax(axis=1) * fs / x.shape[1]}

    if not ipympl:
        monkeypatch.setitem(sys.modules, "ipympl.backend_nbagg", None)
    explorer = movie().fibfreq.explore("counted")
    part(explorer, "x").value, part(explorer, "y").value = 3, 2
    assert ">14<" in part(explorer, "numbers").value and batches.count(12) == 1
    assert isinstance(part(explorer, "map"), ipywidgets.Image) != ipympl
    assert matplotlib.get_backend().lower() == "agg"
    assert_reproducible(explorer, movie())


def test_clicking_a_torso_lead_picks_it():
    data = leads().assign_coords(map_x=("lead", [0.0, 1.0]), map_y=("lead", [0.0, 1.0]))
    explorer = data.fibfreq.explore("maxp")
    canvas = part(explorer, "map")
    canvas.figure.draw_without_rendering()
    click = MouseEvent(
        "button_press_event", canvas, *canvas.figure.axes[0].transData.transform((15, 15)), 1
    )
    canvas.callbacks.process(click.name, click)
    assert part(explorer, "lead").label == NAMES[1] and ">7<" in part(explorer, "numbers").value


def test_a_recipe_across_leads_sees_them_all():
    data = ff.simulate.torso(duration=10).drop_vars(["map_x", "map_y"])[::20]
    explorer = data.fibfreq.explore("maxp", recipe="atrial", preset="af")
    assert explorer.code.index("preprocess") < explorer.code.index("lead=")
    assert_reproducible(explorer, data)


def test_datasets_lazy_arrays_and_other_names():
    data = leads().drop_vars("time").rename(time="t", lead="my lead").chunk().to_dataset(name="ecg")
    explorer = data.fibfreq.explore("maxp", fs=250, dim="t", name="da")
    assert explorer.result.frequency == 5
    assert_reproducible(explorer, data)


@pytest.mark.parametrize(("data", "dims"), [(leads, ()), (movie, ("y", "x"))])
def test_result_and_code_are_pinned(data, dims):
    explorer = data().chunk().fibfreq.explore("maxp", name="heart")
    kept, copy = explorer.result, explorer.result.copy(deep=True)
    assert isinstance(kept, xr.Dataset) and kept.frequency.dims == dims and not kept.chunks
    xr.testing.assert_identical(eval(explorer.code, {"heart": data().chunk()}).compute(), kept)
    part(explorer, "high").value = 900.0
    assert (explorer.result, explorer.code) == (None, "")
    part(explorer, "high").value = 20.0
    assert explorer.result is not kept and "band=(0.0, 20.0)" in explorer.code
    xr.testing.assert_identical(kept, copy)


@pytest.mark.parametrize("is_movie", [False, True])
def test_a_maps_warnings_stay_when_another_place_is_picked(is_movie):
    data = movie() if is_movie else movie().rename(y="a", x="b").stack(lead=("a", "b"))
    if not is_movie:
        places = {"map_x": ("lead", np.arange(12.0)), "map_y": ("lead", np.zeros(12))}
        data = data.drop_vars(["lead", "a", "b"]).assign_coords(places)
    data[5, 0] = np.nan
    explorer = data.fibfreq.explore("maxp")
    said = part(explorer, "message").value
    part(explorer, "x" if is_movie else "lead").value = 3
    assert "gap" in said and part(explorer, "message").value == said
