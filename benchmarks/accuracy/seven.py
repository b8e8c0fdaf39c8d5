"""The seven estimators beside the figures of Diaz-Maue et al. 2026."""

import numpy as np
import pandas as pd

import fibfreq_xr as ff
from benchmarks.measure import write_table

SEVEN = ["maxp", "avp", "lorentz", "sinfit", "uzc", "m2m", "icd"]
PUBLISHED_MEANS = ["22.2", "22.5", "21.2", "22.5", "23.04", "26.0", "23.1"]  # Hz: section 5.1
RHYTHMS = {"VT": "VT", "VFlu": "ventricular flutter", "VF": "VF"}


def main():
    mice = ff.datasets.mouse().fibfreq.estimate(SEVEN, preset="mouse").frequency
    human = ff.datasets.human_examples().fibfreq.estimate(SEVEN, band=(2, 7), preset="human")
    series = ff.simulate.oscillator(n_traces=1000).fibfreq.preprocess("mouse")
    errors = series.fibfreq.estimate(SEVEN, preset="mouse").frequency - 22
    rows = {
        "Mean of the 112 mouse ECGs": mice.mean("record"),
        **{f"Human {name}": human.frequency.sel(rhythm=key) for key, name in RHYTHMS.items()},
        "RMS error on 1,000 simulated oscillators": np.sqrt((errors**2).mean("trace")),
    }
    rows = [[label, *(f"{value:.2f}" for value in row.values)] for label, row in rows.items()]
    rows.insert(1, ["The same mean, in the paper", *PUBLISHED_MEANS])
    write_table("seven", pd.DataFrame(rows, columns=["Result (Hz)", *(f"`{m}`" for m in SEVEN)]))


if __name__ == "__main__":
    main()
