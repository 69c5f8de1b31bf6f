"""The surface of a set of voxels: closed, facing outward, without steps, and of the same volume."""

import numpy as np
from scipy import sparse
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

from shapealign.formats.source import check_count
from shapealign.geometry.shape import Shape

_SMOOTHING_STEPS = 30  # for cubic voxels; long ones have wider terraces, and get up to four times as many
_SLACK = 0.45  # voxels that a vertex may move towards the middle of a voxel beside it


def voxel_surface(mask: np.ndarray, spacing: np.ndarray) -> Shape:
    """Return the surface of a mask that is indexed [k, j, i], in the coordinates (i, j, k).

    Marching cubes puts a vertex half way between each labelled voxel and each unlabelled neighbour. The mesh is then
    faired while each vertex stays between its two voxels, as in Gibson's constrained surface nets, so thin parts last.
    """
    padded = np.pad(mask, 1).view(np.uint8)
    check_count(2 * sum(int(np.count_nonzero(np.diff(padded, axis=axis))) for axis in range(3)), "faces")
    vertices, faces = _marching_cubes(padded)
    steps = round(_SMOOTHING_STEPS * min(spacing.max() / spacing.min(), 4))
    vertices = _with_volume(_faired(vertices, faces, steps), faces, int(np.count_nonzero(mask)))
    return Shape(vertices - 1, faces)


def _marching_cubes(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the vertices and outward triangles of a mask's surface, in voxels."""
    image = vtkImageData()
    image.SetDimensions(mask.shape[::-1])
    image.GetPointData().SetScalars(numpy_to_vtk(mask.ravel()))
    contour = vtkFlyingEdges3D()
    contour.SetInputData(image)
    contour.SetValue(0, 0.5)
    contour.ComputeNormalsOff()
    contour.Update()
    vertices = vtk_to_numpy(contour.GetOutput().GetPoints().GetData()).astype(np.float64)
    faces = vtk_to_numpy(contour.GetOutput().GetPolys().GetConnectivityArray()).astype(np.int64).reshape(-1, 3)
    return vertices, faces if _volume(vertices, faces) > 0 else faces[:, [0, 2, 1]]


def _faired(vertices: np.ndarray, faces: np.ndarray, steps: int) -> np.ndarray:
    """Lower the bending energy |L x|^2 within the vertices' bounds, by accelerated projected gradient descent."""
    count = len(vertices)
    edges = sparse.csr_array((np.ones(faces.size), (faces.ravel(), faces[:, [1, 2, 0]].ravel())), (count, count))
    laplacian = sparse.eye_array(count, format="csr") - sparse.diags_array(1 / edges.sum(axis=1)) @ edges
    slack = np.where(vertices % 1 > 0.25, _SLACK, 2 * _SLACK)  # looser along the surface than across it
    low, high = vertices - slack, vertices + slack
    current = ahead = vertices
    for step in range(steps):
        gradient = laplacian.T @ (laplacian @ ahead)
        previous, current = current, np.clip(ahead - gradient / 3, low, high)
        ahead = current + step / (step + 3) * (current - previous)
    return current


def _with_volume(vertices: np.ndarray, faces: np.ndarray, wanted: float) -> np.ndarray:
    """Move all vertices one distance along their normals, such that they enclose the wanted volume."""
    corners = vertices[faces]
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    gradients = np.column_stack([np.bincount(faces.ravel(), np.repeat(column, 3) / 3) for column in areas.T])
    lengths = np.linalg.norm(gradients, axis=1, keepdims=True)
    normals = gradients / np.maximum(lengths, 1e-12)
    distances = np.array([-1.0, 0, 1, 2])
    volumes = [_volume(vertices + distance * normals, faces) for distance in distances]
    cubic = np.polynomial.Polynomial.fit(distances, volumes, 3)  # which is exact
    tried = np.linspace(-_SLACK, 1, 2901)
    return vertices + tried[np.abs(cubic(tried) - wanted).argmin()] * normals


def _volume(vertices: np.ndarray, faces: np.ndarray) -> float:
    first, second, third = vertices[faces.T]
    return float(np.einsum("ij,ij->", first, np.cross(second, third)) / 6)
