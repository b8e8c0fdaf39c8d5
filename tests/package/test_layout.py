"""The tree shows the architecture. import-linter holds its layers."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parents[2]
FILES = [*ROOT.glob("fibfreq_xr/**/*.py"), *ROOT.glob("plugins/fibfreq_*/**/*.py")]


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(part for part in parts if part not in ("plugins", "__init__"))


def imports_of(path, known):
    module = module_of(path)
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield from (n if (n := f"{source}.{a.name}") in known else source for a in node.names)


def test_no_folder_has_more_than_25_modules():
    folders = [path.parent for path in FILES]
    assert not [folder for folder in set(folders) if folders.count(folder) > 25]


def test_no_two_files_import_each_other():
    known = set(map(module_of, FILES))
    links = {(module_of(path), other) for path in FILES for other in imports_of(path, known)}
    assert len(links) > 500 and not [link for link in links if link[::-1] in links]


def test_each_path_that_the_architecture_names_exists():
    text = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    paths = re.findall(r"`([\w/]+(?:/|\.py)|[\w]+/[\w/]+)`", text)
    missing = [p for p in paths if not ((ROOT / p).exists() or (ROOT / "fibfreq_xr" / p).exists())]
    assert len(paths) > 20 and not missing
