"""Write a mesh with one number at each vertex, in the forms that viewers can colour by.

MeshLab takes the number from a PLY's `quality`. Slicer and ParaView read only the colours of a PLY, so they get the
number from a VTK file.
"""

from collections.abc import Iterator

import numpy as np

from shapealign.formats.motion import type_to_hold
from shapealign.geometry.shape import Shape


def ply_with_values(shape: Shape, values: np.ndarray) -> Iterator[bytes]:
    """Yield the pieces of a binary PLY that has the shape's colours, and the (v,) values as its vertex quality."""
    dtype, type_name = _coordinate_type(shape, "<")
    header = ["ply", "format binary_little_endian 1.0", *([f"comment SPACE={shape.system}"] if shape.system else [])]
    header += [f"element vertex {len(shape.vertices)}", *(f"property {type_name} {axis}" for axis in "xyz")]
    header += [*(f"property uchar {channel}" for channel in ("red", "green", "blue")), "property float quality"]
    header += [f"element face {len(shape.triangles)}", "property list uchar int vertex_indices", "end_header\n"]
    vertices = np.empty(len(shape.vertices), [("place", dtype, 3), ("colour", "u1", 3), ("quality", "<f4")])
    vertices["place"], vertices["colour"], vertices["quality"] = shape.vertices, shape.colours, values
    faces = np.empty(len(shape.triangles), [("size", "u1"), ("corners", "<i4", 3)])
    faces["size"], faces["corners"] = 3, shape.triangles
    yield from ("\n".join(header).encode(), vertices.tobytes(), faces.tobytes())


def vtk_with_values(shape: Shape, values: np.ndarray, name: str) -> Iterator[bytes]:
    """Yield the pieces of a binary legacy VTK file that has the (v,) values as point scalars of this name."""
    dtype, type_name = _coordinate_type(shape, ">")
    title = f"shapealign SPACE={shape.system}" if shape.system else "shapealign"
    yield f"# vtk DataFile Version 4.2\n{title}\nBINARY\nDATASET POLYDATA\n".encode()
    yield f"POINTS {len(shape.vertices)} {type_name}\n".encode()
    yield shape.vertices.astype(dtype).tobytes()
    yield f"\nPOLYGONS {len(shape.triangles)} {4 * len(shape.triangles)}\n".encode()
    yield np.insert(shape.triangles, 0, 3, axis=1).astype(">i4").tobytes()
    yield f"\nPOINT_DATA {len(values)}\nSCALARS {name} float 1\nLOOKUP_TABLE default\n".encode()
    yield values.astype(">f4").tobytes() + b"\n"


def _coordinate_type(shape: Shape, byte_order: str) -> tuple[np.dtype, str]:
    """Return the narrowest float that keeps the shape's geometry, and its name in both formats."""
    dtype = type_to_hold(shape.vertices, np.dtype(f"{byte_order}f4"))
    return dtype, "float" if dtype.itemsize == 4 else "double"
