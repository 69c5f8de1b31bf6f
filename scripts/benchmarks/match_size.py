"""The time of `shapealign match` on four tables, against their number of rows.

python scripts/benchmarks/match_size.py 100 1000
"""

import tempfile
from pathlib import Path

import click
import numpy as np
from measuring import run_python

from shapealign import load_matches

KINDS = {"descriptors": 16, "landmarks in 2D": 2, "landmarks in 3D": 3}  # with their columns


@click.command(help=__doc__)
@click.argument("sizes", nargs=-1, required=True, type=click.IntRange(min=8))
def main(sizes: tuple[int, ...]) -> None:
    rng = np.random.default_rng(0)
    for kind, columns in KINDS.items():
        seconds = []
        for size in sizes:
            with tempfile.TemporaryDirectory() as scratch:
                source, out = Path(scratch, "in"), Path(scratch, "out")
                source.mkdir()
                rows, orders = rng.random((size, columns)), [rng.permutation(size) for _ in range(4)]
                for number, order in enumerate(orders):
                    table = rows[order] + rng.normal(0, 0.1 * size ** (-1 / columns), rows.shape)
                    np.savetxt(source / f"{number}.csv", table, "%.5f", ",")
                words = "-m", "shapealign", "match", source, "-o", out, "--kind", kind.split()[0]
                seconds.append(run_python(*words).seconds)
                labels = [item.labels[o.argsort()] for item, o in zip(load_matches(out).items, orders, strict=True)]
            right = np.mean(labels[1:] == labels[0])
            print(
                f"{kind:16} {size:5} rows {seconds[-1]:6.2f} s {seconds[-1] / seconds[0]:5.1f} times {right:7.1%} right"
            )


if __name__ == "__main__":
    main()
