import codecs
import struct
import subprocess
import sys

import numpy as np
import pytest
import trimesh

from shapealign.errors import FileError
from shapealign.formats.reading import read_shape
from tests.formats import samples
from tests.formats.samples import COLOURS, FACES, NORMALS, VERTICES, lines, obj, off, ply, read, stl, text_stl

TEXTS = {"a.obj": obj("%d/%d/%d"), "a.off": off(), "a.ply": ply("ascii").decode(), "a.stl": text_stl("%.6f")}
SAVED_AS = {
    "windows lines": lambda text: text.replace("\n", "\r\n"),
    "old mac lines": lambda text: text.replace("\n", "\r"),
    "doubled returns": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n"),
    "tabs and padding": lambda text: text.replace(" ", " \t").replace("\n", "  \n "),
    "upper case": str.upper,
    "end-of-file mark": lambda text: text + "\x1a",
    "trailing zeros": lambda text: text + "\0" * 9,
    "decimal commas": lambda text: text.replace(".", ","),
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
}
ONLY_VERTICES = lines("v %.6f %.6f %.6f", VERTICES)
STYLES = {
    "normals only.obj": obj("%d//%d"),
    "textures only.obj": obj("%d/%d"),
    "negative.obj": ONLY_VERTICES + lines("f %d %d %d", FACES - 42),
    "faces first.obj": lines("f %d %d %d", FACES + 1) + ONLY_VERTICES,
    "colours.obj": lines("v %f %f %f %f %f %f", VERTICES, COLOURS / 255) + lines("f %d %d %d", FACES + 1),
    "continued.obj": ONLY_VERTICES + lines("f %d \\\n %d %d", FACES + 1),
    "comments.obj": "# dorée\nmtllib gone.mtl\n".encode("latin-1") + obj().replace("\n", " # f 1 2 3\n").encode(),
    "parts.obj": obj().replace("\nf", "\ng v f\nusemtl 木\ns off\nl 1 2\nf") + "vp 0.5\np 1\n",
    "fused.off": off().replace("OFF\n", "OFF"),
    "one line.off": off().replace("OFF\n", "OFF "),
    "no keyword.off": off().removeprefix("OFF\n"),
    "no edge count.off": off().replace("42 80 0", "42 80"),
    "edges.off": off().replace("42 80 0", "42 80 120") + "0 1\n1 2\n",
    "comments.off": "# é\n".encode("latin-1") + off().replace("\n", " # 1 2\n# 3\n").encode(),
    "colours.off": off("COFF", COLOURS, after_face=" 0.5 0.5 0.5 1"),
    "everything.off": off("STCNOFF", NORMALS, COLOURS, COLOURS),
    "dimension.off": off("nOFF\n3"),
    "wrapped.off": off().replace("42 80 0", "42\t80\t9000").replace(" ", "\n"),
    "unwrapped.off": off().replace("\n", " "),
    "windows header.ply": ply(newline="\r\n"),
    "old mac header.ply": ply(newline="\r"),
    "marked.ply": codecs.BOM_UTF8 + ply(),
    "short indices.ply": ply("binary_big_endian", index="ushort"),
    "sized names.ply": ply(index="uint32").replace(b"float ", b"float32 ").replace(b"_indices", b"_index"),
    "comment.ply": ply().replace(b"a test", "end_header é\nobj_info 1".encode("latin-1")),
    "more elements.ply": ply().replace(b"end_header", b"element camera 1\nproperty float x\nend_header") + b"\xff" * 4,
    "padded.ply": ply() + b"\r\n\0\0",
    "bad normal.ply": ply("ascii").replace(str(NORMALS[0, 1]).encode(), b"n/a", 1),
    "solid header.stl": stl(b"solid made by a CAD program"),
    "uncounted.stl": stl(count=0),
    "padded.stl": stl(b"solid") + b"\0\0\0",
    "two solids.stl": text_stl("%f", slice(30)) + text_stl("%f", slice(30, None)),
    "nameless.stl": text_stl("%f").replace(" part", ""),
    "odd name.stl": text_stl("%f").replace("part", "vertex 1 2 3 é").encode("latin-1"),
    "no endsolid.stl": text_stl("%f").removesuffix("endsolid part\n"),
    "bad normals.stl": text_stl("%f").replace(f"normal {samples.face_normals()[0, 0]:f}", "normal -1.#IND00"),
}


def assert_is_the_solid(shape):
    np.testing.assert_allclose(shape.vertices[shape.faces], VERTICES[FACES], atol=1e-6)


@pytest.mark.parametrize("name", samples.MESHES)
def test_each_format_in_any_letter_case(name):
    assert_is_the_solid(read(name.upper(), samples.MESHES[name]))


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("way", SAVED_AS)
def test_each_text_format_however_it_is_saved(name, way, tmp_path):
    content, matrix = SAVED_AS[way](TEXTS[name]), samples.motion(0)
    shape = read(name, content)
    assert_is_the_solid(shape)
    copy = read_shape(samples.copied(tmp_path, name, content, matrix))
    np.testing.assert_allclose(copy.vertices, samples.moved(matrix, shape.vertices), atol=2e-6)


@pytest.mark.parametrize("name", STYLES)
def test_each_style_is_read_and_mirrored(name, tmp_path):
    assert_is_the_solid(read(name, STYLES[name]))
    matrix = samples.motion(1, mirror=True)
    copy = read_shape(samples.copied(tmp_path, name, STYLES[name], matrix))
    np.testing.assert_allclose(copy.vertices[copy.faces], samples.moved(matrix, VERTICES)[FACES[:, [0, 2, 1]]], 0, 2e-6)


