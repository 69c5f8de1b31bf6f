"""The layers that a USD stage would open. They are checked and counted before any is composed."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pxr import Ar, Sdf, UsdUtils

from shapealign.formats.archives import unzipped
from shapealign.formats.packing import is_packed
from shapealign.formats.source import Source, Unreadable, check_count, library_faults, quoted
from shapealign.formats.table import format_suffix

MOST_PRIMS = 1_000_000  # composing more takes minutes and gigabytes
ARC_LISTS = ("referenceList", "payloadList", "inheritPathList", "specializesList")
_SUFFIXES = (".usd", ".usda", ".usdc", ".usdz")


@dataclass(frozen=True)
class OnDisk:
    """A file where the library can open it."""

    file: Path  # the root layer
    root: Path  # the folder that it may not leave
    unpacked: list[str]  # the files of a package or a .gz, which lie in a scratch folder


@contextmanager
def on_disk(source: Source) -> Iterator[OnDisk]:
    """Unpack a file if need be, and keep the library silent meanwhile."""
    silencer = UsdUtils.CoalescingDiagnosticDelegate()
    with tempfile.TemporaryDirectory(prefix="shapealign-") as folder, library_faults("USD"):
        suffix = format_suffix(source.path)
        if suffix != ".usdz" and not is_packed(source.path):
            yield OnDisk(source.path.absolute(), source.root, [])
            return
        members = unzipped(source.data, "USDZ") if suffix == ".usdz" else {f"shape{suffix}": source.data}
        names = [name for name in members if not name.endswith("/")]
        for name in names:
            if not (file := Path(folder, name)).resolve().is_relative_to(Path(folder).resolve()):
                raise Unreadable(f"its part {quoted(name)} would lie outside the package")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(members[name])
        yield OnDisk(Path(folder, names[0]), Path(folder), names)
    del silencer


def open_layer(path: str | Path) -> Any:
    """Open one layer, which composes nothing."""
    if (layer := Sdf.Layer.FindOrOpen(str(path))) is None:
        raise ValueError(f"{Path(path).name} cannot be opened")
    return layer


def layers_of(place: OnDisk) -> list[Any]:
    """Open the root layer and all that it leads to, also within packages. None may lie outside the folder."""
    found = [open_layer(place.file)]
    for layer in found:
        has_clips = any(spec.HasInfo("clips") for spec in specs_below(layer.pseudoRoot))
        assets = asset_names(copy_of(layer)) if has_clips else []
        clips = [name for name in assets if name.rstrip("]").lower().endswith(_SUFFIXES)]
        for name in filter(None, dict.fromkeys([*layer.GetCompositionAssetDependencies(), *clips])):
            path = layer.ComputeAbsolutePath(name)
            file = place.file.parent / outer_file(path)
            if "://" in name or not file.resolve().is_relative_to(place.root.resolve()):
                raise Unreadable(f"it refers to {quoted(name, keep_end=True)}, which lies outside the input folder")
            is_layer = path.rstrip("]").lower().endswith(_SUFFIXES) and "`" not in name
            if not (is_layer and outer_file(path).is_absolute() and file.is_file()):
                raise Unreadable(f"it refers to {quoted(name, keep_end=True)}, which is missing or is no USD layer")
            if (other := open_layer(path)) not in found:
                found.append(other)
    return found


def outer_file(path: str) -> Path:
    """Return the file on disk for a path, which may lead into a package, as a.usdz[b.usdc] does."""
    return Path(Ar.SplitPackageRelativePathOuter(path)[0])


def copy_of(layer: Any) -> Any:
    """Copy a layer in memory. An input's own layer is never edited, as the library would hand it to the next reader."""
    copy = Sdf.Layer.CreateAnonymous()
    copy.TransferContent(layer)
    return copy


def asset_names(layer: Any, folder: Path | None = None) -> list[str]:
    """Return the files that a layer names. With a folder, paths that flattening made absolute become relative to it."""
    names = []

    def visit(name: str) -> str:
        if folder and Path(name).is_absolute() and Path(name).anchor == folder.anchor:
            name = "./" + Path(os.path.relpath(name, folder)).as_posix()
        names.append(name)
        return name

    UsdUtils.ModifyAssetPaths(layer, visit)
    return list(dict.fromkeys(filter(None, names)))


def specs_below(parent: Any) -> Iterator[Any]:
    """Yield all prim specs below one, those of variants too."""
    for spec in [*parent.nameChildren, *(each for variants in _variants_of(parent) for each in variants)]:
        yield spec
        yield from specs_below(spec)


def _variants_of(spec: Any) -> list[list[Any]]:
    """Return the prim spec of each variant, for each variant set of a prim spec."""
    return [[variant.primSpec for variant in each.variants.values()] for each in spec.variantSets.values()]


def check_prim_count(root_layer: Any) -> None:
    """Estimate the prims of a stage from its layers. Composing nested references would itself run without end."""
    counts: dict[tuple[str, str], int] = {}
    prototypes: set[tuple[str, str]] = set()

    def count_at(layer: Any, path: Any) -> int:
        key = layer.identifier, str(path)
        if key not in counts:
            counts[key] = 0  # composition reports a cycle
            sublayers = (open_layer(layer.ComputeAbsolutePath(name)) for name in layer.subLayerPaths if name)
            spec = layer.GetPrimAtPath(path)
            counts[key] = (count_of(layer, spec) if spec else 0) + sum(count_at(each, path) for each in sublayers)
        return counts[key]

    def count_of(layer: Any, spec: Any) -> int:
        count = 1 + sum(count_at(layer, child.path) for child in spec.nameChildren)
        count += sum(max((count_of(layer, each) for each in specs), default=0) for specs in _variants_of(spec))
        for other, path in _arc_targets(layer, spec, root_layer):
            referred = count_at(other, path)
            if spec.instanceable:  # all its instances share one prototype
                prototypes.add((other.identifier, str(path)))
            else:
                count += referred
        return count

    count = count_at(root_layer, Sdf.Path.absoluteRootPath)
    check_count(count + sum(counts[key] for key in prototypes), "prims", MOST_PRIMS)


def arc_target(arc: Any) -> tuple[str, Any]:
    """Return the file and the prim path that a reference or a plain path names. Either may be empty."""
    return ("", arc) if isinstance(arc, Sdf.Path) else (arc.assetPath, arc.primPath)


def _arc_targets(layer: Any, spec: Any, root_layer: Any) -> Iterator[tuple[Any, Any]]:
    """Yield the layer and the path of each prim that a prim spec refers to, inherits or specialises."""
    if not (spec.hasReferences or spec.hasPayloads or spec.HasInfo("inheritPaths") or spec.HasInfo("specializes")):
        return
    for arc in (arc for name in ARC_LISTS for arc in getattr(spec, name).GetAddedOrExplicitItems()):
        name, path = arc_target(arc)
        other = open_layer(layer.ComputeAbsolutePath(name)) if name else layer
        path = other.GetDefaultPrimAsPath() if path.isEmpty else path
        if not path.isEmpty:
            yield other if name or layer.GetPrimAtPath(path) else root_layer, path
