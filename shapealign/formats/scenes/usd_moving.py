"""Move a USD stage by editing its layers, so that every prim keeps its path and is moved exactly once.

The matrix goes first among the transforms of each root prim, and so reaches all its instances and variants. A root
that other prims use would hand the matrix on to them, so these get an unmoved twin to use instead.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pxr import Gf, Sdf, Usd, UsdGeom

from shapealign.formats.scenes.usd_layers import ARC_LISTS, arc_target, specs_below

_ORDER, _RESET = "xformOpOrder", "!resetXformStack!"
_GROUP_TYPES = ("", "Scope")  # which take no transform


def move_stage(stage: Any, matrix: np.ndarray) -> list[str]:
    """Edit the stage's own layers, which must not be an input's. Return notes."""
    roots = {prim.GetPath(): _order_of(prim) for prim in _roots(stage.GetPseudoRoot())}
    layers = stage.GetLayerStack(includeSessionLayers=False)
    specs = [spec for layer in layers for spec in specs_below(layer.pseudoRoot)]
    varied = [
        spec.path.StripAllVariantSelections()
        for spec in specs
        if spec.path.ContainsPrimVariantSelection() and _ORDER in spec.attributes
    ]
    taken = {name for spec in specs for name in spec.attributes.keys()}.union(*roots.values())  # noqa: SIM118
    operation = _unused("xformOp:transform:aligned", taken)
    _use_twins(stage, layers, specs, set(roots))
    resetting = {prim.GetPath(): order for prim in stage.Traverse() if _RESET in (order := _order_of(prim))}
    for spec in (
        spec for layer in layers for spec in specs_below(layer.pseudoRoot)
    ):  # this reaches classes and variants
        if _ORDER in spec.attributes and _RESET in (order := list(spec.attributes[_ORDER].default or [])):
            _put_first(spec, order, operation, matrix)
    for path, order in (roots | resetting).items():
        spec = Sdf.CreatePrimInLayer(stage.GetRootLayer(), path)
        if path in roots and stage.GetPrimAtPath(path).GetTypeName() in _GROUP_TYPES:
            spec.typeName = "Xform"
        _put_first(spec, order, operation, matrix)
    return [
        f"the variants of {path} list their own transforms, and in the copy all have the chosen one's list"
        for path in roots
        if path in varied
    ]


def _roots(parent: Any) -> Iterator[Any]:
    """Yield the topmost prims that can take a transform, or that are plain groups which may hold geometry."""
    for prim in parent.GetFilteredChildren(Usd.PrimIsDefined & ~Usd.PrimIsAbstract):
        if prim.IsA(UsdGeom.Xformable):
            yield prim
        elif prim.GetTypeName() not in _GROUP_TYPES:
            yield from _roots(prim)
        elif any(map(_may_hold_geometry, Usd.PrimRange(prim, Usd.PrimAllPrimsPredicate))):
            yield prim


def _may_hold_geometry(prim: Any) -> bool:
    return bool(prim.IsA(UsdGeom.Xformable) or prim.IsInstance() or prim.HasVariantSets())


def _order_of(prim: Any) -> list[str]:
    return list(UsdGeom.Xformable(prim).GetXformOpOrderAttr().Get() or []) if prim.IsA(UsdGeom.Xformable) else []


def _unused(name: str, taken: set[str]) -> str:
    """Number a name, if a copy is aligned again."""
    numbered = (f"{name}{number or ''}" for number in range(len(taken) + 1))
    return next(each for each in numbered if each not in taken)


def _use_twins(stage: Any, layers: list[Any], specs: list[Any], roots: set[Any]) -> None:
    """Point all arcs and prototypes that lead to a root at its twin, which lies under a prim that is not drawn."""
    holder = Sdf.Path("/" + _unused("Unaligned", {prim.GetName() for prim in stage.GetPseudoRoot().GetAllChildren()}))
    moved = {prefix for root in roots for prefix in root.GetPrefixes()}
    default, used = stage.GetRootLayer().GetDefaultPrimAsPath(), set()

    def redirected(arc: Any) -> Any:
        file, path = arc_target(arc)
        path = default if path.isEmpty else path
        if file or path not in moved:
            return arc
        used.add(path.GetPrefixes()[0])
        twin = path.ReplacePrefix(Sdf.Path.absoluteRootPath, holder)
        return twin if isinstance(arc, Sdf.Path) else type(arc)("", twin, arc.layerOffset)

    for spec in specs:
        lists = [getattr(spec, name) for name in ARC_LISTS]
        if "prototypes" in spec.relationships:
            lists.append(spec.relationships["prototypes"].targetPathList)
        for arcs in lists:
            for arc in list(arcs.GetAddedOrExplicitItems()):
                if (twin := redirected(arc)) != arc:
                    arcs.ReplaceItemEdits(arc, twin)
    for layer in layers:
        for path in sorted(filter(layer.GetPrimAtPath, used)):
            Sdf.CreatePrimInLayer(layer, holder)
            Sdf.CopySpec(layer, path, layer, holder.AppendChild(path.name))


def _put_first(spec: Any, order: list[str], operation: str, matrix: np.ndarray) -> None:
    """Give a prim spec an order of transforms in which the matrix is the outermost that counts."""
    place = len(order) - order[::-1].index(_RESET) if _RESET in order else 0
    if operation not in spec.attributes:
        Sdf.AttributeSpec(spec, operation, Sdf.ValueTypeNames.Matrix4d).default = Gf.Matrix4d(matrix.T.tolist())
    if _ORDER not in spec.attributes:
        Sdf.AttributeSpec(spec, _ORDER, Sdf.ValueTypeNames.TokenArray, Sdf.VariabilityUniform)
    spec.attributes[_ORDER].default = [*order[:place], operation, *order[place:]]
