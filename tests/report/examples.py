"""Shapes and results with known poses."""

import numpy as np
from click.testing import CliRunner
from scipy.spatial.transform import Rotation

from shapealign.cli.main import main
from shapealign.geometry.preview import preview_of
from shapealign.geometry.shape import Shape
from shapealign.results.result import Alternative, Group, Pose, Result

BOX_CORNERS = np.array([[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 1)], float)
BOX_SIDES = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
BOX_FACES = np.vstack([BOX_SIDES[:, :3], BOX_SIDES[:, [0, 2, 3]]])


def turn(degrees, axis="z"):
    return Rotation.from_euler(axis, degrees, degrees=True).as_matrix()


def boxes(*spans):
    vertices = [np.add(low, BOX_CORNERS * np.subtract(high, low)) for low, high in spans]
    return Shape(np.vstack(vertices), np.vstack([BOX_FACES + 8 * k for k in range(len(spans))]))


def chair(height=2.0, rotation=None):
    """+Z is up and it faces -Y. One arm, so that it has no symmetry. `rotation` is what would align it."""
    legs = [((x, y, 0), (x + 0.1, y + 0.1, 0.9)) for x in (0, 0.9) for y in (0, 0.9)]
    shape = boxes(((0, 0, 0.9), (1, 1, 1)), ((0, 0.9, 1), (1, 1, height)), ((0, 0, 1), (0.1, 0.9, 1.35)), *legs)
    return shape if rotation is None else Shape(shape.vertices @ rotation, shape.faces)


def pose(path, rotation, confidence=0.9, **more):
    matrix = np.eye(4)
    matrix[:3, :3] = rotation
    runners_up = (Alternative(turn(180) @ rotation, 0.8, False), Alternative(turn(90) @ rotation, 0.5, False))
    return Pose(path, matrix, confidence, **{"alternatives": runners_up, **more})


def chair_poses(count):
    """Confidence falls from 0.99 to 0.3 along the list."""
    confidences = np.linspace(0.99, 0.3, count)
    return [pose(f"chair{k}.off", turn(47 * k + 20), confidences[k]) for k in range(count)]


def aligned_chairs(poses, **more):
    """A result in which every pose is right, and its previews."""
    groups = {each.group: Group("upright", "z", f"Decided for [{each.group}].") for each in poses}
    previews = [preview_of(chair(rotation=each.rotation), len(poses)) for each in poses]
    return Result(tuple(poses), groups=groups, **more), previews


def write_off(path, shape):
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = [*shape.vertices.tolist(), *([3, *face] for face in shape.faces.tolist())]
    body = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    path.write_text(f"OFF\n{len(shape.vertices)} {len(shape.faces)} 0\n{body}")


def run_shapealign(*arguments):
    run = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert run.exit_code == 0, run.output


def align_chairs(folder, count):
    """Write chairs in different headings, run the real command on them, and return the folder that it wrote."""
    for k in range(count):
        write_off(folder / "my chairs" / f"chair{k}.off", chair(2 + k / 100, turn(77 * k)))
    run_shapealign("align", folder / "my chairs", "-o", folder / "out", "--up", "z", "--no-cache")
    return folder / "out"


def overlap(one, other):
    """Intersection over union of two masks."""
    return (one & other).sum() / (one | other).sum()
