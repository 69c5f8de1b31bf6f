"""examples.npz: points of some posed shapes, by which `--like` poses others. docs/results.md describes it."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.signature import KEPT_POINTS, signature_of_points
from shapealign.errors import FileError
from shapealign.formats.source import read_bytes

FORMAT = 1
EXAMPLES_NAME = "examples.npz"
_FULL_SHAPES = 300  # the file's budget, in shapes with all their points: 3.7 MB
_FEWEST_POINTS, _FEWEST_SHAPES = 512, 4
_GROUPS_IN_A_BUDGET = 16  # more groups get more shapes in all, with fewer points each


def most_saved(groups: int) -> int:
    """Return how many examples of each group may be saved, when there are so many groups."""
    return max(4 * _FULL_SHAPES // max(groups, 1), _FEWEST_SHAPES)


def examples_bytes(groups: Mapping[str, PosedShapes]) -> bytes:
    """Return examples.npz, with the first shapes of each group. The more groups, the fewer shapes and points each."""
    all_shapes = _FULL_SHAPES * (1 + len(groups) // _GROUPS_IN_A_BUDGET)
    room = min(most_saved(len(groups)), all_shapes // max(len(groups), 1))  # for the shapes of each group
    rows = [
        (index, signature, rotation)
        for index, posed in enumerate(groups.values())
        for signature, rotation in zip(posed.signatures[:room], posed.rotations, strict=False)
    ]
    affordable_points = max(KEPT_POINTS * _FULL_SHAPES // max(len(rows), _FULL_SHAPES), _FEWEST_POINTS)
    count = min(affordable_points, max(one.packed.shape[1] for _, one, _ in rows))
    stream = io.BytesIO()
    np.savez(
        stream,
        format=FORMAT,
        names=np.array(list(groups), str),
        ups=np.array([posed.up for posed in groups.values()], str),
        groups=np.array([index for index, _, _ in rows], np.int32),
        samples=np.array([one.packed[:, np.arange(count) * one.packed.shape[1] // count].T for _, one, _ in rows]),
        rotations=np.array([rotation for _, _, rotation in rows]),
        units=np.array([one.unit for _, one, _ in rows]),
        reaches=np.array([one.reach for _, one, _ in rows]),
        fuzziness=np.array([one.fuzziness for _, one, _ in rows]),
    )
    return stream.getvalue()


def load_examples(path: Path) -> dict[str, PosedShapes]:
    """Read the posed examples of each group from an examples.npz, or raise a FileError."""
    try:
        with np.load(io.BytesIO(read_bytes(path)), allow_pickle=False) as stored:
            if int(stored["format"]) > FORMAT:
                raise FileError(path, "a later version of shapealign wrote it; upgrade to use it")
            return _groups_from({name: stored[name] for name in stored.files})
    except (ValueError, KeyError, TypeError, IndexError, EOFError, OSError, zipfile.BadZipFile, zlib.error):
        raise FileError(path, "it is damaged; align its shapes again") from None


def _groups_from(arrays: Mapping[str, np.ndarray]) -> dict[str, PosedShapes]:
    """Rebuild the groups from the saved arrays. Raise ValueError if their rotations, sizes or axes are impossible."""
    rotations, sizes = arrays["rotations"], np.array([arrays["units"], arrays["reaches"]])
    orthogonal = np.allclose(rotations @ rotations.transpose(0, 2, 1), np.eye(3), atol=1e-6)
    if not (orthogonal and np.isfinite(sizes).all() and sizes.min() > 0 and set(arrays["ups"]) <= set("xyz")):
        raise ValueError
    signatures = [
        replace(signature_of_points(rows.T[:3] / 127, rows.T[3:] / 127, unit, fuzziness), reach=reach)
        for rows, unit, reach, fuzziness in zip(
            arrays["samples"], *sizes.tolist(), arrays["fuzziness"].tolist(), strict=True
        )
    ]
    groups = {}
    for index in np.unique(arrays["groups"]):
        rows = np.flatnonzero(arrays["groups"] == index)
        groups[str(arrays["names"][index])] = PosedShapes(
            [signatures[row] for row in rows], rotations[rows], str(arrays["ups"][index])
        )
    return groups
