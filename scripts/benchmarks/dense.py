"""Dense meshes as a shape model, beside nearest points after rigid alignment; and their time and memory.

python scripts/benchmarks/dense.py DATA/vertebrae DATA/hippocampi --mirrored hippocampi

The measures are those of Davies (2002), with the first five components, at the specimens' mean size:
- compactness: the share of the variance that the components hold, and the root of the whole variance a vertex
- generalisation: a specimen's mean vertex distance from its reconstruction by a model of the others
- specificity: a random shape's mean vertex distance from the nearest specimen
The first figures reward a mesh that stays near its template, so the last column says how well it covers the specimen.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np
from measuring import FOLDER, landmarks_of, run_python, true_landmarks, write_turned
from scipy.spatial import KDTree

from shapealign import landmarks
from shapealign.experiments.scrambling import random_turns
from shapealign.formats.finding import find_files
from shapealign.formats.reading import read_shape
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from shapealign.matching.procrustes import procrustes, similarity_onto
from shapealign.runtime.threads import use_one_thread

COMPONENTS = 5


def surface_points(shape: Shape, count: int) -> np.ndarray:
    """Return points spread evenly over a shape, in its own coordinates."""
    sample = sample_shape(shape, count, 0)
    return sample.centre + sample.radius * sample.points


def nearest_points(meshes: np.ndarray, template: int, shapes: Sequence[Shape], mirror: bool) -> np.ndarray:
    """Lay one mesh on each specimen by ICP with a scale, started from our fit, and take the nearest points."""
    found, source = [], meshes[template]
    for mesh, shape in zip(meshes, shapes, strict=True):
        tree = KDTree(surface_points(shape, 100_000))
        moved = similarity_onto(source, mesh, mirror, source)
        for _ in range(20):
            moved = similarity_onto(moved[::5], tree.data[tree.query(moved[::5])[1]], False, moved)
        found.append(tree.data[tree.query(moved)[1]])
    return np.array(found)


def model_measures(meshes: np.ndarray, mirror: bool) -> list[float]:
    """Return the share of the variance, its root, the generalisation and the specificity."""
    fit = procrustes(meshes, mirror)
    assert fit is not None
    shapes = (fit.coordinates * fit.sizes.mean()).reshape(len(meshes), -1)

    def distances(offsets: np.ndarray) -> np.ndarray:
        return np.linalg.norm(offsets.reshape(*offsets.shape[:-1], -1, 3), axis=-1).mean(axis=-1)

    left_out = []
    for row, shape in enumerate(shapes):
        others = np.delete(shapes, row, axis=0)
        components = np.linalg.svd(others - others.mean(axis=0), full_matrices=False)[2][:COMPONENTS]
        offset = shape - others.mean(axis=0)
        left_out.append(distances(offset - offset @ components.T @ components))
    deviations = fit.scores.std(axis=0, ddof=1) * fit.sizes.mean()
    components = fit.components[:COMPONENTS].reshape(COMPONENTS, -1)
    draws = np.random.default_rng(0).normal(size=(200, COMPONENTS)) * deviations[:COMPONENTS]
    nearest = [distances(shapes.mean(axis=0) + draw @ components - shapes).min() for draw in draws]
    spread = np.linalg.norm(deviations) / meshes.shape[1] ** 0.5
    return [fit.shares[:COMPONENTS].sum(), float(spread), float(np.mean(left_out)), float(np.mean(nearest))]


def landmark_error(meshes: np.ndarray, truth: np.ndarray) -> float:
    """Carry each specimen's published landmarks to every other by vertex number, and return the mean error."""
    vertices = [KDTree(mesh).query(points)[1] for mesh, points in zip(meshes, truth, strict=True)]
    errors = np.array([np.linalg.norm(meshes[:, each] - truth, axis=2).mean(axis=1) for each in vertices])
    return float(errors[~np.eye(len(meshes), dtype=bool)].mean())


def uncovered(meshes: np.ndarray, faces: np.ndarray, shapes: Sequence[Shape]) -> float:
    """Return the mean distance from a specimen's surface to its mesh, averaged."""
    trees = (KDTree(surface_points(Shape(mesh, faces), 400_000)) for mesh in meshes)
    return float(
        np.mean([tree.query(surface_points(s, 2000))[0].mean() for tree, s in zip(trees, shapes, strict=True)])
    )


def quality(folder: Path, mirror: bool) -> None:
    """Print the measures of one set, for shapealign's dense meshes and for nearest points."""
    with tempfile.TemporaryDirectory() as scratch:
        found = landmarks(folder, output=Path(scratch, "out"), mirror=mirror, dense=True)
    assert found.vertices is not None and found.faces is not None
    files = [folder / path for path in found.paths]
    shapes = list(map(read_shape, files))
    baseline = nearest_points(found.vertices, found.paths.index(found.templates[0]), shapes, mirror)
    for method, meshes in ("shapealign", found.vertices), ("nearest points", baseline):
        error = landmark_error(meshes, true_landmarks(files)) if landmarks_of(folder) else np.nan
        figures = [*model_measures(meshes, mirror), error, uncovered(meshes, found.faces, shapes)]
        print(f"| {folder.name} | {method} |", " | ".join(f"{figure:.2f}" for figure in figures), "|", flush=True)


def cost(folder: Path, count: int) -> None:
    """Time the whole command on one core, for turned copies of the specimens."""
    shapes = [read_shape(folder / path) for path in find_files([folder]).paths]
    turns = random_turns(count, "full", "z", np.random.default_rng(0))
    with tempfile.TemporaryDirectory() as scratch:
        write_turned(Path(scratch, "in"), [shapes[k % len(shapes)] for k in range(count)], turns)
        usage = run_python("-m", "shapealign", "landmarks", Path(scratch, "in"), "--dense", "--jobs", 1)
    each = f"{usage.cpu_seconds / count:.2f} s of one core each"
    print(f"{count} {folder.name}: {each}, and {usage.gigabytes:.2f} GB in the largest process", flush=True)


@click.command(help=__doc__)
@click.argument("folders", type=FOLDER, nargs=-1, required=True)
@click.option("--count", default=100, show_default=True, help="Specimens to time, from the first folder; 0 for none.")
@click.option("--mirrored", multiple=True, help="The name of a folder that holds left and right specimens.")
def main(folders: tuple[Path, ...], mirrored: tuple[str, ...], count: int) -> None:
    use_one_thread()
    print("| Set | Method | Compactness | Spread | Generalisation | Specificity | Landmark error | Uncovered |")
    for folder in folders:
        quality(folder, folder.name in mirrored)
    if count:
        cost(folders[0], count)


if __name__ == "__main__":
    main()
