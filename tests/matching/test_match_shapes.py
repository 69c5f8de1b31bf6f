import numpy as np
import pytest
import trimesh
from PIL import Image
from scipy.sparse import csgraph
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from shapealign import Skipped, load_matches, match
from shapealign.formats.landmarks.table import read_landmarks
from shapealign.formats.text.tables import read_numbers
from shapealign.geometry.shape import Shape
from shapealign.matching.geodesics import geodesic_graph
from shapealign.matching.mesh import tidy_mesh, welded
from shapealign.matching.specimen import specimen_of

BALL = trimesh.creation.icosphere(4)
# Mirror-symmetric in y, so distances alone cannot tell its left from its right.
LIMBS = np.array([[1, 0.5, -0.7], [1, -0.5, -0.7], [-1, 0.5, -0.7], [-1, -0.5, -0.7], [1, 0, 0.6]])


def creature(lengths):
    directions = LIMBS / np.linalg.norm(LIMBS, axis=1, keepdims=True)
    return BALL.vertices * (1 + np.exp((BALL.vertices @ directions.T - 1) * 40) @ lengths)[:, None]


def bent(vertices, amount):
    """Twisted about x, which takes the limbs far from any rigid fit."""
    return Rotation.from_rotvec(np.outer(amount * vertices[:, 0], [1, 0, 0])).apply(vertices)


def collection(kind):
    """Shapes whose vertices correspond by number, in random poses."""
    if kind == "bending":
        shapes = [bent(creature([2.5, 2.5, 3.5, 3.5, 1.6]), amount) for amount in (-0.15, 0, 0.15)]
    else:
        shapes = [creature([0.3, 0.9, 0.6, 0, 0.5]) * [stretch, 1, 0.8] for stretch in (1.1, 1.25, 1.4)]
    return [Rotation.random(rng=k).apply(shape) * (k + 1) + 50 * k for k, shape in enumerate(shapes)]


def saved(folder, shapes, faces=None, suffix="off"):
    folder.mkdir()
    for k, vertices in enumerate(shapes):
        own = BALL.faces if faces is None else faces[k]
        trimesh.Trimesh(vertices, own, process=False).export(folder / f"{k}.{suffix}")
    return folder


def mean_stray(items, shapes):
    """How far apart like points lie on the unit ball that the shapes were made from."""
    places = [BALL.vertices[KDTree(shape).query(item.points)[1]] for item, shape in zip(items, shapes, strict=True)]
    return max(np.linalg.norm(other - places[0], axis=1).mean() for other in places[1:])


@pytest.fixture(scope="module", params=["rigid", "bending"])
def matched(request, tmp_path_factory):
    shapes, root = collection(request.param), tmp_path_factory.mktemp(request.param)
    (saved(root / "in", shapes) / "broken.obj").write_text("")
    return request.param, shapes, match(root / "in", root / "out", points=24, jobs=1), root / "out"


def test_well_spread_points_correspond(matched):
    kind, shapes, matches, _ = matched
    assert matches.settings["kind"] == kind
    assert mean_stray(matches.items, shapes) < 0.1  # left for right would be about 0.9
    assert pdist(matches.items[0].points).min() > 0.3


def test_the_files_hold_the_points_in_the_shapes_own_coordinates(matched):
    _, shapes, matches, out = matched
    assert matches.skipped == (Skipped("broken.obj", "the file is empty"),)
    for k, (item, stored) in enumerate(zip(matches.items, load_matches(out).items, strict=True)):
        table = read_numbers(out / "landmarks" / f"{k}.off.csv")
        assert table.names == ["label", "x", "y", "z", "confidence"]
        np.testing.assert_allclose(table.values[:, :4], np.column_stack([range(24), item.points]), rtol=1e-12)
        assert np.array_equal(stored.points, item.points)
        assert KDTree(shapes[k]).query(item.points)[0].max() < 0.15 * (k + 1)
    assert read_landmarks(out / "landmarks.tps")[1].specimens[1].points == pytest.approx(
        matches.items[1].points, abs=1e-4
    )
    pixels = np.asarray(Image.open(out / "matches.png"), int)
    assert (np.ptp(pixels, axis=2) > 100).sum() > 1000


def test_reordering_files_vertices_and_faces_changes_no_point(matched, tmp_path):
    _, shapes, matches, _ = matched
    rng = np.random.default_rng(0)
    orders = [rng.permutation(len(shape)) for shape in shapes]
    faces = [rng.permuted(np.argsort(order)[rng.permutation(BALL.faces)], axis=1) for order in orders]
    moved = [shape[order] for shape, order in zip(shapes, orders, strict=True)]
    again = match(saved(tmp_path / "in", moved[::-1], faces[::-1]), points=24, jobs=1)
    for item, other in zip(matches.items, again.items[::-1], strict=True):
        assert np.array_equal(item.points, other.points)


