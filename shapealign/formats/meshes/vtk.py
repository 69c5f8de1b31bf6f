"""VTK's legacy files, and its XML ones for surfaces and unstructured grids."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote

import numpy as np
from pykdtree.kdtree import KDTree
from vtkmodules import vtkCommonCore as core
from vtkmodules import vtkIOLegacy as legacy
from vtkmodules import vtkIOXML as xml
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

from shapealign.formats.elements import strip_triangles
from shapealign.formats.meshes.vtk_legacy import Change, rewritten
from shapealign.formats.motion import Motion, type_to_hold
from shapealign.formats.parsed import Parsed
from shapealign.formats.polygons import reversed_corners, triangulate
from shapealign.formats.quantities import (
    Quantity,
    column_triples,
    quantity_named,
    quantity_of,
    quantity_of_columns,
    stored_as,
    turned,
    unmoved_notes,
)
from shapealign.formats.source import Source, Unreadable, check_count, cut_short, library_faults, temporary_file
from shapealign.formats.systems import LPS, RAS
from shapealign.geometry.shape import Shape

_ARRAYS = "Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords", "Fields"


_DECLARED = {"normals": Quantity.NORMAL, "vectors": Quantity.VECTOR, "tensors": Quantity.TENSOR}
_LEGACY_DECLARATION = re.compile(rb"(?im)^[ \t]*(NORMALS|VECTORS|TENSORS)6?[ \t]+(\S+)[ \t]+\w+\s*$")


def parse(source: Source) -> Parsed:
    """Read a surface, or the outside of an unstructured grid."""
    head = source.data[:4096]
    is_legacy, is_surface = head.lstrip().startswith(b"#"), bool(re.search(rb'(?i)DATASET\s+POLYDATA|"PolyData"', head))
    if not (is_surface or re.search(rb'(?i)DATASET\s+UNSTRUCTURED_GRID|"UnstructuredGrid"', head)):
        raise Unreadable("it holds no surface or unstructured grid: make a surface of a volume first")
    for claimed in re.findall(rb'(?i)(?:POINTS\s+|NumberOfPoints=")(\d+)', head):
        check_count(int(claimed), "points")
        if is_legacy and 3 * int(claimed) > len(source.data):
            raise cut_short(int(claimed), "points")
    kind = "PolyData" if is_surface else "UnstructuredGrid"
    module, name = (legacy, f"vtk{kind}") if is_legacy else (xml, f"vtkXML{kind}")
    with _faults(), temporary_file("shape", source.data) as file:
        reader = getattr(module, f"{name}Reader")()
        reader.SetFileName(str(file))
        for each in _ARRAYS if is_legacy else ():
            getattr(reader, f"ReadAll{each}On")()
        reader.Update()
    data = reader.GetOutput()
    if not data.GetNumberOfPoints():
        raise Unreadable("the file has no vertices")
    stored = vtk_to_numpy(data.GetPoints().GetData())
    vertices, mark = stored.astype(np.float64), data.GetFieldData().GetAbstractArray("SPACE")
    system = mark.GetValue(0) if isinstance(mark, core.vtkStringArray) and mark.GetNumberOfValues() else ""

    def moved(motion: Motion) -> list[bytes]:
        points = motion.points(vertices)
        points = points.astype(type_to_hold(points, stored.dtype))
        changes = list(_changes(data, source.data if is_legacy else b"", motion))
        if is_legacy:
            sizes = _cells(data.GetPolys())[1] if is_surface and motion.mirrors else np.empty(0, int)
            return rewritten(source.data, stored.dtype, points, changes, sizes, motion)
        writer = getattr(xml, f"{name}Writer")()
        if b'format="ascii"' in head:
            writer.SetDataModeToAscii()
        with _faults(), temporary_file("copy") as file:
            writer.SetInputData(_changed(data, points, changes, motion))
            writer.SetFileName(str(file))
            writer.Write()
            return [file.read_bytes()]

    def notes(motion: Motion) -> list[str]:
        arrays = _quantities(data, source.data if is_legacy else b"")
        found = unmoved_notes((", ".join(names), quantity) for _, names, _, quantity in arrays)
        if motion.mirrors and (not is_surface or data.GetNumberOfStrips()):
            found.append("its strips or cells keep their winding in a mirror image, so they face inwards")
        return found

    shape = Shape(vertices, _triangles(data, vertices)) if is_surface else _outside(data, vertices)
    return Parsed(
        shape, moved, notes=notes, colours=lambda: _colours(data), system=system if system in (LPS, RAS) else ""
    )


@contextmanager
def _faults() -> Iterator[None]:
    """Raise the errors that VTK would only print before going on with what it has."""
    window, before = core.vtkStringOutputWindow(), core.vtkOutputWindow.GetInstance()
    core.vtkLogger.SetStderrVerbosity(core.vtkLogger.VERBOSITY_OFF)
    core.vtkOutputWindow.SetInstance(window)
    try:
        with library_faults("VTK"):
            yield
            if fault := re.search(
                r"(?s)(?:ERROR|Warning(?=.*Error reading)).*?\n(?:\S+ \(\w+\): )?([^\n]*)", window.GetOutput()
            ):
                raise ValueError(re.sub(r"(?:for|in|from) file.*|\S*shapealign-\S*", "", fault[1]))
    finally:
        core.vtkOutputWindow.SetInstance(before)


def _cells(cells: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return all corners end to end, and the size of each cell."""
    return vtk_to_numpy(cells.GetConnectivityArray()).astype(np.int64), np.diff(vtk_to_numpy(cells.GetOffsetsArray()))


