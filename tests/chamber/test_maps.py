"""Maps, figures and the explorer, on simulated chambers and on the real samples."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.backend_bases import MouseEvent

import fibfreq_xr as ff
from benchmarks.speed.chamber import RADIUS, electrograms, on_sphere, sphere
from fibfreq_chamber import chamber_map, plot_chamber, read_mesh, save_mesh
from tests.widgets.test_explorers import assert_reproducible, part

quiet = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
BALL, POINTS = sphere(3000), on_sphere(60)
RATES = np.where(POINTS[:, 2] > 0, 7.0, 5.0)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def rates_at(points, rates, **more):
    status = np.where(np.isnan(rates), "no_rhythm", "ok").astype(object)
    variables = {"frequency": ("point", rates, {"units": "Hz"}), "status": ("point", status)}
    coords = {
        name: ("point", along) for name, along in zip("xyz", np.transpose(points), strict=True)
    }
    variables |= {name: ("point", values) for name, values in more.items()}
    return xr.Dataset(variables, coords | {"point": np.arange(len(rates)) + 1})


def test_a_points_values_reach_a_disc_along_the_surface_and_silence_stays_silent():
    result = rates_at([(0, 0, RADIUS + 2), (0, 0, -RADIUS)], [6.0, np.nan])
    kept, mapped = result.copy(deep=True), chamber_map(result, BALL, max_distance=15)
    way = RADIUS * np.arccos(BALL[0][:, 2] / RADIUS)
    assert (mapped.frequency[way < 13] == 6).all() and mapped.frequency[way > 16].isnull().all()
    assert set(mapped.status.values[way > np.pi * RADIUS - 13]) == {"no_rhythm"}
    assert set(mapped.status.values[abs(way - 40) < 20]) == {"unmapped"}
    assert set(mapped.point.values[way < 13]) == {1}
    np.testing.assert_allclose(mapped.distance_to_point[way < 13], way[way < 13], atol=1.5)
    xr.testing.assert_identical(result, kept)
    assert "within 15 mm" in ff.cite(mapped.assign_attrs(fibfreq_version=ff.__version__))
    xr.testing.assert_identical(chamber_map(mapped, BALL), mapped)


def test_nothing_crosses_a_fold():
    along, across = np.mgrid[:61, :5].reshape(2, -1)
    vertices = np.column_stack([abs(along - 30), across, np.sign(along - 30) * 0.5])
    first = np.flatnonzero((along < 60) & (across < 4))[:, None]
    mesh = vertices, np.vstack([first + np.array([0, 1, 5]), first + np.array([1, 6, 5])])
    mapped = chamber_map(rates_at([(25, 2, 0.7)], [6.0]), mesh)
    assert (
        mapped.frequency[along == 55].notnull().all()
        and mapped.frequency[along < 30].isnull().all()
    )


def test_far_points_are_counted_and_another_frame_or_unit_is_an_error():
    points = POINTS.copy()
    points[:3] *= 2
    points[3] = np.nan
    with pytest.warns(ff.FibfreqWarning, match="3 over 10 mm from the mesh and 1 without"):
        assert chamber_map(rates_at(points, RATES), BALL).point.min() == 5
    for scale, shift in ((1, 500), (0.1, 0), (1000, 0)):
        with pytest.raises(ValueError, match="one frame and unit"):
            chamber_map(rates_at(POINTS, RATES), (scale * BALL[0] + shift, BALL[1]))
    with pytest.raises(ValueError, match="one frame and unit"):  # in metres, near the surface
        chamber_map(rates_at(POINTS / 1000, RATES), (BALL[0] + (RADIUS, 0, 0), BALL[1]))


@pytest.mark.parametrize(
    "saving", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "encoding": "utf-16"}]
)
def test_positions_come_from_a_table_by_name(tmp_path, saving):
    result = rates_at(POINTS, RATES)
    table = pd.DataFrame(POINTS, columns=["X (mm)", "Y (mm)", "Z (mm)"]).assign(Point=result.point)
    table[::-1].to_csv(tmp_path / "places.csv", index=False, **saving)
    titled = "Positions: x, y, z\n\n" + table.to_csv(index=False).replace("-", "\N{MINUS SIGN}")
    (tmp_path / "titled.csv").write_text(titled, encoding="utf-8")
    bare = result.drop_vars(list("xyz"))
    for positions in (tmp_path / "places.csv", tmp_path / "titled.csv", table[::-1], POINTS):
        xr.testing.assert_equal(
            chamber_map(bare, BALL, positions=positions), chamber_map(result, BALL)
        )
    for positions, message in ((None, "Pass positions="), (POINTS[1:], "59 positions for 60")):
        with pytest.raises(ValueError, match=message):
            chamber_map(bare, BALL, positions=positions)
    with pytest.raises(ValueError, match="estimate"):
        chamber_map(electrograms(POINTS, RATES), BALL)


def middle_colour(ax):
    ax.figure.canvas.draw()
    x, y = ax.transData.transform((4, 4)).astype(int)
    return np.asarray(ax.figure.canvas.buffer_rgba())[-y, x, :3] / 255


def test_the_figure_shows_opposite_sides_on_one_scale_and_hides_the_far_points():
    figure = plot_chamber(rates_at(POINTS, RATES), BALL, cmap="bwr", vmin=5, vmax=7)
    front, back, _, histogram = figure.axes
    np.testing.assert_allclose(
        [middle_colour(front), middle_colour(back)], [(1, 0, 0), (0, 0, 1)], atol=0.15
    )
    assert 28 <= len(front.lines[0].get_xdata()) <= 38
    assert sorted(bar.get_width() for bar in histogram.patches if bar.get_width()) == [30, 30]


def test_doubt_is_pale_and_several_maps_get_a_row_each():
    result = rates_at(POINTS, RATES, confidence=np.where(RATES == 7, 0.2, 0.9))
    both = xr.concat([result, result], "estimator").assign_coords(estimator=["$a^$", "b"])
    figure = plot_chamber(chamber_map(both, BALL), BALL, cmap="bwr", vmin=5, vmax=7)
    assert len(figure.axes) == 8 and "$a^$" in figure.axes[0].get_title()
    assert middle_colour(figure.axes[0])[1] > 0.4 > middle_colour(figure.axes[1])[1]
    assert "doubtful" in [text.get_text() for text in figure.legends[0].get_texts()]
    with pytest.raises(ValueError, match="numbers: frequency"):
        plot_chamber(result, BALL, "status")


@pytest.mark.parametrize("name", ["map.vtk", "map.vtu"])
def test_a_saved_map_reads_back_the_same(tmp_path, name):
    meshio, result = pytest.importorskip("meshio"), rates_at(POINTS[:30], RATES[:30])
    save_mesh(result, BALL, tmp_path / name)
    mesh, arrays = read_mesh(tmp_path / name), meshio.read(tmp_path / name).point_data
    np.testing.assert_array_equal(mesh.vertices, BALL[0])
    np.testing.assert_array_equal(mesh.triangles, BALL[1])
    mapped = chamber_map(result, BALL)
    np.testing.assert_array_equal(arrays["frequency"].ravel(), mapped.frequency)
    np.testing.assert_array_equal(arrays["status_unmapped"].ravel(), mapped.status == "unmapped")


def test_the_explorer_turns_the_chamber_and_a_click_picks_a_point_on_the_near_side():
    signals = electrograms(POINTS, RATES)
    explorer = signals.fibfreq.explore(preset="af", mesh=BALL)
    canvas, result = part(explorer, "map"), explorer.result
    for turn, rate in ((0, 7), (180, 5)):
        part(explorer, "turn").value = turn
        canvas.figure.draw_without_rendering()
        click = MouseEvent(
            "button_press_event", canvas, *canvas.figure.axes[0].transData.transform((3, 3)), 1
        )
        canvas.callbacks.process(click.name, click)
        point = part(explorer, "point").value
        assert RATES[point] == rate
        np.testing.assert_array_equal(
            explorer._strip.figure.axes[0].lines[0].get_ydata(), signals[point]
        )
    xr.testing.assert_identical(explorer.result, result)
    assert_reproducible(explorer, signals)


@quiet
def test_the_real_samples(real_data):
    folder = real_data / "instruments"
    left, basket = (
        read_mesh(folder / "ensite/ModelGroups.xml", "left"),
        folder / "ensite/basket.npz",
    )
    assert left.sizes["vertex"] == 13102 and left.triangles.min() == 0
    places = np.load(basket)["position"]
    two = electrograms(places, np.where(places[:, 0] > np.median(places[:, 0]), 7.0, 5.0))
    rates = np.unique(chamber_map(two.fibfreq.estimate(preset="af"), left).frequency)
    np.testing.assert_allclose(rates, [5, 7, np.nan], rtol=0.01)
    own = ff.read(basket, variable="x", fs=977).fibfreq.estimate(preset="af")
    assert "64 points" in plot_chamber(own, left, positions=basket).axes[3].get_xlabel()
    with pytest.raises(ValueError, match="one frame"):
        chamber_map(own, read_mesh(folder / "ensite/ModelGroups.xml", "Right"), positions=basket)

    carto = ff.read(folder / "carto", leads="bipolar").fibfreq.estimate(preset="af")
    mesh = read_mesh(folder / "carto/2-Map.mesh")
    assert (mesh.sizes["vertex"], mesh.sizes["triangle"]) == (2916, 5828)
    assert set(chamber_map(carto, mesh).status.values) == {"no_rhythm", "unmapped"}
    assert "No rate" in plot_chamber(carto, mesh).axes[3].texts[0].get_text()

    sheet, voltage = (
        read_mesh(folder / "opencarp/Square_i.elem"),
        ff.read(folder / "opencarp/vm.igb"),
    )
    assert (
        np.ptp(sheet.vertices.values, axis=0).tolist() == [10, 10, 0]
        and len(sheet.triangles) == 20000
    )
    assert voltage.shape == (10201, 78) and voltage.fs == pytest.approx(1000 / 12.9)
    assert (voltage.units, voltage[0, 0]) == ("mV", -80)
