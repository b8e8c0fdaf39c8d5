"""Every ```python block in the docs runs offline; ```py blocks need a file or a download."""

import os
import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import fibfreq_xr as ff
from benchmarks.measure import filled, page_with
from docs import make_lists

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if BLOCK.search(p.read_text("utf-8"))
]


def page_name(page):
    return f"{page.parent.name}/{page.stem}"


@pytest.mark.usefixtures("own_registry")
@pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FIBFREQ_DATA", str(tmp_path / "cache"))
    namespace = {"__name__": "__main__"}
    for block in BLOCK.findall(page.read_text("utf-8")):
        exec(compile(block, str(page), "exec"), namespace)
    plt.close("all")
    assert not (tmp_path / "cache").exists()


@pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
def test_the_jobs_of_the_readme_run_on_real_files(sample_files, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    lay_out_the_readmes_files(sample_files)
    namespace = {"ff": ff}
    for block in re.findall(r"(?ms)^```py\n(.*?)^```", (ROOT / "README.md").read_text("utf-8")):
        before = len(plt.get_fignums())
        exec(block, namespace)
        assert len(plt.get_fignums()) > before
    plt.close("all")
    assert len(namespace["episodes"]) and namespace["study"].failures.empty
    assert "Welch" in capsys.readouterr().out


def lay_out_the_readmes_files(data):
    Path("ecgs").mkdir()
    names = sorted(path.stem for path in (data / "vfdb").glob("*.hea"))
    for path in (data / "vfdb").glob("[0-9]*"):
        shutil.copy(path, "ecgs")
    rows = [f"{name},patient {name},{'AB'[index % 2]}" for index, name in enumerate(names)]
    Path("patients.csv").write_text("\n".join(["file,subject,drug", *rows]))
    for name, source in (("ep-study", "iafdb/iaf1_afw"), ("12-lead", "ludb/data/38")):
        shutil.copy(data / f"{source}.hea", f"{name}.hea")
        shutil.copy(data / f"{source}.dat", ".")
    frames = np.load(data / "optical" / "controlV.npz")["frames"]
    pytest.importorskip("tifffile").imwrite("heart.tif", frames)
    shutil.copytree(data / "instruments" / "carto", "carto-export")


def test_the_quick_start_needs_no_download(tmp_path, monkeypatch):
    # The site's build executes all the notebooks; this one must also run with no data at all.
    monkeypatch.setenv("FIBFREQ_DATA", str(tmp_path / "cache"))
    notebook = nbformat.read(ROOT / "notebooks" / "quick-start.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not (tmp_path / "cache").exists()


ALL_PAGES = [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/**/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def prose(path):
    if path.suffix == ".ipynb":
        cells = nbformat.read(path, as_version=4).cells
        return "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    return re.sub(r"(?ms)^```.*?^```", "", path.read_text("utf-8"))


def anchors(path):
    headings = re.findall(r"(?m)^#+ (.*)", prose(path))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", ALL_PAGES + NOTEBOOKS, ids=page_name)
def test_no_relative_link_is_broken(page):
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = Path(os.path.normpath(page.parent / file)) if file else page
        assert target.exists() and target.resolve() == target, file  # GitHub follows no symlink
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


@pytest.mark.parametrize("page", ALL_PAGES, ids=page_name)
def test_a_page_reads_whole_as_plain_markdown(page):
    text = page.read_text("utf-8")
    assert not re.search(r"(?m)^(```|:::)\{|\{\w+\}`", text)
    assert not re.search(r"<!-- generated: .* -->\s*<!-- end", text)


def test_the_manuals_first_page_leads_to_every_other():
    links = set(re.findall(r"\]\(([^)#]+)", (ROOT / "docs" / "index.md").read_text("utf-8")))
    pages = {page.relative_to(ROOT / "docs").as_posix() for page in ROOT.glob("docs/**/*.md")}
    assert pages - links == {"index.md"}


@pytest.mark.usefixtures("own_registry")
def test_the_generated_lists_are_up_to_date():
    for name, text in make_lists.lists().items():
        page = page_with(name).read_text("utf-8")
        assert filled(page, name, text) == page, "Run python -m docs.make_lists"


def test_each_benchmarks_table_has_its_place_in_a_page():
    scripts = "".join(path.read_text("utf-8") for path in ROOT.glob("benchmarks/*/*.py"))
    names = re.findall(r'(?:write_table|Report)\(\s*"([\w-]+)"', scripts)
    assert len(names) > 20 and all(map(page_with, names))


def test_the_notebooks_show_their_outputs_and_are_small():
    assert sum(path.stat().st_size for path in NOTEBOOKS) < 4e6
    for path in NOTEBOOKS:
        cells = [c for c in nbformat.read(path, as_version=4).cells if c.cell_type == "code"]
        assert all(cell.execution_count for cell in cells) and any(cell.outputs for cell in cells)
