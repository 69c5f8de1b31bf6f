"""Directions and tensors turn in every format, colours do not, and what is unclear gets a note."""

import io

import h5py
import laspy
import numpy as np
import pytest

from shapealign.formats.copying import write_batch, write_copy
from shapealign.formats.quantities import Quantity, column_triples, quantity_of
from shapealign.formats.reading import parse_file
from tests.formats.library_samples import hdf5
from tests.formats.samples import NORMALS, VERTICES, lines, motion, moved, npy, npz, read, save

MATRIX = motion(5, scale=2.0)
TURN = MATRIX[:3, :3] / 2
ARROWS = VERTICES[::-1] / 4  # of many lengths, so that only a name can say what they are
TENSORS = VERTICES[:, :, None] * NORMALS[:, None]


def copy_and_notes(folder, name, content, matrix=MATRIX):
    save(folder, {name: content})
    return folder / "out" / name, write_copy(folder, name, folder / "out", matrix).notes


def records(names):
    return np.rec.fromarrays(np.c_[VERTICES, ARROWS].T, names=["x", "y", "z", *names])


def ply_header(names, storage, count=42, kind="double"):
    properties = "".join(f"property {kind} {name}\n" for name in ["x", "y", "z", *names])
    return f"ply\nformat {storage} 1.0\nelement vertex {count}\n{properties}end_header\n"


def las_with(names, kind="f8", **scaling):
    header = laspy.LasHeader(version="1.4", point_format=9)
    header.scales = [1e-6] * 3
    header.add_extra_dims([laspy.ExtraBytesParams(name, kind, **scaling) for name in names])
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = VERTICES.T
    cloud.x_t, cloud.y_t, cloud.z_t = ARROWS.T
    for name, values in zip(names, ARROWS.T if len(names) > 1 else [ARROWS], strict=True):
        cloud[name] = values
    cloud.write(stream := io.BytesIO())
    return stream.getvalue()


def columns_of(holder, names):
    return np.column_stack([holder[name] for name in names])


TABLE = np.c_[VERTICES, ARROWS]
ROWS = lines("%.8f " * 6, TABLE)
# For each format, how to store ARROWS under three names, and how to get them back.
FORMATS = {
    "binary.ply": (
        lambda names: ply_header(names, "binary_little_endian").encode() + TABLE.tobytes(),
        lambda file, names: np.frombuffer(file.read_bytes()[-TABLE.nbytes :]).reshape(42, 6)[:, 3:],
    ),
    "text.ply": (
        lambda names: ply_header(names, "ascii") + ROWS,
        lambda file, names: np.loadtxt(file, skiprows=10)[:, 3:],
    ),
    "a.pcd": (
        lambda names: f"FIELDS x y z {' '.join(names)}\nPOINTS 42\nDATA ascii\n{ROWS}",
        lambda file, names: np.loadtxt(file, skiprows=3)[:, 3:],
    ),
    "a.txt": (
        lambda names: f"x y z {' '.join(names)}\n{ROWS}",
        lambda file, names: np.loadtxt(file, skiprows=1)[:, 3:],
    ),
    "a.npy": (lambda names: npy(records(names)), lambda file, names: columns_of(np.load(file), names)),
    "a.npz": (
        lambda names: npz(points=VERTICES, **dict(zip(names, ARROWS.T, strict=True))),
        lambda file, names: columns_of(np.load(io.BytesIO(file.read_bytes())), names),
    ),
    "a.h5": (
        lambda names: hdf5(points=VERTICES, **dict(zip(names, ARROWS.T, strict=True))),
        lambda file, names: columns_of(h5py.File(io.BytesIO(file.read_bytes())), names),
    ),
    "a.las": (las_with, lambda file, names: columns_of(laspy.read(file), names)),
}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    ("pattern", "linear", "is_noted"),
    [
        ("Normal{A}", TURN, False),
        ("scalar_N{a}", TURN, False),
        ("tangent_{a}", TURN, False),
        ("{a}_velocity", 2 * TURN, False),
        ("colour_{a}", np.eye(3), False),
        ("wobble_{a}", np.eye(3), True),
    ],
)
def test_three_columns_follow_one_rule_in_every_format(tmp_path, name, pattern, linear, is_noted):
    names, (written, read_back) = [pattern.format(a=axis, A=axis.upper()) for axis in "xyz"], FORMATS[name]
    file, notes = copy_and_notes(tmp_path, name, written(names))
    np.testing.assert_allclose(read_back(file, names), ARROWS @ linear.T, atol=1e-5)
    assert ["wobble" in note for note in notes] == [True] * is_noted


