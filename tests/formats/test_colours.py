import numpy as np
import pytest
import trimesh

from shapealign.formats.copying import write_copy
from shapealign.formats.reading import parse_file
from tests.formats.samples import (
    COLOURS,
    EVERY_FORMAT,
    FACES,
    NORMALS,
    VERTICES,
    Gltf,
    lines,
    motion,
    moved,
    npy,
    npz,
    off,
    ply,
    save,
    table,
)

ALPHA = np.full((42, 1), 255)
PACKED = (COLOURS @ [1 << 16, 1 << 8, 1]).astype("<u4")[:, None]
PCD = "FIELDS x y z rgb\nSIZE 4 4 4 4\nTYPE F F F F\nPOINTS 42\nDATA %s\n"


def coloured_gltf(rows, **more):
    model = Gltf()
    model.primitive["attributes"]["COLOR_0"] = model.accessor(rows, **more)
    return model


COLOURED = {
    "fractions.obj": lines("v %f %f %f %f %f %f", VERTICES, COLOURS / 255) + lines("f %d %d %d", FACES + 1),
    "bytes.obj": lines("v %f %f %f %d %d %d", VERTICES, COLOURS),
    "bytes.off": off("COFF", COLOURS, ALPHA),
    "normals.off": off("CNOFF", NORMALS, COLOURS / 255),
    "meshlab.off": off("NCOFF", COLOURS, ALPHA, NORMALS),
    "text.ply": ply("ascii"),
    "big.ply": ply("binary_big_endian"),
    "floats.glb": coloured_gltf((COLOURS / 255).astype("f4")).binary(),
    "shorts.gltf": coloured_gltf((257 * np.c_[COLOURS, ALPHA]).astype("u2"), normalized=True).text(),
    "binary.pcd": (PCD % "binary").encode() + np.c_[VERTICES.astype("<f4").view("<u4"), PACKED].tobytes(),
    "whole.pcd": PCD % "ascii" + lines("%f %f %f %d", VERTICES, PACKED | 0xFF000000),
    "floats.pcd": PCD % "ascii" + lines("%f %f %f %.10g", VERTICES, PACKED.view("<f4")),
    "named.csv": "x,y,z,Blue,Green,Red\n" + table(",", 257 * COLOURS[:, ::-1]),
    "unnamed.txt": table(" ", COLOURS, NORMALS),
    "alpha.xyz": table(" ", COLOURS, ALPHA),
    "fractions.xyzrgb": table(" ", COLOURS / 255),
    "intensity.pts": "42\n" + table(" ", -ALPHA, COLOURS),
    "records.npy": npy(np.rec.fromarrays([*VERTICES.T, *COLOURS.T], names="x,y,z,red,green,blue")),
    "arrays.npz": npz(vertices=VERTICES, faces=FACES, vertex_colors=COLOURS / 255),
}


def converted(folder, name, content, convert):
    save(folder, {name: content})
    copy = write_copy(folder, name, folder / "out", motion(0, mirror=True), convert)
    return folder / "out" / copy.path, copy.notes


@pytest.mark.parametrize("name", COLOURED)
def test_the_colours_of_every_format_survive_conversion(name, tmp_path):
    path, notes = converted(tmp_path, name, COLOURED[name], "glb" if name.endswith(".ply") else "ply")
    assert notes == []
    assert np.array_equal(parse_file(path).colours(), COLOURS)


@pytest.mark.parametrize("convert", ["obj", "ply", "glb"])
def test_trimesh_sees_the_converted_colours(convert, tmp_path):
    mesh = trimesh.load(converted(tmp_path, "a.npz", COLOURED["arrays.npz"], convert)[0], process=False)
    mesh = next(iter(mesh.geometry.values())) if convert == "glb" else mesh
    assert np.array_equal(mesh.visual.vertex_colors[:, :3], COLOURS)
    np.testing.assert_allclose(mesh.vertices, moved(motion(0, mirror=True), VERTICES), atol=1e-6)


def test_an_off_gets_colours_with_an_alpha(tmp_path):
    rows = converted(tmp_path, "a.ply", ply(), "off")[0].read_text().splitlines()
    assert rows[0] == "COFF"
    assert np.array_equal(np.loadtxt(rows[2:44])[:, 3:], np.c_[COLOURS, ALPHA])


def test_a_part_without_colours_is_white(tmp_path):
    model = coloured_gltf((COLOURS / 255).astype("f4"))
    model.json["meshes"][0]["primitives"].insert(0, {"attributes": {"POSITION": model.accessor(np.eye(3, dtype="f4"))}})
    path, _ = converted(tmp_path, "a.glb", model.binary(), "ply")
    assert np.array_equal(parse_file(path).colours(), np.r_[np.full((3, 3), 255), COLOURS])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        *((name, EVERY_FORMAT[name]) for name in ("plain.obj", "normals.off", "normals.xyzn", "binary.glb")),
        ("labels.csv", "x,y,z,part,class,scan\n" + table(",", COLOURS)),
        ("one-hot.txt", table(" ", np.eye(3)[COLOURS[:, 0] % 3])),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_other_columns_do_not_become_colours(name, content, tmp_path):
    assert b"red" not in converted(tmp_path, name, content, "ply")[0].read_bytes().partition(b"end_header")[0]


@pytest.mark.parametrize("convert", ["stl", "npy", "xyz"])
def test_colours_that_a_format_cannot_hold_get_a_note(convert, tmp_path):
    assert converted(tmp_path, "a.ply", ply(), convert)[1] == [f"converting to {convert} keeps no vertex colours"]


def test_damaged_colours_do_not_cost_the_copy(tmp_path):
    path, notes = converted(tmp_path, "a.obj", "v 0 0 0 1 red 1\n" + COLOURED["bytes.obj"], "ply")
    assert notes == ["its vertex colours are not kept: line 1 has 'red' where a number should be"]
    assert len(parse_file(path).shape.vertices) == 43


def test_the_materials_inside_a_glb_get_a_note(tmp_path):
    model = Gltf()
    model.json["materials"] = [{"name": "oak"}]
    assert converted(tmp_path, "a.glb", model.binary(), "ply")[1] == [
        "converting to ply keeps no materials, textures or animation"
    ]
