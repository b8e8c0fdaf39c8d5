from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

from benchmarks.accuracy import optical_movies as movies
from fibfreq_optical import frequency_map, plot_map
from fibfreq_xr._engine.contracts.registry import registry
from fibfreq_xr.cli import main

WAVE = movies.two_rates(np.zeros((8, 10), dtype=bool), 8.0, 8.0, duration=2, fs=250)
FRAMES, TISSUE = movies.in_dark_frame(movies.noisy(20000 - 500 * WAVE, 10), margin=3)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("heart.npy", FRAMES)


def run(call):
    return main(["estimate", *call.split(), "--fs", "250"])


def made():
    return sorted(path.name for path in Path().iterdir() if path.name != "heart.npy")


@pytest.mark.parametrize("more", ["", "--lazy"])
def test_it_saves_the_map_and_the_figure(more, capsys):
    assert run(f"heart.npy --optical {more}") == 0
    assert made() == ["heart-map.nc", "heart-map.png"] and plt.get_fignums() == []
    assert capsys.readouterr() == (
        "",
        "fibfreq: saved heart-map.nc, heart-map.png, from 1 recording.\n",
    )
    saved = xr.load_dataset("heart-map.nc")
    expected = frequency_map(movies.as_movie(FRAMES, fs=250))
    np.testing.assert_allclose(saved.frequency.squeeze(), expected.frequency, rtol=1e-6)
    np.testing.assert_array_equal(saved.status.squeeze() != "masked", TISSUE)
    assert Image.open("heart-map.png").width > 1000
    np.testing.assert_allclose(plot_map(saved).images[0].get_array(), expected.background)
    plt.close()


def test_without_the_flag_the_pixels_stay_raw():
    assert run("heart.npy -m maxp -o raw.nc --opt taper=hann") == 0
    assert made() == ["raw.nc"] and (xr.load_dataset("raw.nc").status != "masked").all()


def test_the_steps_windows_and_a_mask_from_a_file():
    Image.fromarray(np.uint8(255) * TISSUE).convert("RGB").save("mask.png")
    call = "heart.npy --optical --mask mask.png --smooth 1 --detrend none --window 1 -m maxp"
    assert run(f"{call} -o out.csv") == 0
    table = pd.read_csv("out.csv").query("status == 'ok'")
    assert len(table) == 2 * TISSUE.sum() and set(table.frequency) == {8}
    assert table[["mask", "smooth", "detrend"]].iloc[0].tolist() == ["own", 1, 0]
    assert made() == ["mask.png", "out.csv", "out.png"]


def test_in_a_batch_each_movie_gets_a_figure_and_a_bad_file_costs_only_itself(capsys):
    Path("b").mkdir()
    np.save("b/heart.npy", FRAMES)
    np.save("trace.npy", FRAMES[:, 5, 5])
    assert run("heart.npy trace.npy b/heart.npy --optical -m maxp -o all.nc") == 1
    assert "trace.npy: This is no movie" in capsys.readouterr().err
    assert made() == ["all-heart-1.png", "all-heart-3.png", "all.nc", "b", "trace.npy"]
    assert xr.load_dataset("all.nc").sizes["file"] == 2


@pytest.mark.parametrize("name", ["heart-map.png", "heart-map.nc"])
def test_it_replaces_its_own_files_and_no_others(name, capsys):
    assert run("heart.npy --optical -m maxp") == run("heart.npy --optical -m maxp") == 0
    Image.new("L", (2, 2)).save(name, "png")
    before = Path(name).read_bytes()
    assert run("heart.npy --optical") == 1
    assert "in the way" in capsys.readouterr().err and Path(name).read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--smooth 1", "--smooth needs --optical"),
        ("--optical --smooth lots", "--smooth is 'auto'"),
        ("--optical --detrend -1", "--detrend must be"),
        ("--optical --mask nowhere.png", "nowhere.png could not be read"),
        ("--optical --recipe human", "Leave out --recipe"),
    ],
)
def test_a_bad_call_is_refused_at_the_start(flags, message, capsys):
    assert run(f"heart.npy {flags}") == 2
    assert message in capsys.readouterr().err and made() == []


def test_without_the_plugin(monkeypatch, capsys):
    monkeypatch.setattr(registry(), "map_views", {})
    assert run("heart.npy --optical") == 2 and "plugin for movies" in capsys.readouterr().err