def test_mirrored_scans_in_tables_match_as_rigid_clouds(tmp_path):
    shapes = collection("rigid")
    shapes[1] = shapes[1] * [1, 1, -1]
    for k, shape in enumerate(shapes):
        np.savetxt(tmp_path / f"{k}.txt", shape)
    matches = match(tmp_path, points=24, mirror=True, jobs=1)
    assert matches.settings["kind"] == "rigid"
    assert mean_stray(matches.items, shapes) < 0.1


def test_bending_shapes_may_be_mirrored_but_may_not_be_clouds(tmp_path):
    shape = creature([1.5, 2.5, 3.5, 0.8, 2])
    shapes = [shape, bent(shape, 0.1) * [1, -1, 1]]
    np.save(saved(tmp_path / "in", shapes, suffix="stl") / "cloud.npy", shape)
    matches = match(tmp_path / "in", kind="bending", points=24, mirror=True, jobs=1)
    assert "point cloud" in {entry.path: entry.reason for entry in matches.skipped}["cloud.npy"]
    assert mean_stray(matches.items, shapes) < 0.1


@pytest.mark.parametrize(
    ("kind", "size", "away", "as_clouds"),
    [("rigid", 0.07, 3, False), ("rigid", 0.07, 3.2, True), ("bending", 0.25, 30, False)],
)
def test_loose_specks_get_no_point_and_mislead_none(kind, size, away, as_clouds):
    shapes, speck = collection(kind), trimesh.creation.icosphere(1)
    faces, given = np.concatenate([BALL.faces, speck.faces + len(BALL.vertices)]), []
    for k, shape in enumerate(shapes):
        offsets = size * speck.vertices + Rotation.random(rng=k + 9).apply([away, 0, 0])
        vertices = np.concatenate([shape, shape.mean(axis=0) + (k + 1) * offsets])
        given.append(vertices if as_clouds else (vertices, faces))
    matches = match(given, points=24, jobs=1)
    assert matches.settings["kind"] == kind
    assert mean_stray(matches.items, shapes) < 0.1
    for item, shape in zip(matches.items, shapes, strict=True):
        assert KDTree(shape).query(item.points)[0].max() < 0.2


def test_small_parts_that_touch_and_large_ones_that_do_not_are_kept():
    knob = trimesh.creation.box([0.1, 0.1, 0.1]).apply_translation([0, 0, 0.15])  # far from the board's corners
    board = trimesh.creation.box([4, 4, 0.2])
    whole = trimesh.util.concatenate([knob, board, board.copy().apply_translation([0, 0, -3])])
    light = specimen_of(Shape(whole.vertices, whole.faces), "rigid", 0).light
    assert np.ptp(light.vertices[:, 2]) == pytest.approx(3.3, abs=0.01)


def test_a_table_of_boxes_has_legs_but_no_limbs():
    parts = [trimesh.creation.box([4, 4, 0.2])]
    parts += [trimesh.creation.box([0.2, 0.2, 4]).apply_translation([x, y, -2]) for x in (-1, 1) for y in (-1, 1)]
    table = trimesh.util.concatenate(parts)
    assert not specimen_of(Shape(table.vertices, table.faces), "auto", 0).has_limbs


def test_distances_on_a_ball_are_nearly_arcs_and_pieces_are_bridged():
    vertices = np.concatenate([BALL.vertices, BALL.vertices + np.array([3, 0, 0])])
    mesh = tidy_mesh(welded(vertices, np.concatenate([BALL.faces, BALL.faces + len(BALL.vertices)])))
    distances = csgraph.dijkstra(geodesic_graph(mesh), indices=0)
    near = mesh.vertices[:, 0] < 1.5
    arcs = np.arccos((mesh.vertices[near] @ mesh.vertices[0]).clip(-1, 1))
    np.testing.assert_allclose(distances[near], arcs, rtol=0.05, atol=1e-3)
    assert distances.max() == pytest.approx(2 * np.pi + 1, rel=0.05)


def test_a_large_mesh_is_coarsened_and_faces_outwards():
    ball = trimesh.creation.icosphere(6)
    mesh = tidy_mesh(welded(ball.vertices, ball.faces))
    assert len(mesh.vertices) <= 10_000
    assert (mesh.face_vectors * mesh.vertices[mesh.faces[:, 0]]).sum() == pytest.approx(4 * np.pi, rel=0.02)
