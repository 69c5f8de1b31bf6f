"""What a result holds beside its transforms: the aligned copies, the picture and the report page."""

import errno
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from shapealign.alignment.known_frame import Posed
from shapealign.alignment.settings import Settings
from shapealign.errors import FileError
from shapealign.formats.copying import copy_names, write_copy
from shapealign.geometry.preview import Preview, preview_of
from shapealign.jobs.places import SECONDS_PER_FILE
from shapealign.results.examples import EXAMPLES_NAME, examples_bytes
from shapealign.results.pins import PINS_NAME, Pins, pins_json
from shapealign.results.result import PICTURE_NAME, Note, Pose, Result, Skipped
from shapealign.results.transforms import FILE_NAME, result_csv, result_json
from shapealign.runtime.mapping import Failure, Work

_FAULTS_OF_THE_DISK = {errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES, errno.EIO, errno.EFBIG}


def write_outputs(
    result: Result,
    root: Path,
    folder: Path,
    earlier: Result | None,
    command: Sequence[str],
    examples: Mapping[str, Posed],
    work: Work,
) -> Result:
    """Write into `folder`. The result comes back with what the copies had to report."""
    result, previews = _write_copies(result, root, folder / "aligned", earlier, examples, work)
    from shapealign.report.page.html import report_html
    from shapealign.report.pictures.before_after import before_after_png

    shown = replace(result, shapes=tuple(pose for pose in result.shapes if pose.path in previews))
    ordered = [previews[pose.path] for pose in shown.shapes]
    (folder / PICTURE_NAME).write_bytes(before_after_png(shown, ordered))
    (folder / "report.html").write_bytes(report_html(shown, ordered, command).encode("utf-8"))
    return result


def write_records(result: Result, pins: Pins, examples: Mapping[str, Posed], folder: Path) -> None:
    if examples:
        (folder / EXAMPLES_NAME).write_bytes(examples_bytes(examples))
    if pins.fixed:
        (folder / PINS_NAME).write_bytes(pins_json(result.shapes, pins))
    (folder / "transforms.csv").write_bytes(result_csv(result))
    (folder / FILE_NAME).write_bytes(result_json(result))


def keep_lone_copies(result: Result, root: Path, folder: Path, earlier: Result | None) -> Result:
    """For a run that writes no copies: carry over those that could not be made again, their input being gone."""
    if not (earlier and result.notes):
        return result
    paths, convert = [pose.path for pose in result.shapes], result.settings["convert"]
    names = {
        path: name
        for path, name in zip(paths, copy_names(paths, convert), strict=True)
        if not (root / path).is_file() and _carried_over(earlier, path, folder / "aligned", convert, name)
    }
    return _with_copy_names(result, names)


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


def raise_if_disk_failed(value: object) -> None:
    if isinstance(value, Failure) and value.errno in _FAULTS_OF_THE_DISK:
        raise OSError(value.errno, value.reason)


def _write_copies(
    result: Result, root: Path, aligned: Path, earlier: Result | None, examples: Mapping[str, Posed], work: Work
) -> tuple[Result, dict[str, Preview]]:
    paths, convert = [pose.path for pose in result.shapes], result.settings["convert"]
    names = copy_names(paths, convert)
    ghosts = [ghost_of(pose, examples.get(pose.group)) for pose in result.shapes]
    tasks = list(zip(paths, names, result.matrices, ghosts, strict=True))
    copy = partial(_copy_and_preview, root, aligned, convert, len(tasks))
    values = work.mapper.map(copy, tasks, stage="Writing", progress=work.progress, timeout_seconds=SECONDS_PER_FILE)
    previews, skipped, notes = {}, list(result.skipped), list(result.notes)
    noted = {note.path for note in result.notes}
    for path, name, value in zip(paths, names, values, strict=True):
        raise_if_disk_failed(value)
        if not isinstance(value, Failure):
            previews[path] = value[0]
            notes += [Note(path, text) for text in value[1]]
        elif not (earlier and path in noted and _carried_over(earlier, path, aligned, convert, name)):
            skipped.append(Skipped(path, f"it has a pose but no copy: {value.reason}"))
    if not previews:
        raise FileError(root / skipped[-1].path, skipped[-1].reason)
    result = _with_copy_names(result, dict(zip(paths, names, strict=True)))
    return replace(result, skipped=tuple(skipped), notes=tuple(notes)), previews


def _with_copy_names(result: Result, names: Mapping[str, str]) -> Result:
    renamed = {path: name for path, name in names.items() if name != path}
    return replace(result, settings=result.settings | ({"copies": renamed} if renamed else {}))


def ghost_of(pose: Pose, examples: Posed | None) -> np.ndarray | None:
    """For a part: (n, 3) points of a whole around it, in its own coordinates."""
    if pose.whole is None or examples is None:
        return None
    whole, (*centre, reach) = examples.signatures[0], pose.whole
    return (
        whole.points[:, ::2].T @ examples.rotations[0].T @ pose.rotation * (whole.unit * reach / whole.reach) + centre
    )


def _copy_and_preview(
    root: Path, aligned: Path, convert: str | None, count: int, task: tuple[str, str, np.ndarray, np.ndarray | None]
) -> tuple[Preview, list[str]]:
    path, name, matrix, ghost = task
    copy = write_copy(root, path, aligned, matrix, convert, name)
    return preview_of(copy.shape, count, ghost), copy.notes


def _carried_over(earlier: Result, path: str, aligned: Path, convert: str | None, name: str) -> bool:
    """With its input gone, the earlier copy and its materials may be all that is left of a shape."""
    copies = (earlier.output or Path()) / "aligned"
    earlier_name = earlier.settings.get("copies", {}).get(path, path)
    if not (copies / earlier_name).resolve().is_relative_to(copies.resolve()):  # anyone may have edited the name
        return False
    try:
        write_copy(copies, earlier_name, aligned, np.eye(4), convert, name)
    except FileError:
        return False
    return True
