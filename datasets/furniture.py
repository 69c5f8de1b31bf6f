"""Prepare folders of openly licensed furniture from Debian's sweethome3d-furniture package.

python datasets/furniture.py -o furniture              # posed: +Y up, facing +Z
python datasets/furniture.py -o furniture --scramble   # each model in a random heading
"""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import click
import numpy as np
from scipy.spatial.transform import Rotation

from shapealign.errors import FileError, ShapealignError

LIBRARIES = Path("/usr/share/sweethome3d/furniture")
CATALOGUE = "PluginFurnitureCatalog.properties"

# Matched against the whole English name in the catalogue; the first that fits wins.
CATEGORIES = {
    "chairs": r"(?!(deck|beach|relax|baby high) )(.* )?(arm)?chair( with cushion)?",
    "sofas": r"(?!opened )(.* )?(sofa|couch)( .*)?",
    "desks": r"(.* )?desk( table)?",
    "tables": r"(?!(pool|football|bedside|changing|dressing) )(.* )?table( (with|on) .*)?",
    "beds": r"(.* )?bed",
}


@dataclass(frozen=True, eq=False)
class Furniture:
    """One model of a Sweet Home 3D library, as its catalogue describes it."""

    library: Path
    member: PurePosixPath  # the OBJ file inside the library
    title: str
    creator: str
    licence: str
    rotation: np.ndarray  # (3, 3), from the file to the catalogue's pose
    size_cm: np.ndarray  # along x, y and z, in that pose

    @property
    def folder(self) -> str:
        return f"{self.library.stem.lower()}-{self.member.stem}"

    @property
    def category(self) -> str | None:
        return next((name for name, words in CATEGORIES.items() if re.fullmatch(words, self.title.lower())), None)


def catalogue(library: Path) -> Iterator[Furniture]:
    """Yield the models of a .sh3f library. Its catalogue is a Java properties file with keys such as name#12."""
    try:
        with zipfile.ZipFile(library) as archive:
            text = archive.read(CATALOGUE).decode("latin-1")
    except (zipfile.BadZipFile, KeyError) as error:
        raise FileError(library, "this is not a Sweet Home 3D furniture library") from error
    text = re.sub(r"\\u([0-9a-fA-F]{4})", lambda escape: chr(int(escape[1], 16)), text)
    entries: dict[str, dict[str, str]] = defaultdict(dict)
    for key, number, value in re.findall(r"^(\w+)(#\d+)?=(.*)$", text, re.MULTILINE):
        entries[number][key] = " ".join(value.split())
    licence = entries.pop("")["license"]
    for entry in entries.values():
        yield Furniture(
            library=library,
            member=PurePosixPath(entry["model"].lstrip("/")),
            title=entry["name"],
            creator=entry["creator"],
            licence=licence,
            rotation=np.array(entry.get("modelRotation", "1 0 0 0 1 0 0 0 1").split(), float).reshape(3, 3),
            size_cm=np.array([entry["width"], entry["height"], entry["depth"]], float),
        )


def posed_obj(text: str, model: Furniture, turn: np.ndarray) -> str:
    """Give the model the catalogue's pose and size, stand it on the origin, then turn it."""
    lines = text.splitlines()

    def read(keyword: str) -> tuple[list[int], np.ndarray]:
        rows = [row for row, line in enumerate(lines) if line.startswith(keyword + " ")]
        return rows, np.array([lines[row].split()[1:4] for row in rows], float).reshape(-1, 3) @ model.rotation.T

    def write(keyword: str, rows: list[int], vectors: np.ndarray) -> None:
        for row, (x, y, z) in zip(rows, (vectors @ turn.T).tolist(), strict=True):
            lines[row] = f"{keyword} {x:.6g} {y:.6g} {z:.6g}"

    rows, vertices = read("v")
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    stretch = model.size_cm / (high - low)
    foot = np.array([(low[0] + high[0]) / 2, low[1], (low[2] + high[2]) / 2])
    write("v", rows, (vertices - foot) * stretch)
    rows, normals = read("vn")
    normals /= stretch
    write("vn", rows, normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-12))
    return "\n".join(lines) + "\n"


def extract(model: Furniture, folder: Path, turn: np.ndarray) -> None:
    """Write the model with the materials, textures and licence files that lie beside it."""
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(model.library) as archive:
        for entry in archive.infolist():
            member = PurePosixPath(entry.filename)
            if entry.is_dir() or member.parent != model.member.parent:
                continue
            content = archive.read(entry)
            if member == model.member:
                content = posed_obj(content.decode("latin-1"), model, turn).encode("latin-1")
            # A .txt here is a licence, but would be tried as a table of points.
            (folder / member.name.removesuffix(".txt")).write_bytes(content)


def credits(models: list[Furniture]) -> str:
    """Return the text of a CREDITS.md that names each model's creator and licence."""
    rows = [f"| {model.folder} | {model.title} | {model.creator} | {model.licence} |" for model in models]
    heading = [
        "# Credits",
        "",
        "From the furniture libraries of Sweet Home 3D (www.sweethome3d.com), gathered by Emmanuel Puybaret.",
        "Each model was turned, resized and moved.",
        "",
        "| Folder | Title | Creator | Licence |",
        "|---|---|---|---|",
    ]
    return "\n".join(heading + rows) + "\n"


def prepare(
    output: Path,
    categories: list[str],
    libraries: Path = LIBRARIES,
    scramble: bool = False,
    seed: int = 0,
    tumble: bool = False,
) -> dict[str, list[Furniture]]:
    """Write output/<category>/<model>/ and a CREDITS.md for each category."""
    models = [model for library in sorted(libraries.glob("*.sh3f")) for model in catalogue(library)]
    if not models:
        raise ShapealignError(f"{libraries} has no .sh3f library: run `sudo apt install sweethome3d-furniture`.")
    chosen = {category: [model for model in models if model.category == category] for category in categories}
    for category, members in chosen.items():
        rng = np.random.default_rng(seed)
        headings = np.radians(rng.uniform(0, 360, len(members))) * scramble
        turns = [Rotation.random(None, rng) if tumble else Rotation.from_euler("y", angle) for angle in headings]
        (output / category).mkdir(parents=True, exist_ok=True)
        for model, turn in zip(members, turns, strict=True):
            extract(model, output / category / model.folder, turn.as_matrix())
        (output / category / "CREDITS.md").write_text(credits(members), encoding="utf-8")
    return chosen


@click.command()
@click.argument("categories", nargs=-1, type=click.Choice(list(CATEGORIES)))
@click.option("-o", "--output", type=click.Path(file_okay=False, path_type=Path), required=True, help="Where to write.")
@click.option("--libraries", type=click.Path(path_type=Path), default=LIBRARIES, help="The folder of .sh3f files.")
@click.option("--scramble", is_flag=True, help="Give each model a random heading.")
@click.option("--tumble", is_flag=True, help="Give each model any rotation.")
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Seeds the rotations.")
def main(categories: tuple[str, ...], output: Path, libraries: Path, scramble: bool, tumble: bool, seed: int) -> None:
    """Prepare folders of openly licensed furniture, +Y up: every category, or those named.

    Example: python datasets/furniture.py chairs -o furniture --scramble
    """
    try:
        chosen = prepare(output, list(categories or CATEGORIES), libraries, scramble, seed, tumble)
    except (ShapealignError, OSError) as error:
        raise click.ClickException(str(error)) from error
    for category, members in chosen.items():
        print(f"{output / category}: {len(members)} models")


if __name__ == "__main__":
    main()
