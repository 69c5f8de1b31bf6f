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

from shapealign.geometry.preview import Preview
from shapealign.report.pictures.raster import camera
from shapealign.report.pictures.viewpoint import front_azimuths_degrees
from shapealign.results.result import DOUBTFUL_BELOW, Pose, Result


def page_data(result: Result, previews: Sequence[Preview], command: Sequence[str]) -> dict[str, Any]:
    fronts = front_azimuths_degrees(result, previews)
    groups = [
        {
            "name": name,
            "up": group.up if group.rotation == "upright" else None,
            "summary": group.summary,
            "front": _flat(camera(group.up, fronts[name], 0)),
        }
        for name, group in result.groups.items()
        if name in fronts
    ]
    return {
        "id": _identity(result),
        "command": shell_line(command, windows=os.name == "nt"),
        "doubtfulBelow": DOUBTFUL_BELOW,
        "settings": {name: value for name, value in result.settings.items() if name not in ("copies", "sources")},
        "reference": _reference_path(result),
        "groups": groups,
        "skipped": [[entry.path, entry.reason] for entry in result.skipped],
        "notes": [[note.path, note.text] for note in result.notes],
        "shapes": [_shape(pose, preview) for pose, preview in zip(result.shapes, previews, strict=True)],
    }


def shell_line(command: Sequence[str], windows: bool = False) -> str:
    """The command as one line that a shell splits into exactly these words."""
    return " ".join(map(_windows_word if windows else _posix_word, command))


def _posix_word(word: str) -> str:
    if word.isprintable():
        return shlex.quote(word)
    # Control characters and undecodable bytes survive neither a page nor a clipboard.
    return "$'" + "".join(chr(b) if bytes([b]).isalnum() else f"\\{b:03o}" for b in os.fsencode(word)) + "'"


def _windows_word(word: str) -> str:
    """Quoted for PowerShell, where nothing inside single quotes expands."""
    if re.fullmatch(r"[\w.:/\\=-]+", word):
        return word
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"


def _identity(result: Result) -> str:
    """The browser keeps corrections under this name, so that they never reach another result."""
    digest = hashlib.sha256()
    for pose in result.shapes:
        digest.update(ascii((pose.path, pose.digest, pose.pinned)).encode() + pose.matrix.tobytes())
    return digest.hexdigest()[:20]


def _reference_path(result: Result) -> str | None:
    """The path of the shape that --reference named, if it is one of the collection."""
    reference, root = (PurePath(result.settings.get(name) or "") for name in ("reference", "input"))
    return reference.relative_to(root).as_posix() if root in reference.parents else None


def _flat(rotation: np.ndarray) -> list[float]:
    return rotation.round(9).ravel().tolist()


def _shape(pose: Pose, preview: Preview) -> dict[str, Any]:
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
    if preview.faces is not None:
        entry["faces"] = _base64(preview.faces.astype("u1" if len(preview.vertices) <= 256 else "<u2"))
    return entry | {name: True for name, raised in flags.items() if raised}


def _base64(array: np.ndarray) -> str:
    return base64.b64encode(array.tobytes()).decode()
