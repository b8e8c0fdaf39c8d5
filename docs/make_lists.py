"""Write the lists of methods, formats and names into their pages: ``python -m docs.make_lists``."""

import inspect
from importlib import import_module

import pandas as pd
import xarray as xr

import fibfreq_xr as ff
from benchmarks.measure import filled, markdown, page_with

MODULES = {
    "ff": "fibfreq_xr",
    **{f"ff.{name}": f"fibfreq_xr.{name}" for name in ("datasets", "simulate")},
    **{
        f"fibfreq_{name}": f"fibfreq_{name}"
        for name in ("bspm", "optical", "chamber", "tracking", "foa")
    },
    **{f"ff.{name}": f"fibfreq_xr.{name}" for name in ("plugin", "testing", "dsp")},
}


def as_code(items):
    return " ".join(f"`{item}`" for item in items if item)


def methods(table):
    table = table[["summary", "options", "plugin"]].rename(index="`{}`".format)
    return markdown(
        table.assign(options=[as_code([o]) for o in table["options"]]).rename_axis("name")
    )


def formats(table):
    rows = [
        {
            "`format=`": f"`{name}`",
            "what it is": row["summary"],
            "extensions": as_code(row["extensions"].split(", ")),
            "options": as_code(o for o in row["options"].split(", ") if o not in ("fs", "leads")),
            "lazy": "yes" if row["lazy"] else "",
            "extra": row["needs"],
        }
        for name, row in table.iterrows()
    ]
    return markdown(pd.DataFrame(rows))


def names():
    accessor = vars(xr.DataArray.fibfreq)
    items = {f"data.fibfreq.{name}": item for name, item in accessor.items() if name[0] != "_"}
    for prefix, path in MODULES.items():
        module = import_module(path)
        items |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    rows = [
        (
            f"`{name}`",
            inspect.getdoc(item)
            .partition("\n")[0]
            .replace("``", "`")
            .replace(":func:", "")
            .replace(":class:", ""),
        )
        for name, item in items.items()
        if inspect.isfunction(item) or inspect.isclass(item)
    ]
    return markdown(pd.DataFrame(rows, columns=["name", "what it is for"]))


def lists():
    known = ff.formats()
    return {
        "list of methods": methods(ff.methods()),
        "list of recipes": methods(ff.recipes()),
        "list of formats": formats(known[known["readable"]]),
        "list of refused": "".join(f"- {text}\n" for text in known["summary"][~known["readable"]]),
        "list of names": names(),
    }


if __name__ == "__main__":
    for name, text in lists().items():
        page = page_with(name)
        page.write_text(filled(page.read_text("utf-8"), name, text), "utf-8")
