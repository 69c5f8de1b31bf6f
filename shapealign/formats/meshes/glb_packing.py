"""Pack a glTF document with its buffers and pictures into one GLB file, so that converting it loses nothing."""

import base64
import copy
import re
from contextlib import suppress
from urllib.parse import unquote

from shapealign.errors import FileError
from shapealign.formats.meshes.gltf_file import GltfFile, Json, binary_chunk, glb_pieces
from shapealign.formats.source import Unreadable, read_bytes

_PICTURE_TYPES = {
    "image/png": rb"\x89PNG",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/webp": rb"(?s)RIFF....WEBP",
    "image/ktx2": rb"\xabKTX 20",
}


def packed(file: GltfFile, document: Json) -> tuple[Json, list[bytes]]:
    """Return a version of the file's document that refers to one binary chunk, and the GLB file that holds both.

    A picture that is missing, or of an unknown type, keeps its reference.
    """
    document, chunk = copy.deepcopy(document), bytearray()

    def append(data: bytes | memoryview) -> int:
        start = len(chunk)
        chunk.extend(data)
        chunk.extend(bytes(-len(chunk) % 4))
        return start

    # The chunk is buffer 0. A buffer that has no bytes, as meshopt's fallback, stays after it.
    empty_buffers: list[Json] = []
    places = []  # for each old buffer: its new index, and where it starts there
    for index, buffer in enumerate(document.get("buffers", [])):
        if "uri" in buffer or file.buffer(index):
            places.append((0, append(file.buffer(index))))
        else:
            empty_buffers.append(buffer)
            places.append((len(empty_buffers), 0))
    views = document.setdefault("bufferViews", [])
    for view in views:
        for user in view, *view.get("extensions", {}).values():
            if "buffer" in user:
                user["buffer"], start = places[user["buffer"]]
                user["byteOffset"] = start + user.get("byteOffset", 0)

    for image in document.get("images", []):
        data = _picture_bytes(file, image["uri"]) if "uri" in image else b""
        if kind := next((kind for kind, start in _PICTURE_TYPES.items() if re.match(start, data)), None):
            del image["uri"]
            image |= {"bufferView": len(views), "mimeType": kind}
            views.append({"buffer": 0, "byteOffset": append(data), "byteLength": len(data)})
    document["buffers"] = [{"byteLength": len(chunk)}, *empty_buffers]
    return document, glb_pieces(document, binary_chunk(chunk))


def _picture_bytes(file: GltfFile, uri: str) -> bytes:
    """Return the content of a picture's file or data URI, or no bytes if it cannot be read."""
    with suppress(Unreadable, FileError, ValueError):
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2] + "==")
        return read_bytes(file.buffer_file(unquote(uri)))
    return b""
