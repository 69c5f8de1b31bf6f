"""Read and write transforms.json and transforms.csv. docs/results.md describes both."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from shapealign.alignment.conventions import to_in
from shapealign.errors import FileError
from shapealign.formats.scenes.fbx_settings import matrix_for_metres
from shapealign.formats.source import PathLike
from shapealign.formats.table import format_suffix
from shapealign.formats.text.spreadsheet import write_csv
from shapealign.results.documents import document_pieces, matrix_in, opened_document, text_in
from shapealign.results.result import Alternative, Group, Note, Pose, Result, Skipped
from shapealign.runtime.output import recover, write_pieces

FORMAT = 1
FILE_NAME = "transforms.json"
_FLAGS = ("mirrored", "symmetric", "outlier", "pinned")


def load(output: PathLike) -> Result:
    """Open a result that `align_folder` or `shapealign align` has written.

    Parameters
    ----------
    output : path
        The result's folder, or its transforms.json. It may come from any earlier release.

    Returns
    -------
    Result
        The poses, and what was decided and skipped.

    Raises
    ------
    FileError
        If there is no result, or if it is damaged or comes from a later release.

    Examples
    --------
    >>> matrices = {pose.path: pose.matrix for pose in shapealign.load("chairs_aligned").shapes}
    """
    path = Path(output).absolute()
    if path.is_dir():
        recover(path)
        if not (path / FILE_NAME).exists():
            raise FileError(path, f"it holds no {FILE_NAME}; give a folder that `shapealign align` wrote")
        path = path / FILE_NAME
    with opened_document(path, FORMAT, "a result of `shapealign align`") as document:
        return _with_fbx_in_metres(replace(result_from(document), output=path.parent), path.parent)


def _with_fbx_in_metres(result: Result, folder: Path) -> Result:
    """Convert the centred or scaled FBX poses of a result from before 1.2.0, which is one with no `label` setting."""
    settings = result.settings
    is_affected = "label" not in settings and (settings.get("centre") or settings.get("scale"))
    if not (is_affected and any(format_suffix(pose.path) == ".fbx" for pose in result.shapes)):
        return result
    root, is_scaled = folder / settings.get("input", ""), bool(settings.get("scale"))
    poses = tuple(
        replace(pose, matrix=matrix_for_metres(pose.matrix, root / pose.path, is_scaled))
        if format_suffix(pose.path) == ".fbx"
        else pose
        for pose in result.shapes
    )
    return replace(result, shapes=poses, settings=settings | {"label": None})


def load_header(path: Path) -> Result:
    """Read only the settings and the groups of a transforms.json, which is much quicker for a large one."""
    with opened_document(path, FORMAT, "a result of `shapealign align`") as document:
        return result_from(document | {"shapes": [], "skipped": [], "notes": []})


def result_from(document: dict[str, Any]) -> Result:
    """Build a result from the content of a transforms.json."""
    settings = dict(document["settings"])
    only_group = {"name": "", "rotation": settings.get("rotation", "full"), "up": settings.get("up", "z")}
    groups = {
        text_in(entry, "name"): Group(entry["rotation"], entry["up"], text_in(entry, "summary", ""), to_in(entry))
        for entry in document.get("groups", [only_group])
    }
    poses = tuple(map(pose_from, document["shapes"]))
    for pose in poses:
        group = groups[pose.group]
        if group.rotation not in ("upright", "full") or group.up not in ("x", "y", "z"):
            raise ValueError(f"rotation {group.rotation!r} with up {group.up!r} is not known")
    skipped = tuple(Skipped(text_in(entry, "path"), text_in(entry, "reason")) for entry in document.get("skipped", []))
    notes = tuple(Note(text_in(entry, "path"), text_in(entry, "text")) for entry in document.get("notes", []))
    return Result(poses, skipped, groups, settings, notes, ignored=dict(document.get("ignored", {})))


def write_transforms(result: Result, folder: Path) -> None:
    """Write the two files. The JSON comes last, since it marks a result as finished."""
    cells = [f"m{row}{column}" for row in range(1, 5) for column in range(1, 5)]
    header = ["path", "group", "confidence", *_FLAGS, *cells, "part", "degrees"]
    write_csv(folder / "transforms.csv", header, map(_row, result.shapes))
    write_pieces(folder / FILE_NAME, _pieces(result))


def result_json(result: Result) -> bytes:
    """Return the content of a result's transforms.json."""
    return b"".join(_pieces(result))


def _pieces(result: Result) -> Iterator[bytes]:
    """Yield transforms.json piece by piece, so that a huge result is never held as one text."""
    return document_pieces(
        {
            "format": FORMAT,
            "settings": result.settings,
            "groups": [_group_entry(name, group) for name, group in result.groups.items()],
            "shapes": map(pose_entry, result.shapes),
            "skipped": [asdict(entry) for entry in result.skipped],
            "notes": [asdict(entry) for entry in result.notes],
            "ignored": result.ignored,
        }
    )


def _group_entry(name: str, group: Group) -> dict[str, str]:
    entry = {"name": name, "rotation": group.rotation, "up": group.up, "summary": group.summary}
    return entry | {"to": group.to} if group.to else entry


def _row(pose: Pose) -> list[object]:
    flags = (int(getattr(pose, flag)) for flag in _FLAGS)
    return [pose.path, pose.group, pose.confidence, *flags, *pose.matrix.ravel().tolist(), int(pose.part), pose.degrees]


def pose_entry(pose: Pose) -> dict[str, Any]:
    """Return a pose as an entry of transforms.json."""
    return {
        "path": pose.path,
        "matrix": pose.matrix.tolist(),
        "confidence": pose.confidence,
        **{flag: getattr(pose, flag) for flag in _FLAGS},
        "group": pose.group,
        "digest": pose.digest,
        **({"part": True, "whole": pose.whole} if pose.part else {}),
        **({"system": pose.system} if pose.system else {}),
        "alternatives": [
            {"rotation": other.rotation.tolist(), "fit": other.fit, "symmetric": other.symmetric}
            for other in pose.alternatives
        ],
    }


def pose_from(entry: dict[str, Any]) -> Pose:
    """Build a pose from an entry of transforms.json."""
    alternatives = tuple(
        Alternative(matrix_in(other, "rotation", 3), float(other["fit"]), bool(other["symmetric"]))
        for other in entry.get("alternatives", [])
    )
    matrix = matrix_in(entry, "matrix", 4)
    if not np.linalg.slogdet(matrix).sign:
        raise ValueError(f"the matrix of {entry['path']} has no inverse")
    return Pose(
        text_in(entry, "path"),
        matrix,
        float(entry["confidence"]),
        alternatives,
        bool(entry.get("outlier")),
        bool(entry.get("pinned")),
        text_in(entry, "group", ""),
        text_in(entry, "digest", ""),
        tuple(np.array(entry["whole"], float).reshape(4).tolist()) if "whole" in entry else None,
        text_in(entry, "system", ""),
    )
