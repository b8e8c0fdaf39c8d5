"""TIFF stacks and folders of frames. The movies written here are simulated."""

import itertools
import json
import pickle
import re
import tracemalloc

import numpy as np
import pytest
import tifffile
from PIL import Image

import fibfreq_xr as ff
from fibfreq_xr.plugin import FibfreqWarning

MOVIE = np.random.default_rng(0).integers(0, 4096, (40, 18, 7)).astype("uint16")
OTHER = MOVIE[::-1] + 1
TYX = {"axes": "TYX"}
LAYOUTS = {
    "shaped": {},
    "plain": {"metadata": None},
    "big-endian": {"byteorder": ">"},
    "bigtiff": {"bigtiff": True},
    "strips": {"rowsperstrip": 4, "metadata": None},
    "deflate": {"compression": "zlib", "rowsperstrip": 4, "predictor": True},
    "tiles": {"tile": (16, 16)},
    "imagej-frames": {"imagej": True, "metadata": TYX},
    "imagej-slices": {"imagej": True, "metadata": {"axes": "ZYX"}},
    "imagej-one-page": {"imagej": True, "metadata": TYX, "truncate": True},
    "ome": {"ome": True, "metadata": TYX},
}


@pytest.fixture
def write(tmp_path):
    def write(movie=MOVIE, name="heart.tif", **how):
        tifffile.imwrite(tmp_path / name, movie, **how)
        return tmp_path / name

    return write


@pytest.fixture
def folder(tmp_path):
    def folder(names, movie=MOVIE):
        for name, frame in zip(names, movie, strict=False):
            tifffile.imwrite(tmp_path / name, frame)
        return tmp_path

    return folder


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_movie_eagerly_and_lazily(write, layout):
    path = write(name="heart.anything", **LAYOUTS[layout])
    movie = ff.read(path, fs=500)
    assert (movie.dims, movie.dtype, movie.fs) == (("time", "y", "x"), "uint16", 500)
    np.testing.assert_array_equal(movie, MOVIE)
    lazy = pickle.loads(pickle.dumps(ff.read(path, fs=500, chunks={"time": 17, "y": 5, "x": 4})))
    assert lazy.chunks
    np.testing.assert_array_equal(lazy, MOVIE)


@pytest.mark.parametrize("compression", ["tiff_lzw", "packbits", None])
def test_pillows_stacks(tmp_path, compression):
    first, *rest = map(Image.fromarray, MOVIE)
    first.save(tmp_path / "a.tif", save_all=True, append_images=rest, compression=compression)
    np.testing.assert_array_equal(ff.read(tmp_path / "a.tif", fs=1, chunks={"y": 7}), MOVIE)


def test_a_stack_appended_frame_by_frame(write):
    for frame in MOVIE:
        path = write(frame, append=True)
    np.testing.assert_array_equal(ff.read(path, fs=1), MOVIE)


@pytest.mark.parametrize(
    ("kind", "stated"),
    [
        ("imagej", {"finterval": 0.002, "fps": 7}),
        ("imagej", {"finterval": 2, "tunit": "ms"}),
        ("imagej", {"finterval": 2000, "tunit": "\\u00B5s"}),
        ("ome", {"TimeIncrement": 0.002}),
        ("ome", {"TimeIncrement": 2, "TimeIncrementUnit": "ms"}),
        ("ome", {"Plane": {"DeltaT": list(7 + 2.0 * np.arange(40)), "DeltaTUnit": ["ms"] * 40}}),
    ],
)
def test_a_stated_rate(write, kind, stated):
    movie = ff.read(write(metadata=TYX | stated, **{kind: True}))
    assert movie.fs == pytest.approx(500)
    assert movie.time[0] == 0


@pytest.mark.parametrize("stated", [{}, {"fps": 7}, {"finterval": 1, "tunit": "frame"}])
def test_a_playback_speed_or_an_interval_in_frames_is_no_rate(write, stated):
    with pytest.raises(ValueError, match="states no sampling rate"):
        ff.read(write(imagej=True, metadata=TYX | stated))


