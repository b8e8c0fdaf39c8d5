import numpy as np
import pytest
from matplotlib.backend_bases import MouseEvent

import fibfreq_xr as ff
from tests.review.test_review import ECG, MARKS
from tests.widgets.test_explorers import part


@pytest.fixture
def opened(tmp_path):
    ecg = ECG.copy()
    ecg[1, 15_000:17_500] = np.random.default_rng(0).normal(size=2500)  # from 30 to 35 s
    review = ff.Review(ecg, tmp_path / "a.review.csv")
    return review, review.explore()


def mouse(explorer, tool, start, end=None, row=0):
    part(explorer, "tool").value = tool
    ax = explorer._strips.axes[row]
    for name, at in (("button_press_event", start), ("button_release_event", end or start)):
        place = ax.get_xaxis_transform().transform((at, 0.5))
        ax.figure.canvas.callbacks.process(name, MouseEvent(name, ax.figure.canvas, *place, 1))


def captions(explorer, row=0):
    return [text.get_text().strip() for text in explorer._strips.axes[row].texts]


def test_going_through_the_doubts_and_correcting_a_rate(opened):
    review, explorer = opened
    assert "1 of 1 doubtful" in part(explorer, "progress").value
    part(explorer, "next-doubtful").click()
    assert "0 of 1 doubtful" in part(explorer, "progress").value
    assert "no rhythm" in captions(explorer, 1)
    part(explorer, "note").value = "<b>"
    part(explorer, "halve").click()
    assert review.changes.iloc[0][["start", "end", "lead", "note"]].tolist() == [
        30,
        35,
        "II",
        "<b>",
    ]
    assert "2.00 Hz (was 4.00)" in captions(explorer)
    mouse(explorer, "select", 32, row=1)
    part(explorer, "double").click()
    assert "has no frequency" in part(explorer, "message").value
    part(explorer, "exclude-window").click()
    assert review.measure().reviewed.tolist() == ["", "rate", "", "", "excluded", ""]
    for _ in range(2):
        part(explorer, "undo").click()
    assert review.changes.empty


def test_marks_spans_and_episodes_by_mouse(opened):
    review, explorer = opened
    part(explorer, "next-episode").click()
    mouse(explorer, "marks", MARKS[88] + 0.03)
    mouse(explorer, "marks", MARKS[92] + 0.125)
    mouse(explorer, "exclude", 28, 27)
    assert review.changes.change.tolist() == ["remove_activation", "add_activation", "exclude"]
    mouse(explorer, "episode", 20, 18)
    assert review.episodes().start.round().tolist() == [0, 18, 40]
    mouse(explorer, "episode", 22, 26)
    part(explorer, "label").value = "VF"
    mouse(explorer, "select", 24)
    part(explorer, "relabel-episode").click()
    assert review.episodes().label.tolist() == ["N", "VT", "VF", "VT", "N"]
    part(explorer, "reject-episode").click()
    mouse(explorer, "episode", 26, 24)
    mouse(explorer, "episode", 24, 25)
    part(explorer, "undo").click()
    assert review.episodes().start.round().tolist() == [0, 18, 24, 40]
