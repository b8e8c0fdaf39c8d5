import numpy as np
import pytest
from PIL import Image

import fibfreq_xr as ff
from fibfreq_xr._study.files import find_recordings

FRAMES = np.random.default_rng(0).integers(0, 60000, (20, 6, 9), dtype=np.uint16)


def saved(folder, frames):
    for number, frame in enumerate(frames):
        Image.fromarray(frame).save(folder / f"frame{number}.png")
    return folder


@pytest.mark.parametrize("kind", ["16 bits", "8 bits", "grey as colour"])
def test_frames_are_read_in_the_order_of_their_numbers(tmp_path, kind):
    frames = FRAMES if kind == "16 bits" else (FRAMES >> 8).astype(np.uint8)
    movie = ff.read(
        saved(tmp_path, np.stack([frames] * 3, -1) if "colour" in kind else frames), fs=500
    )
    assert movie.dims == ("time", "y", "x") and movie.dtype == frames.dtype
    np.testing.assert_array_equal(movie, frames)
    pytest.importorskip("dask")
    np.testing.assert_array_equal(ff.read(tmp_path, fs=500, chunks={"y": 4})[3:9], frames[3:9])


def test_a_colour_must_be_picked(tmp_path):
    frames = (np.stack([FRAMES, FRAMES[::-1], FRAMES // 2], -1) >> 8).astype(np.uint8)
    with pytest.raises(ValueError, match="green"):
        ff.read(saved(tmp_path, frames), fs=500)
    np.testing.assert_array_equal(ff.read(tmp_path, fs=500, channel="green"), frames[..., 1])


@pytest.mark.parametrize("kept", [10, 60])
def test_a_damaged_frame_is_named_and_a_missing_one_is_a_gap(tmp_path, kept):
    frame = saved(tmp_path, FRAMES) / "frame7.png"
    frame.write_bytes(frame.read_bytes()[:kept])
    with pytest.raises(ValueError, match=r"frame7\.png is damaged"):
        ff.read(tmp_path, fs=500).load()
    frame.unlink()
    with pytest.warns(ff.FibfreqWarning):
        assert list(np.flatnonzero(ff.read(tmp_path, fs=500).isnull().all(["y", "x"]))) == [7]


def test_a_few_figures_make_no_movie_and_frames_hide_no_recording(tmp_path):
    np.save(tmp_path / "ecg.npy", np.zeros(100))
    assert find_recordings([str(saved(tmp_path, FRAMES[:3]))], None)[0] == [
        str(tmp_path / "ecg.npy")
    ]
    found = find_recordings([str(saved(tmp_path, FRAMES))], None)
    assert found == ([str(tmp_path), str(tmp_path / "ecg.npy")], [])