def test_statements_that_conflict_are_refused(write):
    stated = {"TimeIncrement": 0.002, "Plane": {"DeltaT": list(0.004 * np.arange(40))}}
    with pytest.raises(ValueError, match=r"conflict.*TimeIncrement.*DeltaT"):
        ff.read(write(ome=True, metadata=TYX | stated))


@pytest.mark.parametrize(
    ("how", "second"),
    [
        ({"imagej": True, "metadata": {"axes": "TCYX"}}, 1),
        ({"imagej": True, "metadata": {"axes": "ZCYX"}}, "C1"),
        ({"imagej": True, "metadata": {"axes": "TZYX"}}, 1),
        ({"ome": True, "metadata": {"axes": "TCYX", "Channel": {"Name": ["Vm", "Ca"]}}}, "ca"),
    ],
)
def test_channels_are_never_taken_for_time(write, how, second):
    path = write(np.stack([MOVIE, OTHER], axis=1), **how)
    with pytest.raises(ValueError, match=r"several channels.*channel="):
        ff.read(path, fs=500)
    np.testing.assert_array_equal(ff.read(path, fs=500, channel=second), OTHER)


def test_a_stack_of_channels_alone_needs_the_callers_word(write):
    path = write(imagej=True, metadata={"axes": "CYX"})
    with pytest.raises(ValueError, match="time_axis="):
        ff.read(path, fs=500)
    np.testing.assert_array_equal(ff.read(path, fs=500, time_axis=0), MOVIE)


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize(("axis", "planes"), [(-1, "contig"), (1, "separate")])
def test_a_colour(write, axis, planes, compression):
    colours = np.stack([MOVIE, OTHER, MOVIE], axis)
    path = write(colours, photometric="rgb", planarconfig=planes, compression=compression)
    np.testing.assert_array_equal(ff.read(path, fs=1, channel="green", chunks={"y": 5}), OTHER)


@pytest.mark.parametrize("style", ["axes", "keys"])
def test_micro_managers_alternating_channels_and_jittered_stamps(tmp_path, style):
    jitter = np.random.default_rng(1).uniform(0, 0.6, 40)
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for t in range(40):
            for c, (name, movie) in enumerate({"Vm": MOVIE, "Ca": OTHER}.items()):
                note = {"ElapsedTime-ms": 10 * t + 5 * c + jitter[t]}
                note |= {"Axes": {"channel": name, "time": t}} if style == "axes" else {}
                note |= {"Channel": name, "ChannelIndex": c} if style == "keys" else {}
                tag = (51123, "s", 0, json.dumps(note), True)
                file.write(movie[t], metadata=None, extratags=[tag])
    with pytest.raises(ValueError, match=r"0 \(Vm\), 1 \(Ca\)"):
        ff.read(tmp_path / "a.tif")
    movie = ff.read(tmp_path / "a.tif", channel="Ca")
    np.testing.assert_array_equal(movie, OTHER)
    assert movie.fs == pytest.approx(100, rel=2e-3)


