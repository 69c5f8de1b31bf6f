"""Time, memory and accuracy against the number of shapes, on stretched clouds drawn from posed shapes.

\b
python scripts/benchmarks/scale.py chairs 1000 10000 200000 --points 512
python scripts/benchmarks/scale.py shapenet/chair 2000 --up y --beside OTHER_ENV/bin/python
"""

import os
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from itertools import product
from pathlib import Path

import click
import numpy as np
from measuring import FOLDER, posed_shapes, run_python

from shapealign import load
from shapealign.experiments.scrambling import RIGHT_WITHIN_DEGREES, errors_degrees, random_turns
from shapealign.geometry.sampling import sample_shape

_UPSET_SECONDS = 60


@contextmanager
def upset_cluster() -> Iterator[str]:
    """Start two local Dask workers and yield their scheduler's address. After a minute one is killed and one joins."""
    from distributed import Client, LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:

        def upset() -> None:
            with Client(cluster) as client:
                os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)
            cluster.scale(3)
            print("A worker was killed, and one added.")

        timer = threading.Timer(_UPSET_SECONDS, upset)
        timer.start()
        yield cluster.scheduler_address
        timer.cancel()


@click.command(help=__doc__)
@click.argument("folder", type=FOLDER)
@click.argument("counts", nargs=-1, required=True, type=click.IntRange(min=2))
@click.option("--rotation", type=click.Choice(["upright", "full"]), default="upright", show_default=True)
@click.option("--up", type=click.Choice(["x", "y", "z"]), default="z", show_default=True, help="Of the posed shapes.")
@click.option("--points", type=click.IntRange(min=64), default=2048, show_default=True)
@click.option("--copies", is_flag=True, help="Write the copies, the picture and the page too.")
@click.option("--beside", metavar="PYTHON", help="Also run the shapealign of this interpreter.")
@click.option("--repeats", type=click.IntRange(min=1), default=1, help="Runs of each, taken in turn.")
@click.option("--dask", is_flag=True, help="Run on a local cluster that loses a worker and gains one.")
def main(
    folder: Path,
    counts: tuple[int, ...],
    rotation: str,
    up: str,
    points: int,
    copies: bool,
    beside: str,
    repeats: int,
    dask: bool,
) -> None:
    clouds = [s.vertices if s.faces is None else sample_shape(s, 8192, 0).points for s in posed_shapes(folder)]
    limit, rng = RIGHT_WITHIN_DEGREES[rotation], np.random.default_rng(0)
    print(f"         shapes  seconds  ms a shape  peak GB  within {limit:g} deg  copies")
    for count in counts:
        with tempfile.TemporaryDirectory() as scratch:
            source, turns = Path(scratch, "in"), random_turns(count, rotation, up, rng)
            source.mkdir()
            for number, turn in enumerate(turns):
                cloud = rng.permutation(clouds[number % len(clouds)])[:points] * rng.uniform(0.85, 1.15, 3)
                np.save(source / f"{number:07}.npy", (cloud @ turn.T).astype(np.float32))
            interpreters = {"this": None, **({"beside": beside} if beside else {})}
            seconds: dict[str, list[float]] = {name: [] for name in interpreters}
            for repeat, (name, python) in product(range(repeats), interpreters.items()):
                out = Path(scratch, f"{name}{repeat}")
                with upset_cluster() if dask else nullcontext() as address:
                    flags = ["--transforms-only"] * (not copies) + ["--scheduler", address] * dask
                    words = "-P", "-m", "shapealign", "align", source, "-o", out, "--no-cache", *flags
                    usage = run_python(*words, python=python)
                right = np.mean(errors_degrees(load(out).matrices[:, :3, :3], turns) <= limit)
                made = sum(1 for _ in out.glob("aligned/*"))
                seconds[name].append(usage.seconds)
                print(
                    f"{name:7} {count:7} {usage.seconds:8.1f} {1000 * usage.seconds / count:11.2f} "
                    f"{usage.gigabytes:8.2f} {right:14.1%} {made:8}",
                    flush=True,
                )
            if beside:
                ratios = np.divide(seconds["this"], seconds["beside"])
                print(f"This takes {np.median(ratios):.2f} of that time ({ratios.min():.2f} to {ratios.max():.2f}).")


if __name__ == "__main__":
    main()
