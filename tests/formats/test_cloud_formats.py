import numpy as np
import pytest

from shapealign.errors import FileError
from shapealign.formats.copying import write_copy
from shapealign.formats.reading import read_shape
from tests.formats.samples import (
    CLOUDS,
    COLOURS,
    FACES,
    NORMALS,
    VERTICES,
    copied,
    motion,
    moved,
    npy,
    npz,
    pcd,
    read,
    save,
)

RECORDS = np.rec.fromarrays([COLOURS[:, 0], *VERTICES.T], names="label,X,Y,Z")
ARRAYS = {
    "columns": VERTICES.T,
    "batch of one": VERTICES[None],
    "fortran order": np.asfortranarray(VERTICES),
    "big-endian": VERTICES.astype(">f4"),
    "colours": np.c_[VERTICES, COLOURS],
    "row numbers": np.c_[np.arange(42), VERTICES],
    "records": RECORDS,
}


@pytest.mark.parametrize("name", CLOUDS)
def test_each_format_in_any_letter_case(name):
    shape = read(name.upper(), CLOUDS[name])
    assert shape.faces is None
    assert np.array_equal(shape.vertices, VERTICES)


@pytest.mark.parametrize("layout", ARRAYS)
def test_an_array_keeps_its_layout(layout, tmp_path):
    array = ARRAYS[layout]
    assert np.array_equal(read("a.npy", npy(array)).vertices, VERTICES)
    copy = copied(tmp_path, "a.npy", npy(array), motion(0))
    assert (np.load(copy).shape, np.load(copy).dtype) == (array.shape, array.dtype)
    np.testing.assert_allclose(read_shape(copy).vertices, moved(motion(0), VERTICES), atol=1e-6)


def test_normals_are_turned_and_colours_are_not(tmp_path):
    primaries = np.eye(3)[COLOURS[:, 0] % 3]
    copy = np.load(copied(tmp_path, "a.npy", npy(np.c_[VERTICES, primaries, NORMALS]), motion(0)))
    assert np.array_equal(copy[:, 3:6], primaries)
    np.testing.assert_allclose(copy[:, 6:], NORMALS @ motion(0)[:3, :3].T, atol=1e-12)


def test_an_archive_keeps_its_other_arrays(tmp_path):
    content = npz(scan=VERTICES, normals=NORMALS, label=np.array("chair"))
    with np.load(copied(tmp_path, "a.npz", content, motion(0))) as copy:
        np.testing.assert_allclose(copy["scan"], moved(motion(0), VERTICES), atol=1e-12)
        np.testing.assert_allclose(copy["normals"], NORMALS @ motion(0)[:3, :3].T, atol=1e-12)
        assert copy["label"] == "chair"


@pytest.mark.parametrize("name", ["triangle_normals", "point_normals", "surfaceNormal", "normals_1", "fn"])
def test_normals_in_an_archive_are_turned_whatever_they_belong_to(name, tmp_path):
    content = npz(coord=VERTICES, color=COLOURS, **{name: NORMALS})
    with np.load(copied(tmp_path, "a.npz", content, motion(0))) as copy:
        np.testing.assert_allclose(copy["coord"], moved(motion(0), VERTICES), atol=1e-12)
        np.testing.assert_allclose(copy[name], NORMALS @ motion(0)[:3, :3].T, atol=1e-12)
        assert np.array_equal(copy["color"], COLOURS)


@pytest.mark.parametrize("layout", [np.transpose, np.float64, lambda faces: faces[None]])
def test_faces_in_an_archive_keep_their_layout(layout, tmp_path):
    content = npz(vertices=VERTICES, faces=layout(FACES))
    assert np.array_equal(read("a.npz", content).faces, FACES)
    with np.load(copied(tmp_path, "a.npz", content, motion(0, mirror=True))) as copy:
        np.testing.assert_array_equal(copy["faces"], layout(FACES[:, [0, 2, 1]]), strict=True)


@pytest.mark.parametrize("other", [{"faces": []}, {"f": 525.0}])
def test_an_archive_without_real_faces_is_a_cloud(other):
    shape = read("a.npz", npz(points=VERTICES, **other))
    assert shape.faces is None and np.array_equal(shape.vertices, VERTICES)


def test_other_points_in_an_archive_get_a_note(tmp_path):
    save(tmp_path, {"a.npz": npz(points=VERTICES, colors=COLOURS, landmarks=VERTICES[:9], pose=np.eye(4))})
    notes = write_copy(tmp_path, "a.npz", tmp_path / "out", motion(0)).notes
    assert notes == ["its array 'landmarks' may hold points too, but is not moved"]


class Alarm:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def test_no_pickle_is_loaded(tmp_path):
    pickled = np.array([Alarm()])
    for name, content in {"a.npy": npy(pickled), "a.npz": npz(points=pickled)}.items():
        with pytest.raises(FileError, match="never loaded"):
            read(name, content)
    assert copied(tmp_path, "b.npz", npz(points=VERTICES, notes=pickled), motion(0)).is_file()


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("labels.npy", npy(np.arange(9)), r"shape \(9,\)"),
        ("batch.npy", npy(np.zeros((5, 100, 3))), "not one cloud"),
        ("picture.npy", npy(np.zeros((64, 64))), "not one cloud"),
        ("words.npy", npy(np.full((9, 3), "a")), "not coordinates"),
        ("none.npy", npy(np.zeros((0, 3))), "no vertices"),
        ("pose.npy", npy(motion(0)), "4 x 4 matrix"),
        ("two.npz", npz(a=VERTICES, b=VERTICES), "2 of its arrays could be the points"),
        ("fields.pcd", pcd("ascii").replace(b"SIZE 4 4", b"SIZE 4"), "do not fit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named(name, content, reason):
    with pytest.raises(FileError, match=reason):
        read(name, content)


def test_a_pcd_without_types_gains_them_when_it_needs_double_precision(tmp_path):
    matrix = motion(0, shift=(5e5, 4e6, 0))
    content = b"COLUMNS x y z\nPOINTS 42\nDATA binary\n" + VERTICES.astype("<f4").tobytes()
    copy = read_shape(copied(tmp_path, "a.pcd", content, matrix))
    np.testing.assert_allclose(copy.vertices, moved(matrix, VERTICES), atol=1e-8, rtol=0)


def test_an_organised_pcd_keeps_its_holes_and_its_padding(tmp_path):
    rows = np.c_[VERTICES, np.zeros(42)].astype("<f4")
    rows[3, :3] = np.nan
    header = b"FIELDS x y z _\nSIZE 4 4 4 1\nTYPE F F F U\nCOUNT 1 1 1 4\nWIDTH 6\nHEIGHT 7\nDATA binary\n"
    content = copied(tmp_path, "a.pcd", header + rows.tobytes() + bytes(100), motion(0)).read_bytes()
    assert content.startswith(header) and content.endswith(bytes(100))
    copy = np.frombuffer(content, "<f4", rows.size, len(header)).reshape(42, 4)
    np.testing.assert_allclose(copy[:, :3], moved(motion(0), rows[:, :3]), atol=1e-6)