def test_micro_managers_lost_frame_is_a_gap_and_a_lost_note_ends_the_movie(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for t, name in itertools.product(np.delete(range(40), 9).tolist(), ["Vm", "Ca"]):
            note = {"ElapsedTime-ms": 10 * t, "Axes": {"channel": name, "time": t}}
            tags = [(51123, "s", 0, json.dumps(note), True)] if t < 39 else []
            file.write(MOVIE[t], metadata=None, extratags=tags)
    with pytest.raises(ValueError, match="breaks off after 38 frames"):
        ff.read(tmp_path / "a.tif", channel="Vm")
    with pytest.warns(FibfreqWarning, match="truncated"), pytest.warns(match="missing"):
        movie = ff.read(tmp_path / "a.tif", channel="Vm", allow_truncated=True)
    assert movie.fs == 100
    np.testing.assert_array_equal(movie[10:], MOVIE[10:39])


def test_an_odd_page_is_left_out_only_beside_the_frames(write):
    for frame in [*MOVIE[:5], MOVIE[0, :3]]:
        path = write(frame, append=True, metadata=None)
    with pytest.warns(FibfreqWarning, match="left out: 6"):
        np.testing.assert_array_equal(ff.read(path, fs=1), MOVIE[:5])
    with pytest.raises(ValueError, match="page 6 is unlike"):
        ff.read(write(MOVIE[5], append=True, metadata=None), fs=1)


def test_a_stack_that_ome_spreads_over_two_files(write, tmp_path):
    parts = "".join(
        f'<TiffData FirstT="{20 * i}" PlaneCount="20">'
        f'<UUID FileName="{name}.ome.tif">urn:uuid:{name}</UUID></TiffData>'
        for i, name in enumerate("ab")
    )
    header = tifffile.tiffcomment(write(ome=True, metadata=TYX | {"TimeIncrement": 0.002}))
    header = re.sub("<TiffData.*?/>", parts, header)
    for name, part in zip("ab", np.split(MOVIE, 2), strict=True):
        own = re.sub(' UUID=".*?"', f' UUID="urn:uuid:{name}"', header)
        write(part, f"{name}.ome.tif", description=own, metadata=None)
    np.testing.assert_array_equal(ff.read(tmp_path / "a.ome.tif"), MOVIE)
    (tmp_path / "b.ome.tif").unlink()
    with pytest.raises(ValueError, match="after 20 of its 40 frames"):
        ff.read(tmp_path / "a.ome.tif")


def test_several_stacks_are_blocks(write):
    write(ome=False)
    path = write(OTHER[:9, :5], append=True)
    with pytest.raises(ValueError, match="block="):
        ff.read(path, fs=1)
    np.testing.assert_array_equal(ff.read(path, fs=1, block=1), OTHER[:9, :5])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_cut_stack_is_refused_or_whole_and_never_silently_short(write, layout):
    path = write(**LAYOUTS[layout])
    whole = path.read_bytes()
    for size in np.random.default_rng(2).integers(8, len(whole), 12):
        path.write_bytes(whole[:size])
        try:
            movie = ff.read(path, fs=1)
        except ValueError as error:
            assert "heart.tif" in str(error)
        else:
            np.testing.assert_array_equal(movie, MOVIE)


@pytest.mark.parametrize("layout", ["shaped", "imagej-frames", "imagej-one-page", "deflate"])
def test_a_cut_stack_is_read_as_far_as_it_goes_on_request(write, layout):
    path = write(**LAYOUTS[layout])
    path.write_bytes(path.read_bytes()[:6000])
    with pytest.raises(ValueError, match=r"truncated.*of its 40 frames.*allow_truncated"):
        ff.read(path, fs=1)
    with pytest.warns(FibfreqWarning, match="truncated"):
        movie = ff.read(path, fs=1, allow_truncated=True)
    assert len(movie) > 8
    np.testing.assert_array_equal(movie, MOVIE[: len(movie)])


def test_a_vast_stack_is_refused_before_it_is_loaded_and_reads_lazily(tmp_path):
    path = tmp_path / "vast.tif"  # sparse on disk
    how = {"imagej": True, "metadata": TYX, "truncate": True}
    tifffile.imwrite(path, shape=(5000, 1024, 1024), dtype="uint16", **how)
    ff.read(path, fs=1, chunks={"time": 2})[:2, :2].compute()  # imports dask
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"9\.8 GiB.*chunks="):
        ff.read(path, fs=1000)
    assert not ff.read(path, fs=1000, chunks="auto")[:, 500, 500].values.any()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<OME ", '<!DOCTYPE OME [<!ENTITY a "b">]><OME ', "entities"),
        ('SizeT="40"', 'SizeT="4000000000"', "limit"),
        ("</Pixels>", '<TiffData><UUID FileName="../b.tif"/></TiffData></Pixels>', "other folders"),
    ],
)
def test_omes_header_is_checked_before_it_is_followed(write, old, new, cause):
    path = write(ome=True, metadata=TYX)
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).replace(old, new))
    with pytest.raises(ValueError, match=cause):
        ff.read(path, fs=1)


