"""Gather every generator's candidates for a batch, with the features that relate them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._shared.compiling.kernels import lean_kernel
from ..._shared.types import Band
from . import doubling, harmonics, oscillation
from .candidates import Candidates
from .cleaning import Versions
from .counting import count_features, deflections
from .counting.usual_intervals import from_usual_intervals
from .hum import is_mains

_SHARED = {
    "rate": "the rate in Hz",
    "counts_agree": "share of the counts that give this rate",
    "counts_double": "share of the counts that give twice this rate",
    "counts_half": "share of the counts that give half this rate",
    "plain_agree": "share of the counts that plainly give this rate",
    "plain_double": "share of the counts that plainly give twice this rate",
    "plain_differ": "share of the counts that plainly give any other rate",
    "upstrokes_differ": "share of the counts that are of upstrokes, and give another rate",
    "halves_beats": "a count at twice this rate is of sharp beats, by the convention",
    "joins_doubles": "a count at twice this rate is of double potentials, by the convention",
    "usual_agree": "share of the counts that give this rate only by their usual intervals",
    "harmonics_agree": "evidence for spectral lines at this rate",
    "oscillation_agrees": "share of the power in an oscillation at this rate",
    "best_contrast": "the best contrast of deflections in any band",
    "artefact_share": "share of the trace that looks like artefact",
    "hum_share": "share of the variance that was mains hum",
}
FEATURES = {
    "deflections": count_features.FEATURES | _SHARED,
    "harmonics": harmonics.FEATURES | doubling.FEATURES | _SHARED,
    "doubled": harmonics.FEATURES | doubling.FEATURES | _SHARED,
    "oscillation": oscillation.FEATURES | _SHARED,
    "usual_intervals": count_features.FEATURES | _SHARED,
}
_AGREE, _DISAGREE = 0.04, 0.06  # differences of rate, as shares, between which agreement fades


@dataclass(frozen=True)
class Proposals:
    """The candidates of each kind, and all of them in one list that is sorted by trace.

    Entry i of that list is entry ``order[i]`` of the kinds' lists joined end to end. Those of
    trace t run from ``starts[t]`` to ``starts[t + 1]``.
    """

    kinds: list[Candidates]
    order: np.ndarray
    starts: np.ndarray
    is_allowed: np.ndarray

    @property
    def n_traces(self) -> int:
        return len(self.starts) - 1

    def joined(self, parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(parts)[self.order]

    def column(self, name: str) -> np.ndarray:
        return self.joined([getattr(found, name) for found in self.kinds])

    def is_kind(self, kind: str) -> np.ndarray:
        return np.array([found.kind == kind for found in self.kinds])[self.kind]

    def feature(self, name: str, missing: float) -> np.ndarray:
        """Return a feature of every candidate, with `missing` for the kinds that lack it."""
        return self.joined(
            [c.features.get(name, np.full(len(c.rate), missing)) for c in self.kinds]
        )

    @cached_property
    def trace(self) -> np.ndarray:
        return self.column("trace")

    @cached_property
    def rate(self) -> np.ndarray:
        return self.column("rate")

    @cached_property
    def kind(self) -> np.ndarray:
        return self.joined([np.full(len(found.rate), k) for k, found in enumerate(self.kinds)])

    @cached_property
    def place(self) -> np.ndarray:
        """Each candidate's index among those of its kind."""
        return self.joined([np.arange(len(found.rate)) for found in self.kinds])


