"""The time that a chamber's map takes, on simulated spheres."""

import numpy as np
import xarray as xr
from scipy.spatial import ConvexHull

import fibfreq_xr as ff
from benchmarks.measure import Report, best_times
from fibfreq_chamber import chamber_map

RADIUS = 25.0  # mm


def on_sphere(count):
    """Return points that are spread evenly, along a spiral."""
    height, angle = np.linspace(-1, 1, count + 2)[1:-1], np.pi * (3 - 5**0.5) * np.arange(count)
    ring = np.sqrt(1 - height**2)
    return RADIUS * np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])


def sphere(count):
    return on_sphere(count), ConvexHull(on_sphere(count)).simplices


def electrograms(positions, rates):
    """Return 2.5 s of a simulated bipole at each position."""
    kinds, which = np.unique(rates, return_inverse=True)
    traces = [ff.simulate.electrogram_train(rate, duration=2.5, snr=20).values for rate in kinds]
    coords = {name: ("point", along) for name, along in zip("xyz", positions.T, strict=True)}
    return xr.DataArray(np.array(traces)[which], coords, ("point", "time"), attrs={"fs": 1000.0})


def main():
    report, positions = Report("chamber-speed"), on_sphere(10_000)
    signals = electrograms(positions, np.round(6 + positions[:, 2] / RADIUS, 1))
    result, small, large = signals.fibfreq.estimate(preset="af"), sphere(10_000), sphere(100_000)
    times = best_times(
        {
            "estimate": lambda: signals.fibfreq.estimate(preset="af", progress=False),
            "small": lambda: chamber_map(result, small),
            "large": lambda: chamber_map(result, large),
        },
        rounds=3,
    )
    report.add("Mapping 10,000 points on 100,000 vertices", times["large"], "s")
    report.add(
        "Mapping 10,000 points, over estimating 2.5 s of each",
        times["large"] / times["estimate"],
        "times",
        at_most=1,
    )
    report.add(
        "Mapping on 100,000 vertices, over 10,000 vertices",
        times["large"] / times["small"],
        "times",
        at_most=15,
    )
    report.finish()


if __name__ == "__main__":
    main()
