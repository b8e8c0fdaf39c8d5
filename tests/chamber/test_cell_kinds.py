"""Meshes with cells of every kind, in each way that their formats allow."""

import base64
import struct
import zlib

import numpy as np
import pytest

from fibfreq_chamber import read_mesh

CUBE = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], float)
POINTS = np.vstack([CUBE, (0.5, 0.5, 1.5)])
ROOF = 4 * 0.5 * np.sqrt(0.5)  # the area of a pyramid's four sides, on top of the cube
# VTK's code and the nodes of each cell, and the area of their surface.
GRIDS = {
    "wedges": ([(13, [0, 1, 3, 4, 5, 7]), (13, [1, 2, 3, 5, 6, 7])], 6),
    "cube and pyramid": ([(12, list(range(8))), (14, [4, 5, 6, 7, 8])], 5 + ROOF),
    "voxel": ([(11, [0, 1, 3, 2, 4, 5, 7, 6])], 6),
    "wedge on a tetrahedron": (
        [(13, [0, 1, 3, 4, 5, 7]), (10, [4, 5, 7, 8])],
        2.5 + np.sqrt(2) + ROOF / 2 + np.sqrt(2) / 4,
    ),
    "flat ones": ([(6, [0, 1, 3, 2]), (7, [4, 5, 6, 7]), (8, [0, 1, 4, 5]), (3, [0, 8])], 3),
    "curved triangle": ([(22, [0, 1, 3, 8, 8, 8])], 0.5),
}


def area(path):
    mesh = read_mesh(path)
    a, b, c = mesh.vertices.values[mesh.triangles.values.T]
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


def lines(rows, start=""):
    return "".join(start + " ".join(map(str, row)) + "\n" for row in rows)


def legacy(path, cells, is_binary):
    def block(heading, values, kind):
        body = (
            np.asarray(values, kind).tobytes() if is_binary else lines([np.ravel(values)]).encode()
        )
        return f"{heading}\n".encode() + body + b"\n"

    listed = [n for _, nodes in cells for n in (len(nodes), *nodes)]
    form = "BINARY" if is_binary else "ASCII"
    path.write_bytes(
        f"# vtk DataFile Version 3.0\nPOINTS 1 float\n{form}\nDATASET UNSTRUCTURED_GRID\n".encode()
        + block("POINTS 9 double", POINTS, ">f8")
        + b"METADATA\nINFORMATION 0\n\n"
        + block(f"CELLS {len(cells)} {len(listed)}", listed, ">i4")
        + block(f"CELL_TYPES {len(cells)}", [code for code, _ in cells], ">i4")
        + block("POINT_DATA 9\nNORMALS n float", POINTS, ">f4")
    )
    return path


def xml(path, cells, encoding):
    arrays = {
        "points": POINTS,
        "connectivity": np.concatenate([nodes for _, nodes in cells]),
        "offsets": np.cumsum([len(nodes) for _, nodes in cells]),
        "types": np.array([code for code, _ in cells], "u1"),
    }
    tags, appended = [], b""
    for name, values in arrays.items():
        kind = values.dtype.name.title().replace("Ui", "UI")
        tags.append(
            f'<DataArray Name="{name}" type="{kind}" format="appended" offset="{len(appended)}"/>'
        )
        packed = zlib.compress(values.tobytes())
        parts = struct.pack("<4I", 1, values.nbytes, 0, len(packed)), packed
        appended += b"".join(parts if encoding == "raw" else map(base64.b64encode, parts))
    head = (
        '<VTKFile byte_order="LittleEndian" compressor="vtkZLibDataCompressor"><UnstructuredGrid>'
        f'<Piece NumberOfPoints="9" NumberOfCells="{len(cells)}"><Points>{tags[0]}</Points><Cells>'
        f"{''.join(tags[1:])}</Cells></Piece></UnstructuredGrid>"
        f'<AppendedData encoding="{encoding}">_'
    )
    path.write_bytes(head.encode() + appended + b"\n</AppendedData></VTKFile>")
    return path


