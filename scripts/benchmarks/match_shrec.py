"""The paper's joint matching of SHREC07 shapes: error curves and times of the pairwise matches, PPM and the SDP.

python scripts/benchmarks/match_shrec.py shrec07 -o shrec07_results    # after datasets/matching.py
"""

import json
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import numpy as np
from matplotlib.figure import Figure
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from shapealign.errors import ShapealignError
from shapealign.formats.text.tables import read_numbers
from shapealign.jobs.match.collection import read_specimen
from shapealign.jobs.match.shapes import match_shape_pairs, matched_shapes
from shapealign.matching.geodesics import geodesic_graph
from shapealign.matching.joint import solve
from shapealign.matching.mesh import Mesh
from shapealign.matching.surface import IntrinsicSurface
from shapealign.runtime.mapping import Work
from shapealign.runtime.threads import use_one_thread
from shapealign.runtime.workers import Workers
from shapealign.sync.permutations.problem import implied_matches

POINTS = {"hand": 64, "fourleg": 96, "human": 64}
# The landmarks that are each other's left and right.
TWINS = {
    "hand": [],
    "fourleg": [2, 3, 4, 10, 5, 11, 6, 8, 7, 9, 15, 16, 17, 18, 19, 20],
    "human": [*range(10), *range(11, 23), 27, 28, 31, 32, 34, 35],
}
THRESHOLDS = np.linspace(0, 0.25, 51)
STYLES = {
    "input": ("pairwise matches", "#8a94a3", "-"),
    "ppm": ("PPM", "#d1352b", "-"),
    "sdp": ("SDP", "#1d4f91", "--"),
    "slid": ("PPM, points slid", "#1a8a4a", ":"),
}


@dataclass(frozen=True, eq=False)
class Truth:
    """The geodesic distances from a mesh's true landmarks to all its vertices."""

    vertices: KDTree
    distances: np.ndarray  # (landmarks, vertices) geodesic, over the square root of the area

    @classmethod
    def of(cls, mesh: Mesh, landmarks: np.ndarray) -> "Truth":
        vertices = KDTree(mesh.vertices)
        distances = csgraph.dijkstra(geodesic_graph(mesh), indices=vertices.query(landmarks)[1])
        return cls(vertices, distances / mesh.face_areas.sum() ** 0.5)

    def to(self, points: Any) -> np.ndarray:
        """Return the (landmarks, points) distances, taking each point as its nearest vertex."""
        return self.distances[:, self.vertices.query(points)[1]]


def scores(gaps: list[np.ndarray], pairs: np.ndarray, matches: np.ndarray, twins: list[int]) -> dict[str, Any]:
    """Carry each landmark to its nearest point, then to that point's partner, both ways for every pair of shapes.

    gaps: for each shape, (landmarks, m) distances. A map is confused if it suits the swapped landmarks better.
    """
    landmarks = np.arange(len(gaps[0]))
    swapped = landmarks.copy()
    swapped[twins] = np.reshape(twins, (-1, 2))[:, ::-1].ravel()
    errors, confused = [], []
    for (first, second), partners in zip(pairs, matches, strict=True):
        for source, target, onto in (first, second, partners), (second, first, np.argsort(partners)):
            arrived = onto[gaps[source].argmin(axis=1)]
            errors.append(gaps[target][landmarks, arrived])
            confused.append(gaps[target][swapped, arrived].mean() < errors[-1].mean())
    curve = (np.ravel(errors)[:, None] <= THRESHOLDS).mean(axis=0)
    return {"curve": curve.tolist(), "confused": float(np.mean(confused)) if twins else None}


def run(folder: Path, solvers: list[str], seed: int) -> dict[str, dict[str, Any]]:
    """Match one set, and return the scores and times of each method by its name in STYLES."""
    count, twins = POINTS[folder.name], TWINS[folder.name]
    specimens = {p.stem: read_specimen(p, folder, "bending", seed) for p in sorted(folder.glob("meshes/*.off"))}
    with Workers() as workers:
        shapes = match_shape_pairs(specimens, "bending", count, workers, seed=seed)
    truths = [
        Truth.of(mesh, read_numbers(folder / "landmarks" / f"{name}.txt").values)
        for name in shapes.paths
        if (mesh := specimens[name].mesh)
    ]
    chosen = [surface.sites[:count] for surface in shapes.described if isinstance(surface, IntrinsicSurface)]
    gaps, pairs = [truth.to(points) for truth, points in zip(truths, chosen, strict=True)], shapes.pairs.pairs
    results = {"input": scores(gaps, pairs, shapes.pairs.matches, twins)}
    for solver in solvers:
        began = time.process_time()
        solution = solve(shapes.pairs, solver, seed)
        details = {"seconds": time.process_time() - began, "objective": solution.objective}
        ending = {"ending": f"{solution.stop_reason} at step {solution.iterations}"}
        results[solver] = scores(gaps, pairs, implied_matches(solution.labels, pairs), twins) | details | ending
    slid = {item.path: item.points for item in matched_shapes(shapes, "ppm", seed, Work())[0]}
    gaps = [truth.to(slid[name]) for truth, name in zip(truths, shapes.paths, strict=True)]
    return results | {"slid": scores(gaps, pairs, np.tile(np.arange(count), (len(pairs), 1)), twins)}


def draw(results: dict[str, dict[str, dict[str, Any]]], path: Path) -> None:
    """Plot each set's cumulative error curves into one picture."""
    figure = Figure(figsize=(4.2 * len(results), 3.8), layout="constrained")
    for (name, methods), axes in zip(results.items(), figure.subplots(1, len(results), squeeze=False)[0], strict=True):
        for method, result in methods.items():
            label, colour, dashes = STYLES[method]
            axes.plot(THRESHOLDS, result["curve"], dashes, color=colour, label=label)
        axes.set(title=f"{name.title()}, m = {POINTS[name]}", xlim=(0, 0.25), ylim=(0, 1))
        axes.set(xlabel="normalised geodesic error", ylabel="share of correspondences")
        axes.grid(alpha=0.25)
        axes.legend(loc="lower right")
    figure.savefig(path, dpi=120)


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("-o", "--output", type=click.Path(path_type=Path), default="shrec07_results", show_default=True)
@click.option("--set", "names", type=click.Choice(list(POINTS)), multiple=True, default=list(POINTS))
@click.option("--sdp/--no-sdp", default=True, help="The SDP takes minutes on each set.")
@click.option("--seed", type=click.IntRange(min=0), default=0)
def main(data: Path, output: Path, names: tuple[str, ...], sdp: bool, seed: int) -> None:
    use_one_thread()
    output.mkdir(parents=True, exist_ok=True)
    results = {}
    print("set      method  <=0.05  <=0.10  <=0.25  mean of curve  left-right  CPU seconds")
    for name in names:
        try:
            results[name] = run(data / name, ["ppm", "sdp"] if sdp else ["ppm"], seed)
        except ShapealignError as error:
            raise click.ClickException(f"{data / name}: {error}") from error
        for method, result in results[name].items():
            shares = "".join(f"{result['curve'][k]:8.3f}" for k in (10, 20, 50))
            confused = "-" if result["confused"] is None else f"{result['confused']:.1%}"
            seconds = f"{result['seconds']:13.2f}  {result.get('ending', '')}" if "seconds" in result else ""
            print(f"{name:9}{method:6}{shares}{np.mean(result['curve']):15.3f}{confused:>12}{seconds}", flush=True)
        (output / "shrec07.json").write_text(json.dumps({"thresholds": THRESHOLDS.tolist(), "sets": results}))
        draw(results, output / "shrec07.png")


if __name__ == "__main__":
    main()
