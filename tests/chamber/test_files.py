"""Meshes and openCARP's signals, sound and damaged."""

import traceback
import tracemalloc
from functools import partial

import numpy as np
import pytest

import fibfreq_xr as ff
from benchmarks.speed.chamber import sphere
from fibfreq_chamber import chamber_map, plot_chamber, read_mesh

meshio = pytest.importorskip("meshio")
VERTICES, TRIANGLES = sphere(40)
PATIENT = "Doe^Jane"


def rows(values, form="{}"):
    return "".join(form.format(" ".join(map(str, row)), i) + "\n" for i, row in enumerate(values))


def carto(folder, cut=(), group=-1000000):
    triangles = rows(TRIANGLES, "{1} = {0} 0 0 1 0") + rows(
        cut, f"{len(TRIANGLES)} = {{0}} 0 0 1 {group}"
    )
    text = (
        f"#TriangulatedMeshVersion2.0\n[GeneralAttributes]\nMeshName = {PATIENT} µ\n"
        f"NumVertex = 40\nNumTriangle = {len(TRIANGLES) + len(cut)}\n\n[VerticesSection]\n; X Y Z\n"
        f"{rows(VERTICES, '{1} = {0} 0 0 1 0')}\n[TrianglesSection]\n{triangles}\n[Other]\n"
    )
    (folder / "a.mesh").write_text(text, "latin-1", newline="\r\n")
    return folder / "a.mesh"


def ensite(folder):
    (folder / "a.xml").write_text(
        f"<DIF><DIFHeader><PatientName>{PATIENT}</PatientName></DIFHeader><Volume name='Left'>"
        f"<Vertices number='40'>{rows(VERTICES)}</Vertices><Polygons number='{len(TRIANGLES)}'>"
        f"{rows(TRIANGLES + 1)}</Polygons></Volume></DIF>"
    )
    return folder / "a.xml"


def opencarp(folder, suffix=".pts"):
    (folder / "a.pts").write_text(f"40\n{rows(1000 * VERTICES)}")
    (folder / "a.elem").write_text(f"{len(TRIANGLES)}\n{rows(TRIANGLES, 'Tr {0} 1')}")
    return (folder / "a").with_suffix(suffix)


def polydata(folder, is_binary=False, is_new=False):
    def block(heading, values, kind):
        body = (
            np.asarray(values, kind).tobytes() + b"\n"
            if is_binary
            else rows(np.atleast_2d(values)).encode()
        )
        return f"{heading}\n".encode() + body

    count = len(TRIANGLES)
    form = "BINARY" if is_binary else "ASCII"
    content = f"# vtk DataFile Version 4.2\n{PATIENT}\n{form}\nDATASET POLYDATA\n".encode()
    content += block("POINTS 40 float", VERTICES, ">f4")
    if is_new:
        content += block(
            f"POLYGONS {count + 1} {3 * count}\nOFFSETS vtktypeint64",
            3 * np.arange(count + 1),
            ">i8",
        )
        content += block("CONNECTIVITY vtktypeint64", TRIANGLES, ">i8")
    else:
        content += block(
            f"POLYGONS {count} {4 * count}", np.c_[np.full(count, 3), TRIANGLES], ">i4"
        )
    (folder / "a.vtk").write_bytes(content)
    return folder / "a.vtk"


def by_meshio(folder, suffix, **options):
    meshio.Mesh(VERTICES, {"triangle": TRIANGLES.astype("i4")}).write(
        folder / f"a{suffix}", **options
    )
    return folder / f"a{suffix}"


WRITERS = {
    "carto": carto,
    "ensite": ensite,
    "pts": opencarp,
    "elem": partial(opencarp, suffix=".elem"),
}
WRITERS["obj"] = partial(by_meshio, suffix=".obj")
for binary in (False, True):
    WRITERS |= {
        f"{s} {binary}": partial(by_meshio, suffix=f".{s}", binary=binary)
        for s in ("vtk", "vtu", "ply", "stl")
    }
    WRITERS |= {
        f"polydata {binary} {new}": partial(polydata, is_binary=binary, is_new=new)
        for new in (False, True)
    }


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_gives_the_same_surface(tmp_path, kind):
    mesh = read_mesh(WRITERS[kind](tmp_path))
    np.testing.assert_allclose(
        mesh.vertices.values[mesh.triangles.values], VERTICES[TRIANGLES], atol=1e-4
    )
    assert PATIENT not in str(mesh)


