"""The file formats. A new one is a module and a row here; a module is imported when a file needs it."""

import importlib
import os
import re
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any
from urllib.parse import quote, unquote

from shapealign.formats.source import Unreadable


@dataclass(frozen=True)
class Format:
    """One file format, and where its code is."""

    name: str  # what a message calls it
    suffixes: tuple[str, ...]
    module: str
    start: bytes | None = None  # a pattern for how its files begin
    parser: str = "parse"  # from a Source to a Parsed
    writer: str | None = None  # from a Shape to pieces of bytes, for the first suffix
    writes_colours: bool = False
    buffer_lister: str | None = None  # from a Source to the other files that hold its geometry
    needs: str = ""  # the packages of the `formats` extra that it takes
    copied_as: str | None = None  # the format of its copies, if it cannot be written
    is_scene: bool = False  # its copy gets a new transform, and its coordinates stay
    checks_copies: bool = False  # each copy is read back before it is published

    def function(self, name: str | None) -> Any:
        """Import a function of the format's module, or say which library is missing."""
        try:
            return getattr(importlib.import_module(f"shapealign.formats.{self.module}"), str(name))
        except ImportError as error:
            advice = f"run `pip install {self.needs}`, or install shapealign's `formats` extra"
            raise Unreadable(f"reading {self.name} needs a library ({error}): {advice}") from None


_TABLES = ".xyz", ".xyzn", ".xyzrgb", ".pts", ".csv", ".tsv", ".txt", ".asc"
VOLUME_SUFFIXES = ".nii", ".nrrd", ".nhdr", ".mha", ".mhd"
FORMATS = (
    Format("OBJ", (".obj",), "meshes.obj", writer="write", writes_colours=True),
    Format("PLY", (".ply",), "meshes.ply", rb"ply[\r\n]", writer="write", writes_colours=True),
    Format("STL", (".stl",), "meshes.stl", rb"solid\b[^\r\n]{0,200}\s+facet\s", writer="write"),
    Format("OFF", (".off", ".coff", ".noff"), "meshes.off", rb"C?N?OFF\s*\d+\s+\d", "parse", "write", True),
    Format(
        "GLB",
        (".glb", ".gltf"),
        "meshes.gltf",
        rb"glTF[\x01\x02]\0",
        "parse",
        "write",
        True,
        "buffer_files",
        is_scene=True,
    ),
    Format("NPY", (".npy",), "clouds.arrays", rb"\x93NUMPY", "parse_npy", "write"),
    Format("NPZ", (".npz",), "clouds.arrays", None, "parse_npz"),
    Format("PCD", (".pcd",), "clouds.pcd", rb"# \.PCD"),
    Format("a table", _TABLES, "clouds.point_table", writer="write"),
    Format("VTK", (".vtk", ".vtp", ".vtu"), "meshes.vtk", rb"# vtk DataFile", needs="vtk"),
    Format("COLLADA", (".dae",), "scenes.collada", is_scene=True, checks_copies=True),
    Format(
        "FBX",
        (".fbx",),
        "scenes.fbx",
        rb"Kaydara FBX",
        needs="assimp-py",
        copied_as="glb",
        is_scene=True,
        checks_copies=True,
    ),
    Format("3MF", (".3mf",), "scenes.three_mf", is_scene=True, checks_copies=True),
    Format(
        "USD",
        (".usd", ".usda", ".usdc", ".usdz"),
        "scenes.usd",
        rb"PXR-USDC|#usda ",
        needs="usd-core",
        buffer_lister="layer_files",
        is_scene=True,
        checks_copies=True,
    ),
    Format(
        "a label volume",
        VOLUME_SUFFIXES,
        "volumes.label_map",
        rb"NRRD000\d",
        buffer_lister="data_files",
        needs="simpleitk vtk",
        copied_as="ply",
    ),
    Format("LAS", (".las", ".laz"), "clouds.las", rb"LASF", needs="laspy lazrs"),
    Format("HDF5", (".h5", ".hdf5"), "clouds.hdf5", rb"\x89HDF", needs="h5py"),
)
BY_SUFFIX = {suffix: row for row in FORMATS for suffix in row.suffixes}
CONVERSIONS = {row.suffixes[0][1:]: row for row in FORMATS if row.writer}
PACKED = ".gz"
_MEMBER = re.compile(r"(?is)(.*\.(?:npy|npz|h5|hdf5)(?:\.gz)?)#(0|[1-9][0-9]{0,11})")
_LABELLED = re.compile(rf"(?is)(.*(?:{'|'.join(map(re.escape, VOLUME_SUFFIXES))})(?:\.gz)?)#([\w%~-]+)")


def why_unread(suffix: str, advice: str = "") -> str:
    """Give the reason for skipping a file whose format is not read."""
    if suffix.lower() in (".splat", ".ksplat", ".spz", ".sog"):
        return f"files named {suffix} hold compressed Gaussian splats, which are not read: export it as plain PLY"
    return f"files named {suffix or 'without a suffix'} are not read{advice}"


def member_of(path: str) -> tuple[str, int] | None:
    """Return the file and the number of a shape that is one of many in it: shard.h5#7."""
    found = _MEMBER.fullmatch(path) if "#" in path else None
    return (found[1], int(found[2])) if found else None


def with_label(path: str, label: int | str | None) -> str:
    """Return the path of one label of a label volume, such as spine.nii.gz#7. Other paths stay as they are."""
    if label in (None, "") or format_suffix(path) not in VOLUME_SUFFIXES:
        return path
    return f"{path}#{quote(str(label), safe='').replace('.', '%2E')}"


def label_of(path: str) -> tuple[str, str] | None:
    """Return the file and the label of a path that `with_label` made."""
    found = _LABELLED.fullmatch(path) if "#" in path else None
    return (found[1], unquote(found[2])) if found else None


def file_of(path: str) -> str:
    """Return the file that holds a shape: its path, less any number in a batch or any label."""
    return part[0] if (part := member_of(path) or label_of(path)) else path


def format_suffix(path: str | PurePath) -> str:
    """Return the suffix that tells a file's format, in lower case: .ply for a.ply.gz, and .h5 for a.h5#7."""
    return os.path.splitext(file_of(str(path)).lower().removesuffix(PACKED))[1]  # noqa: PTH122  (five times as quick)
