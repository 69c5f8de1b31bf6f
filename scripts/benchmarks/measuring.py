"""What the benchmarks share: timing a process, and collections whose right poses are known."""

import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np

from shapealign.experiments.scrambling import turned
from shapealign.formats.copying import write_shape
from shapealign.formats.finding import find_files
from shapealign.formats.landmarks.table import read_landmarks
from shapealign.formats.reading import read_shape
from shapealign.formats.systems import LPS, conversion
from shapealign.geometry.rotations import AXES, central_rotation, degrees_between, from_vectors, nearest_orthogonal
from shapealign.geometry.shape import Shape

FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)

# Linux counts a parent's memory into its child's peak, so a small process stands between them.
_WRAPPER = """
import os, subprocess, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen([sys.executable, *sys.argv[1:]], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(status != 0)
"""


@dataclass(frozen=True, order=True)
class Usage:
    seconds: float
    cpu_seconds: float  # with the workers'
    gigabytes: float  # of the largest process


def run_python(*arguments: object, environment: Mapping[str, str] | None = None, python: str | None = None) -> Usage:
    """Run Python with these arguments in a new process, and return the time and memory that it took."""
    command = [python or sys.executable, "-c", _WRAPPER, *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, env={**os.environ, **(environment or {})})
    if done.returncode:
        raise click.ClickException("The measured command failed.")
    seconds, cpu_seconds, peak = map(float, done.stdout.split())
    return Usage(seconds, cpu_seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9)


def run_align(folder: Path, out: Path, *flags: str, environment: Mapping[str, str] | None = None) -> Usage:
    """Measure `shapealign align --transforms-only` on a folder."""
    arguments = "-m", "shapealign", "align", folder, "-o", out, "--transforms-only", *flags
    return run_python(*arguments, environment=environment)


def landmarks_of(folder: Path) -> Path | None:
    """Return the folder NAME_landmarks beside a folder NAME, if there is one."""
    landmarks = folder.with_name(f"{folder.name}_landmarks")
    return landmarks if landmarks.is_dir() else None


def posed_shapes(folder: Path) -> list[Shape]:
    """Read a folder's shapes in one pose: as they are, or turned and perhaps mirrored by their landmarks."""
    paths, landmarks = [folder / path for path in find_files([folder]).paths], landmarks_of(folder)
    shapes = [read_shape(path, folder) for path in paths]
    if landmarks is None:
        return shapes
    return [turned(*pair) for pair in zip(shapes, landmark_poses(paths), strict=True)]


def landmark_poses(paths: Sequence[Path]) -> np.ndarray:
    """Return the (n, 3, 3) poses that generalised Procrustes analysis gives the landmarks, reflections allowed."""
    marks = true_landmarks(paths)
    marks -= marks.mean(axis=1, keepdims=True)
    marks /= np.linalg.norm(marks, axis=(1, 2), keepdims=True)
    mean = marks[0]
    for _ in range(10):
        poses = nearest_orthogonal(np.einsum("ki,nkj->nij", mean, marks))
        mean = np.einsum("nij,nkj->ki", poses, marks) / len(marks)
    return poses


def write_turned(folder: Path, shapes: Sequence[Shape], turns: np.ndarray) -> None:
    """Write each shape, turned by its matrix, to a numbered file."""
    for number, (shape, turn) in enumerate(zip(shapes, turns, strict=True)):
        write_shape(folder / f"{number:06}{'.npy' if shape.faces is None else '.ply'}", turned(shape, turn))


def fold_of(name: str) -> int:
    """Return how many headings count as one pose: two for a table, and practically all for a lamp."""
    return 2 if "table" in name else 72 if "lamp" in name else 1


def spins_about(up: str, fold: int) -> np.ndarray:
    """Return (fold, 3, 3) evenly spaced turns about an axis."""
    return from_vectors(np.outer(np.arange(fold) * 2 * np.pi / fold, AXES[up]))


def common_pose(poses: np.ndarray, spins: np.ndarray) -> np.ndarray:
    """Return the pose that most of (n, 3, 3) poses share, where poses that differ by one of the spins are the same."""
    same = poses[:, None] @ spins  # (n, fold, 3, 3)
    medoid = min(poses, key=lambda pose: degrees_between(same, pose).min(axis=1).clip(max=20).sum())
    nearest = same[range(len(same)), degrees_between(same, medoid).argmin(axis=1)]  # (n, 3, 3)
    return central_rotation(nearest, 20)


def errors_up_to_turns(poses: np.ndarray, up: str, fold: int) -> np.ndarray:
    """Return each pose's degrees from the common one, in a collection where `fold` headings count as one pose."""
    spins = spins_about(up, fold)
    return degrees_between(poses[:, None] @ spins, common_pose(poses, spins)).min(axis=1)


def true_landmarks(paths: Sequence[Path]) -> np.ndarray:
    """Read the (n, k, 3) published landmarks of files in one folder, in LPS coordinates."""
    folder = landmarks_of(paths[0].parent) or Path()
    found = [read_landmarks(next(folder.glob(f"{path.stem}.*")))[1].specimens[0] for path in paths]
    return np.array([marks.points @ conversion(marks.system, LPS)[:3, :3] for marks in found])
