"""Views of a trace in bands an octave apart, and the peaks of each view's envelope.

A sharp bipolar deflection stands out in a high band, a QRS complex in a middle one, and a wide
ectopic beat or an optical upstroke in a low one. An envelope has one peak for each, whatever its
polarity.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...._shared.compiling.kernels import inner_kernel, lean_kernel
from ..candidates import TINY, record_type
from .upstrokes import find_upstrokes

_CENTRE = 0.175  # of a view's sampling rate: where its band-pass peaks
_QUADRATURE_GAIN = np.float32(0.5 / np.sin(2 * np.pi * _CENTRE))
_HIGHEST, _LOWEST = 200.0, 5.0  # Hz, of a view's centre; T waves and drift rule below
_UPSTROKES = (9.0, 50.0)  # Hz, of the centres of the views whose samples are searched for upstrokes
_FEWEST_SAMPLES = 24  # of a view
_MARGIN = 8  # samples beyond each end, which the filters reach into
_STRETCH = 1.9  # seconds; holds a beat of even a slow rhythm
_FEWEST_STRETCHES = 3
_NEARBY_STRETCHES = 7  # they set the usual deflection, which may change over a long record
_LEAST_CONTRAST = 2.3  # the envelope of noise peaks at about this many times its background
_FAINTEST = 0.03  # of the usual deflection: no lower peak is kept
_LEAST_PEAK = 1.2  # times the background, likewise
_CLIP, _CLIPPING_PASSES = 1.5, 4  # the background is a mean of values clipped at this times it
_ROUNDING = 1e-4  # of the trace's standard deviation: a weaker view holds no signal

_SUMMARY = record_type({}, "usual", "background", "n_peaks")


@dataclass(frozen=True)
class View:
    """The envelope's peaks in one band. Row i has ``summary["n_peaks"][i]`` of them.

    `position` is in samples of the trace, and `height` a share of the usual deflection nearby.
    The summary has that `usual` height for the whole trace, and the `background` as a share of it.
    """

    centre: float  # Hz
    spacing: int  # samples of the trace between those of the view
    position: np.ndarray
    height: np.ndarray
    summary: np.ndarray
    is_of_upstrokes: bool = False  # its peaks are rises of the level, and not an envelope's


def views(x: np.ndarray, fs: float) -> Iterator[View]:
    n_stretches = max(_FEWEST_STRETCHES, int(x.shape[1] / fs / _STRETCH))
    spacing = 1
    while x.shape[1] >= _FEWEST_SAMPLES and (centre := _CENTRE * fs / spacing) >= _LOWEST:
        n = x.shape[1]
        halved = np.empty((len(x), (n + 1) // 2), dtype=np.float32)
        position, height = np.empty((2, len(x), n // 2))
        summary = np.zeros(len(x), dtype=_SUMMARY)
        buffers = np.zeros((3, n + 2 * _MARGIN), dtype=np.float32)
        tops = np.empty((2, min(n_stretches, n // 4)))
        is_used = centre <= _HIGHEST
        _view_rows(x, spacing, is_used, *buffers, *tops, halved, position, height, summary)
        if is_used:
            yield View(centre, spacing, position, height, summary)
        if _UPSTROKES[0] < centre < _UPSTROKES[1]:
            position, height = np.empty((2, len(x), n // 2))
            summary = np.zeros(len(x), dtype=_SUMMARY)
            find_upstrokes(x, spacing, position, height, summary)
            yield View(centre, spacing, position, height, summary, is_of_upstrokes=True)
        x, spacing = halved, 2 * spacing


@inner_kernel
def nth_smallest(values: np.ndarray, count: int, rank: int) -> float:
    """Return the value of that rank among the first `count`, which are reordered (quickselect)."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = i if j < rank else low, j if rank < i else high
    return values[rank]


@inner_kernel
def _blur(source: np.ndarray, target: np.ndarray) -> None:
    """Smooth with the taps 1 4 6 4 1. The two samples at each end are left as they were."""
    a, b, c, d, e, inner = source, source[1:], source[2:], source[3:], source[4:], target[2:]
    for i in range(len(e)):
        inner[i] = (
            a[i] + e[i] + np.float32(4) * (b[i] + d[i]) + np.float32(6) * c[i]
        ) / np.float32(16)


