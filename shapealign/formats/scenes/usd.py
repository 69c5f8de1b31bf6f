"""USD: the visible meshes and points of a stage at its first time, in its own units."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pxr import Gf, Sdf, Usd, UsdGeom, UsdUtils

from shapealign.formats.archives import unzipped
from shapealign.formats.motion import Motion
from shapealign.formats.packing import is_packed
from shapealign.formats.parsed import Parsed
from shapealign.formats.polygons import triangulate
from shapealign.formats.source import Source, Unreadable, check_count, library_faults, quoted
from shapealign.formats.table import format_suffix
from shapealign.geometry.shape import Shape, joined

_TIME = Usd.TimeCode.EarliestTime()
_LAYERS = (".usd", ".usda", ".usdc")


def parse(source: Source) -> Parsed:
    with _on_disk(source) as (file, root, _):
        has_layers = bool(_layers_of(file, root)) and format_suffix(source.path) != ".usdz"
        stage = Usd.Stage.Open(_layer(file))
        if stage.GetTimeCodesPerSecond() <= 0:
            raise Unreadable("its timeCodesPerSecond is not positive, so its first time is not defined")
        if stage.GetCompositionErrors():
            raise Unreadable("some of its references cannot be resolved, so parts of it would be missing")
        shape = joined(list(_shapes(stage.GetPseudoRoot())))
        up = UsdGeom.GetStageUpAxis(stage).lower()
        assets = _assets(stage.Flatten(False), file.parent) if format_suffix(source.path) != ".usdz" else []
    if not len(shape.vertices):
        raise Unreadable("its stage has no visible mesh or points")
    notes = [
        "its copy is flattened: it takes in the files that it refers to, and only the chosen variants"
    ] * has_layers
    return Parsed(
        shape,
        lambda motion: [_moved(source, motion, has_layers)],
        lambda: [os.fsencode(name) for name in assets],
        lambda motion: notes,
        embedded_materials=True,
        up=up,
        refers_to_shapes=has_layers,
    )


def layer_files(source: Source) -> list[Path]:
    if format_suffix(source.path) == ".usdz" or is_packed(source.path):
        return []
    with _on_disk(source) as (file, root, _):
        return _layers_of(file, root)


@contextmanager
def _on_disk(source: Source) -> Iterator[tuple[Path, Path, list[str]]]:
    """The root layer, the folder that it may not leave, and the files of a package. The library stays silent."""
    silencer = UsdUtils.CoalescingDiagnosticDelegate()
    with tempfile.TemporaryDirectory(prefix="shapealign-") as folder, library_faults("USD"):
        suffix = format_suffix(source.path)
        if suffix != ".usdz" and not is_packed(source.path):
            yield source.path.absolute(), source.root, []
            return
        members = unzipped(source.data, "USDZ") if suffix == ".usdz" else {f"shape{suffix}": source.data}
        names = [name for name in members if not name.endswith("/")]
        for name in names:
            if not (file := Path(folder, name)).resolve().is_relative_to(Path(folder).resolve()):
                raise Unreadable(f"its part {quoted(name)} would lie outside the package")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(members[name])
        yield Path(folder, names[0]), Path(folder), names
    del silencer


def _layer(file: Path) -> Any:
    if (layer := Sdf.Layer.FindOrOpen(str(file))) is None:
        raise ValueError(f"{file.name} cannot be opened")
    return layer


def _layers_of(file: Path, root: Path) -> list[Path]:
    """All that a stage would open. Each is checked before any is composed, so that none leads out of the folder."""
    found = [file]
    for each in found:
        layer = _layer(each)
        clips = [name for name in _assets(_copy_of(layer), each.parent) if ".usd" in name.lower()]
        for name in filter(None, dict.fromkeys([*layer.GetCompositionAssetDependencies(), *clips])):
            other = Path(os.path.normpath(each.parent / name))
            if "://" in name or not other.resolve().is_relative_to(root.resolve()):
                raise Unreadable(f"it refers to {quoted(name, keep_end=True)}, which lies outside the input folder")
            if other.suffix.lower() not in _LAYERS or not other.is_file() or "`" in name:
                raise Unreadable(f"it refers to {quoted(name, keep_end=True)}, which is missing or is no USD layer")
            found += [other] * (other not in found)
    return found[1:]


def _copy_of(layer: Any) -> Any:
    copy = Sdf.Layer.CreateAnonymous()
    copy.TransferContent(layer)
    return copy


def _assets(layer: Any, folder: Path) -> list[str]:
    """The files that a layer names. Flattening makes their paths absolute; this makes them relative again."""
    names = []

    def relative(name: str) -> str:
        if Path(name).is_absolute() and Path(name).anchor == folder.anchor:
            name = "./" + Path(os.path.relpath(name, folder)).as_posix()
        names.append(name)
        return name

    UsdUtils.ModifyAssetPaths(layer, relative)
    return list(dict.fromkeys(filter(None, names)))


def _shapes(top: Any) -> Iterator[Shape]:
    prims = iter(Usd.PrimRange(top, Usd.TraverseInstanceProxies(Usd.PrimIsActive)))
    for prim in prims:
        image = UsdGeom.Imageable(prim)
        hidden = image and (
            image.GetVisibilityAttr().Get(_TIME) == "invisible" or image.ComputePurpose() in ("guide", "proxy")
        )
        if hidden or (prim != top and (prim.IsAbstract() or prim.GetSpecifier() == Sdf.SpecifierOver)):
            prims.PruneChildren()
        elif prim.IsA(UsdGeom.PointInstancer):
            prims.PruneChildren()
            yield from _instances(UsdGeom.PointInstancer(prim))
        elif prim.IsA(UsdGeom.Mesh) or prim.IsA(UsdGeom.Points):
            yield Motion(_world(prim)).shape(_geometry(prim))


def _world(prim: Any) -> np.ndarray:
    matrix = np.array(UsdGeom.XformCache(_TIME).GetLocalToWorldTransform(prim)).T
    if not np.allclose(matrix[3], [0, 0, 0, 1]):
        raise Unreadable(f"the transform of {quoted(prim.GetName())} is a perspective, which a shape cannot have")
    return matrix


def _geometry(prim: Any) -> Shape:
    def values(name: str, dtype: type) -> np.ndarray:
        attribute = prim.GetAttribute(name)
        return np.array((attribute.Get(_TIME) if attribute else None) or [], dtype)

    vertices, corners = values("points", float).reshape(-1, 3), values("faceVertexIndices", np.int64)
    sizes = values("faceVertexCounts", np.int64)
    if sizes.sum() != len(corners) or sizes.min(initial=0) < 0:
        raise Unreadable(f"the faces of its mesh {quoted(prim.GetName())} do not fit their corners")
    faces = triangulate(vertices, corners, sizes)
    left_handed = faces is not None and UsdGeom.Gprim(prim).GetOrientationAttr().Get() == "leftHanded"
    return Shape(vertices, faces[:, [0, 2, 1]] if faces is not None and left_handed else faces)


def _instances(instancer: Any) -> Iterator[Shape]:
    prim = instancer.GetPrim()
    models = [prim.GetStage().GetPrimAtPath(path) for path in instancer.GetPrototypesRel().GetTargets()]
    shapes = [Motion(np.linalg.inv(_world(model.GetParent()))).shape(joined(list(_shapes(model)))) for model in models]
    matrices = instancer.ComputeInstanceTransformsAtTime(
        _TIME, _TIME, instancer.ExcludeProtoXform, instancer.IgnoreMask
    )
    chosen, shown = list(instancer.GetProtoIndicesAttr().Get(_TIME) or []), list(instancer.ComputeMaskAtTime(_TIME))
    check_count(sum(len(shapes[index].vertices) for index in chosen), "vertices")
    for row, (index, matrix) in enumerate(zip(chosen, matrices, strict=True)):
        if not shown or shown[row]:
            yield Motion(_world(prim) @ np.array(matrix).T).shape(shapes[index])


def _moved(source: Source, motion: Motion, flatten: bool) -> bytes:
    with _on_disk(source) as (file, root, packaged), tempfile.TemporaryDirectory(prefix="shapealign-") as folder:
        # The input's own layer is never edited, even in memory: the library would hand it to the next reader.
        layer = _layer(file) if packaged else _copy_of(_layer(file))
        if flatten:
            layer = Usd.Stage.Open(_layer(file)).Flatten(False)
            _assets(layer, file.parent)
        _hang(Usd.Stage.Open(layer), motion)
        copy = file if packaged else Path(folder, f"copy{file.suffix}")
        is_text = file.read_bytes()[:5] == b"#usda"
        layer.Export(str(copy), args={"format": "usda" if is_text else "usdc"} if copy.suffix.lower() == ".usd" else {})
        if format_suffix(source.path) == ".usdz":
            copy = Path(folder, "copy.usdz")
            with Sdf.ZipFileWriter.CreateNew(str(copy)) as writer:
                for name in packaged:
                    writer.AddFile(str(root / name), name)
        return copy.read_bytes()


def _hang(stage: Any, motion: Motion) -> None:
    """Put the matrix first among the transforms of each prim that inherits none."""
    tops: list[Any] = []
    for prim in stage.Traverse():
        if shape := UsdGeom.Xformable(prim):
            inherits = any(prim.GetPath().HasPrefix(top.GetPath()) for top in tops)
            tops += [shape] * (not inherits or shape.GetResetXformStack())
    for shape in tops:
        before, resets = shape.GetOrderedXformOps(), shape.GetResetXformStack()
        added = shape.AddTransformOp(opSuffix=f"aligned{len(before)}")
        added.Set(Gf.Matrix4d(motion.matrix.T.tolist()))
        shape.SetXformOpOrder([added, *before], resets)
    if motion.up in ("y", "z") and motion.up != UsdGeom.GetStageUpAxis(stage).lower():
        UsdGeom.SetStageUpAxis(stage, motion.up.upper())
