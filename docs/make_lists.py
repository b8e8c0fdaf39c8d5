"""Write the lists of methods, formats and names into their pages: ``python -m docs.make_lists``."""

import inspect
import re
from importlib import import_module

import pandas as pd
import xarray as xr

import fibfreq_xr as ff
from benchmarks.measure import filled, markdown, page_with
from fibfreq_xr._shared.data_references import DATABASES, PHYSIONET

MAIN = [
    "ff.read",
    *(f"data.fibfreq.{name}" for name in ("estimate", "plot", "explore")),
    *(f"ff.{name}" for name in ("measure", "study", "find_episodes", "Review", "Monitor", "cite")),
]
FOR_USERS = ["ff", "ff.datasets", "ff.simulate"]
FOR_USERS += [f"fibfreq_{name}" for name in ("bspm", "optical", "chamber", "tracking", "foa")]
FOR_AUTHORS = ["ff.plugin", "ff.dsp", "ff.testing"]
OF_EVERY_FORMAT = ("fs", "leads", "time_units", "pauses_as_gaps")
FIRST_METHODS = ["auto", "df", "dfa", "avt"]


def as_code(items):
    return " ".join(f"`{item}`" for item in items if item)


def methods(table):
    table = table[["summary", "options"]].rename(index="`{}`".format)
    return markdown(
        table.assign(options=[as_code([o]) for o in table["options"]]).rename_axis("name")
    )


def formats(table):
    rows = [
        {
            "`format=`": f"`{name}`",
            "what it is": row["summary"],
            "extensions": as_code(row["extensions"].split(", ")),
            "options": as_code(o for o in row["options"].split(", ") if o not in OF_EVERY_FORMAT),
            "lazy": "yes" if row["lazy"] else "",
            "extra": row["needs"],
        }
        for name, row in table.iterrows()
    ]
    return markdown(pd.DataFrame(rows))


def members(owner):
    """Return the public functions and classes of a module, or of "data.fibfreq"."""
    if owner == "data.fibfreq":
        return {name: f for name, f in vars(xr.DataArray.fibfreq).items() if name[0] != "_"}
    module = import_module(re.sub(r"^ff\b", "fibfreq_xr", owner))
    items = {name: getattr(module, name) for name in module.__all__}
    return {name: item for name, item in items.items() if callable(item)}


def main_names():
    rows = []
    for path in MAIN:
        owner, _, name = path.rpartition(".")
        summary = inspect.getdoc(members(owner)[name]).partition("\n")[0]
        rows.append((f"`{path}`", summary.replace("``", "`")))
    return markdown(pd.DataFrame(rows, columns=["Name", "What it does"]))


def other_names(owners):
    lines = []
    for owner in owners:
        names = [f"`{name}`" for name in members(owner) if f"{owner}.{name}" not in MAIN]
        lines.append(f"- **`{owner}`:** {', '.join(names)}\n")
    return "".join(lines)


def databases():
    asked = {"PhysioNet": PHYSIONET} | {f"`{name}`": own for name, (_, own) in DATABASES.items()}
    return "".join(f"- **{name}:** {one}\n" for name, own in asked.items() for one in own)


def lists():
    known, every = ff.formats(), ff.methods()
    in_order = [*FIRST_METHODS, *every.index.drop(FIRST_METHODS)]
    return {
        "list of methods": methods(every.loc[in_order]),
        "list of recipes": methods(ff.recipes()),
        "list of formats": formats(known[known["readable"]]),
        "list of refused": "".join(f"- {text}\n" for text in known["summary"][~known["readable"]]),
        "list of main names": main_names(),
        "list of other names": other_names(["data.fibfreq", *FOR_USERS]),
        "list of helpers": other_names(FOR_AUTHORS),
        "list of databases": databases(),
    }


if __name__ == "__main__":
    for name, text in lists().items():
        page = page_with(name)
        page.write_text(filled(page.read_text("utf-8"), name, text), "utf-8")
