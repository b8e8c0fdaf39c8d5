"""The tree shows the architecture. import-linter holds its layers."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import fibfreq_xr as ff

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


def texts_in_code(path):
    """Yield every string of a module but its docstrings, which may point users to a plugin."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    # A picture's format is not the reader of that name.
    pictures = {id(n.value) for n in nodes if isinstance(n, ast.keyword) and n.arg == "format"}
    for node in nodes:
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        if is_text and id(node) not in docstrings | pictures:
            yield node.value


def plugin_names_in(path):
    tables = ff.methods(), ff.recipes(), ff.formats()
    names = {name for table in tables for name in table.index[table.plugin != "fibfreq_xr"]}
    names |= {"atrial_rate", "track_peaks", "fit_harmonics", "df_map", "chamber"}
    packages = [folder.name for folder in ROOT.glob("plugins/fibfreq_*")]
    for text in texts_in_code(path):
        yield from names & {text, *re.findall(r"""['"]([\w-]+)['"]""", text)}
        yield from (package for package in packages if package in text)


def test_the_core_names_no_plugins_method_format_or_package():
    named = {
        path.relative_to(ROOT).as_posix(): set(plugin_names_in(path))
        for path in ROOT.glob("fibfreq_xr/**/*.py")
    }
    assert named.pop("fibfreq_xr/_engine/contracts/later_names.py") >= {"df", "fibfreq_foa"}
    named["fibfreq_xr/_agreement/comparison_tables.py"].remove("df")  # degrees of freedom
    named["fibfreq_xr/simulate/_trains.py"].remove("far_field")  # the simulator's own argument
    assert not {file: names for file, names in named.items() if names}


def is_a_trick(node):
    """Say whether it is a splat of a literal, or text or a list times a truth value."""
    if isinstance(node, ast.Starred):
        return isinstance(node.value, ast.Tuple | ast.List)
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    is_text = isinstance(node.left, ast.Constant) and isinstance(node.left.value, str)
    is_truth = isinstance(node.right, ast.Compare | ast.BoolOp) or re.match(
        r"bool\(|not |([\w.]+\.)?_?(is|has)_", ast.unparse(node.right)
    )
    return bool(is_truth) and (is_text or isinstance(node.left, ast.JoinedStr | ast.List))


def test_an_if_is_written_as_an_if():
    assert all(
        is_a_trick(ast.parse(code, mode="eval").body) for code in ("'s' * (n > 1)", "[a] * is_b")
    )
    tricks = [
        f"{path.name}:{node.lineno}"
        for path in FILES
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if is_a_trick(node)
    ]
    assert not tricks
