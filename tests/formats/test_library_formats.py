import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from shapealign.errors import FileError
from shapealign.formats.copying import write_copy
from shapealign.formats.motion import Motion
from shapealign.formats.reading import parse_file, read_shape
from tests.chairs import chairs, write_folder
from tests.formats import library_samples as made
from tests.formats.library_samples import PLACE, PLAIN, SCENES
from tests.formats.samples import EVERY_FORMAT, FACES, NORMALS, VERTICES, copied, motion, moved, read, save, volume

MESHES = PLAIN | SCENES


def expected(name):
    return moved(PLACE, VERTICES) if name in SCENES else VERTICES


def assert_same_triangles(shape, vertices):
    """Libraries may split or reorder vertices."""
    found, wanted = shape.vertices[shape.faces].mean(axis=1), vertices[FACES].mean(axis=1)
    gaps = np.linalg.norm(found[:, None] - wanted, axis=2)
    assert len(found) == 80
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-4


@pytest.mark.parametrize("name", MESHES)
def test_a_file_is_read_with_its_node_transforms(tmp_path, name):
    save(tmp_path, {name: MESHES[name]})
    shape = read_shape(tmp_path / name)
    assert_same_triangles(shape, expected(name))
    assert volume(shape.vertices, shape.faces) == pytest.approx(volume(expected(name), FACES), rel=1e-4)


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("name", MESHES)
def test_a_copy_is_moved_and_keeps_its_outside_out(tmp_path, name, mirror):
    matrix = motion(3, mirror, scale=2.0)
    copy = copied(tmp_path, name, MESHES[name], matrix)
    assert copy.name == name.replace(".fbx", ".glb")
    shape = read_shape(copy)
    assert_same_triangles(shape, moved(matrix, expected(name)))
    assert volume(shape.vertices, shape.faces) > 0


@pytest.mark.parametrize("name", sorted(set(MESHES) - {"scene.fbx"}))
def test_a_copy_keeps_what_is_not_geometry(tmp_path, name):
    content = copied(tmp_path, name, MESHES[name], motion(0)).read_bytes()
    if zipfile.is_zipfile(stream := io.BytesIO(content)):
        content = b"".join(map((archive := zipfile.ZipFile(stream)).read, archive.namelist()))
    assert b"thickness" in content
    assert not name.endswith(".vtk") or content.split(b"\n")[:3] == MESHES[name].split(b"\n")[:3]


def test_the_normals_of_a_vtk_file_turn_with_it(tmp_path):
    matrix = motion(1, scale=3.0)
    text = copied(tmp_path, "a.vtk", made.vtk(), matrix).read_text()
    normals = np.array(text.partition("NORMALS Normals float")[2].split()[:126], float).reshape(42, 3)
    np.testing.assert_allclose(normals, NORMALS @ matrix[:3, :3].T / 3, atol=1e-4)


def test_an_fbx_copy_says_what_it_lost(tmp_path):
    save(tmp_path, {"a.fbx": made.fbx()})
    assert "keeps no skins, animation" in write_copy(tmp_path, "a.fbx", tmp_path / "out", motion(0)).notes[0]


@pytest.mark.parametrize("name", ["scene.dae", "stage.usda"])
def test_the_declared_up_axis_is_read_and_a_copy_declares_its_own(tmp_path, name):
    save(tmp_path, {name: SCENES[name]})
    write_copy(tmp_path, name, tmp_path / "out", Motion(motion(0), up="y"))
    assert [parse_file(folder / name).up for folder in (tmp_path, tmp_path / "out")] == ["z", "y"]


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
def test_a_laser_scan_keeps_its_other_fields(tmp_path, name):
    import laspy

    matrix = motion(2, shift=(4e5, 5e6, 0))
    cloud = laspy.read(copied(tmp_path, name, made.las(name == "a.laz"), matrix))
    np.testing.assert_allclose(cloud.xyz, moved(matrix, VERTICES), rtol=0, atol=2e-6)
    assert list(cloud.intensity) == list(range(42))
    assert cloud.header.are_points_compressed == (name == "a.laz")


@pytest.mark.parametrize("name", ["plain.obj", "little.ply", "binary.stl", "cloud.npy", "new.vtk", "stage.usda"])
def test_a_packed_file_is_read_and_its_copy_is_packed(tmp_path, name):
    content, matrix = (EVERY_FORMAT | MESHES)[name], motion(4)
    plain = read_shape(copied(tmp_path, name, content, matrix))
    copy = copied(tmp_path, f"{name}.gz", gzip.compress(content), matrix)
    assert copy.read_bytes()[:2] == b"\x1f\x8b"
    assert np.array_equal(read_shape(copy).vertices, plain.vertices)


