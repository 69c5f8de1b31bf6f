"""The poses of a run, kept on disk as they come. Memory stays flat, and a stopped run finds what it had done."""

import json
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import IO, Any, cast

from shapealign.formats.table import member_of
from shapealign.results.documents import json_line
from shapealign.results.result import Pose
from shapealign.results.transforms import pose_entry, pose_from

_HELD_IN_MEMORY = 4000


class Journal:
    """A file in which each line holds a stamp that tells what posed a shape, whether it is copied, and its pose."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._end = file, 0
        self._offsets: dict[str, int] = {}  # where the line of each path starts
        self._earlier: dict[str, dict[str, tuple[int, bool]]] = {}  # by stamp and path: the offset, and if it is copied
        self.copied: set[str] = set()
        self.stopped_run: dict[str, str] = {}  # the digest of each file that a stopped run had posed, by path
        file.seek(0)
        with suppress(ValueError, TypeError, KeyError):  # where the run was stopped
            for line in file:
                stamp, copied, entry = json.loads(line if line.endswith(b"\n") else b"")
                pose = pose_from(entry)
                self.stopped_run[pose.path] = pose.digest
                if stamp:
                    self._earlier.setdefault(stamp, {})[pose.path] = self._end, copied
                self._end += len(line)
        file.truncate(self._end)

    def __contains__(self, path: str) -> bool:
        return path in self._offsets

    def add(self, poses: Iterable[Pose], stamp: str = "", copied: Container[str] = ()) -> None:
        """Append poses. A resumed run takes over those that have a stamp, and finds the others anew."""
        self._file.seek(self._end)
        for pose in poses:
            self._offsets[pose.path] = self._end
            self._end += self._file.write(json_line([stamp, pose.path in copied, pose_entry(pose)]) + b"\n")
            if pose.path in copied:
                self.copied.add(pose.path)
        self._file.flush()

    def forget_stopped_run(self) -> None:
        """Start afresh, before anything is added."""
        self._earlier, self.stopped_run, self._end = {}, {}, 0
        self._file.truncate(0)

    def resume(self, stamp: str) -> None:
        """Take over what a stopped run added with this stamp."""
        for path, (offset, copied) in self._earlier.pop(stamp, {}).items():
            self._offsets[path] = offset
            if copied:
                self.copied.add(path)

    def poses(self) -> tuple[Pose, ...]:
        """Return all poses in the order of their paths. Many are read only on demand, so the file must stay open."""
        paths = sorted(self._offsets, key=lambda path: member_of(path) or (path, -1))
        poses = _OnDisk(self._file, [self._offsets[path] for path in paths])
        return tuple(poses) if len(poses) <= _HELD_IN_MEMORY else cast(tuple[Pose, ...], poses)


class _OnDisk(Sequence[Pose]):
    """Poses that are read from the journal each time that they are asked for."""

    def __init__(self, file: IO[bytes], offsets: Sequence[int]) -> None:
        self._file, self._offsets = file, offsets

    def __len__(self) -> int:
        return len(self._offsets)

    def __iter__(self) -> Iterator[Pose]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        self._file.seek(self._offsets[index])
        return pose_from(json.loads(self._file.readline())[2])
