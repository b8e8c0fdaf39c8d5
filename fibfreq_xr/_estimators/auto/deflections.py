"""Candidates from counting deflections, in several ways on each view of a trace."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..._shared.compiled import inner_kernel, lean_kernel
from ..._shared.events import FEWEST_EVENTS
from .candidates import TINY, Candidates, record_type
from .cleaning import Versions
from .deflection_features import (
    MEASURED,
    describe_shapes,
    describe_sizes,
    describe_timing,
    describe_uncounted,
)
from .selection import FAINT, PAIRED, WAYS, select_peaks
from .shapes import SHAPE_POINTS
from .views import View, views

FEATURES = {
    **MEASURED,
    "view_centre": "centre of the band in which they were counted, in Hz",
    "view_over_rate": "that centre over the rate",
    "view_strength": "height of the deflections in that band, in standard deviations",
    "view_merit": "contrast in that band over that in the best band",
    "ways": "number of thresholds that give this same count",
    "is_paired": "only the larger of each pair of deflections was counted",
    "is_faint": "only the most sensitive threshold gives this count",
    "pair_gap": "the shortest time between deflections, in seconds",
    # An irregular count is suspect only where something else suggests a miscount.
    "noisy_cv": "variation of the intervals over the smallest deflection's contrast",
    "unlike_cv": "that variation times the oddest deflection's unlikeness",
    "marginal_cv": "that variation over the margin",
    "hidden_beat": "the largest deflection not counted, times the longest interval's excess",
    "lesser_twin": "alternation of size among deflections that return to their baseline",
    "unlike_twin": "alternation of shape among deflections of low contrast",
    "usual_over_mean": "the mean of the intervals near the median one, over the mean of all",
    "off_beat": "how far the intervals are from adding up to whole usual ones, from 0 to 0.5",
    "skipped": "share of the intervals that were skipped because of an artefact",
    "is_cleaned": "spikes or artefacts were removed first",
}
_FINDINGS = record_type(
    MEASURED, "mean_interval", "usual_interval", "n_intervals", "ways", "way_bits"
)
_N_WAYS = len(WAYS)
# No count this poor is ever right, so it is not worth describing.
_WORST_CONTRAST = 1.8
_WORST_NOISY_CV = 0.14  # the variation of the intervals over the contrast,
_WORST_CV = 0.6  # where it is above this
_FEWEST_VIEW_CYCLES = 2.5  # of the view's centre frequency, in a cycle of the rhythm
_LEAST_BACKGROUND = 0.01  # of the usual deflection; less says nothing more about a view
_LEAST_ERROR = 1e-4  # as a share of the rate


class _Buffers(NamedTuple):
    """Room for one trace's work, each with an entry for every peak."""

    events: np.ndarray
    sizes: np.ndarray
    scratch: np.ndarray
    shapes: np.ndarray


def count_deflections(versions: Versions) -> tuple[Candidates, np.ndarray]:
    """Return the candidates, and each trace's best contrast between deflections and background."""
    x, fs = versions.x, versions.fs
    integral = np.zeros((len(x), x.shape[1] + 1))
    _integrate(x, integral)
    has_artefact = versions.left_out.any(axis=1)
    artefacts_before = np.zeros((has_artefact.sum(), x.shape[1] + 1), dtype=np.int64)
    np.cumsum(versions.left_out[has_artefact], axis=1, out=artefacts_before[:, 1:])
    artefact_row = np.where(has_artefact, has_artefact.cumsum() - 1, -1)

    all_views = list(views(x, fs))
    contrast = np.zeros((len(all_views), len(x)))
    for index, view in enumerate(all_views):
        has_peaks = view.summary["n_peaks"] > 0
        contrast[index] = has_peaks / (view.summary["background"] + _LEAST_BACKGROUND)
    contrast[:, versions.is_empty] = 0
    best_contrast = contrast.max(axis=0, initial=0)
    findings = np.zeros((len(all_views), len(x), _N_WAYS), dtype=_FINDINGS)
    ways = {}
    for index, view in enumerate(all_views):
        if not len(rows := np.flatnonzero(contrast[index])):
            continue
        ways[index], room = select_peaks(view, rows, fs), view.position.shape[1] + 1
        events, sizes, scratch = np.empty((3, room))
        buffers = _Buffers(events, sizes, scratch, np.empty((room, SHAPE_POINTS), dtype=np.float32))
        _count_rows(
            rows,
            view.position,
            view.height,
            view.summary,
            float(view.spacing),
            _FEWEST_VIEW_CYCLES * fs / view.centre,
            integral,
            versions.trace,
            versions.spike_width,
            artefact_row,
            artefacts_before,
            buffers,
            ways[index],
            findings[index],
        )
    view_of, version, way = np.nonzero(findings["ways"])
    found = findings[view_of, version, way]
    rate = fs / found["mean_interval"]
    centre = np.array([view.centre for view in all_views])[view_of]
    usual = np.reshape([view.summary["usual"] for view in all_views], contrast.shape)
    bits = found["way_bits"].astype(int)
    was_changed = np.bincount(versions.trace, minlength=len(x)) > 1
    usual_over_mean = found["usual_interval"] / found["mean_interval"]
    n_usual = found["n_intervals"] / usual_over_mean
    features = {name: found[name] for name in (*MEASURED, "ways")} | {
        "view_centre": centre,
        "view_over_rate": centre / rate,
        "view_strength": usual[view_of, version],
        "view_merit": contrast[view_of, version] / best_contrast[version],
        "is_paired": 1.0 * (bits == 1 << PAIRED),
        "is_faint": 1.0 * (bits == 1 << FAINT),
        "pair_gap": found["shortest_interval"] / rate,
        "noisy_cv": found["cv"] / found["weakest_contrast"],
        "unlike_cv": found["cv"] * (1 - found["least_likeness"]),
        "marginal_cv": found["cv"] / found["margin"],
        "hidden_beat": found["largest_uncounted"] * (found["longest_interval"] - 1),
        "lesser_twin": found["size_alternation"] * (1 - found["stepness"]) ** 2,
        "unlike_twin": found["shape_alternation"] / np.sqrt(found["contrast"]),
        "usual_over_mean": usual_over_mean,
        "off_beat": np.abs(n_usual - np.rint(n_usual)),
        "on_artefacts": found["on_artefacts"] * ~was_changed[version],
        "skipped": found["on_artefacts"] * was_changed[version],
        "is_cleaned": 1.0 * was_changed[version],
    }

    def locate(i: int) -> np.ndarray:
        view, row = all_views[view_of[i]], version[i]
        return _counted(view, row, ways[view_of[i]][row], way[i]) / fs

    n_intervals, cv = found["n_intervals"], found["cv"]
    # The mean interval hangs on the first and last deflection, so its error falls as 1/n.
    student = stdtrit(np.arange(1, n_intervals.max(initial=2)), 0.975)[n_intervals.astype(int) - 2]
    error = np.maximum(student * cv / n_intervals, _LEAST_ERROR)
    trace = versions.trace[version]
    counted = Candidates("deflections", trace, rate, error, cv, found["n_events"], features, locate)
    return counted, best_contrast[: versions.n_traces]


