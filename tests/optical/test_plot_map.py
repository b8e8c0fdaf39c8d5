import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

from benchmarks.accuracy import optical_movies as movies
from fibfreq_optical import find_rotors, frequency_map, phase_map, plot_map, rotor_density


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def made_up(frequency, duration=10.0, **more):
    variables = {name: (("y", "x"), values) for name, values in more.items()}
    frequency = ("y", "x"), frequency, {"units": "Hz"}
    return xr.Dataset({"frequency": frequency, **variables}, attrs={"duration": duration})


def colour_at(ax, x, y):
    ax.figure.canvas.draw()
    picture = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    column, row = ax.transData.transform((x, y)).astype(int)
    return picture[row - 3 : row + 4, column - 3 : column + 4, :3].mean(axis=(0, 1))


@pytest.fixture(scope="module")
def movie():
    return movies.as_movie(movies.noisy(movies.spiral(16, (6.3, 9.6), fs=250)[0], 10), fs=250)


@pytest.mark.parametrize("y", [np.arange(4), np.arange(4)[::-1] * 0.1, [0, 1, 5, 9]])
def test_row_0_is_at_the_top_over_the_tissue(y):
    frequency = np.repeat([[9.0], [5], [5], [np.nan]], 3, axis=1)
    result = made_up(frequency, background=np.arange(12).reshape(4, 3)).assign_coords(y=y)
    with plt.rc_context({"image.origin": "lower"}):
        ax = plot_map(result.transpose("x", "y"))
    bottom, top = ax.get_ylim()
    red, _, blue = colour_at(ax, 1, top + (bottom - top) / 8)
    assert red > 150 > blue  # the yellow of the highest rate
    grey = colour_at(ax, 1, top + 7 * (bottom - top) / 8)
    assert np.ptp(grey) == 0 and grey[0] > 220


@pytest.mark.parametrize(("duration", "span"), [(1.0, 1.0), (20.0, 0.7686)])
def test_limits_ignore_outliers_and_span_what_can_be_resolved(duration, span):
    frequency = np.linspace(7.682, 7.690, 400).reshape(20, 20)
    frequency[0, :3] = 150
    ax = plot_map(made_up(frequency, duration))
    low, high = ax.images[-1].get_clim()
    assert high - low == pytest.approx(span, rel=0.01) and low < 7.68 and high > 7.7
    counts = ax.figure.axes[-1]
    assert sum(bar.get_width() for bar in counts.patches) == 397
    assert counts.get_title("right") == "3 above"
    assert plot_map(made_up(frequency), vmin=2, vmax=12).images[-1].get_clim() == (2, 12)


def test_low_confidence_shows():
    result = made_up(np.full((2, 2), 7.0), confidence=[[0.99, 0.2], [0.99, 0.99]])
    ax, plain = plot_map(result), plot_map(result, min_confidence=None)
    assert abs(colour_at(ax, 1, 0) - colour_at(ax, 0, 0)).max() > 40
    assert (colour_at(ax, 1, 1) == colour_at(ax, 0, 0)).all()
    assert (colour_at(plain, 1, 0) == colour_at(plain, 0, 0)).all()


def test_motion_is_not_faded_by_the_confidence_of_the_rate():
    sure = [[0.99, 0.2], [0.99, 0.99]]
    ax = plot_map(made_up(np.ones((2, 2)), confidence=sure, motion=np.ones((2, 2))), "motion")
    assert (colour_at(ax, 1, 0) == colour_at(ax, 0, 0)).all()


def test_text_gets_a_colour_each_and_stays_text():
    texts = np.array([["regular", r"$\bad$"], ["", "regular"]], dtype=object)
    ax = plot_map(made_up(np.ones((2, 2)), verdict=texts), "verdict")
    assert (colour_at(ax, 0, 0) == colour_at(ax, 1, 1)).all()
    assert (colour_at(ax, 0, 0) != colour_at(ax, 1, 0)).any()
    assert [bar.get_width() for bar in ax.figure.axes[-1].patches] == [1, 2]


def test_every_variable_can_be_drawn_and_the_mask_is_left_bare(movie):
    mask = np.indices((16, 16))[0] > 2
    result = frequency_map(movie, mask=mask)
    for name in result:
        drawn = plot_map(result, name).images[-1].get_array()
        assert np.ma.getmaskarray(drawn)[~mask].all() != (name == "background"), name
        plt.close()


def test_windows_share_one_scale_and_get_their_own_tracks(movie):
    result, rotors = frequency_map(movie, "maxp", window=1, step=0.5), find_rotors(movie)
    result["frequency"] *= xr.DataArray([1, 2, 3], dims="time")
    axes = plot_map(result, rotors=rotors)
    assert [ax.get_title() for ax in axes] == ["0.5 s", "1 s", "1.5 s"]
    assert len({ax.images[-1].get_clim() for ax in axes}) == 1
    assert all(len(ax.lines[0].get_xdata()) == pytest.approx(250, abs=10) for ax in axes)
    axes[0].figure.canvas.draw()
    assert len(plot_map(phase_map(movie)[:30])) == 24


def test_the_density_of_rotors_is_at_the_core(movie):
    _, own = plt.subplots()
    assert plot_map(rotor_density(find_rotors(movie), movie), ax=own) is own
    density = own.images[-1].get_array()
    assert np.unravel_index(density.argmax(), density.shape) == pytest.approx((6.3, 9.6), abs=1)


def test_a_map_without_any_answer_is_drawn_empty():
    assert plot_map(made_up(np.full((3, 3), np.nan))).images[-1].get_array().mask.all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: plot_map(r, "frequncy"), "Did you mean 'frequency'"),
        (lambda r: plot_map(r.isel(y=0)), "no map"),
        (lambda r: plot_map(r.to_dataframe()), "rotors="),
        (lambda r: plot_map(r, rotors=r), "find_rotors"),
        (lambda r: plot_map(r, vmin=3, vmax=2), "below vmax"),
        (lambda r: plot_map(r.expand_dims(time=2), ax=plt.gca()), "one map"),
    ],
)
def test_bad_calls_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(made_up(np.ones((3, 3))))
