"""Play a user who corrects the first wrong shape on the page, again and again, until 99 % are right.

python scripts/benchmarks/review.py DATA
"""

import json
import tempfile
import time
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

import click
import numpy as np
from measuring import FOLDER, common_pose, fold_of, posed_shapes, spins_about, write_turned

from shapealign import Review, align_folder
from shapealign.experiments.scrambling import random_turns
from shapealign.geometry.rotations import degrees_between
from shapealign.runtime.threads import use_one_thread

COLLECTIONS = {"shapenet/guitar": "y", "shapenet/laptop": "y", "shapenet/lamp": "y", "desks": "z"}
HELD_OUT = {"shapenet/pistol": "y", "shapenet/mug": "y", "sofas": "z"}
RIGHT_DEGREES = 15


def corrected(review: Review, path: str, rotation: np.ndarray) -> tuple[dict[str, Any], float]:
    """Send one correction to the review's server. Return its answer, and the seconds that it took."""
    body = json.dumps({"corrections": [{"name": path, "rotation": rotation.tolist()}], "frames": []}).encode()
    began = time.perf_counter()
    with build_opener(ProxyHandler({})).open(review.address + "change", body) as response:
        return json.load(response), time.perf_counter() - began


def played(folder: Path, turns: np.ndarray, up: str, fold: int) -> tuple[int, int, float]:
    """Align a folder and correct it. Return the count of misses, of corrections, and the slowest answer's seconds."""
    result = align_folder(folder, transforms_only=True, cache=False)
    found, spins = result.matrices[:, :3, :3], spins_about(up, fold)
    truths = common_pose(found @ turns, spins) @ spins @ turns.transpose(0, 2, 1)[:, None]  # (n, fold, 3, 3)
    order = sorted(range(len(found)), key=lambda k: (not result.shapes[k].doubtful, result.shapes[k].confidence))
    counts, seconds, shown = [], [0.0], found
    with Review(result.output or folder) as review:
        while True:
            errors = degrees_between(truths, shown[:, None])
            wrong = [k for k in order if errors[k].min() > RIGHT_DEGREES]
            counts.append(len(wrong))
            if len(wrong) <= len(found) // 100:
                return counts[0], len(counts) - 1, max(seconds)
            state, took = corrected(review, result.shapes[wrong[0]].path, truths[wrong[0], errors[wrong[0]].argmin()])
            moved = dict(state["followers"] + state["corrections"])
            shown = np.array([np.reshape(moved.get(pose.path, pose.rotation), (3, 3)) for pose in result.shapes])
            seconds.append(took)


@click.command(help=__doc__)
@click.argument("data", type=FOLDER)
@click.option("--draws", default=3, show_default=True)
@click.option("--size", type=int, help="Repeat each collection's shapes up to this many.")
def main(data: Path, draws: int, size: int | None) -> None:
    use_one_thread()
    print("| Tumbled | Misses | Corrections | Share | Slowest answer, s |")
    for name, up in (COLLECTIONS | HELD_OUT).items():
        shapes, rows = posed_shapes(data / name), []
        shapes = [shapes[k % len(shapes)] for k in range(size or len(shapes))]
        for seed in range(draws):
            turns = random_turns(len(shapes), "full", up, np.random.default_rng(seed))
            with tempfile.TemporaryDirectory() as scratch:
                write_turned(Path(scratch, "in"), shapes, turns)
                rows.append(played(Path(scratch, "in"), turns, up, fold_of(name)))
        misses, corrections, _ = np.sum(rows, axis=0)
        share = corrections / max(misses, 1)
        print(
            f"| {name} | {misses:.0f} | {corrections:.0f} | {share:.2f} | {np.max(rows, axis=0)[2]:.2f} |", flush=True
        )


if __name__ == "__main__":
    main()
