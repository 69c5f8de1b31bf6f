"""How often shapes end truly up and facing the front, in a folder of one kind and alone; and how long one takes.

python scripts/benchmarks/upright.py DATA --furniture furniture
"""

import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import click
import numpy as np
from measuring import FOLDER, posed_shapes, write_turned

from shapealign import Model, align
from shapealign.experiments.scrambling import random_turns, turned
from shapealign.geometry.shape import Shape
from shapealign.runtime.threads import use_one_thread
from shapealign.runtime.workers import Workers

X, Y, Z = np.eye(3)
CopyTask = tuple[Path, np.ndarray, np.ndarray | None]  # a folder, and the up and the front of its files

# Kinds with a front that nobody would dispute
FRONTED = {
    **{f"shapenet/{name}": (Y, X) for name in ("airplane", "chair", "laptop")},
    "people": (Y, Z),
    "chairs": (Z, -Y),
    "sofas": (Z, -X),
    "desks": (Z, -X),
}
FOLDER_SIZE = 20


def is_towards(directions: np.ndarray, target: np.ndarray, degrees: float) -> np.ndarray:
    """Say for each of (n, 3) unit vectors whether it is within so many degrees of the target."""
    return directions @ target > np.cos(np.radians(degrees))


def measured(draws: int, chunk: Sequence[CopyTask]) -> list[float]:
    """Return the shares that are right in a folder, right alone, not flagged alone, and both of the last two."""
    [(folder, up, front)] = chunk
    shapes, rows = posed_shapes(folder), []
    for seed in range(draws):
        rng = np.random.default_rng(seed)
        drawn = rng.permutation(len(shapes))[:FOLDER_SIZE]
        turns = random_turns(len(drawn), "full", "z", rng)
        tumbled = [turned(shapes[index], turn) for index, turn in zip(drawn, turns, strict=True)]
        ends = align(tumbled).matrices[:, :3, :3] @ turns
        together = is_towards(ends @ up, Z, 15) & (True if front is None else is_towards(ends @ front, -Y, 30))
        singles = [align([shape]).shapes[0] for shape in tumbled]
        alone = is_towards(np.array([pose.rotation for pose in singles]) @ turns @ up, Z, 10)
        sure = np.array([not pose.doubtful for pose in singles])
        rows.append(np.mean([together, alone, sure, alone & sure], axis=1))
    return np.mean(rows, axis=0).tolist()


def milliseconds(step: Callable[[Shape], object], shapes: Sequence[Shape]) -> float:
    """Return the median time of the step on each shape."""
    times = []
    for shape in shapes:
        began = time.perf_counter()
        step(shape)
        times.append(time.perf_counter() - began)
    return 1000 * float(np.median(times))


def time_one_shape(folder: Path) -> None:
    """Print the time that one tumbled shape takes on one core, alone and by a model of fifty others."""
    shapes = posed_shapes(folder)
    turns = random_turns(50, "full", "z", np.random.default_rng(0))
    tumbled = [turned(shape, turn) for shape, turn in zip(shapes[50:], turns, strict=False)]
    with tempfile.TemporaryDirectory() as scratch:
        write_turned(Path(scratch), shapes[:50], np.tile(np.eye(3), (50, 1, 1)))
        model = Model(scratch)
    alone, by_model = milliseconds(lambda shape: align([shape]), tumbled), milliseconds(model.pose, tumbled)
    print(f"One shape of {folder.name} takes {alone:.1f} ms alone, and {by_model:.1f} ms in Model.pose.")


@click.command(help=__doc__)
@click.argument("data", type=FOLDER)
@click.option("--furniture", type=FOLDER, help="As datasets/furniture.py writes it.")
@click.option("--also", type=FOLDER, multiple=True, help="A further folder of shapes with z up.")
@click.option("--draws", default=4, show_default=True)
def main(data: Path, furniture: Path | None, also: tuple[Path, ...], draws: int) -> None:
    use_one_thread()
    time_one_shape(data / "shapenet" / "chair")
    sets: dict[str, list[CopyTask]] = {
        "ModelNet40, up": [(folder, Z, None) for folder in sorted((data / "modelnet40").iterdir())],
        "Kinds with a front": [(data / name, up, front) for name, (up, front) in FRONTED.items()],
        "Furniture, up": [(folder, Y, None) for folder in sorted(furniture.iterdir())] if furniture else [],
        "Further, up": [(folder, Z, None) for folder in also],
    }
    print("| Collection | In a folder | Alone | Alone, not flagged | Right among those |")
    with Workers(None) as workers:
        for title, tasks in sets.items():
            if rows := workers.map_chunks(partial(measured, draws), tasks, 1):
                names = [*(f"  {folder.name}" for folder, _, _ in tasks), title]
                for name, (together, alone, sure, both) in zip(names, [*rows, np.mean(rows, axis=0)], strict=True):
                    print(f"| {name} | {together:.1%} | {alone:.1%} | {sure:.1%} | {both / max(sure, 1e-9):.1%} |")


if __name__ == "__main__":
    main()
