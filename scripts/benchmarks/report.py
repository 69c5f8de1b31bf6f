"""Measure the picture and the page on a folder of shapes, and exit with 1 if they miss a bar.

Needs Linux, chromium and the `test` extra.

\b
cost   `shapealign align FOLDER --no-cache`, beside the same run with previews, picture and page left out
pages  the page's size and speed as the folder's shapes are repeated up to 10,000
"""

import shutil
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from measuring import run_python
from playwright.sync_api import Page, sync_playwright

from shapealign.formats.reading import read_shape
from shapealign.geometry.preview import preview_of
from shapealign.report.page.html import report_html
from shapealign.results.result import Result
from shapealign.results.transforms import load

REPEATS, SIZES = 5, (100, 1000, 10_000)
MOST_COST, MOST_MEGABYTES_AT_100, MOST_SLOWDOWN = 1, 15, 10
WHOLE_RUN = "from shapealign.cli.main import main; main()"
# Forked workers inherit these stand-ins, so that neither the work nor the imports are left in the run.
WITHOUT_PICTURES = f"""
import sys, types
sys.modules["shapealign.geometry.preview"] = types.SimpleNamespace(Preview=int, preview_of=lambda *_: 1)
sys.modules["shapealign.report.pictures.before_after"] = types.SimpleNamespace(before_after_png=lambda *_, **__: b"")
sys.modules["shapealign.report.page.html"] = types.SimpleNamespace(report_html=lambda *_, **__: "")
{WHOLE_RUN}
"""


def run_align(program: str, folder: Path, out: Path) -> tuple[float, float]:
    """Run `align` through the program. Return the seconds on the clock, and the CPU seconds with the workers'."""
    shutil.rmtree(out, ignore_errors=True)
    usage = run_python("-c", program, "align", folder, "-o", out, "--no-cache")
    return usage.seconds, usage.cpu_seconds


def cost_is_met(folder: Path, out: Path) -> bool:
    """Say whether the pictures and the page take no longer than the rest of a run."""
    runs = [[run_align(program, folder, out) for program in (WITHOUT_PICTURES, WHOLE_RUN)] for _ in range(REPEATS)]
    rest, whole = np.min(runs, axis=0)
    ratios = (whole - rest) / rest
    for k, clock in enumerate(("clock", "CPU")):
        print(f"{clock}: pictures and page {whole[k] - rest[k]:.2f} s, the rest {rest[k]:.2f} s, ratio {ratios[k]:.2f}")
    return bool(ratios.max() <= MOST_COST)


def repeated_page(result: Result, folder: Path, size: int) -> str:
    """Return a page of `size` repeated shapes. Each is stored in full, so it is as large as one of different shapes."""
    poses = result.shapes[:size]
    previews = [preview_of(read_shape(folder / pose.path, folder), size) for pose in poses]
    chosen = [k % len(poses) for k in range(size)]
    shapes = tuple(replace(poses[index], path=f"{k}/{poses[index].path}") for k, index in enumerate(chosen))
    return report_html(replace(result, shapes=shapes), [previews[index] for index in chosen], ["shapealign"])


def page_seconds(page: Page, path: Path) -> list[float]:
    """Time opening the page, sorting it and correcting a shape, each until every tile is drawn."""
    page.goto("about:blank")
    seconds = []
    for action in (
        lambda: page.goto(path.as_uri()),
        lambda: page.select_option("#order", "Most confident first"),
        lambda: page.locator(".tile .open").first.press("w"),
    ):
        began = time.perf_counter()
        action()
        page.wait_for_function("() => document.getElementById('grid').ariaBusy === 'false'")
        seconds.append(time.perf_counter() - began)
    page.evaluate("localStorage.clear()")
    return seconds


def pages_are_met(folder: Path, out: Path, chromium: str) -> bool:
    """Measure pages of growing size, and say whether their megabytes and their slowdown meet the bars."""
    result, rows = load(out), []
    print("shapes      MB  open s  sort s  correct s")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": 1366, "height": 768})
        for size in SIZES:
            path = out / f"{size}.html"
            megabytes = path.write_bytes(repeated_page(result, folder, size).encode()) / 1e6
            rows.append([megabytes, *np.min([page_seconds(page, path) for _ in range(3)], axis=0)])
            print("{:6} {:7.1f} {:7.2f} {:7.2f} {:10.2f}".format(size, *rows[-1]))
    slowdown = np.divide(rows[-1], rows[0])[1:].max()
    print(f"At {SIZES[-1]:,} shapes the page is at most {slowdown:.1f} times slower than at {SIZES[0]}.")
    return rows[0][0] < MOST_MEGABYTES_AT_100 and slowdown <= MOST_SLOWDOWN


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    chromium = shutil.which("chromium")
    if not chromium:
        raise click.ClickException("There is no chromium on PATH: run `sudo apt install chromium`.")
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "result")
        met = [cost_is_met(folder, out), pages_are_met(folder, out, chromium)]
    if not all(met):
        raise click.ClickException("A bar was missed.")


if __name__ == "__main__":
    main()
