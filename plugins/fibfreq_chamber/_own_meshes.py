"""The meshes of CARTO, EnSite and openCARP. No message quotes a file, which may name a patient."""

import re
from pathlib import Path

import numpy as np

from fibfreq_xr._shared.errors import listing
from fibfreq_xr._shared.reading.choosing import distinct_names
from fibfreq_xr._shared.reading.decoding import read_text
from fibfreq_xr._shared.reading.xml import read_xml
from fibfreq_xr.plugin import ReadError

Cells = dict[str, np.ndarray]  # by meshio's name for the kind: a row of nodes for each
_INACTIVE = -1000000  # CARTO's group for what was cut away, or is no longer part of the shell
_CARP_KINDS = {"Tr": ("triangle", 3), "Qd": ("quad", 4), "Tt": ("tetra", 4)}


def numbers(text: str, count: object, what: str, width: int | None = None) -> np.ndarray:
    """Return `count` rows. Nothing is allocated by that claim, which is only checked."""
    try:
        values, n_rows = np.array(text.split(), dtype=float), int(str(count))
    except ValueError:
        raise ReadError(f"Its {what} are damaged. Export it again.") from None
    if (
        n_rows < 1
        or not values.size
        or values.size % n_rows
        or (width and values.size != n_rows * width)
    ):
        raise ReadError(f"It is truncated or damaged: its {what} are not as many as it says.")
    return values.reshape(n_rows, -1)


def read_carto(path: Path) -> tuple[np.ndarray, Cells]:
    text = re.sub(r";.*", "", read_text(path))
    parts = re.split(r"(?m)^[ \t]*\[(\w+)\]", text)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    stated = dict(
        re.findall(r"(?m)^(Num\w+)[ \t]*=[ \t]*(\d+)", sections.get("GeneralAttributes", ""))
    )
    vertices, triangles = (
        numbers(sections.get(section, "").replace("=", " "), stated.get(count), what, 8)
        for section, count, what in (
            ("VerticesSection", "NumVertex", "vertices"),
            ("TrianglesSection", "NumTriangle", "triangles"),
        )
    )
    if any((rows[:, 0] != np.arange(len(rows))).any() for rows in (vertices, triangles)):
        raise ReadError("It is damaged: its rows are not numbered in order.")
    return vertices[:, 1:4], {"triangle": triangles[triangles[:, -1] != _INACTIVE, 1:4]}


def read_ensite(path: Path, name: str | None) -> tuple[np.ndarray, Cells]:
    volumes = list(read_xml(path).iter("Volume"))
    if not volumes:
        raise ReadError("It holds no chamber. Pass EnSite's ModelGroups.xml or a DIF file.")
    names = distinct_names([volume.get("name", "") for volume in volumes], "volume")
    wanted = next((own for own in names if own.lower() == str(name).lower()), name)
    if wanted not in names and (name is not None or len(names) > 1):
        raise ReadError(f"Pick one of its chambers with name=: {listing(map(repr, names))}.")
    volume = volumes[0 if wanted is None else names.index(wanted)]
    found = []
    for tag in ("Vertices", "Polygons"):
        if (element := volume.find(tag)) is None:
            raise ReadError(f"Its chamber has no {tag.lower()}. Export it again.")
        found.append(numbers(element.text or "", element.get("number"), tag.lower(), 3))
    return found[0], {"triangle": found[1] - 1}


def read_opencarp(path: Path) -> tuple[np.ndarray, Cells]:
    points, elements = path.with_suffix(".pts"), path.with_suffix(".elem")
    for part in (points, elements):
        if not part.is_file():
            raise ReadError(f"An openCARP mesh is two files, and {part.name} is missing.")
    count, _, rest = read_text(points).strip().partition("\n")
    vertices = numbers(rest, count, f"points in {points.name}", 3)
    text = read_text(elements)
    count, _, rest = text.strip().partition("\n")
    rows: dict[str, list[str]] = {}
    for line in filter(str.strip, rest.splitlines()):
        kind, *own = line.split(maxsplit=1)
        rows.setdefault(kind, []).append("".join(own))
    if count.strip() != str(sum(map(len, rows.values()))):
        raise ReadError(f"{elements.name} is truncated or damaged: its count is not its rows'.")
    rows.pop("Ln", None)  # Purkinje fibres have no surface
    if rows.keys() - _CARP_KINDS.keys():
        raise ReadError(
            f"{elements.name} is damaged, or has elements other than {', '.join(_CARP_KINDS)}."
        )
    cells = {}
    for kind, own in rows.items():
        name, size = _CARP_KINDS[kind]
        cells[name] = numbers(" ".join(own), len(own), f"elements in {elements.name}")[:, :size]
        if cells[name].shape[1] < size:
            raise ReadError(f"{elements.name} is damaged: its elements lack nodes.")
    return vertices, cells