@pytest.mark.parametrize(
    ("name", "rows", "expected"),
    [
        ("normalized_rgb", np.abs(NORMALS), Quantity.OTHER),
        ("normal_colors", NORMALS, Quantity.OTHER),
        ("vertex_norms", ARROWS, Quantity.NORMAL),
        ("xyz_norm", ARROWS, Quantity.POINTS),
        ("fibres", NORMALS, Quantity.DIRECTION),
        ("features", ARROWS, Quantity.UNSURE),
        ("normals", np.ones((5, 3), "u1"), Quantity.UNSURE),
        ("velocity", np.ones((5, 3), "i4"), Quantity.UNSURE),
        ("neighbours", np.ones((5, 3), "i4"), Quantity.OTHER),
        ("stress", TENSORS.reshape(-1, 9), Quantity.TENSOR),
        ("stress", np.c_[ARROWS, ARROWS], Quantity.UNSURE),
        ("quaternions", np.ones((5, 4)), Quantity.UNSURE),
    ],
)
def test_what_an_array_is_taken_for(name, rows, expected):
    assert quantity_of(name, rows) is expected


def test_numbered_columns_are_a_triple_only_if_there_are_three_with_a_meaning():
    names = [
        f"{stem}{number}" for stem, count in (("Normals:", 3), ("f_dc_", 3), ("flow", 5)) for number in range(count)
    ]
    assert list(column_triples(names)) == [("Normals", names[:3])]


@pytest.mark.parametrize(("name", "written"), [("a.npz", npz), ("a.h5", hdf5)])
def test_the_further_arrays_of_a_cloud_turn_or_get_a_note(tmp_path, name, written):
    arrays = {"flow": ARROWS.T, "stress": TENSORS, "keypoints": VERTICES[:9], "rgb": np.abs(NORMALS)}
    file, notes = copy_and_notes(tmp_path, name, written(points=VERTICES, **arrays))
    with (np.load if name == "a.npz" else h5py.File)(file) as copy:
        np.testing.assert_allclose(copy["flow"], 2 * TURN @ ARROWS.T, atol=1e-12)
        np.testing.assert_allclose(copy["stress"], TURN @ TENSORS @ TURN.T, atol=1e-12)
        assert np.array_equal(copy["keypoints"], VERTICES[:9]) and np.array_equal(copy["rgb"], arrays["rgb"])
    assert notes == ["its array 'keypoints' may hold points too, but is not moved"]


def test_a_rotation_matrix_is_not_taken_for_three_directions(tmp_path):
    file, notes = copy_and_notes(tmp_path, "a.npz", npz(points=VERTICES, R=TURN))
    with np.load(file) as copy:
        assert np.array_equal(copy["R"], TURN) and "'R' may hold" in notes[0]


def test_hdf5_normals_with_several_names_turn_once(tmp_path):
    with h5py.File(stream := io.BytesIO(), "w") as file:
        file["points"], file["raw/b"], file["normals"] = VERTICES, ARROWS, h5py.SoftLink("/raw/b")
        file["vertex_normals"], file["elsewhere"] = file["raw/b"], h5py.ExternalLink("other.h5", "/a")
    copy, notes = copy_and_notes(tmp_path, "a.h5", stream.getvalue())
    with h5py.File(copy) as file:
        np.testing.assert_allclose(file["normals"], ARROWS @ TURN.T, atol=1e-12)
    assert notes == []


def test_each_shape_of_a_batch_turns_its_own_directions(tmp_path):
    save(tmp_path, {"a.npz": npz(data=[VERTICES] * 2, tangents=[ARROWS] * 2, gravity_dir=[0.0, 0, -1])})
    notes = write_batch(tmp_path, "a.npz", tmp_path / "out", {1: MATRIX})
    with np.load(tmp_path / "out/a.npz") as copy:
        np.testing.assert_allclose(copy["tangents"], [ARROWS, ARROWS @ TURN.T], atol=1e-12)
    assert notes == ["its array 'gravity_dir' may hold points, directions or tensors, but is not moved"]


