"""The Draco-compressed primitives of a glTF file."""

import numpy as np

from shapealign.formats.meshes.gltf_file import COMPONENT_TYPES, GltfFile, Json, normalised
from shapealign.formats.source import Unreadable

_EXTENSION = "KHR_draco_mesh_compression"


def is_compressed(file: GltfFile, primitive: Json) -> bool:
    """Say whether a primitive needs the Draco decoder. Some files also hold an uncompressed copy."""
    positions = file.item("accessors", primitive["attributes"]["POSITION"])
    return _EXTENSION in primitive.get("extensions", {}) and "bufferView" not in positions


class DracoPrimitive:
    """The decoded corners and attributes of one primitive."""

    def __init__(self, file: GltfFile, primitive: Json) -> None:
        try:
            import DracoPy
        except ImportError:
            raise Unreadable("the geometry is compressed with Draco: pip install DracoPy to read it") from None
        self._file, self._accessors = file, primitive["attributes"]
        self._packed = primitive["extensions"][_EXTENSION]["attributes"]
        compressed = bytes(file.view(primitive["extensions"][_EXTENSION]["bufferView"]))
        try:
            self._mesh = DracoPy.decode(compressed)
        except Exception:  # the decoder's errors have no common base
            raise Unreadable("the Draco-compressed geometry is damaged") from None
        self.corners = np.asarray(getattr(self._mesh, "faces", ()), np.int64)

    def attribute(self, name: str) -> np.ndarray:
        """Return an attribute with one row for each vertex."""
        if name == "POSITION":
            rows = np.asarray(self._mesh.points).reshape(-1, 3)
        elif name not in self._packed:
            return self._file.accessor(self._accessors[name])
        elif hasattr(self._mesh, "get_attribute_by_unique_id"):
            rows = self._mesh.get_attribute_by_unique_id(self._packed[name])["data"]
        else:
            raise Unreadable("its Draco-compressed skin or colours need a newer DracoPy: pip install -U DracoPy")
        accessor = self._file.item("accessors", self._accessors[name])
        if not accessor.get("normalized") or rows.dtype.kind == "f":
            return rows
        return normalised(rows.astype(COMPONENT_TYPES[accessor["componentType"]]))  # the decoder may widen them
