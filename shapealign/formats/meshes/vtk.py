"""VTK's legacy files, and its XML ones for surfaces and unstructured grids."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from vtkmodules import vtkCommonCore as core
from vtkmodules import vtkIOLegacy as legacy
from vtkmodules import vtkIOXML as xml
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

from shapealign.formats.elements import strip_triangles
from shapealign.formats.motion import Motion, type_to_hold
from shapealign.formats.parsed import Parsed
from shapealign.formats.polygons import reversed_corners, triangulate
from shapealign.formats.source import Source, Unreadable, check_count, library_faults, temporary_file
from shapealign.formats.systems import LPS, RAS
from shapealign.geometry.shape import Shape

_ARRAYS = "Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords", "Fields"


def parse(source: Source) -> Parsed:
    head = source.data[:4096]
    is_legacy, is_surface = head.lstrip().startswith(b"#"), bool(re.search(rb'(?i)DATASET\s+POLYDATA|"PolyData"', head))
    if not (is_surface or re.search(rb'(?i)DATASET\s+UNSTRUCTURED_GRID|"UnstructuredGrid"', head)):
        raise Unreadable("it holds no surface or unstructured grid: make a surface of a volume first")
    for claimed in re.findall(rb'(?i)(?:POINTS\s+|NumberOfPoints=")(\d+)', head):
        check_count(int(claimed), "points")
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
        copy, writer = _moved(data, motion, stored.dtype), getattr(module, f"{name}Writer")()
        if is_legacy:
            writer.SetFileType(reader.GetFileType())
            writer.SetFileVersion(51 if reader.GetFileMajorVersion() >= 5 else 42)
            writer.SetHeader(reader.GetHeader())
        elif b'format="ascii"' in head:
            writer.SetDataModeToAscii()
        with _faults(), temporary_file("copy") as file:
            writer.SetInputData(copy)
            writer.SetFileName(str(file))
            writer.Write()
            return [file.read_bytes()]

    def notes(motion: Motion) -> list[str]:
        stuck = motion.mirrors and (not is_surface or data.GetNumberOfStrips() > 0)
        return ["its strips or cells keep their winding in a mirror image, so they face inwards"] * stuck

    shape = Shape(vertices, _triangles(data, vertices) if is_surface else _outside(data))
    return Parsed(
        shape, moved, notes=notes, colours=lambda: _colours(data), system=system if system in (LPS, RAS) else ""
    )


@contextmanager
def _faults() -> Iterator[None]:
    """VTK raises nothing: it prints its errors, and goes on with what it has."""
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
    """All corners end to end, and the size of each cell."""
    return vtk_to_numpy(cells.GetConnectivityArray()).astype(np.int64), np.diff(vtk_to_numpy(cells.GetOffsetsArray()))


def _triangles(surface: Any, vertices: np.ndarray) -> np.ndarray | None:
    corners, sizes = _cells(surface.GetPolys())
    strips, lengths = _cells(surface.GetStrips())
    more = [strip_triangles(strip).ravel() for strip in np.split(strips, np.cumsum(lengths)[:-1]) if len(strip) > 2]
    return triangulate(
        vertices, np.concatenate([corners, *more]), np.append(sizes, np.full(sum(map(len, more)) // 3, 3))
    )


def _outside(grid: Any) -> np.ndarray | None:
    skinner = vtkDataSetSurfaceFilter()
    skinner.SetInputData(grid)
    skinner.PassThroughPointIdsOn()
    skinner.SetNonlinearSubdivisionLevel(0)
    with _faults():
        skinner.Update()
    surface = skinner.GetOutput()
    if not surface.GetNumberOfPoints():
        return None
    faces = _triangles(surface, vtk_to_numpy(surface.GetPoints().GetData()))
    return None if faces is None else vtk_to_numpy(surface.GetPointData().GetArray("vtkOriginalPointIds"))[faces]


def _arrays(attributes: Any) -> list[Any]:
    return [array for array in map(attributes.GetArray, range(attributes.GetNumberOfArrays())) if array is not None]


def _colours(data: Any) -> np.ndarray | None:
    tables = (vtk_to_numpy(array) for array in _arrays(data.GetPointData()) if array.GetNumberOfComponents() in (3, 4))
    return next((table[:, :3].copy() for table in tables if table.dtype == np.uint8), None)


def _moved(data: Any, motion: Motion, stored: np.dtype) -> Any:
    """Normals, and the arrays that are marked as vectors, turn with the points."""
    copy = data.NewInstance()
    copy.DeepCopy(data)
    points = motion.points(vtk_to_numpy(data.GetPoints().GetData()))
    array = numpy_to_vtk(points.astype(type_to_hold(points, stored)), deep=True)
    array.SetName(data.GetPoints().GetData().GetName())
    copy.GetPoints().SetData(array)
    for attributes in copy.GetPointData(), copy.GetCellData():
        for array in (each for each in _arrays(attributes) if each.GetNumberOfComponents() == 3):
            rows = vtk_to_numpy(array)
            if rows.dtype.kind == "f" and (
                array is attributes.GetNormals() or "normal" in (array.GetName() or "").lower()
            ):
                rows[:] = motion.normals(rows)
            elif rows.dtype.kind == "f" and array is attributes.GetVectors():
                rows[:] = rows @ motion.matrix[:3, :3].T
    if motion.mirrors and copy.IsA("vtkPolyData") and copy.GetNumberOfPolys():
        corners = vtk_to_numpy(copy.GetPolys().GetConnectivityArray())
        corners[:] = corners[reversed_corners(_cells(copy.GetPolys())[1])]
    if motion.system and isinstance(mark := copy.GetFieldData().GetAbstractArray("SPACE"), core.vtkStringArray):
        mark.SetValue(0, motion.system)
    return copy
