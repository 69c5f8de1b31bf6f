"""Label volumes as shapes."""

import gzip
import shutil
import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
import SimpleITK
import trimesh

import shapealign
from shapealign.errors import FileError
from shapealign.formats.reading import content_of, read_shape, referenced_geometry
from shapealign.formats.table import with_label
from shapealign.formats.volumes.surface import voxel_surface
from tests.chairs import run
from tests.formats.samples import motion, save, volume

K, J, I = np.indices((18, 22, 30))  # noqa: E741
BALL = (I - 11) ** 2 / 81 + (J - 10) ** 2 / 49 + (K - 8) ** 2 / 36 < 1
LABELS = np.where((I > 22) & (J < 6) & (K < 8), 2, BALL).astype(np.uint8)  # label 2 touches the volume's border
GREY = np.random.default_rng(0).normal(100, 10, BALL.shape) + 500 * BALL


def written(file, labels=LABELS, seed=0, mirror=False, metadata=None, compress=False):
    image = SimpleITK.GetImageFromArray(labels, isVector=labels.ndim == 4)
    if labels.ndim > 2:
        image.SetSpacing((0.5, 0.8, 1.5))
        image.SetOrigin((30, -20, 100))
        image.SetDirection(motion(seed, mirror)[:3, :3].ravel())
    for key, value in (metadata or {}).items():
        image.SetMetaData(key, value)
    file.parent.mkdir(exist_ok=True)
    SimpleITK.WriteImage(image, file, compress)
    return image


def middle_of(image, mask):
    return np.array(image.TransformContinuousIndexToPhysicalPoint(np.argwhere(mask).mean(axis=0)[::-1].tolist()))


def assert_holds(shape, image, mask):
    mesh = trimesh.Trimesh(shape.vertices, shape.faces, process=False)
    assert mesh.is_watertight and mesh.is_winding_consistent
    assert mesh.volume == pytest.approx(mask.sum() * 0.5 * 0.8 * 1.5, rel=2e-3)
    np.testing.assert_allclose(mesh.center_mass, middle_of(image, mask), atol=0.2)


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "a.seg.nrrd", "a.nhdr", "a.mha", "a.mhd"])
def test_the_surface_is_closed_faces_outward_and_lies_on_the_voxels(tmp_path, name, mirror):
    image = written(tmp_path / name, mirror=mirror, compress=mirror)
    assert_holds(read_shape(tmp_path / name), image, LABELS > 0)


def test_the_surface_has_no_steps():
    shape = voxel_surface(BALL, np.ones(3))
    mesh = trimesh.Trimesh(shape.vertices, shape.faces, process=False)
    true = (mesh.triangles_center - [11, 10, 8]) / [81, 49, 36]
    cosines = (mesh.face_normals * true).sum(axis=1) / np.linalg.norm(true, axis=1)
    assert np.degrees(np.arccos(cosines.clip(max=1))).mean() < 5  # marching cubes alone is off by 18


@pytest.mark.parametrize("sides", [(1, 1, 1), (1, 1, 20), (1, 12, 12)])
def test_thin_parts_keep_their_volume_and_length(sides):
    shape = voxel_surface(np.ones(sides, bool), np.ones(3))
    assert volume(shape.vertices, shape.faces) == pytest.approx(np.prod(sides), rel=0.01)
    np.testing.assert_allclose(np.ptp(shape.vertices, axis=0), sides[::-1], atol=1)


def test_one_label_is_picked_by_its_value(tmp_path):
    image = written(tmp_path / "a.nii.gz", LABELS.astype("f4"))
    assert_holds(read_shape(tmp_path / "a.nii.gz#2"), image, LABELS == 2)
    assert content_of(tmp_path / "a.nii.gz#1") != content_of(tmp_path / "a.nii.gz#2")
    with pytest.raises(FileError, match=r"no label '3', only 1, 2$"):
        read_shape(tmp_path / "a.nii.gz#3")


def test_overlapping_segments_count_together_and_are_picked_by_name(tmp_path):
    layers, file = np.stack([BALL, np.roll(BALL, 5, axis=2)], axis=3), tmp_path / "a.seg.nrrd"
    entries = {
        "Segment0_Name": "skull",
        "Segment1_Name": "jaw l./r.",
        "Segment1_Layer": "1",
        "Segment1_LabelValue": "1",
    }
    image = written(file, layers.astype("u1"), metadata=entries)
    assert_holds(read_shape(file), image, layers.any(axis=3))
    assert_holds(read_shape(with_label(str(file), "jaw l./r.")), image, layers[..., 1])
    with pytest.raises(FileError, match="pick one by its name"):
        read_shape(with_label(str(file), 1))


