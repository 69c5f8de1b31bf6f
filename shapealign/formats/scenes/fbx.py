"""FBX, in its own units and axes. No library with wheels writes it, so its copy is a GLB."""

import re
from collections.abc import Iterator
from typing import Any

import assimp_py
import numpy as np

from shapealign.formats.motion import Motion
from shapealign.formats.parsed import Parsed
from shapealign.formats.source import Source, Unreadable, library_faults, temporary_file
from shapealign.geometry.shape import Shape, joined

_UP_AXIS = re.compile(rb'(?s)(?<![A-Za-z])UpAxis(?:S.{20,40}?\x00I([\0-\2])\0\0\0|",[^\r\n]*,\s*([012]))')


def parse(source: Source) -> Parsed:
    # Assimp tries its other readers on what is not FBX, and some of those open further files.
    if not (source.data.startswith(b"Kaydara FBX") or b"FBXHeaderExtension" in source.data[:4096]):
        raise Unreadable("the file does not start as FBX does")
    with library_faults("FBX"), temporary_file("shape.fbx", source.data) as file:
        scene = assimp_py.import_file(str(file), assimp_py.Process_Triangulate | assimp_py.Process_SortByPType)
        # The root's own transform is only Assimp's conversion of the axes and units.
        shape = joined(list(_shapes(scene, scene.root_node, np.eye(4))))
    said = _UP_AXIS.search(source.data)
    up = "xyz"[said[1][0] if said[1] else int(said[2])] if said else "y"
    return Parsed(shape, lambda motion: (), embedded_materials=True, up=up)


def _shapes(scene: Any, node: Any, matrix: np.ndarray) -> Iterator[Shape]:
    for mesh in (scene.meshes[index] for index in node.mesh_indices or ()):
        faces = np.array(mesh.indices, np.int64).reshape(-1, 3) if mesh.num_indices == 3 * mesh.num_faces else None
        yield Motion(matrix).shape(Shape(np.array(mesh.vertices, np.float64).reshape(-1, 3), faces))
    for child in node.children or ():
        yield from _shapes(scene, child, matrix @ np.array(child.transformation))
