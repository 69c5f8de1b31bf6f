import gzip
import io

import h5py
import numpy as np
import pytest

import shapealign
from shapealign.formats.reading import read_shape
from shapealign.geometry.sampling import sample_shape
from tests.chairs import chairs, errors, run, scrambled
from tests.formats.library_samples import hdf5
from tests.formats.samples import npy, npz, save

SHAPES, TURNS = scrambled(chairs(12))
SAMPLES = [sample_shape(shape, 1024, 0) for shape in SHAPES]
STACK, NORMALS = (np.array([getattr(each, name) for each in SAMPLES], "f4") for name in ("points", "normals"))
LABELS = np.arange(12, dtype="u1")[:, None]
FILES = {
    "shard.h5": hdf5(data=STACK, normal=NORMALS, label=LABELS),
    "shard.npz": npz(data=STACK, normal=NORMALS, label=LABELS),
    "shard.npy": npy(np.dstack([STACK, NORMALS])),
    "shard.h5.gz": gzip.compress(hdf5(data=STACK, normal=NORMALS, label=LABELS)),
}


def arrays_in(file):
    if file.suffix == ".npy":
        return dict(zip(["data", "normal"], np.dsplit(np.load(file), 2), strict=True)) | {"label": LABELS}
    if file.suffix == ".npz":
        return dict(np.load(file))
    with h5py.File(io.BytesIO(gzip.decompress(file.read_bytes())) if file.suffix == ".gz" else file) as opened:
        assert opened.attrs["source"] == "a test"
        return {name: array[...] for name, array in opened.items()}


def assert_moved(file, result):
    copy = arrays_in(file)
    assert copy["data"].dtype == STACK.dtype
    assert np.array_equal(copy["label"], LABELS)
    for row, pose in enumerate(result.shapes):
        np.testing.assert_allclose(copy["data"][row], pose.apply(STACK[row]), atol=1e-5)
        np.testing.assert_allclose(copy["normal"][row], NORMALS[row] @ pose.rotation.T, atol=1e-5)


@pytest.mark.parametrize("name", FILES)
def test_each_shape_gets_a_pose_and_the_copy_is_one_file(tmp_path, out, name):
    save(tmp_path / "in", {name: FILES[name]})
    result = shapealign.align_folder(tmp_path / "in" / name, out)
    assert [pose.path for pose in result.shapes] == [f"{name}#{row}" for row in range(12)]
    assert errors(result, TURNS).max() < 10
    assert [file.name for file in (out / "aligned").iterdir()] == [name]
    assert_moved(out / "aligned" / name, result)


def test_apply_makes_the_copy_later(tmp_path, out):
    save(tmp_path / "in", {"shard.h5": FILES["shard.h5"]})
    result = shapealign.align_folder(tmp_path / "in", out, transforms_only=True)
    assert run("apply", out, tmp_path / "in", "-o", tmp_path / "moved").exit_code == 0
    assert_moved(tmp_path / "moved/shard.h5", result)


def test_converting_gives_each_shape_a_file(tmp_path, out):
    save(tmp_path / "in", {"shard.npz": FILES["shard.npz"]})
    result = shapealign.align_folder(tmp_path / "in", out, convert="ply")
    copy = read_shape(out / "aligned/shard.npz#7.ply")
    np.testing.assert_allclose(copy.vertices, result.shapes[7].apply(STACK[7]), atol=1e-5)


def test_a_bad_shape_is_skipped_and_stays_as_it_was_in_the_copy(tmp_path, out):
    stack = STACK.copy()
    stack[5] = 0
    save(tmp_path / "in", {"shard.npy": npy(stack)})
    result = shapealign.align_folder(tmp_path / "in", out)
    assert [entry.path for entry in result.skipped] == ["shard.npy#5"]
    assert not np.load(out / "aligned/shard.npy")[5].any()


def test_align_takes_one_array():
    assert errors(shapealign.align(np.dstack([STACK, NORMALS])), TURNS).max() < 10


def test_files_that_are_no_shapes_are_counted_by_suffix(folder, out):
    save(folder, {"a.bin": "1", "deep/b.BIN": "2", "c.particles": "1 2 3", "LICENSE": "free"})
    assert "Not read as shapes: 2 .bin, 1 with no suffix, 1 .particles." in run("align", folder, "-o", out).output
    assert shapealign.load(out).ignored == {"": 1, ".bin": 2, ".particles": 1}