def test_ras_and_micrometres_become_lps_and_millimetres(tmp_path):
    header = "NRRD0004\ntype: uchar\ndimension: 3\nspace: right-anterior-superior\nsizes: 30 22 18\nencoding: raw\n"
    header += (
        'space directions: (100,0,0) (0,100,0) (0,0,100)\nspace units: "um" "um" "um"\nspace origin: (1000,0,0)\n\n'
    )
    save(tmp_path, {"a.nrrd": header.encode() + BALL.tobytes()})
    np.testing.assert_allclose(read_shape(tmp_path / "a.nrrd").vertices.mean(axis=0), [-2.1, -1, 0.8], atol=0.01)


def test_an_atlas_of_many_labels_is_no_grey_image(tmp_path):
    image = written(tmp_path / "a.mha", (BALL * (1 + I // 4 + 10 * (J // 4) + 100 * (K // 4))).astype("i2"))
    assert_holds(read_shape(tmp_path / "a.mha"), image, BALL)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (GREY.astype("i2"), "segment it"),
        ((GREY * BALL).astype("i2"), "segment it"),
        (BALL * 0.7, "segment it"),
        ((I + J + K).astype("u1"), "segment it"),
        (np.stack([LABELS] * 3, axis=3), "segment it"),
        (LABELS + 1, "no background"),
        (0 * LABELS, "none of its voxels"),
        (LABELS[8], "2 dimensions"),
    ],
    ids=["scan", "masked", "probability", "ramp", "colours", "full", "empty", "flat"],
)
def test_what_is_no_label_map_is_refused(tmp_path, values, reason):
    written(tmp_path / "a.nrrd", values)
    with pytest.raises(FileError, match=reason):
        read_shape(tmp_path / "a.nrrd")


@pytest.mark.parametrize(("name", "compress"), [("a.nii", 0), ("a.nrrd", 0), ("a.nrrd", 1), ("a.mha", 0), ("a.mha", 1)])
def test_a_volume_that_is_cut_short_is_refused_in_silence(tmp_path, capfd, name, compress):
    written(tmp_path / name, compress=bool(compress))
    save(tmp_path, {name: (tmp_path / name).read_bytes()[:-100]})
    with pytest.raises(FileError, match=name):
        read_shape(tmp_path / name)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("side", "reason"), [(30_000, "more than the limit"), (900, "cut short")])
def test_the_size_is_checked_from_the_header(tmp_path, side, reason):
    written(tmp_path / "a.nii")
    content = (tmp_path / "a.nii").read_bytes()
    save(tmp_path, {"a.nii.gz": gzip.compress(content[:42] + np.full(3, side, "<i2").tobytes() + content[48:])})
    with pytest.raises(FileError, match=reason):
        read_shape(tmp_path / "a.nii.gz")


@pytest.mark.parametrize("name", ["a.mhd", "a.nhdr"])
def test_a_data_file_is_part_of_the_shape_and_must_lie_in_the_input(tmp_path, name):
    written(file := tmp_path / name)
    assert referenced_geometry(file, file.read_bytes()) == [tmp_path / "a.raw"]
    save(tmp_path, {f"in/{name}": file.read_bytes().replace(b"a.raw", bytes(tmp_path / "a.raw"))})
    with pytest.raises(FileError, match="outside the input folder"):
        read_shape(tmp_path / "in" / name)


