"""FBX, in metres and in its own axes. No library with wheels writes it, so its copy is a GLB."""

from functools import cache
from typing import Any

import assimp_py
import numpy as np

from shapealign.formats.meshes.glb_builder import GlbBuilder
from shapealign.formats.meshes.gltf_file import Json
from shapealign.formats.motion import Motion
from shapealign.formats.parsed import Parsed
from shapealign.formats.scenes.fbx_materials import Materials
from shapealign.formats.scenes.fbx_settings import metres_per_unit, up_axis
from shapealign.formats.scenes.graph import Node, flattened
from shapealign.formats.source import Source, Unreadable, library_faults, temporary_file
from shapealign.geometry.shape import Shape


def parse(source: Source) -> Parsed:
    """Read the meshes where their nodes put them, without skins or animation."""
    # Assimp tries its other readers on what is not FBX, and some of those open further files.
    if not (source.data.startswith(b"Kaydara FBX") or b"FBXHeaderExtension" in source.data[:4096]):
        raise Unreadable("the file does not start as FBX does")
    with library_faults("FBX"), temporary_file("shape.fbx", source.data) as file:
        scene = assimp_py.import_file(str(file), assimp_py.Process_Triangulate | assimp_py.Process_SortByPType)
        shapes = [_shape(mesh) for mesh in scene.meshes or ()]
        # This takes the place of the root's own transform, which is only Assimp's conversion of axes and units.
        to_metres = np.diag([*[metres_per_unit(source.data)] * 3, 1])
        top = Node()
        top.add(_node(scene.root_node, shapes), to_metres)
        shape = flattened(top)
    notes = ["it is copied as GLB, which keeps no skins, animation, cameras or lights"]

    def moved(motion: Motion) -> list[bytes]:
        builder = GlbBuilder()
        materials = Materials(source, scene.materials, builder)
        with library_faults("FBX"):
            root = _add_nodes(builder, scene, shapes, materials, motion.matrix @ to_metres)
        notes.extend(note for note in materials.notes if note not in notes)
        return builder.pieces(root)

    return Parsed(shape, moved, notes=lambda motion: notes, embedded_materials=True, up=up_axis(source.data))


def _shape(mesh: Any) -> Shape:
    faces = np.array(mesh.indices, np.int64).reshape(-1, 3) if mesh.num_indices == 3 * mesh.num_faces else None
    return Shape(np.array(mesh.vertices, np.float64).reshape(-1, 3), faces)


def _node(imported: Any, shapes: list[Shape]) -> Node:
    """Turn one of Assimp's nodes, with all below it, into a node of the scene graph."""
    node = Node([shapes[index] for index in imported.mesh_indices or ()])
    for child in imported.children or ():
        node.add(_node(child, shapes), np.array(child.transformation))
    return node


def _add_nodes(builder: GlbBuilder, scene: Any, shapes: list[Shape], materials: Materials, top: np.ndarray) -> int:
    """Add the scene's tree of named nodes, with `top` as the matrix of its root, and return that root."""

    @cache
    def mesh_of(indices: tuple[int, ...]) -> int:
        primitives = [_primitive(builder, scene.meshes[index], shapes[index], materials) for index in indices]
        return builder.add("meshes", {"primitives": primitives})

    def add(imported: Any, matrix: np.ndarray) -> int:
        node: Json = {"name": imported.name, "matrix": matrix.T.ravel().tolist()}
        if imported.mesh_indices:
            node["mesh"] = mesh_of(tuple(imported.mesh_indices))
        if imported.children:
            node["children"] = [add(child, np.array(child.transformation)) for child in imported.children]
        return builder.add("nodes", node)

    return add(scene.root_node, top)


def _primitive(builder: GlbBuilder, mesh: Any, shape: Shape, materials: Materials) -> Json:
    """Add one of Assimp's meshes to a GLB file, with its normals, texture coordinates, colours and material."""

    def rows(values: memoryview) -> np.ndarray:
        return np.nan_to_num(np.array(values, "<f4").reshape(len(shape.vertices), -1), posinf=0, neginf=0)

    attributes = {"POSITION": rows(mesh.vertices)}
    if mesh.normals is not None and (lengths := np.linalg.norm(rows(mesh.normals), axis=1, keepdims=True)).all():
        attributes["NORMAL"] = rows(mesh.normals) / lengths
    for number, values in enumerate(mesh.texcoords or ()):
        u, v = rows(values).T[:2]
        attributes[f"TEXCOORD_{number}"] = np.column_stack([u, 1 - v])  # glTF counts rows from the top
    if mesh.colors:
        attributes["COLOR_0"] = rows(mesh.colors[0]).clip(0, 1)
    material = materials.index_of(mesh.material_index, len(mesh.texcoords or ()))
    return builder.primitive(attributes, shape.triangles) | {"material": material}
