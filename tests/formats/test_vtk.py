"""Copies of VTK files, as VTK itself reads them."""

import numpy as np
import pytest
from vtkmodules import vtkCommonDataModel as cells
from vtkmodules import vtkIOLegacy as legacy
from vtkmodules import vtkIOXML as xml
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkFiltersSources import vtkCellTypeSource

from shapealign.formats.copying import write_copy
from shapealign.formats.reading import read_shape
from tests.formats import library_samples as made
from tests.formats.samples import NORMALS, VERTICES, area, copied, motion, moved, save

MATRIX = motion(2, scale=2.0)
TURN = MATRIX[:3, :3] / 2
TENSORS = VERTICES[:, :, None] * VERTICES[:, None]


def opened(file):
    reader = legacy.vtkPolyDataReader() if file.suffix == ".vtk" else xml.vtkXMLPolyDataReader()
    for kind in ("Scalars", "Vectors", "Normals", "Tensors") if file.suffix == ".vtk" else ():
        getattr(reader, f"ReadAll{kind}On")()
    reader.SetFileName(str(file))
    reader.Update()
    return reader.GetOutput()


def six(tensors):
    return tensors[:, [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]


@pytest.mark.parametrize("binary", [False, True])
def test_all_declared_arrays_of_a_legacy_file_turn_and_the_rest_keeps_its_bytes(tmp_path, binary):
    def array(header, values):
        return (
            header.encode()
            + b"\n"
            + (values.astype(">f8").tobytes() if binary else made.words(values).encode())
            + b"\n"
        )

    kept = array("SCALARS normalized_rgb double 3\nLOOKUP_TABLE default", np.abs(NORMALS) / 7)
    content = made.vtk(binary=binary, title="POINTS 9 float") + kept + array("VECTORS a double", VERTICES)
    content += array("VECTORS b%20c double", VERTICES) + array("TENSORS t double", TENSORS)
    content += b"CELL_DATA 80\n" + array("FIELD f 1\nNormals 3 80 double", np.ones((80, 3)))
    file = copied(tmp_path, "a.vtk", content, MATRIX)
    copy = opened(file)
    for name, wanted in {
        "a": 2 * VERTICES @ TURN.T,
        "b c": 2 * VERTICES @ TURN.T,
        "t": TURN @ TENSORS @ TURN.T,
    }.items():
        np.testing.assert_allclose(vtk_to_numpy(copy.GetPointData().GetArray(name)), wanted.reshape(42, -1), atol=1e-12)
    np.testing.assert_allclose(vtk_to_numpy(copy.GetCellData().GetArray("Normals")), np.ones((80, 3)) @ TURN.T)
    assert kept in file.read_bytes() and b"VECTORS b%20c double" in file.read_bytes()


def test_the_arrays_of_an_xml_file_turn_by_their_names_or_get_a_note(tmp_path):
    save(tmp_path, {"plain.vtp": made.vtp()})
    data, writer = opened(tmp_path / "plain.vtp"), xml.vtkXMLPolyDataWriter()
    for name, values in {"velocity": VERTICES, "stress": six(TENSORS), "odd": VERTICES}.items():
        array = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
        array.SetName(name)
        data.GetPointData().AddArray(array)
    writer.SetInputData(data)
    writer.SetFileName(str(tmp_path / "a.vtp"))
    writer.Write()
    notes = write_copy(tmp_path, "a.vtp", tmp_path / "out", MATRIX).notes
    copy = opened(tmp_path / "out/a.vtp")
    for name, wanted in {
        "velocity": 2 * VERTICES @ TURN.T,
        "stress": six(TURN @ TENSORS @ TURN.T),
        "odd": VERTICES,
    }.items():
        np.testing.assert_allclose(vtk_to_numpy(copy.GetPointData().GetArray(name)), wanted, atol=1e-12)
    assert notes == ["its array 'odd' may hold points, directions or tensors, but is not moved"]


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("distance", [100, 5e6])
def test_points_far_from_the_origin_keep_their_digits(tmp_path, binary, distance):
    matrix = motion(1, shift=(distance, 0, 0))
    copy = opened(copied(tmp_path, "a.vtk", made.vtk(binary=binary), matrix))
    np.testing.assert_allclose(vtk_to_numpy(copy.GetPoints().GetData()), moved(matrix, VERTICES), rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    "kind", ["QUADRATIC_TETRA", "QUADRATIC_HEXAHEDRON", "QUADRATIC_WEDGE", "LAGRANGE_HEXAHEDRON", "BEZIER_TETRAHEDRON"]
)
def test_a_block_of_curved_cells_has_the_area_of_the_block(tmp_path, kind):
    source, writer = vtkCellTypeSource(), xml.vtkXMLUnstructuredGridWriter()
    source.SetCellType(getattr(cells, f"VTK_{kind}"))
    source.SetBlocksDimensions(1, 2, 3)
    writer.SetInputConnection(source.GetOutputPort())
    writer.SetFileName(str(tmp_path / "a.vtu"))
    writer.Write()
    shape = read_shape(tmp_path / "a.vtu")
    assert area(shape) == pytest.approx(22)
    assert kind != "QUADRATIC_TETRA" or len(shape.vertices) == source.GetOutput().GetNumberOfPoints()
