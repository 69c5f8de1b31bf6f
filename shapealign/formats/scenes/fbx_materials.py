"""The materials of an FBX file as glTF's, with their pictures taken into the GLB."""

import base64
import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
from PIL import Image

from shapealign.errors import FileError
from shapealign.formats.meshes.glb_builder import GlbBuilder
from shapealign.formats.meshes.gltf_file import Json
from shapealign.formats.references import follow
from shapealign.formats.source import Source, Unreadable, quoted, read_bytes
from shapealign.formats.text.encoding import decoded

# Assimp's numbers for the kinds of texture that fill each of glTF's slots, the physically based one first.
_SLOTS = {"baseColorTexture": (12, 1), "normalTexture": (13, 6), "emissiveTexture": (14, 4), "occlusionTexture": (17,)}
_OPACITY = 8
_UNCHANGED = [0.0, 0.0, 1.0, 1.0, 0.0]  # a texture's offset, scale and rotation
_BINARY_NAME = re.compile(rb"(?s)\x10RelativeFilenameS(.{4})")
_BINARY_CONTENT = re.compile(rb"(?s)(?:.{12}|.{24})\x07ContentR(.{4})")  # a record's header has either length
_TEXT_PICTURE = re.compile(rb'RelativeFilename:\s*"([^"]*)"\s*Content:((?:[\s,]*"[^"]*")+)')


class Materials:
    """Adds each material and picture to a GLB when it is first used."""

    def __init__(self, source: Source, imported: Sequence[Mapping[str, Any]], builder: GlbBuilder) -> None:
        self._source, self._imported, self._builder = source, imported, builder
        self._embedded = {_file_name(decoded(name)): data for name, data in _embedded_pictures(source.data) if data}
        self.index_of, self._texture = cache(self._add_material), cache(self._add_texture)
        self.notes: list[str] = []

    def _add_material(self, number: int, uv_sets: int) -> int:
        """Add a material for a mesh with so many sets of texture coordinates, and return its index."""
        imported = self._imported[number]
        slots, has_alpha = self._slots(imported) if uv_sets else ({}, False)
        # In FBX a texture replaces the colour; in glTF the two are multiplied.
        colour = [1, 1, 1] if "baseColorTexture" in slots else imported.get("COLOR_DIFFUSE", [0.8] * 3)[:3]
        glow = [1, 1, 1] if "emissiveTexture" in slots else imported.get("COLOR_EMISSIVE", [0] * 3)[:3]
        opacity = imported.get("OPACITY") or 1.0  # several exporters write 0 for opaque
        surface: Json = {"baseColorFactor": _shares([*colour, opacity]), "metallicFactor": 0}
        if "baseColorTexture" in slots:
            surface["baseColorTexture"] = slots.pop("baseColorTexture")
        material = {"name": imported.get("NAME", ""), "pbrMetallicRoughness": surface, "emissiveFactor": _shares(glow)}
        blending = {"alphaMode": "BLEND"} if opacity < 1 or has_alpha else {}
        return self._builder.add("materials", material | slots | blending)

    def _slots(self, imported: Mapping[str, Any]) -> tuple[Json, bool]:
        """Return a material's textures by their slots, and whether its colour texture is also its opacity."""
        names = {kind: listed[0] for kind, listed in imported.get("TEXTURES", {}).items() if listed}
        chosen = {slot: names[kind] for slot, kinds in _SLOTS.items() for kind in reversed(kinds) if kind in names}
        if lost := sorted(set(names.values()) - set(chosen.values())):
            self.notes.append(f"glTF has no place for its texture {quoted(lost[0], keep_end=True)}")
        slots: Json = {slot: {"index": index} for slot, name in chosen.items() if (index := self._texture(name)) >= 0}
        if slots and (placing := list(imported.get("UVTRANSFORM_BASE", _UNCHANGED))) != _UNCHANGED:
            u, v, width, height, angle = placing
            self._builder.json["extensionsUsed"] = ["KHR_texture_transform"]
            transform = {"offset": [u, 1 - v - height], "scale": [width, height]}
            slots = {slot: each | {"extensions": {"KHR_texture_transform": transform}} for slot, each in slots.items()}
            self.notes += ["the rotation of its textures is lost"] if angle else []
        return slots, "baseColorTexture" in slots and names.get(_OPACITY) == chosen["baseColorTexture"]

    def _add_texture(self, name: str) -> int:
        """Add a picture from within the file or from the input folder. Return its index, or -1 with a note."""
        try:
            data = self._embedded.get(_file_name(name)) or read_bytes(
                follow(name, self._source.path, self._source.root)
            )
            data, kind = _as_png_or_jpeg(data, name)
        except (Unreadable, FileError) as error:
            self.notes.append(f"{error}, so it is not copied")
            return -1
        image = self._builder.add("images", {"bufferView": self._builder.view(data), "mimeType": kind})
        return self._builder.add("textures", {"source": image})


def _shares(values: Sequence[float]) -> list[float]:
    return [float(value) for value in np.nan_to_num(values).clip(0, 1)]


def _file_name(path: str) -> str:
    return PureWindowsPath(path).name.lower()


def _embedded_pictures(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield the name and content of each picture within the file, which Assimp's binding does not hand on."""
    for found in _BINARY_NAME.finditer(data):
        name_end = found.end() + int.from_bytes(found[1], "little")
        if content := _BINARY_CONTENT.match(data, name_end):
            size = int.from_bytes(content[1], "little")
            yield data[found.end() : name_end], data[content.end() : content.end() + size]
    for found in _TEXT_PICTURE.finditer(data):
        pieces = re.findall(rb'"([^"]*)"', found[2])
        yield found[1], b"".join(base64.b64decode(piece + b"==") for piece in pieces if len(piece) % 4 != 1)


def _as_png_or_jpeg(data: bytes, name: str) -> tuple[bytes, str]:
    """Return a picture in one of the two formats that glTF allows, and its media type."""
    if data.startswith(b"\xff\xd8\xff"):
        return data, "image/jpeg"
    if not data.startswith(b"\x89PNG"):
        try:
            with warnings.catch_warnings(action="ignore"):
                picture = Image.open(io.BytesIO(data), formats=["BMP", "DDS", "GIF", "PSD", "TGA", "TIFF", "WEBP"])
                picture.convert("RGBA").save(stream := io.BytesIO(), "PNG")
        except (OSError, ValueError, NotImplementedError, Image.DecompressionBombError):
            raise Unreadable(f"{quoted(name, keep_end=True)} is no picture that can be read") from None
        data = stream.getvalue()
    return data, "image/png"
