"""Draw folders of 50 chairs and 50 planes, as the paper used, from your own download of ShapeNetCore or ModelNet.

\b
Examples:
  python datasets/paper_shapes.py ShapeNetCore.v2.zip -o paper
  python datasets/paper_shapes.py ModelNet10/ chairs -o paper --count 100
"""

import hashlib
import os
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

import click

from shapealign.errors import FileError, ShapealignError
from shapealign.runtime.output import staged_folder

SYNSETS = {"chairs": "03001627", "planes": "02691156"}
MODELNET_CLASSES = {"chairs": "chair", "planes": "airplane"}
UP_AXES = {"ShapeNetCore v1": "y", "ShapeNetCore v2": "y", "ModelNet": "z"}
NEEDED_SUFFIXES = {".obj", ".off", ".mtl", ".jpg", ".jpeg", ".png"}


@dataclass(frozen=True)
class Entry:
    """A file of the download, loose or zipped."""

    name: str  # with forward slashes; a zip file counts as a folder
    read: Callable[[], bytes]


@dataclass(frozen=True)
class DownloadedModel:
    """The files of one model, and the data set whose layout they have."""

    layout: str
    files: dict[str, Entry]  # by where each goes in the category's folder


def entries(download: Path, archives: ExitStack) -> Iterator[Entry]:
    """Yield every file of a folder or a zip file. ShapeNet also comes as a folder with a zip for each category."""
    if not download.is_dir():
        yield from zipped_entries(download, archives)
        return
    visited = set()
    for folder, folders, names in os.walk(
        download.absolute() if download.is_symlink() else download.resolve(), followlinks=True
    ):
        visited.add(Path(folder).resolve())
        folders[:] = sorted(name for name in folders if Path(folder, name).resolve() not in visited)  # links may loop
        for path in (Path(folder, name) for name in names):
            if path.suffix == ".zip" and path.stem in SYNSETS.values():
                yield from zipped_entries(path, archives)
            else:
                yield Entry(path.as_posix(), path.read_bytes)


def zipped_entries(path: Path, archives: ExitStack) -> Iterator[Entry]:
    try:
        archive = archives.enter_context(zipfile.ZipFile(path))
    except zipfile.BadZipFile:
        raise FileError(path, "this is not a zip file, or its download was cut short") from None

    def read(member: str) -> bytes:
        try:
            return archive.read(member)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise FileError(path, f"{member} cannot be unpacked: {error}") from None

    for member in archive.namelist():
        yield Entry(f"/{path.stem}/{member}".replace("\\", "/"), partial(read, member))


def is_needed(entry: Entry) -> bool:
    """Say whether a file is a mesh, a material or a texture, and neither hidden nor a screenshot."""
    path = PurePosixPath(entry.name)
    unwanted = {"..", "__MACOSX", "screenshots"}.intersection(path.parts) or path.name.startswith(".")
    return path.suffix.lower() in NEEDED_SUFFIXES and not unwanted


def models_of(category: str, listing: Sequence[Entry]) -> list[tuple[str, DownloadedModel]]:
    """Return a category's models with their names. The patterns admit no name that could lead out of the output."""
    shapenet = re.compile(rf".*/{SYNSETS[category]}/(([\w-]+)(?:/[^/:]+)+)")
    modelnet = re.compile(rf".*/({MODELNET_CLASSES[category]}_\d+)\.off")
    found, folders = [], defaultdict[str, dict[str, Entry]](dict)
    for entry in listing:
        if match := modelnet.fullmatch(entry.name):
            found.append((match[1], DownloadedModel("ModelNet", {f"{match[1]}.off": entry})))
        elif match := shapenet.fullmatch(entry.name):
            folders[match[2]][match[1]] = entry
    for name, files in folders.items():
        for layout, mesh in ("ShapeNetCore v1", "model.obj"), ("ShapeNetCore v2", "models/model_normalized.obj"):
            if f"{name}/{mesh}" in files:
                own = {place: entry for place, entry in files.items() if not place.endswith((".obj", ".off"))}
                found.append((name, DownloadedModel(layout, own | {f"{name}/{mesh}": files[f"{name}/{mesh}"]})))
    return found


def drawn(
    download: Path, category: str, models: list[tuple[str, DownloadedModel]], count: int, seed: int
) -> list[DownloadedModel]:
    """Draw `count` models by a hash of their names, so any form of the download and any library gives the same draw."""
    if len(layouts := sorted({model.layout for _, model in models})) > 1:
        raise FileError(download, f"it mixes {' and '.join(layouts)}, whose poses differ; name just one of them")
    by_name = dict(models)
    if len(by_name) < count:
        raise FileError(download, f"it holds only {len(by_name)} {category}, and --count asks for {count}")
    ranked = sorted(by_name, key=lambda name: hashlib.sha256(f"{seed} {name}".encode()).digest())
    return [by_name[name] for name in ranked[:count]]


def prepare(
    download: Path, output: Path, categories: Sequence[str], count: int, seed: int
) -> dict[str, list[DownloadedModel]]:
    """Copy the files, unchanged, into output/<category>/. With no category named, take those that the download has."""
    if download.is_dir() and output.resolve().is_relative_to(download.resolve()):
        raise FileError(output, "the output folder lies inside the download; choose another")
    with ExitStack() as archives:
        listing = list(filter(is_needed, entries(download, archives)))
        found = {category: models for category in categories or SYNSETS if (models := models_of(category, listing))}
        if not found or set(categories) - set(found):
            missing = " or ".join(category for category in categories or SYNSETS if category not in found)
            raise FileError(download, f"it holds no {missing} in the layout of ShapeNetCore or ModelNet")
        chosen = {category: drawn(download, category, models, count, seed) for category, models in found.items()}
        with staged_folder(output, [download], kind="datasets") as folder:
            for category in chosen:
                for place, entry in (file for model in chosen[category] for file in model.files.items()):
                    (folder / category / place).parent.mkdir(parents=True, exist_ok=True)
                    (folder / category / place).write_bytes(entry.read())
    return chosen


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("download", type=click.Path(exists=True, path_type=Path))
@click.argument("categories", nargs=-1, type=click.Choice(list(SYNSETS)))
@click.option("-o", "--output", type=click.Path(path_type=Path), required=True, help="Replaces an earlier draw there.")
@click.option("--count", type=click.IntRange(min=2), default=50, help="Shapes a category.")
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Seeds the draw.")
def main(download: Path, categories: tuple[str, ...], output: Path, count: int, seed: int) -> None:
    try:
        chosen = prepare(download, output, categories, count, seed)
    except (ShapealignError, OSError) as error:
        raise click.ClickException(str(error)) from error
    for category, (first, *_) in chosen.items():
        print(
            f"{output / category}: {count} shapes from {first.layout}; evaluate them with --up {UP_AXES[first.layout]}"
        )


if __name__ == "__main__":
    main()
