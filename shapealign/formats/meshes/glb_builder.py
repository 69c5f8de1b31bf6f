"""Put a new GLB file together."""

from collections.abc import Mapping

import numpy as np

from shapealign.formats.meshes.gltf_file import Json, binary_chunk, glb_pieces

_COMPONENT_TYPES = {"uint8": 5121, "uint32": 5125, "float32": 5126}
_VERTEX_DATA, _INDEX_DATA = 34962, 34963
_POINTS, _TRIANGLES = 0, 4


class GlbBuilder:
    """A glTF document and its one buffer, which grow together."""

    def __init__(self) -> None:
        self.json: Json = {"asset": {"version": "2.0", "generator": "shapealign"}}
        self._buffer = bytearray()

    def add(self, kind: str, item: Json) -> int:
        """Append an item to one of the document's lists, and return its index."""
        self.json.setdefault(kind, []).append(item)
        return len(self.json[kind]) - 1

    def view(self, data: bytes, **properties: int) -> int:
        """Append bytes to the buffer, and return the index of their view."""
        view = {"buffer": 0, "byteOffset": len(self._buffer), "byteLength": len(data)}
        self._buffer += data + bytes(-len(data) % 4)
        return self.add("bufferViews", view | properties)

    def primitive(self, attributes: Mapping[str, np.ndarray], triangles: np.ndarray) -> Json:
        """Store vertex attributes, as float32 or as bytes, and triangles. Without triangles the vertices are points."""
        stored = {}
        for name, rows in attributes.items():
            more: Json = {"normalized": True} if rows.dtype == np.uint8 else {}
            if name == "POSITION":
                more |= {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()}
            stored[name] = self._accessor(rows, f"VEC{rows.shape[1]}", _VERTEX_DATA, more)
        if not len(triangles):
            return {"attributes": stored, "mode": _POINTS}
        corners = self._accessor(triangles.astype("<u4").ravel(), "SCALAR", _INDEX_DATA, {})
        return {"attributes": stored, "indices": corners, "mode": _TRIANGLES}

    def pieces(self, root: int) -> list[bytes]:
        """Return the file, whose scene is one node."""
        ending = {"scene": 0, "scenes": [{"nodes": [root]}], "buffers": [{"byteLength": len(self._buffer)}]}
        return glb_pieces(self.json | ending, binary_chunk(self._buffer))

    def _accessor(self, rows: np.ndarray, kind: str, target: int, more: Json) -> int:
        view, component = self.view(rows.tobytes(), target=target), _COMPONENT_TYPES[rows.dtype.name]
        accessor = {"bufferView": view, "componentType": component, "count": len(rows), "type": kind}
        return self.add("accessors", accessor | more)