def _triangles(surface: Any, vertices: np.ndarray) -> np.ndarray | None:
    """Return the triangles of a surface's polygons and strips."""
    corners, sizes = _cells(surface.GetPolys())
    strips, lengths = _cells(surface.GetStrips())
    more = [strip_triangles(strip).ravel() for strip in np.split(strips, np.cumsum(lengths)[:-1]) if len(strip) > 2]
    return triangulate(
        vertices, np.concatenate([corners, *more]), np.append(sizes, np.full(sum(map(len, more)) // 3, 3))
    )


def _outside(grid: Any, vertices: np.ndarray) -> Shape:
    """Return the outer faces of a grid's cells. A curved face is divided at its nodes, and may gain a middle vertex."""
    skinner = vtkDataSetSurfaceFilter()
    skinner.SetInputData(grid)
    skinner.PassThroughPointIdsOn()
    skinner.SetNonlinearSubdivisionLevel(1)
    with _faults():
        skinner.Update()
    surface = skinner.GetOutput()
    if not surface.GetNumberOfPoints():
        return Shape(vertices)
    points = vtk_to_numpy(surface.GetPoints().GetData()).astype(np.float64)
    numbers = vtk_to_numpy(surface.GetPointData().GetArray("vtkOriginalPointIds")).astype(np.int64)
    # The filter makes the nodes along the edges anew, with no numbers or with wrong ones.
    lost = np.flatnonzero((numbers < 0) | (vertices[numbers] != points).any(axis=1))
    if len(lost) and np.isfinite(vertices).all():
        gaps, numbers[lost] = KDTree(vertices).query(points[lost])
        lost = lost[gaps > 1e-6 * np.abs(vertices).max()]
    numbers[lost] = len(vertices) + np.arange(len(lost))
    faces = _triangles(surface, points)
    return Shape(np.concatenate([vertices, points[lost]]), None if faces is None else numbers[faces])


def _arrays(attributes: Any) -> list[Any]:
    return [array for array in map(attributes.GetArray, range(attributes.GetNumberOfArrays())) if array is not None]


def _colours(data: Any) -> np.ndarray | None:
    tables = (vtk_to_numpy(array) for array in _arrays(data.GetPointData()) if array.GetNumberOfComponents() in (3, 4))
    return next((table[:, :3].copy() for table in tables if table.dtype == np.uint8), None)


def _sections(data: Any) -> dict[str, Any]:
    """Return the holders of a data set's arrays, by the keywords that start them in a legacy file."""
    return {"POINT_DATA": data.GetPointData(), "CELL_DATA": data.GetCellData(), "DATASET": data.GetFieldData()}


def _quantities(data: Any, legacy_content: bytes) -> Iterator[tuple[str, list[str], np.ndarray, Quantity]]:
    """Yield the section, names, rows and meaning of each array, and of each three arrays that hold one axis each."""
    # The library remembers only the first VECTORS of a legacy file as such.
    listed = _LEGACY_DECLARATION.findall(legacy_content)
    in_file = {unquote(name.decode("utf-8", "replace")): _DECLARED[kind.decode().lower()] for kind, name in listed}
    for section, holder in _sections(data).items():
        arrays = {array.GetName(): array for array in _arrays(holder) if not array.IsA("vtkBitArray")}
        values = {name: vtk_to_numpy(array) for name, array in arrays.items() if isinstance(name, str)}
        declared = dict(in_file)
        for kind, quantity in (_DECLARED | {"tangents": Quantity.DIRECTION}).items() if section != "DATASET" else ():
            if (active := getattr(holder, f"Get{kind.title()}")()) is not None:
                declared[active.GetName()] = quantity
        for stem, names in column_triples([name for name, rows in values.items() if rows.ndim == 1]):
            if len({len(values[name]) for name in names}) == 1:
                rows = np.column_stack([values[name] for name in names])
                yield section, names, rows, quantity_of_columns(stem, rows)
        for name, rows in values.items():
            if rows.ndim == 2:
                is_tensor = quantity_named(name) is Quantity.TENSOR and not arrays[name].HasAComponentName()
                said = declared.get(name, Quantity.TENSOR if is_tensor else None)  # six numbers are in VTK's order
                yield section, [name], rows, quantity_of(name, rows, said)


def _changes(data: Any, legacy_content: bytes, motion: Motion) -> Iterator[Change]:
    """Yield the new values of each array that turns."""
    for section, names, rows, quantity in _quantities(data, legacy_content):
        if quantity.turns:
            new_rows = turned(quantity, rows, motion)
            for name, values in zip(names, new_rows.T if len(names) > 1 else [new_rows], strict=True):
                dtype = vtk_to_numpy(_sections(data)[section].GetArray(name)).dtype
                yield Change(section, name, stored_as(values, dtype))


def _changed(data: Any, points: np.ndarray, changes: list[Change], motion: Motion) -> Any:
    """Return a copy of a data set with new points and arrays."""
    copy = data.NewInstance()
    copy.DeepCopy(data)
    array = numpy_to_vtk(points, deep=True)
    array.SetName(data.GetPoints().GetData().GetName())
    copy.GetPoints().SetData(array)
    for change in changes:
        array = _sections(copy)[change.section].GetArray(change.name)
        vtk_to_numpy(array)[:] = change.values
        array.Modified()  # so that its range is found anew
    if motion.mirrors and copy.IsA("vtkPolyData") and copy.GetNumberOfPolys():
        corners = vtk_to_numpy(copy.GetPolys().GetConnectivityArray())
        corners[:] = corners[reversed_corners(_cells(copy.GetPolys())[1])]
    if motion.system and isinstance(mark := copy.GetFieldData().GetAbstractArray("SPACE"), core.vtkStringArray):
        mark.SetValue(0, motion.system)
    return copy
