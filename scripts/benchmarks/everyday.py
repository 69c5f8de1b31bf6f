"""Folders that are nearly right: two programs' axes, asset packs with fallen models, and kinds to be sorted.

\b
python scripts/benchmarks/everyday.py axes DATA/shapenet/* DATA/chairs DATA/sofas
python scripts/benchmarks/everyday.py pack DATA/kit --up y
python scripts/benchmarks/everyday.py kinds DATA/modelnet40/*
"""

import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np
from measuring import FOLDER, errors_up_to_turns, fold_of, posed_shapes, write_turned

from shapealign import Result, align, align_folder
from shapealign.costs.quarter_turns import TURNS
from shapealign.experiments.scrambling import random_turns, turned
from shapealign.geometry.rotations import AXES
from shapealign.geometry.shape import Shape

DRAWS = 4
OTHER_UP = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])
folders_argument = click.argument("folders", nargs=-1, required=True, type=FOLDER)
up_option = click.option("--up", type=click.Choice(["y", "z"]), default="y", show_default=True, help="Of the files.")


def aligned(shapes: Sequence[Shape], turns: np.ndarray) -> tuple[Result, np.ndarray]:
    """Align the shapes after their turns. Return the result, and the (n, 3, 3) poses in which they end."""
    result = align([turned(shape, turn) for shape, turn in zip(shapes, turns, strict=True)])
    return result, result.matrices[:, :3, :3] @ turns


def drawn(shapes: Sequence[Shape], count: int, rng: np.random.Generator) -> list[Shape]:
    """Draw so many of the shapes, or all if there are fewer."""
    return [shapes[index] for index in rng.permutation(len(shapes))[:count]]


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@folders_argument
@up_option
def axes(folders: tuple[Path, ...], up: str) -> None:
    """Give posed shapes other axes, and print the share that ends within 15 degrees of the others."""
    trials = {"half with another up": 30, "any quarter turn": 30, "five shapes, two with another up": 5}
    shares = np.zeros((len(folders), len(trials)))
    for row, folder in enumerate(folders):
        shapes = posed_shapes(folder)
        for seed in range(DRAWS):
            rng = np.random.default_rng(seed)
            for column, (name, size) in enumerate(trials.items()):
                some = drawn(shapes, size, rng)
                turns = np.resize([np.eye(3), OTHER_UP], (len(some), 3, 3))
                turns = rng.choice(TURNS.rotations, len(some)) if "quarter" in name else turns
                errors = errors_up_to_turns(aligned(some, turns)[1], up, fold_of(folder.name))
                shares[row, column] += np.mean(errors <= 15) / DRAWS
    print("| Collection |", " | ".join(trials), "|")
    for name, row_shares in zip([*(each.name for each in folders), "mean"], [*shares, shares.mean(0)], strict=True):
        print(f"| {name} |", " | ".join(f"{share:.1%}" for share in row_shares), "|")


@main.command()
@folders_argument
@up_option
@click.option("--each", default=100, show_default=True, help="Shapes from each folder.")
def pack(folders: tuple[Path, ...], up: str, each: int) -> None:
    """Align the shapes of all the folders as one pack: as it is, and with a third of it fallen over."""
    collections, axis, rows = [posed_shapes(folder) for folder in folders], AXES[up], []
    falls = TURNS.rotations[TURNS.rotations @ axis @ axis < 1 / 2]
    for seed in range(DRAWS):
        rng = np.random.default_rng(seed)
        shapes = [shape for collection in collections for shape in drawn(collection, each, rng)]
        unturned = (align(shapes).matrices[:, :3, :3] == np.eye(3)).all(axis=(1, 2))
        has_fallen = np.arange(len(shapes)) % 3 == 0
        result, ends = aligned(shapes, np.where(has_fallen[:, None, None], rng.choice(falls, len(shapes)), np.eye(3)))
        stands, flagged = ends @ axis @ axis > 0.99, np.array([pose.doubtful for pose in result.shapes])
        measures = unturned, stands[has_fallen], stands[~has_fallen], ~stands & ~flagged, flagged
        rows.append([measure.mean() for measure in measures])
    print(
        "| Shapes | Left unturned | Fallen, stood up | Others, left standing | Neither standing nor flagged | Flagged |"
    )
    print(f"| {len(shapes)} |", " | ".join(f"{share:.1%}" for share in np.mean(rows, axis=0)), "|")


@main.command()
@folders_argument
@click.option("--mixes", default=12, show_default=True)
def kinds(folders: tuple[Path, ...], mixes: int) -> None:
    """Tumble 20 shapes each of five of the kinds, and print the share that --per-kind puts in the right group."""
    collections, shares = [posed_shapes(folder) for folder in folders], []
    for seed in range(mixes):
        rng = np.random.default_rng(seed)
        chosen = rng.permutation(len(folders))[:5]
        members = [drawn(collections[index], 20, rng) for index in chosen]
        shapes = [shape for each in members for shape in each]
        with tempfile.TemporaryDirectory() as scratch:
            write_turned(Path(scratch, "in"), shapes, random_turns(len(shapes), "full", "z", rng))
            result = align_folder(Path(scratch, "in"), per_kind=True, transforms_only=True, cache=False)
        groups, at_home = iter([pose.group for pose in result.shapes]), Counter[str]()
        for each in members:  # A group is the home of only one kind.
            home, count = Counter(next(groups) for _ in each).most_common(1)[0]
            at_home[home] = max(at_home[home], count)
        shares.append(at_home.total() / len(shapes))
        print(f"{shares[-1]:.0%}", *(folders[index].name for index in chosen))
    print(f"{np.mean(shares):.1%} on average")


if __name__ == "__main__":
    main()
