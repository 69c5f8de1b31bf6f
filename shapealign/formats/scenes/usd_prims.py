"""The visible meshes and points of a USD stage at its first time."""

from typing import Any

import numpy as np
from pxr import Sdf, Usd, UsdGeom

from shapealign.formats.polygons import triangulate
from shapealign.formats.scenes.graph import Node, flattened, once_each
from shapealign.formats.source import Unreadable, quoted
from shapealign.geometry.shape import Shape

_ACTIVE = Usd.TraverseInstanceProxies(Usd.PrimIsActive)


def stage_shape(stage: Any) -> tuple[Shape, tuple[str, ...]]:
    """Return the shape of a stage, and a remark on any geometry that is left out of it."""
    reader = _StageReader(stage)
    reader.world.add(reader.contents_of(stage.GetPseudoRoot()))
    kinds = " and ".join(sorted(reader.unread_types))
    remarks = (f"its {kinds} prims move with it, but are not measured or converted",) if kinds else ()
    return flattened(reader.world), remarks


class _StageReader:
    """Makes the scene graph of a stage, visiting each prototype once."""

    def __init__(self, stage: Any) -> None:
        has_start = stage.HasAuthoredMetadata("startTimeCode")
        self._time = Usd.TimeCode(stage.GetStartTimeCode()) if has_start else Usd.TimeCode.EarliestTime()
        self.contents_of = once_each(self._contents)
        self.world = Node()  # which also takes the prims that inherit no transform
        self.unread_types: set[str] = set()

    def _contents(self, prim: Any) -> Node:
        """Gather what a prim draws, before its own transform."""
        node = Node()
        if prim.IsA(UsdGeom.PointInstancer):
            return self._instances(UsdGeom.PointInstancer(prim))
        if prim.IsA(UsdGeom.Mesh) or prim.IsA(UsdGeom.Points):
            node.shapes.append(self._geometry(prim))
        elif prim.IsA(UsdGeom.Gprim):
            self.unread_types.add(prim.GetTypeName())
        if prim.IsInstance():
            node.add(self.contents_of(prim.GetPrototype()))
            return node
        for child in prim.GetFilteredChildren(_ACTIVE):
            if child.GetSpecifier() == Sdf.SpecifierDef and self._is_shown(child):
                resets = child.IsA(UsdGeom.Xformable) and UsdGeom.Xformable(child).GetResetXformStack()
                (self.world if resets else node).add(self.contents_of(child), self._local_matrix(child))
        return node

    def _is_shown(self, prim: Any) -> bool:
        """Tell whether a prim is visible, and neither a guide nor a proxy."""
        if not (image := UsdGeom.Imageable(prim)):
            return True
        is_visible = image.GetVisibilityAttr().Get(self._time) != "invisible"
        return is_visible and image.GetPurposeAttr().Get() not in ("guide", "proxy")

    def _local_matrix(self, prim: Any) -> np.ndarray:
        """Return the matrix from a prim to its parent."""
        if not prim.IsA(UsdGeom.Xformable):
            return np.eye(4)
        matrix = np.array(UsdGeom.Xformable(prim).GetLocalTransformation(self._time)).T
        if not np.abs(matrix[3] - [0, 0, 0, 1]).max() < 1e-5:
            raise Unreadable(f"the transform of {quoted(prim.GetName())} is a perspective, which a shape cannot have")
        return matrix

    def _values(self, prim: Any, name: str, dtype: type) -> np.ndarray:
        attribute = prim.GetAttribute(name)
        return np.array((attribute.Get(self._time) if attribute else None) or [], dtype)

    def _geometry(self, prim: Any) -> Shape:
        """Read a prim's points and faces, without the faces that are holes."""
        vertices = self._values(prim, "points", float).reshape(-1, 3)
        corners, sizes, holes = (
            self._values(prim, name, np.int64) for name in ("faceVertexIndices", "faceVertexCounts", "holeIndices")
        )
        if sizes.sum() != len(corners) or sizes.min(initial=0) < 0:
            raise Unreadable(f"the faces of its mesh {quoted(prim.GetName())} do not fit their corners")
        if len(holes):
            drawn = ~np.isin(np.arange(len(sizes)), holes)
            corners, sizes = corners[np.repeat(drawn, sizes)], sizes[drawn]
        faces = triangulate(vertices, corners, sizes)
        if faces is not None and UsdGeom.Gprim(prim).GetOrientationAttr().Get() == "leftHanded":
            faces = faces[:, [0, 2, 1]]
        return Shape(vertices, faces)

    def _instances(self, instancer: Any) -> Node:
        """Return a node that holds each visible instance of a point instancer's prototypes."""
        prim, node, time = instancer.GetPrim(), Node(), self._time
        prototypes = [prim.GetStage().GetPrimAtPath(path) for path in instancer.GetPrototypesRel().GetTargets()]
        chosen = self._values(prim, "protoIndices", np.int64)
        computed = instancer.ComputeInstanceTransformsAtTime(
            time, time, instancer.ExcludeProtoXform, instancer.IgnoreMask
        )
        if len(computed) != len(chosen) or not all(prototypes) or not np.isin(chosen, range(len(prototypes))).all():
            raise Unreadable(f"the arrays of its instancer {quoted(prim.GetName())} do not fit its prototypes")
        matrices = np.array(computed).reshape(-1, 4, 4).swapaxes(1, 2)
        shown = np.array(list(instancer.ComputeMaskAtTime(time)) or [True] * len(chosen), bool)
        for number, prototype in enumerate(prototypes):
            if self._is_shown(prototype):
                places = matrices[shown & (chosen == number)]
                node.add(self.contents_of(prototype), places @ self._local_matrix(prototype))
        return node