def _counted(view: View, row: int, ways: np.ndarray, way: int) -> np.ndarray:
    n_peaks = int(view.summary["n_peaks"][row])
    return view.position[row, :n_peaks][ways[:n_peaks] >> way & 1 == 1]


@lean_kernel
def _integrate(x: np.ndarray, integral: np.ndarray) -> None:
    for row in range(len(x)):
        total = 0.0
        for i in range(x.shape[1]):
            total += x[row, i]
            integral[row, i + 1] = total


@inner_kernel
def _same_ways(ways: np.ndarray, way: int) -> int:
    """Return the bits of the ways that count exactly the peaks that this one does."""
    same = np.intp((1 << _N_WAYS) - 1)
    for i in range(len(ways)):
        bits = np.intp(ways[i])
        same &= bits if bits >> way & 1 else ~bits
    return int(same)


@inner_kernel
def _describe_spikes(
    events: np.ndarray, reach: float, widths: np.ndarray, found: np.record
) -> None:
    n_spikes = total = 0.0
    for i in range(len(events)):
        width = 0.0
        for k in range(
            max(int(events[i] - reach), 0), min(int(events[i] + reach) + 2, len(widths))
        ):
            width = max(width, widths[k])
        n_spikes, total = n_spikes + min(width, 1.0), total + width
    found.on_spikes, found.spike_width = n_spikes / len(events), total / (n_spikes + TINY)


@lean_kernel
def _count_rows(
    rows: np.ndarray,
    positions: np.ndarray,
    heights: np.ndarray,
    summary: np.ndarray,
    spacing: float,
    shortest_cycle: float,
    integral: np.ndarray,
    traces: np.ndarray,
    spike_width: np.ndarray,
    artefact_row: np.ndarray,
    artefacts_before: np.ndarray,
    buffers: _Buffers,
    all_ways: np.ndarray,
    findings: np.ndarray,
) -> None:
    scratch, n_samples = buffers.scratch, integral.shape[1] - 1
    for row in rows:
        trace, n_peaks = traces[row], int(summary[row].n_peaks)
        position, height = positions[row, :n_peaks], heights[row, :n_peaks]
        ways, background = all_ways[row, :n_peaks], summary[row].background + TINY
        is_cleaned = row == trace
        left_out = (
            artefact_row[:0] if artefact_row[trace] < 0 else artefacts_before[artefact_row[trace]]
        )
        for way in range(_N_WAYS):
            same = _same_ways(ways, way)
            count = 0
            for i in range(n_peaks):
                buffers.events[count], buffers.sizes[count] = position[i], height[i]
                count += ways[i] >> way & 1
            if same & ((1 << way) - 1) or count < FEWEST_EVENTS:
                continue
            found, events = findings[row, way], buffers.events[:count]
            cycle = describe_timing(events, left_out, is_cleaned, n_samples, scratch, found)
            if cycle < shortest_cycle:
                continue
            size = describe_sizes(buffers.sizes[:count], background, scratch, found)
            is_erratic = found.cv > max(_WORST_CV, _WORST_NOISY_CV * found.contrast)
            if is_erratic or found.contrast < _WORST_CONTRAST:
                continue
            found.way_bits = same
            for other in range(_N_WAYS):
                found.ways += same >> other & 1
            at, beside = describe_uncounted(position, height, events, cycle, size, scratch, found)
            describe_shapes(
                integral[row], events, spacing, cycle, at, beside, buffers.shapes, scratch, found
            )
            if not is_cleaned:
                _describe_spikes(events, spacing, spike_width[trace], found)
