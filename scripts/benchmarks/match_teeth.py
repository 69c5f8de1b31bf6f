"""How far landmarks land from where they belong when they are carried from one rigid shape to each of the others.

python scripts/benchmarks/match_teeth.py teeth teeth_landmarks    # NAME.off, and the truth in NAME.txt
"""

import time
from collections.abc import Callable
from functools import partial
from itertools import permutations
from pathlib import Path

import click
import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from shapealign.formats.text.tables import read_numbers
from shapealign.jobs.match.collection import read_specimen
from shapealign.jobs.match.shapes import match_shape_pairs, matched_shapes
from shapealign.matching.joint import solve
from shapealign.matching.rigid import RigidShape
from shapealign.runtime.mapping import Work
from shapealign.runtime.threads import use_one_thread
from shapealign.runtime.workers import Workers


def in_common_frame(points: np.ndarray, solid: RigidShape) -> np.ndarray:
    return (points - solid.sample.centre) / solid.sample.radius @ solid.rotation.T


def carried(landmarks: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Move landmarks by the three-dimensional thin-plate spline that takes the sources to the targets."""
    return RBFInterpolator(sources, targets, kernel="linear", degree=1, smoothing=1e-3)(landmarks)


@click.command(help=__doc__)
@click.argument("meshes", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("landmarks", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--points", type=click.IntRange(8, 512), default=64, show_default=True)
@click.option("--seed", type=click.IntRange(min=0), default=0)
def main(meshes: Path, landmarks: Path, points: int, seed: int) -> None:
    use_one_thread()
    began = time.perf_counter()
    specimens = {path.stem: read_specimen(path, meshes, "rigid", seed) for path in sorted(meshes.glob("*.off"))}
    with Workers() as workers:
        shapes = match_shape_pairs(specimens, "rigid", points, workers, mirror=True, seed=seed)
        items = matched_shapes(shapes, "ppm", seed, Work(workers))[0]
    placed = {item.path: np.asarray(item.points) for item in items}
    print(f"Matched {len(placed)} shapes in {time.perf_counter() - began:.0f} s. Errors are in root-mean-square radii.")

    solids = dict(
        zip(shapes.paths, (solid for solid in shapes.described if isinstance(solid, RigidShape)), strict=True)
    )
    truth = [in_common_frame(read_numbers(landmarks / f"{name}.txt").values, s) for name, s in solids.items()]
    surfaces = [KDTree(solid.sample.points @ solid.rotation.T) for solid in solids.values()]
    chosen = [rigid.surface.points[rigid.chosen] for rigid in solids.values()]
    partners = {(i, j): row for (i, j), row in zip(shapes.pairs.pairs.tolist(), shapes.pairs.matches, strict=True)}
    partners |= {(j, i): np.argsort(row) for (i, j), row in partners.items()}
    holders = np.argsort(solve(shapes.pairs, "ppm", seed).labels, axis=1)

    def through(rows: list[np.ndarray], i: int, j: int) -> np.ndarray:
        return carried(truth[i], rows[i], rows[j])

    methods: dict[str, Callable[[int, int], np.ndarray]] = {
        "nearest point after alignment": lambda i, j: truth[i],
        "pairwise matches": lambda i, j: carried(truth[i], chosen[i], chosen[j][partners[i, j]]),
        "PPM labels": partial(through, [own[row] for own, row in zip(chosen, holders, strict=True)]),
        "the warp (the output)": partial(through, [in_common_frame(placed[n], s) for n, s in solids.items()]),
    }
    print(f"{'carried by':32}  mean  median  within 0.1  within 0.2")
    for name, carry in methods.items():
        errors = np.array(
            [
                np.linalg.norm(surfaces[j].data[surfaces[j].query(carry(i, j))[1]] - truth[j], axis=1)
                for i, j in permutations(range(len(truth)), 2)
                if (i, j) in partners
            ]
        )
        shares = "".join(f"{(errors < limit).mean():12.3f}" for limit in (0.1, 0.2))
        print(f"{name:32}{errors.mean():6.3f}{np.median(errors):8.3f}{shares}", flush=True)


if __name__ == "__main__":
    main()
