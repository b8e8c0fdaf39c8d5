"""Candidates from counting deflections, in several ways on each view of a trace."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...._shared.compiling.kernels import inner_kernel, lean_kernel
from ...._shared.numerics.events import FEWEST_EVENTS
from ..candidates import TINY, Candidates, record_type
from ..cleaning import Versions
from .count_features import Counts, count_features
from .deflection_features import (
    MEASURED,
    describe_shapes,
    describe_sizes,
    describe_timing,
    describe_uncounted,
)
from .pairs import describe_pairs, wave_between
from .selection import WAYS, select_peaks
from .shapes import SHAPE_POINTS
from .views import View, views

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


class _Traces(NamedTuple):
    """What a count in any view needs of the traces.

    `integral` and `trace` are by version, `spike_width` and `artefact_row` by trace. That row of
    `artefacts_before` counts the samples left out before each one; it is -1 if none were.
    """

    integral: np.ndarray
    trace: np.ndarray
    spike_width: np.ndarray
    artefact_row: np.ndarray
    artefacts_before: np.ndarray


class _Peaks(NamedTuple):
    """A view's arrays, the bits of the ways that count each peak, and two lengths in samples."""

    position: np.ndarray
    height: np.ndarray
    summary: np.ndarray
    ways: np.ndarray
    spacing: float
    shortest_cycle: float


def count_deflections(versions: Versions) -> tuple[Candidates, np.ndarray]:
    """Return the candidates, and each trace's best contrast between deflections and background."""
    fs, all_views, traces = versions.fs, list(views(versions.x, versions.fs)), _traces(versions)
    contrast, best_contrast = _contrasts(all_views, versions)
    findings = np.zeros((*contrast.shape, _N_WAYS), dtype=_FINDINGS)
    peaks = {
        index: _count_in_view(view, np.flatnonzero(contrast[index]), traces, fs, findings[index])
        for index, view in enumerate(all_views)
        if contrast[index].any()
    }
    view_of, version, way = np.nonzero(findings["ways"])
    found = findings[view_of, version, way]
    counts = Counts(found, view_of, version)
    counted = Candidates(
        "deflections",
        versions.trace[version],
        fs / found["mean_interval"],
        _relative_error(found["cv"], found["n_intervals"]),
        found["cv"],
        found["n_events"],
        count_features(counts, all_views, contrast / best_contrast, versions),
        lambda i: _counted(peaks[view_of[i]], version[i], way[i]) / fs,
    )
    return counted, best_contrast[: versions.n_traces]


def _traces(versions: Versions) -> _Traces:
    n_versions, n_samples = versions.x.shape
    integral = np.zeros((n_versions, n_samples + 1))
    _integrate(versions.x, integral)
    has_artefact = versions.left_out.any(axis=1)
    artefacts_before = np.zeros((has_artefact.sum(), n_samples + 1), dtype=np.int64)
    np.cumsum(versions.left_out[has_artefact], axis=1, out=artefacts_before[:, 1:])
    artefact_row = np.where(has_artefact, has_artefact.cumsum() - 1, -1)
    return _Traces(integral, versions.trace, versions.spike_width, artefact_row, artefacts_before)


def _contrasts(all_views: list[View], versions: Versions) -> tuple[np.ndarray, np.ndarray]:
    """Return each view's contrast in each version, 0 if it has no peak; and the best envelope's."""
    contrast, best = np.zeros((len(all_views), len(versions.x))), np.ones(len(versions.x))
    for index, view in enumerate(all_views):
        has_peaks = (view.summary["n_peaks"] > 0) & ~versions.is_empty
        contrast[index] = has_peaks / (view.summary["background"] + _LEAST_BACKGROUND)
        if not view.is_of_upstrokes:
            np.maximum(best, contrast[index], out=best)
    return contrast, best


def _count_in_view(
    view: View, rows: np.ndarray, traces: _Traces, fs: float, findings: np.ndarray
) -> _Peaks:
    """Measure each way's count of those rows, into `findings`."""
    n_view_cycles = 1 if view.is_of_upstrokes else _FEWEST_VIEW_CYCLES
    ways, shortest = select_peaks(view, rows, fs), n_view_cycles * fs / view.centre
    peaks = _Peaks(view.position, view.height, view.summary, ways, float(view.spacing), shortest)
    room = view.position.shape[1] + 1
    events, sizes, scratch = np.empty((3, room))
    buffers = _Buffers(events, sizes, scratch, np.empty((room, SHAPE_POINTS), dtype=np.float32))
    _count_rows(rows, peaks, traces, buffers, findings)
    return peaks


def _relative_error(cv: np.ndarray, n_intervals: np.ndarray) -> np.ndarray:
    """The mean interval hangs on the first and last deflection, so its error falls as 1/n."""
    student = stdtrit(np.arange(1, n_intervals.max(initial=2)), 0.975)[n_intervals.astype(int) - 2]
    return np.maximum(student * cv / n_intervals, _LEAST_ERROR)


def _counted(peaks: _Peaks, row: int, way: int) -> np.ndarray:
    n_peaks = int(peaks.summary["n_peaks"][row])
    return peaks.position[row, :n_peaks][peaks.ways[row, :n_peaks] >> way & 1 == 1]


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
    rows: np.ndarray, peaks: _Peaks, traces: _Traces, buffers: _Buffers, findings: np.ndarray
) -> None:
    integral, _, spike_width, artefact_row, artefacts_before = traces
    scratch, spacing, n_samples = buffers.scratch, peaks.spacing, integral.shape[1] - 1
    for row in rows:
        trace, n_peaks = traces.trace[row], int(peaks.summary[row].n_peaks)
        position, height = peaks.position[row, :n_peaks], peaks.height[row, :n_peaks]
        ways, background = peaks.ways[row, :n_peaks], peaks.summary[row].background + TINY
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
            if cycle < peaks.shortest_cycle:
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
            describe_pairs(events, buffers.sizes[:count], found)
            found.repolarisation = wave_between(integral[row], events)
            if not is_cleaned:
                _describe_spikes(events, spacing, spike_width[trace], found)
