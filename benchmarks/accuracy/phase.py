"""The phase-break simulation: 500 trials for each size of break, then at other rates."""

from fractions import Fraction

import numpy as np
import pandas as pd

import fibfreq_xr as ff
from benchmarks.measure import Report, write_table

METHODS = ["fft_ssa", "wa_cycle", "median_ssa", "four", "four_lms", "four_lms_mod"]
TRIALS = 500
BREAKS = (0.0, 0.125, 0.25, 0.375, 0.5)  # cycles
# The 95% range at the largest breaks, and the sampling error allowed in each end, in Hz.
EXPECTED = {
    "fft_ssa": (5.44, 6.57, 0.1),
    "wa_cycle": (6.00, 6.05, 0.01),
    "median_ssa": (5.98, 6.03, 0.01),
}
# Frequency, rate, duration and arguments. Breaks come every 3.5 cycles, as in the paper.
OTHER_RATES = [
    (4.0, 128, 60, {}),
    (8.5, 500, 30, {"preset": "af"}),
    (22.0, 1000, 16, {}),
    (22.0, 1000, 1, {"preset": "mouse"}),
]


def estimates(data, methods=METHODS, **arguments):
    return data.fibfreq.estimate(methods, progress=False, **arguments)


def tabulate(title, result, truth):
    """Print each method's 95% range and errors; return the ranges and RMS errors by name."""
    print(f"\n{title}\n{'':<14}{'95% range, Hz':>17}{'RMS error, Hz':>15}{'fit error':>11}  ok")
    ranges, errors = {}, {}
    for name in result.estimator.values:
        own = result.sel(estimator=name)
        low, high = ranges[name] = np.quantile(own.frequency, [0.025, 0.975])
        errors[name] = np.sqrt(np.mean((own.frequency.values - truth) ** 2))
        fit = np.mean(own.fit_error.values) if "fit_error" in own else np.nan
        ok = np.mean(own.status.values == "ok")
        print(f"{name:<14}{low:>9.3f}{high:>8.3f}{errors[name]:>15.3f}{fit:>11.3f}  {ok:.1%}")
    return ranges, errors


def compare_with_four(report, errors):
    for name, most in (("four_lms", 1), ("wa_cycle", 0.2), ("median_ssa", 0.2)):
        report.add(
            f"RMS error of {name} over that of four", errors[name] / errors["four"], at_most=most
        )


def spans(ranges, note=""):
    return {f"`{name}`{note}": f"{low:.2f}–{high:.2f}" for name, (low, high) in ranges.items()}


def main():
    report, columns = Report(), {}
    for seed, size in enumerate(BREAKS):
        data = ff.simulate.phase_breaks(n_traces=TRIALS, largest_break=size, seed=seed)
        result = estimates(data, band=(3, 10))
        ranges, errors = tabulate(f"6 Hz at 256 Hz, breaks up to {size} cycles", result, 6)
        heading = f"Breaks up to {Fraction(size)} cycle (Hz)" if size else "No breaks (Hz)"
        columns[heading] = spans(ranges)
    for name, (*ends, slack) in EXPECTED.items():
        for side, found, end in zip(("lower", "upper"), ranges[name], ends, strict=True):
            report.add(
                f"{name}, {side} end", found, "Hz", at_least=end - slack, at_most=end + slack
            )
    compare_with_four(report, errors)
    result = estimates(data, ["wa_cycle", "median_ssa"], band=(3, 10), ssa_window=0.5)
    ranges, _ = tabulate("The same, with an SSA window of three cycles", result, 6)
    columns[heading] |= spans(ranges, ", SSA window of three cycles")
    write_table("phase-ranges", pd.DataFrame(columns).rename_axis("Method"))

    rows = {"6 Hz, sampled at 256 Hz for 59 s, band 3–10 Hz": errors}
    for frequency, fs, duration, arguments in OTHER_RATES:
        data = ff.simulate.phase_breaks(
            frequency, n_traces=TRIALS, fs=fs, duration=duration, break_interval=3.5 / frequency
        )
        band = f'preset "{arguments["preset"]}"' if arguments else "no band"
        title = f"{frequency:g} Hz, sampled at {fs} Hz for {duration} s, {band}"
        _, rows[title] = tabulate(title, estimates(data, **arguments), frequency)
        compare_with_four(report, rows[title])
    table = pd.DataFrame(rows).T.map("{:.3f}".format).rename(columns="`{}` (Hz)".format)
    write_table("phase-errors", table.rename_axis("Simulated rhythm"))
    report.finish()


if __name__ == "__main__":
    main()
