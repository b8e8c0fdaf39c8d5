"""Sphinx settings. The build executes the notebooks."""

import os
from pathlib import Path

import fibfreq_xr as ff

project = "fibfreq-xr"
release = ff.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "**/.ipynb_checkpoints"]
root_doc = "contents"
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


def setup(app):
    def link_within_the_site(app, page, source):
        # Pages link to the clone's own notebooks, as GitHub follows no symlink.
        source[0] = (
            source[0].replace("../../notebooks/", "../notebooks/").replace("../docs/", "../")
        )

    app.connect("source-read", link_within_the_site)
