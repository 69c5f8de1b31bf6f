"""Make the manual's pictures, from openly licensed chairs and generated teeth.

Needs Debian's sweethome3d-furniture and chromium, and the `test` extra.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import h5py
import numpy as np
import trimesh
from playwright.sync_api import sync_playwright

from shapealign import align_folder, landmarks
from shapealign.experiments.scrambling import random_turns
from shapealign.formats.copying import write_shape
from shapealign.formats.reading import read_shape
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from shapealign.jobs.stored_shapes import stored_shapes
from shapealign.report.pictures.before_after import before_after_png
from shapealign.results.transforms import load
from shapealign.runtime.mapping import Work

ROOT = Path(__file__).resolve().parents[1]
CREDIT = (
    "Models: Scopia, Kator Legaz and Blend Swap artists, through Sweet Home 3D (CC BY 3.0 and CC0; see CREDITS.md)."
)
TEETH_PICTURES = "landmarks.png", "dense_model/components.png"
PREFACE = """
`before_after.png`, `shard.png` and `report.png` show the models below. `python scripts/make_assets.py` makes them,
`landmarks.png` and `components.png` of generated teeth, and this file.
The licences: [CC BY 3.0](https://creativecommons.org/licenses/by/3.0/),
[CC BY 3.0 US](https://creativecommons.org/licenses/by/3.0/us/) and
[CC0](https://creativecommons.org/publicdomain/zero/1.0/) (public domain).
"""


def screenshot(page_path: Path, chromium: str) -> bytes:
    """Return a PNG of a report page, taken once all its tiles are drawn."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1366, "height": 760}, device_scale_factor=1.25)
        page.goto(page_path.as_uri())
        page.wait_for_selector("#grid[aria-busy=false]")
        return page.screenshot()


def shard_picture(scratch: Path) -> bytes:
    """Align the chairs as clouds in an HDF5 shard, and return the picture of before and after."""
    shapes = [read_shape(path, scratch) for path in sorted(scratch.glob("chairs/**/*.obj"))]
    clouds = np.array([sample_shape(shape, 2048, 0).points for shape in shapes])
    with h5py.File(scratch / "shard.h5", "w") as shard:
        shard["data"] = clouds @ random_turns(len(clouds), "upright", "y", np.random.default_rng(0))
    stored = stored_shapes(align_folder(scratch / "shard.h5", scratch / "shard"), Work())
    return before_after_png(stored.shown, stored.previews, CREDIT)


def tooth(rng: np.random.Generator) -> tuple[Shape, np.ndarray]:
    """Generate a crown with five cusps in a random pose. Return it and the tips of the cusps."""
    sphere = trimesh.creation.icosphere(5)
    cusps = np.array([[0.7, 0.4, 1], [-0.1, 0.6, 1], [0.6, -0.5, 1], [-0.3, -0.55, 1], [-0.9, 0.1, 0.9]])
    cusps += rng.normal(0, 0.05, cusps.shape)
    nearness = sphere.vertices @ (cusps / np.linalg.norm(cusps, axis=1, keepdims=True)).T
    heights = np.array([0.6, 0.45, 0.5, 0.35, 0.3]) * rng.uniform(0.85, 1.15, 5)
    vertices = sphere.vertices * (1 + np.exp(30 * (nearness - 1)) @ heights)[:, None] * [1.25, 1, 0.9]
    vertices = vertices * rng.uniform(0.92, 1.08, 3) @ random_turns(1, "full", "z", rng)[0]
    crown = sphere.faces[sphere.triangles_center[:, 2] > -0.2]
    return Shape(vertices, crown), vertices[nearness.argmax(axis=0)]


def teeth_pictures(scratch: Path) -> dict[str, bytes]:
    """Carry landmarks from three generated teeth to seven more, and return the pictures by their names."""
    rng, marks = np.random.default_rng(0), scratch / "marks"
    marks.mkdir()
    for number in range(10):
        shape, tips = tooth(rng)
        write_shape(scratch / "teeth" / f"tooth_{number}.ply", shape)
        if number < 3:
            np.savetxt(marks / f"tooth_{number}.txt", tips)
    landmarks(scratch / "teeth", marks, scratch / "marked", dense=True)
    return {Path(name).name: (scratch / "marked" / name).read_bytes() for name in TEETH_PICTURES}


@click.command(help=__doc__)
@click.option("-o", "--output", type=click.Path(file_okay=False, path_type=Path), default=ROOT / "assets")
def main(output: Path) -> None:
    chromium = shutil.which("chromium")
    if not chromium:
        raise click.ClickException("There is no chromium on PATH: run `sudo apt install chromium`.")
    with tempfile.TemporaryDirectory() as scratch:
        for arguments in (
            [str(ROOT / "datasets/furniture.py"), "chairs", "--tumble", "--seed", "1", "-o", "."],
            ["-m", "shapealign", "align", "chairs", "-o", "result", "--to", "gltf", "--no-cache"],
        ):
            if subprocess.run([sys.executable, *arguments], cwd=scratch).returncode:
                sys.exit(1)  # the command has said why
        aligned = Path(scratch, "result")
        heading, models = Path(scratch, "chairs/CREDITS.md").read_text(encoding="utf-8").split("\n", 1)
        stored = stored_shapes(load(aligned), Work())
        made = {
            "before_after.png": before_after_png(stored.shown, stored.previews, CREDIT),
            "report.png": screenshot(aligned / "report.html", chromium),
            "shard.png": shard_picture(Path(scratch)),
            **teeth_pictures(Path(scratch)),
            "CREDITS.md": f"{heading}\n{PREFACE}{models}".encode(),
        }
    output.mkdir(parents=True, exist_ok=True)
    for name, content in made.items():
        (output / name).write_bytes(content)
        print(f"{output / name}: {len(content) / 1000:.0f} kB")


if __name__ == "__main__":
    main()
