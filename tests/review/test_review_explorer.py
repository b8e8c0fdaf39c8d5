import numpy as np
import pandas as pd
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


def state(review):
    return review.changes.drop(columns="made").to_csv(), review.episodes().to_csv()


@pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
@pytest.mark.parametrize("seed", range(2))
def test_one_undo_restores_the_state_before_the_last_action(seed, tmp_path):
    rng, path = np.random.default_rng(seed), tmp_path / "a.review.csv"
    given = pd.DataFrame({"start": [2.0, 8.0], "end": [8.0, 13.0], "label": ["VT", "VF"]})
    review = ff.Review(ECG, path, episodes=given)
    explorer, states = review.explore(), [state(review)]
    for step in range(24):
        at, other = rng.uniform(0.5, 14.5, 2)
        edge = rng.choice([*review.episodes()[["start", "end"]].values.ravel(), at])
        part(explorer, "all-leads").value = bool(rng.random() < 0.5)
        kind = rng.choice(["episode", "episode", "exclude", "halve", "reject-episode", "undo"])
        if kind in ("episode", "exclude"):
            mouse(explorer, kind, edge, other)
        else:
            mouse(explorer, "select", at)
            part(explorer, kind).click()
        if kind == "undo":
            states = states[:-1] or states
        elif state(review) != states[-1]:
            states.append(state(review))
        if step % 6 == 5:
            review = ff.Review(ECG, path)
            explorer = review.explore()
        assert state(review) == states[-1]
    assert len(states) > 3
    for before in states[-2::-1]:
        ff.Review(ECG, path).undo()
        assert state(review) == before


def test_a_click_acts_on_the_episode_that_it_is_in(tmp_path):
    given = pd.DataFrame({"start": [0, 7, 8], "end": [7, 8, 20], "label": ["VF", "NOISE", "VT"]})
    review = ff.Review(ECG, tmp_path / "a.review.csv", episodes=given)
    explorer = review.explore(consensus=True)
    assert "consensus: " in part(explorer, "message").value
    mouse(explorer, "select", 6.8)  # what is left over of the first
    part(explorer, "exclude-window").click()
    assert "not measured" in part(explorer, "message").value and review.changes.empty
    part(explorer, "reject-episode").click()
    assert review.episodes().label.tolist() == ["NOISE", "VT"]
    mouse(explorer, "episode", 8, 10)
    part(explorer, "label").value = "VFL"
    part(explorer, "relabel-episode").click()
    assert review.episodes().label.tolist() == ["NOISE", "VFL"]
    part(explorer, "undo").click()
    assert "Undone: Set the episode VFL from " in part(explorer, "message").value
    assert "Rejected the episode that starts at 0 s" in part(explorer, "changes").value


def test_each_lead_is_halved_from_its_own_rate(tmp_path):
    leads = ff.simulate.sinusoid([4.0, 4.0, 6.0], duration=10, fs=100).rename(trace="lead")
    leads[0] = 0
    review = ff.Review(leads, tmp_path / "a.review.csv")
    explorer = review.explore()
    assert explorer._backdrop.std() > 0  # the overview is not of the flat lead
    part(explorer, "all-leads").value = True
    part(explorer, "halve").click()
    assert review.changes.value.tolist() == pytest.approx([2, 3], rel=0.01)
    assert review.changes.action.tolist() == [1, 1]
