"""The geometry of a COLLADA document: its meshes, and the skins and morphs that deform them."""

from collections.abc import Iterator
from functools import cache
from urllib.parse import unquote

import numpy as np

from shapealign.formats.elements import strip_triangles
from shapealign.formats.polygons import around_holes, triangulate
from shapealign.formats.scenes.markup import Tag, numbers_in
from shapealign.formats.source import Unreadable, check_count, quoted
from shapealign.geometry.shape import Shape

_SURFACES = ("triangles", "polylist", "polygons", "tristrips", "trifans")


class ElementIndex:
    """The elements of a document by their ids, and what is odd about them."""

    def __init__(self, root: Tag) -> None:
        self._by_id: dict[str, list[Tag]] = {}
        for tag in root.walk():
            if "id" in tag.attributes:
                self._by_id.setdefault(tag.attributes["id"], []).append(tag)
        self.remarks: list[str] = []
        self.rest_shape = cache(self._rest_shape)

    def find(self, url: str, *kinds: str, near: Tag | None = None) -> Tag | None:
        """Look up an element of one of some kinds. Exporters repeat ids, so one within `near` comes first."""
        name = url.strip().removeprefix("#")
        found = [tag for tag in self._by_id.get(name) or self._by_id.get(unquote(name), []) if tag.local_name in kinds]
        nearby = (tag for tag in found if near and near.start <= tag.start <= near.end)
        return next(nearby, found[0] if found else None)

    def require(self, url: str, *kinds: str, near: Tag | None = None) -> Tag:
        """Look up an element without which a mesh cannot be read."""
        if (tag := self.find(url, *kinds, near=near)) is None:
            raise Unreadable(f"it uses the {kinds[0]} {quoted(url)}, which is missing")
        return tag

    def source(self, holder: Tag, semantic: str) -> Tag:
        """Return the source that one of an element's inputs names."""
        return self.require(_input(holder, semantic).attributes["source"], "source", near=holder.parent)

    def rows(self, source: Tag, width: int) -> np.ndarray:
        """Read a source's numbers through its accessor, which may skip some before and within each row."""
        accessor = next(iter(source.find("technique_common", "accessor")), None)
        own = [tag for tag in source.children if tag.local_name in ("float_array", "int_array")]
        layout = accessor.attributes if accessor else {}
        values = numbers_in((own[0] if own else self.require(layout["source"], "float_array", "int_array")).text)
        stride, offset = max(int(layout.get("stride", width)), width), int(layout.get("offset", 0))
        params = accessor.find("param") if accessor else []
        columns = [column for column, param in enumerate(params) if param.attributes.get("name")][:width]
        columns = columns if len(columns) == width else list(range(width))
        held = (len(values) - offset - columns[-1] - 1) // stride + 1
        count = min(held, int(layout.get("count", held)))
        return values[offset + stride * np.arange(count)[:, None] + columns]

    def _rest_shape(self, tag: Tag) -> Shape:
        """Read a geometry, or the mesh that a controller has before any skin bends it."""
        for skin in tag.find("skin"):
            return self.rest_shape(self.require(skin.attributes["source"], "geometry", "controller"))
        for morph in tag.find("morph"):
            return self._morphed(morph)
        for mesh in tag.find("mesh"):
            try:
                return self._mesh(mesh)
            except (Unreadable, ValueError, LookupError) as error:
                name = quoted(tag.attributes.get("id", ""))
                raise Unreadable(f"its mesh {name} is damaged: {str(error)[:120]}") from None
        self.remarks.append("its splines and solids move with it, but are not measured or converted")
        return Shape(np.empty((0, 3)))

    def _mesh(self, mesh: Tag) -> Shape:
        """Read a <mesh> as triangles, or as points if it has no surfaces."""
        if not mesh.find("vertices", "input"):
            return Shape(np.empty((0, 3)))
        vertices = self.rows(self.source(mesh.find("vertices")[0], "POSITION"), 3)
        surfaces = [tag for tag in mesh.children if tag.local_name in _SURFACES and tag.find("input")]
        polygons = [each for surface in surfaces for each in _polygons(surface, vertices)]
        if not polygons:
            return Shape(vertices)
        corners, sizes = (np.concatenate(parts) for parts in zip(*polygons, strict=True))
        check_count(len(sizes), "faces")
        return Shape(vertices, triangulate(vertices, corners, sizes))

    def _morphed(self, morph: Tag) -> Shape:
        """Blend a base mesh with its morph targets, by their weights."""
        base = self.rest_shape(self.require(morph.attributes["source"], "geometry"))
        targets = morph.find("targets")[0]
        weights = self.rows(self.source(targets, "MORPH_WEIGHT"), 1)[:, 0]
        is_relative = morph.attributes.get("method") == "RELATIVE"
        vertices = base.vertices * (1 if is_relative else 1 - weights.sum())
        for name, weight in zip(names_in(self.source(targets, "MORPH_TARGET")), weights, strict=True):
            if weight:
                vertices += weight * self.rest_shape(self.require(name, "geometry")).vertices
        return Shape(vertices, base.faces)

    def skinned(self, skin: Tag, vertices: np.ndarray, joint_matrices: np.ndarray) -> np.ndarray:
        """Bend vertices by linear blend skinning. The last of the matrices moves what is bound to no joint."""
        inverse_binds = self.rows(self.source(skin.find("joints")[0], "INV_BIND_MATRIX"), 16).reshape(-1, 4, 4)
        bones = joint_matrices.copy()
        bones[:-1] = bones[:-1] @ inverse_binds[: len(bones) - 1]
        influences = skin.find("vertex_weights")[0]
        counts = _integers(influences.find("vcount"))
        indices = _integers(influences.find("v")).reshape(-1, _stride(influences))
        joints = indices[:, _offset(influences, "JOINT")]
        weights = self.rows(self.source(influences, "WEIGHT"), 1)[indices[:, _offset(influences, "WEIGHT")], 0]
        if counts.sum() != len(weights) or counts.min(initial=0) < 0:
            raise Unreadable("the weights of a skin do not fit their counts")
        owners = np.repeat(np.arange(len(counts)), counts)
        blend = np.zeros((len(vertices), 4, 4))
        np.add.at(blend, owners, weights[:, None, None] * bones[joints])
        blend[blend[:, 3, 3] == 0] = bones[-1]
        blend /= blend[:, 3:, 3:]  # which is the sum of the weights
        return np.einsum("nij,nj->ni", blend[:, :3, :3], vertices) + blend[:, :3, 3]


