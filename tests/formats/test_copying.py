import re

import numpy as np
import pytest

from shapealign.errors import FileError, ShapealignError
from shapealign.formats.copying import CONVERSIONS, copy_names, write_copy
from shapealign.formats.motion import DOUBLES
from shapealign.formats.reading import read_shape
from shapealign.runtime.output import write_pieces
from tests.formats import samples
from tests.formats.samples import COLOURS, EVERY_FORMAT, FACES, NORMALS, VERTICES, copied, motion, moved, read, save

SURVEY = (5e5, 4e6, 100)


@pytest.mark.parametrize("name", EVERY_FORMAT)
@pytest.mark.parametrize("seed", range(4))
def test_a_copy_is_the_matrix_times_the_input(name, seed, tmp_path):
    mirror, scale = bool(seed % 2), (1, 1, 1e-5, 2500)[seed]
    matrix, shape = motion(seed, mirror, scale), read(name, EVERY_FORMAT[name])
    copy = read_shape(copied(tmp_path, name, EVERY_FORMAT[name], matrix))
    expected = moved(matrix, shape.vertices)
    if mirror and name.endswith(".stl"):  # its only record of winding is the order of the vertices
        expected = expected[shape.faces[:, [0, 2, 1]].ravel()]
    elif shape.faces is not None:
        assert np.array_equal(copy.faces, shape.faces[:, [0, 2, 1]] if mirror else shape.faces)
    np.testing.assert_allclose(copy.vertices, expected, atol=1e-5 * scale, rtol=0)
    assert (tmp_path / "in" / name).read_bytes() == EVERY_FORMAT[name]


@pytest.mark.parametrize("name", EVERY_FORMAT)
def test_an_unmoved_copy_is_the_same_bytes(name, tmp_path):
    assert copied(tmp_path, name, EVERY_FORMAT[name], np.eye(4)).read_bytes() == EVERY_FORMAT[name]


@pytest.mark.parametrize("name", EVERY_FORMAT)
def test_survey_coordinates_keep_their_detail_or_the_copy_says_so(name, tmp_path):
    save(tmp_path, {name: EVERY_FORMAT[name]})
    matrix = motion(0, shift=SURVEY)
    copy = write_copy(tmp_path, name, tmp_path / "out", matrix)
    if name in ("binary.stl", "binary.off"):
        assert "too few digits" in copy.notes[0]
    else:
        assert copy.notes == [DOUBLES] * name.endswith(".pcd")
        expected = moved(matrix, copy.shape.vertices)
        np.testing.assert_allclose(read_shape(tmp_path / "out" / name).vertices, expected, atol=1e-4, rtol=0)


def test_an_obj_changes_only_in_positions_normals_and_winding(tmp_path):
    before = "# é\r\nv 1.000000 2.000000 3.000000 0.5 0.25 1\r\nv 0 0 0\r\nv 4 5 6\r\nv nan 1 1\r\nv 9 9 9 # unused\r\n"
    before += "vn 0.6 0.8 0\r\nvt 0.1 0.2\r\nusemtl Material #1\r\nf 1/1/1 2/1/1  3/1/1 -2/1/1\r\nl 1 2"
    after = "# é\r\nv -2.000000 4.000000 6.000000 0.5 0.25 1\r\nv 0.000000 0.000000 0.000000\r\n"
    after += "v -8.000000 10.000000 12.000000\r\nv nan 1 1\r\nv -18.000000 18.000000 18.000000 # unused\r\n"
    after += "vn -0.600000 0.800000 0.000000\r\nvt 0.1 0.2\r\nusemtl Material #1\r\n"
    after += "f 1/1/1 -2/1/1  3/1/1 2/1/1\r\nl 1 2"
    copy = copied(tmp_path, "a.obj", before.encode("latin-1"), np.diag([-2, 2, 2, 1]))
    assert copy.read_bytes() == after.encode("latin-1")