@inner_kernel
def _fill_envelope(smooth: np.ndarray, passed: np.ndarray, envelope: np.ndarray) -> None:
    """Band-pass by a second difference, whose own slope is in quadrature with it."""
    before, here, after, target = smooth, smooth[2:], smooth[4:], passed[2:]
    for i in range(len(after)):
        target[i] = here[i] - (before[i] + after[i]) * np.float32(0.5)
    before, here, after, energy = passed, passed[1:], passed[2:], smooth[1:]
    for i in range(len(after)):
        quadrature = (after[i] - before[i]) * _QUADRATURE_GAIN
        energy[i] = here[i] * here[i] + quadrature * quadrature
    _blur(smooth, envelope)
    for i in range(len(envelope)):
        envelope[i] = np.sqrt(abs(envelope[i]))


@inner_kernel
def _background(envelope: np.ndarray) -> float:
    """Return the level between deflections: a mean that is clipped ever closer to it."""
    ceiling = np.float32(np.inf)
    for _ in range(_CLIPPING_PASSES):
        total = np.float32(0)
        for i in range(len(envelope)):
            total += envelope[i] if envelope[i] < ceiling else ceiling
        ceiling = np.float32(_CLIP * total / len(envelope))
    return np.float64(ceiling) / _CLIP


@lean_kernel
def _view_rows(
    x: np.ndarray,
    spacing: int,
    is_used: bool,
    padded: np.ndarray,
    smooth: np.ndarray,
    enveloped: np.ndarray,
    tops: np.ndarray,
    nearby: np.ndarray,
    halved: np.ndarray,
    position: np.ndarray,
    height: np.ndarray,
    summary: np.ndarray,
) -> None:
    n, n_stretches = x.shape[1], len(tops)
    inner, envelope = padded[_MARGIN:], enveloped[_MARGIN : _MARGIN + n]
    for row in range(len(x)):
        trace = x[row]
        for i in range(n):
            inner[i] = trace[i]
        for i in range(1, _MARGIN + 1):  # continued with its slope, so that the ends make no peak
            padded[_MARGIN - i] = 2 * trace[0] - trace[i]
            inner[n - 1 + i] = 2 * trace[n - 1] - trace[n - 1 - i]
        _blur(padded, smooth)
        for i in range(halved.shape[1]):
            halved[row, i] = smooth[np.uint64(_MARGIN + 2 * i)]
        if not is_used:
            continue
        _fill_envelope(smooth, padded, enveloped)
        for stretch in range(n_stretches):
            part = envelope[stretch * n // n_stretches : (stretch + 1) * n // n_stretches]
            top = np.float32(0)
            for i in range(len(part)):
                top = part[i] if part[i] > top else top
            tops[stretch] = nearby[stretch] = top
        usual, background = (
            nth_smallest(nearby, n_stretches, n_stretches // 2),
            _background(envelope),
        )
        summary[row].usual, summary[row].background = usual, background / (usual + TINY)
        if usual < max(_LEAST_CONTRAST * background, _ROUNDING):
            continue
        count, n_nearby = 0, min(_NEARBY_STRETCHES, n_stretches)
        for stretch in range(n_stretches):
            first = max(min(stretch - n_nearby // 2, n_stretches - n_nearby), 0)
            for i in range(n_nearby):
                nearby[i] = tops[first + i]
            local = max(nth_smallest(nearby, n_nearby, n_nearby // 2), _FAINTEST * usual)
            least = max(_FAINTEST * local, _LEAST_PEAK * background * min(local / usual, 1.0))
            stop = min((stretch + 1) * n // n_stretches, n - 1)
            for i in range(max(stretch * n // n_stretches, 1), stop):
                here = envelope[np.uint64(i)]
                before, after = envelope[np.uint64(i - 1)], envelope[np.uint64(i + 1)]
                if (here > least) & (here > before) & (here >= after):
                    shift = (after - before) / (4.0 * here - 2.0 * before - 2.0 * after + TINY)
                    shift = min(max(shift, -0.5), 0.5)
                    position[row, count] = (i + shift) * spacing
                    height[row, count] = (here + shift * (after - before) / 4) / local
                    count += 1
        summary[row].n_peaks = count