def names_in(source: Tag) -> list[str]:
    """Read a source that lists joints or geometries."""
    return [name for tag in source.children if tag.local_name.endswith("_array") for name in tag.text.split()]


def _polygons(surface: Tag, vertices: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield runs of polygons, as their corners end to end and the size of each."""
    stride, offset = _stride(surface), _offset(surface, "VERTEX")

    def corners_of(tags: list[Tag]) -> np.ndarray:
        return _integers(tags).reshape(-1, stride)[:, offset]

    if surface.local_name in ("triangles", "polylist"):
        corners = corners_of(surface.find("p"))
        sizes = _integers(surface.find("vcount")) if surface.find("vcount") else np.full(len(corners) // 3, 3)
        if sizes.sum() != len(corners) or sizes.min(initial=0) < 0:
            raise Unreadable("its faces do not fit their corners")
        yield corners, sizes
        return
    for tag in surface.find("p"):
        ring = corners_of([tag])
        if surface.local_name == "polygons":
            yield ring, np.array([len(ring)])
        elif len(ring) >= 3:
            fan = np.stack([np.full_like(ring[2:], ring[0]), ring[1:-1], ring[2:]], axis=1)
            triangles = strip_triangles(ring) if surface.local_name == "tristrips" else fan
            yield triangles.ravel(), np.full(len(triangles), 3)
    for tag in surface.find("ph"):
        ring = around_holes(vertices, corners_of(tag.find("p")), [corners_of([hole]) for hole in tag.find("h")])
        yield ring, np.array([len(ring)])


def _integers(tags: list[Tag]) -> np.ndarray:
    return numbers_in(" ".join(tag.text for tag in tags), np.int64)


def _input(holder: Tag, semantic: str) -> Tag:
    """Return the <input> of an element that has this semantic, such as POSITION."""
    for tag in holder.find("input"):
        if tag.attributes.get("semantic") == semantic:
            return tag
    raise Unreadable(f"a <{holder.local_name}> has no {semantic} input")


def _offset(holder: Tag, semantic: str) -> int:
    return int(_input(holder, semantic).attributes.get("offset", 0))


def _stride(holder: Tag) -> int:
    """Return how many indices make up one corner or one influence."""
    return 1 + max(int(tag.attributes.get("offset", 0)) for tag in holder.find("input"))
