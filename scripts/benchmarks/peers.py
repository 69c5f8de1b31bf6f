"""shapealign beside the pairwise recipes of peer_methods.py, on the same tumbled files. It needs open3d and rtree.

python scripts/benchmarks/peers.py chairs planes teeth --plot time.png

Each folder is in one pose, or has landmarks in NAME_landmarks beside it; then every other shape is mirrored.
"""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import click
import numpy as np
from matplotlib.figure import Figure
from measuring import (
    FOLDER,
    Usage,
    errors_up_to_turns,
    fold_of,
    landmarks_of,
    posed_shapes,
    run_align,
    run_python,
    write_turned,
)
from peer_methods import PEERS
from scipy.spatial import KDTree

from shapealign import load
from shapealign.experiments.scrambling import random_turns
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape


def most_typical(shapes: Sequence[Shape]) -> Shape:
    """Choose the peers' reference: the medoid by Chamfer distance in the true poses, which no user would have."""
    clouds = [sample_shape(shape, 256, 0).points for shape in shapes]
    distances = np.array([np.square(KDTree(cloud).query(clouds)[0]).mean(axis=1) for cloud in clouds])
    return shapes[int((distances + distances.T).sum(axis=1).argmin())]


def compare(shapes: Sequence[Shape], reference: Shape, mirror: bool) -> Iterator[tuple[str, np.ndarray, Usage]]:
    """Tumble the shapes, and yield each method's name, the poses that they end in, and its time and memory."""
    turns = random_turns(len(shapes), "full", "z", np.random.default_rng(0))
    turns[::2] *= -1 if mirror else 1
    flags = ["--mirror"] if mirror else []
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        write_turned(scratch / "in", shapes, turns)
        write_turned(scratch / "reference", [reference], np.eye(3)[None])
        usage = run_align(scratch / "in", scratch / "out", "--no-cache", *flags)
        yield "shapealign", load(scratch / "out").matrices[:, :3, :3] @ turns, usage
        for peer in PEERS:
            if peer != "mesh-other" or reference.faces is not None:
                files = scratch / "in", *(scratch / "reference").iterdir(), scratch / "found.npy"
                usage = run_python(Path(__file__).with_name("peer_methods.py"), peer, *files, *flags)
                yield peer, np.load(scratch / "found.npy") @ turns, usage


def plot_times(seconds: dict[str, dict[int, float]], title: str, path: Path) -> None:
    figure = Figure(figsize=(7, 4.2), dpi=110, layout="constrained")
    axes = figure.subplots()
    for method, by_count in seconds.items():
        axes.loglog(list(by_count), list(by_count.values()), "o-", label=method)
    counts = list(seconds["shapealign"])
    axes.set_xticks(counts, map(str, counts))
    axes.set_xticks([], minor=True)
    axes.set(xlabel="Shapes", ylabel="Seconds for the whole command", title=title)
    axes.grid(color="#e9ecef")
    axes.legend()
    figure.savefig(path)


@click.command(help=__doc__)
@click.argument("folders", nargs=-1, required=True, type=FOLDER)
@click.option("--plot", type=Path, help="Draw the first folder's times, for a few sizes, into this file.")
@click.option("--up", default="y", show_default=True, help="Of tables and lamps, some of whose headings count as one.")
def main(folders: tuple[Path, ...], plot: Path | None, up: str) -> None:
    print(f"{'folder':10} shapes {'method':16} within 15 deg  median deg  seconds  peak GB")
    for folder in folders:
        shapes = posed_shapes(folder)
        reference, plotted = most_typical(shapes), plot if folder == folders[0] else None
        seconds: dict[str, dict[int, float]] = {}
        for count in [*(count for count in (5, 20) if plotted and count < len(shapes)), len(shapes)]:
            for method, poses, usage in compare(shapes[:count], reference, landmarks_of(folder) is not None):
                errors = errors_up_to_turns(poses, up, fold_of(folder.name))
                seconds.setdefault(method, {})[count] = usage.seconds
                figures = f"{np.mean(errors <= 15):13.0%} {np.median(errors):11.1f} {usage.seconds:8.1f}"
                print(f"{folder.name:10} {count:6} {method:16} {figures} {usage.gigabytes:8.2f}", flush=True)
        if plotted:
            plot_times(seconds, f"Tumbled {folder.name}", plotted)


if __name__ == "__main__":
    main()