@pytest.mark.parametrize("name", GRIDS)
def test_a_grid_gives_its_whole_surface_and_no_inner_face(tmp_path, name):
    pytest.importorskip("defusedxml")
    cells, truth = GRIDS[name]
    for is_binary, encoding in ((False, "base64"), (True, "raw")):
        assert area(legacy(tmp_path / "a.vtk", cells, is_binary)) == pytest.approx(truth)
        assert area(xml(tmp_path / "a.vtu", cells, encoding)) == pytest.approx(truth)


def test_a_cell_that_cannot_be_drawn_is_named(tmp_path):
    with pytest.raises(ValueError, match="polyhedron"):
        read_mesh(legacy(tmp_path / "a.vtk", [(5, [0, 1, 2]), (42, [1, 3, 0, 1, 2])], False))


def test_a_surface_with_polygons_of_two_sizes_and_a_strip(tmp_path):
    (tmp_path / "a.vtk").write_text(
        f"# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 8 float\n{lines(CUBE)}"
        "LINES 1 3\n2 0 6\nPOLYGONS 2 9\n3 0 1 4\n4 4 5 6 7\nTRIANGLE_STRIPS 1 5\n4 0 1 3 2\n"
    )
    assert area(tmp_path / "a.vtk") == pytest.approx(2.5)


def test_obj_keeps_its_vertices_whatever_else_a_corner_names(tmp_path):
    (tmp_path / "a.obj").write_text(
        f"{lines(POINTS, 'v ')}vt 0 0\nvn 0 0 1\ng wall # a remark\n"
        "f 1/1/1 2/1/1 \\\n 3/1/1\nf -9//1 -7//1 -6//1\nf 1 2 6 5\nl 1 9\n"
    )
    assert area(tmp_path / "a.obj") == pytest.approx(2)
    np.testing.assert_array_equal(read_mesh(tmp_path / "a.obj").vertices, POINTS)


@pytest.mark.parametrize("name", ["vertex_index", "vertex_indices"])
@pytest.mark.parametrize("order", ["", "<", ">"])
def test_ply_with_faces_of_two_sizes_and_other_properties(tmp_path, name, order):
    rows = [("Bfff", (7, *point)) for point in CUBE]
    rows += [("B3if", (3, 0, 1, 4, 0.5)), ("B4if", (4, 4, 5, 6, 7, 0.5)), ("ii", (0, 6))]
    form = {"": "ascii", "<": "binary_little_endian", ">": "binary_big_endian"}[order]
    header = (
        f"ply\nformat {form} 1.0\ncomment made here\nelement vertex 8\nproperty uchar red\n"
        f"{lines('xyz', 'property float ')}element face 2\nproperty list uchar int {name}\n"
        "property float quality\nelement edge 1\nproperty int a\nproperty int b\nend_header\n"
    )
    if order:
        body = b"".join(struct.pack(order + kinds, *row) for kinds, row in rows)
    else:
        body = lines(row for _, row in rows).encode()
    (tmp_path / "a.ply").write_bytes(header.encode() + body)
    assert area(tmp_path / "a.ply") == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("elements", "truth"),
    [
        ("Hx 0 1 2 3 4 5 6 7\nPy 4 5 6 7 8 2", 5 + ROOF),
        ("Hx 0 1 2 3 4 7 6 5 1\nLn 0 8", 6),
        ("Pr 0 1 3 4 7 5 1\nPr 1 2 3 5 7 6", 6),
    ],
)
def test_opencarps_solids_with_and_without_a_region(tmp_path, elements, truth):
    (tmp_path / "a.pts").write_text(f"9\n{lines(1000 * POINTS)}")
    (tmp_path / "a.elem").write_text(f"2\n{elements}\n")
    assert area(tmp_path / "a.elem") == pytest.approx(truth)
