"""Lay out your own copies of the matching data sets as the experiments read them. See matching.md.

python datasets/matching.py cmu DOWNLOAD -o cmu
python datasets/matching.py shrec07 DOWNLOAD -o shrec07
python datasets/matching.py shrec07-poses DOWNLOAD -o poses
"""

import io
import re
from collections.abc import Container, Iterator, Mapping
from pathlib import Path

import click
import numpy as np

from shapealign.errors import FileError, ShapealignError
from shapealign.formats.reading import read_bytes, read_shape
from shapealign.formats.text.tables import read_numbers
from shapealign.runtime.output import staged_folder

CMU_VIEWS = {"house": 111, "hotel": 101}
SHREC_NUMBERS = {"human": range(1, 21), "hand": range(181, 201), "fourleg": range(381, 401)}
SHREC_FIRST_OF_TWENTY = {
    "human": 1,
    "airplane": 61,
    "ant": 81,
    "chair": 101,
    "hand": 181,
    "armadillo": 281,
    "teddy": 161,
    "fish": 221,
    "bird": 241,
    "bust": 301,
    "fourleg": 381,
}


def cmu_files(source: Path) -> Iterator[tuple[str, bytes]]:
    """Yield the path and content of each CMU table.

    A view's landmarks and descriptors are told apart by their columns, since copies name them in several ways.
    """
    for name, views in CMU_VIEWS.items():
        tables = []
        for view, path in _numbered(source, rf"{name}s?(\d+)(\.(scf|txt|dat|csv))?"):
            tables.append((view, read_numbers(path).values))
        for folder, columns in ("landmarks", 2), ("descriptors", 60):
            found = {view: table for view, table in tables if table.shape == (30, columns)}
            _require(source, found, range(1, views + 1), f"{name} {folder} (30 rows of {columns} numbers)")
            yield from ((f"{name}/{folder}/{view:03}.txt", _text(table)) for view, table in found.items())


def shrec_files(source: Path) -> Iterator[tuple[str, bytes]]:
    """Yield the path and content of each SHREC07 file that the matching benchmark reads."""
    return _shrec_classes(source, SHREC_NUMBERS, "{}/meshes", "{}/landmarks")


def shrec_pose_files(source: Path) -> Iterator[tuple[str, bytes]]:
    """Yield the SHREC07 files for the aligner's benchmarks, which take the true poses from the landmarks."""
    classes = {name: range(first, first + 20) for name, first in SHREC_FIRST_OF_TWENTY.items()}
    return _shrec_classes(source, classes, "{}", "{}_landmarks")


LAYOUTS = {"cmu": cmu_files, "shrec07": shrec_files, "shrec07-poses": shrec_pose_files}


def _shrec_classes(
    source: Path, classes: Mapping[str, range], mesh_folder: str, landmark_folder: str
) -> Iterator[tuple[str, bytes]]:
    """Yield each class's meshes, and its landmarks as coordinates. The folder patterns take the class's name."""
    meshes, marks = (dict(_numbered(source, rf"(\d+)\.{suffix}")) for suffix in ("off", "vts"))
    for name, numbers in classes.items():
        _require(source, meshes, numbers, f"{name} meshes (N.off)")
        _require(source, marks, numbers, f"{name} landmarks (N.vts)")
        for number in numbers:
            vertices, chosen = read_shape(meshes[number]).vertices, read_numbers(marks[number]).values[:, 0]
            if not np.isin(chosen, np.arange(len(vertices))).all():
                raise FileError(marks[number], f"it names a vertex that {number}.off does not have")
            yield f"{mesh_folder.format(name)}/{number}.off", read_bytes(meshes[number])
            yield f"{landmark_folder.format(name)}/{number}.txt", _text(vertices[chosen.astype(int)])


def _numbered(source: Path, pattern: str) -> list[tuple[int, Path]]:
    """Find the files whose names match the pattern, each with the number that its first group holds."""
    named = ((re.fullmatch(pattern, path.name), path) for path in sorted(source.rglob("*")) if path.is_file())
    return [(int(name[1]), path) for name, path in named if name]


def _require(source: Path, found: Container[int], numbers: range, what: str) -> None:
    if missing := [number for number in numbers if number not in found]:
        raise FileError(source, f"{len(missing)} of the {what} are missing, the first being number {missing[0]}")


def _text(table: np.ndarray) -> bytes:
    stream = io.BytesIO()
    np.savetxt(stream, table, "%.9g")
    return stream.getvalue()


@click.command(help=__doc__)
@click.argument("name", type=click.Choice(list(LAYOUTS)))
@click.argument("download", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("-o", "--output", type=click.Path(path_type=Path), required=True)
def main(name: str, download: Path, output: Path) -> None:
    try:
        with staged_folder(output, [download], kind="datasets") as stage:
            for path, content in LAYOUTS[name](download):
                (stage / path).parent.mkdir(parents=True, exist_ok=True)
                (stage / path).write_bytes(content)
    except ShapealignError as error:
        raise click.ClickException(str(error)) from error
    print(f"Wrote {output}")


if __name__ == "__main__":
    main()
