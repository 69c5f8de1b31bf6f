"""COLLADA, in its own units and axes."""

import io
import re
from collections.abc import Iterable, Iterator
from typing import Any
from urllib.parse import unquote

import collada
import numpy as np

from shapealign.formats.motion import Motion
from shapealign.formats.parsed import Parsed
from shapealign.formats.scenes.markup import Tag, outline, spliced
from shapealign.formats.source import Source, Unreadable, library_faults
from shapealign.formats.text.encoding import as_text
from shapealign.geometry.shape import Shape, joined

_IMAGE = re.compile(rb"(?s)<(?:\w+:)?image\b.*?<(?:\w+:)?init_from>\s*(?:<ref>)?([^<]+)<")
# The library drops a whole node over a light or a material that it does not like, so it never sees those.
_LOOKS = re.compile(
    rb"(?s)<((?:\w+:)?(?:library_(?:light|camera|effect|material|image)s|instance_(?:light|camera)|bind_material))"
    rb"\b[^>]*?(?:/>|>.*?</\1\s*>)"
)
_HARMLESS = [collada.common.DaeUnsupportedError, collada.common.DaeBrokenRefError, collada.common.DaeMalformedError]


def parse(source: Source) -> Parsed:
    text = as_text(source.data)
    root = outline(text.content, 3, is_utf8=text.wide_encoding is not None)
    if re.search(
        rb"<(?:\w+:)?instance_(?:geometry|node|controller)\b[^>]*\burl=[\"'][^#\"']*[./][^#\"']*#", text.content
    ):
        raise Unreadable("it takes geometry from another file, which is not followed: export it as one file")
    with library_faults("COLLADA"):
        # Without a file name and with this loader, the library opens nothing else.
        geometry = io.BytesIO(b"".join(text.encoded([_LOOKS.sub(b"", text.content)])))
        document = collada.Collada(geometry, _HARMLESS, aux_file_loader=lambda name: None)
        scene = document.scene or next(iter(document.scenes), None)
        shape = joined(list(_shapes(scene))) if scene else None
    if shape is None or not len(shape.vertices):
        raise Unreadable(
            "its scene has no geometry that can be read" + "".join(f" ({e})"[:120] for e in document.errors[:1])
        )
    declared = root.find("asset", "up_axis")
    said = re.search(rb"([XYZ])_UP", text.content[declared[0].start : declared[0].end]) if declared else None
    up = said[1].decode().lower() if said else "y"

    def moved(motion: Motion) -> Iterable[bytes]:
        edits = [edit for each in root.find("library_visual_scenes", "visual_scene") for edit in _hung(each, motion)]
        if motion.up not in ("", up) and (assets := root.find("asset")):
            name = _sibling(assets[0], "up_axis")
            word = f"{motion.up.upper()}_UP".encode()
            place = declared[0].start + said.start() if said else assets[0].end
            edits.append((place, place + 4, word) if said else (place, place, b"<%s>%s</%s>" % (name, word, name)))
        return text.encoded(spliced(text.content, edits))

    def references() -> list[bytes]:
        names = (unquote(name.strip().decode("utf-8", "replace")) for name in _IMAGE.findall(text.content))
        return [name.removeprefix("file://").replace("&amp;", "&").encode() for name in names]

    return Parsed(shape, moved, references, embedded_materials=b"instance_material" in text.content, up=up)


def _shapes(scene: Any) -> Iterator[Shape]:
    skinned = [each.geometry for each in scene.objects("controller") if hasattr(each, "geometry")]
    for geometry in *scene.objects("geometry"), *skinned:
        for primitive in geometry.primitives():
            primitive = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
            if primitive.vertex is not None and primitive.vertex_index is not None:
                faces = np.asarray(primitive.vertex_index, np.int64)
                is_surface = faces.ndim == 2 and faces.shape[1] == 3
                faces = faces[:, [0, 2, 1]] if is_surface and np.linalg.det(geometry.matrix) < 0 else faces
                yield Shape(np.asarray(primitive.vertex, np.float64), faces if is_surface else None)


def _sibling(tag: Tag, name: str) -> bytes:
    return (tag.name.removesuffix(tag.local_name) + name).encode()


def _hung(scene: Tag, motion: Motion) -> list[tuple[int, int, bytes]]:
    """The edits that put a new node around the scene's nodes."""
    if not (nodes := scene.find("node")):
        return []
    node, matrix = _sibling(scene, "node"), _sibling(scene, "matrix")
    end = next((child.start for child in scene.children if child.start > nodes[-1].start), scene.end)
    values = " ".join(map(repr, motion.matrix.ravel().tolist())).encode()
    opening = b'<%s name="aligned"><%s sid="transform">%s</%s>' % (node, matrix, values, matrix)
    return [(nodes[0].start, nodes[0].start, opening), (end, end, b"</%s>" % node)]
