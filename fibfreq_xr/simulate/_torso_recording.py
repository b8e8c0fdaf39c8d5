"""A body-surface recording in atrial fibrillation, with the truth for each lead."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._engine.time.axis import Duration
from ._common import check_frequency, sample_count, simulated
from ._torso_sources import atrial_dipole, draw_beats, lead_field, ventricular_potentials, wander
from ._torso_vest import GIRTH, surface, vest

_SITES = ((20.0, 2.0), (68.0, 2.0), (42.0, -10.0))
_DEPTH = 0.45  # of the way from the torso's axis to the skin
_WEAKER = 0.55  # a fast source drives little tissue, so it shows only nearby
_FAULTS = ("flat", "noisy", "clipped", "motion", "detached", "missing")


def torso(
    frequency: ArrayLike = (7.4, 5.2),
    *,
    sites: ArrayLike | None = None,
    duration: Duration = 60.0,
    fs: float = 256.0,
    amplitude: float = 0.04,
    heart_rate: float | None = 80.0,
    ectopic_share: float = 0.06,
    mains: float | None = 50.0,
    drift: float = 0.3,
    noise: float = 0.008,
    n_bad: int = 6,
    seed: int | None = 0,
) -> xr.DataArray:
    """Simulate atrial fibrillation on the 184 leads of :func:`vest`, as (lead, time) in mV.

    Each atrial source is a dipole that loops at its own rate, which wanders by 0.15 Hz about the
    mean. The slowest is the strongest. The ventricles are one more dipole, beating irregularly.
    The conductor is uniform and unbounded, so the maps are plausible but not those of a real chest.

    Parameters
    ----------
    frequency
        The mean rate of each atrial source in Hz.
    sites
        The (map_x, map_y) on the vest that each source lies beneath. By default the first is near
        V1, the second left of the spine and the third low on the left side.
    duration, fs
        In seconds and Hz.
    amplitude
        Of the atrial waves in the median lead, in mV. The QRS is about 0.6 mV there.
    heart_rate
        The mean ventricular rate per minute, or None for no beats.
    ectopic_share
        The chance that a beat is ectopic: early, wide and of another shape.
    mains
        The frequency of the hum in Hz, or None.
    drift, noise
        The RMS of the baseline's wander and of white noise, in mV.
    n_bad
        How many leads are spoiled: in turn "flat", "noisy", "clipped", "motion", "detached" (noise
        and hum alone) and "missing" (NaN).
    seed
        Of all that is random. The heart's signals don't change with the disturbances asked for.

    Returns
    -------
    xarray.DataArray
        Along ``lead``: ``true_frequency``, the rate of the source that is strongest in the lead;
        ``dominance``, that source's share of the lead's atrial power; ``fault``, how the lead was
        spoiled or ""; and the vest's ``map_x``, ``map_y`` and ``side``. Along ``time``: ``beat``,
        which is 1 at the sample nearest a normal beat, 2 at an ectopic one and 0 elsewhere.

    See Also
    --------
    vest : Where its leads lie.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.simulate.torso(6.2, duration=10).sizes["lead"]
    184
    """
    time = np.arange(sample_count(duration, fs)) / fs
    rates = np.atleast_1d(check_frequency(frequency, fs))
    places = _check_sites(sites, len(rates))
    layout = vest()
    electrodes = layout["position"].values
    _check_range("heart_rate", 80 if heart_rate is None else heart_rate, 20, 190)
    _check_range("ectopic_share", ectopic_share, 0, 1)
    _check_range("n_bad", n_bad, 0, len(electrodes))
    _check_range("mains", mains or 0, 0, fs / 2)
    for name, value in {"amplitude": amplitude, "drift": drift, "noise": noise}.items():
        _check_range(name, value, 0, 1000)
    atria, ventricles, disturbances, faults = np.random.default_rng(seed).spawn(4)

    values, power = _atrial_potentials(time, rates, places, electrodes, atria)
    values *= amplitude / np.sqrt(2 * np.median(power.sum(axis=0)))
    marks = np.zeros(len(time), dtype=np.int8)
    if heart_rate is not None:
        beats, ectopic = draw_beats(time[-1], heart_rate, ectopic_share, ventricles)
        values += ventricular_potentials(time, beats, ectopic, electrodes)
        inside = (beats >= 0) & (beats <= time[-1])
        marks[np.rint(beats[inside] * fs).astype(int)] = 1 + ectopic[inside]
    hum = np.sin(2 * np.pi * (mains or 0) * time)
    for lead in values:
        lead += drift * (wander(time, 0.03, 0.35, disturbances) + disturbances.normal())
        lead += disturbances.uniform(0.01, 0.06) * hum
        lead += noise * disturbances.standard_normal(len(time))
    fault = np.full(len(values), "", dtype=object)
    for turn, row in enumerate(faults.choice(len(values), int(n_bad), replace=False)):
        fault[row] = _FAULTS[turn % len(_FAULTS)]
        values[row] = _spoil(values[row], fault[row], time, hum, faults)

    share = {"units": "1", "long_name": "strongest source's share of the atrial power"}
    coords: dict[Hashable, Any] = {
        **{name: layout[name].variable for name in ("lead", "map_x", "map_y", "side")},
        "dominance": ("lead", power.max(axis=0) / power.sum(axis=0), share),
        "fault": ("lead", fault, {"long_name": "how the lead was spoiled"}),
        "beat": ("time", marks, {"long_name": "1 at a normal beat, 2 at an ectopic one"}),
    }
    truth = rates[power.argmax(axis=0)]
    return simulated(values, ("lead", "time"), fs, truth, "torso potential", coords, "mV")


def _check_range(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}; got {value!r}.")


def _check_sites(sites: ArrayLike | None, count: int) -> np.ndarray:
    places = np.atleast_2d(np.asarray(_SITES[:count] if sites is None else sites, dtype=float))
    if places.shape != (count, 2) or not (abs(places - (GIRTH / 2, 0)) <= (GIRTH / 2, 20)).all():
        raise ValueError(
            f"sites must hold a (map_x, map_y) for each of the {count} frequencies, with map_x "
            f"from 0 to {GIRTH:g} and map_y from -20 to 20 cm; got {sites!r}."
        )
    return places


def _atrial_potentials(
    time: np.ndarray,
    rates: np.ndarray,
    places: np.ndarray,
    electrodes: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the sum of the sources, (lead, time), and each one's power, (source, lead)."""
    values = np.zeros((len(electrodes), len(time)))
    power = []
    for rate, skin in zip(rates, surface(*places.T), strict=True):
        outward = skin * (1, 1, 0)
        field = lead_field(electrodes, skin - (1 - _DEPTH) * outward)
        own = field @ atrial_dipole(time, rate, outward / np.linalg.norm(outward), rng)
        own *= 1 if rate == rates.min() else _WEAKER
        power.append(own.var(axis=1))
        values += own
    return values, np.array(power)


def _spoil(
    lead: np.ndarray, fault: str, time: np.ndarray, hum: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    white = rng.standard_normal(len(time))
    match fault:
        case "flat":
            return np.full_like(lead, lead[0])
        case "noisy":
            return lead + 0.25 * white
        case "clipped":
            return np.minimum(lead, np.quantile(lead, 0.7))
        case "motion":
            return lead + 0.5 * wander(time, 1, 6, rng) * np.abs(wander(time, 0.1, 0.5, rng))
        case "detached":
            return 0.02 * white + 0.5 * hum + 0.3 * wander(time, 0.03, 0.35, rng)
    return np.full_like(lead, np.nan)
