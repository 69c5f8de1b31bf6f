"""What a transfer of landmarks found, and the record of the landmark files that it wrote."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from shapealign.results.documents import document_bytes, opened_document, text_in
from shapealign.results.result import Note, Skipped

FILES_FOLDER = "landmarks"
TABLE_NAMES = ("landmarks.tps", "landmarks.csv")
RECORD_NAME = "written.json"
_RECORD_FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class Landmarks:
    """The landmarks of a set of specimens, as `landmarks` returns them.

    Row i of each array belongs to the shape `paths[i]`. Points are in that shape's own coordinates and units, and NaN
    stands for a missing one.

    Attributes
    ----------
    paths : tuple of str
        The n shapes, relative to the input folder.
    labels : tuple of str
        The names of the k landmarks.
    points : ndarray, shape (n, k, 3)
        The landmarks.
    uncertainties : ndarray, shape (n, k)
        An estimate of each landmark's error. It is 0 for one that was given or corrected.
    templates : tuple of str
        The shapes that were marked. If no landmarks were given, these are the shapes that are best to mark.
    doubtful : tuple of str
        The shapes that are worth a look, the least sure first.
    leave_one_out : float or None
        Each template's root-mean-square error when the others place its landmarks, averaged. None for one template.
    skipped : tuple of Skipped
        The files that could not be used, each with the reason.
    notes : tuple of Note
        What else there is to say about a file, such as that two of its landmarks seem to be swapped.
    output : Path or None
        The folder that holds the result, if one was written.
    corrected : tuple of str
        The shapes whose landmark files in the output folder were edited, and so were kept.
    vertices : ndarray of shape (n, v, 3), or None
        With `dense`, the corresponding meshes: vertex j is the same place on every shape.
    faces : ndarray of shape (f, 3), or None
        With `dense`, the triangles that all those meshes share.

    Examples
    --------
    >>> found = shapealign.landmarks("skulls", "marks")
    >>> nasion = found.points[found.paths.index("a07.ply"), found.labels.index("nasion")]
    """

    paths: tuple[str, ...]
    labels: tuple[str, ...]
    points: np.ndarray
    uncertainties: np.ndarray
    templates: tuple[str, ...]
    doubtful: tuple[str, ...] = ()
    leave_one_out: float | None = None
    skipped: tuple[Skipped, ...] = ()
    notes: tuple[Note, ...] = ()
    output: Path | None = None
    corrected: tuple[str, ...] = ()
    vertices: np.ndarray | None = None
    faces: np.ndarray | None = None

    def __repr__(self) -> str:
        """Give the counts, and not the arrays."""
        return f"<Landmarks: {len(self.labels)} on each of {len(self.paths)} shapes, {len(self.doubtful)} worth a look>"


def digest_of(file: Path) -> str:
    """Return the SHA-256 of a text file. Line ends do not count, since Git and some sync tools change them."""
    return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def record_bytes(digests: Mapping[str, str]) -> bytes:
    """Write the record of a run's landmark files, from the digest of each by its path in the output folder."""
    files = [{"path": path, "digest": digest} for path, digest in digests.items()]
    return document_bytes({"format": _RECORD_FORMAT, "files": files})


def load_record(path: Path) -> dict[str, str]:
    """Read what `record_bytes` wrote."""
    with opened_document(path, _RECORD_FORMAT, "a record of landmark files") as document:
        return {text_in(entry, "path"): text_in(entry, "digest") for entry in document["files"]}
