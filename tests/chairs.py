"""Generated collections whose true poses are known."""

import json
from functools import cache

import numpy as np
from click.testing import CliRunner

from shapealign.cli.main import main
from shapealign.experiments.chairs import random_chair
from shapealign.experiments.scrambling import errors_degrees, random_turns, turned
from shapealign.formats.copying import write_shape
from shapealign.geometry.rotations import AXES, from_vectors
from shapealign.geometry.shape import Shape

MIRROR = np.diag([-1.0, 1, 1])


def turn(degrees, axis="z"):
    return from_vectors(np.radians(degrees) * AXES[axis])


@cache
def chair(number):
    return random_chair(np.random.default_rng(number))


def chairs(count):
    return [chair(number) for number in range(count)]


def joined(*parts):
    starts = np.cumsum([0] + [len(part.vertices) for part in parts])
    faces = [part.faces + start for part, start in zip(parts, starts, strict=False)]
    return Shape(np.concatenate([part.vertices for part in parts]), np.concatenate(faces))


def box(low, high):
    corners = np.indices((2, 2, 2)).reshape(3, -1).T
    quads = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
    return Shape(np.where(corners, high, low).astype(float), np.concatenate([quads[:, :3], quads[:, [0, 2, 3]]]))


def handed(number):
    """A chair with a cupboard on one side."""
    return joined(chair(number), box([0.3, -0.3, 0], [0.6, 0, 0.7]))


def table(number):
    x, y, z = np.random.default_rng(number).uniform([0.7, 0.3, 0.6], [1.0, 0.45, 0.8])
    legs = [box([a - 0.03, b - 0.03, 0], [a + 0.03, b + 0.03, z]) for a in (-x, x) for b in (-y, y)]
    return joined(box([-x - 0.1, -y - 0.1, z], [x + 0.1, y + 0.1, z + 0.04]), *legs)


def scrambled(shapes, rotation="upright", seed=0, up="z"):
    turns = random_turns(len(shapes), rotation, up, np.random.default_rng(seed))
    return [turned(shape, each) for shape, each in zip(shapes, turns, strict=True)], turns


def rotations(result):
    """Angles between poses cannot show that all of them are mirror images, so that is checked here."""
    found = np.array([pose.rotation for pose in result.shapes])
    assert np.allclose(found @ found.transpose(0, 2, 1), np.eye(3), atol=1e-5)
    assert result.settings.get("mirror") or (np.linalg.det(found) > 0).all()
    return found


def errors(result, turns):
    return errors_degrees(rotations(result), turns)


def write_folder(folder, shapes, suffix=".ply", first=0):
    for number, shape in enumerate(shapes, first):
        write_shape(folder / f"c{number:02}{suffix}", shape)
    return folder


def write_pins(path, pins, **more):
    entries = [{"path": name, "rotation": np.asarray(rotation).tolist()} for name, rotation in pins.items()]
    path.write_text(json.dumps({"format": 1, "pins": entries, **more}))
    return path


def run(*words):
    """A command in this process. Any error but a deliberate exit fails the test."""
    return CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)


def snapshot(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def ring(radius, height, count, seed):
    rng = np.random.default_rng(seed)
    angles = rng.uniform(0, 2 * np.pi, count)
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), height + 0 * angles])


def vase(number):
    """Round about z."""
    heights = np.random.default_rng(number).uniform(0, 1, 8000)
    return Shape(ring(0.25 + (0.1 + number / 200) * np.sin(5 * heights), heights, 8000, number + 99))


def pistol(number):
    """Flat, and with no base to stand on."""
    length, rake = np.random.default_rng(number).uniform([0.8, 10], [1.2, 25])
    grip = turned(box([0, -0.05, -0.55], [0.22, 0.05, 0]), turn(rake, "y"))
    return joined(box([0, -0.04, 0], [length, 0.04, 0.17]), grip)