def propose(versions: Versions, band: Band, hum: bool) -> Proposals:
    """`band` bounds the spectral generators. No count is allowed above it."""
    x, fs, n_traces = versions.x[: versions.n_traces], versions.fs, versions.n_traces
    counted, contrast = deflections.count_deflections(versions)
    periodic = harmonics.find_harmonics(versions.spectrum, x.shape[1] / fs, band)
    doubled = doubling.average_cycles(x, fs, periodic)
    smooth = oscillation.find_oscillations(x, fs, band)
    steady = from_usual_intervals(counted)
    kinds = [counted, periodic, doubled, smooth, steady]

    trace = np.concatenate([found.trace for found in kinds])
    rate = np.concatenate([found.rate for found in kinds])
    order = np.argsort(trace, kind="stable")
    sorted_rate = rate[order]
    starts = np.searchsorted(trace[order], np.arange(n_traces + 1))
    is_count = np.arange(len(trace)) < len(counted.rate)
    is_allowed = (rate <= band[1] * (1 + _AGREE)) & (is_count | ~versions.is_empty[trace])
    if hum:
        is_allowed &= ~is_mains(rate)

    def support(source: Candidates, weight: np.ndarray, multiple: float = 1.0) -> np.ndarray:
        weights = [weight if found is source else np.zeros(len(found.rate)) for found in kinds]
        pooled = np.empty(len(rate))
        pooled[order] = pool(sorted_rate, np.concatenate(weights)[order], starts, multiple)
        return pooled

    def dissent(weight: np.ndarray) -> np.ndarray:
        return np.bincount(counted.trace, weight, n_traces)[trace] - support(counted, weight)

    share_of_trace = 1 / np.maximum(np.bincount(counted.trace, minlength=n_traces), 1)
    share = share_of_trace[counted.trace]
    plain = share * counted.features["plainness"]
    upstrokes = share * counted.features["is_upstrokes"] * counted.features["stepness"]
    shared = {
        "rate": rate,
        "counts_agree": support(counted, share),
        "counts_double": support(counted, share, 2.0),
        "counts_half": support(counted, share, 0.5),
        "plain_agree": support(counted, plain),
        "plain_double": support(counted, plain, 2.0),
        "plain_differ": dissent(plain),
        "upstrokes_differ": dissent(upstrokes),
        "halves_beats": support(counted, counted.features["sharp_beats"], 2.0).clip(0, 1),
        "joins_doubles": support(counted, counted.features["double_potentials"], 2.0).clip(0, 1),
        "usual_agree": support(steady, share_of_trace[steady.trace]),
        "harmonics_agree": support(periodic, periodic.features["line_evidence"]),
        "oscillation_agrees": support(smooth, smooth.features["peak_share"]),
        "best_contrast": contrast[trace],
        "artefact_share": versions.left_out.mean(axis=1)[trace],
        "hum_share": versions.hum_share[trace],
    }
    first = 0
    for found in kinds:
        found.features |= {k: v[first : first + len(found.rate)] for k, v in shared.items()}
        first += len(found.rate)
    return Proposals(kinds, order, starts, is_allowed[order])


def agreement(rate: float, others: np.ndarray) -> np.ndarray:
    """Return the share of each of the others' weight that `pool` gives to this rate."""
    return np.interp(abs(rate / others - 1), (_AGREE, _DISAGREE), (1, 0))


def pool(
    rate: np.ndarray, weight: np.ndarray, starts: np.ndarray, multiple: float = 1.0
) -> np.ndarray:
    """For each candidate, sum the weights of its trace's near `multiple` times its rate."""
    pooled = np.zeros(len(rate))
    _pool(rate, weight, starts, multiple, pooled)
    return pooled


@lean_kernel
def _pool(
    rate: np.ndarray, weight: np.ndarray, starts: np.ndarray, multiple: float, pooled: np.ndarray
) -> None:
    for trace in range(len(starts) - 1):
        rates = rate[starts[trace] : starts[trace + 1]]
        weights, sums = weight[starts[trace] :], pooled[starts[trace] :]
        for k in range(len(rates)):
            if weights[k] != 0:
                scale = multiple / rates[k]
                for i in range(len(rates)):
                    nearness = (_DISAGREE - abs(rates[i] * scale - 1)) / (_DISAGREE - _AGREE)
                    sums[i] += weights[k] * min(max(nearness, 0.0), 1.0)
