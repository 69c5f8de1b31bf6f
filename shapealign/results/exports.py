"""A result's matrices in the files of other programs."""

import html
import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from shapealign.formats.landmarks.marks import file_bytes
from shapealign.formats.systems import LPS, conversion
from shapealign.formats.table import BY_SUFFIX, format_suffix, member_of
from shapealign.results.result import Result, common_system
from shapealign.runtime.output import with_ending

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def exported(result: Result, out: Path) -> Iterator[tuple[str, bytes]]:
    """Yield the files that a result's `export` setting asks for, by their paths in `out`."""
    wanted = result.settings.get("export", ())
    if "tfm" in wanted:
        system = common_system(result)
        for pose in result.shapes:
            in_lps = conversion(system, LPS) @ pose.matrix @ conversion(LPS, pose.system)
            yield with_ending(f"tfm/{pose.path}", ".tfm"), _itk_transform(np.linalg.inv(in_lps))
    if "mlp" in wanted:
        yield "aligned.mlp", _meshlab_project(result, out)


def _itk_transform(matrix: np.ndarray) -> bytes:
    """Return a transform file. ITK stores the way back, from the moved points to the original ones."""
    numbers = " ".join(map(repr, [*matrix[:3, :3].ravel().tolist(), *matrix[:3, 3].tolist()]))
    header = "#Insight Transform File V1.0", "#Transform 0", "Transform: AffineTransform_double_3_3"
    return file_bytes([*header, f"Parameters: {numbers}", "FixedParameters: 0 0 0"])


def _meshlab_project(result: Result, out: Path) -> bytes:
    """Return a project that shows each input under its matrix."""
    root, lines = Path(result.settings["input"]), ["<!DOCTYPE MeshLabDocument>", "<MeshLabProject>", " <MeshGroup>"]
    root = Path(os.path.relpath(root, out)) if root.drive == out.drive else root
    copies = result.settings.get("copies", {})
    for pose in result.shapes:
        file, matrix = (root / pose.path).as_posix(), pose.matrix
        if _is_read_otherwise(pose.path) and pose.path in copies:
            file, matrix = f"aligned/{copies[pose.path]}", np.eye(4)
        rows = ["".join(f"{value!r} " for value in row) for row in matrix.tolist()]  # MeshLab needs the last space
        lines += [
            f'  <MLMesh label="{_attribute(pose.path)}" filename="{_attribute(file)}">',
            "   <MLMatrix44>",
            *rows,
            "</MLMatrix44>",
            "  </MLMesh>",
        ]
    return file_bytes([*lines, " </MeshGroup>", " <RasterGroup/>", "</MeshLabProject>"])


def _is_read_otherwise(path: str) -> bool:
    """Say whether MeshLab would not find the shape in its input: a volume, an FBX in other units, one of a batch."""
    row = BY_SUFFIX.get(format_suffix(path))
    return bool(member_of(path) or (row and row.copied_as))


def _attribute(text: str) -> str:
    """Spell a name so that an XML parser gives it back unchanged, but for control codes that XML cannot hold."""
    return html.escape(_NOT_XML.sub("_", text)).translate({ord(space): f"&#{ord(space)};" for space in "\t\n\r"})
