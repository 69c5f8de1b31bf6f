"""Previews of a result that was written earlier."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from shapealign.errors import FileError
from shapealign.formats.reading import read_shape
from shapealign.geometry.preview import Preview, preview_of
from shapealign.results.result import Result, Skipped
from shapealign.runtime.mapping import Failure
from shapealign.runtime.progress import Progress, silent
from shapealign.runtime.workers import Workers


def stored_previews(
    result: Result, output: Path, jobs: int | None = None, progress: Progress = silent
) -> tuple[Result, list[Preview]]:
    """The result with the shapes that can still be read, and their previews. Its `skipped` has the others."""
    aligned, inputs = output / "aligned", output / result.settings.get("input", "")
    copies = result.settings.get("copies", {})
    sources = []
    for pose in result.shapes:
        copy = copies.get(pose.path, pose.path)
        sources.append((aligned, copy, pose.rotation) if (aligned / copy).is_file() else (inputs, pose.path, np.eye(3)))
    with Workers(jobs) as workers:
        loaded = workers.map(partial(_load, len(sources)), sources, stage="Reading", progress=progress)
    poses, previews, unread = [], [], []
    for pose, (root, path, _), preview in zip(result.shapes, sources, loaded, strict=True):
        if isinstance(preview, Failure):
            unread.append(Skipped(str(root / path), preview.reason))
        else:
            poses.append(pose)
            previews.append(preview)
    if not previews:
        cause = f" ({unread[0].path}: {unread[0].reason})" if unread else ""
        raise FileError(output, f"neither its aligned copies nor its input files can be read{cause}")
    return replace(result, shapes=tuple(poses), skipped=tuple(unread)), previews


def _load(collection_size: int, source: tuple[Path, str, np.ndarray]) -> Preview:
    """Read a file that has been turned by the given rotation, and turn it back."""
    root, path, rotation = source
    preview = preview_of(read_shape(root / path, root), collection_size)
    return Preview((preview.vertices @ rotation).astype(np.float32), preview.faces)