@pytest.mark.parametrize(("storage", "order"), [("binary_little_endian", "<"), ("binary_big_endian", ">")])
@pytest.mark.parametrize(("kind", "shift", "code"), [("float", 0, "f4"), ("double", 0, "f8"), ("float", 4e6, "f8")])
def test_a_ply_keeps_its_other_properties(storage, order, kind, shift, code, tmp_path):
    matrix, original = motion(0, mirror=True, shift=[shift] * 3), samples.ply(storage, kind)
    header, _, body = copied(tmp_path, "a.ply", original, matrix).read_bytes().partition(b"end_header\n")
    assert original.startswith(re.sub(rb"double (?=[xyz])", kind.encode() + b" ", header))
    vertices = np.frombuffer(body, f"3{order}{code},3{order}f4,3u1", 42)
    faces = np.frombuffer(body, f"u1,3{order}i4,{order}i4", offset=vertices.nbytes)
    np.testing.assert_allclose(vertices["f0"], moved(matrix, VERTICES), rtol=2 * np.finfo(code).eps, atol=1e-15)
    np.testing.assert_allclose(vertices["f1"], NORMALS @ matrix[:3, :3].T, atol=1e-6)
    assert np.array_equal(vertices["f2"], COLOURS)
    assert np.array_equal(faces["f1"], FACES[:, [0, 2, 1]])
    assert faces["f2"].tolist() == list(range(80))


def test_texture_coordinates_follow_their_corners_in_a_mirror(tmp_path):
    header = "ply\nformat ascii 1.0\nelement vertex 3\nproperty int x\nproperty int y\nproperty int z\n"
    header += "element face 1\nproperty list uchar int vertex_indices\nproperty list uchar float texcoord\nend_header\n"
    copy = copied(tmp_path, "a.ply", header + "0 0 0\n1 0 0\n0 1 0\n3 0 1 2 6 .1 .2 .3 .4 .5 .6\n", motion(0, True))
    assert copy.read_text().endswith("\n3 0 2 1 6 .1 .2 .5 .6 .3 .4\n")
    assert "property double x" in copy.read_text()


def test_texture_corners_in_an_element_of_their_own_follow_in_a_mirror(tmp_path):
    header = "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\n"
    header += "element face 1\nproperty list uchar int vertex_indices\nelement multi_texture_face 1\n"
    header += "property uchar tx\nproperty uint tn\nproperty list uchar int texture_vertex_indices\nend_header\n"
    copy = copied(tmp_path, "a.ply", header + "0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n0 0 3 7 8 9\n", motion(0, True))
    assert copy.read_text().endswith("\n3 0 2 1\n0 0 3 7 9 8\n")


@pytest.mark.parametrize(("keyword", "normals_at"), [("CNOFF", 3), ("NCOFF", 3), ("NCOFF", 7)])
def test_an_off_has_its_normals_turned_on_either_side_of_its_colours(keyword, normals_at, tmp_path):
    def extras(normals):
        rgba = np.c_[COLOURS, np.full(42, 255)]
        return np.hstack([normals, rgba] if normals_at == 3 else [rgba, normals])

    copy = copied(tmp_path, "a.off", samples.off(keyword, extras(5 * NORMALS)), motion(0))
    rows = np.loadtxt(copy, skiprows=2, max_rows=42)
    np.testing.assert_allclose(rows[:, 3:], extras(5 * NORMALS @ motion(0)[:3, :3].T), atol=1e-5)


def test_an_stl_keeps_its_header_and_colours_and_turns_its_normals(tmp_path):
    matrix = motion(0, mirror=True, scale=7)
    content = copied(tmp_path, "a.stl", samples.stl(b"COLOR=abcd"), matrix).read_bytes()
    rows = np.frombuffer(content, "3<f4,9<f4,<u2", offset=84)
    assert content.startswith(b"COLOR=abcd") and set(rows["f2"]) == {31744}
    np.testing.assert_allclose(rows["f0"], samples.face_normals() @ matrix[:3, :3].T / 7, atol=1e-6)


@pytest.mark.parametrize(("style", "error"), [("%.2f", 1e-5), ("%.12f", 1e-12), ("%.15e", 1e-14), ("%r", 1e-14)])
def test_text_keeps_its_precision(style, error, tmp_path):
    text = samples.table(style=style, points=VERTICES / 3)
    copy = np.loadtxt(copied(tmp_path, "a.xyz", text, motion(0)))
    np.testing.assert_allclose(copy, moved(motion(0), np.loadtxt(text.splitlines())), atol=error, rtol=0)


