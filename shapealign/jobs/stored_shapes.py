"""The shapes of a result that was written earlier, from its input or else from its copies."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from shapealign.alignment.known_frame import Posed
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.errors import FileError
from shapealign.formats.reading import read_shape
from shapealign.formats.table import file_of
from shapealign.geometry.preview import Preview, preview_of
from shapealign.geometry.shape import Shape
from shapealign.jobs.align.copier import EarlierCopy, Task, ghost_of
from shapealign.jobs.align.intake import described, unchanged_bytes
from shapealign.jobs.places import SECONDS_PER_FILE
from shapealign.report.page.choice import Choice
from shapealign.results.result import Result, Skipped
from shapealign.runtime.mapping import Failure, Work


@dataclass(frozen=True, eq=False)
class StoredShapes:
    shown: Result  # with the shapes that can still be read; its `skipped` has the others
    previews: list[Preview]
    signatures: dict[str, Signature]  # by path, if they were asked for
    hidden: Mapping[str, Any] | None  # as in Choice


def input_of(result: Result) -> Path:
    return (result.output or Path()) / result.settings.get("input", "")


def stored_shapes(
    result: Result, work: Work, examples: Mapping[str, Posed] | None = None, settings: Settings | None = None
) -> StoredShapes:
    """With `settings`, all shapes are described, and those of a page are shown."""
    root, choice = input_of(result), Choice.among(result.shapes) if settings else None
    shown = {pose.path for pose in (choice.shown if choice else result.shapes)}
    tasks = [
        Task(p, p.path, ghost_of(p, (examples or {}).get(p.group)), EarlierCopy.of(result, p), p.path in shown)
        for p in result.shapes
    ]
    load = partial(_load, root, len(shown), settings)
    values = work.mapper.map(load, tasks, stage="Reading", progress=work.progress, timeout_seconds=SECONDS_PER_FILE)
    pairs = list(zip(result.shapes, values, strict=True))
    unread = [Skipped(str(root / pose.path), value.reason) for pose, value in pairs if isinstance(value, Failure)]
    read = [(pose, value) for pose, value in pairs if not isinstance(value, Failure)]
    if not read:
        cause = f" ({unread[0].path}: {unread[0].reason})" if unread else ""
        raise FileError(result.output or root, f"neither its aligned copies nor its input files can be read{cause}")
    return StoredShapes(
        replace(result, shapes=tuple(pose for pose, (preview, _) in read if preview), skipped=tuple(unread)),
        [preview for _, (preview, _) in read if preview],
        {pose.path: signature for pose, (_, signature) in read if signature},
        choice.hidden if choice else None,
    )


def stored_shape(root: Path, task: Task) -> Shape:
    """In the input's coordinates."""
    pose, copy = task.pose, task.earlier
    try:
        return read_shape(root / pose.path, root, unchanged_bytes(root, pose.path, pose.digest))
    except FileError:
        if not (copy and Path(file_of(str(copy.file))).is_file()):
            raise
        return copy.moved_back(read_shape(copy.file, copy.folder))


def _load(root: Path, count: int, settings: Settings | None, task: Task) -> tuple[Preview | None, Signature | None]:
    shape = stored_shape(root, task)
    return preview_of(shape, count, task.ghost) if task.shown else None, described(
        shape, settings
    ) if settings else None
