"""LAS and LAZ, whose coordinates are whole steps from an offset."""

import copy
import io
import math
from collections.abc import Iterator

import laspy
import lazrs  # noqa: F401  (laspy would miss it only later, and say less)
import numpy as np

from shapealign.formats.colours import colour_bytes
from shapealign.formats.motion import TOLERABLE_ROUNDING, Motion, typical_size
from shapealign.formats.parsed import Parsed
from shapealign.formats.quantities import (
    Quantity,
    column_triples,
    quantity_of,
    quantity_of_columns,
    stored_as,
    turned,
    unmoved_notes,
)
from shapealign.formats.source import Source, check_count, cut_short, library_faults
from shapealign.geometry.shape import Shape

_BACKEND = laspy.LazBackend.Lazrs  # on one thread
_WAVEFORM_DIRECTION = ["x_t", "y_t", "z_t"]
_MINOR_VERSION_BYTE = 25


def parse(source: Source) -> Parsed:
    """Read the points, in their own units."""
    is_first_version = source.data[_MINOR_VERSION_BYTE - 1 : _MINOR_VERSION_BYTE + 1] == b"\1\0"
    data = bytearray(source.data) if is_first_version else source.data
    if isinstance(data, bytearray):  # laspy cannot write 1.0, which has the layout of 1.1
        data[_MINOR_VERSION_BYTE] = 1
    with library_faults("LAS"), laspy.open(io.BytesIO(data), laz_backend=_BACKEND) as reader:
        count, compressed = reader.header.point_count, reader.header.are_points_compressed
        check_count(count, "points")
        if not compressed and count * reader.header.point_format.size > len(data):
            raise cut_short(count, "points")
        cloud = reader.read()
    if len(cloud.points) < count:
        raise cut_short(count, "points")
    vertices = np.array(cloud.xyz)

    def moved(motion: Motion) -> list[bytes]:
        stream = io.BytesIO()
        with library_faults("LAS"):
            _moved(cloud, motion.points(vertices), motion).write(stream, compressed, _BACKEND)
        return [stream.getvalue()]

    def notes(motion: Motion) -> list[str]:
        found = unmoved_notes((", ".join(names), quantity) for names, quantity in _further_quantities(cloud))
        points = motion.points(vertices)
        if _step(cloud, points, motion) / 2 > TOLERABLE_ROUNDING * typical_size(points) > 0:
            found.append("its farthest points force a coarse step on the copy's coordinates: convert to PLY")
        if any(record.user_id == "LASF_Projection" for record in cloud.header.vlrs):
            found.append("it keeps its map projection, though its points no longer lie where they were on the map")
        if source.path.name.lower().endswith(".copc.laz"):
            found.append("its copy is plain LAZ, without COPC's index: take .copc out of its name, or index it again")
        if is_first_version:
            found.append("its copy is LAS 1.1, since 1.0 cannot be written")
        return found

    return Parsed(Shape(vertices), moved, notes=notes, colours=lambda: _colours(cloud), up="z")


def _moved(cloud: laspy.LasData, points: np.ndarray, motion: Motion) -> laspy.LasData:
    """Return the cloud with these moved points, on a new integer grid, and with its directions turned."""
    header, step = copy.deepcopy(cloud.header), _step(cloud, points, motion)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    header.scales, header.offsets = np.full(3, step), np.rint(middle / step) * step
    for records in filter(None, (header.vlrs, header.evlrs)):  # COPC's index would no longer be true
        records[:] = [record for record in records if record.user_id != "copc"]
    rows = cloud.points.array.copy()
    rows["X"], rows["Y"], rows["Z"] = np.rint((points - header.offsets) / step).astype(np.int32).T
    for names, quantity in _further_quantities(cloud):
        if quantity.turns:
            new_rows = turned(quantity, _values(cloud, names), motion)
            for name, values in zip(names, new_rows.T if len(names) > 1 else [new_rows], strict=True):
                field = cloud.point_format.dimension_by_name(name)
                shifted = values if field.offsets is None else values - field.offsets
                rows[name] = stored_as(shifted if field.scales is None else shifted / field.scales, rows[name].dtype)
    return laspy.LasData(header, laspy.PackedPointRecord(rows, header.point_format))


def _step(cloud: laspy.LasData, points: np.ndarray, motion: Motion) -> float:
    """Choose the input's finest step, or a power of ten less if the shape needs it, as far as 32 bits reach."""
    step, needed = np.abs(cloud.header.scales).min() * motion.scale, TOLERABLE_ROUNDING * typical_size(points)
    if step > needed > 0:
        step /= 10 ** math.ceil(math.log10(step / needed))
    return float(max(step, np.ptp(points, axis=0).max() / 2**31))


def _further_quantities(cloud: laspy.LasData) -> Iterator[tuple[list[str], Quantity]]:
    """Yield the fields that could be directions, with what they hold. An extra field may be an array of three."""
    if set(_WAVEFORM_DIRECTION) <= set(cloud.point_format.standard_dimension_names):
        yield _WAVEFORM_DIRECTION, Quantity.VECTOR
    extras = list(cloud.point_format.extra_dimensions)
    for stem, names in column_triples([field.name for field in extras if field.num_elements == 1]):
        yield names, quantity_of_columns(stem, _values(cloud, names))
    for name in (field.name for field in extras if field.num_elements > 1):
        yield [name], quantity_of(name, _values(cloud, [name]))


def _values(cloud: laspy.LasData, names: list[str]) -> np.ndarray:
    """Return fields side by side, with their own scales and offsets applied."""
    return np.column_stack([np.asarray(cloud[name]) for name in names])


def _colours(cloud: laspy.LasData) -> np.ndarray | None:
    """Return the points' colours as bytes, if they have any. Some programs use only 8 of the 16 bits."""
    if "red" not in cloud.point_format.dimension_names:
        return None
    table = np.column_stack([cloud.red, cloud.green, cloud.blue])
    return colour_bytes(table, 255 if table.max() <= 255 else 65535)
