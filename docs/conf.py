"""Sphinx settings. The build executes the notebooks and tabulates the registry."""

import os
from pathlib import Path

import fibfreq_xr as ff

project = "fibfreq-xr"
release = ff.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "_generated", "tables", "**/.ipynb_checkpoints"]
html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
default_role = "literal"
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
nb_execution_mode = "force"
nb_execution_timeout = 300
nb_execution_raise_on_error = True
if os.environ.get("FIBFREQ_OFFLINE"):  # leave out the notebooks that would download
    nb_execution_excludepatterns = [
        path.name
        for path in (Path(__file__).parent / "notebooks").glob("*.ipynb")
        if "ff.datasets." in path.read_text("utf-8")
    ]
nb_output_stderr = "remove"
# A static page has no kernel to drive a widget, so it shows the widget's text instead.
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]


def tabulate(table):
    rows = ["| name | summary | options | plugin |", "|---|---|---|---|"]
    for name, row in table.iterrows():
        options = f"`{row['options']}`" if row["options"] else ""
        rows.append(f"| `{name}` | {row['summary']} | {options} | {row['plugin']} |")
    return "\n".join(rows) + "\n"


def tabulate_formats(table):
    rows = ["| `format=` | what it is | extensions | options | lazy | extra |", "|---" * 6 + "|"]
    for name, row in table.iterrows():
        options = [item for item in row["options"].split(", ") if item not in ("", "fs", "leads")]
        listed = [
            " ".join(f"`{i}`" for i in items if i)
            for items in (row["extensions"].split(", "), options)
        ]
        cells = [f"`{name}`", row["summary"], *listed, "yes" * row["lazy"], row["needs"]]
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows) + "\n"


def list_refused(table):
    return "".join(f"- {row['summary']}\n" for _, row in table.iterrows())


generated = Path(__file__).parent / "_generated"
generated.mkdir(exist_ok=True)
(generated / "methods.md").write_text(tabulate(ff.methods()), "utf-8")
(generated / "recipes.md").write_text(tabulate(ff.recipes()), "utf-8")
formats = ff.formats()
(generated / "formats.md").write_text(tabulate_formats(formats[formats["readable"]]), "utf-8")
(generated / "refused.md").write_text(list_refused(formats[~formats["readable"]]), "utf-8")
