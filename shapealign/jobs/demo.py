"""The `demo` job: make chairs in known random poses, align them, and measure the errors."""

from pathlib import Path

import numpy as np

from shapealign.experiments.chairs import random_chair
from shapealign.experiments.scrambling import errors_degrees, random_turns
from shapealign.formats.copying import write_shape
from shapealign.geometry.shape import Shape
from shapealign.jobs.align.api import align_folder
from shapealign.results.result import Result
from shapealign.runtime.output import staged_folder
from shapealign.runtime.progress import Progress


def write_scrambled_chairs(folder: Path, count: int, rotation: str, seed: int) -> np.ndarray:
    """Write chairs of random pose, size and place, and return their turns in the order of the files' names."""
    rng = np.random.default_rng(seed)
    chairs = [random_chair(rng) for _ in range(count)]
    turns = random_turns(count, rotation, "z", rng)
    for number, (chair, turn) in enumerate(zip(chairs, turns, strict=True), 1):
        vertices = (chair.vertices @ turn.T + rng.uniform(-2, 2, 3)) * 10 ** rng.uniform(0, 2)
        write_shape(folder / f"chair_{number:0{len(str(count))}}.obj", Shape(vertices, chair.faces))
    return turns


def run_demo(out: Path, count: int, rotation: str, seed: int, progress: Progress) -> tuple[Result, np.ndarray]:
    """Align new chairs without telling how they were turned, and return the result and each one's error in degrees."""
    with staged_folder(out / "chairs", [], "demo") as folder:
        turns = write_scrambled_chairs(folder, count, rotation, seed)
    result = align_folder(out / "chairs", progress=progress)
    return result, errors_degrees(np.array([pose.rotation for pose in result.shapes]), turns)
