"""A label volume as a shape: the surface of its labelled voxels, in LPS and in millimetres."""

from dataclasses import replace

import numpy as np

from shapealign.formats.meshes import ply
from shapealign.formats.motion import Motion
from shapealign.formats.parsed import Parsed
from shapealign.formats.scenes.graph import placed
from shapealign.formats.source import Source, Unreadable, quoted
from shapealign.formats.systems import LPS
from shapealign.formats.volumes.images import Image, read_image
from shapealign.formats.volumes.images import data_files as data_files
from shapealign.formats.volumes.surface import voxel_surface

_GREY = "it is a grey-value image, not a label map: segment it first, as in 3D Slicer or ITK-SNAP"
_FEW_LABELS = 8  # so few values are labels, however they are scattered
_LEAST_ALIKE = 0.35  # the share of a typical label's neighbours that have the same label
_SAMPLED_VOXELS = 2_000_000
_MOST_NAMED = 12  # labels in a message


def parse(source: Source) -> Parsed:
    """Read all labels together, or the one that the source asks for."""
    image = read_image(source)
    _refuse_grey_values(image.layers)
    mask = _mask_of(image, source.label)
    low, high = _bounds(mask)
    spacing = np.linalg.norm(image.to_lps[:3, :3], axis=0)
    surface = voxel_surface(mask[tuple(map(slice, low, high))], spacing)
    shape = placed(replace(surface, vertices=surface.vertices + low[::-1]), image.to_lps[None])

    def moved(motion: Motion) -> list[bytes]:
        return list(ply.write(replace(motion.shape(shape), system=motion.system)))

    return Parsed(shape, moved, system=LPS, metres_per_unit=1e-3, remarks=image.remarks)


@np.errstate(all="ignore")
def _refuse_grey_values(layers: np.ndarray) -> None:
    """Refuse a scan. Labels are whole numbers that each fill a region, while most grey values lie scattered."""
    if layers.dtype.kind == "c":
        raise Unreadable(_GREY)
    if layers.dtype.kind == "f" and any((np.abs(plane - np.rint(plane)) > 0.01).any() for plane in layers):
        raise Unreadable(_GREY)
    step = layers.size // _SAMPLED_VOXELS + 1
    planes, above = layers[:-1:step], layers[1::step]
    here = planes[:, :-1, :-1]
    neighbours = planes[:, 1:, :-1], planes[:, :-1, 1:], above[:, :-1, :-1]
    alike = np.mean([here == each for each in neighbours], axis=0)
    values, owners, counts = np.unique(here.ravel(), return_inverse=True, return_counts=True)
    alike_by_value = np.bincount(owners, alike.ravel()) / counts
    if len(values) > _FEW_LABELS and np.median(alike_by_value) < _LEAST_ALIKE:
        raise Unreadable(_GREY)


def _mask_of(image: Image, label: str | None) -> np.ndarray:
    """Return which voxels make the shape. A label is a voxel value, or the name of one of 3D Slicer's segments."""
    if label is None:
        mask = (image.layers > 0.5).max(axis=3)
        if not mask.any():
            raise Unreadable("none of its voxels is labelled")
        if mask.all() and image.layers.min() != image.layers.max():
            raise Unreadable("it has no background of zeros: pick one label with --label, or segment it first")
        return mask
    layers, value = image.layers, int(label) if label.isdecimal() else None
    for key, name in image.metadata.items():
        if key.startswith("Segment") and key.endswith("_Name") and name == label and not label.isdecimal():
            segment = key.removesuffix("Name")
            # Before Slicer 4.11 each segment had a layer of its own, and neither entry.
            layer = int(image.metadata.get(f"{segment}Layer", segment.removeprefix("Segment").rstrip("_")))
            layers, value = image.layers[..., layer : layer + 1], int(image.metadata.get(f"{segment}LabelValue", 1))
    if value is not None:
        found = (layers > value - 0.5) & (layers < value + 0.5)
        if np.count_nonzero(found.any(axis=(0, 1, 2))) > 1:
            raise Unreadable(f"several of its segments have the value {value}: pick one by its name")
        if found.any():
            return found.max(axis=3)
    raise Unreadable(f"it has no label {quoted(label)}{_labels_present(image.layers)}")


def _labels_present(layers: np.ndarray) -> str:
    """Return a clause that lists the first few values of a volume, or nothing if it is empty."""
    values = [f"{value:g}" for value in np.unique(layers[layers > 0]).tolist()]
    more = " and more" if len(values) > _MOST_NAMED else ""
    return f", only {', '.join(values[:_MOST_NAMED])}{more}" if values else ""


def _bounds(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first index that is labelled along each axis, and the one after the last."""
    used = [np.flatnonzero(mask.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
    return np.array([each[0] for each in used]), np.array([each[-1] + 1 for each in used])
