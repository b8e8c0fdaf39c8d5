"""Auto: the mean activation rate, from whichever evidence a trace holds.

`cleaning` prepares the traces. The generators (`deflections`, `usual_intervals`, `harmonics`,
`doubling` and `oscillation`) propose candidate rates, each with named features. `chooser` turns
those into probabilities with the curves in `table.csv`. `slow_rhythm` and `second_rhythm` take a
second look at some traces. After any change to a generator or a feature, fit the table again with
``python -m training.fit``.
"""

import numpy as np

from ..._shared.numerics.events import status_where
from ..._shared.numerics.peaks import spectral_peak
from ..._shared.numerics.spectra import lacks_bins
from ..._shared.spelling import argument
from ..._shared.types import Band
from ...plugin import Curve, Explanation, Output, estimator
from ..common import EVENT_OUTPUTS
from . import table
from .analysis import Analysis, analyse, results, search_band
from .chooser import Question
from .explanation import explain_choice
from .second_rhythm import find_second_rhythm
from .slow_rhythm import find_slow_rhythm

_FEWEST_SAMPLES = 32
_LONG = 60.0  # seconds; a longer trace may well hold several rhythms


def _requires(fs: float, n_samples: int, band: Band) -> str | None:
    if n_samples < _FEWEST_SAMPLES:
        return f"at least {_FEWEST_SAMPLES} samples"
    return lacks_bins(fs, n_samples, (max(band[0], search_band(fs, band)[0]), band[1]), 3)


def _run(
    x: np.ndarray, fs: float, band: Band, band_given: bool, remove_hum: bool, ventricular: bool
) -> tuple[dict[str, np.ndarray], list[tuple[Analysis, int]]]:
    """Return the results, and for each trace the analysis that gave its own, and its row there."""
    curves, whole = table.read_table(), search_band(fs, band, band_given)
    first = analyse(x, fs, whole, remove_hum, curves, question=Question(band, ventricular))
    found, sources = results(first), [(first, row) for row in range(len(x))]
    inner_band = max(band[0], whole[0]), band[1]
    slow = find_slow_rhythm(first, found, band, band_given, curves)
    inner = find_second_rhythm(first, found, inner_band, remove_hum, ventricular, curves)
    for second in filter(None, (inner, slow)):
        for name, values in second.found.items():
            found[name][second.rows[second.wins]] = values[second.wins]
        for place in np.flatnonzero(second.wins):
            sources[second.rows[place]] = second.analysis, int(place)
    return found, sources


def marks_of(x: np.ndarray, fs: float, band: Band) -> list[Explanation]:
    """Return each trace's activations as its explanation has them, far faster than one by one."""
    found, sources = _run(x, fs, band, band_given=False, remove_hum=True, ventricular=False)
    return _marks(found, sources, fs)


def _marks(
    found: dict[str, np.ndarray], sources: list[tuple[Analysis, int]], fs: float
) -> list[Explanation]:
    explanations = []
    for (analysis, row), share in zip(sources, found["artefact_share"], strict=True):
        marks, left_out = analysis.marks(row), analysis.versions.left_out[row] & (share > 0)
        curves = {"artefact": Curve(np.arange(len(left_out)) / fs, np.where(left_out, 0, np.nan))}
        explanations.append(Explanation(curves, events=marks.times, inferred=marks.is_inferred))
    return explanations


def _explain(
    x: np.ndarray, fs: float, band: Band, band_given: bool, remove_hum: bool, ventricular: bool
) -> Explanation:
    found, ((analysis, _),) = _run(x[None], fs, band, band_given, remove_hum, ventricular)
    left_out = analysis.versions.left_out[0] & (found["artefact_share"][0] > 0)
    return explain_choice(x, found["frequency"][0], analysis, table.read_table(), left_out)


def _sentence(remove_hum: bool) -> str:
    removed = "The trend, mains hum" if remove_hum else "The trend"
    return (
        f"This is the software's own estimator of the mean activation rate. {removed} and pacing "
        "spikes were removed from each trace, and gross artefacts were left out. Candidate rates "
        "were obtained by counting deflections in several frequency bands, from series of spectral "
        "harmonics, and from the centre of a broad spectral peak. A generalised additive model, "
        "fitted to simulated signals and to annotated PhysioNet ECGs, gave each candidate a "
        "probability. The most probable one was taken as the rate, with the probability that it "
        "lies within 5% of the true rate as its confidence. No rate was given where no candidate "
        "was credible."
    )


@estimator(
    "auto",
    purpose="any raw signal",
    outputs={
        "verdict": Output("", "regular, irregular or none", str),
        "frequency_low": Output("Hz", "lower end of the 95% interval"),
        "frequency_high": Output("Hz", "upper end of the 95% interval"),
        "dominant_frequency": Output("Hz", "dominant frequency of the raw signal"),
        "basis": Output("", "evidence that gave the frequency", str),
        **EVENT_OUTPUTS,
        "confidence": Output("1", "probability that the frequency is within 5%"),
        "alternative_frequency": Output("Hz", "runner-up frequency"),
        "artefact_share": Output("1", "share of the window left out as artefact"),
    },
    presets={"vf": {"ventricular": True}},
    requires=_requires,
    explain=_explain,
    sentence=_sentence,
)
def auto(
    x: np.ndarray,
    fs: float,
    band: Band,
    band_given: bool = False,
    *,
    remove_hum: bool = True,
    ventricular: bool = False,
) -> dict[str, np.ndarray]:
    """The mean activation rate, with a confidence, a 95% interval and a verdict; none for noise.

    Candidate rates come from counted "activations", from a series of "harmonics" and from a smooth
    "oscillation"; `basis` names the kind that was chosen. `confidence` is the probability that the
    rate is within 5%. Artefacts and pacing spikes are left out. If no candidate is credible, the
    `verdict` is "none".

    Parameters
    ----------
    remove_hum
        Remove lines at 50 or 60 Hz and their harmonics first. Turn it off for a rhythm that fast.
    ventricular
        The band asks for a ventricular rhythm, as under ``preset="vf"``. It is then sought beneath
        pacing or a slow wave, but not beneath QRS complexes, where it would be f-waves or noise.
    """
    found, _ = _run(x, fs, band, band_given, remove_hum, ventricular)
    is_none = found["verdict"] == "none"
    advice = f"no one rhythm lasts through a trace this long. Try {argument('window', 5)}."
    return found | {
        "advice": np.where(is_none & (x.shape[1] > _LONG * fs), advice, ""),
        "status": status_where(is_none, "no_rhythm"),
        "dominant_frequency": spectral_peak(x, fs, band),
    }


@estimator(
    "auto", outputs={"confidence": auto.outputs["confidence"], "marks": Output("", "marks", str)}
)
def _with_marks(
    x: np.ndarray,
    fs: float,
    band: Band,
    band_given: bool,
    *,
    remove_hum: bool = True,
    ventricular: bool = False,
) -> dict[str, np.ndarray]:
    """What a live reading needs of `auto`, from one run."""
    found, sources = _run(x, fs, band, band_given, remove_hum, ventricular)
    return {
        "frequency": found["frequency"],
        "confidence": found["confidence"],
        "status": status_where(found["verdict"] == "none", "no_rhythm"),
        "marks": np.array(_marks(found, sources, fs), object),
    }


auto._marking = _with_marks
