"""Landmark transfer against a person's landmarks, and beside a rebuild of ALPACA, which needs `cpdalp` and Open3D.

python scripts/benchmarks/landmarks.py DATA
"""

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np
from measuring import FOLDER, run_python, true_landmarks, write_turned

from shapealign import Landmarks, landmarks
from shapealign.experiments.scrambling import random_turns, turned
from shapealign.formats.reading import read_shape
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from shapealign.runtime.threads import use_one_thread


def tumbled(folder: Path, seed: int) -> tuple[list[Shape], np.ndarray]:
    """Return a folder's shapes in a random order and in random poses, with their true landmarks."""
    rng = np.random.default_rng(seed)
    files = [sorted(folder.iterdir())[k] for k in rng.permutation(len(list(folder.iterdir())))]
    turns = random_turns(len(files), "full", "z", rng)
    return list(map(turned, map(read_shape, files), turns)), true_landmarks(files) @ turns.transpose(0, 2, 1)


def write_case(folder: Path, shapes: Sequence[Shape], given: np.ndarray) -> None:
    """Write the shapes to in/, and the given landmarks of the first few to marks/."""
    write_turned(folder / "in", shapes, np.tile(np.eye(3), (len(shapes), 1, 1)))
    (folder / "marks").mkdir()
    for number, points in enumerate(given):
        np.savetxt(folder / "marks" / f"{number:06}.txt", points)


def ours(shapes: Sequence[Shape], given: np.ndarray, mirror: bool, jobs: int | None) -> tuple[Landmarks, float]:
    """Carry the landmarks with shapealign. Return them and the seconds taken, reading and all output included."""
    with tempfile.TemporaryDirectory() as scratch:
        write_case(Path(scratch), shapes, given)
        began = time.perf_counter()
        found = landmarks(Path(scratch, "in"), Path(scratch, "marks"), mirror=mirror, jobs=jobs)
        return found, time.perf_counter() - began


def root_mean_squares(points: np.ndarray, truth: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(points - truth).sum(axis=-1).mean(axis=-1))


def accuracy(data: Path, seeds: Sequence[int]) -> None:
    """Print the error for each set and number of templates, and how well the reported uncertainty predicts it."""
    print("| Set | Templates | Error | Its own leave-one-out | Error over uncertainty | Their correlation |")
    for name, known in ("skulls", 1), ("skulls", 4), ("teeth", 1), ("teeth", 5):
        rows = []
        for seed in seeds:
            shapes, truth = tumbled(data / name, seed)
            units = np.array([sample_shape(each, 4096, 0).radius if name == "teeth" else 1 for each in shapes])
            found = ours(shapes, truth[:known], name == "teeth", None)[0]
            errors = (np.linalg.norm(found.points - truth, axis=2) / units[:, None])[known:]
            unsure = (found.uncertainties / units[:, None])[known:]
            mean_error = np.sqrt(np.square(errors).mean(axis=1)).mean()
            leave_one_out = (found.leave_one_out or np.nan) / units[:known].mean()
            ratio = np.linalg.norm(errors) / np.linalg.norm(unsure)
            correlation = np.corrcoef(errors.ravel(), unsure.ravel())[0, 1]
            rows.append([mean_error, leave_one_out, ratio, correlation])
        print(f"| {name} | {known} |", " | ".join(f"{value:.3f}" for value in np.mean(rows, axis=0)), "|", flush=True)


def beside_alpaca(data: Path, pairs: int) -> None:
    """Print the errors and times of shapealign and of the rebuilt ALPACA, from one template skull."""
    from alpaca_rebuild import carried

    shapes, truth = tumbled(data / "skulls", 1)
    found, seconds = ours(shapes, truth[:1], False, 1)
    began, rows = time.perf_counter(), slice(1, pairs + 1)
    theirs = np.array([carried(shapes[0], truth[0], shape) for shape in shapes[rows]])
    times = seconds / (len(shapes) - 1), (time.perf_counter() - began) / pairs
    for name, points, each in ("shapealign", found.points[rows], times[0]), ("ALPACA rebuilt", theirs, times[1]):
        print(f"{name}: errors {root_mean_squares(points, truth[rows]).round(3)} mm, {each:.2f} s a skull on one core")
    print(f"{times[1] / times[0]:.0f} times as fast")


def memory(data: Path) -> None:
    """Print the time and peak memory of the command on 100 skulls."""
    shapes, truth = tumbled(data / "skulls", 1)
    turns = random_turns(100, "full", "z", np.random.default_rng(0))
    with tempfile.TemporaryDirectory() as scratch:
        write_case(
            Path(scratch), [turned(shapes[k % len(shapes)], t) for k, t in enumerate(turns)], truth[:1] @ turns[0].T
        )
        usage = run_python("-m", "shapealign", "landmarks", Path(scratch, "in"), "--from", Path(scratch, "marks"))
    print(f"100 skulls: {usage.seconds:.0f} s, and {usage.gigabytes:.2f} GB in the largest process")


@click.command(help=__doc__)
@click.argument("data", type=FOLDER)
@click.option("--draws", default=2, show_default=True)
@click.option("--pairs", default=4, show_default=True, help="Skulls for the rebuild of ALPACA.")
def main(data: Path, draws: int, pairs: int) -> None:
    use_one_thread()
    if pairs:
        beside_alpaca(data, pairs)
    if draws:
        accuracy(data, range(1, draws + 1))
        memory(data)


if __name__ == "__main__":
    main()
