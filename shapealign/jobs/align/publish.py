"""Step 5: write a result, with its copies, picture, page, pins and examples. `review` writes in the same way."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.settings import Settings
from shapealign.errors import FileError
from shapealign.geometry.preview import Preview
from shapealign.jobs.align import read
from shapealign.jobs.align.archive import names_in
from shapealign.jobs.align.copies import keep_lone_copies, write_copies
from shapealign.jobs.align.previous import Previous
from shapealign.jobs.align.request import UNPACKED, Request
from shapealign.jobs.align.together import one_pose_per_object
from shapealign.jobs.places import places_read
from shapealign.jobs.stored_shapes import object_previews
from shapealign.report.page.choice import ShownShapes
from shapealign.results.examples import EXAMPLES_NAME, examples_bytes
from shapealign.results.exports import exported
from shapealign.results.journal import Journal
from shapealign.results.pins import PINS_NAME, Pins, pins_bytes, pins_of, saved_pins
from shapealign.results.result import PICTURE_NAME, Note, Result
from shapealign.results.transforms import FILE_NAME, load_header, write_transforms
from shapealign.runtime.cache import code_fingerprint
from shapealign.runtime.mapping import Work
from shapealign.runtime.output import MARKER, staged_folder, write_pieces

PAGE_NAME = "report.html"


@dataclass(frozen=True, eq=False)
class Destination:
    """Where a result is written, and what its copies are made from."""

    staging: Path  # the hidden folder inside the output folder
    root: Path  # of the input files
    earlier: Result | None  # its copies stand in for input files that are gone
    command: Sequence[str] | None  # the page shows it; None if neither copies nor a page are wanted
    copied: Set[str] = frozenset()  # the paths whose copies are made already


@contextmanager
def output_folder(request: Request) -> Iterator[tuple[Request, Path, Journal]]:
    """Lock the output folder, and yield the request with its archive unpacked, a folder to write in and its journal."""
    selection = request.selection
    inputs = places_read([*selection.sources, *filter(None, [request.reference, request.like])], selection.found)
    with (
        staged_folder(request.out, inputs, "align", resume_key=_resume_key(request)) as staging,
        (staging / f"{MARKER}-journal").open("a+b") as journal_file,
    ):
        yield replace(request, selection=selection.unpacked_into(staging / UNPACKED)), staging, Journal(journal_file)


def _resume_key(request: Request) -> str:
    """Return a key that is the same for the same large run, or none for a small run, which just starts again."""
    archive = request.selection.archive
    names = names_in(archive) if archive else request.selection.found.paths
    if len(names) <= read.SAMPLE:
        return ""
    run = code_fingerprint(), request.root, request.options(None), request.keep, request.transforms_only, names
    return hashlib.sha256(ascii(run).encode()).hexdigest()[:32]


def publish_run(
    result: Result,
    examples: Mapping[str, PosedShapes],
    request: Request,
    previous: Previous,
    staging: Path,
    copied: Set[str],
    work: Work,
) -> Result:
    """Write the result of a run of `align`, with its settings and the pins that it must not lose."""
    if request.pins and previous.pins.fixed and not any(pose.pinned for pose in result.shapes):
        raise FileError(request.pins, f"none of its pins fits a shape in {request.selection.archive or request.root}")
    result = request.recorded_in(result, previous.kept)
    pins = pins_of(result, previous.pins, saved_pins(request.out))
    result = replace(result, notes=(*_what_is_replaced(result, request, pins), *result.notes))
    options = request.options(previous.kept) | {"keep": request.keep}
    command = None if request.transforms_only else rerun_command(request.selection.given, request.out, options)
    earlier = previous.kept if request.transforms_only else previous.earlier
    return publish(result, examples, pins, Destination(staging, request.root, earlier, command, copied), work)


def _what_is_replaced(result: Result, request: Request, pins: Pins) -> list[Note]:
    """Say so if the output folder held the result of another input, and if a person's work on that one is waiting."""
    try:
        earlier = load_header(request.out / FILE_NAME).settings
    except FileError:
        return []
    old_input, new_input = (each.get("archive") or each.get("input") for each in (earlier, result.settings))
    if request.keep or old_input in (None, new_input):
        return []
    text = f"it replaces the result for {old_input}"
    if pins.waiting(result.shapes).worth_saving:
        text += f"; the pins and the frame that you set there wait in {PINS_NAME} until those files are aligned again"
    return [Note(FILE_NAME, text)]


def publish(result: Result, examples: Mapping[str, PosedShapes], pins: Pins, to: Destination, work: Work) -> Result:
    """Write all the files of a result, and return it with what its copies had to report."""
    if to.command is None:
        result = keep_lone_copies(result, to.root, to.staging / "aligned", to.earlier)
    else:
        result = _write_copies_and_page(result, examples, to, to.command, work)
    if examples:
        (to.staging / EXAMPLES_NAME).write_bytes(examples_bytes(examples))
    if pins.worth_saving:
        (to.staging / PINS_NAME).write_bytes(pins_bytes(pins))
    for name, content in exported(result, to.staging.parent):
        write_pieces(to.staging / name, [content])
    write_transforms(result, to.staging)
    return result


def _write_copies_and_page(
    result: Result, examples: Mapping[str, PosedShapes], to: Destination, command: Sequence[str], work: Work
) -> Result:
    """Write the aligned copies, the picture and the page. Return the result as copying has updated it."""
    from shapealign.report.page.html import report_html
    from shapealign.report.pictures.before_after import before_after_png

    objects = one_pose_per_object(result).shapes
    choice = ShownShapes.among(objects)
    shown = {pose.path for pose in choice.shown}
    together = result.settings.get("together")  # an object's preview cannot then come from one of its copies
    result, previews = write_copies(
        result, to.root, to.staging / "aligned", to.earlier, examples, work, set() if together else shown, to.copied
    )
    if together:
        previews = object_previews(replace(result, output=to.staging), to.root, shown, examples, work)

    def drawn(among: Set[str]) -> tuple[Result, list[Preview]]:
        poses = tuple(pose for pose in choice.shown if pose.path in among and pose.path in previews)
        return replace(result, shapes=poses), [previews[pose.path] for pose in poses]

    (to.staging / PICTURE_NAME).write_bytes(before_after_png(*drawn(choice.fair), total=len(objects)))
    (to.staging / PAGE_NAME).write_bytes(report_html(*drawn(shown), command, hidden=choice.hidden).encode("utf-8"))
    return result


def rerun_command(sources: Sequence[Path], out: Path, options: Mapping[str, Any]) -> list[str]:
    """Return the words of the command that repeats a run from any working folder."""
    words = ["shapealign", "align", *(str(source.absolute()) for source in sources), "-o", str(out)]
    defaults = asdict(Settings())
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value and value != defaults.get(name):
            values = value if isinstance(value, list) else [value]
            words += [flag] if value is True else [f"{flag}={each}" for each in values]
    return words
