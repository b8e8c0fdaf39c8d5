"""The meshes of CARTO, EnSite and openCARP. No message quotes a file, which may name a patient."""

import re
from pathlib import Path

import numpy as np

from fibfreq_xr._shared.errors import listing
from fibfreq_xr._shared.reading.choosing import distinct_names
from fibfreq_xr._shared.reading.decoding import read_text
from fibfreq_xr._shared.reading.xml import read_xml
from fibfreq_xr.plugin import ReadError

from ._cells import Cells

_CARP_KINDS = {"Tr": ("triangle", 3), "Qd": ("quad", 4), "Tt": ("tetra", 4), "Py": ("pyramid", 5)}
_CARP_KINDS |= {"Pr": ("wedge", 6), "Hx": ("hexahedron", 8), "Ln": ("line", 2), "cH": ("line", 2)}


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
    is_shown = triangles[:, -1] >= 0  # a negative group is hidden, or was cut away
    return vertices[:, 1:4], [("triangle", triangles[is_shown, 1:4])]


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
    return found[0], [("triangle", found[1] - 1)]


def read_opencarp(path: Path) -> tuple[np.ndarray, Cells]:
    points, elements = path.with_suffix(".pts"), path.with_suffix(".elem")
    for part in (points, elements):
        if not part.is_file():
            raise ReadError(f"An openCARP mesh is two files, and {part.name} is missing.")
    count, _, rest = read_text(points).strip().partition("\n")
    vertices = numbers(rest, count, f"points in {points.name}", 3)
    count, _, rest = read_text(elements).strip().partition("\n")
    rows: dict[str, list[str]] = {}
    for kind, *words in map(str.split, filter(str.strip, rest.splitlines())):
        if kind not in _CARP_KINDS:
            raise ReadError(
                f"{elements.name} is damaged, or has elements other than {', '.join(_CARP_KINDS)}."
            )
        rows.setdefault(kind, []).append(" ".join(words[: _CARP_KINDS[kind][1]]))  # not its region
    if count.strip() != str(sum(map(len, rows.values()))):
        raise ReadError(f"{elements.name} is truncated or damaged: its count is not its rows'.")
    cells = []
    for kind, own in rows.items():
        name, size = _CARP_KINDS[kind]
        nodes = numbers(" ".join(own), len(own), f"elements in {elements.name}", size)
        cells.append((name, _ends_matched(nodes, vertices) if kind in ("Pr", "Hx") else nodes))
    return vertices, cells


def _ends_matched(nodes: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """Order the far end of each prism or hexahedron as its near end is, by the shortest edges.

    So it does not matter where a program starts that end, or which way it runs round it.
    """
    if not ((nodes >= 0) & (nodes < len(vertices))).all():
        raise ReadError("It is damaged: an element names a point that is not there.")
    near, far = np.hsplit(nodes.astype(np.int64), 2)
    ring = np.arange(near.shape[1])
    orders = [np.roll(way, shift) for way in (ring, ring[::-1]) for shift in ring]
    lengths = [np.square(vertices[near] - vertices[far[:, order]]).sum() for order in orders]
    return np.hstack([near, far[:, orders[int(np.argmin(lengths))]]])