def test_the_exported_transform_moves_each_volume_onto_its_copy(tmp_path):
    names = ["a.nii.gz", "b.nrrd", "c.mha"]
    images = [written(tmp_path / "in" / name, seed=k, mirror=k == 1) for k, name in enumerate(names)]
    out = tmp_path / "out"
    result = shapealign.align_folder(tmp_path / "in", out, centre=True, export=["tfm", "mlp"], jobs=1, cache=False)
    assert result.settings["copies"] == dict(zip(names, ["a.ply", "b.ply", "c.ply"], strict=True))
    for name, image in zip(names, images, strict=True):
        transform = SimpleITK.ReadTransform(str(out / f"tfm/{name}.tfm"))
        grid = {"size": [80] * 3, "outputOrigin": [-16] * 3, "outputSpacing": [0.4] * 3}
        resampled = SimpleITK.Resample(image, transform=transform, interpolator=SimpleITK.sitkNearestNeighbor, **grid)
        inside = np.argwhere(SimpleITK.GetArrayFromImage(resampled))[:, ::-1] * 0.4 - 16
        copy = trimesh.load(out / "aligned" / result.settings["copies"][name])
        np.testing.assert_allclose(inside.mean(axis=0), copy.center_mass, atol=0.15)
        np.testing.assert_allclose([inside.min(axis=0), inside.max(axis=0)], copy.bounds, atol=1)
    shown = [mesh.get("filename") for mesh in ElementTree.parse(out / "aligned.mlp").iter("MLMesh")]
    assert shown == ["aligned/a.ply", "aligned/b.ply", "aligned/c.ply"]


def test_a_run_takes_one_label_and_its_landmarks_still_find_their_shape(tmp_path):
    images = [written(tmp_path / f"in/s{k}.nii.gz", seed=k) for k in range(2)]
    save(tmp_path, {"marks/s1.csv": "x,y,z\n" + ",".join(map(str, middle_of(images[1], BALL))) + "\n"})
    assert (
        run("align", tmp_path / "in", "-o", tmp_path / "out", "--label", "1", "--centre", "--jobs", "1").exit_code == 0
    )
    assert shapealign.load(tmp_path / "out").settings["copies"] == {f"s{k}.nii.gz#1": f"s{k}.ply" for k in range(2)}
    copy = read_shape(tmp_path / "out/aligned/s1.ply")
    assert volume(copy.vertices, copy.faces) == pytest.approx(BALL.sum() * 0.6, rel=2e-3)
    moved = shapealign.apply(tmp_path / "out", tmp_path / "marks", jobs=1).output / "s1.csv"
    np.testing.assert_allclose(np.loadtxt(moved, delimiter=",", skiprows=1), 0, atol=0.3)


def test_keep_carries_the_label_on_and_refuses_another(tmp_path):
    source, out = tmp_path / "in", tmp_path / "out"
    for k in range(2):
        written(source / f"s{k}.nii.gz", seed=k)
    first = shapealign.align_folder(source, out, label=1, reference="s1.nii.gz", transforms_only=True, jobs=1)
    np.testing.assert_allclose(first.shapes[1].matrix, np.eye(4), atol=1e-9)
    written(source / "s2.nii.gz", seed=2)
    second = shapealign.align_folder(source, out, keep=True, transforms_only=True, jobs=1)
    assert [pose.path for pose in second.shapes] == [f"s{k}.nii.gz#1" for k in range(3)]
    np.testing.assert_array_equal(second.shapes[0].matrix, first.shapes[0].matrix)
    with pytest.raises(FileError, match="--keep cannot take this --label"):
        shapealign.align_folder(source, out, keep=True, label=2, jobs=1)


def test_a_label_is_taken_from_an_archive_and_another_does_not_replace_its_result(tmp_path):
    written(tmp_path / "in/s.nii.gz")
    archive = shutil.make_archive(tmp_path / "pack", "zip", tmp_path / "in")
    result = shapealign.align_folder(archive, label=1, transforms_only=True, jobs=1)
    assert [pose.path for pose in result.shapes] == ["s.nii.gz#1"]
    with pytest.raises(FileError, match="another choice of files"):
        shapealign.align_folder(archive, label=2, jobs=1)


def test_landmarks_are_carried_on_one_label(tmp_path):
    images = [written(tmp_path / f"in/s{k}.nii.gz", seed=k) for k in range(2)]
    balls = [read_shape(tmp_path / f"in/s{k}.nii.gz#1").vertices for k in range(2)]
    save(tmp_path, {"marks/s0.csv": "x,y,z\n" + "".join(f"{x},{y},{z}\n" for x, y, z in balls[0][::150])})
    found = shapealign.landmarks(tmp_path / "in", tmp_path / "marks", label=1, jobs=1)
    assert found.paths == ("s0.nii.gz#1", "s1.nii.gz#1")
    assert np.linalg.norm(found.points[1] - middle_of(images[1], BALL), axis=1).max() < 10
    assert (found.output / "landmarks/s1.csv").is_file()
