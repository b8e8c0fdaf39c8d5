"""How every benchmark times, weighs and reports."""

import multiprocessing
import re
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from numbers import Integral, Real
from pathlib import Path

import numpy as np
import pandas as pd

DOCS = Path(__file__).parents[1] / "docs"
FIGURES = 3  # significant figures of a number that the benchmark has not formatted itself


def best_time(function, repeats=5):
    """Return the shortest of several runs in seconds, after one run to warm up."""
    function()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        function()
        times.append(time.perf_counter() - began)
    return min(times)


def best_times(calls, rounds=5, clock=time.perf_counter):
    """Return each named call's shortest time. They take turns, so a slow spell hits them alike."""
    times = dict.fromkeys(calls, float("inf"))
    for _ in range(rounds + 1):  # the first round warms up, and is never the shortest
        for name, call in calls.items():
            began = clock()
            call()
            times[name] = min(times[name], clock() - began)
    return times


def peak_megabytes():
    """Return the most memory that this process has held."""
    if sys.platform == "linux":  # there, ru_maxrss inherits the parent's peak
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def in_fresh_process(function, *arguments):
    """Call a module-level function in a new interpreter, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _cell(value):
    if pd.isna(value):
        return ""
    if isinstance(value, Real) and not isinstance(value, Integral):
        whole = abs(value) >= 10**FIGURES
        text = np.format_float_positional(value, FIGURES, fractional=False, trim="-")
        return f"{value:,.0f}" if whole else text
    return str(value).replace("|", r"\|")


def filled(page, name, text):
    """Return a page with `text` between the markers of that name."""
    place = rf"(?s)(<!-- generated: {re.escape(name)} -->\n).*?(<!-- end -->)"
    return re.sub(place, lambda found: f"{found[1]}\n{text}\n{found[2]}", page)


def page_with(name):
    pages = [p for p in DOCS.rglob("*.md") if f"<!-- generated: {name} -->" in p.read_text("utf-8")]
    if len(pages) != 1:
        raise ValueError(f"One page must have a place for the table {name!r}; found {pages}.")
    return pages[0]


def write_table(name, dataframe):
    """Write a table into its place in the docs, and print it."""
    text, page = markdown(dataframe), page_with(name)
    page.write_text(filled(page.read_text("utf-8"), name, text), "utf-8")
    print(f"\n{text}", flush=True)


def markdown(dataframe):
    """Return a table in Markdown.

    The columns' names are the headings, and a named index gives the first columns. Text is written
    as it is, floats to three significant figures, and a missing value as an empty cell.
    """
    if any(dataframe.index.names):
        dataframe = dataframe.reset_index()
    rows = [dataframe.columns, *dataframe.itertuples(index=False)]
    heading, *body = (f"| {' | '.join(map(_cell, row))} |" for row in rows)
    return "\n".join([heading, "|---" * dataframe.shape[1] + "|", *body]) + "\n"


class Report:
    """Prints each figure beside its target; `finish` exits with 1 if any was missed.

    Given the name of a `table`, `finish` also writes the figures into the docs, without their
    targets, and without those that are added with ``publish=False``.
    """

    def __init__(self, table=None):
        self.missed, self._table, self._rows = 0, table, []

    def add(self, label, value, unit="", *, at_most=None, at_least=None, publish=True):
        met = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
        bounds = [f"{s} {b:g}" for s, b in ((">=", at_least), ("<=", at_most)) if b is not None]
        target = f"{', '.join(bounds):<16}{'met' if met else 'MISSED'}" if bounds else ""
        print(f"{label:<64}{value:>10.4g} {unit:<10}{target}".rstrip(), flush=True)
        self.missed += not met
        if publish:
            text = f"{_cell(value)}%" if unit == "%" else f"{_cell(value)} {unit}".strip()
            self._rows.append((label, text))

    def finish(self):
        if self._table:
            headings = ["What is measured", "Result"]
            write_table(self._table, pd.DataFrame(self._rows, columns=headings))
        sys.exit(1 if self.missed else 0)