def test_negative_indices_count_back_from_their_own_line():
    part = "v 0 0 {0}\nv 1 0 {0}\nv 0 1 {0}\nf -3 -2 -1\n"
    assert read("a.obj", part.format(0) + part.format(1)).faces.tolist() == [[0, 1, 2], [3, 4, 5]]


def polygon_files(points, polygons):
    faces = [" ".join(str(corner) for corner in polygon) for polygon in polygons]
    return {
        "a.obj": lines("v %f %f %f", points) + "".join(f"f {' '.join(str(c + 1) for c in p)}\n" for p in polygons),
        "a.off": f"OFF\n{len(points)} {len(faces)} 0\n{samples.table(points=points)}"
        + "".join(f"{len(polygon)} {face}\n" for polygon, face in zip(polygons, faces, strict=True)),
        "a.ply": ply(vertices=points, polygons=polygons),
        "text.ply": ply("ascii", vertices=points, polygons=polygons),
    }


@pytest.mark.parametrize("first", range(6))
def test_concave_polygons_keep_their_area_from_any_first_corner(first):
    ell, dart = [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]], [[0, 0], [2, 1], [0, 2], [1, 1]]
    points = np.c_[np.array(ell + dart, float), np.zeros(10)]
    polygons = [[0, 1, 5], np.roll(range(6), first), np.roll(range(6, 10), first), [0, 1]]
    for name, content in polygon_files(points, polygons).items():
        shape = read(name, content)
        assert trimesh.Trimesh(shape.vertices, shape.faces, process=False).area == pytest.approx(2 + 3 + 1), name


def test_triangle_strips():
    header = "ply\nformat ascii 1.0\nelement vertex 42\nproperty float x\nproperty float y\nproperty float z\n"
    header += "element tristrips 1\nproperty list int int vertex_indices\nend_header\n"
    shape = read("a.ply", header + samples.table() + "8 0 1 2 3 -1 4 5 6\n")
    assert shape.faces.tolist() == [[0, 1, 2], [2, 1, 3], [4, 5, 6]]


def test_small_binary_integers_are_not_taken_for_utf16():
    voxels = np.random.default_rng(0).integers(1, 200, (400, 3))
    header = "ply\nformat binary_little_endian 1.0\nelement vertex 400\n"
    header += "".join(f"property short {axis}\n" for axis in "xyz") + "end_header\n"
    assert np.array_equal(read("a.ply", header.encode() + voxels.astype("<i2").tobytes()).vertices, voxels)


@pytest.mark.parametrize("spelling", ["nan", "-nan", "NaN", "inf", "1.#QNAN", "-1.#IND00", "-nan(ind)"])
def test_vertices_that_are_not_finite_keep_their_place(spelling):
    for name, content in {"a.obj": obj(), "a.off": off(), "a.ply": ply("ascii").decode()}.items():
        old = f"{VERTICES[0, 0]:.6f}" if name != "a.ply" else str(VERTICES[0, 0])
        vertices = read(name, content.replace(old, spelling, 1)).vertices
        assert not np.isfinite(vertices[0, 0])
        assert np.array_equal(vertices[1:], VERTICES[1:])


FAULTS = {
    "zero.obj": (obj() + "f 0 1 2\n", "line 123 has '0' where a vertex number"),
    "beyond.obj": (obj() + "f 1 2 43\n", "not among the 42"),
    "before.obj": (obj() + "f -1 -2 -43\n", "not among the 42"),
    "flat.obj": ("v 1 2\n" + obj(), "line 1 has fewer than the three numbers"),
    "word.obj": (obj() + "v 1 two 3\n", "line 123 has 'two'"),
    "curved.obj": (ONLY_VERTICES + "surf 0 1 0 1 1 2 3 4\n", "free-form"),
    "four.off": (off("4OFF"), "not three-dimensional"),
    "more faces.off": (off().replace("42 80 0", "42 70 120"), "more values than its header claims"),
    "fewer.off": (off().replace("42 80", "42 81"), "cut short"),
    "more.ply": (ply("ascii", polygons=None).replace(b"vertex 42", b"vertex 41"), "more values than"),
    "wrong type.ply": (ply(kind="double", polygons=None).replace(b"double", b"float"), "504 more bytes"),
    "unknown type.ply": (ply().replace(b"float x", b"real x"), "'property real x' is not valid"),
    "nameless.ply": (ply().replace(b"float x", b"float u"), "no vertices with x, y and z"),
    "no triangles.stl": (struct.pack("<80sI", b"", 0), "no vertices"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_named(name):
    content, reason = FAULTS[name]
    with pytest.raises(FileError, match=reason) as caught:
        read(name, content)
    assert caught.value.path == name


def test_reading_imports_no_heavy_library(tmp_path):
    samples.save(tmp_path, samples.EVERY_FORMAT)
    program = """
import pathlib, sys
from shapealign.formats.reading import read_shape
print(len([read_shape(path) for path in pathlib.Path(sys.argv[1]).iterdir()]))
print(*{"scipy", "trimesh", "matplotlib", "PIL", "open3d"}.intersection(sys.modules))
"""
    printed = subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True)
    assert printed.split() == [str(len(samples.EVERY_FORMAT))]


@pytest.mark.parametrize("pattern", ["chairs/chair_000*.off", "teeth/*.off"])
def test_real_meshes_agree_with_trimesh(data, pattern):
    files = sorted(data.glob(pattern))[:4]
    assert files
    for file in files:
        ours, theirs = read_shape(file), trimesh.load(file, process=False)
        assert np.array_equal(ours.vertices, theirs.vertices)
        assert np.array_equal(ours.faces, theirs.faces)
