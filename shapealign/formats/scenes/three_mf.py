"""3MF: the items of its build, in its own units."""

import io
import re
from typing import Any

import lxml.etree  # noqa: F401  (trimesh needs both, and would say so only later)
import networkx  # noqa: F401
import numpy as np
import trimesh

from shapealign.formats.archives import rezipped, unzipped
from shapealign.formats.motion import Motion
from shapealign.formats.parsed import Parsed
from shapealign.formats.scenes.markup import Tag, outline, spliced
from shapealign.formats.source import Source, Unreadable, library_faults
from shapealign.geometry.shape import Shape, joined

_NAME_AND_ATTRIBUTES = re.compile(rb"""<[^\s/>]+((?:\s+[^\s=]+\s*=\s*(?:"[^"]*"|'[^']*'))*)""")
_TRANSFORM = re.compile(rb"""\s+transform\s*=\s*(?:"[^"]*"|'[^']*')""")


def parse(source: Source) -> Parsed:
    members = unzipped(source.data, "3MF")
    models = {name: outline(data, 2) for name, data in members.items() if name.lower().endswith(".model")}
    main = next((name for name, root in models.items() if root.find("build", "item")), None)
    if main is None:
        raise Unreadable("it has no model with anything to build")
    with library_faults("3MF"):
        scene: Any = trimesh.load(io.BytesIO(source.data), "3mf", force="scene", process=False)
        placed = ((scene.graph[node][0], scene.geometry[scene.graph[node][1]]) for node in scene.graph.nodes_geometry)
        shape = joined([Motion(matrix).shape(Shape(np.array(m.vertices), np.array(m.faces))) for matrix, m in placed])

    def moved(motion: Motion) -> list[bytes]:
        with library_faults("3MF"):
            edits = [_placed(members[main], item, motion) for item in models[main].find("build", "item")]
        return [rezipped(source.data, members | {main: b"".join(spliced(members[main], edits))})]

    return Parsed(shape, moved, embedded_materials=b"material" in members[main].lower(), up="z")


def _placed(content: bytes, item: Tag, motion: Motion) -> tuple[int, int, bytes]:
    """3MF lists a matrix's columns, without its last row."""
    matrix = np.eye(4)
    matrix[:3] = np.array(item.attributes.get("transform", "1 0 0 0 1 0 0 0 1 0 0 0").split(), float).reshape(4, 3).T
    values = " ".join(f"{value:.12g}" for value in (motion.matrix @ matrix)[:3].T.ravel())
    if (found := _NAME_AND_ATTRIBUTES.match(content, item.start)) is None:
        raise ValueError("its model is not UTF-8")
    return found.start(1), found.end(1), _TRANSFORM.sub(b"", found[1]) + f' transform="{values}"'.encode()
