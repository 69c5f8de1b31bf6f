"""A scene graph, in which a part may be used many times, and the one shape that it makes.

A tiny file of nested instances can stand for billions of triangles. So each part is visited once, however often it
is used, and the whole is counted before any of it is built.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import TypeVar

import numpy as np

from shapealign.formats.source import Unreadable, check_count
from shapealign.geometry.shape import Shape, joined

Key = TypeVar("Key", bound=Hashable)


@dataclass(eq=False)
class Node:
    """Some shapes, and other nodes that are each placed once or many times."""

    shapes: list[Shape] = field(default_factory=list)
    children: list[tuple["Node", np.ndarray]] = field(default_factory=list)  # with (places, 4, 4) matrices

    def add(self, child: "Node", matrices: np.ndarray | None = None) -> None:
        """Place a node within this one, by one 4 x 4 matrix or by several."""
        self.children.append((child, np.reshape(np.eye(4) if matrices is None else matrices, (-1, 4, 4))))


def once_each(build: Callable[[Key], Node]) -> Callable[[Key], Node]:
    """Wrap a recursive builder of nodes, so that it builds each once and refuses one that contains itself."""
    nodes: dict[Key, Node | None] = {}

    def node_of(key: Key) -> Node:
        if key not in nodes:
            nodes[key] = None
            nodes[key] = build(key)
        if (node := nodes[key]) is None:
            raise Unreadable("a part of its scene contains itself")
        return node

    return node_of


def flattened(root: Node) -> Shape:
    """Join all that a node holds into one shape, depth first."""
    uses: Counter[Node] = Counter()

    @cache
    def size_of(node: Node) -> tuple[int, int]:
        vertices = sum(len(shape.vertices) for shape in node.shapes)
        faces = sum(len(shape.triangles) for shape in node.shapes)
        for child, matrices in node.children:
            uses[child] += len(matrices)
            vertices += len(matrices) * size_of(child)[0]
            faces += len(matrices) * size_of(child)[1]
        return vertices, faces

    @cache
    def shape_of(node: Node) -> Shape:
        return joined(list(parts_of(node, np.eye(4)[None])))

    def parts_of(node: Node, above: np.ndarray) -> Iterator[Shape]:
        yield from (placed(shape, above) for shape in node.shapes)
        for child, matrices in node.children:
            if not (len(matrices) and size_of(child)[0]):
                continue
            if uses[child] > 1:
                yield placed(shape_of(child), above @ matrices)
            else:
                yield from parts_of(child, above @ matrices)

    for count, what in zip(size_of(root), ("vertices", "faces"), strict=True):
        check_count(count, what)
    try:
        return shape_of(root)
    finally:
        shape_of.cache_clear()  # the closures form a cycle, which would hold all parts until the next collection


@np.errstate(all="ignore")
def placed(shape: Shape, matrices: np.ndarray) -> Shape:
    """Join a copy of a shape for each of (places, 4, 4) matrices. A mirror image has its winding reversed."""
    linear, shifts = matrices[:, :3, :3], matrices[:, None, :3, 3]
    vertices = shape.vertices @ linear.swapaxes(1, 2) + shifts  # (places, vertices, 3)
    colours = None if shape.colours is None else np.tile(shape.colours, (len(matrices), 1))
    if shape.faces is None:
        return Shape(vertices.reshape(-1, 3), None, colours)
    faces = shape.faces + len(shape.vertices) * np.arange(len(matrices))[:, None, None]  # (places, faces, 3)
    mirrored = np.linalg.det(linear) < 0
    faces[mirrored] = faces[mirrored][:, :, [0, 2, 1]]
    return Shape(vertices.reshape(-1, 3), faces.reshape(-1, 3), colours)
