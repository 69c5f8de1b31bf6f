"""LAS and LAZ."""

import copy
import io

import laspy
import lazrs  # noqa: F401  (laspy would miss it only later, and say less)
import numpy as np

from shapealign.formats.colours import colour_bytes
from shapealign.formats.motion import Motion
from shapealign.formats.parsed import Parsed
from shapealign.formats.source import Source, check_count, cut_short, library_faults
from shapealign.geometry.shape import Shape

_BACKEND = laspy.LazBackend.Lazrs  # on one thread


def parse(source: Source) -> Parsed:
    with library_faults("LAS"), laspy.open(io.BytesIO(source.data), laz_backend=_BACKEND) as reader:
        count, compressed = reader.header.point_count, reader.header.are_points_compressed
        check_count(count, "points")
        if not compressed and count * reader.header.point_format.size > len(source.data):
            raise cut_short(count, "points")
        cloud = reader.read()
    if len(cloud.points) < count:
        raise cut_short(count, "points")
    vertices = np.array(cloud.xyz)

    def moved(motion: Motion) -> list[bytes]:
        """Coordinates are whole steps from an offset. All three get the finest step, if that reaches far enough."""
        points, header, stream = motion.points(vertices), copy.deepcopy(cloud.header), io.BytesIO()
        step = max(cloud.header.scales.min() * motion.scale, np.ptp(points, axis=0).max() / 2**31)
        header.scales, header.offsets = (
            np.full(3, step),
            np.rint((points.min(axis=0) + points.max(axis=0)) / 2 / step) * step,
        )
        for records in filter(None, (header.vlrs, header.evlrs)):  # COPC's index would no longer be true
            records[:] = [record for record in records if record.user_id != "copc"]
        rows = laspy.PackedPointRecord(cloud.points.array.copy(), header.point_format)
        rows["X"], rows["Y"], rows["Z"] = np.rint((points - header.offsets) / step).astype(np.int32).T
        with library_faults("LAS"):
            laspy.LasData(header, rows).write(stream, compressed, _BACKEND)
        return [stream.getvalue()]

    def colours() -> np.ndarray | None:
        if "red" not in cloud.point_format.dimension_names:
            return None
        table = np.column_stack([cloud.red, cloud.green, cloud.blue])
        return colour_bytes(table, 255 if table.max() <= 255 else 65535)

    placed = any(record.user_id == "LASF_Projection" for record in cloud.header.vlrs)
    notes = ["it keeps its map projection, though its points no longer lie where they were on the map"] * placed
    if source.path.name.lower().endswith(".copc.laz"):
        notes.append("its copy is plain LAZ, without COPC's index: take .copc out of its name, or index it again")
    return Parsed(Shape(vertices), moved, notes=lambda motion: notes, colours=colours, up="z")
