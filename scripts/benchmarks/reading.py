"""Measure reading and copying, and exit with 1 if they miss a bar. Needs Linux.

\b
folder   read and copy the shapes in FOLDER, beside trimesh reading them
formats  read one mesh in each format, beside trimesh or numpy
scan     read and copy scans of 0.5 and 5 million faces, alone and by `shapealign align` among the shapes in FOLDER
"""

import shutil
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import click
import numpy as np
import trimesh
from measuring import run_python

from shapealign.formats.copying import write_copy, write_shape
from shapealign.formats.finding import find_files
from shapealign.formats.reading import read_shape
from shapealign.geometry.shape import Shape
from shapealign.runtime.threads import use_one_thread

REPEATS, SCAN_FACES, NEIGHBOURS = 3, (500_000, 5_000_000), 10
MOST_READING_RATIO, MOST_GIGABYTES, MOST_GROWTH = 0.25, 3, 13
MATRIX = [[0.6, 0.8, 0, 1], [0.8, -0.6, 0, 2], [0, 0, 1, 3], [0, 0, 0, 1]]  # a mirror, so faces are rewritten too
COPY = f"""
import sys, pathlib, numpy
from shapealign.formats.copying import write_copy
scan, out = map(pathlib.Path, sys.argv[1:])
write_copy(scan.parent, scan.name, out, numpy.array({MATRIX}))
"""


def cpu_seconds(job: Callable[[], object]) -> float:
    """Return the least CPU time of a few runs of the job."""
    seconds = []
    for _ in range(REPEATS):
        began = time.process_time()
        job()
        seconds.append(time.process_time() - began)
    return min(seconds)


def bumpy_ring(face_count: int) -> Shape:
    """Generate an uneven torus of about so many faces."""
    side = round((face_count / 2) ** 0.5)
    rows, columns = np.divmod(np.arange(side * side), side)
    u, v = 2 * np.pi * rows / side, 2 * np.pi * columns / side
    tube = 10 + 3 * np.sin(u) + np.sin(5 * u + v)
    vertices = np.c_[(40 + tube * np.cos(v)) * np.cos(u), (25 + tube * np.cos(v)) * np.sin(u), tube * np.sin(v)]
    a, b, c, d = ((rows + i) % side * side + (columns + j) % side for i, j in ((0, 0), (1, 0), (1, 1), (0, 1)))
    return Shape(vertices, np.c_[a, b, c, a, c, d].reshape(-1, 3))


def write_scan(path: Path, face_count: int) -> None:
    """Write a large mesh as photogrammetry saves it, so an OBJ has normals and texture coordinates."""
    shape = bumpy_ring(face_count)
    if path.suffix != ".obj" or shape.faces is None:
        return write_shape(path, shape)
    normals = shape.vertices / np.linalg.norm(shape.vertices, axis=1, keepdims=True)
    parts = {"v %f %f %f\n": shape.vertices, "vn %f %f %f\n": normals, "vt %f %f\n": np.abs(normals[:, :2])}
    parts["f %d/%d/%d %d/%d/%d %d/%d/%d\n"] = np.repeat(shape.faces + 1, 3, axis=1)
    with path.open("w") as file:
        for style, rows in parts.items():
            file.writelines(style * len(block) % tuple(block.ravel().tolist()) for block in np.array_split(rows, 100))


def folder_is_met(folder: Path, scratch: Path) -> bool:
    """Time reading and copying a folder, and say whether reading meets its bar against trimesh."""
    paths = find_files([folder]).paths
    theirs = cpu_seconds(lambda: [trimesh.load(folder / path, process=False) and None for path in paths])
    ours = cpu_seconds(lambda: [read_shape(folder / path, folder) and None for path in paths])
    copies = cpu_seconds(lambda: [write_copy(folder, path, scratch, np.array(MATRIX)).path for path in paths])
    print(f"{len(paths)} shapes: trimesh reads in {theirs:.2f} s, shapealign in {ours:.2f} s ({ours / theirs:.2f})")
    print(f"reading and writing mirrored copies: {copies:.2f} s ({copies / theirs:.2f})")
    return ours / theirs <= MOST_READING_RATIO


def formats_are_met(folder: Path, scratch: Path) -> bool:
    """Time reading each format, and say whether the text meshes are read at least as fast as by trimesh."""
    mesh, ratios = bumpy_ring(200_000), []
    exported = trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)
    texts = {"text.ply": {"encoding": "ascii"}, "text.stl": {"file_type": "stl_ascii"}}
    for name in ("a.off", "a.obj", *texts, "a.xyz", "a.ply", "a.stl", "a.glb"):
        path = scratch / name
        if path.suffix == ".xyz":
            np.savetxt(path, mesh.vertices, "%.6f")
            peer, theirs = "numpy", cpu_seconds(partial(np.loadtxt, path))
        else:
            exported.export(path, **texts.get(name, {}))
            peer, theirs = "trimesh", cpu_seconds(partial(trimesh.load, path, process=False))
        ours = cpu_seconds(partial(read_shape, path))
        print(f"{name:9} {1000 * ours:5.0f} ms, {peer} {1000 * theirs:5.0f} ms ({ours / theirs:.2f})")
        ratios += [ours / theirs] if name in ("a.off", "a.obj", *texts) else []
    return max(ratios) <= 1


def scan_is_met(folder: Path, scratch: Path) -> bool:
    """Measure copying and aligning large scans, and say whether the memory and the growth in time meet their bars."""
    met = True
    for suffix in (".ply", ".obj"):
        scan = scratch / suffix[1:] / f"scan{suffix}"
        scan.parent.mkdir()
        for number, path in enumerate(find_files([folder]).paths[:NEIGHBOURS]):
            shutil.copyfile(folder / path, scan.with_name(f"{number}{Path(path).suffix}"))
        jobs = {
            "copy": ("-c", COPY, scan, scratch / "copy"),
            "align": ("-m", "shapealign", "align", scan.parent, "-o", scratch / "out", "--no-cache", "--strict"),
        }
        runs: dict[str, list[tuple[float, float]]] = {job: [] for job in jobs}
        for face_count in SCAN_FACES:
            with ProcessPoolExecutor(1) as pool:  # a child's peak memory starts from that of its parent
                pool.submit(write_scan, scan, face_count).result()
            for job, arguments in jobs.items():
                usage = run_python(*arguments)
                runs[job].append((usage.cpu_seconds, usage.gigabytes))
        for job, ((small, _), (large, gigabytes)) in runs.items():
            size = f"{scan.stat().st_size / 1e6:.0f} MB"
            print(f"{job} {suffix} of {size}: {large:.1f} s, {large / small:.1f} times a tenth's, {gigabytes:.2f} GB")
            met &= gigabytes < MOST_GIGABYTES and large / small <= MOST_GROWTH
    return met


PARTS = {"scan": scan_is_met, "folder": folder_is_met, "formats": formats_are_met}


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(folder: Path, parts: tuple[str, ...]) -> None:
    use_one_thread()
    missed = []
    for part in parts or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            missed += [] if PARTS[part](folder, Path(scratch)) else [part]
    if missed:
        raise click.ClickException(f"Missed a bar: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
