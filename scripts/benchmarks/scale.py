"""Time, memory and accuracy against the number of shapes, on stretched clouds of 2048 points from posed shapes.

python scripts/benchmarks/scale.py chairs 1000 10000 50000 --rotation upright    # z up
"""

import tempfile
from pathlib import Path

import click
import numpy as np
from measuring import FOLDER, posed_shapes, run_align

from shapealign import load
from shapealign.experiments.scrambling import RIGHT_WITHIN_DEGREES, errors_degrees, paper_cloud, random_turns


@click.command(help=__doc__)
@click.argument("folder", type=FOLDER)
@click.argument("counts", nargs=-1, required=True, type=click.IntRange(min=2))
@click.option("--rotation", type=click.Choice(["upright", "full"]), default="upright", show_default=True)
def main(folder: Path, counts: tuple[int, ...], rotation: str) -> None:
    clouds = [paper_cloud(shape, 8192, 0) for shape in posed_shapes(folder)]
    limit, rng = RIGHT_WITHIN_DEGREES[rotation], np.random.default_rng(0)
    print(f"shapes  seconds  ms a shape  peak GB  within {limit:g} deg")
    for count in counts:
        with tempfile.TemporaryDirectory() as scratch:
            source, out, turns = Path(scratch, "in"), Path(scratch, "out"), random_turns(count, rotation, "z", rng)
            source.mkdir()
            for number, turn in enumerate(turns):
                points = rng.choice(clouds[number % len(clouds)], 2048, replace=False) * rng.uniform(0.85, 1.15, 3)
                np.save(source / f"{number:07}.npy", (points @ turn.T).astype(np.float32))
            usage = run_align(source, out, "--rotation", rotation, "--up", "z", "--no-cache")
            right = np.mean(errors_degrees(load(out).matrices[:, :3, :3], turns) <= limit)
        print(
            f"{count:6} {usage.seconds:8.1f} {1000 * usage.seconds / count:11.2f} {usage.gigabytes:8.2f} {right:10.1%}"
        )


if __name__ == "__main__":
    main()