def test_unnamed_columns_turn_if_they_have_unit_length_and_else_get_a_note(tmp_path):
    file, notes = copy_and_notes(tmp_path, "a.npy", npy(np.c_[VERTICES, NORMALS, NORMALS[::-1], ARROWS]))
    wanted = np.c_[NORMALS @ TURN.T, NORMALS[::-1] @ TURN.T, ARROWS]
    np.testing.assert_allclose(np.load(file)[:, 3:], wanted, atol=1e-12)
    assert notes == ["its columns 10 to 12 may hold points or directions, but are not moved"]


def test_whole_number_normals_in_text_stay_whole(tmp_path):
    header = ply_header(["nx", "ny", "nz"], "ascii").replace("double n", "char n")
    file, _ = copy_and_notes(tmp_path, "a.ply", header + lines("%f %f %f %d %d %d", VERTICES, np.rint(127 * NORMALS)))
    np.testing.assert_allclose(np.loadtxt(file, int, skiprows=10, usecols=(3, 4, 5)), 127 * NORMALS @ TURN.T, atol=1.5)


@pytest.mark.parametrize(
    ("names", "kind", "scaling"),
    [(["normal"], "3f4", {}), (["nx", "ny", "nz"], "u2", {"scales": [1e-4], "offsets": [-3]})],
)
def test_las_normals_turn_however_they_are_stored_and_so_do_waveforms(tmp_path, names, kind, scaling):
    copy = laspy.read(copy_and_notes(tmp_path, "a.las", las_with(names, kind, **scaling))[0])
    np.testing.assert_allclose(columns_of(copy, names), ARROWS @ TURN.T, atol=2e-4)
    np.testing.assert_allclose(columns_of(copy, ["x_t", "y_t", "z_t"]), 2 * ARROWS @ TURN.T, atol=1e-6)


@pytest.mark.parametrize(
    ("viewpoint", "notes"), [("0 0 0 1 0 0 0", []), ("0 2 0 1 0 0 0", ["its VIEWPOINT is not moved"])]
)
def test_a_viewpoint_that_is_set_gets_a_note(tmp_path, viewpoint, notes):
    content = f"FIELDS x y z\nVIEWPOINT {viewpoint}\nPOINTS 42\nDATA ascii\n" + lines("%f %f %f", VERTICES)
    assert copy_and_notes(tmp_path, "a.pcd", content)[1] == notes


@pytest.mark.parametrize("name", ["a.npy", "a.xyz", "a.ply"])
def test_the_zeros_of_a_depth_camera_are_no_points_and_stay(tmp_path, name):
    rows = np.r_[VERTICES, np.zeros((100, 3))]
    text = ply_header([], "ascii", len(rows)) * (name == "a.ply") + lines("%f %f %f", rows)
    file, _ = copy_and_notes(tmp_path, name, npy(rows) if name == "a.npy" else text)
    copy = np.load(file) if name == "a.npy" else np.loadtxt(file, skiprows=7 * (name == "a.ply"))
    np.testing.assert_allclose(copy, np.r_[moved(MATRIX, VERTICES), rows[42:]], atol=1e-5)
    parsed = parse_file(tmp_path / name)
    assert np.isnan(parsed.shape.vertices[42:]).all() and "missing points" in parsed.remarks[0]


def test_the_padding_of_a_batch_stays(tmp_path):
    padded = np.r_[VERTICES, np.zeros((20, 3))]
    save(tmp_path, {"a.npy": npy(np.array([padded, padded]))})
    write_batch(tmp_path, "a.npy", tmp_path / "out", {0: MATRIX})
    np.testing.assert_allclose(np.load(tmp_path / "out/a.npy")[0], np.r_[moved(MATRIX, VERTICES), padded[42:]])


def test_a_surface_that_meets_the_origin_keeps_its_points_there():
    radii, angles = (grid.ravel() for grid in np.meshgrid(np.linspace(0, 1, 50), np.arange(40)))
    bowl = np.c_[radii * np.cos(angles), radii * np.sin(angles), radii**2]
    fan = lines("v %f %f %f", np.r_[VERTICES, np.zeros((20, 3))]) + "f 1 2 50\n"
    assert np.isfinite(read("a.npy", npy(bowl)).vertices).all() and np.isfinite(read("a.obj", fan).vertices).all()
