"""Parts and repeat scans, beside Open3D's FPFH + RANSAC + ICP, on one core. It needs open3d.

python scripts/benchmarks/scans.py --broken teeth --broken skulls --views chairs --repeat skulls
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import click
import numpy as np
from measuring import FOLDER, posed_shapes
from peer_methods import fpfh_ransac_icp
from peers import most_typical
from threadpoolctl import threadpool_limits

from shapealign import Model, align
from shapealign.experiments.scrambling import random_turns
from shapealign.formats.copying import write_shape
from shapealign.geometry.rotations import degrees_between
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from shapealign.geometry.visibility import seen_from

TRIALS = 30
Spoil = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def broken(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Cut the points by a random plane, leaving half to three quarters of them."""
    heights = points @ rng.normal(size=3)
    return points[heights < np.quantile(heights, rng.uniform(0.5, 0.75))]


def viewed(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Keep the points that are seen from 15 to 45 degrees above the horizon, with z up."""
    heading, rise = rng.uniform(0, 2 * np.pi), np.tan(np.radians(rng.uniform(15, 45)))
    return points[seen_from(points.T, 7 * np.array([np.cos(heading), np.sin(heading), rise]))]


def cluttered(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Add a flat patch below the shape, with 4 % as many points."""
    count = len(points) // 25
    patch = points[points[:, 2].argmin()] + rng.uniform(-0.25, 0.25, (count, 3)) * [1, 1, 0] - [0, 0, 0.05]
    return np.vstack([points, patch])


def timed(method: Callable[[np.ndarray], np.ndarray], clouds: list[np.ndarray]) -> tuple[np.ndarray, float]:
    """Return a method's rotations and its seconds a cloud. A first call, which prepares the examples, is not timed."""
    method(clouds[0])
    began = time.process_time()
    return np.array([method(cloud) for cloud in clouds]), (time.process_time() - began) / len(clouds)


def peer_for(reference: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Set up the peer. It gets shapes in the reference's units, and as many points as in the benchmark of peers."""
    register = fpfh_ransac_icp(np.random.default_rng(0).permutation(reference)[:2000], None, False)
    return lambda cloud: register(np.random.default_rng(0).permutation(cloud - cloud.mean(axis=0))[:2000])


def posed_like_wholes(folder: Path, spoil: Spoil | None) -> Iterator[str]:
    """Pose spoiled shapes like whole ones, and yield table rows of the share right and the time, beside the peer's."""
    shapes, rng = posed_shapes(folder), np.random.default_rng(0)
    clouds = [sample_shape(shape, 16_384, 0).points for shape in shapes]
    count = min(20, len(clouds) // 2)
    wholes, others = clouds[:count], [clouds[count + k % (len(clouds) - count)] for k in range(TRIALS)]
    turns, parts = random_turns(TRIALS, "full", "z", rng), [spoil(cloud, rng) if spoil else cloud for cloud in others]
    with tempfile.TemporaryDirectory() as name:
        for number, cloud in enumerate(wholes):
            write_shape(Path(name, f"{number}.npy"), Shape(cloud))
        model = Model(name, partial=bool(spoil))
    if not spoil:
        parts = [rng.permutation(part)[:2048] for part in parts]
    peer = peer_for(most_typical(list(map(Shape, wholes))).vertices)
    for label, given in [("", parts), (", cluttered", [cluttered(part, rng) for part in parts])][: 1 + bool(spoil)]:
        tumbled = [part @ turn.T for part, turn in zip(given, turns, strict=True)]
        (ours, our_seconds), (theirs, seconds) = timed(lambda c: model.pose(c).rotation, tumbled), timed(peer, tumbled)
        right = " | ".join(f"{np.mean(degrees_between(r @ turns, np.eye(3)) <= 15):.0%}" for r in (ours, theirs))
        what = f"{spoil.__name__ if spoil else 'whole'} {folder.name}{label}"
        yield f"| {what} | {right} | {our_seconds:.3f} | {seconds:.3f} |"


def repeated(folder: Path) -> str:
    """Align ten scans of one shape, and return a table row with the worst angle to the first.

    Each scan has 30,000 points, with noise of 0.1 % of the radius.
    """
    rng, dense = np.random.default_rng(0), sample_shape(posed_shapes(folder)[0], 300_000, 0).points
    turns = random_turns(10, "full", "z", rng)
    scans = [(rng.permutation(dense)[:30_000] + rng.normal(0, 1e-3, (30_000, 3))) @ turn.T for turn in turns]
    began = time.process_time()
    ours, our_seconds = align(scans).matrices[:, :3, :3], (time.process_time() - began) / 10
    theirs, seconds = timed(peer_for(scans[0] - scans[0].mean(axis=0)), scans)
    worst = " | ".join(f"{degrees_between(r @ turns, r[0] @ turns[0]).max():.2f}°" for r in (ours, theirs))
    return f"| repeat scans of {folder.name} | {worst} | {our_seconds:.3f} | {seconds:.3f} |"


@click.command(help=__doc__)
@click.option("--whole", multiple=True, type=FOLDER, help="Posed shapes, to pose whole as clouds of 2048 points.")
@click.option("--broken", "specimens", multiple=True, type=FOLDER, help="Posed shapes to break.")
@click.option("--views", multiple=True, type=FOLDER, help="Posed shapes, z up, to see from one side.")
@click.option("--repeat", multiple=True, type=FOLDER, help="The first shape is scanned ten times.")
def main(
    whole: tuple[Path, ...], specimens: tuple[Path, ...], views: tuple[Path, ...], repeat: tuple[Path, ...]
) -> None:
    import open3d  # noqa: F401  (so that its threads are limited too)

    print("| Shapes | Ours | Peer | Our seconds a shape | Peer's |")
    with threadpool_limits(1):
        for folders, spoil in (whole, None), (specimens, broken), (views, viewed):
            for folder in folders:
                print(*posed_like_wholes(folder, spoil), sep="\n", flush=True)
        for folder in repeat:
            print(repeated(folder))


if __name__ == "__main__":
    main()
