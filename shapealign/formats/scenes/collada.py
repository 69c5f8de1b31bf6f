"""COLLADA, in its own units and axes. The libraries for it hold vertices as float32, so it is read here."""

import re
from collections.abc import Iterable
from urllib.parse import unquote

from shapealign.formats.motion import Motion
from shapealign.formats.parsed import Parsed
from shapealign.formats.scenes.collada_meshes import ElementIndex
from shapealign.formats.scenes.collada_nodes import SceneReader
from shapealign.formats.scenes.graph import flattened
from shapealign.formats.scenes.markup import Tag, numbers_in, outline, spliced
from shapealign.formats.source import Source, Unreadable, library_faults
from shapealign.formats.text.encoding import as_text

_Edit = tuple[int, int, bytes]


def parse(source: Source) -> Parsed:
    """Read the visual scene that the document names, or else its first."""
    text = as_text(source.data)
    root = outline(text.content, is_utf8=text.wide_encoding is not None)
    elements, scenes = ElementIndex(root), root.find("library_visual_scenes", "visual_scene")
    urls = [tag.attributes.get("url", "") for tag in root.find("scene", "instance_visual_scene")]
    scene = next(filter(None, [*(elements.find(url, "visual_scene") for url in urls), *scenes]), None)
    with library_faults("COLLADA"):
        shape = flattened(SceneReader(elements).node_of(scene)) if scene else None
    if shape is None or not len(shape.vertices):
        raise Unreadable(
            "its scene has no geometry that can be read" + "".join(f" ({r})" for r in elements.remarks[:1])
        )
    said = re.search(r"([XYZ])_UP", "".join(tag.text for tag in root.find("asset", "up_axis")))
    up = said[1].lower() if said else "y"

    def moved(motion: Motion) -> Iterable[bytes]:
        edits = [edit for each in scenes for edit in _hung(each, motion)]
        if motion.up not in ("", up):
            edits.append(_redeclared(root, text.content, motion.up))
        return text.encoded(spliced(text.content, edits))

    return Parsed(
        shape,
        moved,
        lambda: _images(root),
        embedded_materials=b"instance_material" in text.content,
        up=up,
        metres_per_unit=_metres(root),
        remarks=tuple(dict.fromkeys(elements.remarks))[:5],
    )


def _metres(root: Tag) -> float:
    """Return the length of the file's unit in metres, which is 1 unless it says otherwise."""
    try:
        return float(numbers_in(root.find("asset", "unit")[0].attributes["meter"])[0])
    except (LookupError, ValueError):
        return 1.0


def _images(root: Tag) -> list[bytes]:
    """Return the names of the image files that the document uses."""
    places = (place for tag in root.walk() if tag.local_name == "image" for place in tag.find("init_from"))
    urls = ((place.find("ref") or [place])[0].text.strip() for place in places)
    return [unquote(url).removeprefix("file://").encode() for url in urls if url]


def _sibling(tag: Tag, name: str) -> bytes:
    """Return a name with the prefix that a tag has."""
    return (tag.name.removesuffix(tag.local_name) + name).encode()


def _redeclared(root: Tag, content: bytes, up: str) -> _Edit:
    """Return the edit that declares another up axis."""
    name, asset = _sibling(root, "up_axis"), _sibling(root, "asset")
    element = b"<%s>%s_UP</%s>" % (name, up.upper().encode(), name)
    for declared in root.find("asset", "up_axis"):
        return declared.start, _after(declared, content), element
    for holder in root.find("asset"):
        if holder.children:
            return holder.end, holder.end, element
        return holder.start, _after(holder, content), b"<%s>%s</%s>" % (asset, element, asset)
    return root.children[0].start, root.children[0].start, b"<%s>%s</%s>" % (asset, element, asset)


def _after(tag: Tag, content: bytes) -> int:
    """Return where an element ends. One like <a/> has no closing tag."""
    is_closed = content.startswith(f"</{tag.name}".encode(), tag.end)
    return content.index(b">", tag.end) + 1 if is_closed else tag.end


def _hung(scene: Tag, motion: Motion) -> list[_Edit]:
    """Return the edits that put a new node around the scene's nodes."""
    if not (nodes := scene.find("node")):
        return []
    node, matrix = _sibling(scene, "node"), _sibling(scene, "matrix")
    end = next((child.start for child in scene.children if child.start > nodes[-1].start), scene.end)
    values = " ".join(map(repr, motion.matrix.ravel().tolist())).encode()
    opening = b'<%s name="aligned"><%s sid="transform">%s</%s>' % (node, matrix, values, matrix)
    return [(nodes[0].start, nodes[0].start, opening), (end, end, b"</%s>" % node)]
