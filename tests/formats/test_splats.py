"""A turned Gaussian splat looks, from a turned direction, as it did before."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from shapealign.errors import FileError
from shapealign.formats.finding import find_files
from tests.formats.samples import NORMALS, VERTICES, copied, lines, motion, read, save


def splat_file(degree, storage="binary_little_endian", radii=3):
    names = ["x", "y", "z", "opacity", *(f"rot_{k}" for k in range(4)), *(f"scale_{k}" for k in range(radii))]
    names += [f"f_dc_{k}" for k in range(3)] + [f"f_rest_{k}" for k in range(3 * (degree + 1) ** 2 - 3)]
    table = np.c_[VERTICES, np.random.default_rng(degree).normal(size=(42, len(names) - 3))].astype("<f4")
    header = f"ply\nformat {storage} 1.0\nelement vertex 42\n" + "".join(f"property float {n}\n" for n in names)
    body = lines("%.7f " * len(names), table).encode() if storage == "ascii" else table.tobytes()
    return header.encode() + b"end_header\n" + body


def table_in(content):
    body = content.partition(b"end_header\n")[2]
    return (np.array(body.split(), float) if b"ascii" in content[:20] else np.frombuffer(body, "<f4")).reshape(42, -1)


def colours(table, directions):
    """Evaluate the view-dependent colour, with the polynomials and signs that splat renderers use."""
    x, y, z = directions.T
    first = np.sqrt(3) * np.array([-y, z, -x])
    second = np.sqrt(15) * np.array([x * y, -y * z, (3 * z * z - 1) / 12**0.5, -x * z, (x * x - y * y) / 2])
    third = np.sqrt([35 / 8, 105, 21 / 8, 7 / 4, 21 / 8, 105 / 4, 35 / 8])[:, None] * [
        -y * (3 * x * x - y * y),
        x * y * z,
        -y * (5 * z * z - 1),
        z * (5 * z * z - 3),
        -x * (5 * z * z - 1),
        z * (x * x - y * y),
        -x * (x * x - 3 * y * y),
    ]
    coefficients = table[:, 14:].reshape(42, 3, -1)
    return coefficients @ np.vstack([first, second, third])[: coefficients.shape[2]] / np.sqrt(4 * np.pi)


def covariances(table, radii=3):
    axes = Rotation.from_quat(table[:, [5, 6, 7, 4]]).as_matrix()[:, :, :radii] * np.exp(table[:, None, 8 : 8 + radii])
    return axes @ axes.swapaxes(1, 2)


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize(
    ("degree", "storage"), [(1, "ascii"), (2, "binary_little_endian"), (3, "binary_little_endian")]
)
def test_shapes_and_colours_turn_with_the_centres(tmp_path, degree, storage, mirror):
    matrix, content = motion(degree, mirror, scale=3.0), splat_file(degree, storage)
    before, after = table_in(content), table_in(copied(tmp_path, "a.ply", content, matrix).read_bytes())
    linear = matrix[:3, :3]
    np.testing.assert_allclose(colours(after, NORMALS @ linear.T / 3), colours(before, NORMALS), atol=1e-4)
    np.testing.assert_allclose(covariances(after), linear @ covariances(before) @ linear.T, rtol=1e-4, atol=1e-3)
    assert np.array_equal(after[:, [3, 11, 12, 13]], before[:, [3, 11, 12, 13]])


def test_flat_splats_without_harmonics_are_mirrored(tmp_path):
    matrix, content = motion(0, mirror=True, scale=0.5), splat_file(0, radii=2)
    after = table_in(copied(tmp_path, "a.ply", content, matrix).read_bytes())
    wanted = matrix[:3, :3] @ covariances(table_in(content), 2) @ matrix[:3, :3].T
    np.testing.assert_allclose(covariances(after, 2), wanted, rtol=1e-4, atol=1e-4)


def test_splats_that_cannot_be_turned_truly_get_no_copy(tmp_path):
    with pytest.raises(FileError, match="not stretched"):
        copied(tmp_path, "a.ply", splat_file(1), np.diag([1.0, 2, 3, 1]))
    with pytest.raises(FileError, match="8 f_rest values"):
        copied(tmp_path, "a.ply", splat_file(1).replace(b"f_rest_8", b"other"), motion(0))
    assert not list(tmp_path.glob("out/*"))


def test_compressed_splats_are_refused_by_name(tmp_path):
    header = "ply\nformat binary_little_endian 1.0\nelement vertex 1\nproperty uint packed_position\nend_header\n"
    with pytest.raises(FileError, match="compressed Gaussian splats"):
        read("a.ply", header + "1234")
    save(tmp_path, {"a.spz": "1", "b.splat": "1", "c.ksplat": "1", "d.sog": "1"})
    assert ["compressed Gaussian splats" in reason for _, reason in find_files([tmp_path]).skipped] == [True] * 4
