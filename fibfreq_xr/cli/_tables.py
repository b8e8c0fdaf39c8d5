"""The two tables that the command prints without any file."""

import textwrap

from .. import simulate
from .._engine.contracts.registry import methods, recipes
from .._engine.run.estimate import estimate
from .._engine.run.preprocess import preprocess

_PUBLISHED = ["maxp", "avp", "lorentz", "sinfit", "uzc", "m2m", "icd"]


def print_demonstration() -> None:
    rhythm = simulate.oscillator(21.7, n_traces=1, damping=1.0, duration=2).isel(trace=0)
    result = estimate(
        preprocess(rhythm, "mouse", {}), _PUBLISHED, {}, preset="mouse", progress=False
    )
    truth = rhythm["true_frequency"].item()
    print("Simulated mouse arrhythmia: a stochastic oscillator, 2 s at 1 kHz\n")
    print(f"{'method':<10}{'frequency (Hz)':>15}{'truth (Hz)':>12}{'error (Hz)':>12}  status")
    for name, frequency, status in zip(
        _PUBLISHED, result["frequency"].values, result["status"].values, strict=True
    ):
        print(f"{name:<10}{frequency:>15.2f}{truth:>12.2f}{frequency - truth:>+12.2f}  {status}")
    print("\nYour own files: fibfreq estimate FILE... (see fibfreq estimate --help)")


def print_methods() -> None:
    for title, table in (("Methods", methods()), ("\nRecipes", recipes())):
        print(title)
        for name, row in table.iterrows():
            print(textwrap.fill(f"  {name:<13} {row['summary']}", 100, subsequent_indent=" " * 16))
            if row["options"]:
                print(textwrap.indent(textwrap.fill(f"options: {row['options']}", 84), " " * 16))
