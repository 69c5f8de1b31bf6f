"""A copy keeps its digits or says that it does not, and what claims too much is refused before it is allocated."""

import io

import h5py
import laspy
import numpy as np
import pytest

from shapealign.errors import FileError
from shapealign.formats.batches import shape_count
from shapealign.formats.copying import write_batch, write_copy
from shapealign.formats.reading import read_shape
from tests.formats.library_samples import hdf5, las
from tests.formats.samples import VERTICES, copied, motion, moved, npy, save

FAR = motion(0, shift=(4e5, 5e6, 0))


@pytest.mark.parametrize(("kind", "matrix"), [("f2", motion(0)), ("f4", FAR)])
def test_a_narrow_batch_is_widened_or_gets_a_note(tmp_path, kind, matrix):
    stack = np.array([VERTICES] * 2, kind)
    save(tmp_path, {"a.npy": npy(stack), "a.h5": hdf5(data=stack), "one.h5": hdf5(points=stack[0])})
    assert write_batch(tmp_path, "a.npy", tmp_path / "out", {1: matrix}) == []
    np.testing.assert_allclose(np.load(tmp_path / "out/a.npy"), [VERTICES, moved(matrix, VERTICES)], rtol=0, atol=1e-5)
    assert "too few digits" in write_batch(tmp_path, "a.h5", tmp_path / "out", {1: matrix})[0]
    assert "too few digits" in write_copy(tmp_path, "one.h5", tmp_path / "out", matrix).notes[0]


def test_a_coarse_laser_scan_gets_a_finer_step(tmp_path):
    cloud = laspy.create(point_format=0, file_version="1.2")
    cloud.header.scales = [0.01] * 3
    cloud.x, cloud.y, cloud.z = VERTICES.T
    cloud.write(stream := io.BytesIO())
    copy = laspy.read(copied(tmp_path, "a.las", stream.getvalue(), FAR))
    np.testing.assert_allclose(copy.xyz, moved(FAR, cloud.xyz), rtol=0, atol=1e-4)


def test_the_first_version_of_las_has_a_copy(tmp_path):
    cloud = laspy.convert(laspy.read(io.BytesIO(las())), point_format_id=1, file_version="1.1")
    cloud.write(stream := io.BytesIO())
    save(tmp_path, {"a.las": stream.getvalue()[:25] + b"\0" + stream.getvalue()[26:]})
    assert "LAS 1.1" in write_copy(tmp_path, "a.las", tmp_path / "out", FAR).notes[0]
    np.testing.assert_allclose(laspy.read(tmp_path / "out/a.las").xyz, moved(FAR, VERTICES), rtol=0, atol=2e-6)


@pytest.mark.parametrize(
    ("shape", "reason"),
    [
        ((40_000_000, 17, 3), "limit of 5,000,000"),
        ((900_000, 17, 3), "nearly empty"),
        ((250_000_000, 3), "limit of 200,000,000"),
        ((150_000_000, 3), "nearly empty"),
    ],
)
def test_a_tiny_hdf5_file_that_claims_much_is_refused(tmp_path, shape, reason):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("data", shape, "f4", chunks=True)
    with pytest.raises(FileError, match=reason):
        read_shape(tmp_path / "a.h5")
    if len(shape) == 3:
        with pytest.raises(FileError, match=reason):
            shape_count(tmp_path / "a.h5")


def test_a_numpy_header_that_claims_many_shapes_is_not_believed(tmp_path):
    content = npy(np.array([VERTICES] * 2)).replace(b"(2, 42, 3), }      ", b"(2000000, 42, 3), }")
    save(tmp_path, {"a.npy": content})
    with pytest.raises(FileError, match="cut short"):
        shape_count(tmp_path / "a.npy")