def test_a_file_of_many_blocks(tmp_path):
    rng = np.random.default_rng(0)
    vertices, faces, matrix = (
        rng.normal(size=(20_000, 3)).round(4),
        rng.integers(20_000, size=(9000, 3)),
        motion(0, True),
    )
    matrix[:3, 3] = SURVEY
    files = {"a.obj": samples.lines("v %.4f %.4f %.4f", vertices) + samples.lines("f %d %d %d", faces + 1)}
    for name, content in (files | {"a.ply": samples.ply(vertices=vertices, polygons=faces)}).items():
        copy = read_shape(copied(tmp_path, name, content, matrix))
        np.testing.assert_allclose(copy.vertices, moved(matrix, vertices), atol=1e-5, rtol=0)
        assert np.array_equal(copy.faces, faces[:, [0, 2, 1]])


@pytest.mark.parametrize("convert", CONVERSIONS)
def test_conversion(convert, tmp_path):
    save(tmp_path, {"a/b.npz": EVERY_FORMAT["mesh.npz"]})
    matrix = motion(0, mirror=True, shift=(0, 0, 0) if convert == "stl" else SURVEY)
    assert write_copy(tmp_path, "a/b.npz", tmp_path / "out", matrix, convert).path == f"a/b.{convert}"
    copy, expected = read_shape(tmp_path / f"out/a/b.{convert}"), moved(matrix, VERTICES)
    if convert in ("npy", "xyz"):
        np.testing.assert_allclose(copy.vertices, expected, atol=1e-6, rtol=0)
    else:
        np.testing.assert_allclose(copy.vertices[copy.faces], expected[FACES[:, [0, 2, 1]]], atol=1e-6, rtol=0)


def test_a_vertex_beyond_single_precision_leaves_a_glb_finite(tmp_path):
    save(tmp_path, {"a.obj": samples.obj() + "v 1e300 0 0\n"})
    write_copy(tmp_path, "a.obj", tmp_path / "out", motion(0), "glb")
    vertices = read_shape(tmp_path / "out/a.glb").vertices
    assert vertices.shape == (43, 3) and np.isfinite(vertices).all()
    np.testing.assert_allclose(vertices[:42], moved(motion(0), VERTICES), atol=1e-6)


def test_a_cloud_cannot_become_an_stl(tmp_path):
    save(tmp_path, {"a.xyz": samples.table()})
    with pytest.raises(FileError, match="only triangles"):
        write_copy(tmp_path, "a.xyz", tmp_path / "out", motion(0), "stl")
    assert not list((tmp_path / "out").iterdir())


def test_converted_names_never_collide():
    paths = ["a.obj", "A.off", "a.ply", "a.obj.ply", "b.obj", "c/a.obj"]
    assert copy_names(paths, "ply") == ["a.obj.ply.ply", "A.off.ply", "a.ply", "a.obj.ply", "b.ply", "c/a.ply"]


@pytest.mark.parametrize("matrix", [np.eye(3), np.zeros((4, 4)), np.diag([1, 1, 0, 1]), np.full((4, 4), np.nan)])
def test_a_bad_matrix_is_refused(matrix, tmp_path):
    with pytest.raises(ShapealignError, match="4 x 4"):
        copied(tmp_path, "a.obj", samples.obj(), matrix)


def test_a_copy_neither_overwrites_its_input_nor_leaves_its_folder(tmp_path):
    save(tmp_path, {"in/a.obj": samples.obj()})
    with pytest.raises(FileError, match="overwrite"):
        write_copy(tmp_path / "in", "a.obj", tmp_path / "in", motion(0))
    with pytest.raises(FileError, match="outside the output folder"):
        write_copy(tmp_path / "in", "a.obj", tmp_path / "out", motion(0), name="../b.obj")
    assert [path.read_text() for path in tmp_path.rglob("*.obj")] == [samples.obj()]


def test_a_failed_write_leaves_the_earlier_file(tmp_path):
    def pieces():
        yield b"new"
        raise OSError("full")

    save(tmp_path, {"a": "old"})
    with pytest.raises(OSError, match="full"):
        write_pieces(tmp_path / "a", pieces())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
