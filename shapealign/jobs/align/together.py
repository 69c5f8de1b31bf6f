"""Objects that consist of several files. Under --together, the files directly in one folder are one object.

One file of each object, its leader, goes through the pipeline with the geometry of them all. The others then take
its pose. Without the flag, each file is an object of its own.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from shapealign.formats.table import member_of
from shapealign.geometry.shape import Shape, joined
from shapealign.results.result import Pose, Result

if TYPE_CHECKING:
    from shapealign.jobs.align.read import NamedShape

_STAND_IN_NAME = re.compile(r"collision|collider|visual", re.IGNORECASE)
_MOST_FILES_OF_AN_OBJECT = 64


def object_of(path: str, together: bool) -> str:
    """Return a name for the object that a file belongs to. The shapes in a file of many stay apart."""
    return path[: path.rfind("/") + 1] + "*" if together and not member_of(path) else path


def files_by_object(paths: Iterable[str], together: bool) -> list[list[str]]:
    """Group the paths by their objects, in their order."""
    objects: dict[str, list[str]] = {}
    for path in paths:
        objects.setdefault(object_of(path, together), []).append(path)
    return list(objects.values())


def whole_object(parts: Sequence[Shape]) -> Shape:
    """Join the geometry of an object's files."""
    return parts[0] if len(parts) == 1 else joined(list(parts))


def one_pose_per_object(result: Result) -> Result:
    """Return the result with only the first file of each object, which stands for it on the page."""
    if not result.settings.get("together"):
        return result
    firsts: dict[str, Pose] = {}
    for pose in result.shapes:
        firsts.setdefault(object_of(pose.path, True), pose)
    return replace(result, shapes=tuple(firsts.values()))


def with_leaders_poses(files: Iterable["NamedShape | Pose"], leaders: Sequence[Pose]) -> tuple[Pose, ...]:
    """Give each file the pose of the first leader that belongs to the same object."""
    by_object = {object_of(pose.path, True): pose for pose in reversed(leaders)}
    return tuple(
        replace(by_object[object_of(file.path, True)], path=file.path, digest=file.digest, system=file.system)
        for file in files
    )


def look_like_objects(paths: Iterable[str]) -> bool:
    """Tell whether most folders seem to hold the files of one object, as robot assets and PartNet do.

    Such a folder holds a few files, whose names either speak of collision meshes or recur in other folders.
    """
    folders = [[path.rpartition("/")[2] for path in files] for files in files_by_object(paths, True)]
    uses = Counter(name for names in folders for name in names)

    def is_object(names: Sequence[str]) -> bool:
        recurring = sum(uses[name] > len(folders) / 2 and uses[name] > 1 for name in names)
        telling = recurring >= 2 or any(map(_STAND_IN_NAME.search, names))
        return telling and 2 <= len(names) <= _MOST_FILES_OF_AN_OBJECT

    return 2 * sum(map(is_object, folders)) > len(folders)
