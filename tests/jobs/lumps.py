"""Generated specimens whose landmarks and corresponding vertices are known, for the tests of `landmarks`."""

import numpy as np
import trimesh

from shapealign.formats.copying import write_shape
from shapealign.formats.landmarks.table import read_landmarks
from shapealign.geometry.shape import Shape
from tests.chairs import turn
from tests.formats.landmark_samples import RAS

BALL = trimesh.creation.icosphere(4)
LUMPS = BALL.vertices[np.random.default_rng(3).choice(len(BALL.vertices), 12, replace=False)]
TIPS = (BALL.vertices @ LUMPS.T).argmax(axis=0)


def specimen(number):
    """All have the same lumps, a little changed, at the same vertices. Each has its own pose and place."""
    rng = np.random.default_rng(number)
    heights = np.linspace(0.1, 0.7, 12) * rng.uniform(0.85, 1.15, 12)
    vertices = BALL.vertices * (1 + np.exp(16 * (BALL.vertices @ LUMPS.T - 1)) @ heights)[:, None]
    vertices *= rng.uniform(0.92, 1.08, 3) * [14, 10, 8]
    return vertices @ (turn(70 * number) @ turn(50 * number, "x")).T + [60, 20 * number, 0]


def saved(folder, shapes, systems=None):
    for k, vertices in enumerate(shapes):
        write_shape(folder / f"s{k}.ply", Shape(vertices, BALL.faces, system=systems[k] if systems else ""))
    return folder


def marks_in(folder, files):
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    return folder


def points_in(file, specimen=0):
    marks = read_landmarks(file)[1].specimens[specimen]
    return marks.points * (RAS if marks.system == "RAS" else 1)
