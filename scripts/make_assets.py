"""Make the README's pictures by aligning openly licensed chairs, with no flag.

Needs Debian's sweethome3d-furniture and chromium, and the `test` extra.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import click
from playwright.sync_api import sync_playwright

from shapealign.jobs.stored_shapes import stored_shapes
from shapealign.report.pictures.before_after import before_after_png
from shapealign.results.transforms import load
from shapealign.runtime.mapping import Work

ROOT = Path(__file__).resolve().parents[1]
CREDIT = (
    "Models: Scopia, Kator Legaz and Blend Swap artists, through Sweet Home 3D (CC BY 3.0 and CC0; see CREDITS.md)."
)
PREFACE = """
`before_after.png` and `report.png` show the models below. `python scripts/make_assets.py` makes both, and this file.
The licences: [CC BY 3.0](https://creativecommons.org/licenses/by/3.0/),
[CC BY 3.0 US](https://creativecommons.org/licenses/by/3.0/us/) and
[CC0](https://creativecommons.org/publicdomain/zero/1.0/) (public domain).
"""


def screenshot(page_path: Path, chromium: str) -> bytes:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1366, "height": 760}, device_scale_factor=1.25)
        page.goto(page_path.as_uri())
        page.wait_for_selector("#grid[aria-busy=false]")
        return page.screenshot()


@click.command(help=__doc__)
@click.option("-o", "--output", type=click.Path(file_okay=False, path_type=Path), default=ROOT / "assets")
def main(output: Path) -> None:
    chromium = shutil.which("chromium")
    if not chromium:
        raise click.ClickException("There is no chromium on PATH: run `sudo apt install chromium`.")
    with tempfile.TemporaryDirectory() as scratch:
        for arguments in (
            [str(ROOT / "datasets/furniture.py"), "chairs", "--scramble", "--seed", "1", "-o", "."],
            ["-m", "shapealign", "align", "chairs", "-o", "result", "--no-cache"],
        ):
            if subprocess.run([sys.executable, *arguments], cwd=scratch).returncode:
                sys.exit(1)  # the command has said why
        aligned = Path(scratch, "result")
        heading, models = Path(scratch, "chairs/CREDITS.md").read_text(encoding="utf-8").split("\n", 1)
        stored = stored_shapes(load(aligned), Work())
        made = {
            "before_after.png": before_after_png(stored.shown, stored.previews, CREDIT),
            "report.png": screenshot(aligned / "report.html", chromium),
            "CREDITS.md": f"{heading}\n{PREFACE}{models}".encode(),
        }
    output.mkdir(parents=True, exist_ok=True)
    for name, content in made.items():
        (output / name).write_bytes(content)
        print(f"{output / name}: {len(content) / 1000:.0f} kB")


if __name__ == "__main__":
    main()
