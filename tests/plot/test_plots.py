import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import fibfreq_xr as ff
from tests.signals import labelled, tone

TRACE = ff.simulate.electrogram_train(5.0, duration=6, snr=25) + 0.3 * ff.simulate.sinusoid(
    5.0, duration=6
)


@pytest.fixture(autouse=True)
def leave_matplotlib_alone():
    before = dict(matplotlib.rcParams)
    yield
    plt.close("all")
    assert dict(matplotlib.rcParams) == before


def marked(ax):
    return {line.get_label(): line.get_xdata() for line in ax.lines}


def assert_plots(method):
    axes = TRACE.fibfreq.plot(method, band=(2, 12))
    axes[0].figure.canvas.draw()
    frequency = TRACE.fibfreq.estimate(method, band=(2, 12)).frequency.item()
    (at,) = [
        x
        for label, x in marked(axes[-1]).items()
        if label.startswith(f"{method}: {frequency:.2f} Hz")
    ]
    assert at[0] == pytest.approx(frequency)
    assert "(s)" in axes[0].get_xlabel() and "(Hz)" in axes[-1].get_xlabel()
    assert len(axes[-1].patches) == 2  # the band's two sides


@pytest.mark.parametrize("method", ff.methods().index)
def test_every_method_plots(method):
    assert_plots(method)


def test_a_strangers_method_plots(example_plugin):
    assert_plots("mean_bin")


def test_overlaid_methods_show_their_own_evidence():
    signal, spectrum = TRACE.fibfreq.plot(["sinfit", "icd"], preset="human", icd={"hold": 0.1})
    events = TRACE.fibfreq.explain("icd", hold=0.1).events
    np.testing.assert_allclose(marked(signal)["icd events"], events)
    assert "sinfit fit" in marked(signal) and len(spectrum.get_legend().texts) == 2


@pytest.mark.parametrize(("method", "unit"), [("avp", "(Hz)"), ("m2m", "(s)")])
def test_one_given_axes_gets_the_evidence(method, unit):
    _, ax = plt.subplots()
    assert TRACE.fibfreq.plot(method, ax=ax) is ax
    assert unit in ax.get_xlabel() and len(plt.get_fignums()) == 1


def test_windows_are_drawn_on_a_spectrogram():
    data = labelled(np.r_[tone(4.0), np.full(500, np.nan), tone(9.0)], 500)
    data["time"] = pd.date_range("2024", periods=data.size, freq="2ms")
    _, ax = data.fibfreq.plot("maxp", window=1, band=(1, 12))
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), [4] * 4 + [np.nan] + [9] * 4)
    (image,) = ax.images
    rows = np.linspace(*image.get_extent()[2:], len(image.get_array()))
    assert rows[image.get_array()[:, [0, -1]].argmax(axis=0)] == pytest.approx([4, 9], abs=0.3)


@pytest.mark.parametrize("zoom", [(0, 10), (4, 5)])
def test_the_right_hand_axis_gives_the_cycle_length(zoom):
    _, ax = TRACE.fibfreq.plot("maxp", window=2, band=(1, 12))
    ax.set_ylim(zoom)
    ax.figure.canvas.draw()
    (right,) = [child for child in ax.child_axes if child.get_ylabel() == "cycle length (ms)"]
    labels = {label.get_position()[1]: label.get_text() for label in right.get_yticklabels()}
    assert right.get_ylim() == zoom
    assert labels[4] == "250" and labels.get(0, "") == ""


@pytest.mark.parametrize("bad", [0.0, np.nan])
def test_a_trace_without_an_answer_shows_why(bad):
    axes = (TRACE * bad).fibfreq.plot("avp")
    assert axes[-1].get_legend().texts[0].get_text() == ("avp: flat" if bad == 0 else "avp: gap")


def test_a_users_text_stays_text():
    axes = TRACE.assign_coords(lead=r"$\oops$ <b>&").assign_attrs(units="$^$").fibfreq.plot("maxp")
    axes[0].figure.canvas.draw()  # as mathematics, either would fail to parse
    assert axes[0].get_title("left") == r"lead \$\oops\$ <b>&"


def test_a_refused_call_leaves_no_figure():
    with pytest.raises(ValueError, match="isel"):
        ff.simulate.sinusoid([5, 6] * 20).fibfreq.plot()
    with pytest.raises(ValueError, match="Unknown option"):
        TRACE.fibfreq.plot("avp", hold=1)
    assert not plt.get_fignums()


def test_leads_are_stacked_each_with_its_activations_and_episodes():
    leads = ff.simulate.electrogram_train([3.0, 5.0], duration=6, snr=25).rename(trace="lead")
    leads = leads.assign_coords(lead=["$a$", "b"])
    leads.attrs |= {"annotation_time": [0, 2, 2.02], "annotation_text": ["(N", "(VT", "(VF"]}
    axes = leads.fibfreq.plot()
    axes[0].figure.canvas.draw()
    assert [len(marked(ax)["events"]) for ax in axes] == [18, 30]
    assert [ax.get_ylabel() for ax in axes] == [r"\$a\$", "b"]
    assert axes[1].get_title("left").startswith("5.00 Hz")
    assert [text.get_text() for text in axes[0].texts] == ["N", "VF"]
    assert " VT" in [text.get_text() for text in axes[0].get_legend().texts]
    over_time = leads.fibfreq.plot("avt", window=2)
    assert over_time[0].get_ylim() == over_time[1].get_ylim() and len(over_time[1].collections) == 2
