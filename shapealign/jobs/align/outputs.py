"""What a result holds beside its transforms: its copies, picture and page, its pins and its examples."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from shapealign.alignment.known_frame import Posed
from shapealign.alignment.settings import Settings
from shapealign.geometry.preview import Preview
from shapealign.jobs.align.copies import write_copies
from shapealign.report.page.choice import Choice
from shapealign.results.examples import EXAMPLES_NAME, examples_bytes
from shapealign.results.exports import exported
from shapealign.results.pins import PINS_NAME, Pins, pins_json
from shapealign.results.result import PICTURE_NAME, Result
from shapealign.results.transforms import write_transforms
from shapealign.runtime.mapping import Work
from shapealign.runtime.output import write_pieces

PAGE_NAME = "report.html"


def write_outputs(
    result: Result,
    root: Path,
    folder: Path,
    earlier: Result | None,
    command: Sequence[str],
    examples: Mapping[str, Posed],
    work: Work,
    copied: Set[str] = frozenset(),
) -> Result:
    """Write into `folder`. The result comes back with what the copies had to report."""
    from shapealign.report.page.html import report_html
    from shapealign.report.pictures.before_after import before_after_png

    choice = Choice.among(result.shapes)
    paths = {pose.path for pose in choice.shown}
    result, previews = write_copies(result, root, folder / "aligned", earlier, examples, work, paths, copied)

    def drawn(among: Set[str]) -> tuple[Result, list[Preview]]:
        poses = tuple(pose for pose in choice.shown if pose.path in among and pose.path in previews)
        return replace(result, shapes=poses), [previews[pose.path] for pose in poses]

    (folder / PICTURE_NAME).write_bytes(before_after_png(*drawn(choice.fair), total=len(result.shapes)))
    (folder / PAGE_NAME).write_bytes(report_html(*drawn(paths), command, hidden=choice.hidden).encode("utf-8"))
    return result


def write_records(result: Result, pins: Pins, examples: Mapping[str, Posed], folder: Path) -> None:
    if examples:
        (folder / EXAMPLES_NAME).write_bytes(examples_bytes(examples))
    if pins.worth_saving:
        (folder / PINS_NAME).write_bytes(pins_json(result.shapes, pins))
    for name, content in exported(result, folder.parent):
        write_pieces(folder / name, [content])
    write_transforms(result, folder)


def rerun_command(sources: Sequence[Path], out: Path, options: Mapping[str, Any]) -> list[str]:
    """The command line that repeats a run, from any working folder."""
    words = ["shapealign", "align", *(str(source.absolute()) for source in sources), "-o", str(out)]
    defaults = asdict(Settings())
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value and value != defaults.get(name):
            values = value if isinstance(value, list) else [value]
            words += [flag] if value is True else [f"{flag}={each}" for each in values]
    return words
