"""The container of a glTF or GLB file: its JSON, its buffers and its accessors."""

import base64
import json
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from shapealign.errors import FileError
from shapealign.formats.references import follow
from shapealign.formats.source import Source, Unreadable, check_count, cut_short, read_bytes
from shapealign.formats.text.encoding import as_text, decoded

Json = dict[str, Any]

COMPONENT_TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5124: "<i4", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_JSON_START = 20  # after the header of a GLB and that of its first chunk


@contextmanager
def checked_structure() -> Iterator[None]:
    """Report any part of the JSON that is absent or of the wrong type as an invalid file."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise Unreadable(f"the file is not valid glTF ({type(error).__name__}: {str(error)[:80]})") from None


class GltfFile:
    """A document's JSON, and its buffers, which are loaded when they are needed."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._is_binary = source.data.startswith(b"glTF")
        text, self._later_chunks = _chunks(source.data) if self._is_binary else (as_text(source.data).content, b"")
        try:
            self.json: Json = json.loads(decoded(text.rstrip(b"\0")))
        except ValueError:
            raise Unreadable("the file is cut short or is not glTF: it holds no valid JSON") from None
        if str(self.json.get("asset", {}).get("version", "2")).startswith("1"):
            raise Unreadable("the file is glTF 1.0, which is not read: convert it to glTF 2.0")
        self._buffers: dict[int, bytes | memoryview] = {}

    def item(self, kind: str, index: int) -> Json:
        """Return an entry of one of the document's lists, such as "nodes"."""
        if not 0 <= index < len(self.json.get(kind, [])):
            raise Unreadable(f"the file refers to item {index} of its {kind}, which does not exist")
        return self.json[kind][index]

    def external_files(self, kind: str) -> list[str]:
        """Return the names of the files that the entries of a list lie in."""
        uris = (item.get("uri", "data:") for item in self.json.get(kind, []))
        return [unquote(uri) for uri in uris if not uri.startswith("data:")]

    def buffer_file(self, name: str) -> Path:
        """Find a buffer's file within the input folder."""
        try:
            return follow(name, self._source.path, self._source.root)
        except Unreadable as error:
            raise Unreadable(f"its buffer {error}") from None

    def buffer(self, index: int) -> bytes | memoryview:
        """Return the bytes of a buffer, which is loaded once."""
        if index not in self._buffers:
            self._buffers[index] = self._load(self.item("buffers", index))
        return self._buffers[index]

    def view(self, index: int) -> memoryview:
        """Return the bytes of a buffer view."""
        view = self.item("bufferViews", index)
        if any("meshopt" in name for name in view.get("extensions", {})):
            raise Unreadable("the geometry is compressed with meshopt, which is not read: export it uncompressed")
        buffer, start, length = self.buffer(view["buffer"]), view.get("byteOffset", 0), view["byteLength"]
        if not 0 <= start <= start + length <= len(buffer):
            raise cut_short(start + length, "bytes of geometry")
        return memoryview(buffer)[start : start + length]

    def accessor(self, index: int) -> np.ndarray:
        """Read an accessor, with one row for each element. Normalised integers become floats."""
        accessor = self.item("accessors", index)
        count, width, sparse = accessor["count"], _WIDTHS[accessor["type"]], accessor.get("sparse")
        dtype = np.dtype(COMPONENT_TYPES[accessor["componentType"]])
        check_count(count, "elements")
        if "bufferView" in accessor:
            rows = self._rows(accessor, dtype, count, width)
        elif count > sum(len(self.view(view)) for view in range(len(self.json.get("bufferViews", [])))):
            raise cut_short(count, "elements")
        else:
            rows = np.zeros((count, width), dtype)
        if sparse:
            places = self._rows(
                sparse["indices"], np.dtype(COMPONENT_TYPES[sparse["indices"]["componentType"]]), sparse["count"], 1
            )
            rows = rows.copy()
            rows[places[:, 0]] = self._rows(sparse["values"], dtype, sparse["count"], width)
        return normalised(rows) if accessor.get("normalized") else rows

    def with_json(self, document: Json) -> list[bytes]:
        """Return the same file with other JSON."""
        if not self._is_binary:
            return [json.dumps(document, indent=2).encode() + b"\n"]
        return glb_pieces(document, self._later_chunks)

    def _rows(self, place: Json, dtype: np.dtype, count: int, width: int) -> np.ndarray:
        """Return a (count, width) array over a buffer view, without copying it."""
        view, start = self.view(place["bufferView"]), place.get("byteOffset", 0)
        size = width * dtype.itemsize
        stride = max(self.item("bufferViews", place["bufferView"]).get("byteStride") or 0, size)
        if count and start + (count - 1) * stride + size > len(view):
            raise cut_short(count, "elements")
        return np.ndarray((count, width), dtype, view, start, (stride, dtype.itemsize))

    def _load(self, buffer: Json) -> bytes | memoryview:
        """Return a buffer's bytes: from the GLB's own chunk, from a data URI, or from another file."""
        uri = buffer.get("uri")
        if uri is None:
            return memoryview(self._later_chunks)[8:][: int.from_bytes(self._later_chunks[:4], "little")]
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2] + "==")
        try:
            return read_bytes(self.buffer_file(unquote(uri)))
        except FileError as error:
            raise Unreadable(f"its buffer {Path(error.path).name} cannot be used: {error.reason}") from None


def normalised(rows: np.ndarray) -> np.ndarray:
    """Map integers to floats from -1 or 0 to 1."""
    return rows if rows.dtype.kind == "f" else np.maximum(rows / np.iinfo(rows.dtype).max, -1)


def buffer_files(source: Source) -> list[Path]:
    """Return the other files that hold a document's buffers."""
    with checked_structure():
        file = GltfFile(source)
        return [file.buffer_file(name) for name in file.external_files("buffers")]


def glb_pieces(document: Json, later_chunks: bytes | memoryview) -> list[bytes]:
    """Return a GLB file in pieces, from its JSON and the chunks that follow it."""
    text = json.dumps(document, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    total = _JSON_START + len(text) + len(later_chunks)
    return [struct.pack("<4sIII4s", b"glTF", 2, total, len(text), b"JSON"), text, bytes(later_chunks)]


def binary_chunk(content: bytes | bytearray) -> bytes:
    """Return the chunk of a GLB file that holds buffer 0, whose length must be a multiple of 4."""
    return struct.pack("<I4s", len(content), b"BIN") + content


def _chunks(data: bytes) -> tuple[bytes, bytes | memoryview]:
    """Return the JSON of a GLB, and all that follows it."""
    if len(data) < _JSON_START:
        raise Unreadable("the file is cut short: it ends within the GLB header")
    _, version, total, length, _ = struct.unpack_from("<4sIII4s", data)
    if version != 2:
        raise Unreadable(f"the file is GLB version {version}, and only version 2 is read")
    if max(total, _JSON_START + length) > len(data):
        raise cut_short(max(total, _JSON_START + length), "bytes")
    return data[_JSON_START : _JSON_START + length], memoryview(data)[_JSON_START + length :]
