"""Renew the notebooks' outputs: ``python -m docs.run_notebooks [NAME ...]``.

Those on real recordings download them, unless they are in FIBFREQ_DATA.
"""

import base64
import io
import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

FOLDER = Path(__file__).parents[1] / "notebooks"
_WIDGET = "application/vnd.jupyter.widget-view+json"
_COLOURS = 128  # a figure looks the same with these, at a third of the size


def smaller(png):
    with Image.open(io.BytesIO(base64.b64decode(png))) as image:
        image.convert("RGB").quantize(_COLOURS).save(buffer := io.BytesIO(), "png", optimize=True)
    return base64.b64encode(buffer.getvalue()).decode()


def renew(path):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=300, record_timing=False, store_widget_state=False).execute()
    for cell in notebook.cells:
        if cell.cell_type != "code":
            continue
        # Warnings and progress bars name the folders of the computer that they ran on.
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        for data in (output.get("data", {}) for output in cell.outputs):
            if data.pop(_WIDGET, None):
                data["text/plain"] = "Run this cell in JupyterLab to use the explorer."
            if "image/png" in data:
                data["image/png"] = smaller(data["image/png"])
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ.pop("MPLBACKEND", None)  # the kernel's own puts figures into the notebook
    for path in sorted(FOLDER.glob("*.ipynb")):
        if path.stem in sys.argv[1:] or not sys.argv[1:]:
            renew(path)
