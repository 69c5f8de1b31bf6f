"""3MF: the items of its build, in its own units.

The format's own library, lib3mf, holds vertices as float32 and refuses some of the consortium's own samples, so the
few elements that make up the geometry are read here.
"""

import posixpath
import re
from collections.abc import Mapping
from functools import cache
from urllib.parse import unquote

import numpy as np

from shapealign.formats.archives import rezipped, unzipped
from shapealign.formats.motion import Motion
from shapealign.formats.parsed import Parsed
from shapealign.formats.polygons import triangulate
from shapealign.formats.scenes.graph import Node, flattened, once_each
from shapealign.formats.scenes.markup import Tag, numbers_in, outline, spliced
from shapealign.formats.source import Source, Unreadable, library_faults, quoted
from shapealign.formats.text.encoding import as_text
from shapealign.geometry.shape import Shape

_NAME_AND_ATTRIBUTES = re.compile(rb"""<[^\s/>]+((?:\s+[^\s=]+\s*=\s*(?:"[^"]*"|'[^']*'))*)""")
_TRANSFORM = re.compile(rb"""\s+transform\s*=\s*(?:"[^"]*"|'[^']*')""")
_ROWS = {"vertex": ("x", "y", "z"), "triangle": ("v1", "v2", "v3")}
_METRES = {"micron": 1e-6, "millimeter": 1e-3, "centimeter": 1e-2, "inch": 0.0254, "foot": 0.3048, "meter": 1.0}
_NO_SOLIDS = ("other", "support", "solidsupport")  # types of object
_LEFT_OUT = "its supports and negative parts move with it, but are not measured or converted"
_SLICER_SETTINGS = ("metadata/slic3r_pe_model.config", "metadata/model_settings.config")  # Prusa's, and Bambu's

_ObjectKey = tuple[str, str]  # its part of the package, and its id there


def parse(source: Source) -> Parsed:
    """Read the build of the package's root model. The builds of its other models do not count."""
    members = unzipped(source.data, "3MF")
    with library_faults("3MF"):
        package = _Package(members)
        shape = flattened(package.build())
    if not len(shape.vertices):
        raise Unreadable("it has no model with anything to build")
    model, text = package.part(package.main), as_text(members[package.main])

    def moved(motion: Motion) -> list[bytes]:
        edits = [_moved_item(text.content, item, motion) for item in model.find("build", "item")]
        return [rezipped(source.data, members | {package.main: b"".join(text.encoded(spliced(text.content, edits)))})]

    def notes(motion: Motion) -> list[str]:
        is_sliced = any(tag.local_name == "slicestack" for tag in model.walk())
        return ["its slices no longer lie level: slice it again"] if is_sliced else []

    return Parsed(
        shape,
        moved,
        notes=notes,
        embedded_materials=b"material" in text.content.lower(),
        up="z",
        metres_per_unit=_metres(model),
        remarks=tuple(dict.fromkeys(package.remarks)),
    )


