"""The pairwise recipes that people use today. Each turns every shape in a folder to one reference.

python scripts/benchmarks/peer_methods.py pca-icp DIR REFERENCE rotations.npy [--mirror]
"""

from collections.abc import Callable
from itertools import permutations, product
from pathlib import Path
from typing import Any

import click
import numpy as np
import trimesh

POINTS = 2000
VOXEL = 0.1  # like all lengths here, in root-mean-square radii
AXIS_ORDERS = [
    np.eye(3)[list(order)] * signs for order in permutations(range(3)) for signs in product([1, -1], repeat=3)
]

Register = Callable[[np.ndarray], np.ndarray]  # points to the rotation that takes them to the reference


def normalised(path: Path) -> tuple[np.ndarray, Any]:
    """Read a file's points, and its mesh if it has one, centred and scaled as the peers need."""
    mesh: Any = None if path.suffix == ".npy" else trimesh.load(path, force="mesh", process=False)
    points = np.load(path).astype(float) if mesh is None else trimesh.sample.sample_surface(mesh, POINTS, seed=0)[0]
    centre = points.mean(axis=0)
    radius = np.sqrt(np.square(points - centre).sum(axis=1).mean())
    points = np.random.default_rng(0).permutation(np.asarray(points - centre) / radius)
    return points, None if mesh is None else trimesh.Trimesh((mesh.vertices - centre) / radius, mesh.faces)


def _cloud(points: np.ndarray) -> Any:
    import open3d

    return open3d.geometry.PointCloud(open3d.utility.Vector3dVector(np.array(points)))


def _icp(source: Any, target: Any, start: np.ndarray, steps: int) -> tuple[float, np.ndarray]:
    """Run ICP with no limit on a pair's distance. Return the mean squared distance both ways, and the pose."""
    from open3d.pipelines import registration

    limit = registration.ICPConvergenceCriteria(max_iteration=steps)
    found = registration.registration_icp(source, target, 10.0, start, criteria=limit)
    back = registration.evaluate_registration(target, source, 10.0, np.linalg.inv(found.transformation))
    return found.inlier_rmse**2 + back.inlier_rmse**2, found.transformation


def _principal_axes(points: np.ndarray) -> np.ndarray:
    axes = np.linalg.eigh(points.T @ points)[1]
    return axes * np.linalg.det(axes)


def pca_icp(reference: np.ndarray, mesh: Any, mirror: bool) -> Register:
    """Register by a short ICP from every way of matching the principal axes, then a long one from the best."""
    coarse, fine, axes = _cloud(reference[:500]), _cloud(reference), _principal_axes(reference)

    def register(points: np.ndarray) -> np.ndarray:
        few, own, tried = _cloud(points[:500]), _principal_axes(points), []
        for order in AXIS_ORDERS:
            if mirror or np.linalg.det(order) > 0:
                start = np.eye(4)
                start[:3, :3] = axes @ order @ own.T
                tried.append(_icp(few, coarse, start, 10))
        return _icp(_cloud(points), fine, min(tried, key=lambda each: each[0])[1], 50)[1][:3, :3]

    return register


def fpfh_ransac_icp(reference: np.ndarray, mesh: Any, mirror: bool) -> Register:
    """Register by Open3D's global method, with its tutorial's radii. It cannot mirror, so both hands are tried."""
    import open3d
    from open3d.pipelines import registration

    open3d.utility.random.seed(0)
    open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)
    near = open3d.geometry.KDTreeSearchParamHybrid
    checks = [
        registration.CorrespondenceCheckerBasedOnEdgeLength(0.9),
        registration.CorrespondenceCheckerBasedOnDistance(1.5 * VOXEL),
    ]

    def described(points: np.ndarray) -> tuple[Any, Any]:
        cloud = _cloud(points).voxel_down_sample(VOXEL)
        cloud.estimate_normals(near(2 * VOXEL, 30))
        cloud.orient_normals_towards_camera_location(np.zeros(3))
        return cloud, registration.compute_fpfh_feature(cloud, near(5 * VOXEL, 100))

    (target, wanted), fine = described(reference), _cloud(reference)

    def register(points: np.ndarray) -> np.ndarray:
        tried = []
        for sign in (1, -1) if mirror else (1,):
            source, features = described(sign * points)
            rough = registration.registration_ransac_based_on_feature_matching(
                source, target, features, wanted, True, 1.5 * VOXEL, checkers=checks
            )
            cost, pose = _icp(_cloud(sign * points), fine, rough.transformation, 50)
            tried.append((cost, sign * pose[:3, :3]))
        return min(tried, key=lambda each: each[0])[1]

    return register


def mesh_other(reference: np.ndarray, mesh: Any, mirror: bool) -> Register:
    """Register by trimesh's `mesh_other`, with its own numbers of samples and steps."""
    return lambda points: trimesh.registration.mesh_other(mesh, points[:500], reflection=mirror)[0][:3, :3].T


PEERS = {"pca-icp": pca_icp, "fpfh-ransac-icp": fpfh_ransac_icp, "mesh-other": mesh_other}


@click.command(help=__doc__)
@click.argument("method", type=click.Choice(list(PEERS)))
@click.argument("folder", type=Path)
@click.argument("reference", type=Path)
@click.argument("output", type=Path)
@click.option("--mirror", is_flag=True)
def main(method: str, folder: Path, reference: Path, output: Path, mirror: bool) -> None:
    register = PEERS[method](*normalised(reference), mirror)
    np.save(output, [register(normalised(path)[0]) for path in sorted(folder.iterdir())])


if __name__ == "__main__":
    main()
