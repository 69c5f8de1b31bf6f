"""The file formats. A new one is a module and a row here; a module is imported when a file needs it."""

import importlib
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Format:
    name: str  # what a message calls it
    suffixes: tuple[str, ...]
    module: str
    start: bytes | None = None  # a pattern for how its files begin
    parser: str = "parse"  # from a Source to a Parsed
    writer: str | None = None  # from a Shape to pieces of bytes, for the first suffix
    writes_colours: bool = False
    buffer_lister: str | None = None  # from a Source to the other files that hold its geometry

    def function(self, name: str | None) -> Any:
        return getattr(importlib.import_module(f"shapealign.formats.{self.module}"), str(name))


_TABLES = ".xyz", ".xyzn", ".xyzrgb", ".pts", ".csv", ".tsv", ".txt", ".asc"
FORMATS = (
    Format("OBJ", (".obj",), "meshes.obj", writer="write", writes_colours=True),
    Format("PLY", (".ply",), "meshes.ply", rb"ply[\r\n]", writer="write", writes_colours=True),
    Format("STL", (".stl",), "meshes.stl", rb"solid\b[^\r\n]{0,200}\s+facet\s", writer="write"),
    Format("OFF", (".off", ".coff", ".noff"), "meshes.off", rb"C?N?OFF\s*\d+\s+\d", "parse", "write", True),
    Format("GLB", (".glb", ".gltf"), "meshes.gltf", rb"glTF[\x01\x02]\0", "parse", "write", True, "buffer_files"),
    Format("NPY", (".npy",), "clouds.arrays", rb"\x93NUMPY", "parse_npy", "write"),
    Format("a zip archive or a workbook", (".npz",), "clouds.arrays", rb"PK\x03\x04", "parse_npz"),
    Format("PCD", (".pcd",), "clouds.pcd", rb"# \.PCD"),
    Format("a table", _TABLES, "clouds.point_table", writer="write"),
)
BY_SUFFIX = {suffix: row for row in FORMATS for suffix in row.suffixes}
CONVERSIONS = {row.suffixes[0][1:]: row for row in FORMATS if row.writer}
