"""What `plot_torso` draws, read back from the pixels where it can be."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_bspm import get_layout, plot_torso
from fibfreq_bspm._tiling import cut_at_borders, smooth_faces

MISSING = "_rejected or no value"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def left_is_fast(name="vest"):
    layout = get_layout(name)
    values = xr.where(layout.position.sel(axis="x", drop=True) > 0, 8.0, 4.0, keep_attrs=False)
    return values.assign_coords(layout.coords.to_dataset().drop_vars("axis").coords).assign_attrs(
        units="Hz", long_name="frequency"
    )


def pixels(ax):
    ax.figure.canvas.draw()
    return np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3].astype(int)


def marks(ax, label):
    return np.vstack([line.get_xydata() for line in ax.lines if line.get_label() == label])


def test_the_patients_left_is_drawn_under_its_label_on_both_sides():
    ax = plot_torso(left_is_fast(), cmap="bwr", vmin=4, vmax=8)
    image = pixels(ax)
    labels = [text for text in ax.texts if text.get_text().startswith("patient")]
    centres = [t.get_position()[0] for t in ax.texts if t.get_text() in ("Front", "Back")]
    assert [label.get_text().split()[1] for label in labels] == ["right", "left", "left", "right"]
    for label, centre in zip(labels, np.repeat(centres, 2), strict=True):
        x, y = ax.transData.transform(((label.get_position()[0] + centre) / 2, 0)).astype(int)
        red, _, blue = np.median(image[y - 9 : y + 9, x - 9 : x + 9], axis=(0, 1))
        assert (red > blue) == label.get_text().endswith("left")
    assert centres[0] - 5 < marks(ax, "_V1")[0, 0] < centres[0]
    assert ax.figure.axes[-1].get_ylabel() == "frequency (Hz)"


def test_missing_and_doubtful_leads_are_marked():
    frequency = left_is_fast()
    frequency[[3, 130]] = np.nan
    status = np.where(np.arange(184) == 7, "band_edge", "ok")
    ax = plot_torso(xr.Dataset({"frequency": frequency, "status": ("lead", status)}))
    counts = [len(marks(ax, name)) for name in (MISSING, "_at the band's edge", "_electrode")]
    assert counts == [2, 1, 181]
    assert np.ptp(ax.collections[0].get_facecolor()[3, :3]) == 0  # grey


def test_several_methods_share_one_scale():
    both = xr.concat([left_is_fast(), left_is_fast() + 4], pd.Index(["a", "$b^"], name="estimator"))
    first, second = plot_torso(both.assign_attrs(units="Hz"))
    pixels(first)
    assert second.get_title() == "$b^" and len(first.figure.axes) == 3
    colours = [ax.collections[0].get_facecolor() for ax in (first, second)]
    np.testing.assert_array_equal(colours[0][-1], colours[1][0])  # both are 8 Hz
    assert not np.array_equal(colours[0][0], colours[1][0])


def test_chest_leads_need_no_layout_and_the_others_are_reported():
    values = xr.DataArray([5.0, 6, 7], {"lead": ["ii", "v1", "v4"]}, "lead")
    _, ax = plt.subplots()
    with pytest.warns(ff.FibfreqWarning, match="no position: ii"):
        assert plot_torso(values, ax=ax, colorbar=False) is ax
    np.testing.assert_array_equal(marks(ax, "_V1")[0], marks(ax, "_electrode")[0])
    assert ax.get_legend().get_title().get_text() == "No position: ii"


def test_flat_positions_claim_no_side_unless_given():
    values = xr.DataArray([5.0, 6], {"x": ("lead", [0, 0]), "y": ("lead", [0, 1])}, "lead")
    ax = plot_torso(values, names=False)
    assert not ax.texts and np.diff(marks(ax, "_electrode")[:, 1]) > 0
    ax = plot_torso(values.assign_coords(side=("lead", ["Back", "front"])))
    assert {"Front", "Back"} <= {text.get_text() for text in ax.texts}
    assert np.diff(marks(ax, "_electrode")[:, 0]) < 0


@pytest.mark.parametrize("name", ["vest", "dalhousie"])
def test_the_3d_view_has_the_patients_left_on_the_onlookers_right(name, request):
    if name == "dalhousie":
        request.getfixturevalue("real_data")
    ax = plot_torso(left_is_fast(name), view="3d", cmap="bwr", vmin=4, vmax=8, colorbar=False)
    redness = pixels(ax) @ (1, 0, -1)
    assert np.nonzero(redness > 150)[1].mean() > np.nonzero(redness < -150)[1].mean() + 30


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda v: v.expand_dims(time=50), {}, "call df_map first"),
        (lambda v: v.to_dataset(name="a"), {}, "no 'frequency'"),
        (lambda v: v, {"view": "side"}, "'flat' or '3d'"),
        (lambda v: v, {"vmin": 20, "vmax": 9}, "vmin must be below vmax"),
        (lambda v: v[:1].assign_coords(lead=["V1"]), {"layout": "chest", "view": "3d"}, "a mesh"),
        (lambda v: v, {"ax": []}, "must hold 1 axes"),
    ],
)
def test_bad_calls(change, options, message):
    with pytest.raises(ValueError, match=message):
        plot_torso(change(left_is_fast()), **options)


def test_the_3d_mesh_is_cut_along_the_borders_and_loses_no_skin():
    def area(faces):
        sides = faces[:, 1:, :3] - faces[:, :1, :3]
        return np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum()

    def height(points):  # over a plane that no edge of the mesh lies in
        return points @ (0.37, 0.1, 1)

    mesh = get_layout("vest")
    whole = smooth_faces(mesh.points.values, mesh.triangles.values)
    faces, owners = cut_at_borders(whole, lambda points: (height(points) > 0).astype(int))
    assert area(faces) == pytest.approx(area(whole))
    corners = height(faces[..., :3])
    assert corners[owners == 0].max() < 0.01 and corners[owners == 1].min() > -0.01
