"""What the report page knows, as plain JSON. web/report.js is its reader."""

import base64
import hashlib
import os
import re
import shlex
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from shapealign.alignment.conventions import CONVENTIONS, Convention, convention_of
from shapealign.geometry.clouds import splats_of
from shapealign.geometry.preview import Preview
from shapealign.report.page.families import family_order
from shapealign.report.pictures.viewpoint import best_views
from shapealign.results.result import DOUBTFUL_BELOW, Pose, Result
from shapealign.results.summary import FRAME_WAS_SET

_FRONT_AZIMUTH = 35.0  # degrees; a frame whose front is known is shown from there
_FRAME_FLAG = re.compile("--(to|reference)=")


def page_data(result: Result, previews: Sequence[Preview], command: Sequence[str]) -> dict[str, Any]:
    """Return all that the page shows of a result. `previews` is parallel to its shapes."""
    views = best_views(result, previews)
    groups = [
        {
            "name": name,
            "up": group.up,
            "to": group.to,
            "frameIsSet": FRAME_WAS_SET in group.summary,
            "summary": group.summary,
            "front": _front_view(convention_of(group.up, group.to)),
            "angled": (_FRONT_AZIMUTH, views[name][1]) if group.to else views[name],
        }
        for name, group in result.groups.items()
        if name in views
    ]
    return {
        "id": _identity(result),
        "command": shell_line(command, windows=os.name == "nt"),
        "commandWithoutFrame": shell_line([w for w in command if not _FRAME_FLAG.match(w)], windows=os.name == "nt"),
        "conventions": {
            name: {"up": each.up, "front": _front_view(each), "text": f"+{each.up} up, {each.front} front"}
            for name, each in CONVENTIONS.items()
        },
        "shell": "PowerShell" if os.name == "nt" else "bash or zsh",
        "doubtfulBelow": DOUBTFUL_BELOW,
        "settings": {name: value for name, value in result.settings.items() if name not in ("copies", "sources")},
        "reference": _reference_path(result),
        "groups": groups,
        "skipped": [[entry.path, entry.reason] for entry in result.skipped],
        "notes": [[note.path, note.text] for note in result.notes],
        "byLikeness": _by_likeness(result, previews),
        "shapes": [_shape(pose, preview) for pose, preview in zip(result.shapes, previews, strict=True)],
    }


def shell_line(command: Sequence[str], windows: bool = False) -> str:
    """Return the command as one line that a shell splits into exactly these words."""
    return " ".join(map(_windows_word if windows else _posix_word, command))


def _posix_word(word: str) -> str:
    """Quote a word for bash or zsh."""
    if word.isprintable():
        return shlex.quote(word)
    # Control characters and undecodable bytes survive neither a page nor a clipboard.
    return "$'" + "".join(chr(b) if bytes([b]).isalnum() else f"\\{b:03o}" for b in os.fsencode(word)) + "'"


def _windows_word(word: str) -> str:
    """Quote a word for PowerShell, where nothing inside single quotes expands."""
    if re.fullmatch(r"[\w.:/\\=-]+", word):
        return word
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"


def _by_likeness(result: Result, previews: Sequence[Preview]) -> list[int]:
    """Order the shapes' indices group by group, so that similar shapes are next to each other."""
    groups: dict[str, list[int]] = {name: [] for name in result.groups}
    for index, pose in enumerate(result.shapes):
        groups[pose.group].append(index)
    return [
        members[row]
        for members in filter(None, groups.values())
        for row in family_order([previews[k] for k in members], [result.shapes[k].rotation for k in members])
    ]


def _identity(result: Result) -> str:
    """Return the name under which the browser keeps corrections, so that they never reach another result."""
    digest = hashlib.sha256()
    for pose in result.shapes:
        digest.update(ascii((pose.path, pose.digest, pose.pinned)).encode() + pose.matrix.tobytes())
    return digest.hexdigest()[:20]


def _reference_path(result: Result) -> str | None:
    """Return the path of the shape that --reference named, if it is one of the collection."""
    reference, root = (PurePath(result.settings.get(name) or "") for name in ("reference", "input"))
    return reference.relative_to(root).as_posix() if root in reference.parents else None


def _front_view(convention: Convention) -> list[float]:
    """Return the camera that faces a shape's front. Its rows point right, up and at the viewer."""
    right, back, up = convention.axes.T
    return _flat(np.array([right, up, -back]) + 0.0)


def _flat(rotation: np.ndarray) -> list[float]:
    return rotation.round(9).ravel().tolist()


def _shape(pose: Pose, preview: Preview) -> dict[str, Any]:
    """Return what the page needs of one shape: its pose, its flags, and its preview packed as base64."""
    flags = {
        "doubtful": pose.doubtful,
        "outlier": pose.outlier,
        "pinned": pose.pinned,
        "symmetric": pose.symmetric,
        "part": pose.part,
    }
    entry = {
        "path": pose.path,
        "digest": pose.digest,
        "group": pose.group,
        "confidence": round(float(pose.confidence), 4),
        "rotation": _flat(pose.rotation),
        "alternatives": [
            {"rotation": _flat(other.rotation), "fit": round(float(other.fit), 3), "symmetric": bool(other.symmetric)}
            for other in pose.alternatives
        ],
        "vertices": _base64(np.rint(preview.vertices * 32767).astype("<i2")),
    }
    if preview.ghost is not None:
        entry["ghost"] = _base64(np.rint(preview.ghost * 32767).astype("<i2"))
        entry["ghostSplats"] = _packed(splats_of(preview.ghost))
    if preview.faces is None:
        entry["splats"] = _packed(splats_of(preview.vertices) if preview.splats is None else preview.splats)
    else:
        entry["faces"] = _base64(preview.faces.astype("u1" if len(preview.vertices) <= 256 else "<u2"))
    return entry | {name: True for name, raised in flags.items() if raised}


def _packed(splats: np.ndarray) -> str:
    return _base64(np.rint(splats * 1000).astype("i1"))


def _base64(array: np.ndarray) -> str:
    return base64.b64encode(array.tobytes()).decode()
