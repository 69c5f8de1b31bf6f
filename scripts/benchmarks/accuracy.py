"""Every posed collection, upright and tumbled, with no flags; and how often each band of confidence is right.

python scripts/benchmarks/accuracy.py DATA --furniture furniture --shrec poses
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import click
import numpy as np
from measuring import FOLDER, errors_up_to_turns, fold_of, posed_shapes

from shapealign import align
from shapealign.experiments.scrambling import random_turns, turned
from shapealign.runtime.workers import Workers

RIGHT_DEGREES, BADLY_WRONG_DEGREES = 15, 30
BANDS = 0, 0.25, 0.5, 0.7, 0.85, 1.01


@dataclass(frozen=True)
class Collection:
    source: str
    name: str
    up: str | None  # None where the truth comes from landmarks, which know no up
    tuned_on: bool

    @property
    def fold(self) -> int:
        return fold_of(self.name)


def rows(source: str, names: str, up: str | None, tuned_on: bool) -> list[Collection]:
    return [Collection(source, name, up, tuned_on) for name in names.split()]


COLLECTIONS = [
    *rows("data/shapenet", "airplane chair guitar lamp laptop mug pistol table", "y", True),
    *rows("data", "chairs planes sofas desks tables", "z", True),
    *rows("data", "benches people creatures", "y", True),
    *rows("data", "teeth vertebrae", None, True),
    *rows("shrec", "ant armadillo bird fish human", None, True),
    *rows("data", "skulls", None, False),
    *rows("furniture", "chairs sofas beds desks tables", "y", False),
    *rows("shrec", "airplane bust chair fourleg hand teddy", None, False),
]


def measured(size: int, draws: int, chunk: Sequence[tuple[Collection, Path]]) -> tuple[dict[str, np.ndarray], float]:
    """Return the errors and confidences for each rotation, and the share left unturned when all come posed."""
    [(collection, folder)] = chunk
    up = collection.up or "z"
    shapes = posed_shapes(folder)
    found: dict[str, np.ndarray] = {}
    for rotation in ("upright", "full") if collection.up else ("full",):
        trials = []
        for seed in range(draws):
            rng = np.random.default_rng(seed)
            drawn = rng.permutation(len(shapes))[:size]
            turns = random_turns(len(drawn), rotation, up, rng)
            result = align([turned(shapes[index], turn) for index, turn in zip(drawn, turns, strict=True)])
            errors = errors_up_to_turns(result.matrices[:, :3, :3] @ turns, up, collection.fold)
            trials.append(np.array([errors, [pose.confidence for pose in result.shapes]]))
        found[rotation] = np.concatenate(trials, axis=1)
    return found, float((align(shapes).matrices[:, :3, :3] == np.eye(3)).all(axis=(1, 2)).mean())


@click.command(help=__doc__)
@click.argument("data", type=FOLDER)
@click.option("--furniture", type=FOLDER, help="As datasets/furniture.py writes it.")
@click.option("--shrec", type=FOLDER, help="As datasets/matching.py shrec07-poses writes it.")
@click.option("--size", default=50, show_default=True, help="Shapes in a draw.")
@click.option("--draws", default=4, show_default=True)
def main(data: Path, furniture: Path | None, shrec: Path | None, size: int, draws: int) -> None:
    roots = {"data": data, "data/shapenet": data / "shapenet", "furniture": furniture, "shrec": shrec}
    tasks = [(each, root / each.name) for each in COLLECTIONS if (root := roots[each.source])]
    with Workers(None) as workers:
        outcomes = workers.map_chunks(partial(measured, size, draws), tasks, 1)
    print("| Collection | Role | Upright | Tumbled | Flagged | Badly wrong, not flagged | Left unturned |")
    held_out = []
    for (collection, _), (found, unturned) in zip(tasks, outcomes, strict=True):
        errors, confidences = both = np.concatenate(list(found.values()), axis=1)
        held_out += [] if collection.tuned_on or collection.fold > 1 else [both]
        shares = [
            f"{100 * np.mean(found[r][0] <= RIGHT_DEGREES):.0f}" if r in found else "" for r in ("upright", "full")
        ]
        silent = 100 * np.mean((errors > BADLY_WRONG_DEGREES) & (confidences >= 0.5))
        name = f"{collection.source}/{collection.name}".removeprefix("data/")
        role = "tuned on" if collection.tuned_on else "held out"
        doubts = f"{100 * np.mean(confidences < 0.5):.0f}", f"{silent:.1f}" if collection.fold == 1 else ""
        print("|", " | ".join([name, role, *shares, *doubts, f"{100 * unturned:.0f}"]), "|")
    errors, confidences = np.concatenate(held_out, axis=1)
    print("\n| Confidence, held out | Shapes | Within 15° | Within 30° |")
    for low, high in pairwise(BANDS):
        band = errors[(low <= confidences) & (confidences < high)]
        right = " | ".join(f"{np.mean(band <= limit):.0%}" for limit in (RIGHT_DEGREES, BADLY_WRONG_DEGREES))
        print(f"| {low} to {min(high, 1)} | {len(band)} | {right} |")


if __name__ == "__main__":
    main()
