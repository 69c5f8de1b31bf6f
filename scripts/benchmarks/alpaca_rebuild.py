"""A rebuild of ALPACA (Porto et al. 2021) from its published parts and default settings. It is not SlicerMorph's code.

FPFH, RANSAC and ICP come from Open3D, and deformable CPD from `cpdalp`. It projects to the closest point.
"""

from typing import Any

import numpy as np
import open3d
from cpdalp import DeformableRegistration

from shapealign.geometry.projection import on_surface
from shapealign.geometry.shape import Shape

VOXELS_A_DIAGONAL, CPD_BOX = 55, 25
registration: Any = open3d.pipelines.registration


def _described(points: np.ndarray, voxel: float) -> tuple[Any, Any]:
    """Thin a cloud to one point a voxel, and return it with its FPFH features."""
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points)).voxel_down_sample(voxel)
    cloud.estimate_normals(open3d.geometry.KDTreeSearchParamHybrid(2 * voxel, 30))
    return cloud, registration.compute_fpfh_feature(cloud, open3d.geometry.KDTreeSearchParamHybrid(5 * voxel, 100))


def carried(template: Shape, marks: np.ndarray, target: Shape) -> np.ndarray:
    """Carry a template's landmarks to the target: scale, RANSAC, ICP, coherent point drift, then projection."""
    diagonals = [float(np.linalg.norm(np.ptp(shape.vertices, axis=0))) for shape in (template, target)]
    scale, voxel = diagonals[1] / diagonals[0], diagonals[1] / VOXELS_A_DIAGONAL
    (moving, features), (fixed, fixed_features) = (
        _described(template.vertices * scale, voxel),
        _described(target.vertices, voxel),
    )
    open3d.utility.random.seed(0)
    checks = [
        registration.CorrespondenceCheckerBasedOnEdgeLength(0.9),
        registration.CorrespondenceCheckerBasedOnDistance(1.5 * voxel),
    ]
    rough = registration.registration_ransac_based_on_feature_matching(
        *(moving, fixed, features, fixed_features, True, 1.5 * voxel),
        *(registration.TransformationEstimationPointToPoint(False), 3, checks),
        registration.RANSACConvergenceCriteria(1_000_000, 0.999),
    )
    to_plane = registration.TransformationEstimationPointToPlane()
    matrix = registration.registration_icp(moving, fixed, 0.4 * voxel, rough.transformation, to_plane).transformation
    source = np.vstack([np.asarray(moving.points), marks * scale]) @ matrix[:3, :3].T + matrix[:3, 3]
    goal = np.asarray(fixed.points)
    factor = CPD_BOX / np.ptp(goal, axis=0).max()
    x, y = (np.asarray(points * factor, np.float32) for points in (goal, source))
    bent = DeformableRegistration(X=x, Y=y, max_iterations=100, tolerance=0.001, low_rank=True, alpha=2, beta=2)
    return on_surface(target, bent.register()[0][-len(marks) :] / factor)
