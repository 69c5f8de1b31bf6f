"""Write all the aligned copies of a result on the workers, and check that each is there."""

from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from shapealign.alignment.posed import PosedShapes
from shapealign.errors import FileError
from shapealign.formats.copying import copy_names
from shapealign.formats.table import file_of, format_suffix
from shapealign.geometry.preview import Preview
from shapealign.jobs.align.copier import Copied, Copier, CopyTask, EarlierCopy, ghost_of, raise_if_disk_failed
from shapealign.jobs.places import SECONDS_PER_FILE
from shapealign.results.result import Note, Result, Skipped, is_unchanged
from shapealign.runtime.mapping import Failure, Mapper, Work
from shapealign.runtime.progress import Tally


def write_copies(
    result: Result,
    root: Path,
    aligned: Path,
    earlier: Result | None,
    examples: Mapping[str, PosedShapes],
    work: Work,
    shown: Set[str],
    made: Set[str],
) -> tuple[Result, dict[str, Preview]]:
    """Write the copies, and return the result with their notes, and the previews of the `shown` shapes by path.

    Copies that were `made` while the shapes were streamed are only looked for.
    """
    names = _names(result, earlier)
    done = {path for path in made - shown if (aligned / names[path]).is_file()}
    poses = (result.shapes[row] for row, path in enumerate(names) if path not in done)  # they may be on disk
    tasks = (
        CopyTask(pose, names[pose.path], ghost_of(pose, examples.get(pose.group)), shown=pose.path in shown)
        for pose in poses
    )
    copier = Copier.of(result, root, aligned, len(shown))
    tally = Tally(work.progress, "Writing", len(names) - len(done))
    previews, skipped, notes = dict[str, Preview](), list[Skipped](), _lying_down(result, names)
    for task, value in _copied_or_carried(copier, tasks, earlier, work.mapper):
        tally.advance(1)
        if isinstance(value, Failure):
            skipped.append(Skipped(task.pose.path, f"it has a pose but no copy: {value.reason}"))
        else:
            if value.preview:
                previews[task.pose.path] = value.preview
            notes += [Note(task.pose.path, text) for text in value.notes]
    if len(skipped) == len(names) or (shown and not previews):
        raise FileError(root / skipped[-1].path, skipped[-1].reason)
    skipped = sorted([*result.skipped, *skipped], key=lambda entry: entry.path)
    notes = sorted([*result.notes, *notes], key=lambda note: note.path)
    result = replace(result, skipped=tuple(dict.fromkeys(skipped)), notes=tuple(dict.fromkeys(notes)))
    return _with_copy_names(result, names), previews


def keep_lone_copies(result: Result, root: Path, aligned: Path, earlier: Result | None) -> Result:
    """Carry over the earlier copies whose input is gone, even in a run that writes none: they cannot be remade."""
    if not (earlier and earlier.output and (earlier.output / "aligned").is_dir()):
        return result
    names = _names(result, earlier)
    without_input = (pose for pose in result.shapes if not (root / file_of(pose.path)).is_file())
    tasks = [CopyTask(pose, names[pose.path], shown=False) for pose in without_input]
    outcomes = copy_each(Copier.of(result, root, aligned, 0), _from_earlier(tasks, earlier), Work().mapper)
    carried = {task.pose.path: task.name for task, value in outcomes if not isinstance(value, Failure)}
    return _with_copy_names(result, carried)


def _names(result: Result, earlier: Result | None) -> dict[str, str]:
    """Return the name of each shape's copy, by its path."""
    paths = [pose.path for pose in result.shapes]
    names = copy_names(paths, result.settings.get("convert"), earlier.settings.get("copies") if earlier else None)
    return dict(zip(paths, names, strict=True))


def _lying_down(result: Result, names: Mapping[str, str]) -> list[Note]:
    """Return a note for each group whose glTF copies do not have y up, the only up axis that the format knows."""
    firsts: dict[str, str] = {}
    for row, name in enumerate(names.values()):
        if format_suffix(name) in (".glb", ".gltf"):
            firsts.setdefault((pose := result.shapes[row]).group, pose.path)
    return [
        Note(
            path, f"glTF takes y for up, but these shapes have {up} up, so viewers show them lying down: use --to gltf"
        )
        for name, path in firsts.items()
        if (up := result.groups[name].up) != "y"
    ]


def _copied_or_carried(
    copier: Copier, tasks: Iterable[CopyTask], earlier: Result | None, mapper: Mapper
) -> Iterator[tuple[CopyTask, Copied | Failure]]:
    """Copy each file, or else carry its earlier copy over. If a crash prevents that, the run ends with nothing lost."""
    failed: dict[str, tuple[CopyTask, Failure]] = {}
    for task, value in copy_each(copier, tasks, mapper):
        if isinstance(value, Failure):
            failed[task.pose.path] = task, value
        else:
            yield task, value
    for task, value in copy_each(copier, _from_earlier([task for task, _ in failed.values()], earlier), mapper):
        if not isinstance(value, Failure):
            del failed[task.pose.path]
            yield task, value
        elif value.cut_short and task.earlier and Path(file_of(str(task.earlier.file))).exists():
            raise FileError(task.earlier.file, f"it could not be carried over, so nothing is changed: {value.reason}")
    yield from failed.values()


def _from_earlier(tasks: list[CopyTask], earlier: Result | None) -> list[CopyTask]:
    """Keep the tasks whose shapes the earlier result has with the same content, and point each to its copy there."""
    if not (earlier and tasks):
        return []
    before = {pose.path: pose for pose in earlier.shapes}
    return [
        replace(task, earlier=EarlierCopy.of(earlier, pose))
        for task in tasks
        if (pose := before.get(task.pose.path)) and is_unchanged(pose.digest, task.pose.digest)
    ]


def copy_each(copier: Copier, tasks: Iterable[CopyTask], mapper: Mapper) -> Iterator[tuple[CopyTask, Copied | Failure]]:
    """Yield each task with its outcome. The tasks for the shapes of one file must come one after another."""
    files = (list(members) for _, members in groupby(tasks, lambda task: file_of(task.name)))
    for _, members, value in mapper.as_finished(copier, files, SECONDS_PER_FILE):
        raise_if_disk_failed(value)
        if not isinstance(value, Failure) and not (copier.aligned / file_of(members[0].name)).is_file():
            raise FileError(members[0].name, "a worker wrote its copy elsewhere; all must share one file system")
        yield from ((task, value if isinstance(value, Failure) else value[k]) for k, task in enumerate(members))


def _with_copy_names(result: Result, names: Mapping[str, str]) -> Result:
    renamed = {path: name for path, name in names.items() if name != path}
    return replace(result, settings=result.settings | ({"copies": renamed} if renamed else {}))
