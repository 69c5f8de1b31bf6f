"""A result's matrices in the files of other programs."""

import html
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from shapealign.formats.landmarks.marks import file_bytes, one_line
from shapealign.formats.systems import LPS, conversion
from shapealign.results.result import Result, common_system
from shapealign.runtime.output import with_ending


def exported(result: Result, out: Path) -> Iterator[tuple[str, bytes]]:
    """The files that its `export` setting asks for, by their paths in `out`."""
    wanted = result.settings.get("export", ())
    if "tfm" in wanted:
        system = common_system(result)
        for pose in result.shapes:
            in_lps = conversion(system, LPS) @ pose.matrix @ conversion(LPS, pose.system)
            yield with_ending(f"tfm/{pose.path}", ".tfm"), _itk_transform(np.linalg.inv(in_lps))
    if "mlp" in wanted:
        yield "aligned.mlp", _meshlab_project(result, out)


def _itk_transform(matrix: np.ndarray) -> bytes:
    """ITK stores the way back, from the moved points to the original ones."""
    numbers = " ".join(map(repr, [*matrix[:3, :3].ravel().tolist(), *matrix[:3, 3].tolist()]))
    header = "#Insight Transform File V1.0", "#Transform 0", "Transform: AffineTransform_double_3_3"
    return file_bytes([*header, f"Parameters: {numbers}", "FixedParameters: 0 0 0"])


def _meshlab_project(result: Result, out: Path) -> bytes:
    root, lines = Path(result.settings["input"]), ["<!DOCTYPE MeshLabDocument>", "<MeshLabProject>", " <MeshGroup>"]
    root = Path(os.path.relpath(root, out)) if root.drive == out.drive else root
    for pose in result.shapes:
        label, file = (html.escape(one_line(text)) for text in (pose.path, (root / pose.path).as_posix()))
        rows = ["".join(f"{value!r} " for value in row) for row in pose.matrix.tolist()]  # MeshLab needs the last space
        lines += [
            f'  <MLMesh label="{label}" filename="{file}">',
            "   <MLMatrix44>",
            *rows,
            "</MLMatrix44>",
            "  </MLMesh>",
        ]
    return file_bytes([*lines, " </MeshGroup>", " <RasterGroup/>", "</MeshLabProject>"])