@pytest.mark.parametrize("name", [*MESHES, "a.las", "a.laz", "a.h5", "a.obj.gz"])
def test_a_file_that_is_cut_short_is_refused_in_silence(tmp_path, capfd, name):
    more = {"a.las": made.las(), "a.laz": made.las(True), "a.h5": made.hdf5(points=VERTICES)}
    content = (MESHES | more | {"a.obj.gz": gzip.compress(EVERY_FORMAT["plain.obj"])})[name]
    save(tmp_path, {name: content[: len(content) // 2]})
    with pytest.raises(FileError, match=name):
        read_shape(tmp_path / name)
    assert capfd.readouterr() == ("", "")


def test_a_usd_reference_is_followed_within_the_input_only(tmp_path):
    def referring(target):
        return f'#usda 1.0\ndef Xform "Whole" (references = @{target}@) {{\n}}\n'

    save(tmp_path, {"in/part.usda": made.usda(), "outside.usda": made.usda()})
    save(tmp_path, {"in/near.usda": referring("./part.usda"), "in/far.usda": referring("../outside.usda")})
    assert_same_triangles(read_shape(tmp_path / "in/near.usda"), moved(PLACE, VERTICES))
    with pytest.raises(FileError, match="outside the input folder"):
        read_shape(tmp_path / "in/far.usda")
    write_copy(tmp_path / "in", "near.usda", tmp_path / "out", motion(0))
    assert_same_triangles(read_shape(tmp_path / "out/near.usda"), moved(motion(0) @ PLACE, VERTICES))


def test_a_hidden_usd_prim_does_not_count(tmp_path):
    hidden = 'def Points "Far" {\npoint3f[] points = [(99, 0, 0)]\ntoken visibility = "%s"\n}'
    save(tmp_path, {"a.usda": made.usda(hidden % "invisible"), "b.usda": made.usda(hidden % "inherited")})
    assert [len(read_shape(tmp_path / name).vertices) for name in ("a.usda", "b.usda")] == [42, 43]


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"url": "other.dae#solid"}, "another file"), ({"prologue": '<!DOCTYPE a [<!ENTITY b "c">]>'}, "entities")],
)
def test_collada_opens_no_other_file(change, reason):
    with pytest.raises(FileError, match=reason):
        read("a.dae", made.collada(**change))


def test_a_missing_library_is_named_with_its_install_command(monkeypatch):
    monkeypatch.delitem(sys.modules, "shapealign.formats.scenes.fbx", raising=False)
    monkeypatch.setitem(sys.modules, "assimp_py", None)
    with pytest.raises(FileError, match=r"a\.fbx.*pip install assimp-py"):
        read("a.fbx", made.fbx())


def test_aligning_obj_files_imports_none_of_the_libraries(tmp_path):
    write_folder(tmp_path / "in", chairs(3), ".obj")
    libraries = "vtkmodules", "SimpleITK", "assimp_py", "pxr", "laspy", "h5py", "lxml", "trimesh", "distributed"
    for name in libraries:  # these stand in for them in the workers too
        save(tmp_path / "traps", {f"{name}.py": f"open({str(tmp_path / 'imported')!r}, 'a').write({name!r})"})
    subprocess.run([sys.executable, "-m", "shapealign", "align", tmp_path / "in"], cwd=tmp_path / "traps", check=True)
    assert len(list((tmp_path / "in_aligned/aligned").iterdir())) == 3
    assert not (tmp_path / "imported").exists()


def test_a_faulty_light_does_not_cost_a_collada_file_its_geometry():
    content = made.collada().replace("<instance_geometry", '<instance_light url="#none"/><instance_geometry')
    content = content.replace("<library_geo", '<library_lights><light id="a"/></library_lights><library_geo')
    assert_same_triangles(read("a.dae", content), moved(PLACE, VERTICES))


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [("0.0, 0.0, 1.0))", "0.0, 0.0, 2.0))", "perspective"), ("upAxis", "timeCodesPerSecond = 0\nupAxis", "first time")],
)
def test_a_usd_stage_whose_copy_would_differ_is_refused(tmp_path, old, new, reason):
    save(tmp_path, {"a.usda": made.usda().replace(old, new)})
    with pytest.raises(FileError, match=reason):
        read_shape(tmp_path / "a.usda")
