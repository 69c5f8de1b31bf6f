"""glTF 2.0 and GLB: the geometry of the default scene, where its nodes put it.

A copy hangs the scene from new nodes that hold the matrix. No buffer changes, so animations, skins, tangents
and compressed data all stay right, and the format itself reverses the winding of a mirror image.
"""

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from urllib.parse import unquote

import numpy as np

from shapealign.formats.colours import colour_bytes
from shapealign.formats.elements import strip_triangles
from shapealign.formats.meshes.draco import DracoPrimitive, is_compressed
from shapealign.formats.meshes.glb_builder import GlbBuilder
from shapealign.formats.meshes.glb_packing import packed
from shapealign.formats.meshes.gltf_file import GltfFile, Json, checked_structure
from shapealign.formats.meshes.gltf_file import buffer_files as buffer_files
from shapealign.formats.motion import Motion, finite_sample, type_to_hold
from shapealign.formats.parsed import Parsed
from shapealign.formats.polygons import triangulate
from shapealign.formats.scenes.graph import placed
from shapealign.formats.source import Source, Unreadable, check_count
from shapealign.geometry.shape import Shape, joined

_TRIANGLES, _STRIP, _FAN = 4, 5, 6

_Attributes = Callable[[str], np.ndarray]  # reads one of a primitive by its name


def parse(source: Source) -> Parsed:
    """Read the default scene, with its node transforms, skins and morph weights applied."""
    with checked_structure(), np.errstate(all="ignore"):
        file = GltfFile(source)
        _add_missing_scene(file.json)
        shape = _scene_shape(file)
        references = [name.encode() for name in _uris(file.json)]
        roots = sorted({root for scene in file.json["scenes"] for root in scene.get("nodes", [])})
        parent = {root: len(file.json["nodes"]) + place for place, root in enumerate(roots)}
        scenes = [
            scene | {"nodes": [parent[root] for root in scene["nodes"]]} if scene.get("nodes") else scene
            for scene in file.json["scenes"]
        ]

    def moved_document(motion: Motion) -> Json:
        if "GODOT_single_root" in file.json.get("extensionsUsed", []) and roots == [0]:
            with checked_structure():
                return _moved_below_root(file.json, motion)
        nodes = [{"name": "aligned", "matrix": motion.matrix.T.ravel().tolist(), "children": [root]} for root in roots]
        return file.json | {"nodes": [*file.json["nodes"], *nodes], "scenes": scenes}

    def as_glb(motion: Motion) -> tuple[list[bytes], list[bytes]]:
        is_unmoved = np.array_equal(motion.matrix, np.eye(4))
        with checked_structure():
            document, pieces = packed(file, file.json if is_unmoved else moved_document(motion))
        return pieces, [name.encode() for name in _uris(document)]

    def colours() -> np.ndarray | None:
        with checked_structure(), np.errstate(all="ignore"):
            primitives = (part for mesh in file.json["meshes"] for part in mesh["primitives"])
            coloured = any("COLOR_0" in part["attributes"] for part in primitives)
            return _scene_shape(file, coloured=True).colours if coloured else None

    return Parsed(
        shape,
        lambda motion: file.with_json(moved_document(motion)),
        references=lambda: references,
        colours=colours,
        embedded_materials=bool(file.json.get("materials")),
        up="y",
        as_glb=as_glb,
    )


def _uris(value: object) -> Iterator[str]:
    """Yield the files of buffers and images, and any that extensions name, such as the profiles of lights."""
    if isinstance(value, dict):
        if isinstance(value.get("uri"), str) and not value["uri"].startswith("data:"):
            yield unquote(value["uri"])
        value = [each for name, each in value.items() if name != "extras"]
    for each in value if isinstance(value, list) else ():
        yield from _uris(each)


def _moved_below_root(document: Json, motion: Motion) -> Json:
    """Give all that node 0 holds to a new child, since GODOT_single_root wants it as the only root, and unmoved."""
    root, added = document["nodes"][0], len(document["nodes"])
    staying = {name: root[name] for name in ("name", "extras", "extensions") if name in root}
    taken = {name: root[name] for name in ("children", "mesh", "skin", "weights", "camera") if name in root}
    below = taken | {"name": "aligned", "matrix": (motion.matrix @ _local_matrix(root)).T.ravel().tolist()}
    moved: Json = copy.deepcopy(document) | {"nodes": [staying | {"children": [added]}, *document["nodes"][1:], below]}
    for channel in (channel for each in moved.get("animations", []) for channel in each["channels"]):
        if (channel["target"].get("node"), channel["target"].get("path")) == (0, "weights"):
            channel["target"]["node"] = added
    return moved


def _visible(file: GltfFile, world: Iterable[int]) -> list[int]:
    """Return the nodes that are shown. Parents must come before their children, which they hide with themselves."""
    hidden: set[int] = set()
    for index in world:
        node = file.item("nodes", index)
        if index in hidden or node.get("extensions", {}).get("KHR_node_visibility", {}).get("visible") is False:
            hidden |= {index, *node.get("children", [])}
    return [index for index in world if index not in hidden]


