"""The nodes of a COLLADA scene: their transforms, and the meshes and other nodes that they place."""

from functools import cache

import numpy as np

from shapealign.formats.scenes.collada_meshes import ElementIndex, names_in
from shapealign.formats.scenes.graph import Node, once_each, placed
from shapealign.formats.scenes.markup import Tag, numbers_in
from shapealign.formats.source import Unreadable, quoted
from shapealign.geometry.shape import Shape

_INSTANCES = {"instance_node": "node", "instance_geometry": "geometry", "instance_controller": "controller"}
_TRANSFORMS = ("matrix", "translate", "scale", "rotate", "lookat", "skew")


class SceneReader:
    """Makes the scene graph of a document."""

    def __init__(self, elements: ElementIndex) -> None:
        self._elements = elements
        self.node_of = once_each(self._node)
        self._world = cache(self._world_matrix)

    def _node(self, tag: Tag) -> Node:
        """Gather what a node or a visual scene holds, before its own transform."""
        node = Node()
        for child in tag.children:
            target = self._instanced(child) if child.local_name in _INSTANCES else child
            if target is None:
                continue
            if target.local_name == "node":
                node.add(self.node_of(target), _local_matrix(target))
            elif target.find("skin"):
                node.shapes.append(self._posed(child, target, tag))
            elif target is not child:
                node.shapes.append(self._elements.rest_shape(target))
        return node

    def _instanced(self, instance: Tag) -> Tag | None:
        """Return the element that an instance refers to, or None if it is missing. One in another file is an error."""
        url = instance.attributes.get("url", "")
        target = self._elements.find(url, _INSTANCES[instance.local_name])
        if target is None and not url.startswith("#") and "." in url:
            raise Unreadable("it takes geometry from another file, which is not followed: export it as one file")
        if target is None:
            self._elements.remarks.append(f"its scene uses {quoted(url)}, which the file does not hold")
        return target

    def _posed(self, instance: Tag, controller: Tag, holder: Tag) -> Shape:
        """Return a skinned mesh as its joints pose it. These place it in the world, whatever node holds it."""
        skin, shape = controller.find("skin")[0], self._elements.rest_shape(controller)
        for tag in skin.find("bind_shape_matrix"):
            shape = placed(shape, numbers_in(tag.text).reshape(1, 4, 4))
        if not (skin.find("joints", "input") and skin.find("vertex_weights", "v")):
            return shape
        joints = self._joints(instance, names_in(self._elements.source(skin.find("joints")[0], "JOINT")))
        if joints is None:
            self._elements.remarks.append("some joints of a skin are missing, so it is read in its bind pose")
            return shape
        into_holder = np.linalg.inv(self._world(holder))
        matrices = np.array([*(into_holder @ self._world(joint) for joint in joints), np.eye(4)])
        return Shape(self._elements.skinned(skin, shape.vertices, matrices), shape.faces)

    def _joints(self, instance: Tag, names: list[str]) -> list[Tag] | None:
        """Find each joint by its sid, id or name: first under the skeleton's roots, then in the whole scene."""
        top = instance
        while top.parent and top.local_name not in ("visual_scene", "library_nodes"):
            top = top.parent
        roots = [self._elements.find(tag.text, "node") for tag in instance.find("skeleton")]
        known: dict[str | None, Tag] = {}
        for trees in filter(None, roots), [top]:
            nodes = [tag for tree in trees for tag in tree.walk() if tag.local_name == "node"]
            for attribute in "sid", "id", "name":
                known = {tag.attributes.get(attribute): tag for tag in reversed(nodes)} | known
        return [known[name] for name in names] if all(name in known for name in names) else None

    def _world_matrix(self, tag: Tag | None) -> np.ndarray:
        return self._world(tag.parent) @ _local_matrix(tag) if tag and tag.local_name == "node" else np.eye(4)


def _local_matrix(node: Tag) -> np.ndarray:
    """Multiply a node's transforms in their order."""
    matrix = np.eye(4)
    for tag in node.children:
        if tag.local_name in _TRANSFORMS:
            matrix = matrix @ _transform(tag.local_name, numbers_in(tag.text))
    return matrix


def _transform(kind: str, values: np.ndarray) -> np.ndarray:
    """Return the matrix of one transform element."""
    matrix = np.eye(4)
    if kind == "matrix":
        matrix[:3] = values.reshape(4, 4)[:3]
    elif kind == "translate":
        matrix[:3, 3] = values.reshape(3)
    elif kind == "scale":
        matrix[:3, :3] = np.diag(values.reshape(3))
    elif kind == "rotate":  # by Rodrigues' formula
        *axis, degrees = values.reshape(4)
        cross, angle = np.cross(np.eye(3), _unit(np.array(axis))), np.radians(degrees)
        matrix[:3, :3] += np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
    elif kind == "lookat":  # the node stands at the eye, and looks along its -z
        eye, target, up = values.reshape(3, 3)
        back = _unit(eye - target)
        right = _unit(np.cross(up, back))
        matrix[:3] = np.column_stack([right, np.cross(back, right), back, eye])
    else:  # RenderMan's skew: a shear along the second vector, which turns the first by the angle
        turned, along = values[1:4], _unit(values[4:7])
        across = turned - (turned @ along) * along
        slope = (turned @ along) / np.linalg.norm(across)
        shear = np.tan(np.arctan(slope) + np.radians(values[0])) - slope
        matrix[:3, :3] += shear * np.outer(along, _unit(across))
    return matrix


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / (np.linalg.norm(vector) or 1.0)