@pytest.mark.parametrize(
    "pattern", ["{0}.tif", "run2_frame{0}_x10.TIFF", "f{0:04d}.tif", "f{0}_1207{1}.tif"]
)
def test_a_folders_frames_are_sorted_by_number(folder, pattern):
    path = folder(pattern.format(i, i * 7 % 60) for i in range(1, 41))
    (path / "._1.tif").write_bytes(b"a twin from macOS")
    (path / "notes.txt").write_text("simulated")
    np.testing.assert_array_equal(ff.read(path, fs=500), MOVIE)
    np.testing.assert_array_equal(ff.read(path, fs=500, chunks={"y": 5}), MOVIE)


def test_a_missing_frame_is_a_gap_and_a_stray_image_is_left_out(folder):
    path = folder([*(f"f{i}.tif" for i in range(39)), "mask.tif"])
    (path / "f11.tif").unlink()
    with pytest.warns(FibfreqWarning, match="mask.tif"), pytest.warns(match="missing"):
        movie = ff.read(path, fs=500)
    assert movie[11].isnull().all()
    np.testing.assert_array_equal(movie[12:], MOVIE[12:39])


@pytest.mark.parametrize("pattern", ["img_channel{c:03d}_time{t:05d}.tif", "img_{t}_{name}_0.tif"])
def test_a_folders_channels(folder, pattern):
    for c, (name, movie) in enumerate({"Ca": MOVIE, "Vm": OTHER}.items()):
        path = folder((pattern.format(c=c, t=t, name=name) for t in range(40)), movie)
    with pytest.raises(ValueError, match="several channels"):
        ff.read(path, fs=1)
    np.testing.assert_array_equal(ff.read(path, fs=1, channel=1), OTHER)


@pytest.mark.parametrize(
    ("odd", "cause"), [(MOVIE[0, :5], "differs in size"), (MOVIE, "is a stack"), (None, "damaged")]
)
def test_a_folders_odd_file_is_named(folder, odd, cause):
    path = folder(f"f{i}.tif" for i in range(5))
    if odd is None:
        (path / "f2.tif").write_bytes((path / "f2.tif").read_bytes()[:300])
    else:
        tifffile.imwrite(path / "f2.tif", odd)
    with pytest.raises(ValueError, match=f"f2.tif.*{cause}"):
        ff.read(path, fs=1)


def test_one_image_is_no_movie(write):
    with pytest.raises(ValueError, match="one image"):
        ff.read(write(MOVIE[0]), fs=1)


@pytest.mark.parametrize(
    ("name", "shape"),
    [("ModelStackPropagation_vm.tif", (150, 100, 50)), ("tiff_stack.tif", (5, 512, 512))],
)
def test_real_stacks_state_no_rate(sample_files, name, shape):
    path = sample_files / "instruments" / "tiff" / name
    with pytest.raises(ValueError, match="fs="):
        ff.read(path)
    movie = ff.read(path, fs=1000)
    assert movie.shape == shape
    np.testing.assert_array_equal(movie, tifffile.imread(path))


def test_the_real_micro_manager_stack(sample_files):
    path = sample_files / "instruments" / "tiff" / "12_bit_pycromanager_mda_NDTiffStack.tif"
    with pytest.raises(ValueError, match=r"DAPI.*FITC"):
        ff.read(path, fs=40)
    movie = ff.read(path, channel="FITC")
    np.testing.assert_array_equal(movie, tifffile.imread(path)[1::2])
    assert movie.fs == pytest.approx(39.5, abs=0.6)