class _Package:
    """The models of a 3MF file. Each is parsed when it is first needed."""

    def __init__(self, members: Mapping[str, bytes]) -> None:
        self._members, self._names = members, {_folded(name): name for name in members}
        self.part, self._objects, self._node = cache(self._part), cache(self._objects_in), once_each(self._object_node)
        self.remarks: list[str] = []
        self.main = self._root_model()
        settings = [self.part(self._names[name]) for name in _SLICER_SETTINGS if name in self._names]
        self._slicer_objects = {tag.attributes.get("id"): tag for root in settings for tag in root.find("object")}

    def build(self) -> Node:
        """Return the node that holds all items of the build."""
        return self._group(self.main, self.part(self.main).find("build", "item"))

    def _part(self, name: str) -> Tag:
        text = as_text(self._members[name])
        return outline(text.content, text.wide_encoding is not None, _ROWS)

    def _root_model(self) -> str:
        """Find the model that the package's relationships name, or else the first with a build."""
        relationships = self.part(self._names["_rels/.rels"]).children if "_rels/.rels" in self._names else []
        starts = [tag for tag in relationships if tag.attributes.get("Type", "").endswith("/3dmodel")]
        named = [_folded(tag.attributes.get("Target", "")) for tag in starts]
        for name in [*named, "3d/3dmodel.model", *(name for name in self._names if name.endswith(".model"))]:
            if name in self._names and (name in named or self.part(self._names[name]).find("build", "item")):
                return self._names[name]
        raise Unreadable("it has no model with anything to build")

    def _objects_in(self, part: str) -> dict[str, Tag]:
        return {tag.attributes["id"].strip(): tag for tag in self.part(part).find("resources", "object")}

    def _group(self, part: str, references: list[Tag]) -> Node:
        """Place the objects that build items or components name. These may lie in another part."""
        node = Node()
        for tag in references:
            path = next((value for name, value in tag.attributes.items() if name.endswith(":path")), part)
            other, number = self._names.get(_folded(path)), tag.attributes["objectid"].strip()
            if other is None or number not in self._objects(other):
                raise Unreadable(f"it uses object {quoted(number)} of {quoted(path)}, which is missing")
            node.add(self._node((other, number)), _matrix_of(tag))
        return node

    def _object_node(self, key: _ObjectKey) -> Node:
        """Read an object with its components, leaving out supports and the helper parts that slicers add."""
        part, number = key
        tag = self._objects(part)[number]
        if tag.attributes.get("type") in _NO_SOLIDS and tag.find("mesh"):
            self.remarks.append(_LEFT_OUT)
            return Node()
        settings = self._slicer_objects.get(number) if part == self.main else None
        helpers = [each for each in (settings.children if settings else []) if _is_slicer_helper(each)]
        if helpers:
            self.remarks.append(_LEFT_OUT)
        left_out = {each.attributes.get("id") for each in helpers if each.local_name == "part"}
        components = [
            each for each in tag.find("components", "component") if each.attributes["objectid"] not in left_out
        ]
        node = self._group(part, components)
        node.shapes += [
            _mesh(mesh, [each for each in helpers if "firstid" in each.attributes]) for mesh in tag.find("mesh")
        ]
        return node


def _is_slicer_helper(tag: Tag) -> bool:
    """Say whether a part in a slicer's settings is a negative volume, a modifier or a support blocker."""
    settings = {each.attributes.get("key"): each.attributes.get("value") for each in tag.find("metadata")}
    kind = tag.attributes.get("subtype") or settings.get("volume_type") or "ModelPart"
    return kind not in ("ModelPart", "normal_part") or settings.get("modifier") == "1"


def _mesh(mesh: Tag, helpers: list[Tag]) -> Shape:
    """Read a mesh, less the ranges of triangles that are a slicer's helpers."""
    vertices = numbers_in(" ".join(tag.text for tag in mesh.find("vertices"))).reshape(-1, 3)
    corners = numbers_in(" ".join(tag.text for tag in mesh.find("triangles")), np.int64)
    faces = triangulate(vertices, corners, np.full(len(corners) // 3, 3))
    if faces is None or not helpers:
        return Shape(vertices, faces)
    kept = np.ones(len(faces), bool)
    for helper in helpers:
        kept[int(helper.attributes["firstid"]) : int(helper.attributes["lastid"]) + 1] = False
    used, renumbered = np.unique(faces[kept], return_inverse=True)
    return Shape(vertices[used], renumbered.reshape(-1, 3))


def _folded(name: str) -> str:
    """Return the form in which the names of a package's parts are compared."""
    return posixpath.normpath(unquote(name).replace("\\", "/")).lstrip("/").lower()


def _metres(model: Tag) -> float:
    return _METRES.get(model.attributes.get("unit", ""), 1e-3)


def _matrix_of(tag: Tag) -> np.ndarray:
    """Read a transform. 3MF lists a matrix's columns, without its last row."""
    matrix = np.eye(4)
    if listed := tag.attributes.get("transform", "").strip():
        matrix[:3] = numbers_in(listed).reshape(4, 3).T
    return matrix


def _moved_item(content: bytes, item: Tag, motion: Motion) -> tuple[int, int, bytes]:
    """Return the edit that gives a build item its new transform."""
    values = " ".join(map(repr, (motion.matrix @ _matrix_of(item))[:3].T.ravel().tolist()))
    found = _NAME_AND_ATTRIBUTES.match(content, item.start)
    assert found is not None
    return found.start(1), found.end(1), _TRANSFORM.sub(b"", found[1]) + f' transform="{values}"'.encode()
