"""The public ways to align shapes: files in a folder, shapes in memory, and one shape at a time."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from shapealign.alignment.settings import Settings
from shapealign.errors import ShapealignError
from shapealign.formats.source import PathLike
from shapealign.geometry.preview import preview_of
from shapealign.geometry.shape import Shape
from shapealign.jobs.align.examples import examples_at
from shapealign.jobs.align.fit import Method
from shapealign.jobs.align.memory import named_shape
from shapealign.jobs.align.pipeline import align_batch, run
from shapealign.jobs.align.previous import Previous
from shapealign.jobs.align.read import ShapeBatch
from shapealign.jobs.align.request import Request
from shapealign.results.result import Pose, Result
from shapealign.runtime.mapping import Work
from shapealign.runtime.progress import Progress, silent
from shapealign.runtime.threads import one_thread


def align_folder(
    source: PathLike | Sequence[PathLike],
    output: PathLike | None = None,
    *,
    rotation: str = "auto",
    up: str = "auto",
    mirror: bool = False,
    reference: PathLike | None = None,
    per_folder: bool = False,
    include: Sequence[str] = (),
    exclude: Sequence[str] = (),
    keep: bool = False,
    pins: PathLike | None = None,
    centre: bool = False,
    scale: bool = False,
    convert: str | None = None,
    transforms_only: bool = False,
    bins: int = 32,
    points: int = 8192,
    cost: str = "default",
    solver: str = "ppm",
    seed: int = 0,
    cache: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    per_kind: bool = False,
    like: PathLike | None = None,
    partial: bool = False,
    export: Sequence[str] = (),
    to: str | None = None,
    floor: bool = False,
    together: bool = False,
    label: int | str | None = None,
) -> Result:
    """Turn the shape files of a folder to face the same way, and write the result, as `shapealign align` does.

    Parameters
    ----------
    source : path or sequence of paths
        A folder, a zip archive, one or several files or folders, or a text file that lists them.
    output : path, optional
        The folder to write. By default it is named after the source, with the ending ``_aligned``.
    rotation : {"auto", "upright", "full"}
        Whether shapes turn only about an up axis, or in any way. With "auto", the shapes decide.
    up : {"auto", "x", "y", "z"}
        The axis that points up in the input, and in the result unless something else sets the frame.
    mirror : bool
        Mirror a shape where that fits clearly better, as for left and right bones.
    reference : path, optional
        A shape file that stays unturned, so that it sets the frame. It need not be part of the source.
    per_folder : bool
        Align each folder directly inside the source on its own.
    include, exclude : sequence of str
        Glob patterns for the files to take and to leave out.
    keep : bool
        Add new and changed files to the result in `output`, and leave its other poses as they are.
    pins : path, optional
        A pins file, as report.html saves it. By default the pins that `output` has saved are used.
    centre : bool
        Move each shape's centre to the origin.
    scale : bool
        Scale each shape to fit a sphere of radius 1 about its centre.
    convert : str, optional
        The format of all the copies, such as "ply", "obj" or "glb". By default each keeps its own.
    transforms_only : bool
        Write no copies, picture or page.
    bins : int
        How many headings are tried before refining.
    points : int
        How many points are sampled from each shape.
    cost : {"default", "field", "paper"}
        How shapes are compared. "paper" is the cost of Chen and Candès, and "field" its fast form.
    solver : {"ppm", "sdp", "spectral", "reference"}
        What solves the joint problem.
    seed : int
        Seeds the sampling and the solver.
    cache : bool
        Use the user's cache of signatures and poses.
    jobs : int, optional
        The number of worker processes. By default there is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler whose workers can see the files.
    progress : callable, optional
        Called with the name of a stage, its steps done and its steps in all.
    per_kind : bool
        Sort the shapes into kinds, and align each kind on its own.
    like : path, optional
        An earlier result, or a folder of posed shapes, whose frame the shapes are to take.
    partial : bool
        Allow for broken specimens and one-sided scans.
    export : sequence of {"tfm", "mlp"}
        Also write the matrices for 3D Slicer or for MeshLab.
    to : {"gltf", "blender", "ros", "shapenet"}, optional
        Put the shapes' true up and front on the axes that this program or data set uses.
    floor : bool
        Put each shape's lowest point at height 0, and the middle of its bounding box on the up axis.
    together : bool
        Treat the files directly in one folder as one object, and give them all the same matrix.
    label : int or str, optional
        Of each label volume, take only this value, or the 3D Slicer segment of this name.

    Returns
    -------
    Result
        The pose of each file, in the order of their paths. Unreadable files are listed in its `skipped`.

    Raises
    ------
    FileError
        If the output cannot be written, or the reference, the pins, the examples or the archive cannot be used.
    ShapealignError
        If no shape can be read, or if the arguments are wrong or contradict each other.

    Examples
    --------
    >>> result = shapealign.align_folder("chairs", "chairs_aligned", to="gltf", floor=True)
    >>> to_check = [pose.path for pose in result.shapes if pose.doubtful]
    """
    with run(Request.of(**locals()), jobs, scheduler, progress or silent) as result:
        return replace(result, shapes=tuple(result.shapes))


def align(
    shapes: Iterable[Any],
    *,
    rotation: str = "auto",
    up: str = "auto",
    mirror: bool = False,
    reference: int | None = None,
    centre: bool = False,
    scale: bool = False,
    bins: int = 32,
    points: int = 8192,
    cost: str = "default",
    solver: str = "ppm",
    seed: int = 0,
    partial: bool = False,
    to: str | None = None,
    floor: bool = False,
) -> Result:
    """Find the poses that make shapes in memory face the same way. The shapes are not changed.

    Parameters
    ----------
    shapes : iterable
        One shape or more. Each is an (n, 3) array of points, a pair (vertices, triangles), or a mesh or point cloud
        of trimesh or Open3D. One array of (shapes, points, 3 or more) will also do.
    rotation : {"auto", "upright", "full"}
        Whether shapes turn only about an up axis, or in any way. With "auto", the shapes decide.
    up : {"auto", "x", "y", "z"}
        The axis that points up in the input, and in the result unless `reference` or `to` sets the frame.
    mirror : bool
        Mirror a shape where that fits clearly better, as for left and right bones.
    reference : int, optional
        The index of a shape that stays unturned, so that it sets the frame.
    centre : bool
        Move each shape's centre to the origin.
    scale : bool
        Scale each shape to fit a sphere of radius 1 about its centre.
    bins : int
        How many headings are tried before refining.
    points : int
        How many points are sampled from each shape.
    cost : {"default", "field", "paper"}
        How shapes are compared. "paper" is the cost of Chen and Candès, and "field" its fast form.
    solver : {"ppm", "sdp", "spectral", "reference"}
        What solves the joint problem.
    seed : int
        Seeds the sampling and the solver.
    partial : bool
        Allow for broken specimens and one-sided scans.
    to : {"gltf", "blender", "ros", "shapenet"}, optional
        Put the shapes' true up and front on the axes that this program or data set uses.
    floor : bool
        Put each shape's lowest point at height 0, and the middle of its bounding box on the up axis.

    Returns
    -------
    Result
        ``result.shapes[k]`` is the pose of shape k.

    Raises
    ------
    ShapealignError
        If a shape cannot be used, or if the arguments are wrong or contradict each other.

    Examples
    --------
    >>> result = shapealign.align(clouds, to="blender")
    >>> aligned = [pose.apply(cloud) for pose, cloud in zip(result.shapes, clouds)]
    """
    settings = Settings.recorded(locals())
    if isinstance(shapes, str) or not isinstance(shapes, Iterable):
        raise ShapealignError("align takes a list of shapes; for a folder, use align_folder.")
    if reference is not None and to:
        raise ShapealignError("reference and to both set the frame, so give only one of them.")
    if getattr(shapes, "ndim", 0) == 3:  # (shapes, points, 3 or more)
        shapes = np.asarray(shapes)[:, :, :3]
    with one_thread():
        named = [named_shape(str(index), given, settings) for index, given in enumerate(shapes)]
        if not named:
            raise ShapealignError("Aligning needs at least one shape.")
        if reference is not None and reference not in range(len(named)):
            raise ShapealignError(f"reference must be an index from 0 to {len(named) - 1}, not {reference!r}.")
        previous = Previous(reference=None if reference is None else named[int(reference)].path)
        result = align_batch("", ShapeBatch(named), Method(settings), previous, Work()).result
    group = result.groups[""]
    result = replace(result, settings=asdict(settings) | {"rotation": group.rotation, "up": group.up})
    return replace(result, _draw=functools.partial(_picture, result, [shape.read() for shape in named]))


def _picture(result: Result, geometry: Sequence[Shape]) -> bytes:
    from shapealign.report.pictures.before_after import before_after_png

    return before_after_png(result, [preview_of(shape, len(geometry)) for shape in geometry])


class Model:
    """Poses shapes one at a time in the frame of some examples, as `shapealign align --like` does.

    A model can be pickled, so the workers of a data loader can each have one.

    Parameters
    ----------
    like : path
        An earlier result, its examples.npz, or a folder of shapes that are posed already.
    rotation : {"auto", "upright", "full"}
        With "upright", shapes turn only about the up axis. Otherwise they may lie in any way.
    up : {"auto", "x", "y", "z"}
        The axis that points up in the shapes to come. By default it is that of the examples.
    mirror : bool
        Mirror a shape where that fits clearly better.
    partial : bool
        Allow for broken specimens and one-sided scans.
    centre : bool
        Move each shape's centre to the origin.
    scale : bool
        Scale each shape to fit a sphere of radius 1 about its centre.
    to : {"gltf", "blender", "ros", "shapenet"}, optional
        Turn the examples' frame so that up and front lie on the axes that this program or data set uses.
    floor : bool
        Put each shape's lowest point at height 0, and the middle of its bounding box on the up axis.

    Raises
    ------
    FileError
        If `like` holds no usable examples.
    ShapealignError
        If an argument is wrong.

    Examples
    --------
    >>> model = shapealign.Model("chairs_aligned", centre=True)
    >>> aligned = model.pose(cloud).apply(cloud)
    """

    def __init__(
        self,
        like: PathLike,
        *,
        rotation: str = "auto",
        up: str = "auto",
        mirror: bool = False,
        partial: bool = False,
        centre: bool = False,
        scale: bool = False,
        to: str | None = None,
        floor: bool = False,
    ) -> None:
        self._settings = settings = Settings.recorded(locals())
        with one_thread():
            method = Method(settings, like=examples_at(Path(like), settings, None, Work()))
            self._poser = align_batch("", ShapeBatch([]), method, Previous(), Work()).poser

    def pose(self, shape: Any) -> Pose:
        """Find the pose of one shape. The first call for each group of examples prepares it, and is slower.

        Parameters
        ----------
        shape : array, pair of arrays, mesh or point cloud
            Any shape that `align` takes.

        Returns
        -------
        Pose
            Its `group` names the examples that the shape was posed like.

        Raises
        ------
        ShapealignError
            If the shape cannot be used.

        Examples
        --------
        >>> matrix = model.pose((vertices, triangles)).matrix
        """
        with one_thread():
            return self._poser(ShapeBatch([named_shape("", shape, self._settings)]), Previous()).shapes[0]
