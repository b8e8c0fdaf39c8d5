"""From a mesh's cells of any kind to the triangles of its surface."""

from collections import defaultdict

import numpy as np

from fibfreq_xr.plugin import ReadError

# Blocks of cells: the name of their kind, and a row of nodes for each, in VTK's order.
Cells = list[tuple[str, np.ndarray]]
_FACES: dict[str, list[tuple[int, ...]]] = {
    "tetra": [(0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2)],
    "pyramid": [(0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    "wedge": [(0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    "hexahedron": [
        (0, 3, 2, 1),
        (4, 5, 6, 7),
        (0, 1, 5, 4),
        (1, 2, 6, 5),
        (2, 3, 7, 6),
        (3, 0, 4, 7),
    ],
}
# A curved cell lists its corners first, and is drawn flat between them.
_CORNERS = {"triangle": 3, "quad": 4, "tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}
_ON_A_GRID = {"pixel": ("quad", [0, 1, 3, 2]), "voxel": ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6])}
_WITHOUT_AREA = ("vertex", "line")
_VTK_KINDS = {0: "vertex", 1: "vertex", 2: "vertex", 3: "line", 4: "line", 21: "line"}
_VTK_KINDS |= {5: "triangle", 6: "strip", 7: "polygon", 8: "pixel", 9: "quad", 10: "tetra"}
_VTK_KINDS |= {11: "voxel", 12: "hexahedron", 13: "wedge", 14: "pyramid", 42: "polyhedron"}
_VTK_KINDS |= {22: "triangle", 23: "quad", 24: "tetra", 25: "hexahedron", 26: "wedge"}
_VTK_KINDS |= {27: "pyramid", 28: "quad", 29: "hexahedron", 34: "triangle"}


def by_size(kind: str, sizes: np.ndarray, starts: np.ndarray, nodes: np.ndarray) -> Cells:
    """Group cells by their size. Each has its nodes in `nodes`, from its start on."""
    if len(sizes) and (sizes.min() < 0 or (starts + sizes).max() > len(nodes)):
        raise ReadError("It is damaged: its cells lack nodes.")
    return [
        (kind, nodes[starts[sizes == size, None] + np.arange(size)]) for size in np.unique(sizes)
    ]


def by_vtk_code(
    codes: np.ndarray, sizes: np.ndarray, starts: np.ndarray, nodes: np.ndarray
) -> Cells:
    cells: Cells = []
    for code in np.unique(codes):
        kind = _VTK_KINDS.get(int(code), f"number {code:.0f} of VTK")
        cells += by_size(kind, sizes[codes == code], starts[codes == code], nodes)
    return cells


def surface_triangles(cells: Cells) -> np.ndarray:
    """Return flat cells as they are, and the faces that only one solid cell has."""
    polygons, faces = [], defaultdict(list)
    for kind, nodes in cells:
        if kind in _ON_A_GRID:
            kind, order = _ON_A_GRID[kind]
            nodes = _corners(nodes, order)
        elif kind in _CORNERS:
            nodes = _corners(nodes, list(range(_CORNERS[kind])))
        if kind in _FACES:
            for face in _FACES[kind]:
                faces[len(face)].append(nodes[:, face])
        elif kind in ("triangle", "quad", "polygon"):
            polygons.append(nodes)
        elif kind == "strip":
            polygons += _strip_triangles(nodes)
        elif kind not in _WITHOUT_AREA:
            raise ReadError(
                f"It has cells of the kind {kind!r}, which can't be drawn. Triangulate its surface "
                "in ParaView first."
            )
    polygons += [_unshared(np.concatenate(some)) for some in faces.values()]
    fans = [
        nodes[:, [0, corner - 1, corner]]
        for nodes in polygons
        for corner in range(2, nodes.shape[1])
    ]
    return np.concatenate([np.empty((0, 3)), *fans])


def _corners(nodes: np.ndarray, order: list[int]) -> np.ndarray:
    if nodes.shape[1] < len(order):
        raise ReadError("It is damaged: its cells lack nodes.")
    return nodes[:, order]


def _strip_triangles(strips: np.ndarray) -> list[np.ndarray]:
    """Every second triangle is turned over, so that all face the same way."""
    return [
        strips[:, [i + 1, i, i + 2] if i % 2 else [i, i + 1, i + 2]]
        for i in range(strips.shape[1] - 2)
    ]


def _unshared(faces: np.ndarray) -> np.ndarray:
    _, first, count = np.unique(np.sort(faces), axis=0, return_index=True, return_counts=True)
    return faces[first[count == 1]]
