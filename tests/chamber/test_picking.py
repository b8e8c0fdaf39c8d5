"""A click on a chamber picks the point whose colour is under the pointer."""

import numpy as np
import pytest
from matplotlib.backend_bases import MouseEvent
from scipy.spatial import ConvexHull

import fibfreq_xr as ff


@pytest.fixture(scope="module")
def explorer():
    """A flattened, dense chamber. Each point has its own rate, and the first two share a vertex."""
    rng = np.random.default_rng(0)
    vertices = rng.normal(size=(3000, 3))
    vertices /= np.linalg.norm(vertices, axis=1, keepdims=True)
    triangles, vertices = ConvexHull(vertices).simplices, vertices * (30, 12, 25)
    points = vertices[:150].copy()
    points[1] = 1.01 * points[0]
    leads = ff.simulate.sinusoid(rng.permutation(np.linspace(4, 9, 150)), duration=4, fs=100)
    places = {name: ("lead", values) for name, values in zip("xyz", points.T, strict=True)}
    leads = leads.rename(trace="lead").assign_coords(**places, lead=np.arange(1, 151))
    return leads.fibfreq.explore("sinfit", band=(3, 10), mesh=(vertices, triangles))


def mouse(explorer, name, x, y):
    canvas = explorer._map.figure.canvas
    canvas.callbacks.process(name, MouseEvent(name, canvas, x, y, 1))


def test_it_opens_facing_the_pick_which_has_its_label(explorer):
    assert np.isfinite(explorer._places[explorer._ax][0]).all()
    assert explorer._strip.figure.axes[0].get_ylabel().startswith("lead 1")


@pytest.mark.parametrize(("turn", "tilt"), [(0, 0), (100, 30), (-140, -70)])
def test_each_pick_owns_the_colour_under_it(explorer, turn, tilt):
    explorer._move({}, {"turn": turn, "tilt": tilt})
    ax, figure, n_checked = explorer._ax, explorer._map.figure, 0
    for line in ax.lines:
        line.set_visible(False)
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3].astype(float)
    hues = pixels / pixels.sum(axis=2, keepdims=True).clip(1)  # without the shading
    rates, scale = explorer.result.frequency.values, figure.axes[-1]._colorbar.mappable
    for x in range(int(ax.bbox.x0) + 2, int(ax.bbox.x1), 7):
        for y in range(int(ax.bbox.y0) + 2, int(ax.bbox.y1), 7):
            place = ax.transData.inverted().transform((x + 0.5, y + 0.5))
            picked = explorer._view.pick(ax, explorer._places[ax], *place)
            # A face fills every pixel that it touches, so slivers at the borders are painted over.
            is_even = np.ptp(hues[y - 2 : y + 3, x - 2 : x + 3], axis=(0, 1)).max() < 0.005
            if picked is not None and is_even:
                colour = np.array(scale.to_rgba(rates[picked])[:3])
                np.testing.assert_allclose(hues[y, x], colour / colour.sum(), atol=0.015)
                assert picked != 1
                n_checked += 1
    assert n_checked > 200


def test_a_drag_turns_it_and_a_click_picks(explorer):
    explorer._move({"lead": 0}, {"turn": 0, "tilt": 0})
    x, y = explorer._ax.transData.transform((0, 0))
    mouse(explorer, "button_press_event", x, y)
    mouse(explorer, "button_release_event", x + 60, y)
    assert (explorer._angles["turn"].value, explorer._place()) == (-30, {"lead": 0})
    mouse(explorer, "button_press_event", x, y)
    mouse(explorer, "button_release_event", x, y)
    assert explorer._place() != {"lead": 0}