def _add_missing_scene(document: Json) -> None:
    """Give a document that has only meshes or nodes a scene that shows them all."""
    if not document.get("nodes"):
        document["nodes"] = [{"mesh": index} for index in range(len(document.get("meshes", [])))]
    if not any(scene.get("nodes") for scene in document.get("scenes", [])):
        children = {child for node in document["nodes"] for child in node.get("children", [])}
        roots = [index for index in range(len(document["nodes"])) if index not in children]
        document.update(scenes=[{"nodes": roots}], scene=0)


def _scene_shape(file: GltfFile, coloured: bool = False) -> Shape:
    """Join the visible meshes of the default scene, each where its node puts it."""
    world = _world_matrices(file, file.item("scenes", file.json.get("scene", 0)).get("nodes", []))
    nodes = {index: file.item("nodes", index) for index in _visible(file, world) if "mesh" in file.item("nodes", index)}
    check_count(sum(_claimed_rows(file, node["mesh"]) for node in nodes.values()), "vertices and faces")
    meshes: dict[tuple[float, ...], Shape] = {}
    parts: list[tuple[Shape, np.ndarray]] = []
    for index, node in nodes.items():
        if "skin" in node:
            posed = _mesh_shape(file, node, coloured, _joints(file, node["skin"], world))
            # Its node does not move a skinned mesh, but still decides its winding.
            if posed.faces is not None and Motion(world[index]).mirrors:
                posed = replace(posed, faces=posed.faces[:, [0, 2, 1]])
            parts.append((posed, np.eye(4)))
            continue
        form = (node["mesh"], *node.get("weights", []))
        if form not in meshes:
            meshes[form] = _mesh_shape(file, node, coloured)
        parts += [(meshes[form], world[index] @ instance) for instance in _instances(file, node)]
    check_count(sum(len(shape.vertices) for shape, _ in parts), "vertices")
    check_count(sum(len(shape.faces) for shape, _ in parts if shape.faces is not None), "faces")
    return joined([placed(shape, matrix[None]) for shape, matrix in parts])


def _claimed_rows(file: GltfFile, mesh: int) -> int:
    """Count a mesh's vertices and faces before reading them, as a small file can use its bytes many times."""
    primitives = [part for part in file.item("meshes", mesh)["primitives"] if "POSITION" in part["attributes"]]
    positions = {part["attributes"]["POSITION"] for part in primitives}
    corners = (part.get("indices", part["attributes"]["POSITION"]) for part in primitives)
    counts = [[file.item("accessors", index)["count"] for index in indices] for indices in (positions, corners)]
    return sum(counts[0]) + sum(counts[1]) // 3


def _world_matrices(file: GltfFile, roots: list[int]) -> dict[int, np.ndarray]:
    """Return the matrix from each node to the scene. Parents come before their children."""
    world = {}
    waiting = [(root, np.eye(4)) for root in reversed(roots)]
    while waiting:
        index, above = waiting.pop()
        if index in world:
            raise Unreadable(f"the nodes do not form a tree: node {index} is reached twice")
        node = file.item("nodes", index)
        world[index] = above @ _local_matrix(node)
        waiting += [(child, world[index]) for child in reversed(node.get("children", []))]
    return world


def _local_matrix(node: Json) -> np.ndarray:
    """Return a node's matrix, which it may give as a translation, a rotation and a scale."""
    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    matrix = np.diag(np.array([*node.get("scale", (1, 1, 1)), 1], float))
    if any(node.get("rotation", [])[:3]):
        from scipy.spatial.transform import Rotation

        matrix[:3, :3] = Rotation.from_quat(node["rotation"]).as_matrix() @ matrix[:3, :3]
    matrix[:3, 3] = node.get("translation", 0)
    return matrix


def _instances(file: GltfFile, node: Json) -> Iterator[np.ndarray]:
    """Yield the matrix of each instance of a node's mesh. A plain node has one, the identity."""
    attributes = node.get("extensions", {}).get("EXT_mesh_gpu_instancing", {}).get("attributes", {})
    parts = {name.lower(): file.accessor(index).tolist() for name, index in attributes.items()}
    for values in zip(*parts.values(), strict=True) if parts else [()]:
        yield _local_matrix(dict(zip(parts, values, strict=True)))


def _joints(file: GltfFile, index: int, world: dict[int, np.ndarray]) -> np.ndarray:
    """Return the matrix by which each joint of a skin moves the vertices that are bound to it."""
    skin = file.item("skins", index)
    matrices = np.array([world[joint] for joint in skin["joints"]])
    if "inverseBindMatrices" not in skin:
        return matrices
    return matrices @ file.accessor(skin["inverseBindMatrices"])[: len(matrices)].reshape(-1, 4, 4).swapaxes(1, 2)