def damaged(whole):
    random = np.random.default_rng(0)
    for _ in range(25):
        yield whole[: random.integers(len(whole) if random.random() < 0.5 else 200)]
        changed = np.frombuffer(whole, np.uint8).copy()
        changed[random.integers(len(whole) if random.random() < 0.5 else 250, size=3)] = (
            random.integers(256, size=3)
        )
        yield changed.tobytes()
    for count in (b"40", str(len(TRIANGLES)).encode()):
        yield whole.replace(count, b"900000000", 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", WRITERS)
def test_damage_gives_an_error_that_names_the_file_or_a_sound_mesh(tmp_path, kind, capsys):
    path, n_refused = WRITERS[kind](tmp_path), 0
    read_mesh(path), capsys.readouterr()
    tracemalloc.start()
    for content in damaged(path.read_bytes()):
        path.write_bytes(content)
        try:
            mesh = read_mesh(path)
            assert mesh.triangles.max() < len(mesh.vertices) and np.isfinite(mesh.vertices).all()
        except ValueError as error:
            assert path.name in str(error) and PATIENT not in "".join(
                traceback.format_exception(error)
            )
            n_refused += 1
    peak, _ = tracemalloc.get_traced_memory()[1], tracemalloc.stop()
    assert n_refused >= 15 and peak < 50e6 and capsys.readouterr() == ("", "")


@pytest.mark.parametrize(("group", "n_more"), [(-1000000, 0), (-1, 0), (-7, 0), (3, 1)])
def test_what_carto_hides_is_left_out(tmp_path, group, n_more):
    assert len(read_mesh(carto(tmp_path, [(0, 1, 2)], group)).triangles) == len(TRIANGLES) + n_more


def test_a_solid_keeps_its_nodes_and_gives_its_boundary(tmp_path):
    (tmp_path / "a.pts").write_text(f"41\n{rows(np.vstack([VERTICES, np.zeros(3)]))}")
    (tmp_path / "a.elem").write_text(f"{len(TRIANGLES)}\n{rows(TRIANGLES, 'Tt {0} 40 1')}")
    mesh = read_mesh(tmp_path / "a.pts", units="cm")
    assert sorted(map(sorted, mesh.triangles.values.tolist())) == sorted(
        map(sorted, TRIANGLES.tolist())
    )
    np.testing.assert_allclose(mesh.vertices[:40], 10 * VERTICES)


def igb(path, frames, order="little"):
    header = f"x:{frames.shape[1]} y:1 z:1 t:{len(frames)} type:float systeme:{order}_endian"
    header += "\r\ninc_t:2 unites_t:ms unites:mV"
    path.write_bytes(
        f"{header:1023}\f".encode() + frames.astype("<f4" if order == "little" else ">f4").tobytes()
    )
    return path


@pytest.mark.parametrize("order", ["little", "big"])
def test_a_simulated_igb_goes_from_file_to_figure_in_memory_or_lazily(tmp_path, order):
    rates = np.where(VERTICES[:, 2] > 0, 7.0, 5.0)
    path = igb(
        tmp_path / "vm.igb", np.sin(2 * np.pi * rates * np.arange(1000)[:, None] / 500), order
    )
    mesh = read_mesh(opencarp(tmp_path))
    result = ff.read(path).fibfreq.estimate()
    np.testing.assert_allclose(chamber_map(result, mesh).frequency, rates, rtol=0.01)
    assert "40 nodes" in plot_chamber(result, mesh).axes[3].get_xlabel()
    pytest.importorskip("dask")
    lazy = ff.read(path, chunks={"vertex": 7})
    assert lazy.chunks and lazy.equals(ff.read(path))


def test_a_damaged_igb_is_refused_and_a_short_one_read_on_request(tmp_path):
    path = igb(tmp_path / "vm.igb", np.ones((100, 40)))
    whole = path.read_bytes()
    for old, new in (
        (b"x:40", b"x:-4"),
        (b"x:40 y:1", b"x:999999"),
        (b"x:40", b"x:20"),
        (b"float", b"vec3f"),
    ):
        path.write_bytes(whole.replace(old, new))
        with pytest.raises(ValueError, match=r"vm\.igb: It(s header is damaged| is truncated)"):
            ff.read(path)
    path.write_bytes(whole[:-200])
    with pytest.warns(ff.FibfreqWarning, match="truncated"):
        assert ff.read(path, allow_truncated=True).shape == (40, 98)


@pytest.mark.parametrize(
    ("fields", "kind", "start"),
    [
        ("type:float inc_t:2 org_t:3000", "<f4", 3),
        ("type:float dim_t:198 org_t:-50", "<f4", -0.05),
        ("type:long inc_t:2 dim_t:200", "<i8", 0),
        ("type:long inc_t:2", "<i4", 0),
    ],
)
def test_an_igb_keeps_its_origin_its_step_and_its_numbers(tmp_path, fields, kind, start):
    frames = np.arange(300).reshape(100, 3)
    header = f"x:3 y:1 z:1 t:100 systeme:little_endian {fields}"
    (tmp_path / "vm.igb").write_bytes(f"{header:1023}\f".encode() + frames.astype(kind).tobytes())
    data = ff.read(tmp_path / "vm.igb")
    np.testing.assert_array_equal(data.T, frames)
    np.testing.assert_allclose(data.time, start + np.arange(100) / 500, atol=1e-12)
