"""The whole command against reading alone, its options against each other, and the fast cost against the literal one.

python scripts/benchmarks/speed.py chairs    # a folder of upright meshes, z up
"""

import tempfile
import time
from pathlib import Path

import click
import numpy as np
from measuring import FOLDER, Usage, posed_shapes, run_align, run_python

from shapealign.costs.fields import field_costs
from shapealign.costs.nearest import nearest_neighbour_costs
from shapealign.experiments.scrambling import paper_cloud, random_turns
from shapealign.runtime.threads import use_one_thread

READING = "import sys, pathlib, trimesh\nfor f in pathlib.Path(sys.argv[1]).iterdir(): trimesh.load(f, process=False)"
UPRIGHT = "--rotation", "upright", "--up", "z"
SHAPES, POINTS, BINS, SAMPLED_SHAPES = 50, 8192, 32, 8


def time_commands(folder: Path, repeats: int) -> None:
    """Print the median time and memory of the command with each set of options, beside reading alone."""
    runs: dict[str, list[Usage]] = {}
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as scratch:
            out, cache = Path(scratch, "out"), {"SHAPEALIGN_CACHE": f"{scratch}/cache"}
            measured = {
                "trimesh, reading only": run_python("-c", READING, folder),
                "upright": run_align(folder, out, *UPRIGHT, "--no-cache"),
                "auto": run_align(folder, out, "--no-cache"),
                "full": run_align(folder, out, "--rotation", "full", "--no-cache"),
                "auto, filling the cache": run_align(folder, out, environment=cache),
                "auto, cached": run_align(folder, out, environment=cache),
                "auto, cached, --keep": run_align(folder, out, "--keep", environment=cache),
            }
        for name, usage in measured.items():
            runs.setdefault(name, []).append(usage)
    median = {name: sorted(usages)[len(usages) // 2] for name, usages in runs.items()}
    print(f"{'run':26} seconds  of reading  of upright  peak GB")
    for name, usage in median.items():
        ratios = (usage.seconds / median[other].seconds for other in ("trimesh, reading only", "upright"))
        print(f"{name:26} {usage.seconds:7.2f}" + "".join(f"{r:12.2f}" for r in ratios) + f"{usage.gigabytes:9.2f}")
    gain = median["auto, filling the cache"].seconds / median["auto, cached"].seconds
    print(f"A cached rerun is {gain:.1f} times faster than the first.")


def time_costs(folder: Path) -> None:
    """Time the fast cost, and the literal one on some of the pairs, on one core and with the paper's noise."""
    use_one_thread()
    rng = np.random.default_rng(0)
    clean = [paper_cloud(shape, POINTS, 0) for shape in posed_shapes(folder)[:SHAPES]]
    pairs = zip(clean, random_turns(len(clean), "upright", "z", rng), strict=True)
    clouds = [cloud @ turn.T + rng.normal(0, 0.2, cloud.shape) for cloud, turn in pairs]
    first, second = slice(SAMPLED_SHAPES), slice(SAMPLED_SHAPES, 2 * SAMPLED_SHAPES)
    began = time.perf_counter()
    fast = field_costs(clouds, clouds, BINS)[first, second]
    between = time.perf_counter()
    literal = nearest_neighbour_costs(clouds[first], clouds[second], BINS)
    all_pairs = len(clouds) * (len(clouds) - 1)
    seconds = between - began, (time.perf_counter() - between) * all_pairs / SAMPLED_SHAPES**2
    by_angle = [(costs - costs.mean(axis=2, keepdims=True)).ravel() for costs in (fast, literal)]
    print(f"The fast cost takes {seconds[0]:.2f} s, {seconds[1] / seconds[0]:.0f} times less than the literal one.")
    print(f"That takes {seconds[1]:.0f} s, scaled up from {SAMPLED_SHAPES**2} of the {all_pairs} ordered pairs.")
    print(f"Over the angles, they correlate {np.corrcoef(by_angle)[0, 1]:.4f}.")


@click.command(help=__doc__)
@click.argument("folder", type=FOLDER)
@click.option("--repeats", type=click.IntRange(min=1), default=5, show_default=True)
def main(folder: Path, repeats: int) -> None:
    time_commands(folder, repeats)
    time_costs(folder)


if __name__ == "__main__":
    main()