def _mesh_shape(file: GltfFile, node: Json, coloured: bool, joints: np.ndarray | None = None) -> Shape:
    """Read a node's mesh. Positions that several primitives share are listed once."""
    mesh = file.item("meshes", node["mesh"])
    vertices: dict[int, np.ndarray] = {}
    colours: dict[int, np.ndarray] = {}
    faces: dict[int, list[np.ndarray]] = {}
    for primitive in mesh["primitives"]:
        key = primitive["attributes"].get("POSITION")
        if key is None:
            continue
        draco = DracoPrimitive(file, primitive) if is_compressed(file, primitive) else None
        if key not in vertices:
            read = draco.attribute if draco else partial(_stored, file, primitive)
            vertices[key] = _positions(file, primitive, read, node.get("weights") or mesh.get("weights", []), joints)
            if coloured and "COLOR_0" in primitive["attributes"]:
                colours[key] = colour_bytes(read("COLOR_0")[:, :3].reshape(vertices[key].shape), full=1)
        if draco:
            corners = draco.corners
        else:
            corners = file.accessor(primitive["indices"]) if "indices" in primitive else np.arange(len(vertices[key]))
        triangles = _triangles(corners.astype(np.int64).ravel(), primitive.get("mode", _TRIANGLES))
        if triangulate(vertices[key], triangles.ravel(), np.broadcast_to(3, len(triangles))) is not None:
            faces.setdefault(key, []).append(triangles)
    merged = {key: np.concatenate(parts) for key, parts in faces.items()}
    return joined([Shape(vertices[key], merged.get(key), colours.get(key)) for key in vertices])


def _stored(file: GltfFile, primitive: Json, name: str) -> np.ndarray:
    """Read an attribute of a primitive that Draco has not compressed."""
    accessor = file.item("accessors", primitive["attributes"][name])
    if name == "POSITION" and "bufferView" not in accessor and "sparse" not in accessor:
        raise Unreadable("the positions are stored in a compressed form that is not read: export it uncompressed")
    return file.accessor(primitive["attributes"][name])


def _positions(
    file: GltfFile, primitive: Json, read: _Attributes, morph_weights: list[float], joints: np.ndarray | None
) -> np.ndarray:
    """Return a primitive's positions after its morph targets, and then after linear blend skinning."""
    attributes = primitive["attributes"]
    positions = read("POSITION").astype(np.float64)
    if positions.shape[1] != 3:
        raise Unreadable("the positions are not three-dimensional")
    for weight, target in zip(morph_weights, primitive.get("targets", []), strict=False):
        if weight and "POSITION" in target:
            positions += weight * file.accessor(target["POSITION"])
    if joints is None or "JOINTS_0" not in attributes:
        return positions
    sets = [name.removeprefix("JOINTS_") for name in attributes if name.startswith("JOINTS_")]
    bones, weights = (np.hstack([read(kind + n) for n in sets]) for kind in ("JOINTS_", "WEIGHTS_"))
    blend = np.zeros((len(positions), 3, 4))
    for bone, weight in zip(bones.T, (weights / weights.sum(axis=1, keepdims=True, dtype=float)).T, strict=True):
        blend += weight[:, None, None] * joints[bone, :3]
    return np.einsum("nij,nj->ni", blend[:, :, :3], positions) + blend[:, :, 3]


def _triangles(corners: np.ndarray, mode: int) -> np.ndarray:
    """Return the (k, 3) triangles that corners stand for in a primitive's mode."""
    if mode == _TRIANGLES:
        return corners[: len(corners) // 3 * 3].reshape(-1, 3)
    if mode == _STRIP:
        return strip_triangles(corners)
    if mode == _FAN and len(corners):
        return np.stack([np.full_like(corners[2:], corners[0]), corners[1:-1], corners[2:]], axis=1)
    return np.empty((0, 3), np.int64)  # points and lines


def write(shape: Shape) -> Iterable[bytes]:
    """Return a GLB file. Its positions are finite float32, so a distant shape's place goes in its node."""
    finite = (np.abs(shape.vertices) < 1e38).all(axis=1)  # as a float32
    sample = finite_sample(shape.vertices[finite])
    if not len(sample):
        raise Unreadable("the shape has no finite vertex")
    distant = type_to_hold(sample, np.dtype("f4")).itemsize > 4
    origin = np.median(sample, axis=0) if distant else np.zeros(3)
    positions = (np.where(finite[:, None], shape.vertices, sample[0]) - origin).astype("<f4")
    corners = shape.triangles[finite[shape.triangles].all(axis=1)].astype("<u4")
    builder = GlbBuilder()
    colours = {} if shape.colours is None else {"COLOR_0": np.insert(shape.colours, 3, 255, axis=1)}
    builder.add("meshes", {"primitives": [builder.primitive({"POSITION": positions} | colours, corners)]})
    return builder.pieces(builder.add("nodes", {"mesh": 0, "translation": origin.tolist()}))
