"""Every ```python block in the docs runs offline; ```py blocks need a file or a download."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if BLOCK.search(p.read_text("utf-8"))
]


@pytest.mark.usefixtures("own_registry")
@pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FIBFREQ_DATA", str(tmp_path / "cache"))
    namespace = {"__name__": "__main__"}
    for block in BLOCK.findall(page.read_text("utf-8")):
        exec(compile(block, str(page), "exec"), namespace)
    plt.close("all")
    assert not (tmp_path / "cache").exists()


def test_the_quick_start_needs_no_download(tmp_path, monkeypatch):
    # The site's build executes all the notebooks; this one must also run with no data at all.
    monkeypatch.setenv("FIBFREQ_DATA", str(tmp_path / "cache"))
    notebook = nbformat.read(ROOT / "notebooks" / "quick-start.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not (tmp_path / "cache").exists()
