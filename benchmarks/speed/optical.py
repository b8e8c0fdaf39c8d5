"""The time and memory that a simulated movie of 128 x 128 x 5,000 takes."""

import tracemalloc

import dask
import numpy as np
from scipy.ndimage import gaussian_filter

from benchmarks.accuracy import optical_movies as movies
from benchmarks.measure import Report, best_times
from fibfreq_optical import find_rotors, frequency_map, prepare_movie
from fibfreq_optical._light import find_light, sampled
from fibfreq_optical._motion import find_motion, picked

SIZE, N_FRAMES, TURN = 128, 5000, 125  # pixels, frames, and frames in one turn of the spiral


def camera_movie():
    """Return a spiral on a round heart in a dark frame, as 16-bit counts at about 10 dB."""
    turn, _ = movies.spiral(SIZE, (60.3, 70.6), rate=movies.FS / TURN, duration=TURN / movies.FS)
    heart = np.hypot(*(np.indices((SIZE, SIZE)) - SIZE / 2)) < 0.48 * SIZE
    light = np.where(heart, 20000 - 1000 * turn, 1000).astype(np.float32)
    rng = np.random.default_rng(0)
    frames = np.empty((N_FRAMES, SIZE, SIZE), dtype=np.uint16)
    for part in frames.reshape(-1, *turn.shape):
        part[...] = light + 130 * rng.standard_normal(turn.shape, dtype=np.float32)
    return movies.as_movie(frames)


def peak_bytes(call):
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, result


def refuse(*_, **__):
    raise AssertionError("A chunked movie was computed.")


def main():
    report, movie = Report("optical-speed"), camera_movie()
    times = best_times(
        {
            # Over space only, which is the quickest that it could be asked for.
            "gaussian": lambda: gaussian_filter(movie.values, (0, 1.5, 1.5), output=np.float32),
            "`prepare_movie`": lambda: prepare_movie(movie),
            "`find_rotors`": lambda: find_rotors(movie),
            "checks": lambda: (
                find_light(sampled(movie.values), movies.FS),
                find_motion(movie.values[picked(N_FRAMES)], True),
            ),
            "map": lambda: frequency_map(movie, "df", band=(1, 30), progress=False),
        },
        rounds=3,
    )
    report.add("SciPy's `gaussian_filter` of the movie", times["gaussian"], "s")
    for name, most in (("`prepare_movie`", 1), ("`find_rotors`", 5)):
        report.add(
            f"{name}, over `gaussian_filter`",
            times[name] / times["gaussian"],
            "times",
            at_most=most,
        )
    added = times["checks"] / (times["map"] - times["checks"])
    report.add(
        "Time that the checks of light and motion add to a map by `df`",
        100 * added,
        "%",
        at_most=20,
    )
    peak, _ = peak_bytes(lambda: find_rotors(movie))
    report.add(
        "Memory of `find_rotors`, over the movie as float32",
        peak / (4 * movie.size),
        "times",
        at_most=2,
    )
    peak, eager = peak_bytes(lambda: frequency_map(movie, progress=False))
    report.add(
        "Memory of `frequency_map`, over the movie as float32",
        peak / (4 * movie.size),
        "times",
        at_most=2,
    )
    with dask.config.set(scheduler=refuse):
        lazy = frequency_map(movie.chunk(time=700, y=64))
    same = np.isclose(lazy.frequency, eager.frequency, rtol=1e-6, equal_nan=True)
    report.add(
        "chunked: pixels that differ from the map in memory",
        (~same).sum(),
        at_most=0,
        publish=False,
    )
    report.finish()


if __name__ == "__main__":
    main()
