"""USD: a stage in its own units, as text, as a crate or as a package."""

import os
import tempfile
from pathlib import Path

from pxr import Sdf, Usd, UsdGeom

from shapealign.formats.motion import Motion
from shapealign.formats.packing import is_packed
from shapealign.formats.parsed import Parsed
from shapealign.formats.scenes.usd_layers import (
    asset_names,
    check_prim_count,
    copy_of,
    layers_of,
    on_disk,
    open_layer,
    outer_file,
)
from shapealign.formats.scenes.usd_moving import move_stage
from shapealign.formats.scenes.usd_prims import stage_shape
from shapealign.formats.source import Source, Unreadable
from shapealign.formats.table import format_suffix

_FLATTENED = "its copy is flattened: it takes in the files that it refers to, and only the chosen variants"


def parse(source: Source) -> Parsed:
    """Read the visible meshes and points at the stage's first time."""
    is_package = format_suffix(source.path) == ".usdz"
    with on_disk(source) as place:
        layers = layers_of(place)
        check_prim_count(layers[0])
        stage = Usd.Stage.Open(layers[0])
        if stage.GetTimeCodesPerSecond() <= 0:
            raise Unreadable("its timeCodesPerSecond is not positive, so its first time is not defined")
        if stage.GetCompositionErrors():
            raise Unreadable("some of its references cannot be resolved, so parts of it would be missing")
        shape, remarks = stage_shape(stage)
        up = UsdGeom.GetStageUpAxis(stage).lower()
        metres = float(stage.GetMetadata("metersPerUnit")) if stage.HasAuthoredMetadata("metersPerUnit") else 1.0
        # The files that it refers to get aligned copies of their own, so its copy cannot use them.
        flatten = len(layers) > 1 and not is_package
        assets = (
            []
            if is_package
            else asset_names(stage.Flatten(False) if flatten else copy_of(layers[0]), place.file.parent)
        )
    if not len(shape.vertices):
        raise Unreadable("its stage has no visible mesh or points")
    notes = [_FLATTENED] if flatten else []

    def moved(motion: Motion) -> list[bytes]:
        content, more = _moved(source, motion, flatten)
        notes.extend(note for note in more if note not in notes)
        return [content]

    return Parsed(
        shape,
        moved,
        lambda: [os.fsencode(name) for name in assets],
        lambda motion: notes,
        embedded_materials=True,
        up=up,
        refers_to_shapes=flatten,
        metres_per_unit=metres,
        remarks=remarks,
    )


def layer_files(source: Source) -> list[Path]:
    """Return the other files that the stage is composed of."""
    if format_suffix(source.path) == ".usdz" or is_packed(source.path):
        return []
    with on_disk(source) as place:
        return list(dict.fromkeys(outer_file(layer.identifier) for layer in layers_of(place)[1:]))


def _moved(source: Source, motion: Motion, flatten: bool) -> tuple[bytes, list[str]]:
    """Return the moved copy of a stage in the source's own encoding, and notes on it."""
    with on_disk(source) as place, tempfile.TemporaryDirectory(prefix="shapealign-") as folder:
        layer = open_layer(place.file)
        if flatten:
            layer = Usd.Stage.Open(layer).Flatten(False)
            asset_names(layer, place.file.parent)
        elif not place.unpacked:
            layer = copy_of(layer)
        stage = Usd.Stage.Open(layer)
        notes = move_stage(stage, motion.matrix)
        if motion.up in ("y", "z") and motion.up != UsdGeom.GetStageUpAxis(stage).lower():
            UsdGeom.SetStageUpAxis(stage, motion.up.upper())
        copy = Path(folder, f"copy{format_suffix(source.path)}")
        if copy.suffix == ".usdz":
            stage.Save()  # into the scratch folder
            with Sdf.ZipFileWriter.CreateNew(str(copy)) as writer:
                for name in place.unpacked:
                    writer.AddFile(str(place.root / name), name)
        else:
            encoding = {"format": "usda" if source.data.startswith(b"#usda") else "usdc"}
            layer.Export(str(copy), args=encoding if copy.suffix == ".usd" else {})
        return copy.read_bytes(), notes
